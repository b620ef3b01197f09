"""Loci in the words of a paper's theorem."""

import re
from collections.abc import Iterator

import sympy as sp

from derive.algebra.conventions import normal_form
from derive.algebra.naming import Names
from derive.algebra.symbolic.incidence import Incidence
from derive.algebra.symbolic.setting import FREQUENCY
from derive.display import Block, Heading, Sentence, renamed, sentence, series_of
from derive.formula_text import exact_text
from derive.model.model import g
from derive.theorems.branch_text import Branch, meanings
from derive.theorems.confirmation import CHECKED_DIGITS
from derive.theorems.locus import Loci, Locus

TITLES = {
    "endemic": ("Endemic equilibria", "an endemic equilibrium"),
    "transcritical": ("The threshold of the disease-free state", "a transcritical point"),
    "fold": ("Folds", "a fold"),
    "hopf": ("Hopf points", "a Hopf point"),
    "gh": ("Generalised Hopf points", "a generalised Hopf point"),
    "bt": ("Bogdanov-Takens points", "a Bogdanov-Takens point"),
    "cusp": ("Cusps", "a cusp"),
}


def statement(kind: str, found: Loci) -> list[Block]:
    """The frequency has a letter here, and the name `frequency` in the formulas themselves."""
    frequency = found.loci[0].piece.space.frequency if found.loci else None
    letters = {frequency or FREQUENCY: Names(found.setting.model).frequency()}
    if not frequency and FREQUENCY in found.setting.model.parameters:
        letters = {}
    return [renamed(block, letters) for block in _blocks(kind, found)]


def _blocks(kind: str, found: Loci) -> Iterator[Block]:
    (title, one), count = TITLES[kind], len(found.loci)
    yield Heading(title)
    yield from _assumptions(found)
    if not count:
        where = " near that limit" * found.in_limit + ", as far as this goes" * bool(found.gaps)
        yield Sentence(f"Then there is {re.sub('^an?', 'no', one)}{where}.")
    elif count > 1:
        every = not found.gaps and not found.in_limit
        yield Sentence(f"There are {count} branches" + ", and no others" * every + ".")
    for k, locus in enumerate(found.loci, 1):
        if count > 1:
            yield Heading(f"{title}, branch {k}")
        yield from Branch(kind, one, locus, whole=count == 1 and not found.gaps).blocks()
    if count > 1:
        yield Heading(f"{title}, all branches")
    if gaps := list(
        dict.fromkeys(gap.reason if gap.shown is None else gap.shown for gap in found.gaps)
    ):
        parts = (gap if isinstance(gap, str) else sentence("points where ", gap) for gap in gaps)
        yield sentence("Not covered: ", *[x for part in parts for x in ("; ", part)][1:], ".")
    if classified := next(
        (locus for locus in found.loci if locus.coefficients and locus.piece.points), None
    ):
        stable = " A stable cycle needs the other roots to have negative real parts too."
        form = normal_form(kind, classified.model, classified.coefficients)
        yield sentence(form, stable * (kind in ("hopf", "gh", "bt")))
    if checked := [locus for locus in found.loci if locus.checked]:
        yield _checks(checked, every=len(checked) == count)


def _assumptions(found: Loci) -> Iterator[Block]:
    values = found.setting.values
    incidence = found.loci[0].piece.space.abstract if found.loci else None
    of_g = incidence.signs if incidence else ()
    known = [c for c in found.assumptions if c not in [*of_g, *map(sp.Eq, values, values.values())]]
    positive = [c.lhs for c in known if isinstance(c, sp.Gt) and c.lhs.is_Symbol and c.rhs == 0]
    others = [sentence(c) for c in known if c not in [x > 0 for x in positive]]
    others += [sentence(x, f" = {exact_text(value)}") for x, value in values.items()]
    verb = " are positive" if positive[1:] else " is positive"
    parts = [sentence(series_of(positive), verb)] if positive else []
    parts += [series_of(others)] if others else []
    if parts:
        yield sentence("Assume that ", series_of(parts, "and that"), ".")
    if incidence:
        yield _any_incidence(incidence)


def _any_incidence(incidence: Incidence) -> Sentence:
    signs = [*[sp.Eq(g(0), 0)] * (incidence.argument == 0), *incidence.signs]
    having = sentence(" with ", series_of(signs)) if signs else ""
    names = meanings(incidence, incidence.symbols)
    return sentence("Let `g` be any smooth function", having, ", where ", names, ".")


def _checks(loci: list[Locus], every: bool) -> Sentence:
    count = min(locus.checked for locus in loci)
    points = ("a random admissible point", "two random admissible points")[count > 1]
    falling = ", and the error of each expansion falls at its order" * bool(loci[0].limit)
    which = "The formulas" if every else "The other branches"
    return Sentence(
        f"{which} agree with the numbers to {CHECKED_DIGITS} digits at {points}{falling}."
    )

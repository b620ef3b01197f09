"""The points of a kind of bifurcation, as conditions on symbols: those of `theorem`, and its gaps."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from derive.algebra.symbolic.setting import FREQUENCY
from derive.errors import NotFound
from derive.proofs.arguments.linear_terms import Complex, complex_value
from derive.proofs.checker import logic
from derive.proofs.checker.lemma import OutOfReach
from derive.proofs.checker.logic import Statement, relation
from derive.proofs.question import Question
from derive.theorems.loci import loci
from derive.theorems.locus import Locus


@dataclass(frozen=True)
class Branch:
    given: tuple[Statement, ...]
    """With a formula for each state and parameter that is solved for."""
    coefficients: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()
    """Those that are mentioned, after the steps that lead to them."""
    divisors: tuple[sp.Expr, ...] = ()
    """Where one is 0, those formulas say nothing."""
    gap: str = ""
    """Why there are no formulas. Such a branch holds points of the kind, and perhaps others."""


def branches(question: Question, kind: str) -> list[Branch]:
    """Every point of the kind is on one of them."""
    try:
        found = loci(question.setting, kind, order=question.order)
    except NotFound as error:
        raise OutOfReach(f"the locus has no formulas: {error}") from None
    gaps = [Branch(tuple(map(logic.from_sympy, g.conditions)), gap=g.reason) for g in found.gaps]
    return [*(_branch(question, locus) for locus in found.loci), *gaps]


def _branch(question: Question, locus: Locus) -> Branch:
    if missing := [n for n in question.coefficients.values() if n not in locus.coefficients]:
        raise OutOfReach(f"the locus has no formula for {missing[0]}")
    steps = dict(locus.steps)
    solved = [
        x for x in (*question.model.states, *question.setting.symbols, FREQUENCY) if x in steps
    ]
    given = [logic.from_sympy(condition) for condition in locus.given]
    given += (relation(x, "==", formula) for x, formula in _real_steps(question, locus, solved))
    wanted = {locus.coefficients[name]: x for x, name in question.coefficients.items()}
    named = list(_real_steps(question, locus, list(wanted)))
    named += ((x, step) for step, x in wanted.items() if x != step)
    divisors = tuple(map(locus.written_out, locus.nonzero)) if wanted else ()
    return Branch(tuple(given), tuple(named), divisors)


def _real_steps(
    question: Question, locus: Locus, wanted: list[sp.Symbol]
) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    """The steps that lead to these, a complex one as its two parts."""
    needed, steps = set(wanted), []
    for name, body in reversed(locus.steps):
        if name in needed:
            steps.append((name, formula := locus.explicit.get(name, body)))
            needed |= formula.free_symbols
    values: dict[sp.Symbol, Complex] = {sp.I: (sp.S.Zero, sp.S.One)}
    for name, formula in reversed(steps):
        parts = complex_value(formula, values)
        if parts[1] == 0:
            yield name, parts[0]
        else:
            values[name] = (question.fresh(f"re_{name}"), question.fresh(f"im_{name}"))
            yield from zip(values[name], parts, strict=True)

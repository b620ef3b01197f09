"""Bifurcation points as conditions on symbols: the loci of `theorem`, and its gaps."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from derive.algebra.symbolic import wording
from derive.algebra.symbolic.setting import FREQUENCY
from derive.errors import NotFound
from derive.proofs.argument import Argument
from derive.proofs.arguments.linear_terms import Complex, complex_value, linear_terms
from derive.proofs.checker import logic
from derive.proofs.checker.lemma import Named, OutOfReach
from derive.proofs.checker.logic import Statement, relation
from derive.proofs.question import Question
from derive.proofs.search.prover import LONG_CHAIN, MODERATE
from derive.theorems.loci import loci
from derive.theorems.locus import Loci, Locus

_LONGEST_EXPLICIT = 500
"""Operations. A longer formula with a sine or a cosine in it is taken in steps."""
_REMEMBERED = 8
_found: dict[tuple[str, ...], Loci] = {}


@dataclass(frozen=True)
class Branch:
    given: tuple[Statement, ...]
    """With a formula for each state and parameter that is solved for."""
    steps: Named = ()
    """Those that lead to the coefficients which are mentioned."""
    regular: Statement = logic.TRUE
    """Where this fails, the formulas of the coefficients say nothing."""
    unsolved: tuple[Statement, ...] = ()
    """Further equations of the branch, in the steps."""
    shown: tuple[Statement | tuple[sp.Symbol, sp.Expr], ...] = ()
    free: tuple[sp.Symbol, ...] = ()
    """The parameter in which b of a transcritical point is taken."""


def branches(
    question: Question, kind: str, seconds: float
) -> tuple[list[Branch], dict[str, list[Branch]]]:
    """Every point of the kind is on a branch, or in one of the gaps, which go by their reasons."""
    try:
        found = _loci(question, kind, seconds)
    except NotFound as error:
        raise OutOfReach(f"the locus has no formulas: {error}") from None
    if valued := sorted(map(str, found.setting.values.keys() - question.setting.values.keys())):
        raise OutOfReach(f"the locus has formulas only if --set names {', '.join(valued)}")
    resting = question.ranges(question.model.states if kind == "transcritical" else ())
    resting += (relation(question.at_rest(rate), "==") for rate in question.rates.values())
    gaps: dict[str, list[Branch]] = {}
    for gap in found.gaps:
        given = (*map(logic.from_sympy, gap.conditions), *resting)
        gaps.setdefault(gap.reason, []).append(Branch(given))
    return [_branch(question, locus) for locus in found.loci], gaps


def _loci(question: Question, kind: str, seconds: float) -> Loci:
    """A paper makes several claims on one locus, so the last few are kept."""
    setting = question.setting
    key = (setting.model.to_toml(), str(setting.values), kind, str(question.order))
    if key not in _found:
        if len(_found) == _REMEMBERED:
            del _found[next(iter(_found))]
        _found[key] = loci(setting, kind, order=question.order, seconds=seconds)
    return _found[key]


def away_from_rest(question: Question, given: Sequence[Statement], argument: Argument) -> Argument:
    """With a lower bound on the frequency of Hopf points, if the equilibria `given` have one.

    Bisection could not reach the frequency 0, where the formulas of a delay equation are 0/0.
    """
    if FREQUENCY in question.own:  # The bound would be put on the model's symbol of that name.
        return argument
    away = relation(FREQUENCY, ">=", sp.Rational(1, 10))
    with suppress(OutOfReach):
        linear = linear_terms(question, {x: x for x in question.model.states})
        roots = [relation(part, "==") for part in linear.value((sp.S.Zero, FREQUENCY))]
        given = [*given, relation(FREQUENCY, ">"), *roots]
        if argument.holds("the frequency is not small", away, given, MODERATE):
            return argument.under(away)
    return argument


def claim_on(
    branch: Branch, goal: Statement, assumed: Sequence[Statement], argument: Argument
) -> None:
    """Assumptions on the coefficients cannot help to show that those exist."""
    names = [name for name, _ in branch.steps]
    later = [statement for statement in assumed if logic.sides(statement).has(*names)]
    there = argument.under(*branch.given, *(s for s in assumed if s not in later))
    wanted = logic.some(goal, *map(logic.opposite, (*later, *branch.unsolved)))
    if len(names) > LONG_CHAIN and any(e.has(sp.sin, sp.cos) for _, e in branch.steps):
        return there.need("the claim", logic.every(branch.regular, wanted), where=branch.steps)
    for title, part in (
        ("the coefficients exist at every such point", branch.regular),
        ("the claim", wanted),
    ):
        there.need(title, part, where=wording.needed(branch.steps, logic.sides(part)))
    return None


def _branch(question: Question, locus: Locus) -> Branch:
    formulas = {**locus.coefficients}
    if "backward" in locus.signs:
        formulas["backward"] = sp.sign(locus.signs["backward"])
    if missing := [name for name in question.coefficients.values() if name not in formulas]:
        raise OutOfReach(f"the locus has no formula for {missing[0]}")
    known = (*question.model.states, *question.setting.symbols, FREQUENCY)
    steps, values = dict(locus.steps), {sp.I: (sp.S.Zero, sp.S.One)}
    incidence = [x for x in locus.variables if x not in known]
    incidence += (x for x in steps if x in question.incidence)
    meanings = (question.value_of(x) for x in incidence)
    placed = _real_steps(question, locus, {*known, *incidence} & steps.keys(), values)
    given = [*map(logic.from_sympy, locus.given), *(relation(x, "==", e) for x, e in placed)]
    given += (relation(x, "==", e) for x, e in zip(incidence, meanings, strict=True) if x != e)
    absent = (x for x in question.model.states if x not in steps and x not in locus.variables)
    given += (relation(x, "==") for x in absent)
    wanted = {x: formulas[name] for x, name in question.coefficients.items()}
    divisors = sp.Tuple(*locus.nonzero) if wanted else sp.Tuple()
    unsolved = [
        e for e in locus.equations if not e.free_symbols <= {*locus.variables, *dict(placed)}
    ]
    needed = sp.Tuple(*wanted.values(), *divisors, *unsolved).free_symbols
    named = [pair for pair in _real_steps(question, locus, needed, values) if pair not in placed]
    named += ((x, complex_value(e, values)[0]) for x, e in wanted.items() if x != e)
    parts = (complex_value(divisor, values) for divisor in divisors)
    regular = (logic.some(*(relation(p, "!=") for p in both if p != 0)) for both in parts)
    equations = (relation(complex_value(equation, values)[0], "==") for equation in unsolved)
    own = {*locus.variables, *dict(placed)}
    shown = [*placed, *(logic.from_sympy(c) for c in locus.conditions if c.free_symbols <= own)]
    shown += named if len(named) <= LONG_CHAIN else ()
    return Branch(
        tuple(given),
        tuple(named),
        logic.All(tuple(regular)),
        tuple(equations),
        tuple(shown),
        locus.free,
    )


def _real_steps(
    question: Question, locus: Locus, wanted: set[sp.Symbol], values: dict[sp.Expr, Complex]
) -> list[tuple[sp.Symbol, sp.Expr]]:
    """The steps that lead to these. A complex one is two, whose names go into `values`."""
    needed, steps, found = set(wanted), [], list[tuple[sp.Symbol, sp.Expr]]()
    for name, body in (pair for pair in reversed(locus.steps) if pair[0] in needed):
        formula = locus.explicit.get(name, body)
        if formula.has(sp.sin, sp.cos) and sp.count_ops(formula) > _LONGEST_EXPLICIT:
            formula = body
        steps.append((name, formula))
        needed |= formula.free_symbols
    for name, formula in reversed(steps):
        parts = complex_value(formula, values)
        if parts[1] == 0:
            found.append((name, parts[0]))
        else:
            values[name] = (question.fresh(f"re_{name}"), question.fresh(f"im_{name}"))
            found += zip(values[name], parts, strict=True)
    return found

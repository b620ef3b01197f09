"""A compact region that every solution with positive states tends to.

A solution that is bounded has a compact set of limit points, through each of which there is a
whole orbit within that set. So a function that is largest there has the derivative 0, and one whose
derivative is negative above some level stays below that level on the whole set.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.utilities.iterables import connected_components

from derive.algebra.balance import state_definitions
from derive.algebra.substitution import Substitution
from derive.algebra.tidy import by_parts, compact
from derive.proofs.argument import Argument
from derive.proofs.arguments.boundedness import rate_of, require_bounded
from derive.proofs.arguments.linear_terms import kernel_conditions
from derive.proofs.checker import logic
from derive.proofs.checker.lemma import OutOfReach
from derive.proofs.checker.logic import Relation, Statement, relation
from derive.proofs.question import Question, mass


@dataclass(frozen=True)
class Region:
    bounds: tuple[Relation, ...]
    """On the present state, at every limit point."""
    past: tuple[Statement, ...]
    """What they imply of the memory terms."""

    @property
    def given(self) -> tuple[Statement, ...]:
        return (*self.bounds, *self.past)


def require_continuous(question: Question) -> None:
    moving = [*question.rates, *question.memory]
    formulas = sp.Tuple(*question.rates.values(), *(m.integrand for m in question.memory.values()))
    if any(step.has(*moving) for step in formulas.atoms(sp.Piecewise, sp.Heaviside, sp.sign)):
        raise OutOfReach("the model may jump")


def upstream(question: Question) -> list[sp.Symbol]:
    """The states that are left when those that act on no other are dropped, one after another."""
    past = {u: u * term.integrand for u, term in question.memory.items()}
    uses = {x: rate.xreplace(past).free_symbols - {x} for x, rate in question.rates.items()}
    while len(uses) > 1 and (idle := [x for x in uses if not any(x in u for u in uses.values())]):
        del uses[idle[-1]]
    return list(uses)


def attracting_region(question: Question, rest: Substitution, argument: Argument) -> Region:
    """`rest` is the disease-free state, whose values are tried as upper bounds."""
    require_continuous(question)
    sums = _sums(question)
    walls = _invariant(question, sums, argument)
    inside = argument.under(*walls, *_memory_signs(question))
    capped = sp.Tuple(*(w.left for w in walls if _is_remainder(w.left, question))).free_symbols
    ceilings = list(_ceilings(question, sums, rest, capped, inside))
    require_bounded(question, sums, capped.union(*(c.left.free_symbols for c in ceilings)), inside)
    while True:  # on the limit set one bound may lead to another, as that on S to one on V
        free = [x for x in question.rates if all(ceiling.left != x for ceiling in ceilings)]
        below = inside.under(*ceilings)
        more = ceilings and list(_ceilings(question, free, rest, set(free), below))
        if not (more := more or _joint_ceilings(question, rest, ceilings, below)):
            break
        ceilings += more
    if ceilings:
        argument.say("Above each of these bounds its left side falls, so in the limit:", *ceilings)
    bounds = (*walls, *ceilings)
    return Region(bounds, (*_memory_signs(question), *_memory_bounds(question, bounds)))


def _sums(question: Question) -> list[sp.Expr]:
    """Single states, sums that the model names, and sums of the states that people flow between."""
    states, moving = list(question.rates), [*question.rates, *question.memory]
    named = (question.formula(x) for x in state_definitions(question.model))
    terms = {x: by_parts(rate, moving) for x, rate in question.rates.items()}
    flows = [
        (x, y)
        for x in states
        for y in states
        for part in terms[x].keys() & terms[y].keys() - {1}
        if not (terms[x][part] + terms[y][part]).expand().has(terms[x][part].as_coeff_Mul()[1])
    ]
    groups = [sp.Add(*group) for group in connected_components((states, flows))]
    plain = [total for total in named if set(sp.Add.make_args(total)) <= set(states)]
    return list(dict.fromkeys([*states, *plain, *groups, sp.Add(*states)]))


def _invariant(question: Question, sums: Sequence[sp.Expr], argument: Argument) -> list[Relation]:
    """The bounds that hold at all times: the signs of states, and of what they leave over."""
    states = list(question.rates)
    formulas = sp.Tuple(*question.rates.values(), *(m.integrand for m in question.memory.values()))
    divisors = {power.base for power in formulas.atoms(sp.Pow) if power.exp.is_negative}
    floors = [relation(total, ">") for total in sums if total in divisors]
    rests = [question.formula(x) for x in state_definitions(question.model)]
    rests = [relation(rest, ">=") for rest in dict.fromkeys(rests) if _is_remainder(rest, question)]
    walls = [*(relation(x, ">=") for x in states), *rests]
    for term in question.memory.values():
        argument.need("a kernel is not negative", kernel_conditions(question, term.kernel, True))
        argument.need(
            "the past counts positively", relation(term.integrand, ">="), [*walls, *floors]
        )
    inside = argument.under(*walls, *floors, *_memory_signs(question))
    continuous = logic.All(tuple(logic.defined(f) for f in formulas if not f.is_polynomial()))
    inside.need("the model is defined where no class is negative", continuous)
    for wall in walls:
        inwards = relation(rate_of(question, wall.left), ">=")
        inside.need(f"{logic.text(wall)} lasts", inwards, [relation(wall.left, "==")])
    for floor in floors:
        terms = by_parts(rate := rate_of(question, floor.left), [*states, *question.memory])
        inflow, losses = terms.get(1, 0), sp.Add(*(terms.get(x, 0) ** 2 + 1 for x in states))
        goal = logic.every(
            relation(inflow, ">"), relation(rate, ">=", inflow - losses * floor.left)
        )
        inside.need(f"{floor.left} stays away from 0", goal)
    argument.assumed += rests
    argument.say("No solution leaves the region where", *walls, *floors)
    return [*walls, *floors]


def _is_remainder(formula: sp.Expr, question: Question) -> bool:
    """As S = 1 - E - I is."""
    terms = by_parts(formula, [*question.rates, *question.memory])
    slopes = [slope for part, slope in terms.items() if part != 1]
    linear = terms.keys() <= {1, *question.rates}
    return linear and 1 in terms and all(slope.is_Rational and slope < 0 for slope in slopes)


def _memory_signs(question: Question) -> list[Statement]:
    return [relation(u, ">=") for u in question.memory]


def _memory_bounds(question: Question, bounds: Sequence[Relation]) -> Iterator[Statement]:
    for u, term in question.memory.items():
        for bound in bounds:
            if bound.signs == logic.OPERATORS["<="] and term.integrand in sp.Add.make_args(
                bound.left
            ):
                yield relation(u, "<=", mass(term) * bound.right)


def _ceilings(
    question: Question,
    sums: Sequence[sp.Expr],
    rest: Substitution,
    capped: set[sp.Symbol],
    argument: Argument,
) -> Iterator[Relation]:
    for total in sums:
        rate, levels = rate_of(question, total), [compact(total.xreplace(rest))]
        if total not in capped:
            levels += (end for end in question.model.ranges.get(total, ())[1:] if end.is_finite)
            levels += _where_room_ends(question, total)
        for level in dict.fromkeys(level for level in levels if level != 0):
            title = f"{total} falls above a bound"
            if argument.holds(title, relation(rate, "<"), [relation(total, ">", level)]):
                yield relation(total, "<=", level)
                break


def _where_room_ends(question: Question, x: sp.Expr) -> Iterator[sp.Expr]:
    """N for I, if its rate has a factor N - I - R."""
    for part in sp.ordered(question.rates.get(x, sp.S.Zero).atoms(sp.Add)):
        terms = by_parts(part, [*question.rates, *question.memory])
        if 1 in terms and terms.get(x, 0) == -1:
            yield terms[1]


def _joint_ceilings(
    question: Question, rest: Substitution, known: Sequence[Relation], argument: Argument
) -> list[Relation]:
    """States such as S and V, which feed each other: the largest ratio to their bounds falls."""
    group = [x for x, level in rest.items() if level != 0 and all(b.left != x for b in known)]
    m = question.fresh("ratio")
    given = [relation(m, ">", 1), *(relation(x, "<=", m * rest[x]) for x in group)]

    def work(trial: Argument) -> None:
        for x in group:
            goal = logic.every(relation(rest[x], ">"), relation(question.rates[x], "<"))
            extreme = [*given, relation(x, "==", m * rest[x])]
            if not trial.holds(f"{x} falls where its ratio is the largest", goal, extreme):
                raise OutOfReach

    found = len(group) > 1 and argument.attempt("", work)
    return [relation(x, "<=", rest[x]) for x in group] if found else []

"""Solving equations for the variables that enter them linearly."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import sympy as sp
from flint import fmpq

from derive.algebra.symbolic.fraction import coefficients
from derive.proofs.checker.facts import Facts, factors_in
from derive.proofs.checker.lemma import Step
from derive.proofs.checker.logic import ANY, ZERO
from derive.proofs.checker.polynomials import Factor, Ring
from derive.proofs.checker.translation import Translation


def eliminated(
    facts: Facts, kept: Collection[int] = (), named: Sequence[int] = ()
) -> tuple[Facts, list[Step]]:
    """As far as it goes: first where the solution plainly has the right sign, then for `named`."""
    steps = []
    while not facts.contradictory and (choices := list(_choices(facts, kept, named))):
        _, equation, v = min(choices, key=lambda choice: choice[0])
        steps.append(Step("solve", (equation.text, facts.ring.names[v])))
        facts = facts.solving(equation.polynomial, v)
    return facts, steps


def in_functions(ring: Ring, calls: Mapping[int, sp.Expr]) -> set[int]:
    """These unknowns and their arguments, which must stay if they are to be computed."""
    number = ring.symbols.index
    return {*calls, *(number(x) for call in calls.values() for x in call.free_symbols)}


def without_laws(translation: Translation) -> tuple[Facts, dict[int, sp.Expr]]:
    """The exact facts after elimination, and the functions that they still need.

    I^p, for one, mostly enters only a parameter that is solved for.
    """
    ring, calls = translation.ring, translation.calls
    facts, _ = eliminated(
        Facts(ring, translation.statements), in_functions(ring, calls), translation.named
    )
    # The sign of a power or an exponential is all that its definition says.
    signed = {v for v, call in calls.items() if call.is_Pow or isinstance(call, sp.exp)}
    factors = [
        f
        for f in factors_in(facts.statements)
        if not (f.is_variable and signed >= f.degrees.keys())
    ]
    used = sp.Tuple(*(calls[v] for f in factors for v in f.degrees if v in calls))
    angles = {call.args for call in used.atoms(sp.sin, sp.cos)}
    turning = {v for v, c in calls.items() if isinstance(c, sp.sin | sp.cos) and c.args in angles}
    return facts, {v: call for v, call in calls.items() if v in turning or used.has(call)}


def completed(facts: Facts, point: Mapping[int, fmpq]) -> dict[int, fmpq]:
    """With the variables that were solved for. One that is missing is free of all facts."""
    values = [point.get(v, fmpq(1)) for v in range(len(facts.ring.names))]
    for v, top, bottom in reversed(facts.solved):
        values[v] = top(*values) / (bottom(*values) or 1)
    return dict(enumerate(values))


def chained(steps: list[Step], last: Step) -> Step:
    for step in reversed(steps):
        last = Step(step.rule, step.arguments, (last,))
    return last


def _choices(
    facts: Facts, kept: Collection[int], named: Sequence[int]
) -> Iterator[tuple[tuple[int, ...], Factor, int]]:
    equations = [factor for factor in facts.known if facts.signs(factor) == ZERO]
    for equation in equations:
        for v in (v for v, degree in equation.degrees.items() if degree == 1 and v not in kept):
            rest, slope = coefficients(equation.polynomial, v)
            above, below = facts.signs_of(rest), facts.signs_of(slope)
            if 0 in above and 0 in below:
                continue
            wanted = facts.variable_signs(v)
            plain = {-one * other for one in above for other in below - ZERO} <= wanted
            plain &= wanted != ANY or equation.size <= 2
            turn = named.index(v) if v in named else len(named)
            later = sum(w in equation.degrees for w in named[turn + 1 :])
            # beta I^p S = ... is best solved for beta, which takes the power with it.
            factors = facts.ring.factored(slope)[1]
            alone = (w for f, _ in factors if f.is_variable for w in f.degrees if w in kept)
            taken = sum(rest.degrees()[w] <= 0 for w in alone)
            elsewhere = sum(other.degrees.get(v, 0) for other in equations)
            rank = (
                not plain,
                turn,
                later,
                -taken,
                0 in below,
                wanted != ANY,
                elsewhere,
                equation.size,
            )
            yield rank, equation, v

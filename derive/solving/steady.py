"""From a rough, perhaps partial state to the equilibrium near it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp
from mpmath import mp

from derive.arithmetic.interface import Number, Values
from derive.arithmetic.newton import NoConvergence, newton
from derive.arithmetic.precise import PRECISE, to_mpf
from derive.arithmetic.settle import GUARD_DIGITS, settle
from derive.engine.local import Local
from derive.errors import NotFound
from derive.model.model import Model
from derive.solving.faces import Face, face_through

CLOSE = 0.1
"""A solution within this `distance` of the start is taken without looking further."""
_WITHIN_TENFOLD = 9 / 11


def parameter_values(model: Model) -> dict[sp.Symbol, Number]:
    """The model's parameter values at the working precision."""
    return {name: to_mpf(value) for name, value in model.values().items()}


def first_guess(
    model: Model, near: Values, free: Sequence[sp.Symbol] = ()
) -> tuple[dict[sp.Symbol, Number], Face]:
    """All states and parameters, and the face they are on. `near` may leave states out."""
    values = parameter_values(model) | {state: to_mpf(value) for state, value in near.items()}
    missing = [state for state in model.states if state not in near]
    sizes = [abs(values[state]) for state in near if values[state]]
    for state in missing:
        values[state] = _inside_range(model, state, min(sizes, default=mp.one))
    zeros = [state for state in near if not values[state]]
    face = face_through(model, values, zeros, missing, free) if zeros else frozenset()
    values |= dict.fromkeys(face, mp.zero)
    return balanced(model, values, [state for state in missing if state not in face]), face


def balanced(model: Model, values: Values, movable: Sequence[sp.Symbol]) -> dict[sp.Symbol, Number]:
    """`values` as close to an equilibrium as moving only the `movable` names brings them."""
    try:
        return _steady(model, values, movable, frozenset())
    except NoConvergence as failure:
        return {**values, **dict(zip(movable, failure.last, strict=True))}


def equilibrium_near(
    model: Model, near: Mapping[Any, Any], digits: int = 30
) -> dict[sp.Symbol, Number]:
    """The equilibrium that Newton's method reaches from `near`, to that many digits.

    If it strays or fails, as it does at a multiple equilibrium, the list of all is consulted.
    """
    model, start = model.near(near)
    given = {name: to_mpf(value) for name, value in start.items()}
    reached = _reached(model, start, digits)
    if reached and distance(given, reached) < CLOSE:
        return reached

    def rank(state: Values) -> tuple[float, Number]:
        return distance(given, state), max((abs(state[x] - given[x]) for x in given), default=0)

    listed = _listed(model, digits)
    listed = [s for s in listed if not any(s[x] for x in given if not given[x])] or listed
    if reached:
        nearer = [s for s in listed if rank(s)[0] < min(rank(reached)[0], _WITHIN_TENFOLD)]
        return min(nearer, key=rank, default=reached)
    if listed:
        return min(listed, key=rank)
    place = ", ".join(f"{name} = {mp.nstr(value, 6)}" for name, value in given.items())
    raise NotFound(f"no isolated equilibrium found near {place or 'the start'}, or elsewhere")


def distance(given: Mapping[Any, Number], values: Mapping[Any, Number]) -> float:
    """The largest relative gap, from 0 to 1, in the values that are not given as 0."""
    gaps = [abs(values[name] - v) / (abs(values[name]) + abs(v)) for name, v in given.items() if v]
    return round(float(max(gaps, default=0)), 12)


def _reached(model: Model, start: Values, digits: int) -> dict[sp.Symbol, Number] | None:
    with mp.workdps(digits + GUARD_DIGITS):
        guess, face = first_guess(model, start)
    state = {name: guess[name] for name in model.states}
    unknown = [name for name in model.states if name not in face]
    scales = [abs(state[name]) or 1 for name in unknown]

    def refine() -> dict[sp.Symbol, Number]:
        found = _steady(model, parameter_values(model) | state, unknown, face, scales)
        state.update({name: found[name] for name in unknown})
        return dict(state)

    with suppress(NoConvergence):
        return settle(refine, digits)
    return None


def _listed(model: Model, digits: int) -> list[dict[sp.Symbol, Number]]:
    from derive.algebra.numerical import equilibrium_equations
    from derive.solving.solutions import solutions  # slow to import

    everywhere = dict.fromkeys(model.states, (-sp.oo, sp.oo))
    found = solutions(equilibrium_equations(model), everywhere, digits)
    return [{x: point[x] for x in model.states} for point in found.points]


def _steady(
    model: Model,
    values: Values,
    unknown: Sequence[sp.Symbol],
    face: Face,
    scales: Sequence[Number] | None = None,
) -> dict[sp.Symbol, Number]:
    def placed(x: Sequence[Number]) -> dict[sp.Symbol, Number]:
        return {**values, **dict(zip(unknown, x, strict=True))}

    def residual(x: Sequence[Number]) -> list[Number]:
        return off_face(Local(model, PRECISE, placed(x)), face)

    return placed(newton(residual, [values[name] for name in unknown], scales))


def off_face(local: Local, face: Face) -> list[Number]:
    """The right-hand sides that do not vanish of themselves on the face."""
    rates = zip(local.model.states, local.rhs(), strict=True)
    return [rate for state, rate in rates if state not in face]


def _inside_range(model: Model, state: sp.Symbol, size: Number) -> Number:
    low, high = model.range_of(state)
    if low.is_finite and high.is_finite:
        return to_mpf(low + (high - low) / (len(model.states) + 1))
    return to_mpf(low) + size if low.is_finite else to_mpf(high) - size if high.is_finite else size

"""From a rough, perhaps partial state to the equilibrium near it."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from mpmath import mp

from derive.errors import NotFound
from derive.model.model import Model
from derive.numeric.faces import Face, face_through
from derive.numeric.newton import NoConvergence, newton
from derive.numeric.precise import PRECISE, to_mpf
from derive.numeric.settle import GUARD_DIGITS, settle
from derive.symbolic.arithmetic import Number, Values
from derive.symbolic.balance import conditions
from derive.symbolic.local import Local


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
    """The equilibrium that Newton's method reaches from `near`, to that many digits."""
    model, given = model.near(near)
    with mp.workdps(digits + GUARD_DIGITS):
        guess, face = first_guess(model, given)
    state = {name: guess[name] for name in model.states}
    unknown = [name for name in model.states if name not in face]
    scales = [abs(state[name]) or 1 for name in unknown]

    def refine() -> dict[sp.Symbol, Number]:
        found = _steady(model, parameter_values(model) | state, unknown, face, scales)
        state.update({name: found[name] for name in unknown})
        return dict(state)

    try:
        return settle(refine, digits)
    except NoConvergence as failure:
        if multiple := _listed_at(
            model, state | dict(zip(unknown, failure.last, strict=True)), digits
        ):
            return multiple
    place = ", ".join(f"{name} = {mp.nstr(guess[name], 6)}" for name in model.states)
    raise NotFound(f"no equilibrium found near {place}; `derive equilibria` lists them")


def _listed_at(model: Model, last: Values, digits: int) -> dict[sp.Symbol, Number] | None:
    """The multiple equilibrium that Newton's method was crawling towards, if there is one."""
    from derive.numeric.solutions import solutions
    from derive.symbolic.numerical import with_values

    everywhere = dict.fromkeys(model.states, (-sp.oo, sp.oo))
    for point in solutions(with_values(model, conditions(model)), everywhere, digits).points:
        if all(mp.almosteq(point[x], last[x], 1e-4, 0 if point[x] else 1e-4) for x in model.states):
            return {x: point[x] for x in model.states}
    return None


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

"""From a solution of the defining system to a Point with its coefficients and verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp
from mpmath import mp

from derive.arithmetic.interface import Number
from derive.arithmetic.precise import PRECISE, Pole, to_mpf
from derive.arithmetic.settle import GUARD_DIGITS, Unsettled
from derive.bifurcations import bt_curves, degeneracy, hopf_cycle, repeated
from derive.bifurcations.defining_system import Solution
from derive.bifurcations.from_start import out_of_range
from derive.bifurcations.point import Point
from derive.bifurcations.verdicts import (
    RESONANT,
    TURNS_BACKWARD,
    UNDETERMINED,
    leading_lyapunov,
    verdict,
)
from derive.engine import normal_forms, unfolding
from derive.engine.local import Local
from derive.engine.modes import unit, zero_mode
from derive.errors import NotSmooth
from derive.model.model import Model
from derive.spectrum.counting import unstable_roots
from derive.spectrum.linearisation import Linearisation
from derive.steady_states.feasibility import is_feasible
from derive.thresholds.backward import backward_condition


def classify(solution: Solution, order: int, digits: int) -> Point:
    point = placed(solution, digits)
    if solution.system.multiplicity > 1:
        return _with_repeated_root(_among_other_roots(point, solution), solution, order)
    point = replace(point, resonances=tuple(degeneracy.resonances(solution, order)))
    point = _among_other_roots(point, solution)
    point = point.noting(*(f"There is a {name}." for name in point.resonances))
    if not all(map(degeneracy.is_weak, point.resonances)):
        point = point.noting("The normal form does not hold, so it has no coefficients.")
        return replace(point, verdict=RESONANT) if point.kind == "hh" else point
    try:
        found = _coefficients(solution, order, digits)
    except (Unsettled, ArithmeticError) as error:
        if isinstance(error, Unsettled | ZeroDivisionError) and not isinstance(error, Pole):
            return point.noting("The coefficients are not finite: the point is more degenerate.")
        raise NotSmooth(f"the normal form needs more derivatives: {error}") from error
    if point.kind == "transcritical":
        point, inward = _with_direction(point, solution, found)
        word, reason = verdict(point.kind, {**found, "a": found["a"] * inward})
    else:
        word, reason = verdict(point.kind, found)
    transversality = found.pop("transversality", None)
    point = replace(point, verdict=word, coefficients=found, transversality=transversality)
    point = point.noting(reason)
    if point.kind in ("hopf", "gh"):
        point = _with_cycle(point, solution)
    if point.kind == "bt" and found["a"]:
        point = replace(point, unfolding=bt_curves.unfold(solution, found, digits))
    if point.kind == "fold" and found["a"] and _persists(solution):
        point = replace(point, verdict="transcritical")
        point = point.noting("One of them persists through the point, so this is no true fold.")
    if point.kind == "cusp" and _persists(solution):
        point = point.noting(TURNS_BACKWARD)
    if point.kind == "zh" and solution.system.face and not found["g011"]:
        point = point.noting(
            "The oscillation stays within an invariant face, which makes g011 zero: here a"
            " transcritical bifurcation meets a Hopf bifurcation."
        )
    if point.resonances:
        point = replace(point, verdict=RESONANT)
    return point


def placed(solution: Solution, digits: int) -> Point:
    """Where the point is, and no more."""
    system, model = solution.system, solution.system.model

    def position(local: Local, frequencies: Sequence[Number]) -> dict[Any, Number]:
        names = (*model.states, *model.parameters)
        return {**{name: local.values[name] for name in names}, **dict(enumerate(frequencies))}

    values = solution.settled(position, digits)
    point = Point(
        kind=system.kind.name,
        state={state.name: values[state] for state in model.states},
        parameters={parameter.name: values[parameter] for parameter in model.parameters},
        free=tuple(parameter.name for parameter in system.free),
        frequencies=tuple(values[k] for k in range(system.kind.pairs)),
        digits=digits,
    )
    with mp.workdps(digits + GUARD_DIGITS):
        outside = out_of_range(system, values)
    return point.noting(*(f"{name} lies outside its range." for name in outside))


def _among_other_roots(point: Point, solution: Solution) -> Point:
    system = solution.system
    critical = system.critical_roots(point.frequencies)
    on_axis = critical + [0j] * (degeneracy.ROOT_AT_ZERO in point.resonances)
    with mp.workdps(point.digits + GUARD_DIGITS):
        local = solution.local[0]
        count = unstable_roots(Linearisation.at(local), on_axis)
        point = replace(
            point, unstable_roots=count, feasible=is_feasible(local, system.face, critical)
        )
    if not point.feasible:
        point = point.noting("It is infeasible: what bifurcates needs a negative population.")
    return point.noting(f"Other roots with a positive real part: {count}.") if count else point


def _with_repeated_root(point: Point, solution: Solution, order: int) -> Point:
    name = repeated.name_of(solution)
    point = replace(point, resonances=(name,)).noting(f"There is a {name}.")
    alone: dict[sp.Symbol, Point] = {}
    if point.kind == "transcritical" and point.feasible:
        for strain, simple in repeated.strains(solution):
            alone[strain] = classify(simple, order, point.digits)
    if len(alone) < solution.system.multiplicity:
        return point.noting("The normal form does not hold, so it has no coefficients.")
    (leader, first), verdicts = next(iter(alone.items())), {p.verdict for p in alone.values()}
    directions = ", ".join(f"{p.verdict} for {strain}" for strain, p in alone.items())
    return replace(
        point,
        verdict=first.verdict if len(verdicts) == 1 else UNDETERMINED,
        coefficients=first.coefficients,
        castillo_chavez_song=first.castillo_chavez_song,
    ).noting(
        f"{len(alone)} strains invade at once. With the others absent, the bifurcation is"
        f" {directions}; the coefficients are those for {leader}. Equilibria with several strains"
        " may branch off too, in either direction."
    )


def _coefficients(solution: Solution, order: int, digits: int) -> dict[str, Number]:
    system = solution.system
    found = solution.settled(partial(system.coefficients, order=order), digits)
    if system.kind.name == "bt" and bool(found["a"]) != bool(found["b"]):
        zero = "b" if found["a"] else "a"
        found |= _codimension_three(solution, zero, digits)
    with mp.workdps(digits + GUARD_DIGITS):
        return found | system.kind.invariants(PRECISE, found)


def _codimension_three(solution: Solution, zero: str, digits: int) -> Mapping[str, Number]:
    higher = solution.settled(lambda local, _: unfolding.lienard(local), digits)

    def deciding(local: Local, _: Sequence[Number]) -> dict[str, Number]:
        terms = normal_forms.bogdanov_takens(local) | unfolding.lienard(local)
        return unfolding.codimension_three(terms, zero)

    return higher | (solution.settled(deciding, digits) if zero == "b" or higher["a3"] else {})


def _with_cycle(point: Point, solution: Solution) -> Point:
    point = replace(point, eigenvector=solution.settled(hopf_cycle.eigenvector, point.digits))
    order = leading_lyapunov(point.coefficients)
    if point.transversality == 0:
        return point.noting("The roots do not cross the axis at a nonzero speed.")
    if point.transversality is None or order is None:
        return point
    cycle = hopf_cycle.predict(solution, order, point.unstable_roots, point.digits)
    return replace(point, cycle=cycle)


def _with_direction(
    point: Point, solution: Solution, found: Mapping[str, Number]
) -> tuple[Point, int]:
    """Also the sign of w that leads off the face into positive states, or else into the ranges."""
    model = solution.system.model

    def direction(local: Local, _: Sequence[Number]) -> dict[Any, Number]:
        (mode,) = unit(local, [zero_mode(local)])
        return dict(zip(model.states, mode.vector, strict=True))

    moving = {x: q for x, q in solution.settled(direction, digits=5).items() if q}
    if face := solution.system.face:
        inward = -1 if sum(q for x, q in moving.items() if x in face) < 0 else 1
    else:
        x, sign = _into_ranges(model, point, list(moving))
        inward = sign * int(mp.sign(moving[x]))
        change = "rises" if sign > 0 else "falls"
        point = point.noting(f"The new branch is taken on the side where {x} {change}.")
    if point.feasible:
        # Their a is the whole second derivative, and ours a Taylor coefficient.
        theirs = {"a": mp.fmul(found["a"], 2 * inward, exact=True), "b": found["b"]}
        point = replace(point, castillo_chavez_song=theirs)
    return point, inward


def _into_ranges(model: Model, point: Point, moving: list[sp.Symbol]) -> tuple[sp.Symbol, int]:
    """A state at an end of its range, as S = 1 or R = 0, and its way in; else the first, rising."""
    sides = (
        (x, sign)
        for x in moving
        for end, sign in zip(model.range_of(x), (1, -1), strict=True)
        if mp.almosteq(point.state[x.name], to_mpf(end), mp.mpf(10) ** -min(point.digits, 12), 0)
    )
    return next(sides, (moving[0], 1))


def with_backward_condition(point: Point, solution: Solution) -> Point:
    if not (point.kind == "transcritical" and point.feasible and point.coefficients):
        return point
    (free,) = point.free
    model = solution.system.model.set({free: point.parameters[free]})
    general = specific = backward_condition(model, free, point.state, abstract=True)
    if model.incidence is not None:
        specific = backward_condition(model, free, point.state)
    return replace(point, backward_if=general, backward_if_this_g=specific)


def _persists(solution: Solution) -> bool:
    """Whether no free parameter pushes the equilibrium along the critical direction."""

    def pushes(local: Local, _: Sequence[Number]) -> dict[Any, Number]:
        return {name: unfolding.drift(local, name) for name in solution.system.free}

    return not any(solution.settled(pushes, digits=5).values())

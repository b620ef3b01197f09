"""`derive cycle`: the periodic orbit near a state, stable or not."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from derive.errors import InputError, NotFound
from derive.limits import check_digits
from derive.model.model import Model
from derive.numeric.orbits import accuracy, search
from derive.numeric.orbits.cycle_result import Cycle, described
from derive.numeric.orbits.flow import Flow
from derive.numeric.orbits.loops import Trajectory
from derive.numeric.orbits.orbit import Orbit
from derive.numeric.orbits.piecewise import nodes, subdivided
from derive.numeric.orbits.series import Progress

_SAME = 1e-4
_ON_THE_CYCLE = 1e-3
_NOT_ISOLATED = (
    "This is the orbit through the given state. It closes to rounding error, but nothing isolates "
    "it: it is one of a family round a centre, or it drifts too slowly to see in double precision."
)


def cycle(
    model: Model, near: Mapping[Any, Any], *, digits: int = 30, progress: Progress = None
) -> Cycle:
    """The periodic orbit closest to `near`, with its period, extremes and Floquet multipliers.

    `near` may leave states out. If it gives one state only, the cycle is chosen whose least or
    greatest value of it is closest. The work is in double precision: results are printed to the
    digits that a finer mesh confirms, and at most to `digits`.
    """
    check_digits(digits)
    say = progress or (lambda message: None)
    model, given = model.near(near)
    flow, state = Flow.of(model), search.full_state(model, given)
    known = np.array([model.states.index(name) for name in given], int)
    say("simulating")
    try:
        forwards = Trajectory.from_state(flow, state)
    except ArithmeticError as error:
        raise InputError(str(error)) from error
    if not flow.memory and (loop := forwards.closed_from_start()):
        with suppress(ArithmeticError):
            return described(flow, accuracy.through_start(flow, loop), digits, [_NOT_ISOLATED])
    found = _distinct(search.from_simulation(flow, forwards))
    if len(known) < 2 or min(_distances(found, state, known), default=1) > _ON_THE_CYCLE:
        say("following cycles out of the foci")
        found = _distinct([*found, *search.from_foci(model, flow, given, state)])
    say("refining")
    ranked = [found[k] for k in np.argsort(_distances(found, state, known), kind="stable")]
    confirmed = []
    for orbit in ranked:
        with suppress(ArithmeticError):
            confirmed.append(accuracy.refined(flow, orbit))
    if not confirmed:
        raise NotFound(_nothing_found(flow, forwards))
    notes = [_other(flow, twice.fine) for twice in confirmed[1:]]
    return described(flow, confirmed[0], digits, notes)


def _distinct(orbits: Iterable[Orbit]) -> list[Orbit]:
    kept: list[tuple[Orbit, np.ndarray]] = []
    for orbit in orbits:
        extremes = orbit.extremes()
        margin = _SAME * (np.ptp(extremes, axis=0) + _SAME * orbit.sizes)
        if not any(
            abs(other.period / orbit.period - 1) < _SAME and (abs(ends - extremes) <= margin).all()
            for other, ends in kept
        ):
            kept.append((orbit, extremes))
    return [orbit for orbit, _ in kept]


def _distances(orbits: list[Orbit], state: np.ndarray, known: np.ndarray) -> list[float]:
    """From the known states to each orbit, in units of the ranges that the orbits cover."""
    if not orbits or not len(known):
        return [0.0] * len(orbits)
    places = [
        orbit.states(nodes(subdivided(orbit.edges, 40))) if len(known) > 1 else orbit.extremes()
        for orbit in orbits
    ]
    units = np.ptp(np.vstack(places), axis=0)[known] + _SAME * orbits[0].sizes[known]
    return [np.linalg.norm((x[:, known] - state[known]) / units, axis=1).min() for x in places]


def _other(flow: Flow, orbit: Orbit) -> str:
    low, high = orbit.extremes()[:, 0]
    return (
        f"Another cycle was found, with period {orbit.period:.3g} and {flow.names[0]} from "
        f"{low:.3g} to {high:.3g}. A state on it selects it."
    )


def _nothing_found(flow: Flow, forwards: Trajectory) -> str:
    start, end = (
        ", ".join(f"{name} = {value:.4g}" for name, value in zip(flow.names, x, strict=False))
        for x in forwards.states[[0, -1]]
    )
    return (
        f"no isolated periodic orbit was found near {start}. The solution from there reaches {end} "
        f"at t = {forwards.times[-1]:.3g}, and no cycle was found round a focus"
    )

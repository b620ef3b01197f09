"""Cycles continued from a Hopf point by pseudo-arclength, round folds."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from derive.orbits.collocation import (
    Direction,
    Family,
    NoOrbit,
    converged,
    in_both_coordinates,
    positive_states,
)
from derive.orbits.ellipse import ellipse
from derive.orbits.orbit import Orbit
from derive.orbits.piecewise import Piecewise, node_weights, nodes

TOLERANCE = 1e-6
_MOST_STEPS = 200
_SHORTEST_STEP = 1e-4
_GENTLE_STEP = 0.02
"""Below this the error of the secant no longer falls with the step, so it is not held to."""
_LONGEST_PERIOD = 100
"""As a multiple of the period at the Hopf point."""


class Hopf(NamedTuple):
    """An equilibrium with a complex root, and the parameter near which cycles are born of it."""

    state: np.ndarray
    root: complex
    parameter: float


class Pace(NamedTuple):
    nonlinearity: float
    """The size of the first cycle, as for `ellipse`."""
    longest_step: float
    standstill: Callable[[float], float]
    """At a parameter's value, how slow a change in it, per log of the period, counts as none."""


def followed(
    family: Family, hopf: Hopf, pace: Pace, bounds: tuple[float, float]
) -> tuple[list[Orbit], str]:
    """The orbits of the branch, and why there are no more.

    Positive states are tried as logarithms first. That fails if one reaches 0 after all.
    """
    flow = family(hopf.parameter).flow
    best: tuple[list[Orbit], str] = [], ""
    try:
        first = ellipse(flow, hopf.state, hopf.root, pace.nonlinearity)
    except NoOrbit as reason:
        return [], str(reason)
    for start in in_both_coordinates(flow, replace(first, parameter=hopf.parameter)):
        orbits: list[Orbit] = []
        try:
            return orbits, _follow(family, start, pace, bounds, orbits)
        except ArithmeticError as failure:
            best = max((orbits, str(failure)), best, key=lambda attempt: len(attempt[0]))
            if orbits and (positive_states(flow, orbits[-1]) >= start.logs).all():
                break
    return best


def _follow(
    family: Family, first: Orbit, pace: Pace, bounds: tuple[float, float], orbits: list[Orbit]
) -> str:
    """Add to `orbits` until the branch ends, and say how it does. A failure raises."""
    centre = first.with_nodes(first.edges, 0 * first.path.values[1:] + first.mean)
    orbit = converged(family, first, TOLERANCE, _change(centre, first))
    before, step = replace(centre, period=orbit.period, parameter=orbit.parameter), np.inf
    while len(orbits) < _MOST_STEPS:
        orbits.append(orbit)
        if not bounds[0] < orbit.parameter < bounds[1]:
            return "it reaches the end of the range"
        if reason := _ending(orbits, pace):
            return reason
        step = min(step, pace.longest_step)
        before, (orbit, step) = orbit, _advanced(family, before, orbit, step, bounds)
    return f"it was followed for {_MOST_STEPS} steps"


def _advanced(
    family: Family, before: Orbit, orbit: Orbit, step: float, bounds: tuple[float, float]
) -> tuple[Orbit, float]:
    """The next orbit, and the length of the step after it."""
    orbit = orbit.adapted(TOLERANCE)
    direction, failure = _without_shift(_change(before, orbit), orbit), "it turns too sharply"
    while step > _SHORTEST_STEP:
        found = guess = _moved(orbit, direction, step / _length(direction, orbit))
        try:
            if bounds[0] < guess.parameter < bounds[1]:
                found = converged(family, guess, TOLERANCE, direction)
            bend = _length(_change(guess, found), found) / max(step, _GENTLE_STEP)
            if bend < 0.6:
                if (end := float(np.clip(found.parameter, *bounds))) != found.parameter:
                    found = converged(family, between(orbit, found, end), TOLERANCE)
                return found, step * min(2, 0.3 / (bend + 0.05))
        except ArithmeticError as error:
            failure = str(error)
        step /= 2
    raise NoOrbit(failure)


def _ending(orbits: list[Orbit], pace: Pace) -> str | None:
    first, before, last = orbits[0], orbits[max(len(orbits) - 2, 0)], orbits[-1]
    growth = np.log(last.period / before.period)
    still = abs(last.parameter - before.parameter) < pace.standstill(last.parameter) * growth
    if still and last.period > 2 * first.period:
        tops = [orbit.path.values.max(axis=0) for orbit in (before, last)]
        if (np.abs(tops[1] - tops[0]) < growth / 20 * last.scales).all():
            return "its period grows while the parameter stands still, as near a homoclinic loop"
    if last.period > _LONGEST_PERIOD * first.period:
        return f"its period has grown {_LONGEST_PERIOD}-fold"
    widest = np.max([orbit.scales for orbit in orbits], axis=0)
    if (np.ptp(last.path.values, axis=0) < 0.04 * widest).all():
        return "it shrinks onto an equilibrium, at another Hopf point"
    return None


def between(first: Orbit, second: Orbit, parameter: float) -> Orbit:
    """A guess at the orbit with that parameter, by interpolation."""
    share = (parameter - second.parameter) / (second.parameter - first.parameter)
    return replace(_moved(second, _change(first, second), share), parameter=parameter)


def _change(start: Orbit, end: Orbit) -> Direction:
    path = Piecewise(end.edges, end.path.values - start.path(nodes(end.edges)))
    return Direction(path, np.log(end.period / start.period), end.parameter - start.parameter)


def _without_shift(direction: Direction, orbit: Orbit) -> Direction:
    """A shift in time is no progress, yet a secant that holds one hands it on to the next."""
    slopes = orbit.with_nodes(orbit.edges, orbit.path.slopes()).path.values
    weighted = np.append(0, node_weights(orbit.edges))[:, None] * slopes / orbit.scales**2
    shift = np.vdot(weighted, direction.path.values) / np.vdot(weighted, slopes)
    return direction._replace(path=Piecewise(orbit.edges, direction.path.values - shift * slopes))


def _moved(orbit: Orbit, direction: Direction, share: float) -> Orbit:
    return replace(
        orbit,
        path=Piecewise(orbit.edges, orbit.path.values + share * direction.path.values),
        period=orbit.period * np.exp(share * direction.log_period),
        parameter=orbit.parameter + share * direction.parameter,
    )


def _length(direction: Direction, orbit: Orbit) -> float:
    squares = node_weights(orbit.edges) @ (direction.path.values[1:] / orbit.scales) ** 2
    return float(np.sqrt(squares.max() + direction.log_period**2 + direction.parameter**2))

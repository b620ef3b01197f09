"""Branches of cycles, round their folds and to their ends."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from derive.continuation.march import march
from derive.orbits.collocation import Family, converged, in_both_coordinates
from derive.orbits.condensation import NoOrbit
from derive.orbits.directions import between, change, length, moved, normal, secant
from derive.orbits.ellipse import ellipse
from derive.orbits.orbit import Orbit, Place
from derive.orbits.piecewise import node_weights, nodes
from derive.orbits.saddle_loop import Saddle, saddle_near

TOLERANCE = 1e-6
SHORTEST_STEP = 1e-4
_GENTLE_STEP = 0.02
"""Below this the error of the secant no longer falls with the step, so it is not held to."""
_LONGEST_PERIOD = 100
"""As a multiple of the first period."""
_DEEP = 20
"""A state whose logarithm varies by more cannot be held as it is."""
_VANISHED = 1e-9
_SHRUNK = 0.04
_SINUSOIDAL = 0.02


class End(Enum):
    """Why a branch, or a curve in two parameters, ends. The values complete a sentence."""

    RANGE = "it reaches the end of the range"
    HOPF = "it shrinks onto an equilibrium, at another Hopf point"
    LOOP = "it ends in a homoclinic loop"
    HALVED = "it rejoins the cycles of half its period"
    CLOSED = "it closes on itself"
    SLOW = f"its period has grown {_LONGEST_PERIOD}-fold"
    STILL = "its period grows while the parameter stands still"
    VANISHED = "a state dies out on it"
    SHRUNK = "its orbit shrinks to a point"
    LOPSIDED = "one leading root of its saddle has become very slow beside the other"
    AT_SADDLE = "its cycle runs into a saddle"
    LONG = "it has taken too many steps"
    FAILURE = "it cannot be followed"

    @property
    def needs_a_note(self) -> bool:
        return self not in (End.RANGE, End.HOPF, End.HALVED, End.CLOSED)


class Hopf(NamedTuple):
    """An equilibrium with a complex root, and the parameter near which cycles are born of it."""

    state: np.ndarray
    root: complex
    parameter: Place


Loop = list[tuple[Orbit, Saddle]]


class Pace(NamedTuple):
    nonlinearity: float
    """The size of the first cycle, as for `ellipse`."""
    longest_step: float
    standstill: Callable[[float], float]
    """At a parameter's value, how slow a change in it, per log of the period, counts as none."""
    most_steps: int = 200
    loop: Callable[[Family, Orbit], Loop] | None = None
    """From a cycle that stands still at a saddle to its loop. Without it, the branch just stops."""


class Followed(NamedTuple):
    orbits: list[Orbit]
    end: End
    reason: str
    loop: Loop


def followed(family: Family, hopf: Hopf, pace: Pace, bounds: tuple[float, float]) -> Followed:
    """The branch from a Hopf point.

    Positive states are tried as logarithms first. That fails if one reaches 0 after all.
    """
    flow, attempts = family(hopf.parameter).flow, []
    try:
        first = ellipse(flow, hopf.state, hopf.root, pace.nonlinearity)
    except NoOrbit as reason:
        return Followed([], End.FAILURE, str(reason), [])
    for start in in_both_coordinates(flow, replace(first, parameter=hopf.parameter)):
        centre = start.scaled(0)
        try:
            orbit = converged(family, start, TOLERANCE, change(centre, start))
        except ArithmeticError as failure:
            attempts.append(Followed([], End.FAILURE, str(failure), []))
            continue
        before = replace(centre, period=orbit.period, parameter=orbit.parameter)
        attempts.append(branch := onwards(family, before, orbit, pace, bounds))
        if branch.end is not End.FAILURE:
            return branch
        if branch.orbits[-1].scales[start.logs].max(initial=0) > _DEEP:
            break
    return max(attempts, key=lambda attempt: len(attempt.orbits))


def onwards(
    family: Family,
    before: Orbit,
    first: Orbit,
    pace: Pace,
    bounds: tuple[float, float],
    doubled: bool = False,
) -> Followed:
    """The branch from `first`, away from `before`. A `doubled` one may end by halving again."""
    course, orbits = _Course(family, pace, bounds, doubled), [before, first]
    end = march(course, orbits, pace.longest_step)
    reason = course.failure if end is End.FAILURE else end.value
    return Followed(orbits[1 : -1 if end is End.HALVED else None], end, reason, course.loop or [])


def has_shrunk(orbits: list[Orbit]) -> bool:
    """Whether the last is tiny beside the widest."""
    widest = np.max([orbit.scales for orbit in orbits], axis=0)
    return bool((orbits[-1].path.ranges < _SHRUNK * widest).all())


def strain(guess: Orbit, found: Orbit, step: float) -> float:
    """How far a step has bent, as a share of what is aimed at. Raises if it is twice that."""
    bend = length(change(guess, found), found) / max(step, _GENTLE_STEP)
    if not bend < 0.6:
        raise NoOrbit("it turns too sharply")
    return (bend + 0.05) / 0.3


@dataclass
class _Course:
    """The first of the orbits only gives the first step its direction."""

    family: Family
    pace: Pace
    bounds: tuple[float, float]
    doubled: bool
    failure: str = ""
    loop: Loop | None = None
    _no_loop_below: float = 0.0

    def longest_step(self, orbits: list[Orbit]) -> float:
        return self.pace.longest_step

    def blocked(self, orbits: list[Orbit], step: float, refused: bool) -> End | None:
        if step > SHORTEST_STEP:
            return None
        return End.LOOP if self._finds_loop(orbits[-1]) else End.FAILURE

    def stepped(self, orbits: list[Orbit], step: float) -> tuple[Orbit, float] | None:
        orbit, (low, high) = orbits[-1].adapted(TOLERANCE), self.bounds
        direction = secant(orbits[-2], orbit)
        found = guess = moved(orbit, direction, step / length(direction, orbit))
        try:
            if low < guess.parameter < high:
                found = converged(self.family, guess, TOLERANCE, normal(direction, orbit))
            if (end := float(np.clip(found.parameter, low, high))) != found.parameter:
                strain(guess, found, step)
                guess = between(orbit, found, end)
                found = converged(self.family, guess, TOLERANCE)
            return found, strain(guess, found, step)
        except ArithmeticError as error:
            self.failure = str(error)
            return None

    def arrived(self, orbits: list[Orbit]) -> End | None:
        first, (before, last), (low, high) = orbits[1], orbits[-2:], self.bounds
        rising = last.parameter > before.parameter
        if not low <= last.parameter <= high or last.parameter == (high if rising else low):
            return End.RANGE
        if len(orbits) == 2:
            return None
        growth = np.log(last.period / before.period)
        still = (
            abs(last.parameter - before.parameter) < self.pace.standstill(last.parameter) * growth
        )
        if still and self._finds_loop(last):
            return End.LOOP
        if still and not self.pace.loop and last.period > 2 * first.period:
            tops = [orbit.path.values.max(axis=0) for orbit in (before, last)]
            if (np.abs(tops[1] - tops[0]) < growth / 20 * last.scales).all():
                return End.STILL
        if last.period > _LONGEST_PERIOD * first.period:
            return End.SLOW
        if (last.logs & (last.path.values.max(axis=0) < np.log(_VANISHED * last.sizes))).any():
            return End.VANISHED
        if not last.driven and has_shrunk(orbits) and last.distortion() < _SINUSOIDAL:
            return End.HOPF
        if self.doubled and np.vdot(*(_difference_of_turns(x, last) for x in (before, last))) < 0:
            return End.HALVED
        if len(orbits) > 5 and self._passes(before, last, first):
            return End.CLOSED
        return End.LONG if len(orbits) > self.pace.most_steps else None

    def _finds_loop(self, orbit: Orbit) -> bool:
        """A canard stands still too, but passes no saddle."""
        flow = self.family(orbit.parameter).flow
        if orbit.driven:
            return False
        if self.pace.loop and orbit.period > self._no_loop_below and saddle_near(flow, orbit):
            self._no_loop_below = 1.5 * orbit.period
            with suppress(ArithmeticError):
                self.loop = self.pace.loop(self.family, orbit)
        return self.loop is not None

    def _passes(self, before: Orbit, last: Orbit, first: Orbit) -> bool:
        if (before.parameter - first.parameter) * (last.parameter - first.parameter) >= 0:
            return False
        guess = between(before, last, first.parameter)
        with suppress(ArithmeticError):
            near = np.allclose(
                [guess.period, *guess.scales], [first.period, *first.scales], 0.05, 0
            )
            return near and converged(self.family, guess, TOLERANCE).is_like(first)
        return False


def _difference_of_turns(orbit: Orbit, like: Orbit) -> np.ndarray:
    phases, weights = nodes(like.edges)[1:], np.sqrt(node_weights(like.edges))[:, None]
    return weights * (orbit.path(phases) - orbit.path((phases + 0.5) % 1)) / like.scales

"""Where along a branch of cycles a Floquet multiplier crosses the unit circle.

The test function is the size of the k-th largest multiplier. It is continuous where multipliers
collide, and it takes no pair with product 1 for a torus.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from derive.orbits.along_branch import Stretch
from derive.orbits.bracketing import zero_between
from derive.orbits.collocation import Direction, Family, converged, solved, tangents
from derive.orbits.condensation import NoOrbit
from derive.orbits.directions import length, moved, normal
from derive.orbits.floquet import Multipliers, multipliers
from derive.orbits.following import TOLERANCE
from derive.orbits.orbit import Orbit
from derive.orbits.piecewise import subdivided

_HALVINGS = 14
_ON_THE_CIRCLE = 1e-4
_REAL = 1e-6
_FINE_TOLERANCES = (1e-8, 1e-6)
_TEST_ERROR, _TEST_ERROR_WITH_MEMORY = 1e-12, 1e-10
_TURNED = 1e-4

BRANCH_POINT = "branch point"


class Crossing(NamedTuple):
    """One bifurcation twice: `fine` has twice the mesh, and `coarse` a disturbed test."""

    kind: str
    position: float
    """The fractional index among the orbits of the branch."""
    fine: tuple[Orbit, Multipliers]
    coarse: tuple[Orbit, Multipliers]

    @property
    def unstable_multipliers(self) -> int:
        """Besides those that cross the unit circle."""
        return int((np.abs(self.fine[1].values) > 1 + 2 * _ON_THE_CIRCLE).sum())


def crossings(stretch: Stretch) -> Iterator[Crossing | tuple[float, float]]:
    """In order along the branch. One that cannot be located comes as the positions beside it."""
    known = [k for k in range(len(stretch.orbits)) if stretch.multipliers(k).outside(TOLERANCE)]
    for start, stop in pairwise(known):
        yield from _within(stretch, start, stop, _HALVINGS)


def _within(
    stretch: Stretch, start: float, stop: float, halvings: int
) -> Iterator[Crossing | tuple[float, float]]:
    before, after = (stretch.multipliers(s).outside(TOLERANCE) for s in (start, stop))
    assert before
    assert after
    if before == after:
        return
    flips = (before.positive != after.positive) + (before.negative != after.negative)
    try:
        if (abs(before.total - after.total), flips) in ((1, 1), (2, 0)):
            rank = min(before.total, after.total)
            crossing = _located(stretch, start, stop, rank)
            # Two real multipliers on one side may have crossed one after the other, and the
            # refinement may have slipped to a bifurcation close by.
            doubles = before.negative != after.negative
            if (crossing.kind == "torus", crossing.kind == "period-doubling") == (
                not flips,
                doubles,
            ):
                yield crossing
                return
        middles = (start + share * (stop - start) for share in (0.5, 0.3) if halvings)
        middle = next((s for s in middles if stretch.multipliers(s).outside(TOLERANCE)), None)
    except ArithmeticError:
        middle = None
    if middle is None:
        yield start, stop
    else:
        yield from _within(stretch, start, middle, halvings - 1)
        yield from _within(stretch, middle, stop, halvings - 1)


def _located(stretch: Stretch, start: float, stop: float, rank: int) -> Crossing:
    family = stretch.family

    def test(found: Multipliers) -> float:
        if len(found.values) <= rank:
            raise NoOrbit(found.failure)
        size = abs(found.values[rank])
        return (size - 1) / (size + 1)

    tried: dict[float, float] = {}

    def along(position: float) -> float:
        tried[position] = test(stretch.multipliers(position))
        return tried[position]

    position = zero_between(along, start, stop, 1e-6)
    beside = min((s for s in tried if abs(s - position) > 1e-7), key=lambda s: abs(s - position))
    slope = (tried[beside] - along(position)) / (beside - position)
    orbit, chord = stretch.orbit(position), stretch.chord(position)
    across = normal(chord, orbit)

    def root(guess: Orbit, level: float) -> tuple[Orbit, Multipliers]:
        @cache
        def at(shift: float) -> tuple[Orbit, Multipliers]:
            found = solved(family, moved(guess, chord, shift), 1e-13, across)
            return found, multipliers(family(found.parameter).flow, found)

        return at(_secant_root(lambda shift: test(at(shift)[1]) - level, slope, 1e-11))

    error = _TEST_ERROR_WITH_MEMORY if family(orbit.parameter).flow.kernels else _TEST_ERROR
    coarse = root(_sharpened(family, orbit, across), error)
    fine = root(coarse[0].on(subdivided(coarse[0].edges, 2)), 0)
    if not max(abs(test(fine[1])), abs(test(coarse[1]))) < _ON_THE_CIRCLE:
        raise NoOrbit("the multiplier jumps")
    return Crossing(_kind(family, fine[0], fine[1].values[rank], across), position, fine, coarse)


def _secant_root(function: Callable[[float], float], slope: float, tolerance: float) -> float:
    """The best root found near 0, where the slope is about that."""
    x, y = 0.0, function(0.0)
    for _ in range(8):
        if not tolerance < abs(step := -y / slope) < np.inf:
            break
        value = function(x + step)
        if abs(step) > 1e3 * tolerance and value != y:
            slope = (value - y) / step
        elif abs(value) >= abs(y):
            break  # Rounding has set in.
        x, y = x + step, value
    return x


def _sharpened(family: Family, orbit: Orbit, across: Direction) -> Orbit:
    for tolerance in _FINE_TOLERANCES:
        try:
            return converged(family, orbit.adapted(tolerance), tolerance, across)
        except ArithmeticError:
            continue
    return orbit


def _kind(family: Family, orbit: Orbit, critical: complex, across: Direction) -> str:
    if abs(critical.imag) > _REAL:
        return "torus"
    if critical.real < 0:
        return "period-doubling"
    # Beside a fold the parameter moves in opposite senses. Beside a branch point it goes on.
    shifts = (sign * _TURNED / length(across, orbit) for sign in (-1, 1))
    beside = (solved(family, moved(orbit, across, shift), 1e-12, across) for shift in shifts)
    before, after = (tangents(family, each, across)[0].parameter for each in beside)
    return "cycle-fold" if before * after < 0 else BRANCH_POINT

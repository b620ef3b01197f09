"""The cycles between the steps of a branch, solved for on demand."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from derive.orbits.bracketing import zero_between
from derive.orbits.collocation import Direction, Family, converged
from derive.orbits.directions import change, moved, normal
from derive.orbits.floquet import Multipliers, multipliers
from derive.orbits.following import TOLERANCE
from derive.orbits.orbit import Orbit


class Stretch:
    """The orbits of a branch as a function of their fractional index."""

    def __init__(self, family: Family, orbits: Sequence[Orbit]) -> None:
        self.family, self.orbits = family, orbits
        self.orbit, self.multipliers = cache(self._orbit), cache(self._multipliers)

    def chord(self, position: float) -> Direction:
        k = max(int(np.ceil(position)), 1)
        return change(self.orbits[k - 1], self.orbits[k])

    def at_parameter(self, parameter: float) -> Iterator[Orbit]:
        """The orbits with that parameter, but for a pair within one step round a fold."""
        for k, (before, after) in enumerate(pairwise(self.orbits)):
            gaps = before.parameter - parameter, after.parameter - parameter
            if gaps[0] * gaps[1] < 0 or gaps[1] == 0 or (k == 0 and gaps[0] == 0):
                with suppress(ArithmeticError):
                    s = zero_between(lambda s: self.orbit(s).parameter - parameter, k, k + 1, 1e-6)
                    yield replace(self.orbit(s), parameter=parameter)

    def _orbit(self, position: float) -> Orbit:
        k = int(np.ceil(position))
        if k == position:
            return self.orbits[k]
        guess = moved(self.orbits[k], chord := self.chord(position), position - k)
        return converged(self.family, guess, TOLERANCE, normal(chord, guess))

    def _multipliers(self, position: float) -> Multipliers:
        orbit = self.orbit(position)
        return multipliers(self.family(orbit.parameter).flow, orbit)

"""Coordinates in which a step of a given length means the same whatever the units are.

A quantity of one sign has its logarithm as its coordinate. An equilibrium with I = 1e-30 is then
as easy to follow as any other, and the disease-free state is out of reach, so no branch can jump
onto it. A quantity that may pass through 0 has an inverse sinh, which is linear near 0.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from derive.continuation.axes import LARGEST, SMALLEST, Axis
from derive.continuation.field import Field

_LONGEST_STEP = 0.4
_STEPS_ACROSS = (20, 200)
"""A parameter crosses its range in no fewer steps than the first, and needs at most the second."""
_SLACK = 1e-7
"""A state this close to 0 or to the end of its range is on it: S = 1 is, for example."""


@dataclass(frozen=True)
class Chart:
    """value = scale * (exp(u) - odd * exp(-u)), for the columns of a field's rows.

    A column with a scale of 0 is held at 0.
    """

    axes: tuple[Axis, ...]
    scale: np.ndarray
    odd: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def around(
        cls, field: Field, row: np.ndarray, typical: np.ndarray, face: Collection[int]
    ) -> "Chart":
        """A chart for the curve through `row`. `typical` has a size for each state."""
        columns = [
            (0.0, 0, -np.inf, np.inf) if i in face else _state(row[i], typical[i], *ends)
            for i, ends in enumerate(field.state_ranges)
        ]
        for axis in field.axes:
            ends = np.arcsinh(np.array([axis.low, axis.high]) / axis.floor)
            columns.append((axis.floor / 2, 1, *ends))
        columns.append((row[-1], 0, -np.inf, np.inf))
        return cls(field.axes, *np.array(columns, float).T)

    @cached_property
    def parameters(self) -> slice:
        return slice(-1 - len(self.axes), -1)

    def values(self, u: np.ndarray) -> np.ndarray:
        growth = np.exp(u)
        return self.scale * (growth - self.odd / growth)

    def slopes(self, u: np.ndarray) -> np.ndarray:
        """How much each value changes with its coordinate."""
        growth = np.exp(u)
        return np.abs(self.scale) * (growth + self.odd / growth)

    def rounded(self, u: np.ndarray) -> np.ndarray:
        """Values to start another solver from: what is 0 but for rounding is 0."""
        return np.where((self.odd == 1) & (np.abs(u) < _SLACK), 0.0, self.values(u))

    def coordinates(self, values: np.ndarray) -> np.ndarray:
        """They are not finite for a point that the chart does not cover."""
        ratio = values / self.scale
        u = np.where(self.odd, np.arcsinh(ratio / 2), np.log(ratio))
        return np.where((self.scale == 0) & (values == 0), 0.0, u)

    def travel(self, steps: np.ndarray) -> np.ndarray:
        """How far each step moves the parameters, beside their sizes or their ranges."""
        return np.abs(steps[..., self.parameters] / np.minimum(self._spans, 1)).max(axis=-1)

    def longest_step(self, u: np.ndarray, direction: np.ndarray) -> float:
        """How far one step may go. Steps lengthen where a state is far below its typical size."""
        limits = _LONGEST_STEP + 0.1 * np.maximum(0, -7 - u) * (1 - self.odd)
        first = len(u) - 1 - len(self.axes)
        for k, (axis, span) in enumerate(zip(self.axes, self._spans, strict=True), first):
            across = min(span, (axis.high - axis.low) / (axis.floor * math.cosh(u[k])))
            limits[k] = min(across / _STEPS_ACROSS[0], max(_LONGEST_STEP, span / _STEPS_ACROSS[1]))
        return float((limits / np.abs(direction)).min())

    @cached_property
    def _spans(self) -> np.ndarray:
        """Of the parameters' coordinates."""
        return (self.high - self.low)[self.parameters]


def _state(value: float, typical: float, low: float, high: float) -> tuple[float, ...]:
    if value == 0 or low < 0 < high:
        floor = 1e-2 * typical
        return floor / 2, 1, np.arcsinh(low / floor) - _SLACK, np.arcsinh(high / floor) + _SLACK
    ends = np.log(np.clip(np.sort(np.abs([low, high])), SMALLEST, LARGEST) / typical)
    return np.sign(value) * typical, 0, ends[0] - _SLACK, ends[1] + _SLACK

"""The parameters that vary, and their ranges."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import InputError
from derive.model.model import Model
from derive.model.values import parse_range

SMALLEST, LARGEST = 1e-200, 1e200
"""Sizes are kept between these, which leaves doubles some room for products."""
_NARROWEST = 1e-7


@dataclass(frozen=True)
class Axis:
    name: str
    low: float
    high: float
    log: bool = False

    @property
    def floor(self) -> float:
        """Values are resolved in proportion to their size, down to this size."""
        if self.low < 0 < self.high:
            return 1e-2 * min(-self.low, self.high)
        return 1e-2 * min(abs(self.low), abs(self.high)) or 1e-6 * (self.high - self.low)

    def share(self, values: np.ndarray) -> np.ndarray:
        """Where values are drawn: from 0 at the low end to 1 at the high end."""
        scaled = np.log if self.log else np.asarray
        return (scaled(values) - scaled(self.low)) / (scaled(self.high) - scaled(self.low))

    def samples(self, count: int, margin: float = 0.0) -> list[float]:
        """Values all over the range, the inner ones first. They avoid 0 and round numbers.

        If the range spans decades, half of them are spread evenly over those.
        """
        shares = (np.arange(1, count - 1) + np.pi / 100) / (count - 1)
        inner = self._even(shares) if self.log else self.low + shares * (self.high - self.low)
        if self.low >= 0 and self.high > 30 * self.low:
            inner[::2] = self._even(shares[::2])
        inset = margin * np.minimum(np.abs([self.low, self.high]), self.high - self.low)
        ends = (self.low + inset[0]) or self.floor, (self.high - inset[1]) or -self.floor
        return [*map(float, inner), *map(float, ends)]

    def _even(self, shares: np.ndarray) -> np.ndarray:
        return (self.low or self.floor) ** (1 - shares) * self.high**shares

    def __str__(self) -> str:
        return f"{self.low:.10g} <= {self.name} <= {self.high:.10g}"


def axes_of(model: Model, ranges: Mapping[Any, Any], log: Iterable[str] = ()) -> tuple[Axis, ...]:
    """Checked axes. A range of None stands for the one in the model's [ranges]."""
    if not isinstance(ranges, Mapping):
        raise InputError(f"give each parameter with its range, as {{'a': (1, 5)}}, not {ranges}")
    limits = {model.parameter(name): ends for name, ends in ranges.items()}
    if len(limits) != len(ranges) or len(limits) not in (1, 2):
        raise InputError(f"one or two different parameters can vary, not {list(ranges)}")
    return tuple(_axis(model, name, ends, name.name in log) for name, ends in limits.items())


def _axis(model: Model, name: sp.Symbol, ends: Any, log: bool) -> Axis:
    ends = model.ranges.get(name) if ends is None else ends
    if ends is None:
        raise InputError(f"{name} needs a range, such as {name}=1:10, here or in [ranges]")
    low, high = map(float, parse_range(name, ends))
    if not all(end == 0 or SMALLEST <= abs(end) <= LARGEST for end in (low, high)):
        sizes = f"0 or between {SMALLEST:g} and {LARGEST:g} in size"
        raise InputError(f"the ends of the range of {name} must be finite, and {sizes}")
    if high - low < _NARROWEST * max(-low, high):
        raise InputError(f"the range of {name} is too narrow for curves in double precision")
    if log and low <= 0:
        raise InputError(f"a logarithmic axis must be positive, but {name} starts at {low:g}")
    return Axis(name.name, low, high, log)


def is_forced(model: Model, axes: Iterable[Axis]) -> bool:
    """Whether the model depends on time within the ranges, whatever its own values are."""
    return model.set({axis.name: axis.samples(3)[0] for axis in axes}).is_forced

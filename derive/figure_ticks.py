"""The numbers along the axes of a figure.

They are plain text where they can be, since matplotlib takes long to typeset mathematics.
"""

import math
from collections.abc import Sequence

from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, ScalarFormatter

PLAIN_POWERS = (-4, 5)
"""Between these powers of ten a number is written out."""
_FEWEST, _MOST = 4, 8


class LinearLabels(ScalarFormatter):
    """Only the common factor, such as 10^-6, is typeset."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos).removeprefix(r"$\mathdefault{").removesuffix("}$")


class LogTicks(LogLocator):
    """Powers of ten; with their doubles and halves if those are few; else evenly spaced numbers."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        vmin, vmax = sorted((vmin, vmax))
        powers = range(math.floor(math.log10(vmin)), math.ceil(math.log10(vmax)) + 1)
        stride = math.ceil((len(powers) - 2) / _MOST) or 1
        tens = [float(f"1e{k}") for k in powers if k % stride == 0]
        finer = [float(f"{m}e{k}") for k in powers for m in (1, 2, 5)]
        for ticks in tens, finer:
            inside = [x for x in ticks if vmin * (1 - 1e-9) <= x <= vmax * (1 + 1e-9)]
            if len(inside) >= _FEWEST:
                return inside
        even = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(vmin, vmax)
        return [x for x in even if x > 0]


class LogLabels(Formatter):
    """All written out, or all with a power of ten."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        low, high = (10.0**power for power in PLAIN_POWERS)
        if all(low <= x < high for x in values):
            return [f"{x:.12g}" for x in values]
        return [*map(_with_power, values)]


def _with_power(x: float) -> str:
    digits, power = f"{x:.11e}".split("e")
    factor = "" if float(digits) == 1 else rf"{float(digits):.12g}{{\times}}"
    return f"${factor}10^{{{int(power)}}}$"

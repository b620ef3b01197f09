"""What simulations and cycles share as results: named columns against time."""

import csv
import io
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from derive.display import Result, decimal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SAFETY = 3
"""An error is taken to be this many times the gap between two computations."""
_MOST_DIGITS = 13


@dataclass(frozen=True, repr=False, eq=False)
class Series(Result):
    """`result["I"]` is the array of a state, or of a definition that varies, at `times`."""

    title: str
    times: np.ndarray
    states: dict[str, np.ndarray]
    definitions: dict[str, np.ndarray]

    def __getitem__(self, name: object) -> np.ndarray:
        return self.columns[str(name)]

    @property
    def columns(self) -> dict[str, np.ndarray]:
        return self.states | self.definitions

    def to_csv(self) -> str:
        """A row for each time, with the solver's doubles in full."""
        text = io.StringIO()
        table = csv.writer(text, lineterminator="\n")
        table.writerow(["t", *self.columns])
        table.writerows(np.column_stack([self.times, *self.columns.values()]).tolist())
        return text.getvalue()

    def figure(self) -> "Figure":
        """The time series beside a phase portrait, as a matplotlib figure."""
        from derive.orbits.figure import orbit_figure

        return orbit_figure(self.title, self.times, self.columns, len(self.states))


def right_digits(value: complex, error: float) -> int:
    """How many leading digits of `value` are right, to one unit in the last, given that error."""
    if not abs(value) > error:
        return 0
    if error == 0:
        return _MOST_DIGITS
    return min(int(np.floor(np.log10(abs(value))) + 1 - np.ceil(np.log10(error))), _MOST_DIGITS)


def confirmed_complex(value: complex, error: float, most: int) -> complex:
    return complex(*(float(confirmed(part, error, most)) for part in (value.real, value.imag)))


def confirmed(value: float, error: float, most: int = _MOST_DIGITS) -> str:
    """`value` to the digits that are right; 0 if the error could account for all of it."""
    digits = min(right_digits(value, error), most)
    return decimal(value, max(digits, 1)) if abs(value) > error else "0"

"""What the two integrators share. Errors are relative, so a state of 1e-50 keeps its digits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

VANISHED = 1e-270
"""A smaller state counts as 0: it is too close to underflow to have digits."""


class Step(NamedTuple):
    """Rows of states and memory terms: at the solver's own `times`, and `at` any in the step."""

    times: np.ndarray
    rows: np.ndarray
    at: Callable[[np.ndarray], np.ndarray]


class Stopped(ArithmeticError):
    """The integration cannot go on. The message says why."""


def rounding(partials: np.ndarray, row: np.ndarray, duration: float) -> np.ndarray:
    """The error that rounding in the rates leaves in each state: no tolerance can be below it."""
    terms = np.abs(partials) @ np.abs(row)
    return 1e-15 * terms / (1 / duration + np.abs(partials.diagonal())) + VANISHED * 1e-15


def unsigned_zeros(rows: np.ndarray) -> np.ndarray:
    """A state that has vanished may come out below 0, where a power of it is undefined."""
    return np.where(rows < -VANISHED, rows, np.maximum(rows, 0))


def time_scale(partials: np.ndarray) -> float:
    """That of the fastest local process; 1 if the linearisation shows none."""
    rate = np.abs(np.linalg.eigvals(np.abs(partials[:, : len(partials)]))).max()
    return 1 / rate if rate > 0 else 1.0


def why_stuck(undefined: bool) -> Stopped:
    if undefined:
        return Stopped("the equations are undefined or infinite just beyond this state")
    return Stopped("the step size fell to nothing: the solution blows up, or a rate is singular")

"""The functions that NumPy lacks, on arrays."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

_erf = np.vectorize(math.erf, otypes=[float])
_erfc = np.vectorize(math.erfc, otypes=[float])


def _scaled_power(scale: Any, base: Any, exponent: Any) -> Any:
    """scale * base**exponent, which is 0 with the scale even where the power is infinite."""
    return np.where(scale == 0, 0, scale * np.float64(base) ** exponent)[()]


def _moment(m: int, z: Any) -> Any:
    """The integral of v^m exp(-z v) over 0 < v < 1. Near z = 0 its closed form would cancel."""
    decay = np.exp(-z)
    far = np.divide(1 - decay, z)
    for j in range(1, m + 1):
        far = np.divide(j * far - decay, z)
    near = abs(z) < 1 + m / 2
    if not np.any(near):
        return far
    series = 1.0
    for j in range(3 * m + 20, m + 1, -1):
        series = 1 + series * z / j
    return np.where(near, decay * series / (m + 1), far)[()]


def _gamma(x: Any) -> Any:
    defined = (x < 171.6) & ((x > 1e-300) | (x % 1 > 0))
    values = np.vectorize(math.gamma, otypes=[float])(np.where(defined, x, 1))
    return np.where(defined, values, np.nan)[()]


def _polygamma(m: int, x: Any) -> Any:
    """For x > 0: the asymptotic series at x + 20, and the recurrence down from there."""
    y = np.where(x > 0, x + 20.0, np.nan)
    total = math.factorial(m - 1) / y**m if m else -np.log(y)
    total = total + math.factorial(m) / (2 * y ** (m + 1))
    for k, bernoulli in enumerate((1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730), 1):
        total += bernoulli * math.gamma(2 * k + m) / math.factorial(2 * k) / y ** (2 * k + m)
    total += math.factorial(m) * sum(np.power(x + j, -m - 1.0) for j in range(20))
    return total if m % 2 else -total


def _integral(integrand: Callable, lower: Any, upper: Any, *kinks: Any) -> Any:
    """Double-exponential quadrature between the kinks; NaN where it has not converged."""
    ends = np.broadcast_arrays(lower, upper, *(np.clip(kink, lower, upper) for kink in kinks))
    pieces = list(itertools.pairwise([ends[0], *np.sort(ends[2:], axis=0), ends[1]]))
    points = np.shape(integrand(ends[0] + 0.5))
    total = mass = previous = 0
    for level in range(7, 15):
        step = 2.0**-level
        nodes = np.arange(-6, 6, step) if level == 7 else np.arange(step - 6, 6, 2 * step)
        # In parts, so that the memory stays small.
        for part in np.array_split(nodes, 1 + len(nodes) * math.prod(points) // 2**16):
            for start, end in pieces:
                terms = _terms(integrand, start, end, part.reshape(-1, *[1] * len(points)))
                total, mass = total + terms.sum(0), mass + abs(terms).sum(0)
        converged = (abs(total - 2 * previous) < 1e-14 * mass) | (lower == upper)
        if level > 7 and np.all(converged | ~np.isfinite(total)):
            break
        previous = total
    return np.where(converged, step * total, np.nan)[()]


def _terms(integrand: Callable, start: Any, end: Any, t: Any) -> Any:
    """The integrand times du/dt, with u - start = odds or (end - start) odds/(1 + odds)."""
    odds = np.exp(np.pi / 2 * np.sinh(t))
    slope = np.pi / 2 * np.cosh(t) * odds
    shrink = np.where(np.isinf(end), 1, (end - start) / (1 + odds))
    terms = integrand(start + odds * shrink) * slope * shrink / np.where(np.isinf(end), 1, 1 + odds)
    # Far out, a product may be inf * 0. Were such terms not negligible, the sums would not settle.
    return np.where(np.isfinite(terms), terms, 0)

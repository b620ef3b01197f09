"""How many characteristic roots lie right of a line, by the argument principle."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from derive.spectrum.linearisation import Linearisation

_MOST_SAMPLES = 1_000_000
_NOISE = 0.01
_LOG_STEP = 1.0
"""The most that log det Delta may change from one sample to the next."""
_WEAK_GAIN = 0.8
_EIGENVALUE_DOUBT = 1e-6
"""Beside the largest eigenvalue of f_x, a smaller real part than this is not trusted."""


class TooManyTurns(ArithmeticError):
    """det Delta winds too often to follow."""


def unstable_roots(system: Linearisation, critical: Sequence[complex] = ()) -> int | None:
    """The number of roots with positive real part; None if doubles cannot tell.

    They cannot when a root is on the imaginary axis, unless it is among `critical`. Those are
    left out of the count: list one of each conjugate pair, and a double root twice.
    """
    try:
        return count_right_of(system, 0.0, _detours(system, critical))
    except ArithmeticError:
        return None


def count_right_of(
    system: Linearisation, line: float, detours: Sequence[tuple[float, float]] = ()
) -> int:
    """Raises ArithmeticError if a root is too close to the line to place.

    The path goes up from the real axis, passing each (height, radius) of `detours` on its right.
    """
    top = max([quiet_height(system, line), *(2 * (at + radius) for at, radius in detours)])
    heights = np.append(0, top * np.geomspace(1e-6, 1, 40))
    path = line + 1j * heights
    for at, radius in detours:
        corners = line + 1j * at + radius * np.array([-1j, 1, 1j])
        path = np.append(path[np.abs(path.imag - at) > radius], corners[corners.imag >= 0])
    path = path[np.argsort(path.imag)]
    angle = turning(system, path) + _turning_to_infinity(system, path[-1])
    return round(len(system.f_x) / 2 - angle / np.pi)


def turning(system: Linearisation, path: np.ndarray) -> float:
    """The change in the argument of det Delta along a polygon, sampled until it is smooth."""
    points, angle, spent = path[None, :], 0.0, 0
    while points.size:
        log, slope, noise = (x.reshape(points.shape) for x in system.sample(points.ravel()))
        if not (noise < _NOISE).all():
            raise ArithmeticError("a root lies on the path")
        steps, change = np.diff(points), np.diff(log)
        change.imag = (change.imag + np.pi) % (2 * np.pi) - np.pi
        before, after = slope[:, :-1] * steps, slope[:, 1:] * steps
        smooth = np.maximum(np.abs(before), np.abs(after)) < _LOG_STEP
        smooth &= np.abs(change - (before + after) / 2) < _LOG_STEP / 8
        angle += change.imag[smooth].sum()
        points = np.linspace(points[:, :-1][~smooth], points[:, 1:][~smooth], 7, axis=1)
        spent += points.size
        if spent > _MOST_SAMPLES:
            raise TooManyTurns
    return angle


def quiet_height(system: Linearisation, line: float) -> float:
    """Above this height on the line, memory feeds back too weakly to make det Delta wind."""
    size = np.abs(system.eigenvalues).max()
    doubtful = np.abs(system.eigenvalues.real - line) <= _EIGENVALUE_DOUBT * size
    least = 2 * np.abs(system.eigenvalues[doubtful].imag).max(initial=_EIGENVALUE_DOUBT * size)
    if not system.kernels:
        return least or 1.0
    radius = system.radius(line)
    if radius == np.inf:
        raise TooManyTurns
    resonances = system.eigenvalues.imag[system.eigenvalues.imag > least]
    lowest = 1e-6 * min(radius, system.spacing)
    heights = np.union1d(resonances, np.exp(np.arange(np.log(lowest), np.log(3 * radius), 0.2)))
    heights = heights[heights >= least]
    s = line + 1j * heights
    envelopes = np.array([kernel.envelope(s) for kernel in system.kernels]).T
    gain = np.abs(np.linalg.eigvals(np.abs(system.feedback(s)) * envelopes[:, None])).max(axis=1)
    loud = np.flatnonzero(gain[:-1] > _WEAK_GAIN)
    return float(heights[loud[-1] + 1 if len(loud) else 0]) if len(heights) else least


def _turning_to_infinity(system: Linearisation, start: complex) -> float:
    """From a quiet height upwards, each factor of det Delta stays in one half-plane."""
    angle = np.angle(1j / (start - system.eigenvalues)).sum()
    if not system.kernels:
        return angle
    s = np.array([start])
    transforms = np.array([kernel.transform(s)[0, 0] for kernel in system.kernels])
    return angle - np.angle(1 - np.linalg.eigvals(system.feedback(s)[0] * transforms)).sum()


def _detours(system: Linearisation, critical: Sequence[complex]) -> list[tuple[float, float]]:
    """For each critical root, the distance from which it looks most like a lone root."""
    detours = []
    for height, multiplicity in Counter(abs(complex(root).imag) for root in critical).items():
        radii = (height or system.radius(0.0) or 1.0) * np.geomspace(1e-20, 0.3, 60)
        offsets = radii * np.exp(0.25j * np.pi)
        _, slope, noise = system.sample(1j * height + offsets)
        with np.errstate(invalid="ignore"):
            misfit = np.nan_to_num(np.abs(offsets * slope - multiplicity) + 10 * noise, nan=np.inf)
        if misfit.min() > 0.1:
            raise ArithmeticError("a critical root is not there, or has company")
        detours.append((height, radii[misfit.argmin()]))
    return detours

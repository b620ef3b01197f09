"""The characteristic roots near a line, by Newton's method from many starts at once."""

import numpy as np

from derive.spectrum.counting import quiet_height
from derive.spectrum.linearisation import Linearisation

_ITERATIONS = 30
_CONVERGED = 1e-10
_SAME_ROOT = 1e-7


def nearest_roots(system: Linearisation, count: int = 8) -> np.ndarray:
    """Up to `count` roots, those nearest the imaginary axis first; one of each conjugate pair.

    A real root has an imaginary part of exactly 0. With memory these are starting guesses: a
    root far from the axis may be missed, and a multiple one appears once.
    """
    roots = roots_along(system, 0.0, 4 * count) if system.kernels else system.eigenvalues
    roots = roots[roots.imag >= 0]
    return roots[np.argsort(np.abs(roots.real))][:count]


def roots_along(system: Linearisation, line: float, starts: int) -> np.ndarray:
    """The roots in the upper half-plane that Newton finds from the best `starts` on the line."""
    spacing = system.spacing
    top = max(quiet_height(system, line), 20 * spacing)
    even = np.linspace(0, top, min(int(2 * top / spacing), 100 * starts))
    points = line + 1j * np.union1d(even, top * np.geomspace(1e-8, 1, 40))
    pull = np.pad(np.nan_to_num(np.abs(system.sample(points).slope)), 1)
    peaks = np.flatnonzero((pull[1:-1] >= pull[:-2]) & (pull[1:-1] >= pull[2:]))
    best = points[peaks[np.argsort(-pull[1:-1][peaks])][:starts]]
    low = line + 1j * spacing * np.arange(1, 20, 2)
    # With the memory frozen at a few rates, eigenvalues lead to the slow and the real roots.
    rates = line + np.array([0, spacing, 1j * spacing])
    frozen = rates[:, None] - np.linalg.eigvals(system.delta(rates)[0])
    real = line + np.append(spacing * np.array([-0.3, 0, 0.3]), system.radius(0.0))
    return polished(system, np.concatenate([best, low, frozen.ravel(), system.eigenvalues, real]))


def polished(system: Linearisation, starts: np.ndarray) -> np.ndarray:
    """The distinct roots that Newton's method reaches, reflected into the upper half-plane."""
    active, roots, errors = starts[starts.real >= system.abscissa].astype(complex), [], []
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            active = active[np.isfinite(active)]
            if not len(active):
                break
            _, slope, noise = system.sample(active)
            step = np.where(np.isinf(slope), 0, 1 / slope)
            done = (np.abs(step) <= _CONVERGED * np.abs(active)) | (noise > 1e-3)
            done &= np.isfinite(step)
            roots.extend((active - step)[done])
            errors.extend(np.abs(step[done]))
            step.real = np.minimum(step.real, (active.real - system.abscissa) / 2)
            active = (active - step)[~done]
    return _distinct(np.array(roots, complex), np.array(errors))


def _distinct(roots: np.ndarray, errors: np.ndarray) -> np.ndarray:
    reach = 10 * errors + _SAME_ROOT * np.abs(roots)
    roots = roots.real + 1j * np.where(np.abs(roots.imag) > reach, np.abs(roots.imag), 0)
    kept = np.zeros(len(roots), bool)
    for i in np.argsort(reach):
        kept[i] = not (np.abs(roots[kept] - roots[i]) <= reach[i]).any()
    return roots[kept]

"""Memory terms of a solution that is a piecewise polynomial in time."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import legendre

from derive.errors import InputError
from derive.orbits.piecewise import (
    DEGREE,
    Piecewise,
    interpolation,
    interval_of,
    nodes,
    subdivided,
)
from derive.spectrum.transforms import Kernel, Lag

History = Callable[[np.ndarray], np.ndarray]
"""From times that are not positive to a row of states for each."""

_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(DEGREE + 3)
_MOST_PIECES = 20_000


def reach(kernel: Kernel, neglected: float = 0.0) -> float:
    """How far back the kernel looks, if that share of its mass may be neglected."""
    if isinstance(kernel, Lag):
        return kernel.span
    tails = np.abs(kernel.panels.weights).sum(axis=1)[::-1].cumsum()
    return float(kernel.panels.edges[-1 - np.count_nonzero(tails < neglected * tails[-1])])


def memory_matrix(kernel: Kernel, times: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The weight of each node of the mesh in the memory term at each of the rising `times`."""
    if isinstance(kernel, Lag):
        rows, weights = interpolation(edges, times - kernel.span)
    else:
        # Between the kernel's own edges and those of the mesh, both factors are polynomials.
        panels = kernel.panels.edges
        met = edges[(edges > times[0] - panels[-1]) & (edges < times[-1] - panels[0])]
        cuts = np.hstack([np.tile(panels, (len(times), 1)), times[:, None] - met])
        cuts = np.sort(np.minimum(cuts.clip(panels[0], panels[-1]), times[:, None] - edges[0]))
        halves = np.diff(cuts)[..., None] / 2
        lags = cuts[:, :-1, None] + halves * (_GAUSS_NODES + 1)
        with np.errstate(all="ignore"):
            masses = np.where(halves > 0, halves * _GAUSS_WEIGHTS * kernel.density(lags), 0)
        then = times[:, None, None] - lags
        rows, basis = interpolation(edges, then, interval_of(edges, then.mean(2, keepdims=True)))
        weights = masses[:, :, None] @ basis
    width = DEGREE * (len(edges) - 1) + 1
    places = rows.reshape(len(times), -1) + width * np.arange(len(times))[:, None]
    return np.bincount(places.ravel(), weights.ravel(), width * len(times)).reshape(-1, width)


def fitted(history: History, kernels: Sequence[Kernel], tolerance: float) -> Piecewise:
    """The history as far back as the kernels look; more roughly where they hardly weigh it."""
    marks = [reach(kernel, share) for kernel in kernels for share in (0, 1e-9, 1e-6, 1e-3, 0.1)]
    edges = subdivided(np.union1d(-np.array(marks), [-max(marks) or -1, 0]), 16)
    while len(edges) < _MOST_PIECES:
        path = Piecewise(edges, history(nodes(edges)))
        if not np.isfinite(path.values).all():
            time = nodes(edges)[~np.isfinite(path.values).all(axis=1)][-1]
            raise InputError(f"the history is not a finite real number at t = {time:.6g}")
        if not np.ptp(path.values, axis=0).any():
            return Piecewise(edges[[0, -1]], path.values[: DEGREE + 1])
        weights = np.max([_weight_beyond(kernel, -edges[1:]) for kernel in kernels], axis=0)[
            :, None
        ]
        sizes = (weights * np.abs(path.pieces).max(axis=1)).max(axis=0)
        rough = (weights * path.roughness() > tolerance * sizes).any(axis=1)
        rough &= np.diff(edges) > -1e-13 * np.minimum(
            edges[:-1], -min(filter(None, marks), default=1)
        )
        if not rough.any():
            return path
        edges = subdivided(edges, 1 + rough)
    raise InputError("the history varies too much over the time that the model remembers")


def _weight_beyond(kernel: Kernel, lags: np.ndarray) -> np.ndarray:
    """The share of the kernel that looks further back than each lag."""
    if isinstance(kernel, Lag):
        return 1.0 * (lags <= kernel.span)
    masses = np.append(np.abs(kernel.panels.weights).sum(axis=1), 0)
    tails = masses[::-1].cumsum()[::-1] / (masses.sum() or 1)
    return tails[np.maximum(np.searchsorted(kernel.panels.edges, lags, side="right") - 1, 0)]

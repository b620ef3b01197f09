"""Newton's method in doubles from many starts at once, which costs little more than from one."""

from collections.abc import Callable

import numpy as np

Residual = Callable[[np.ndarray], np.ndarray]
"""Takes and gives a row for each point."""

_ITERATIONS = 60
_DIFFERENCE = 1e-7
_LONGEST_STEP = 6.0
_SHARES = 0.3 ** np.arange(6)
_REACHES = np.outer([-1, 1], np.geomspace(1e-3, 10, 9)).ravel()
_CONVERGED = 1e-10
_SOLVED = 1e-6


def zeros_from(residual: Residual, u: np.ndarray) -> np.ndarray:
    """The distinct zeros that the rows of `u` lead to, and their neighbours.

    A change of 1 in an unknown must be large. Equilibria come in pairs from folds, and the second
    of a pair draws in few starts, so it is sought along the weakest direction of the first.
    """
    found = _distinct(_descended(residual, u))
    if not len(found):
        return found
    weakest = np.linalg.svd(_linearised(residual, found)[1])[2][:, -1]
    beside = found[:, None] + _REACHES[:, None] * weakest[:, None]
    return _distinct(np.vstack([found, _descended(residual, beside.reshape(-1, u.shape[1]))]))


def _distinct(points: np.ndarray) -> np.ndarray:
    same = np.abs(points[:, None] - points).max(axis=2) < _SOLVED
    return points[~np.tril(same, -1).any(axis=1)]


def _linearised(residual: Residual, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values = _at(residual, u[:, None] + _DIFFERENCE * np.eye(u.shape[1] + 1, u.shape[1], -1))
    return values[:, 0], (values[:, 1:] - values[:, :1]).transpose(0, 2, 1) / _DIFFERENCE


def _descended(residual: Residual, u: np.ndarray) -> np.ndarray:
    found = [u[:0]]
    for _ in range(_ITERATIONS):
        values, jacobian = _linearised(residual, u)
        kept = np.isfinite(jacobian).all(axis=(1, 2))
        u, values, jacobian = u[kept], values[kept], jacobian[kept]
        if not len(u):
            break
        weights = 1 / (np.abs(jacobian).max(axis=2) + 1e-300)
        inverse = np.linalg.pinv(jacobian * weights[:, :, None], 1e-12)
        step = np.einsum("kij,kj->ki", inverse, values * weights)
        length = np.abs(step).max(axis=1)
        step /= np.maximum(length / _LONGEST_STEP, 1)[:, None]
        trials = u[:, None] - _SHARES[:, None] * step[:, None]
        misfits = np.nan_to_num((_at(residual, trials) ** 2).sum(axis=2), nan=np.inf)
        better = misfits < (values**2).sum(axis=1, keepdims=True)
        # Rounding may stop the descent before the step is as short as it could be.
        stopped = (length < _CONVERGED) | ~better.any(axis=1)
        found.append(u[stopped & (length < _SOLVED) & (np.abs(values).max(axis=1) < _SOLVED)])
        u = trials[range(len(u)), better.argmax(axis=1)][~stopped]
    return np.concatenate(found)


def _at(residual: Residual, points: np.ndarray) -> np.ndarray:
    return residual(points.reshape(-1, points.shape[2])).reshape(points.shape)

"""Newton's method in doubles from many starts at once, which costs little more than from one."""

from typing import Protocol

import numpy as np


class Residual(Protocol):
    """Takes a row for each point and the number of the problem that it belongs to."""

    def at(self, u: np.ndarray, problems: np.ndarray) -> np.ndarray:
        """A row for each point."""

    def around(
        self, u: np.ndarray, problems: np.ndarray, step: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """That, and a matrix for each point: the changes as each unknown in turn takes the step."""


_ITERATIONS = 60
_PATIENCE = 12
"""A start is given up if so many steps have not halved its misfit."""
_DIFFERENCE = 1e-7
_LONGEST_STEP = 6.0
_SHARES = 0.3 ** np.arange(6)
_REACHES = np.outer([-1, 1], np.geomspace(1e-3, 10, 9)).ravel()
_CONVERGED = 1e-10
_SOLVED = 1e-6
_DAMPING = 1e-14
_ISOLATED = 1e-6
"""Differences cannot tell a smaller singular value of the scaled Jacobian from 0."""


def zeros_from(
    residual: Residual, u: np.ndarray, problems: np.ndarray, regular: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct zeros that the rows of `u` lead to, their neighbours, and the problem of each.

    A change of 1 in an unknown must be large. Equilibria come in pairs from folds, and the second
    of a pair draws in few starts, so it is sought along the weakest direction of the first.
    With `regular`, zeros at which the Jacobian is singular, as on a continuum, are left out.
    """

    def kept(u: np.ndarray, problems: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        u, problems = _distinct(u, problems)
        _, sizes, directions = np.linalg.svd(_linearised(residual, u, problems)[2])
        wanted = (sizes[:, -1] > _ISOLATED) | (not regular)
        return u[wanted], problems[wanted], directions[wanted, -1]

    found, owners, weakest = kept(*_descended(residual, u, problems))
    beside = (found[:, None] + _REACHES[:, None] * weakest[:, None]).reshape(-1, u.shape[1])
    more, their_owners = _descended(residual, beside, owners.repeat(len(_REACHES)))
    return kept(np.vstack([found, more]), np.append(owners, their_owners))[:2]


def _distinct(points: np.ndarray, problems: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first = np.ones(len(points), bool)
    for k in range(len(points)):
        if first[k]:
            gaps = np.abs(points[k + 1 :] - points[k]).max(axis=1)
            first[k + 1 :] &= (gaps >= _SOLVED) | (problems[k + 1 :] != problems[k])
    return points[first], problems[first]


def _linearised(residual: Residual, u: np.ndarray, problems: np.ndarray) -> tuple[np.ndarray, ...]:
    """The residual; and it and its Jacobian, scaled so that the Jacobian's rows have size 1."""
    values, changes = residual.around(u, problems, _DIFFERENCE)
    jacobian = changes / _DIFFERENCE
    weights = 1 / (np.abs(jacobian).max(axis=2) + 1e-300)
    return values, values * weights, jacobian * weights[:, :, None]


def _descended(
    residual: Residual, u: np.ndarray, problems: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    u, solved = u.copy(), np.zeros(len(u), bool)
    going, marks = np.arange(len(u)), np.full(len(u), np.inf)
    for iteration in range(_ITERATIONS):
        if not len(going):
            break
        values, scaled, jacobian = _linearised(residual, u[going], problems[going])
        misfit, kept = (values**2).sum(axis=1), np.isfinite(jacobian).all(axis=(1, 2))
        if iteration % _PATIENCE == 0:
            kept &= misfit < marks[going] / 4
            marks[going] = misfit
        going, misfit = going[kept], misfit[kept]
        step = _least_squares(jacobian[kept], scaled[kept])
        length = np.abs(step).max(axis=1)
        step /= np.maximum(length / _LONGEST_STEP, 1)[:, None]
        trials = u[going, None] - _SHARES[:, None] * step[:, None]
        better = (_at(residual, trials, problems[going]) ** 2).sum(axis=2) < misfit[:, None]
        # Rounding may stop the descent before the step is as short as it could be.
        stopped = (length < _CONVERGED) | ~better.any(axis=1)
        solved[going] = stopped & (length < _SOLVED) & (misfit < _SOLVED**2)
        going, reached = going[~stopped], trials[range(len(going)), better.argmax(axis=1)]
        u[going] = reached[~stopped]
    return u[solved], problems[solved]


def _least_squares(matrices: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Damped just enough for a singular matrix, and many times cheaper than a pseudo-inverse."""
    turned = matrices.transpose(0, 2, 1)
    normal = turned @ matrices + _DAMPING * matrices.shape[1] * np.eye(matrices.shape[1])
    return np.linalg.solve(normal, turned @ sides[:, :, None])[:, :, 0]


def _at(residual: Residual, points: np.ndarray, problems: np.ndarray) -> np.ndarray:
    flat = points.reshape(-1, points.shape[2])
    return residual.at(flat, problems.repeat(points.shape[1])).reshape(points.shape)

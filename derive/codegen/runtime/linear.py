"""Linear algebra on arrays of points. A matrix is a dictionary of its nonzero entries."""

from typing import Any

import numpy as np

from derive.codegen.runtime.tolerances import _GROWTH, _RESIDUAL

_ROUNDING = 3e-11  # a component this much smaller than the largest counts as 0


def _solve(n: int, entries: dict) -> Any:
    """Solve n equations whose right-hand sides stand in column n."""
    system = _stacked(entries, n, n + 1)
    return np.moveaxis(_solution(system[..., :n], system[..., n:])[..., 0], -1, 0)


def _null_vectors(
    n: int, entries: dict, row: int = 0, column: int = 0, regular: bool = False
) -> Any:
    """The right, then the left null vector: without `row` and `column` if that is accurate.

    `regular` says that the rest of the matrix is known to be far from singular.
    """
    matrix = _stacked(entries, n, n)
    points, matrix = matrix.shape[:-2], matrix.reshape(-1, n, n)
    right, left, stable, revealing = _without(matrix, row, column)
    sound = stable & (revealing | regular)
    if not sound.all():
        doubtful = matrix[~sound]
        u, _, v = np.linalg.svd(np.where(np.isfinite(doubtful), doubtful, 0))
        rows, columns = abs(u[:, :, -1]).argmax(1), abs(v[:, -1]).argmax(1)
        right[~sound], left[~sound], *_ = _without(doubtful, rows, columns)
    if not np.iscomplexobj(matrix):
        first = (abs(right) > _ROUNDING * abs(right).max(1, keepdims=True)).argmax(1)
        right *= np.sign(right[np.arange(len(right)), first])[:, None]
    return np.hstack([right, left]).T.reshape(2 * n, *points)


def _without(matrix: Any, row: Any, column: Any) -> tuple[Any, Any, Any, Any]:
    """Null vectors from all but one row and one column.

    Then whether rounding errors stay small, and whether the singularity is in what was left out.
    """
    point, unit = np.arange(len(matrix)), np.eye(matrix.shape[1])
    right, inverse = _pinned(matrix, row, column)
    left, _ = _pinned(matrix.transpose(0, 2, 1), column, row)
    terms = left[:, :, None] * matrix * right[:, None, :]
    size, kept = abs(terms), (1 - unit[row])[..., :, None] * (1 - unit[column])[..., None, :]
    dropped = np.minimum(size[point, row].sum(1), size[point, :, column].sum(1))
    stable = (size * kept).sum((1, 2)) <= _GROWTH * dropped
    amplification = (abs(inverse.transpose(0, 2, 1)) * kept).max((1, 2))
    return right, left, stable, abs(terms[point, row].sum(1)) * amplification <= _RESIDUAL


def _pinned(matrix: Any, row: Any, column: Any) -> tuple[Any, Any]:
    """The solution and the inverse when equation `row` gives way to: component `column` is 1."""
    point, unit = np.arange(len(matrix)), np.eye(matrix.shape[1])
    pinned = matrix.copy()
    pinned[point, row] = unit[column]
    inverse = _solution(pinned, np.broadcast_to(unit, matrix.shape))
    return inverse[point, :, row], inverse


def _solution(matrix: Any, rhs: Any) -> Any:
    """NaN where singular. One refinement makes the error independent of the states' units."""
    singular = (np.linalg.slogdet(matrix)[0] == 0)[..., None, None]
    singular |= ~np.isfinite(matrix).all((-2, -1), keepdims=True)
    matrix = np.where(singular, np.eye(matrix.shape[-1]), matrix)
    x = np.linalg.solve(matrix, rhs)
    return np.where(singular, np.nan, x + np.linalg.solve(matrix, rhs - matrix @ x))


def _stacked(entries: dict, rows: int, columns: int) -> Any:
    values = [np.asarray(entry) for entry in entries.values()]
    points = np.broadcast_shapes(*{value.shape for value in values})
    kind = np.result_type(float, *{value.dtype for value in values})
    matrix = np.zeros((*points, rows, columns), kind)
    for (i, j), value in zip(entries, values, strict=True):
        matrix[..., i, j] = value
    return matrix

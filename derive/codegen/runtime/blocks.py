"""Broadcasting in blocks, so that a batch needs its inputs, its outputs and a constant."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np


def _batch(shape: tuple, arguments: tuple, unused: tuple) -> tuple[list, Any]:
    """Each argument as a number or a view with the batch's shape, and room for the results."""
    arrays = [np.asarray(argument) for argument in arguments]
    if any(array.dtype.kind == "c" for array in arrays):
        raise TypeError("the arguments must be real")
    points = np.broadcast_shapes(*{np.shape(argument) for argument in (*arrays, *unused)})
    views = [np.float64(x.item()) if x.size == 1 else np.broadcast_to(x, points) for x in arrays]
    return views, np.empty((math.prod(shape), *points))


def _blocks(points: tuple, size: int) -> Iterator[tuple]:
    """Indices of consecutive runs of at most `size` points."""
    if math.prod(points) <= size:
        yield from [(...,)] * (0 not in points)
    elif (rows := size // math.prod(points[1:])) > 0:
        yield from ((slice(i, i + rows),) for i in range(0, points[0], rows))
    else:
        yield from ((i, *rest) for i in range(points[0]) for rest in _blocks(points[1:], size))


def _block(views: list, results: Any, index: tuple) -> tuple[list, Any]:
    """One run of points, flat. Writing to its results writes to the batch's."""
    columns = [np.ascontiguousarray(x[index], float).ravel() if x.ndim else x for x in views]
    return columns, results[(slice(None), *index)].reshape(len(results), -1)


def _mend(steps: Callable, columns: list, out: Any) -> None:
    """Recompute by the plain steps every point that has no finite result yet."""
    missing = np.flatnonzero(~np.isfinite(out).all(0))
    for start in range(0, len(missing), 512):
        part = missing[start : start + 512]
        values = steps(*(x[part] if x.ndim else x for x in columns))
        for row, value in zip(out, values, strict=True):
            row[part] = value

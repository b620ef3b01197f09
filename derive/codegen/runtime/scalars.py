"""The helpers of Numba functions on single points. Plain loops, which are quick to compile."""

import math
from typing import Any

import numpy as np

from derive.codegen.jit import jit
from derive.codegen.runtime.linear import _ROUNDING

_erf, _erfc, _gamma = math.erf, math.erfc, math.gamma


@jit
def _scaled_power(scale: float, base: float, exponent: float) -> float:
    return 0.0 if scale == 0 else scale * base**exponent


@jit
def _moment(m: int, z: Any) -> Any:
    """The integral of v^m exp(-z v) over 0 < v < 1. Near z = 0 its closed form would cancel."""
    decay = np.exp(-z)
    if abs(z) < 1 + m / 2:
        series = 1.0 + 0 * z
        for j in range(3 * m + 20, m + 1, -1):
            series = 1 + series * z * (1 / j)
        return decay * series / (m + 1)
    value = (1 - decay) / z
    for j in range(1, m + 1):
        value = (j * value - decay) / z
    return value


@jit
def _solve(n: int, matrix: Any) -> Any:
    """Solve n equations whose right-hand sides stand in column n. NaN if they are singular."""
    x = np.empty(n + 1, matrix.dtype)
    x[n] = -1
    _substitute(matrix, _eliminate(n, matrix), n, x)
    return x[:n]


@jit
def _null_vectors(n: int, matrix: Any) -> Any:
    """The right, then the left null vector."""
    transpose, x = np.empty((n, n), matrix.dtype), np.empty(2 * n, matrix.dtype)
    for i in range(n):
        for j in range(n):
            transpose[i, j] = matrix[j, i]
    for side, part in ((matrix, x[:n]), (transpose, x[n:])):
        order = _eliminate(n, side)
        part[order[n - 1]] = 1
        _substitute(side, order, n - 1, part)
    first = 0
    while abs(x[first]) <= _ROUNDING:
        first += 1
    if x[first].real < 0:
        for j in range(n):
            x[j] = -x[j]
    return x


@jit
def _eliminate(n: int, matrix: Any) -> Any:
    """Complete pivoting in place. Row k ends with its pivot in column order[k]."""
    width = matrix.shape[1]
    order = np.empty(width, np.int64)
    for j in range(width):
        order[j] = j
    for k in range(n - 1):
        row, column, largest = k, k, 0.0
        for i in range(k, n):
            for j in range(k, n):
                size = abs(matrix[i, order[j]].real) + abs(matrix[i, order[j]].imag)
                if size > largest:
                    row, column, largest = i, j, size
        order[k], order[column] = order[column], order[k]
        for j in range(width):
            matrix[k, j], matrix[row, j] = matrix[row, j], matrix[k, j]
        for i in range(k + 1, n):
            if matrix[i, order[k]] != 0:
                factor = _quotient(matrix[i, order[k]], matrix[k, order[k]])
                for j in range(k + 1, width):
                    matrix[i, order[j]] -= factor * matrix[k, order[j]]
    return order


@jit
def _substitute(matrix: Any, order: Any, rows: int, x: Any) -> None:
    for k in range(rows - 1, -1, -1):
        total = matrix[k, order[rows]] * x[order[rows]]
        for j in range(k + 1, rows):
            total += matrix[k, order[j]] * x[order[j]]
        x[order[k]] = _quotient(-total, matrix[k, order[k]])


@jit
def _quotient(above: Any, below: Any) -> Any:
    """Numba raises on a complex division by 0, whatever its error model."""
    return below * np.nan if below == 0 else above / below

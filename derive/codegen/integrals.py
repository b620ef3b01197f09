"""A kernel's integral on a grid of points, most of which share the kernel."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from derive.arithmetic.panels import Panels
from derive.arithmetic.quadrature import laplace_parts

Vectorised = Callable[[sp.Expr, Sequence[sp.Symbol]], Callable[..., Any]]
"""Makes a NumPy function of a formula and its arguments."""

_WORTH_A_FIT = 8
"""Frequencies for one kernel."""
_MOST_KEPT = 64


class GridIntegral:
    """A function of `arguments`, in doubles; NaN where the integral does not converge."""

    def __init__(self, integral: sp.Integral, vectorised: Vectorised) -> None:
        ((lag, *ends),) = integral.limits
        constant, rate, density = laplace_parts(integral.function, lag)
        decay, turning = rate.as_independent(sp.I, as_Add=True)
        density = constant * density * sp.exp(-decay * lag)
        kernel = tuple(sp.ordered(sp.Tuple(density, *ends).free_symbols - {lag}))
        self.arguments = (*kernel, *sp.ordered(turning.free_symbols - {*kernel}))
        self._width, self._oscillates = len(kernel), turning != 0 and not density.has(sp.I)
        self._by_quadrature = vectorised(integral, self.arguments)
        self._at_one = lru_cache(_MOST_KEPT)(self._by_quadrature)
        self._density = vectorised(density, (lag, *kernel))
        self._ends = [None if end == sp.oo else vectorised(end, kernel) for end in ends]
        self._root = vectorised(turning, self.arguments)
        self._fitted = lru_cache(_MOST_KEPT)(self._fit)

    def __call__(self, *arguments: Any) -> np.ndarray:
        # The leading 0 gives a kernel without arguments its one point.
        columns = np.broadcast_arrays(0.0, *arguments)
        rows = np.column_stack([column.ravel() for column in columns])[:, 1:]
        # At a point that is NaN the quadrature would go on to its finest level.
        finite, values = np.isfinite(rows).all(axis=1), np.full(len(rows), np.nan, complex)
        if len(rows := rows[finite]):
            values[finite] = self._at_one(*rows[0]) if (rows == rows[0]).all() else self._at(rows)
        return values.reshape(columns[0].shape)

    def _at(self, rows: np.ndarray) -> np.ndarray:
        rows, places = np.unique(rows, axis=0, return_inverse=True)
        values, left = np.empty(len(rows), complex), np.ones(len(rows), bool)
        changes = (np.diff(rows[:, : self._width], axis=0) != 0).any(axis=1)
        for alike in np.split(np.arange(len(rows)), np.flatnonzero(changes) + 1):
            wanted = self._oscillates and len(alike) >= _WORTH_A_FIT
            if wanted and (panels := self._fitted(*rows[alike[0], : self._width])):
                values[alike], left[alike] = panels.transform(self._root(*rows[alike].T))[0], False
        if left.any():
            values[left] = self._by_quadrature(*rows[left].T)
        return values[places.ravel()]

    def _fit(self, *kernel: float) -> Panels | None:
        """Unlike that of the quadrature, its cost does not grow with the frequency."""
        lower, upper = (np.inf if end is None else float(end(*kernel)) for end in self._ends)
        with suppress(ArithmeticError):
            if lower < upper:
                return Panels.fit(lambda u: self._density(u, *kernel) + 0 * u, lower, upper)
        return None

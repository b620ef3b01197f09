"""Characteristic roots at the working precision of mpmath."""

from collections.abc import Callable, Sequence
from typing import Any

import flint
import numpy as np
from mpmath import mp

from derive.arithmetic.interface import Matrix, Number
from derive.engine.local import Local
from derive.model.memory import Memory

Function = Callable[[Number], Number]

_ITERATIONS = 60


def eigenvalues(matrix: Matrix) -> list[Number]:
    """With multiplicity: the roots of the exact characteristic polynomial of the rounded matrix."""
    exact = flint.fmpq_mat([[_fraction(entry) for entry in row] for row in matrix])
    with flint.ctx.workprec(mp.prec):
        roots: list[Any] = exact.charpoly().complex_roots()
    return [mp.mpc(z.real.mid(), z.imag.mid()) for z, times in roots for _ in range(times)]


def characteristic(local: Local, terms: Sequence[Memory]) -> Function:
    """det Delta with only these memory terms, since the others may not converge at a root."""
    channels = [channel for channel in local.model.channels if channel[0] in terms]

    def determinant(s: Number) -> Number:
        with flint.ctx.workprec(mp.prec):
            delta = -flint.acb_mat([list(row) for row in local.jacobian])
            for i in range(delta.nrows()):
                delta[i, i] += flint.acb(s)
            for term, state in channels:
                j, k = local.model.states.index(state), local.kernel(term, s)
                for i, weight in enumerate(local.through(term, state)):
                    delta[i, j] -= flint.acb(weight * k)
            value = delta.det()
        real, imag = mp.mpf(value.real.mid()), mp.mpf(value.imag.mid())
        return mp.mpc(real, imag) if isinstance(s, mp.mpc) else real

    return determinant


def zeros_near(f: Function, centre: Number, count: int, reach: Number) -> list[Number]:
    """The `count` zeros of f that lie much closer to `centre` than `reach`; no others do.

    Zeros come back equal if they are closer than the count-th root of the rounding error.
    """
    if count == 1:
        return [_secant(f, centre, reach)]
    # The zero of the derivative of order count - 1 is simple, and sits amid the cluster.
    centre = _secant(lambda s: mp.diff(f, s, count - 1, h=reach * mp.eps), centre, reach)
    *lower, leading = mp.taylor(lambda v: f(centre + v * reach), 0, count, chop=False)
    size = max(abs(a / leading) ** (mp.one / (count - k)) for k, a in enumerate(lower))
    if size**count <= mp.eps**0.8:
        return [centre] * count
    polynomial = [complex(a / leading / size ** (count - k)) for k, a in enumerate(lower)]
    offsets = np.roots(np.real_if_close([1, *reversed(polynomial)]))
    zeros = []
    for group in _groups(offsets):
        start = centre + reach * size * mp.convert(np.real_if_close(np.mean(group)).item())
        zeros += zeros_near(f, start, len(group), reach * size if len(group) == 1 else reach)
    return zeros


def _secant(f: Function, start: Number, reach: Number) -> Number:
    before, x = start + reach * mp.ldexp(1, -24), start
    f_before = f(before)
    for _ in range(_ITERATIONS):
        value = f(x)
        step = value and value * (x - before) / (value - f_before)
        before, f_before, x = x, value, x - step
        if abs(x - start) > reach:
            break
        if abs(step) <= max(mp.eps**0.55 * reach, mp.eps**0.7 * abs(x)):
            return x
    raise ArithmeticError(f"the root near {mp.nstr(start, 6)} could not be refined")


def _groups(points: np.ndarray) -> list[np.ndarray]:
    """Points with mean 0, in at least two groups, the close ones together."""
    linked = np.abs(points[:, None] - points) < np.abs(points).max() / (2 * len(points))
    linked = np.linalg.matrix_power(linked, len(points))
    return [points[row] for row in np.unique(linked, axis=0)]


def _fraction(value: Number) -> flint.fmpq:
    mantissa, exponent = mp.mpf(value).man_exp
    return int(mp.sign(value)) * abs(int(mantissa)) * flint.fmpq(2) ** exponent

"""The helpers of precise.py. A matrix is a dictionary of its nonzero entries."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

from mpmath import mp

from derive.codegen.runtime.tolerances import _GROWTH, _RESIDUAL

_GUARD_BITS = 64  # carried beyond the caller's precision, against cancellation
_NODES = dict[tuple, tuple]()


def _evaluate(steps: Callable, shape: tuple, arguments: Iterable) -> Any:
    """Run the steps at the caller's precision. The result is NaN where they are undefined."""
    with mp.extraprec(_GUARD_BITS):
        numbers = [_number(argument) for argument in arguments]
        try:
            values = steps(*numbers)
        except (ZeroDivisionError, ValueError):
            values = [mp.nan] * math.prod(shape)
    values = [+mp.convert(value) for value in values]
    if len(shape) == 2:
        return [values[i : i + shape[1]] for i in range(0, len(values), shape[1])]
    return values if shape else values[0]


def _number(argument: Any) -> Any:
    """Text and fractions are read exactly; a float stands for its own binary value."""
    return mp.mpf(mp.convert(argument() if callable(argument) else argument))


def _or_nan(step: Callable) -> Any:
    """A step of a model with branches, which may be undefined on a branch that is not taken."""
    try:
        return step()
    except (ZeroDivisionError, ValueError):
        return mp.nan


def _real(value: Any) -> Any:
    """A real function outside its domain is NaN, as in the other back ends."""
    return mp.nan if isinstance(value, mp.mpc) else value


def _scaled_power(scale: Any, base: Any, exponent: Any) -> Any:
    """scale * base**exponent, which is 0 with the scale even where the power is infinite."""
    return scale and scale * _real(base**exponent)


def _moment(m: int, z: Any) -> Any:
    """The integral of v^m exp(-z v) over 0 < v < 1, accurate at and near z = 0."""
    return mp.hyp1f1(m + 1, m + 2, -z) / (m + 1) if mp.isfinite(z) else mp.nan


def _integral(integrand: Callable, lower: Any, upper: Any, *kinks: Any) -> Any:
    """Double-exponential quadrature between the kinks; NaN if it has not converged.

    mpmath's own has an absolute tolerance, and can take a narrow peak for nothing at all.
    """
    points = [lower, *sorted(kink for kink in kinks if lower < kink < upper), upper]
    tolerance = mp.ldexp(1, _GUARD_BITS * 3 // 4 - mp.prec)

    def term(t: Any) -> Any:
        """The integrand times du/dt, with u - start = odds or (end - start) odds/(1 + odds)."""
        (odds, weight), total = _node(t), 0
        for start, end in itertools.pairwise(points):
            shrink, slope = (1, 1) if mp.isinf(end) else ((end - start) / (1 + odds), 1 + odds)
            total += shrink and integrand(start + odds * shrink) * shrink / slope
        return total * weight

    # More bits come close enough to a singularity at an end other than 0.
    with mp.workprec(mp.prec * (1 + any(0 < abs(point) < mp.inf for point in points))):
        return _trapezoid(term, tolerance)


def _node(t: Any) -> tuple:
    """Kept in a dictionary, since Dask could not send a function of functools.cache."""
    if (key := (t, mp.prec)) not in _NODES:
        if len(_NODES) > 20_000:
            _NODES.clear()
        odds = mp.exp(mp.sinh(t))
        _NODES[key] = odds, odds * mp.cosh(t)
    return _NODES[key]


def _trapezoid(term: Callable, tolerance: Any) -> Any:
    """The integral over the whole line of a function that dies out quickly on both sides."""
    step, reach = mp.mpf(1) / 64, 64 * mp.asinh(-40 * mp.mag(tolerance))
    terms, mass, negligible = {}, mp.zero, tolerance / 2**16
    for outwards in (itertools.count(0), itertools.count(-1, -1)):
        for k in outwards:
            terms[k] = term(k * step)
            mass += abs(terms[k])
            if abs(k) > 256 and abs(terms[k]) <= negligible * mass:
                break
            if abs(k) > reach:
                return mp.nan
    needed = [k for k, value in terms.items() if abs(value) >= negligible * mass]
    first, last, total = min(needed) - 1, max(needed) + 1, mp.fsum(terms.values())
    while last - first < -250 * mp.mag(tolerance):
        first, last, step = 2 * first, 2 * last, step / 2
        between = [term(k * step) for k in range(first + 1, last, 2)]
        mass, added = mass + mp.fsum(between, absolute=True), mp.fsum(between)
        if abs(added - total) <= tolerance * mass:
            return (total + added) * step
        total += added
    return mp.nan


def _solve(n: int, entries: dict) -> list:
    """Solve n equations whose right-hand sides stand in column n."""
    return _annihilated(entries, range(n), range(n), n)[0][:n]


def _null_vectors(
    n: int, entries: dict, row: int = 0, column: int = 0, regular: bool = False
) -> list:
    """The right, then the left null vector: without `row` and `column` if that is accurate.

    `regular` says that the rest of the matrix is known to be far from singular.
    """
    try:
        right, left, stable, revealing = _without(n, entries, row, column)
        sound = stable and (revealing or regular)
    except ZeroDivisionError:
        sound = False
    if not sound:
        row, column = _eliminate(entries, range(n), range(n))[1][-1]
        right, left, *_ = _without(n, entries, row, column)
    if not any(isinstance(x, mp.mpc) for x in right):
        rounding = mp.ldexp(max(map(abs, right)), (_GUARD_BITS - mp.prec) * 2 // 3)
        sign = next((mp.sign(x) for x in right if abs(x) > rounding), mp.nan)
        right = [sign * x for x in right]
    return right + left


def _without(n: int, entries: dict, row: int, column: int) -> tuple[list, list, bool, bool]:
    """Null vectors from all but one row and one column.

    Then whether rounding errors stay small, and whether the singularity is in what was left out.
    """
    rows, columns = ([k for k in range(n) if k != dropped] for dropped in (row, column))
    right, pivot = _annihilated(entries, rows, columns, column, 1)
    left, _ = _annihilated({(j, i): x for (i, j), x in entries.items()}, columns, rows, row, 1)
    terms = {(i, j): left[i] * x * right[j] for (i, j), x in entries.items()}
    in_row = [x for (i, _), x in terms.items() if i == row]
    in_column = [x for (_, j), x in terms.items() if j == column]
    others = sum(abs(x) for (i, j), x in terms.items() if i != row and j != column)
    stable = others <= _GROWTH * min(sum(map(abs, in_row)), sum(map(abs, in_column)))
    return right, left, stable, abs(sum(in_row)) <= _RESIDUAL * pivot


def _annihilated(
    entries: dict, rows: Any, columns: Any, known: int, value: int = -1
) -> tuple[list, Any]:
    """The vector with x[known] = value that the rows send to 0, and the smallest pivot."""
    reduced, pivots = _eliminate(entries, rows, columns)
    x = {known: mp.mpf(value)}
    for i, j in reversed(pivots):
        x[j] = -mp.fsum(a * x[k] for k, a in reduced[i].items() if k != j) / reduced[i].get(j, 0)
    return [x[j] for j in sorted(x)], min(abs(reduced[i][j]) for i, j in pivots)


def _eliminate(entries: dict, rows: Any, columns: Any) -> tuple[dict, list]:
    """Complete pivoting within these rows and columns: the reduced rows and the pivots."""
    reduced = {i: {j: mp.convert(x) for (k, j), x in entries.items() if k == i} for i in rows}
    rows, columns, pivots = list(rows), set(columns), []
    while rows:
        sizes = {(i, j): abs(x) for i in rows for j, x in reduced[i].items() if j in columns}
        i, j = max(sizes, key=sizes.__getitem__, default=(rows[0], min(columns)))
        pivots.append((i, j))
        rows.remove(i)
        columns.remove(j)
        for k in rows:
            if entry := reduced[k].pop(j, 0):
                factor = entry / reduced[i][j]
                for l in reduced[i].keys() - {j}:
                    reduced[k][l] = reduced[k].get(l, 0) - factor * reduced[i][l]
    return reduced, pivots

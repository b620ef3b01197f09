"""Every real root of one equation in one unknown, with a note wherever that is not proved.

Polynomials are solved exactly. Otherwise the range is cut into cells until, on each, the function
or one of its first derivatives has a proven sign; Rolle's theorem then accounts for every root.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any, TypeAlias

import sympy as sp
from flint import arb, ctx, fmpq, fmpq_poly

from derive.algebra.substitution import put
from derive.algebra.tidy import by_parts
from derive.solving.enclosure import UNKNOWN, Expansion, Outside, enclose, sign

Root: TypeAlias = sp.Expr | arb
"""Exact where that comes cheaply."""
Balls = Mapping[sp.Symbol, arb]

_DEGREE = 200
_CELLS = 400
_MULTIPLICITY = 3
_SMALLEST = arb(2) ** -(2**17)
_SHARE = sp.Rational(4871, 10007)
"""Where a cell is cut: off the middle, so that no round number is hit."""

_Y = sp.Dummy("y", positive=True)


class Doubts(set[str]):
    """Why a list of roots is not proved complete."""

    TIE = "two numbers could not be told apart, and were taken to be equal"
    """The one doubt that more digits may settle."""


def real_roots(
    f: sp.Expr, x: sp.Symbol, bounds: tuple[sp.Expr, sp.Expr], balls: Balls, doubts: Doubts
) -> list[Root]:
    """The distinct roots within `bounds`, and perhaps others. `balls` holds the other symbols."""
    if (roots := _algebraic_roots(f, x)) is not None:
        return roots
    low, high = bounds
    marks = sorted({low, high, *(mark for mark in _edges(f, x) if low < mark < high)})
    roots = [mark for mark in marks if mark.is_finite and sp.expand_mul(put(f, {x: mark})) == 0]
    for left, right in pairwise(marks):
        for end, place, width in _charts(left, right):
            chart = _Chart(put(f, {x: place}), balls, doubts, end in roots)
            roots += [enclose(place, {_Y: y}) for y in chart.roots(enclose(width, {}))]
    return roots


def _algebraic_roots(f: sp.Expr, x: sp.Symbol) -> list[Root] | None:
    """For a polynomial with rational coefficients in x or in a root of x."""
    exponents = [p.exp for p in f.atoms(sp.Pow) if p.base == x and p.exp.is_Rational]
    q = sp.ilcm(1, 1, *(exponent.q for exponent in exponents))
    if q > 1 and q * max(*exponents, 1) > _DEGREE:
        return None
    # Only a root of x makes it positive: otherwise sqrt(x^2) would pass for x.
    polynomial = _over_rationals(f.xreplace({x: _Y**q}), _Y) if q > 1 else _over_rationals(f, x)
    if polynomial is None:
        return None
    coefficients = [fmpq(c.p, c.q) for c in reversed(polynomial.all_coeffs())]
    roots: list[Root] = []
    for factor, _ in fmpq_poly(coefficients).factor()[1]:
        if factor.degree() == 1:
            roots.append(sp.Rational(str(-factor[0] / factor[1])))
        else:
            isolated: Any = factor.complex_roots()  # flint's stub omits the multiplicities
            roots += [z.real for z, _ in isolated if z.imag.is_zero()]
    return [root**q for root in roots if q == 1 or root >= 0]


def _over_rationals(f: sp.Expr, x: sp.Symbol) -> sp.Poly | None:
    """Left to choose a domain, SymPy takes exp(0.123456789) for a power of degree 123456789."""
    if f.has(sp.Integral):  # It would be evaluated, to see whether it is rational.
        return None
    with suppress(sp.PolynomialError, sp.CoercionFailed):
        return sp.Poly(f, x, domain=sp.QQ)
    return None


def _edges(f: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    """0, and the rational zeros of the polynomials under fractional powers."""
    yield sp.S.Zero
    for power in f.atoms(sp.Pow):
        if power.exp.is_Integer or power.base.free_symbols != {x}:
            continue
        base = _over_rationals(power.base, x)
        for factor in (
            [power.base] if base is None else [p.as_expr() for p, _ in base.factor_list()[1]]
        ):
            if (line := by_parts(factor, [x])).keys() == {sp.S.One, x}:
                yield -line[sp.S.One] / line[x]


def _charts(left: sp.Expr, right: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """(end, x as a function of y, width): y = 0 at an end, and the two charts meet at y = width."""
    if left.is_finite and right.is_finite:
        # Powers of x are cheap to bound from 0, so that chart takes nearly all.
        middle = right - _SHARE * (right - left) / (128 if left == 0 else 1)
    else:
        middle = 2 * left + _SHARE if left.is_finite else 2 * right - _SHARE
    for end, direction in (left, 1), (right, -1):
        if end.is_finite:
            yield end, end + direction * _Y, abs(middle - end)
        else:
            yield end, -direction / _Y, 1 / abs(middle)


class _Chart:
    """The roots of a function of y > 0. `vanishes` says that it is exactly 0 at y = 0."""

    def __init__(self, f: sp.Expr, balls: Balls, doubts: Doubts, vanishes: bool) -> None:
        self._derivatives, self._balls, self._doubts = [f], balls, doubts
        self._vanishes = vanishes

    def roots(self, width: arb) -> list[arb]:
        cells = deque([(arb(0), width.upper())])
        found: list[arb] = []
        for _ in range(_CELLS):
            if not cells:
                return found
            a, b = cells.popleft()
            with suppress(Outside):
                if (order := self._definite_order(a, b)) is not None:
                    found += self._by_rolle(order, a, b) if a > 0 else []
                elif b < _SMALLEST or b - a < b * arb(2) ** -48:
                    found += self._by_sign_change(a, b)
                else:
                    cut = _cut(a, b)
                    cells += [(a, cut), (cut, b)]
        return found + [root for cell in cells for root in self._by_sign_change(*cell)]

    def _derivative(self, order: int) -> sp.Expr:
        while len(self._derivatives) <= order:
            self._derivatives.append(self._derivatives[-1].diff(_Y))
        return self._derivatives[order]

    def _value(self, order: int, y: arb) -> arb:
        with suppress(Outside):
            return enclose(self._derivative(order), {**self._balls, _Y: y})
        return UNKNOWN

    def _definite_order(self, a: arb, b: arb) -> int | None:
        """The lowest derivative with one sign on the cell, if that settles the cell."""
        # A plain ball costs a hundredth of an expansion, and settles most cells.
        value = enclose(self._derivative(0), {**self._balls, _Y: a.union(b)}) if a > 0 else UNKNOWN
        if value.is_finite() and (sign(value) or sign(self._value(1, a.union(b)))):
            return 0 if sign(value) else 1
        for order in (0, 1) if a > 0 or self._vanishes else (0,):
            if self._sign(order, Expansion({fmpq(1): arb(1)}, b), a):
                return order
        if b > 4 * a:
            return None
        y = Expansion({fmpq(0): a, fmpq(1): arb(1)}, (b - a).upper())
        highest = _MULTIPLICITY if b - a < b / 64 else 1
        return next((k for k in range(highest + 1) if self._sign(k, y, arb(0))), None)

    def _sign(self, order: int, y: Expansion, start: arb) -> int:
        bound = enclose(self._derivative(order), {**self._balls, _Y: y})
        return bound.sign(start) if isinstance(bound, Expansion) else sign(bound)

    def _by_rolle(self, definite: int, a: arb, b: arb) -> list[arb]:
        """Each derivative is monotone between the roots of the next."""
        roots: list[arb] = []
        for order in reversed(range(definite)):
            knots = [(y, sign(self._value(order, y))) for y in (a, *roots, b)]
            roots = []
            for (left, before), (right, after) in pairwise(knots):
                if not before or not after:
                    self._doubts.add(Doubts.TIE)
                if before * after < 0:
                    roots.append(self._refined(order, left.upper(), right.lower(), before))
                elif not after and self._value(order, right).is_finite():
                    roots.append(right)
        return roots

    def _by_sign_change(self, a: arb, b: arb) -> list[arb]:
        self._doubts.add("a part of the range could not be cleared of roots")
        before, after = (sign(self._value(0, y)) for y in (a, b))
        return [self._refined(0, a, b, before)] if before * after < 0 else []

    def _refined(self, order: int, a: arb, b: arb, before: int) -> arb:
        """Interval Newton steps where they work, and bisection until they do."""
        for _ in range(2 * ctx.prec):
            cut = _cut(a, b)
            value = self._value(order, cut)
            newton = cut - value / self._value(order + 1, a.union(b))
            if newton.is_finite() and newton.rad() < (b - a) / 4:
                a, b = a.max(newton.lower()), b.min(newton.upper())
            elif sign(value) and a < cut < b:
                a, b = (cut, b) if sign(value) == before else (a, cut)
            else:
                break
        return a.union(b)


def _cut(a: arb, b: arb) -> arb:
    share = arb(float(_SHARE))
    if a == 0:
        return (share * b.min(b * b).min(b.sqrt())).mid()
    return (a * (b / a) ** share if b > 4 * a else a + share * (b - a)).mid()

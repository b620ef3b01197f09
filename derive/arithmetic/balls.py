"""The engine's arithmetic on balls that are sure to hold the true value.

Every number is a Dual of flint's complex balls, so one pass also encloses a derivative. The
wrapper matters for another reason: to flint, `x != 0` means "certainly not zero", whereas the
engine may skip a term only if it is certainly zero.
"""

from functools import cache
from typing import Any

import sympy as sp
from flint import acb, arb
from mpmath import mp

from derive.arithmetic.dual import Dual
from derive.arithmetic.interface import Arithmetic, Matrix, Number, Values
from derive.arithmetic.removable import Removable

_X = sp.Dummy("x")
_PARTS = {"re": lambda z: acb(z.real), "im": lambda z: acb(z.imag), "conjugate": acb.conjugate}


class Balls(Arithmetic):
    """Works at flint's current precision. What cannot be decided raises ArithmeticError."""

    def constant(self, atom: sp.Expr) -> Number:
        if atom.is_Rational:
            return Dual(acb(atom.p) / atom.q)
        known = {sp.pi: acb.pi(), sp.E: acb(1).exp(), sp.I: acb(0, 1)}
        if atom not in known:
            raise ArithmeticError(f"{atom} has no enclosure")
        return Dual(known[atom])

    def function(self, name: str, *arguments: Number) -> Number:
        x = _lifted(arguments[0])
        if name in _PARTS:
            return Dual(_PARTS[name](x.value), _PARTS[name](acb(x.slope)))
        # A real ball gives NaN outside the domain, where a complex one would cross a cut.
        z = x.value.real if x.value.imag == 0 else x.value
        if name == "polygamma":
            return self._polygamma(x.value, _lifted(arguments[1]))
        if not hasattr(z, name):
            raise ArithmeticError(f"there is no ball arithmetic for {name}")
        return _chained(
            acb(getattr(z, name)()), x, lambda at: self.evaluate(_slope(name), {_X: at})
        )

    def power(self, base: Number, exponent: Number) -> Number:
        x, n = _lifted(base), _lifted(exponent)
        if n.slope == 0 and n.value.is_exact() and n.value.real.is_integer():
            k = int(n.value.real.unique_fmpz())
            return _chained(x.value**k, x, lambda at: k * self.power(at, k - 1) if k else 0)
        if x == 0 and n.value.real > 0:
            return x
        if not x.value.real > 0:
            raise ArithmeticError("the base of a power may not be positive")
        return self.function("exp", n * self.function("log", x))

    def moment(self, m: int, z: Number) -> Number:
        z = _lifted(z)
        value = (-z.value).hypgeom_1f1(m + 1, m + 2) / (m + 1)
        value = acb(value.real) if z.value.imag == 0 else value
        return _chained(value, z, lambda at: -self.moment(m + 1, at))

    def removable(self, function: type[Removable], z: Number) -> Number:
        z = _lifted(z)
        value = _lifted(super().removable(function, Dual(z.value))).value
        return _chained(value, z, lambda at: self.removable(type(function(_X).diff(_X)), at))

    def integral(self, integral: sp.Integral, values: Values) -> Number:
        raise ArithmeticError("a kernel without a closed-form transform has no enclosure")

    def size(self, value: Number) -> Any:
        return abs(_lifted(value).value.mid()).mid()

    def compare(self, left: Number, right: Number) -> int:
        gap = _lifted(left - right).value.real
        if gap == 0:
            return 0
        if not (gap > 0 or gap < 0):
            raise ArithmeticError("a sign or a branch cannot be decided")
        return 1 if gap > 0 else -1

    def _polygamma(self, order: acb, x: Dual) -> Dual:
        value = acb(x.value.polygamma(order).real)
        return _chained(value, x, lambda at: self._polygamma(order + 1, at))


class SamePivot(Balls):
    """Null vectors drop one fixed row and column, so all evaluations are of one function."""

    _place: tuple[int, int] | None = None

    def last_pivot(self, matrix: Matrix) -> tuple[int, int]:
        self._place = self._place or super().last_pivot(matrix)
        return self._place


@cache
def _slope(name: str) -> sp.Expr:
    return getattr(sp, name)(_X).diff(_X)


def real_ball(number: Number) -> arb:
    return _lifted(number).value.real


def exact_ball(number: Number) -> arb:
    """An mpmath number as a ball of radius 0."""
    sign, mantissa, exponent, _ = mp.convert(number)._mpf_
    return arb((int(-mantissa if sign else mantissa), int(exponent)))


def middle_of(ball: arb) -> Number:
    """In mpmath, at its working precision."""
    return mp.mpf(tuple(map(int, ball.mid().man_exp())))


def _lifted(number: Number) -> Dual:
    number = Dual.of(number)
    return Dual(acb(number.value), number.slope)


def _chained(value: acb, argument: Dual, derivative: Any) -> Dual:
    if argument.slope == 0:
        return Dual(value)
    return Dual(value, _lifted(derivative(Dual(argument.value))).value * argument.slope)

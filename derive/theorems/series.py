"""The arithmetic of truncated series in a small positive quantity, with rational exponents.

Coefficients are exact. A power of the small quantity that is no number, such as small^p, counts
as a coefficient, so a result means something only if that is a common factor of its terms.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction as Ratio
from itertools import count
from math import inf

import sympy as sp

from derive.algebra.symbolic.field import Field, General
from derive.algebra.symbolic.fraction import Fraction
from derive.arithmetic.interface import Number
from derive.errors import NotFound
from derive.model.memory import Moment

_X = sp.Dummy("x")


class TooFewTerms(Exception):
    """All the known terms have cancelled."""


class Series:
    """The `terms` by exponent, and an error of the order of small^`order`."""

    def __init__(
        self, on: "Expanding", terms: Mapping[Ratio, Fraction], order: Ratio | float = inf
    ) -> None:
        kept = {e: c for e, c in sorted(terms.items()) if e < order and c != 0}
        if kept and max(kept) >= min(kept) + on.depth:
            order = min(kept) + on.depth
        self.on, self.order, self.terms = on, order, {e: c for e, c in kept.items() if e < order}

    @property
    def valuation(self) -> Ratio | float:
        return next(iter(self.terms), self.order)

    @property
    def leading(self) -> tuple[Ratio, Fraction]:
        if not self.terms:
            raise ZeroDivisionError("a divisor is 0") if self.order == inf else TooFewTerms
        return next(iter(self.terms.items()))

    def changed(self, function: Callable[[Fraction], Number]) -> "Series":
        return Series(self.on, {e: function(c) for e, c in self.terms.items()}, self.order)

    def __eq__(self, other: object) -> bool:
        """Only the comparison with 0 is asked for."""
        return other == 0 and self.valuation == inf if isinstance(other, int) else self is other

    def __neg__(self) -> "Series":
        return self * -1

    def __add__(self, other: "Series | int") -> "Series":
        other, terms = self.on.of(other), dict(self.terms)
        for exponent, c in other.terms.items():
            terms[exponent] = terms[exponent] + c if exponent in terms else c
        return Series(self.on, terms, min(self.order, other.order))

    def __sub__(self, other: "Series | int") -> "Series":
        return self + -other

    def __mul__(self, other: "Series | int") -> "Series":
        other, terms = self.on.of(other), dict[Ratio, Fraction]()
        order = min(self.order + other.valuation, other.order + self.valuation)
        last = self.valuation + other.valuation + self.on.depth
        for e, c in self.terms.items():
            for f, d in other.terms.items():
                if e + f < min(order, last):
                    terms[e + f] = terms[e + f] + c * d if e + f in terms else c * d
                else:
                    order = min(order, e + f)
        return Series(self.on, terms, order)

    def __truediv__(self, other: "Series | int") -> "Series":
        return self * self.on.power(other, -1)

    __radd__ = __add__
    __rmul__ = __mul__


class Expanding(General):
    """Keeps the terms up to `depth` orders after the first."""

    def __init__(self, field: Field, small: sp.Symbol, depth: int) -> None:
        self.field, self.small, self.depth = field, small, depth

    def of(self, value: Series | Fraction | int, exponent: Ratio = Ratio(0)) -> Series:
        return (
            value if isinstance(value, Series) else Series(self, {exponent: self.field.of(value)})
        )

    def constant(self, atom: sp.Expr) -> Series:
        return self.of(self.field.constant(atom))

    def function(self, name: str, *arguments: Number) -> Series:
        (x,), field = map(self.of, arguments), self.field
        if name in ("re", "im", "conjugate"):
            return x.changed(lambda c: field.function(name, c))
        if name == "log":
            exponent, c = x.leading
            logarithm = field.function("log", field.symbol(self.small)) * exponent.numerator
            start = self.of(field.function("log", c) + logarithm / exponent.denominator)
            return start + self._taylor(sp.log(_X), x / self.of(c, exponent))
        if x.valuation < 0 or x.order <= 0:
            raise TooFewTerms if not x.terms else NotFound(f"{name} has no series at infinity")
        return self._taylor(getattr(sp, name)(_X), x)

    def power(self, base: Number, exponent: Number) -> Series:
        base, field = self.of(base), self.field
        if isinstance(exponent, int) and exponent >= 0:
            return base * self.power(base, exponent - 1) if exponent else self.of(1)
        exponent = self.of(exponent)
        if exponent.order != inf or set(exponent.terms) - {0}:
            return self.function("exp", exponent * self.function("log", base))
        p, (lowest, c) = exponent.terms.get(Ratio(0), field.of(0)), base.leading
        scaled = p * lowest.numerator / lowest.denominator
        number, rest = sp.expand(field.formula(scaled)).as_coeff_Add()
        sign = -1 if rest.could_extract_minus_sign() else 1
        dress = (
            field.power(field.symbol(self.small), sign * (scaled - field.constant(number))) ** sign
        )
        front = self.of(field.power(c, p) * dress, Ratio(number.p, number.q))
        tail, factor = base * self.of(1 / c, -lowest) - 1, field.of(1)

        def binomial(k: int) -> Fraction:
            nonlocal factor
            factor = factor * (p - (k - 1)) / k if k else factor
            return factor

        return front * self._summed(binomial, tail)

    def moment(self, m: int, z: Number) -> Series:
        return self.evaluate(Moment(m, _X).doit(), {_X: z})

    def _taylor(self, function: sp.Expr, x: Series) -> Series:
        centre = x.terms.get(Ratio(0), self.field.of(0))

        def coefficient(k: int) -> Fraction:
            derivative = function.diff(_X, k) / sp.factorial(k)
            return self.field.of(self.field.evaluate(derivative, {_X: centre}))

        return self._summed(coefficient, x - self.of(centre))

    def _summed(self, coefficient: Callable[[int], Fraction], x: Series) -> Series:
        """The power series in x, which tends to 0. Coefficients are asked for in turn."""
        result, power = self.of(0), self.of(1)
        for k in count():
            result, power = result + power * self.of(coefficient(k)), power * x
            if (
                power == 0
                or power.valuation >= min(result.order, result.valuation + self.depth)
                or k > 8 * self.depth
            ):
                break
        return result + Series(self, {}, power.valuation)

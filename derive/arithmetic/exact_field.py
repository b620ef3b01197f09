"""Exact numbers: fractions of polynomials in generators such as pi, sqrt(5), i or a parameter.

An algebraic generator has a monic relation over those before it, and numbers are kept reduced by
the relations. So a number that reduces to 0 is 0. The converse can fail if the generators are
related in a way that was not noticed; then a verification fails, but none succeeds wrongly.
Each generator also has a numeric value, which decides signs, pivots and the choice of roots.
"""

from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from mpmath import mp

from derive.arithmetic.interface import Number

Polynomial = Any

_SLOTS = 40
_MOST_TERMS = 4000
_MOST_BITS = 4_000_000
"""flint's own loops cannot be interrupted, so their input is kept small."""


class NoClosedForm(Exception):
    """The message says why."""


@dataclass(frozen=True)
class Generator:
    expression: sp.Expr
    value: Number
    relation: Polynomial | None


class Field:
    def __init__(self) -> None:
        self.ring = fmpq_mpoly_ctx.get(("x", _SLOTS), "lex")
        self.generators: dict[int, Generator] = {}
        """By slot. Later generators take lower slots, so each leads its own relation."""
        self._slots: dict[sp.Expr, int] = {}

    def rational(self, numerator: int, denominator: int = 1) -> "Element":
        return self.element(self.ring.constant(fmpq(numerator, denominator)))

    def element(self, numerator: Polynomial, denominator: Polynomial | None = None) -> "Element":
        """`denominator` must be free of algebraic generators."""
        numerator = self.reduced(numerator)
        if denominator is None or denominator.is_one():
            return Element(self, numerator, self.ring.constant(1))
        common = numerator.gcd(checked(denominator))
        common *= denominator.leading_coefficient() / common.leading_coefficient()
        return Element(self, numerator / common, denominator / common)

    def adjoin(
        self,
        expression: sp.Expr,
        value: Number,
        lower_terms: dict[int, Polynomial] | None = None,
        degree: int = 0,
    ) -> "Element":
        """The generator y for `expression`. If algebraic, y^degree + the lower terms = 0."""
        if expression not in self._slots:
            if len(self._slots) == _SLOTS:
                raise NoClosedForm("it would hold too many different constants")
            slot = self._slots[expression] = _SLOTS - 1 - len(self._slots)
            y, terms = self.ring.gen(slot), (lower_terms or {}).items()
            relation = sum((c * y**k for k, c in terms), y**degree) if degree else None
            self.generators[slot] = Generator(expression, value, relation)
        return self.element(self.ring.gen(self._slots[expression]))

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        for generator in reversed(self.generators.values()):
            if generator.relation is not None:
                polynomial = polynomial % generator.relation
        return checked(polynomial)

    def terms_at_point(self, polynomial: Polynomial) -> list[Number]:
        return [
            mp.fprod(self.generators[slot].value ** int(n) for slot, n in enumerate(powers) if n)
            * int(c.p)
            / int(c.q)
            for powers, c in polynomial.terms()
        ]

    def vanishes(self, polynomial: Polynomial) -> bool:
        """Whether it is numerically zero at the point, which guides but proves nothing."""
        terms = self.terms_at_point(polynomial)
        return bool(abs(mp.fsum(terms)) <= mp.eps**0.7 * mp.fsum(terms, absolute=True))

    def expression(self, polynomial: Polynomial) -> sp.Expr:
        return sp.Add(
            *(
                sp.Rational(int(c.p), int(c.q))
                * sp.Mul(*(self.generators[s].expression ** int(n) for s, n in enumerate(m) if n))
                for m, c in polynomial.terms()
            )
        )

    def rationalised(self, polynomial: Polynomial) -> tuple[Polynomial, Polynomial]:
        """A cofactor, and its product with `polynomial`, which has no algebraic generator."""
        cofactor = self.ring.constant(1)
        for slot, generator in reversed(self.generators.items()):
            if generator.relation is None or polynomial.degrees()[slot] <= 0:
                continue
            # Faddeev and LeVerrier's recurrence, on multiplication by the polynomial.
            traces, adjugate = self._traces(generator.relation, slot), self.ring.constant(1)
            for k in range(1, len(traces)):
                product = self.reduced(polynomial * adjugate)
                trace = sum(c * traces[n] for n, c in by_powers(product, slot).items())
                adjugate = self.reduced(product - trace / k)
            cofactor = self.reduced(cofactor * adjugate)
            polynomial = self.reduced(polynomial * adjugate)
        return cofactor, polynomial

    def _traces(self, relation: Polynomial, slot: int) -> list[Polynomial]:
        """The power sums of the relation's roots, by Newton's identities."""
        c, zero = by_powers(relation, slot), self.ring.constant(0)
        degree = max(c)
        sums = [zero + degree]
        for k in range(1, degree):
            earlier = (c.get(degree - j, zero) * sums[k - j] for j in range(1, k))
            sums.append(-sum(earlier, k * c.get(degree - k, zero)))
        return sums


@dataclass(frozen=True, eq=False)
class Element:
    field: Field
    numerator: Polynomial
    denominator: Polynomial

    def value(self) -> Number:
        top, bottom = map(self.field.terms_at_point, (self.numerator, self.denominator))
        return mp.fsum(top) / mp.fsum(bottom)

    def expression(self) -> sp.Expr:
        """As one product, since SymPy would multiply a number into a lone bracket."""
        (top, above), (bottom, below) = self.numerator.factor(), self.denominator.factor()
        factors = [*above, *((factor, -n) for factor, n in below)]
        powers = (self.field.expression(factor) ** int(n) for factor, n in factors)
        return sp.Mul(sp.Rational(int((top / bottom).p), int((top / bottom).q)), *powers)

    def __eq__(self, other: object) -> bool:
        other = self._lifted(other)
        return bool(self.numerator == other.numerator and self.denominator == other.denominator)

    def __neg__(self) -> "Element":
        return Element(self.field, -self.numerator, self.denominator)

    def __add__(self, other: Any) -> "Element":
        other = self._lifted(other)
        common = self.denominator.gcd(other.denominator)
        mine, theirs = self.denominator / common, other.denominator / common
        top = self.numerator * theirs + other.numerator * mine
        return self.field.element(top, self.denominator * theirs)

    def __sub__(self, other: Any) -> "Element":
        return self + -other

    def __rsub__(self, other: Any) -> "Element":
        return -self + other

    def __mul__(self, other: Any) -> "Element":
        other = self._lifted(other)
        top, bottom = self.numerator * other.numerator, self.denominator * other.denominator
        return self.field.element(top, bottom)

    def __truediv__(self, other: Any) -> "Element":
        return self * self._lifted(other) ** -1

    def __rtruediv__(self, other: Any) -> "Element":
        return self**-1 * other

    def __pow__(self, n: int) -> "Element":
        if n < 0:
            cofactor, norm = self.field.rationalised(self.numerator)
            if norm.is_zero() or self.field.vanishes(self.numerator):
                raise ZeroDivisionError("a division by zero")
            return self.field.element(self.denominator * cofactor, norm) ** -n
        if n < 2:
            return self if n else self.field.rational(1)
        half = self ** (n // 2)
        return half * half * self ** (n % 2)

    __radd__ = __add__
    __rmul__ = __mul__

    def _lifted(self, other: Any) -> "Element":
        return other if isinstance(other, Element) else self.field.rational(other)


def by_powers(polynomial: Polynomial, slot: int) -> dict[int, Polynomial]:
    """The nonzero coefficients of the powers of one generator."""
    groups: dict[int, dict[tuple[int, ...], fmpq]] = {}
    for powers, c in polynomial.terms():
        groups.setdefault(int(powers[slot]), {})[(*powers[:slot], 0, *powers[slot + 1 :])] = c
    return {n: polynomial.context().from_dict(terms) for n, terms in groups.items()}


def checked(polynomial: fmpq_mpoly) -> Polynomial:
    terms = len(polynomial)
    bits = terms * polynomial.leading_coefficient().height_bits() if terms else 0
    if terms > _MOST_TERMS or bits > _MOST_BITS or polynomial.total_degree() > 400:
        raise NoClosedForm("the formulas grow too large")
    return polynomial

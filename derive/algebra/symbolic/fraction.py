"""Rational functions over FLINT, in generators of which some are square roots."""

from typing import Any

from flint import fmpz_mpoly as Polynomial
from flint import fmpz_mpoly_ctx

_MOST_TERMS = 12_000
_MOST_PRODUCTS = 3_000_000


class TooLarge(Exception):
    """A call into FLINT cannot be interrupted, so sizes are limited beforehand."""


class Ring:
    """Generator 0 is the imaginary unit. The square of a root is in the generators before it."""

    def __init__(self, capacity: int) -> None:
        self.context = fmpz_mpoly_ctx.get(("x", capacity), "lex")
        self.generators = self.context.gens()
        self.one = self.context.constant(1)
        self.squares: dict[int, Fraction] = {0: self.number(-1)}

    def number(self, top: int | Polynomial, bottom: int = 1) -> "Fraction":
        return Fraction(self, self.one * top, self.one * bottom)

    def cancelled(self, top: Polynomial, bottom: Polynomial) -> "Fraction":
        """In lowest terms, with no root to a higher power than the first. `bottom` has none."""
        for k, square in reversed(self.squares.items()):
            while (degree := top.degrees()[k]) > 1:
                high, low = divmod(top, self.generators[k] ** (degree - degree % 2))
                above, below = square.top ** (degree // 2), square.bottom ** (degree // 2)
                top, bottom = times(high, above) + times(low, below), times(bottom, below)
        common = top.gcd(bottom) * (1 if bottom.leading_coefficient() > 0 else -1)
        return Fraction(self, top / common, bottom / common)


class Fraction:
    """Always in lowest terms, with a denominator that is free of roots."""

    __slots__ = ("bottom", "ring", "top")

    def __init__(self, ring: Ring, top: Polynomial, bottom: Polynomial) -> None:
        self.ring, self.top, self.bottom = ring, top, bottom

    @property
    def terms(self) -> int:
        return len(self.top) + len(self.bottom)

    @property
    def has_root(self) -> bool:
        degrees = self.top.degrees()
        return any(degrees[k] > 0 for k in self.ring.squares)

    def mirrored(self, root: int) -> "Fraction":
        """With the other sign of that root, which must be in no later one."""
        return Fraction(self.ring, 2 * self.top.subs({root: 0}) - self.top, self.bottom)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, int):
            return bool(self.bottom.is_one() and self.top == other)
        return isinstance(other, Fraction) and (self.top, self.bottom) == (other.top, other.bottom)

    def __neg__(self) -> "Fraction":
        return Fraction(self.ring, -self.top, self.bottom)

    def __add__(self, other: "Fraction | int") -> "Fraction":
        other = self._like(other)
        if self.bottom.is_one() and other.bottom.is_one():
            return Fraction(self.ring, self.top + other.top, self.bottom)
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        top = times(self.top, theirs) + times(other.top, mine)
        if top.is_zero():
            return self.ring.number(0)
        shared = top.gcd(common)
        return Fraction(self.ring, top / shared, times(mine, other.bottom / shared))

    def __sub__(self, other: "Fraction | int") -> "Fraction":
        return self + -other

    def __rsub__(self, other: int) -> "Fraction":
        return -self + other

    def __mul__(self, other: "Fraction | int") -> "Fraction":
        other = self._like(other)
        first, second = self.top.gcd(other.bottom), other.top.gcd(self.bottom)
        top = times(self.top / first, other.top / second)
        bottom = times(self.bottom / second, other.bottom / first)
        degrees = top.degrees()
        if top.is_zero() or any(degrees[k] > 1 for k in self.ring.squares):
            return self.ring.cancelled(top, bottom)
        return Fraction(self.ring, top, bottom)

    def __truediv__(self, other: "Fraction | int") -> "Fraction":
        return self * self._like(other)._inverse()

    def __rtruediv__(self, other: int) -> "Fraction":
        return self._inverse() * other

    def __pow__(self, n: int) -> "Fraction":
        if n < 0:
            return self._inverse() ** -n
        if n < 2:
            return self if n else self.ring.number(1)
        half = self ** (n // 2)
        return half * half * self if n % 2 else half * half

    __radd__ = __add__
    __rmul__ = __mul__

    def _inverse(self) -> "Fraction":
        if self.top.is_zero():
            raise ZeroDivisionError("a denominator is 0 for all values")
        degrees = self.top.degrees()
        if roots := [k for k in self.ring.squares if degrees[k]]:
            mirror = self.ring.number(self.mirrored(roots[-1]).top)
            return mirror / (self * mirror)
        sign = 1 if self.top.leading_coefficient() > 0 else -1
        return Fraction(self.ring, sign * self.bottom, sign * self.top)

    def _like(self, other: "Fraction | int") -> "Fraction":
        return self.ring.number(other) if isinstance(other, int) else other


def times(left: Polynomial, right: Polynomial) -> Polynomial:
    if len(left) * len(right) > _MOST_PRODUCTS or len(product := left * right) > _MOST_TERMS:
        raise TooLarge
    return product


def used(polynomial: Polynomial) -> list[int]:
    """The generators that it holds."""
    return [k for k, degree in enumerate(polynomial.degrees()) if degree] if polynomial else []


def coefficients(polynomial: Any, k: int) -> list[Any]:
    """By rising powers of generator k, for whole or rational coefficients."""
    generator, found = polynomial.context().gen(k), []
    while not polynomial.is_zero():
        polynomial, coefficient = divmod(polynomial, generator)
        found.append(coefficient)
    return found

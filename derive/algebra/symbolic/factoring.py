"""Irreducible factors of FLINT's polynomials, with whole or rational coefficients.

FLINT's time grows with the square of the number of generators, even of those that do not occur.
So it is asked only where no shortcut applies, and only in those that do.
"""

from functools import lru_cache, reduce
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx, fmpz_mpoly

from derive.algebra.symbolic.fraction import coefficients

Polynomial = Any
"""An fmpz_mpoly or an fmpq_mpoly."""
Powers = list[tuple[Polynomial, int]]

_HASHED_BY_TEXT = 12


class Key:
    """Stands for a polynomial in a dict, since FLINT's have no hash."""

    __slots__ = ("_hash", "polynomial")

    def __init__(self, polynomial: Polynomial) -> None:
        self.polynomial, n = polynomial, len(polynomial)
        if n <= _HASHED_BY_TEXT:
            self._hash = hash(str(polynomial))
        else:
            self._hash = hash((n, polynomial.coefficient(n // 3), polynomial.monomial(n // 2)))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: Any) -> bool:
        mine, theirs = self.polynomial, other.polynomial
        return mine.context() is theirs.context() and bool(mine == theirs)


def factorisation(polynomial: Polynomial) -> tuple[Any, Powers]:
    """A number, and factors with their exponents.

    Each has coprime whole coefficients, of which the first is positive.
    """
    if polynomial.is_constant():
        return polynomial.leading_coefficient(), []
    return _factorisation(Key(polynomial))


def factors(polynomial: Polynomial) -> list[Polynomial]:
    return [factor for factor, _ in factorisation(polynomial)[1]]


@lru_cache(maxsize=2**13)
def _factorisation(key: Key) -> tuple[Any, Powers]:
    polynomial = key.polynomial
    degrees, context = polynomial.degrees(), polynomial.context()
    if 1 in degrees:
        # a x + b is irreducible but for what a and b share.
        low, high = coefficients(polynomial, degrees.index(1))
        shared = low.gcd(high)
        rest = polynomial / shared
        number, parts = factorisation(shared)
        return number * (content := _content(rest)), [*parts, (rest / content, 1)]
    places = [k for k, degree in enumerate(degrees) if degree]
    narrow = type(context).get(("x", len(places)), "lex")
    inwards, outwards = {k: j for j, k in enumerate(places)}, dict(enumerate(places))
    number, parts = _by_flint(Key(polynomial.project_to_context(narrow, inwards)))
    return number, [(part.project_to_context(context, outwards), n) for part, n in parts]


def _content(polynomial: Polynomial) -> Any:
    whole = isinstance(polynomial, fmpz_mpoly)
    size = polynomial.content() if whole else abs(reduce(fmpq.gcd, polynomial.coeffs()))
    return size if polynomial.leading_coefficient() > 0 else -size


@lru_cache(maxsize=2**11)
def _by_flint(key: Key) -> tuple[Any, Powers]:
    polynomial = key.polynomial
    try:
        number, parts = polynomial.factor()
    except OverflowError:  # python-flint 0.9 cannot sort whole factors with large coefficients.
        context = polynomial.context()
        rational = fmpq_mpoly_ctx.get(context.names(), "lex").from_dict(polynomial.to_dict())
        scale, found = rational.factor()
        number = scale.p
        parts = [(context.from_dict({m: int(c) for m, c in p.terms()}), n) for p, n in found]
    return number, parts

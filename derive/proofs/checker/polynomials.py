"""Polynomials over the rationals, kept as products of their irreducible factors."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, cmp_to_key
from math import prod
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from derive.algebra.symbolic.factoring import Key, factorisation
from derive.algebra.symbolic.fraction import coefficients
from derive.model.names import unused_name
from derive.proofs.checker.lemma import OutOfReach
from derive.proofs.checker.logic import FALSE, TRUE, Signs

Polynomial = Any
"""FLINT's fmpq_mpoly."""

_SPARE = 12
_LARGEST_PRODUCT = 4_000_000
_MOST_TERMS = 150_000
_MOST_FACTORED = {1: 40, 2: 2_000}
"""Terms, by the number of signs among them: factors of a sum of one sign seldom help."""
_HIGHEST_DEGREE = 300


class Factor:
    """A polynomial that is not split further. There is one object for each."""

    def __init__(self, polynomial: Polynomial) -> None:
        self.polynomial, self.size = polynomial, len(polynomial)
        self.degrees = {v: int(d) for v, d in enumerate(polynomial.degrees()) if d}
        self.coefficient_signs = coefficient_signs(polynomial)
        self.is_variable = self.size == 1 and sum(self.degrees.values()) == 1
        self.signs_under: dict[tuple[Signs, ...], Signs] = {}
        """What `Facts` has found: the signs of its variables -> those that its terms leave it."""

    @cached_property
    def text(self) -> str:
        return str(self.polynomial)


@dataclass(frozen=True)
class Product:
    """The statement that a product of powers has one of these signs."""

    powers: tuple[tuple[Factor, int], ...]
    signs: Signs


class Ring:
    """The polynomials in these symbols and in some spare variables. Variables go by number."""

    def __init__(self, symbols: Sequence[sp.Symbol]) -> None:
        self.symbols, self.names = tuple(symbols), list[str]()
        for name in (*(x.name for x in symbols), *(f"s{k + 1}" for k in range(_SPARE))):
            self.names.append(unused_name(name, self.names))  # polynomials go by their text
        self._context = fmpq_mpoly_ctx.get(tuple(self.names), "lex")
        self.generators, self.one = self._context.gens(), self._context.constant(1)
        self._factors: dict[Key, Factor] = {}
        self._factored: dict[Key, tuple[int, list[tuple[Factor, int]]]] = {}
        self._fractions = {x: (v, self.one) for x, v in zip(symbols, self.generators, strict=False)}
        self.variables = [self._factor(generator) for generator in self.generators]

    def read(self, text: str) -> Polynomial:
        return fmpq_mpoly(text, self._context)

    def fraction(self, formula: sp.Expr) -> tuple[Polynomial, Polynomial]:
        """The numerator and denominator of a rational function."""
        if formula not in self._fractions:
            self._fractions[formula] = self._fraction(formula)
        return self._fractions[formula]

    def product(self, powers: Iterable[tuple[Polynomial | Factor, int]], signs: Signs) -> Any:
        """The statement that the product has one of the signs: a Product, TRUE or FALSE."""
        sign, counts = 1, Counter[Factor]()
        for polynomial, power in powers:
            constant, factors = self.factored(polynomial)
            sign *= constant**power
            for factor, times in factors:
                counts[factor] += times * power
        if not sign or not +counts:
            return TRUE if sign in signs else FALSE
        powers = tuple((factor, 2 - times % 2) for factor, times in (+counts).items())
        return Product(powers, frozenset(sign * s for s in signs))

    def factored(self, polynomial: Polynomial | Factor) -> tuple[int, list[tuple[Factor, int]]]:
        """The sign of the constant, and the factors with their powers."""
        if isinstance(polynomial, Factor):
            return 1, [(polynomial, 1)]
        if (found := self._factored.get(key := Key(polynomial))) is None:
            found = self._factored[key] = self._split(polynomial)
        return found

    def substituted(self, f: Polynomial, variable: int, top: Polynomial, bottom: Polynomial) -> Any:
        """f at top/bottom, times bottom to the degree of f in the variable."""
        value, *lower = reversed(coefficients(f, variable))
        scale = self.one
        for coefficient in lower:
            scale = times(scale, bottom)
            value = times(value, top) + times(coefficient, scale)
        return value

    def _split(self, polynomial: Polynomial) -> tuple[int, list[tuple[Factor, int]]]:
        if polynomial.is_zero():
            return 0, []
        if len(polynomial) <= _MOST_FACTORED[len(coefficient_signs(polynomial))]:
            constant, factors = factorisation(polynomial)
            if prod((f**k for f, k in factors), start=self.one * constant) != polynomial:
                raise ArithmeticError("the product of the factors is another polynomial")
            factors = sorted(factors, key=cmp_to_key(_by_power_and_terms))
        else:
            monomial = polynomial.term_content()
            constant, factors = monomial.factor()
            factors.append((polynomial / monomial, 1))
        return (1 if constant > 0 else -1), [(self._factor(f), int(k)) for f, k in factors]

    def _factor(self, polynomial: Polynomial) -> Factor:
        if (found := self._factors.get(key := Key(polynomial))) is None:
            found = self._factors[key] = Factor(polynomial)
        return found

    def _fraction(self, formula: sp.Expr) -> tuple[Polynomial, Polynomial]:
        if formula.is_Rational:
            return self.one * fmpq(formula.p, formula.q), self.one
        if formula.is_Pow and formula.exp.is_Integer and abs(formula.exp) <= _HIGHEST_DEGREE:
            base = self.fraction(formula.base)[:: 1 if formula.exp > 0 else -1]
            parts = [base] * abs(int(formula.exp))
        elif formula.is_Add or formula.is_Mul:
            parts = [self.fraction(part) for part in formula.args]
        else:
            raise OutOfReach(f"{str(formula)[:60]} is no rational function of a moderate degree")
        top, bottom = parts[0]
        for up, down in parts[1:]:
            if formula.is_Add:
                common = bottom.gcd(down)
                top = times(top, down / common) + times(up, bottom / common)
                bottom = times(bottom, down / common)
            else:
                top, bottom = times(top, up), times(bottom, down)
        if bottom.is_zero():
            raise OutOfReach("a formula divides by 0")
        common = top.gcd(bottom)
        return top / common, bottom / common


def _by_power_and_terms(one: tuple[Polynomial, int], other: tuple[Polynomial, int]) -> int:
    """Mostly the first terms decide, and the rest would take long to list."""
    (f, m), (g, n) = one, other
    for k in range(min(len(f), len(g))):
        left, right = (m, f.monomial(k), f.coefficient(k)), (n, g.monomial(k), g.coefficient(k))
        if left != right:
            return -1 if left < right else 1
    return len(f) - len(g)


def times(one: Polynomial, other: Polynomial) -> Polynomial:
    """The product. FLINT cannot be interrupted, so a huge one is refused."""
    if len(one) * len(other) > _LARGEST_PRODUCT or len(product := one * other) > _MOST_TERMS:
        raise OutOfReach("the polynomials are too long")
    return product


def coefficient_signs(polynomial: Polynomial) -> Signs:
    numbers = polynomial.coeffs()
    return (
        frozenset(1 if c > 0 else -1 for c in (min(numbers), max(numbers)))
        if numbers
        else frozenset()
    )

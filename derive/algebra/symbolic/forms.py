"""Rational functions as short formulas: factored, then nested, with the model's own sums whole."""

from collections.abc import Callable, Iterable

import sympy as sp

from derive.algebra.symbolic.brevity import gathered, shortest, size, turned
from derive.algebra.symbolic.factoring import Key, factorisation, factors
from derive.algebra.symbolic.field import Field
from derive.algebra.symbolic.fraction import Fraction, Polynomial, TooLarge, coefficients, used

_LONGEST_NESTED = 1200
_GAIN = 0.85
"""A nested form is harder to read, so it has to be this much shorter."""
_LONGEST_SUM = 30
_MOST_SUMS = 16

Factors = list[tuple[sp.Expr, int]]


class Forms:
    """`sums` such as gamma + mu, linear in the symbols, are brought out wherever that shortens."""

    def __init__(self, field: Field, sums: Iterable[tuple[sp.Expr, Fraction]] = ()) -> None:
        self.field = field
        linear = [(f, x.top) for f, x in sums if x.bottom.is_one() and x.top.total_degree() == 1]
        self._sums = sorted(linear, key=lambda pair: -len(pair[1]))[:_MOST_SUMS]
        self._known: dict[Key, sp.Expr] = {}

    def formula(
        self, value: Fraction, is_negative: Callable[[sp.Expr], bool] = lambda _: False
    ) -> sp.Expr:
        """With each factor turned so that it `is_negative` no more.

        A root that is a factor goes above or below the line, whichever is shorter.
        """
        ring = self.field.ring
        for k, square in [*ring.squares.items()][:0:-1]:
            if value != 0 and value.top.subs({k: 0}).is_zero():
                rest = Fraction(ring, value.top / ring.generators[k], value.bottom)
                root = sp.sqrt(self.formula(square, is_negative))
                above, below = (self.formula(x, is_negative) for x in (rest, rest * square))
                return shortest(below / root, above * root)
        return product(self.factors(value, is_negative))

    def as_sum(self, value: Fraction, factored: sp.Expr) -> sp.Expr:
        """a + b/c rather than the `factored` form (a c + b)/c, if that is shorter."""
        if len(value.bottom) > 1 or value.bottom.is_constant() or len(value.top) > _LONGEST_SUM:
            return factored
        below = self.field.expanded(value.bottom)
        terms = (term / below for term in sp.Add.make_args(self.field.expanded(value.top)))
        return shortest(factored, gathered(sp.Add(*terms)))

    def factors(
        self, value: Fraction, is_negative: Callable[[sp.Expr], bool] = lambda _: False
    ) -> Factors:
        """With their exponents. The first is a number."""
        number, found = sp.S.One, []
        for side, direction in (value.top, 1), (value.bottom, -1):
            content, parts = factorisation(self._on_the_circle(side))
            number *= sp.Integer(int(content)) ** direction
            for part, n in parts:
                formula = self.polynomial(part)
                if formula.is_Add and is_negative(formula):
                    formula, number = -formula, number * (-1) ** n
                found.append((formula, direction * n))
        return [(number, 1), *found]

    def polynomial(self, polynomial: Polynomial) -> sp.Expr:
        if len(polynomial) <= 2 or len(polynomial) > _LONGEST_NESTED:
            return self.field.expanded(polynomial)
        if (key := Key(polynomial)) not in self._known:
            if len(lumped := self._with_sums(polynomial)) < len(polynomial):
                formula = self._factored(lumped)
            else:
                formula, flat = self._nested(polynomial), self.field.expanded(polynomial)
                formula = formula if size(formula) < _GAIN * size(flat) else flat
            self._known[key] = formula
        return self._known[key]

    def _factored(self, polynomial: Polynomial, *more: sp.Expr) -> sp.Expr:
        """A minus sign goes into a difference, if there is one to take it."""
        content, parts = factorisation(polynomial)
        number, found = int(content), []
        for part, n in parts:
            formula = self.polynomial(part)
            if number < 0 and n % 2 and min(part.coeffs()) < 0:
                number, formula = -number, -formula
            found.append((formula, n))
        return product([(sp.Integer(number), 1), *found], *more)

    def _nested(self, polynomial: Polynomial) -> sp.Expr:
        """By powers of the generator that leaves the simplest coefficients."""

        def length(k: int) -> int:
            parts = (part for c in coefficients(polynomial, k) for part in factors(c))
            return sum(len(part) * (part.total_degree() + 1) for part in parts)

        k = min(used(polynomial), key=length)
        x = self.field.generators[k].formula
        powers = enumerate(coefficients(polynomial, k))
        return sp.Add(*(self._factored(c, x**j) for j, c in powers if not c.is_zero()))

    def _with_sums(self, polynomial: Polynomial) -> Polynomial:
        """With the sum that saves most terms as a generator, in place of one of its own terms."""
        ring, held, best = self.field.ring, set(used(polynomial)), polynomial
        for formula, total in self._sums:
            if not held.issuperset(used(total)):
                continue
            try:
                whole = self.field.symbol(formula).top
            except TooLarge:
                break
            for k in used(total):
                rest, weight = coefficients(total, k)
                if weight in (1, -1):
                    images = list(ring.generators)
                    images[k] = (whole - rest) * weight
                    best = min(best, polynomial.compose(*images), key=len)
        return best

    def _on_the_circle(self, polynomial: Polynomial) -> Polynomial:
        """With sin^2 = 1 - cos^2, if that shortens it."""
        ring = self.field.ring
        for k in list(used(polynomial)):
            generator = self.field.generators[k]
            if generator.name == "sin" and polynomial.degrees()[k] > 1:
                cosine = self.field.function("cos", *generator.arguments).top
                powers = enumerate(coefficients(polynomial, k))
                terms = (
                    c * (1 - cosine**2) ** (j // 2) * ring.generators[k] ** (j % 2)
                    for j, c in powers
                )
                polynomial = min(polynomial, sum(terms, 0 * ring.one), key=len)
        return polynomial


def product(factors: Factors, *more: sp.Expr) -> sp.Expr:
    whole = turned(sp.Mul(*(base**n for base, n in factors), *more))
    symbolic = any(base.is_Pow and not base.exp.is_number for base, _ in factors)
    return sp.powsimp(whole, combine="exp") if symbolic else whole

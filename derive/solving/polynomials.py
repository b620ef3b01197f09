"""Formulas as exact polynomials in their unknowns and in whatever else they are built from."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import add, mul

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

Polynomial = fmpq_mpoly


class Ring:
    """Its generators are the unknowns, then parts such as I^1.5, exp(-I) or pi."""

    def __init__(self, unknowns: Sequence[sp.Symbol], expressions: Iterable[sp.Expr]) -> None:
        parts = (part for expression in expressions for part in _parts(expression))
        self.generators = list(dict.fromkeys([*unknowns, *parts]))
        self._context = fmpq_mpoly_ctx.get(("x", len(self.generators)), "lex")
        self._variables = dict(zip(self.generators, self._context.gens(), strict=True))

    def fraction(self, expression: sp.Expr) -> tuple[Polynomial, Polynomial]:
        """Numerator and denominator."""
        one = self._context.constant(1)
        if expression.is_Rational:
            return one * fmpq(expression.p, expression.q), one
        if expression in self._variables:
            return self._variables[expression], one
        if expression.is_Pow:
            top, bottom = (p ** abs(int(expression.exp)) for p in self.fraction(expression.base))
            return (top, bottom) if expression.exp > 0 else (bottom, top)
        fractions = [self.fraction(argument) for argument in expression.args]
        if expression.is_Mul:
            tops, bottoms = zip(*fractions, strict=True)
            return reduce(mul, tops), reduce(mul, bottoms)
        bottom = reduce(lambda a, b: a * (b / a.gcd(b)), (b for _, b in fractions))
        return reduce(add, (a * (bottom / b) for a, b in fractions)), bottom

    def expression(self, polynomial: Polynomial) -> sp.Expr:
        return sp.Add(
            *(
                sp.Mul(
                    sp.Rational(int(c.p), int(c.q)),
                    *(x ** int(n) for x, n in zip(self.generators, powers, strict=True) if n),
                )
                for powers, c in polynomial.terms()
            )
        )

    def used(self, polynomial: Polynomial) -> dict[sp.Expr, int]:
        """The generators that occur in it, with their degrees."""
        degrees = zip(self.generators, polynomial.degrees(), strict=True)
        return {x: int(n) for x, n in degrees if n > 0}

    def monomials(self, polynomial: Polynomial) -> list[Polynomial]:
        return [self._context.term(exp_vec=powers) for powers in polynomial.monoms()]

    def leading(self, polynomial: Polynomial, x: sp.Expr) -> tuple[int, Polynomial, Polynomial]:
        """(n, a, b) with polynomial = a x^n + b, where b is of lower degree in x."""
        degree = max(int(polynomial.degrees()[self.generators.index(x)]), 0)
        return degree, *divmod(polynomial, self._variables[x] ** degree)

    def remainder(self, polynomial: Polynomial, divisor: Polynomial, x: sp.Expr) -> Polynomial:
        """The pseudo-remainder in x: the same zeros, where `divisor` is 0 and its pivot is not."""
        degree, pivot, tail = self.leading(divisor, x)
        while True:
            n, top, rest = self.leading(polynomial, x)
            if n < degree:
                return polynomial
            common = pivot.gcd(top)
            shift = self._variables[x] ** (n - degree)
            polynomial = (pivot / common) * rest - (top / common) * shift * tail


def factors(polynomial: Polynomial) -> list[Polynomial]:
    """The distinct irreducible factors, each scaled in a standard way."""
    return [factor for factor, _ in polynomial.factor()[1]]


def _parts(expression: sp.Expr) -> Iterator[sp.Expr]:
    if expression.is_Add or expression.is_Mul:
        for argument in expression.args:
            yield from _parts(argument)
    elif expression.is_Pow:
        yield from _parts(expression.base)
        if not expression.exp.is_Integer:
            yield expression
    elif not expression.is_Rational:
        yield expression

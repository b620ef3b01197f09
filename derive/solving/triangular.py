"""A system of equations as disjoint cases, each solvable one unknown at a time.

Every product is split into its factors, and every pivot into the case where it is 0 and the case
where it is not. So elimination neither loses nor invents a solution.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul

import sympy as sp

from derive.algebra.substitution import is_undefined, put
from derive.solving.enclosure import enclose, sign
from derive.solving.polynomials import Polynomial, Ring, factors

Ranges = Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]

_SIZE = 400_000
"""Bits in a polynomial. Beyond that one step could outlast any time limit."""


class TooLarge(Exception):
    """The polynomials swell."""


@dataclass(frozen=True)
class Case:
    """All of `zero` vanish, and none of `nonzero`."""

    zero: tuple[sp.Expr, ...]
    nonzero: tuple[sp.Expr, ...] = ()


def triangular_cases(case: Case, ranges: Ranges) -> Iterator[Case]:
    """Cases with the same solutions within `ranges`. Earlier unknowns are eliminated first.

    A case that elimination cannot take further comes back as it stands.
    """
    given = (*case.zero, *case.nonzero)
    if any(is_undefined(expression) or expression.has(sp.I) for expression in given):
        return
    ring = Ring(list(ranges), given)
    zero, nonzero = ([ring.fraction(e) for e in part] for part in (case.zero, case.nonzero))
    avoided = [*(top for top, _ in nonzero), *(bottom for _, bottom in zero + nonzero)]
    yield from _Splitter(ring, ranges).cases([top for top, _ in zero], avoided, [])


class _Splitter:
    def __init__(self, ring: Ring, ranges: Ranges) -> None:
        self._ring, self._ranges = ring, ranges
        self._factored: dict[str, list[Polynomial]] = {}

    def cases(
        self, zero: list[Polynomial], nonzero: list[Polynomial], done: list[Polynomial]
    ) -> Iterator[Case]:
        """Each of `done` gives an unknown that has left `zero`."""
        if any(polynomial.is_zero() for polynomial in nonzero):
            return
        nonzero = _distinct([f for polynomial in nonzero for f in self._factors(polynomial)])
        options = [[f for f in self._factors(p) if f not in nonzero] for p in zero if p != 0]
        if not all(options):
            return
        zero = _distinct([choices[0] for choices in options if len(choices) == 1])
        products = [choices for choices in options if not any(f in zero for f in choices)]
        if products:
            first, *others = sorted(products, key=len)
            zero += [reduce(mul, choices) for choices in others]
            # A shared factor goes first, which keeps a continuum in one piece.
            first = sorted(first, key=lambda f: sum(f not in choices for choices in others))
            for k, factor in enumerate(first):
                yield from self.cases([*zero, factor], nonzero + first[:k], done)
        elif sums := [p for p in zero if len(p) > 1 and self._of_one_sign(p)]:
            terms = self._ring.monomials(sums[0])
            yield from self.cases([p for p in zero if p != sums[0]] + terms, nonzero, done)
        elif choice := self._pivot(zero):
            yield from self._eliminated(*choice, zero, nonzero, done)
        else:
            yield self._case(zero + done, nonzero)

    def _eliminated(
        self,
        equation: Polynomial,
        x: sp.Expr,
        zero: list[Polynomial],
        nonzero: list[Polynomial],
        done: list[Polynomial],
    ) -> Iterator[Case]:
        ring, others = self._ring, [p for p in zero if p != equation]
        _, pivot, tail = ring.leading(equation, x)
        yield from self.cases([*others, pivot, tail], nonzero, done)
        if x in self._hidden(others):
            value = {x: -ring.expression(tail) / ring.expression(pivot)}
            rest = self._case(others, [*nonzero, pivot])
            rest = Case(*(tuple(put(e, value) for e in p) for p in (rest.zero, rest.nonzero)))
            solved = self._case([equation, *done], []).zero
            for case in triangular_cases(rest, self._ranges):
                yield Case(case.zero + solved, case.nonzero)
            return
        others = [ring.remainder(p, equation, x) for p in others]
        if x not in self._ranges or any(x in ring.used(p) for p in others):
            yield from self.cases([*others, equation], [*nonzero, pivot], done)
        else:
            nonzero = [ring.remainder(p, equation, x) for p in nonzero]
            yield from self.cases(others, [*nonzero, pivot], [equation, *done])

    def _pivot(self, zero: list[Polynomial]) -> tuple[Polynomial, sp.Expr] | None:
        """The equation and the generator whose elimination promises the least growth."""
        ring, hidden, choices = self._ring, self._hidden(zero), []
        used = [ring.used(equation) for equation in zero]
        for equation, parts in zip(zero, used, strict=True):
            unknowns, inner = self._unknowns(equation), self._hidden([equation])
            for x in filter((unknowns - inner).__contains__, parts):
                degree, pivot, _ = ring.leading(equation, x)
                rivals = [powers[x] for powers in used if x in powers]
                if degree == 1 or (x not in hidden and degree == min(rivals)):
                    known = degree == 1 and len(unknowns) == 1
                    growth = len(self._unknowns(pivot)), len(equation) * (len(rivals) - 1)
                    cost = not known, x in hidden, degree, growth, ring.generators.index(x)
                    choices.append((cost, equation, x))
        return min(choices, key=lambda c: c[0])[1:] if choices else self._shared_part(zero)

    def _shared_part(self, zero: list[Polynomial]) -> tuple[Polynomial, sp.Expr] | None:
        """Two equations with the same term, such as I^p S^q, whose difference is without it."""
        ring = self._ring
        for equation in zero:
            for x in (part for part in ring.used(equation) if self._inside(part)):
                for other in (p for p in zero if p != equation and x in ring.used(p)):
                    if not self._hidden([ring.remainder(other, equation, x)]):
                        return equation, x
        return None

    def _factors(self, polynomial: Polynomial) -> list[Polynomial]:
        """Those that can vanish; a power stands for its base."""
        if sum(c.height_bits() + 64 for c in polynomial.coeffs()) > _SIZE:
            raise TooLarge
        if (key := str(polynomial)) not in self._factored:
            found = [f for factor in factors(polynomial) for f in self._vanishing(factor)]
            self._factored[key] = _distinct(found)
        return self._factored[key]

    def _vanishing(self, factor: Polynomial) -> list[Polynomial]:
        ring = self._ring
        if not self._unknowns(factor):
            return [] if sign(enclose(ring.expression(factor), {})) else [factor]
        if len(factor) > 1:
            positive = self._of_one_sign(factor) and not all(
                map(self._factors, ring.monomials(factor))
            )
            return [] if positive else [factor]
        (part,) = ring.used(factor)
        if part.is_Pow and part.exp.is_number:
            return self._factors(ring.fraction(part.base)[0]) if part.exp > 0 else []
        return [] if isinstance(part, sp.exp) else [factor]

    def _of_one_sign(self, polynomial: Polynomial) -> bool:
        """Whether no two of its terms can have opposite signs within the ranges."""
        agree = len({c > 0 for c in polynomial.coeffs()}) == 1
        return agree and all(map(self._not_negative, self._ring.used(polynomial)))

    def _not_negative(self, part: sp.Expr) -> bool:
        if part in self._ranges:
            return bool(self._ranges[part][0] >= 0)
        if part.free_symbols & self._ranges.keys():
            return part.is_Pow or isinstance(part, sp.exp)
        return enclose(part, {}) > 0

    def _inside(self, part: sp.Expr) -> set[sp.Symbol]:
        return set() if part.is_Symbol else part.free_symbols & self._ranges.keys()

    def _hidden(self, polynomials: Sequence[Polynomial]) -> set[sp.Symbol]:
        """The unknowns that occur inside another generator."""
        return {x for p in polynomials for part in self._ring.used(p) for x in self._inside(part)}

    def _unknowns(self, polynomial: Polynomial) -> set[sp.Symbol]:
        return self._hidden([polynomial]) | (
            self._ranges.keys() & self._ring.used(polynomial).keys()
        )

    def _case(self, zero: list[Polynomial], nonzero: list[Polynomial]) -> Case:
        return Case(*(tuple(map(self._ring.expression, part)) for part in (zero, nonzero)))


def _distinct(polynomials: list[Polynomial]) -> list[Polynomial]:
    return [p for k, p in enumerate(polynomials) if p not in polynomials[:k]]

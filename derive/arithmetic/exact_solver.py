"""Solve equations exactly for the one solution whose digits are known.

Unknowns are eliminated by pseudo-division. Of each remainder only the factor that vanishes at
the numeric point is kept, which keeps the polynomials small. A value such as cos(w tau) counts as
one more unknown; once it is found, its argument follows.
"""

from collections.abc import Iterable, Sequence
from math import gcd

import sympy as sp
from mpmath import mp

from derive.arithmetic.exact import Exact, HeldPower, released
from derive.arithmetic.exact_field import Element, NoClosedForm, Polynomial, by_powers, checked

_HIGHEST_DEGREE = 24
_X = sp.Symbol("x")


class Solver:
    def __init__(self, exact: Exact, unknowns: Iterable[sp.Symbol]) -> None:
        self._exact, self._field, self._open = exact, exact.field, set(unknowns)

    def solve(self, equations: Sequence[Element]) -> dict[sp.Symbol, sp.Expr]:
        """A candidate for each unknown, still to be verified."""
        known: dict[sp.Symbol, sp.Expr] = {}
        polynomials = [equation.numerator for equation in equations]
        while self._open:
            chain, last, slot = self._triangular(polynomials)
            unknown, value = self._invert(slot, self._root(last, slot))
            self._open.remove(unknown)
            known = {name: old.xreplace({unknown: value}) for name, old in known.items()}
            known[unknown] = value
            formulas = (self._field.expression(p).xreplace({unknown: value}) for p in chain)
            polynomials = [self._exact.element(formula).numerator for formula in formulas]
        return known

    def _slots(self, polynomial: Polynomial) -> list[int]:
        """The generators in it that depend on an open unknown."""
        degrees, generators = polynomial.degrees(), self._field.generators.items()
        return [s for s, g in generators if degrees[s] > 0 and g.expression.has(*self._open)]

    def _triangular(
        self, polynomials: list[Polynomial]
    ) -> tuple[list[Polynomial], Polynomial, int]:
        """An equivalent system, and one of its members that has a single unknown generator."""
        slots = {slot for polynomial in polynomials for slot in self._slots(polynomial)}
        relations = [self._field.generators[slot].relation for slot in sorted(slots)]
        active = self._vanishing([*polynomials, *filter(None, relations)])
        chain: list[Polynomial] = []
        while active:
            single = [(p, self._slots(p)[0]) for p in active if len(self._slots(p)) == 1]
            if single:
                last, slot = min(single, key=lambda pair: pair[0].degrees()[pair[1]])
                return [*chain, *active], last, slot
            slot = min(
                {s for p in active for s in self._slots(p)}, key=lambda s: self._cost(s, active)
            )
            holding = [p for p in active if p.degrees()[slot] > 0]
            active = [p for p in active if p.degrees()[slot] <= 0]
            pivot = min(holding, key=lambda p: (p.degrees()[slot], len(p)))
            holding.remove(pivot)
            leading, tail = self._split(pivot, slot)
            if self._field.vanishes(leading):
                active = self._vanishing([*active, *holding, leading, tail])
            elif holding:
                remainders = [self._remainder(p, pivot, slot) for p in holding]
                active = self._vanishing([*active, pivot, *remainders])
            else:
                chain.append(pivot)
        raise NoClosedForm("the equations are transcendental or do not fix the point")

    def _cost(self, slot: int, polynomials: list[Polynomial]) -> tuple[int, bool, int, int]:
        degrees = [int(n) for p in polynomials if (n := p.degrees()[slot]) > 0]
        is_function = not self._field.generators[slot].expression.is_Symbol
        return min(degrees) if len(degrees) > 1 else 0, is_function, sum(degrees), slot

    def _split(self, polynomial: Polynomial, slot: int) -> tuple[Polynomial, Polynomial]:
        """The leading coefficient, and the polynomial without its leading term."""
        degree = int(polynomial.degrees()[slot])
        leading = by_powers(polynomial, slot)[degree]
        return leading, polynomial - leading * self._field.ring.gen(slot) ** degree

    def _remainder(self, polynomial: Polynomial, pivot: Polynomial, slot: int) -> Polynomial:
        scale, pivot_tail = self._split(pivot, slot)
        while (excess := polynomial.degrees()[slot] - pivot.degrees()[slot]) >= 0:
            leading, tail = self._split(polynomial, slot)
            shift = self._field.ring.gen(slot) ** excess
            polynomial = checked(tail * scale - leading * shift * pivot_tail)
        return polynomial

    def _vanishing(self, polynomials: Iterable[Polynomial]) -> list[Polynomial]:
        """Of each polynomial, the smallest factor that vanishes at the point."""
        kept: list[Polynomial] = []
        for polynomial in polynomials:
            for slot, generator in reversed(self._field.generators.items()):
                if generator.relation is not None and slot not in self._slots(polynomial):
                    polynomial = checked(polynomial % generator.relation)
            factors = [f for f, _ in polynomial.factor()[1] if self._slots(f)]
            factor = min(filter(self._field.vanishes, factors), key=len, default=None)
            if factor is not None and factor not in kept:
                kept.append(factor)
        return kept

    def _root(self, polynomial: Polynomial, slot: int) -> sp.Expr:
        """The root of a polynomial in one generator that is that generator's numeric value."""
        exact, target = self._exact, mp.re(self._field.generators[slot].value)
        terms = {n: self._field.element(c) for n, c in by_powers(polynomial, slot).items()}
        stride = gcd(*terms)
        degree = max(terms) // stride
        c = [terms.get(k * stride, exact.lifted(0)) / terms[max(terms)] for k in range(degree)]
        if degree == 1:
            root = -c[0]
        elif degree == 2:
            spread = exact.power(c[1] * c[1] / 4 - c[0], exact.constant(sp.S.Half))
            root = -c[1] / 2 + (spread if target**stride > -c[1].value() / 2 else -spread)
        else:
            root = exact.element(_indexed_root([x.expression() for x in c], target**stride))
        if stride > 1 and root != 0:
            size = exact.power(root * exact.compare(root, 0), exact.field.rational(1, stride))
            root = size * int(mp.sign(target))
        return root.expression()

    def _invert(self, slot: int, value: sp.Expr) -> tuple[sp.Symbol, sp.Expr]:
        """An unknown, perhaps in terms of others, given the value of a generator."""
        call = self._field.generators[slot].expression
        if call.is_Symbol:
            return call, value
        value, turns = released(value), mp.pi * 2
        for argument, inverse in _inverses(call, value):
            at = self._exact.element(argument).value()
            offset = (at - self._exact.element(inverse).value()) / turns
            if abs(offset - mp.nint(offset)) < mp.eps**0.3:
                gap = sp.expand(argument - inverse - 2 * sp.pi * int(mp.nint(offset)))
                for unknown in sorted(gap.free_symbols & self._open, key=str):
                    if not (slope := gap.diff(unknown)).has(unknown):
                        return unknown, -gap.xreplace({unknown: 0}) / slope
        raise NoClosedForm("the equations are transcendental")


def _inverses(call: sp.Expr, value: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """Arguments of `call`, each with what it may be, up to whole turns, if the call is `value`."""
    x, last = call.args[0], call.args[-1]
    if isinstance(call, HeldPower | sp.Pow):
        by_exponent = (last, sp.log(value) / sp.log(x))
        return [by_exponent] if x is sp.E else [(x, HeldPower(value, 1 / last)), by_exponent]
    if isinstance(call, sp.cos):
        return [(x, sp.acos(value)), (x, -sp.acos(value))]
    if isinstance(call, sp.sin):
        return [(x, sp.asin(value)), (x, sp.pi - sp.asin(value))]
    return [(x, sp.exp(value))] if isinstance(call, sp.log) else []


def _indexed_root(lower: list[sp.Expr], target: object) -> sp.Expr:
    if len(lower) > _HIGHEST_DEGREE or not all(c.is_Rational for c in lower):
        raise NoClosedForm(f"it is a root of an equation of degree {len(lower)}")
    roots = sp.Poly([1, *reversed(lower)], _X).real_roots(radicals=False)
    return min(roots, key=lambda root: abs(root.evalf(30) - target))

"""The signs that a polynomial can have on a box, with its functions enclosed in ball arithmetic.

On a box each variable is its centre plus a multiple of a number between -1 and 1, and each function
is linear in those numbers but for a bounded rest. A side without end is its other end plus a
positive number. The polynomial is expanded in these exactly, so cancellation loses nothing.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache

import sympy as sp
from flint import acb, arb, ctx, fmpq

from derive.algebra.symbolic.fraction import coefficients
from derive.arithmetic.balls import Balls, real_ball
from derive.arithmetic.dual import Dual
from derive.proofs.checker.facts import Facts, variables_in
from derive.proofs.checker.logic import ANY, NEGATIVE, POSITIVE, ZERO, Signs
from derive.proofs.checker.polynomials import Factor, Polynomial

Side = tuple[fmpq | None, fmpq | None]
Box = Mapping[int, Side]

_BITS = 64


class Boxes:
    def __init__(self, facts: Facts, calls: Mapping[int, sp.Expr]) -> None:
        self._facts, self._ring = facts, facts.ring
        gone, used = {v for v, _, _ in facts.solved}, variables_in(facts.statements)
        number = self._ring.symbols.index
        arguments = {v: sorted(map(number, calls[v].free_symbols)) for v in used if v in calls}
        self.arguments = {v: inner for v, inner in arguments.items() if gone.isdisjoint(inner)}
        """For each function that is enclosed, the variables that it depends on."""
        self._calls, self._image = calls, cache(self._function)
        axes = sorted({a for v in used for a in self.arguments.get(v, [v])})
        self.whole: Box = {axis: self._bounds(axis) for axis in axes}

    def signs(self, box: Box, factor: Factor) -> Signs:
        images, endless = list(self._ring.generators), []
        for v in factor.degrees:
            if v in self.arguments:
                found = self._image(v, tuple(box[a] for a in self.arguments[v]))
            else:
                found = self._variable(v, box[v])
            if found is None:
                return ANY
            images[v] = found[0]
            endless += [v] * found[1]
        # For each monomial in the sides without end: its coefficient's centre and radius.
        centres: dict[tuple[int, ...], fmpq] = defaultdict(fmpq)
        radii: dict[tuple[int, ...], fmpq] = defaultdict(fmpq)
        for monomial, c in factor.polynomial.compose(*images).terms():
            key = tuple(int(monomial[v]) for v in endless)
            if sum(key) == sum(monomial):
                centres[key] += c
            else:
                radii[key] += abs(c)
        constant = (0,) * len(endless)
        for sign, signs in (1, POSITIVE), (-1, NEGATIVE):
            if all(sign * centres[key] >= radii[key] for key in {*centres, *radii}):
                return signs if sign * centres[constant] > radii[constant] else signs | ZERO
        return ANY

    def _bounds(self, v: int) -> Side:
        lows, highs = [], []
        for factor, signs in self._facts.known.items():
            if factor.degrees == {v: 1}:
                parts = coefficients(factor.polynomial, v)
                constant, slope = (sum(part.coeffs(), fmpq(0)) for part in parts)
                rising = 1 if slope > 0 else -1
                lows += [-constant / slope] * (-rising not in signs)
                highs += [-constant / slope] * (rising not in signs)
        return max(lows, default=None), min(highs, default=None)

    def _variable(self, v: int, side: Side) -> tuple[Polynomial, bool] | None:
        """What to put for it, and whether that runs to infinity."""
        (low, high), x = side, self._ring.generators[v]
        if low is not None and high is not None:
            return (low + high) / 2 + (high - low) / 2 * x, False
        return (low + x, True) if low is not None else None if high is None else (high - x, True)

    def _function(self, v: int, sides: tuple[Side, ...]) -> tuple[Polynomial, bool] | None:
        call, x = self._calls[v], self._ring.generators
        finite = [(low, high) for low, high in sides if low is not None and high is not None]
        try:
            if len(finite) < len(sides):
                raise ArithmeticError
            symbols = [self._ring.symbols[a] for a in self.arguments[v]]
            centre, slopes, rest = _linear_form(call, dict(zip(symbols, finite, strict=True)))
        except (ArithmeticError, NotImplementedError):
            turning = isinstance(call, sp.sin | sp.cos)
            return self._variable(v, (fmpq(-1), fmpq(1)) if turning else self._bounds(v))
        linear = (slope * x[a] for a, slope in zip(self.arguments[v], slopes, strict=True))
        return sum(linear, centre + rest * x[v]), False


def halves(box: Box, axis: int) -> tuple[Box, Box]:
    low, high = box[axis]
    if low is not None:
        middle = low + abs(low) + 1 if high is None else (low + high) / 2
    else:
        middle = fmpq(0) if high is None else high - abs(high) - 1
    return {**box, axis: (low, middle)}, {**box, axis: (middle, high)}


def _linear_form(
    call: sp.Expr, sides: Mapping[sp.Symbol, tuple[fmpq, fmpq]]
) -> tuple[fmpq, list[fmpq], fmpq]:
    """The value at the centre, the change to each side, and a bound on the rest (mean values)."""

    def exact(ball: arb) -> fmpq:
        if (
            not ball.is_finite()
            or not abs(ball) < arb(2) ** 4000
            or 0 < abs(ball) < arb(2) ** -4000
        ):
            raise ArithmeticError
        return ball.mid().fmpq()

    with ctx.workprec(_BITS):
        centres = {x: Dual(acb(arb((low + high) / 2))) for x, (low, high) in sides.items()}
        balls = {x: acb(arb(low).union(arb(high))) for x, (low, high) in sides.items()}
        values = [real_ball(Balls().evaluate(call, centres))]
        for x, (low, high) in sides.items():
            duals = {y: Dual(ball, int(y == x)) for y, ball in balls.items()}
            found = Dual.of(Balls().evaluate(call, duals))
            exact(real_ball(found))
            values.append(real_ball(found.slope) * arb((high - low) / 2))
        centre, *slopes = map(exact, values)
        return centre, slopes, sum((exact(value.rad()) for value in values), fmpq(0))

"""Formulas on a box as Taylor models: polynomials in offsets from -1 to 1, with ball coefficients.

At each point of the box the formula equals the polynomial for some coefficients in their balls.
All offsets share one variable t: with m = 2 order + 1, the monomial x^a y^b is t^((a + b) m + b),
and so on. So the terms of a high degree come last, and no two meet in a product.
"""

from collections.abc import Mapping
from functools import reduce

import sympy as sp
from flint import arb, arb_poly, arb_series, fmpq

from derive.model.memory import Moment

_ORDERS = {1: 6, 2: 4, 3: 2}
"""By the number of variables."""
_SERIES = {sp.exp: "exp", sp.log: "log", sp.sin: "sin", sp.cos: "cos", sp.atan: "atan"}


class TaylorModels:
    """A formula that may be undefined somewhere on the box raises ArithmeticError.

    The square root of what is in `real` is enclosed only where it is real.
    """

    def __init__(
        self,
        sides: Mapping[sp.Symbol, tuple[fmpq, fmpq]],
        named: Mapping[sp.Expr, sp.Expr],
        real: set[sp.Expr],
    ) -> None:
        self._named, self._real, self._order = named, real, _ORDERS.get(len(sides), 1)
        base = 2 * self._order + 1
        degree = base ** (len(sides) - 1)
        self._length = (self._order + 1) * degree
        self._known: dict[sp.Expr, arb_poly | None] = {}
        for k, (x, (low, high)) in enumerate(sides.items()):
            place = degree + (base ** (k - 1) if k else 0)
            terms = [(low + high) / 2, *[fmpq(0)] * (place - 1), (high - low) / 2]
            self._known[x] = arb_poly(list(map(arb, terms)))

    def ball(self, formula: sp.Expr, minus: sp.Expr = sp.S.Zero) -> arb:
        return _enclosed(self._model(formula) - self._model(minus))

    def _model(self, part: sp.Expr) -> arb_poly:
        if part not in self._known:
            self._known[part] = None
            self._known[part] = self._computed(part)
        if (model := self._known[part]) is None:
            raise ArithmeticError("no enclosure")
        return model

    def _computed(self, part: sp.Expr) -> arb_poly:
        if part in self._named:
            return self._model(self._named[part])
        if part.is_Add:
            return sum(map(self._model, part.args), arb_poly())
        if part.is_Mul:
            return reduce(self._product, map(self._model, part.args))
        if part.is_Rational:
            return arb_poly([arb(part.p) / part.q])
        if part in (sp.pi, sp.E):
            return arb_poly([arb.pi() if part is sp.pi else arb(1).exp()])
        if part.is_Pow and part.exp.is_Rational and part.exp.q <= 2:
            base = self._root(part.base) if part.exp.q == 2 else self._model(part.base)
            base = base if part.exp.p > 0 else self._function("inv", base)
            return reduce(self._product, [base] * abs(part.exp.p))
        if part.is_Pow:
            logarithm = self._function("log", self._model(part.base))
            return self._function("exp", self._product(self._model(part.exp), logarithm))
        if isinstance(part, Moment):
            return self._model(part.doit())
        if part.func in _SERIES:
            return self._function(_SERIES[part.func], self._model(part.args[0]))
        raise ArithmeticError("no enclosure")

    def _product(self, one: arb_poly, other: arb_poly) -> arb_poly:
        terms = (one * other).coeffs()
        if len(terms) > self._length:
            terms[0] += arb(0, 1) * sum(map(abs, terms[self._length :]))
        return arb_poly(terms[: self._length])

    def _root(self, radicand: sp.Expr) -> arb_poly:
        ball = _enclosed(model := self._model(radicand))
        if radicand in self._real and not ball > 0:
            return arb_poly([arb(0).union(ball.upper().max(0).sqrt())])
        return self._function("sqrt", model)

    def _function(self, name: str, model: arb_poly) -> arb_poly:
        """Taylor's formula with Lagrange's remainder, unless the plain range is narrower."""
        ball, n = _enclosed(model), self._order + 1
        if name in ("log", "sqrt", "inv") and not (ball > 0 or (name == "inv" and ball < 0)):
            raise ArithmeticError("no enclosure")
        at_centre, on_ball = (
            getattr(arb_series([x, 1], prec=n + 1), name)() for x in (ball.mid(), ball)
        )
        if on_ball.prec <= n:  # flint's global cap on the length of series
            raise ArithmeticError("no enclosure")
        rest = on_ball[n] * arb(0, 1) * ball.rad() ** n
        if not rest.rad() < on_ball[0].rad():
            return arb_poly([on_ball[0]])
        offset, result = model - ball.mid(), arb_poly()
        for k in reversed(range(n)):
            result = self._product(result, offset) + at_centre[k]
        return result + rest


def _enclosed(model: arb_poly) -> arb:
    constant, *others = model.coeffs() or [arb(0)]
    if not (ball := constant + arb(0, 1) * sum(map(abs, others), arb(0))).is_finite():
        raise ArithmeticError("no enclosure")
    return ball

"""A lemma on a box of its free variables, with its named formulas enclosed one after another.

This suits long chains of steps, which would grow huge as polynomials. Each part is enclosed
directly and by the mean value theorem, and the two enclosures are intersected.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

import sympy as sp
from flint import acb, arb, ctx, fmpq

from derive.arithmetic.balls import Balls, real_ball
from derive.arithmetic.branches import as_branches
from derive.arithmetic.dual import Dual
from derive.proofs.checker import logic
from derive.proofs.checker.boxes import Box
from derive.proofs.checker.lemma import Lemma, OutOfReach
from derive.proofs.checker.logic import ANY, NEGATIVE, POSITIVE, ZERO, All, Relation, Statement

_BITS = 100
_NAN = arb("nan")


class _Value(NamedTuple):
    """NaN where nothing is known. A finite `ball` means that it is defined on all of the box."""

    ball: arb
    centre: arb
    slopes: tuple[arb, ...]


class Chain:
    def __init__(self, lemma: Lemma) -> None:
        self._lemma, given = lemma, list(logic.conjuncts(*lemma.given))
        relations = [s for s in given if isinstance(s, Relation)]
        self._named: dict[sp.Expr, sp.Expr] = {}
        used = set[sp.Symbol]()
        for name, formula in (
            *((r.left, r.right) for r in relations if r.signs == ZERO),
            *lemma.where,
        ):
            if name.is_Symbol and name not in {*self._named, *used, *formula.free_symbols}:
                self._named[name] = formula
                used |= formula.free_symbols
        if any(self._named.get(name) != formula for name, formula in lemma.where):
            raise OutOfReach("a name is used before its formula")
        symbols = logic.sides(*given, lemma.goal).free_symbols | used
        self.axes = sorted(symbols - self._named.keys(), key=str)
        self._hypotheses = logic.All(tuple(given))
        # A hypothesis holds only where it is defined, so its square roots are known to be real.
        formulas = logic.sides(*relations)
        powers = () if formulas.find(as_branches) else formulas.atoms(sp.Pow)
        self._real = {power.base for power in powers if power.exp.is_Rational and power.exp.q == 2}
        self.whole: Box = {k: _bounds(x, relations) for k, x in enumerate(self.axes)}

    def verdict(self, box: Box) -> bool | None:
        """True if the lemma holds on the box, False if it fails all over it, or else None."""
        with ctx.workprec(_BITS):
            values = _Values(
                self._named, self._real, dict(zip(self.axes, box.values(), strict=True))
            )
            if (given := values.truth(self._hypotheses)) is False:
                return True
            if not all(values.of(name).ball.is_finite() for name, _ in self._lemma.where):
                return None
            goal = values.truth(self._lemma.goal)
            return goal if goal or given else None


class _Values:
    def __init__(self, named: dict, real: set[sp.Expr], sides: dict) -> None:
        self._named, self._real, self._known = named, real, dict[sp.Expr, _Value]()
        self._offsets = [arb(0, 1) * arb((high - low) / 2) for low, high in sides.values()]
        for k, (x, (low, high)) in enumerate(sides.items()):
            centre, slopes = arb((low + high) / 2), (arb(int(j == k)) for j in range(len(sides)))
            self._known[x] = _Value(centre + self._offsets[k], centre, tuple(slopes))

    def truth(self, statement: Statement) -> bool | None:
        if isinstance(statement, Relation):
            if statement.signs == ZERO and self._named.get(statement.left) == statement.right:
                return True if self.of(statement.left).ball.is_finite() else None
            gap = self._sum([self.of(statement.left), self._scaled(self.of(statement.right))]).ball
            signs = POSITIVE if gap > 0 else NEGATIVE if gap < 0 else ANY
            if not gap.is_finite() or signs & statement.signs not in (signs, frozenset()):
                return None
            return signs <= statement.signs
        decisive, unknown = not isinstance(statement, All), False
        for part in statement.parts:
            if (truth := self.truth(part)) is decisive:
                return decisive
            unknown |= truth is None
        return None if unknown else not decisive

    def of(self, part: sp.Expr) -> _Value:
        if part not in self._known:
            self._known[part] = self._computed(part)
        return self._known[part]

    def _computed(self, part: sp.Expr) -> _Value:
        if part in self._named:
            return self.of(self._named[part])
        if part.is_Add:
            return self._sum(list(map(self.of, part.args)))
        if part.is_Mul:
            return reduce(self._product, map(self.of, part.args))
        if part.is_Pow and part.exp.is_Rational and part.exp.q <= 2:
            base = self._root(part.base) if part.exp.q == 2 else self.of(part.base)
            power = reduce(self._product, [base] * abs(part.exp.p))
            return power if part.exp > 0 else self._inverse(power)
        with suppress(ArithmeticError, NotImplementedError):
            return self._function(part)
        return _Value(_NAN, _NAN, (_NAN,) * len(self._offsets))

    def _function(self, part: sp.Expr) -> _Value:
        if as_branches(part) or not all(isinstance(inner, sp.Expr) for inner in part.args):
            raise ArithmeticError
        inner = {
            sp.Symbol(f"x{k}"): self.of(e) for k, e in enumerate(part.args) if not e.is_Integer
        }
        if not all(value.ball.is_finite() for value in inner.values()):
            raise ArithmeticError
        names = (e if e.is_Integer else sp.Symbol(f"x{k}") for k, e in enumerate(part.args))
        call = part.func(*names, evaluate=False) if inner else part

        def at(duals: Iterator[Dual]) -> Dual:
            return Dual.of(Balls().evaluate(call, dict(zip(inner, duals, strict=True))))

        centre, axes = at(Dual(acb(v.centre)) for v in inner.values()), range(len(self._offsets))
        found = [at(Dual(acb(v.ball), acb(v.slopes[k])) for v in inner.values()) for k in axes]
        slopes = tuple(real_ball(dual.slope) for dual in found)
        return self._narrowed(real_ball(found[0] if found else centre), real_ball(centre), slopes)

    def _sum(self, terms: list[_Value]) -> _Value:
        balls, centres, slopes = zip(*terms, strict=True)
        return self._narrowed(sum(balls), sum(centres), tuple(map(sum, zip(*slopes, strict=True))))

    def _scaled(self, x: _Value) -> _Value:
        return _Value(-x.ball, -x.centre, tuple(-slope for slope in x.slopes))

    def _product(self, x: _Value, y: _Value) -> _Value:
        slopes = (a * y.ball + b * x.ball for a, b in zip(x.slopes, y.slopes, strict=True))
        return self._narrowed(x.ball * y.ball, x.centre * y.centre, tuple(slopes))

    def _inverse(self, x: _Value) -> _Value:
        ball = 1 / x.ball
        return self._narrowed(ball, 1 / x.centre, tuple(-a * ball * ball for a in x.slopes))

    def _root(self, radicand: sp.Expr) -> _Value:
        x = self.of(radicand)
        if radicand in self._real and x.ball.is_finite() and not x.ball > 0:
            ball = arb(0).union(x.ball.upper().max(0).sqrt())
            return _Value(ball, _NAN, (_NAN,) * len(x.slopes))
        ball = x.ball.sqrt()
        return self._narrowed(ball, x.centre.sqrt(), tuple(a / (2 * ball) for a in x.slopes))

    def _narrowed(self, ball: arb, centre: arb, slopes: tuple[arb, ...]) -> _Value:
        mean = sum((a * h for a, h in zip(slopes, self._offsets, strict=True)), centre)
        if ball.is_finite() and mean.is_finite():
            ball = ball.intersection(mean)
        return _Value(ball if ball.is_finite() else _NAN, centre, slopes)


def _bounds(x: sp.Symbol, relations: list[Relation]) -> tuple[fmpq, fmpq]:
    lows, highs = [], []
    for r in (r for r in relations if r.gap.free_symbols == {x} and r.gap.is_polynomial(x)):
        if (slope := r.gap.diff(x)).is_Rational and slope != 0:
            with ctx.workprec(_BITS), suppress(ArithmeticError):
                end, rising = (
                    real_ball(Balls().evaluate(-r.gap.subs(x, 0) / slope, {})),
                    int(sp.sign(slope)),
                )
                lows += [end.lower().fmpq()] * (-rising not in r.signs)
                highs += [end.upper().fmpq()] * (rising not in r.signs)
    if not (lows and highs):
        raise OutOfReach(f"{x} is not between two numbers")
    return max(lows), min(highs)

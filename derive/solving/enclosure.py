"""Proven bounds on a formula: at a point as a ball, over an interval as a sum of powers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from operator import add, mul
from typing import Any

import sympy as sp
from flint import arb, arb_series, ctx, fmpq
from mpmath import mp

from derive.arithmetic.precise import to_mpf
from derive.model.memory import Moment

_TERMS = 6
_DECAY = 16
_ZERO = fmpq(0)
UNKNOWN = arb("nan")


class Outside(ArithmeticError):
    """The formula is certainly not a real number there."""


def sign(ball: arb) -> int:
    """1 or -1 if that is certain, else 0."""
    return (ball > 0) - (ball < 0)


@dataclass(frozen=True)
class Expansion:
    """A function on 0 < y <= width that lies in the sum of terms[e] * y^e, for balls terms[e].

    Powers of y stay apart, so the bound is useful however small y is, and at a singular y = 0.
    """

    terms: Mapping[fmpq, arb]
    width: arb

    def like(self, terms: Iterable[tuple[fmpq, Any]]) -> "Expansion":
        """These terms on the same interval, with the highest powers folded into one."""
        merged: dict[fmpq, arb] = {}
        for power, factor in terms:
            merged[power] = merged.get(power, arb(0)) + factor
        powers = sorted(power for power, factor in merged.items() if not factor.is_zero())
        kept = {power: merged[power] for power in powers[:_TERMS]}
        for power in powers[_TERMS:]:
            last = powers[_TERMS - 1]
            kept[last] += merged[power] * (self.width ** arb(power - last)).union(0)
        return Expansion(kept, self.width)

    def __add__(self, other: Any) -> "Expansion":
        return self.like([*self.terms.items(), *_terms(other)])

    def __mul__(self, other: Any) -> "Expansion":
        return self.like((e + f, a * b) for e, a in self.terms.items() for f, b in _terms(other))

    __radd__, __rmul__ = __add__, __mul__

    @cached_property
    def lowest(self) -> fmpq:
        return min(self.terms, default=_ZERO)

    def over(self, power: fmpq, start: Any = 0) -> arb:
        """A bound on the function over y^power for y > start. From 0, no power may be lower."""
        bound = arb(0)
        for exponent, factor in self.terms.items():
            if exponent != power:
                ends = (arb(y) ** arb(exponent - power) for y in (start, self.width))
                factor = factor * reduce(arb.union, ends)
            bound += factor
        return bound

    def sign(self, start: Any = 0) -> int:
        """The function's sign for y > start if that is certain, else 0."""
        # Away from 0 any term may be the largest, and dividing by that one gives the best bound.
        powers = self.terms if start > 0 else [self.lowest]
        return next(filter(None, (sign(self.over(power, start)) for power in powers)), 0)

    def power(self, exponent: sp.Expr, ball: arb) -> "Expansion":
        if exponent.is_Integer and 0 < exponent <= _TERMS:
            return reduce(mul, [self] * int(exponent))
        if not exponent.is_Integer and self.sign() < 0:
            raise Outside
        if not self.sign() or (self.lowest and not exponent.is_Rational):
            bound = self.over(_ZERO) if self.lowest >= 0 else UNKNOWN
            return self.like([(_ZERO, _power(bound, exponent, ball))])
        rest = self.like((e - self.lowest, factor) for e, factor in self.terms.items())

        def binomial(x: arb) -> list[arb]:
            series = [_power(x, exponent, ball)]
            for j in range(_TERMS):
                series.append(series[-1] * (ball - j) / ((j + 1) * x))
            return series

        shift = self.lowest * fmpq(exponent.p, exponent.q) if self.lowest else _ZERO
        if len(self.terms) == 1:
            return self.like([(shift, _power(self.terms[self.lowest], exponent, ball))])
        return rest._composed(binomial) * self.like([(shift, 1)])

    def function(self, name: str) -> "Expansion":
        if name == "log" and self.sign() < 0:
            raise Outside
        if self.lowest >= 0:
            return self._composed(lambda x: _taylor(name, x))
        if name == "exp" and self.sign() < 0:
            # exp(-u) <= n!/u^n, so the decay outruns the powers beside it.
            bound = arb.fac_ui(_DECAY) / self.over(self.lowest).upper() ** _DECAY
            return self.like([(-_DECAY * self.lowest, abs(bound).union(0))])
        return self.like([(_ZERO, arb(0, 2) if name in ("sin", "cos", "atan") else UNKNOWN)])

    def _composed(self, taylor: Any) -> "Expansion":
        """Taylor's formula about the constant term, with Lagrange's remainder."""
        change = self.like(term for term in self.terms.items() if term[0])
        *series, _ = taylor(self.terms.get(_ZERO, arb(0)))
        result = self.like([(_ZERO, taylor(self.over(_ZERO))[-1])])
        for coefficient in reversed(series):
            result = result * change + coefficient
        return result


def enclose(expression: sp.Expr, values: Mapping[sp.Symbol, Any]) -> Any:
    """A ball, or an Expansion if a value is one. Where nothing is known, the bound is UNKNOWN."""
    known: dict[sp.Basic, Any] = dict(values)

    def walk(part: sp.Expr) -> Any:
        if part not in known:
            known[part] = compute(part)
        return known[part]

    def compute(part: sp.Expr) -> Any:
        if part.is_Rational:
            return arb(fmpq(part.p, part.q))
        if part.is_Add or part.is_Mul:
            return reduce(add if part.is_Add else mul, map(walk, part.args))
        if part.is_Atom:
            return _constant(part)
        if isinstance(part, Moment):
            return walk(part.doit())
        if isinstance(part, sp.Integral):
            return _quadrature(part, ctx.prec)
        if isinstance(part, sp.sinh | sp.cosh | sp.tanh):
            return walk(part.rewrite(sp.exp))
        if isinstance(part, sp.asinh | sp.acosh | sp.atanh):
            return walk(part.rewrite(sp.log))
        if isinstance(part, sp.Abs):  # SymPy's form of the root of a square
            return walk(sp.Pow(sp.Pow(part.args[0], 2, evaluate=False), sp.S.Half, evaluate=False))
        if isinstance(part, sp.sign):
            return walk(part.args[0]) * walk(sp.Pow(sp.Abs(part.args[0]), -1))
        if not part.is_Pow:
            return _function(type(part).__name__, walk(part.args[0]))
        base, exponent = map(walk, part.args)
        if isinstance(exponent, Expansion):
            return _function("exp", exponent * _function("log", base))
        if isinstance(base, Expansion):
            return base.power(part.exp, exponent)
        return _power(base, part.exp, exponent)

    return walk(expression)


def _terms(value: Any) -> Iterable[tuple[fmpq, Any]]:
    return value.terms.items() if isinstance(value, Expansion) else [(_ZERO, value)]


def _constant(atom: sp.Expr) -> arb:
    if atom not in (sp.pi, sp.E):
        raise Outside
    return arb.pi() if atom == sp.pi else arb.const_e()


@lru_cache(maxsize=64)
def _quadrature(integral: sp.Integral, bits: int) -> arb:
    """The one bound here that is an estimate and not a proof."""
    with mp.workprec(bits):
        return arb(to_mpf(integral)) * arb(1, arb(2) ** -(3 * bits // 4))


def _power(base: arb, exponent: sp.Expr, ball: arb) -> arb:
    if exponent.is_Integer:
        return base ** int(exponent)
    if base < 0:
        raise Outside
    if base.contains(0) and base.is_finite() and ball > 0:
        return (base.upper() ** ball).union(0)
    return base**ball


def _function(name: str, x: Any) -> Any:
    if isinstance(x, Expansion):
        return x.function(name)
    if name == "log" and x <= 0:
        raise Outside
    return getattr(x, name)() if hasattr(x, name) else UNKNOWN


def _taylor(name: str, x: arb) -> list[arb]:
    if not hasattr(arb_series, name) or not x.is_finite() or (name == "log" and not x > 0):
        return [UNKNOWN] * (_TERMS + 1)
    series = getattr(arb_series([x, 1], prec=_TERMS + 1), name)()
    return [series[j] for j in range(_TERMS + 1)]

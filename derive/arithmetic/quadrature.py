"""The integral of a kernel to many digits, wherever its mass lies and whatever the unit of time.

The rule is tanh-sinh. It runs on Arb's numbers, which are ten times as fast as mpmath's; their
radii are ignored, so the error is estimated and not proved.
"""

from collections import deque
from collections.abc import Callable
from functools import cache, lru_cache, reduce
from itertools import count
from operator import add, mul
from typing import Any

import sympy as sp
from flint import acb, arb, ctx
from mpmath import mp

from derive.arithmetic.balls import exact_ball, middle_of
from derive.arithmetic.interface import Arithmetic, Number, Values

Integrand = Callable[[arb], Any]
Terms = list[tuple[arb, Any]]
"""The lags of a rule, each with what it adds to the integral."""

_MOST_PANELS = 60
_FLATTENING = 8
"""u = v^8 tames a singularity at 0 up to u^(-7/8)."""
_ZOOMS = 4
_GUARD_BITS = 30
_NEAR = 2.0**-20
"""Of one over the longest lag: how far a rate may lie from the one that a rule was made for."""


def integrate(
    integrand: sp.Expr, u: sp.Symbol, length: Number, values: Values, arithmetic: Arithmetic
) -> Number:
    """From u = 0 to `length`. Raises ArithmeticError unless the working precision is reached.

    `arithmetic` is that of mpmath, for the constants and for the functions that Arb lacks.
    """
    if not length:
        return mp.zero
    tolerance = _ball(mp.eps**0.95)
    constant, formula, density = laplace_parts(integrand, u)
    used = frozenset((name, values[name]) for name in density.free_symbols - {u})
    with ctx.workprec(mp.prec + _GUARD_BITS), mp.extraprec(_GUARD_BITS):
        rate = _ball(arithmetic.evaluate(formula, values))
        rules = _rules(density, used, length, isinstance(rate, acb))
        if not (rule := next((rule for rule in reversed(rules) if rule.serves(rate)), None)):
            weight = _function_of(u, density, values, arithmetic)
            end = _ball(length) if mp.isfinite(length) else None
            terms = _terms(lambda lag: weight(lag) * (-rate * lag).mid().exp(), end, tolerance)
            rules.append(rule := _Rule(rate, terms))
        found = _number(rule.at(rate)) * arithmetic.evaluate(constant, values)
    return +found


@cache
def laplace_parts(integrand: sp.Expr, u: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """(constant, rate, density), such that the integrand is constant * exp(-rate u) * density."""
    constant, rate, density = sp.S.One, sp.S.Zero, sp.S.One
    for factor in sp.Mul.make_args(integrand):
        if factor.func != sp.exp:
            constant, density = (
                (constant, density * factor) if factor.has(u) else (constant * factor, density)
            )
            continue
        for term in sp.Add.make_args(sp.expand_mul(factor.args[0])):
            if not term.has(u):
                constant *= sp.exp(term)
            elif (term / u).has(u):
                density *= sp.exp(term)
            else:
                rate -= term / u
    return constant, rate, density


class _Rule:
    """The terms for one rate. Newton's method asks for many rates close to that, and the integral
    there is a short Taylor series in the rule's moments."""

    def __init__(self, rate: Any, terms: Terms) -> None:
        self._rate, self._bits = rate, ctx.prec
        self._lags = [lag for lag, _ in terms]
        self._terms: list[Any] = [term for _, term in terms]
        self._moments = [reduce(add, self._terms).mid()]
        self._reach = max(lag.mid() for lag in self._lags)

    def serves(self, rate: Any) -> bool:
        return ctx.prec <= self._bits and abs(rate - self._rate) * self._reach < _NEAR

    def at(self, rate: Any) -> Any:
        total, factor, negligible = self._moments[0], arb(1), arb(2) ** -ctx.prec
        for n in count(1):
            factor = (factor * (self._rate - rate) / n).mid()
            if abs(factor) * self._reach**n < negligible:
                break
            if n == len(self._moments):
                with ctx.workprec(self._bits):
                    self._terms = list(map(mul, self._terms, self._lags))
                    self._moments.append(reduce(add, self._terms).mid())
            total += factor * self._moments[n]
        return total


@lru_cache(maxsize=16)
def _rules(*kernel: Any) -> deque[_Rule]:
    """The latest that were made for it."""
    return deque(maxlen=12)


def _terms(integrand: Integrand, length: arb | None, tolerance: arb) -> Terms:
    """A length of None is infinite."""
    mass, peak = _peak(integrand, length)
    if length is None:
        # A light tail is cut off, or its nodes would bring the likes of exp(-1e100).
        negligible = tolerance ** (1 / arb(0.95)) * mass
        ends = (peak * 2**k for k in range(1, 12))
        light = (u for u in ends if all(abs(integrand(u * f)) * u < negligible for f in (1, 1.37)))
        length = next(light, None)
    total: Terms = []
    pending = [(arb(0), peak), (peak, length)]
    for _ in range(_MOST_PANELS):
        if not pending:
            return total
        start, end = pending.pop()
        if terms := _panel(integrand, start, end, tolerance * mass, mass):
            total += terms
        else:
            middle = (4 * start if end is None else (start + end) / 2).mid()
            pending += [(start, middle), (middle, end)]
    raise ArithmeticError("the integral of a kernel does not converge")


def _panel(integrand: Integrand, start: arb, end: arb | None, allowed: arb, mass: arb) -> Terms:
    """Empty if the error is more than is `allowed`."""

    def placed(v: arb) -> tuple[arb, arb]:
        """The lag, and its derivative."""
        if end is None:
            return start / v, start / (v * v)
        if start == 0:
            return (lag := end * v**_FLATTENING), _FLATTENING * lag / v
        return start + (end - start) * v, end - start

    sums: list[Any] = []
    terms: Terms = []
    for level in range(1, ctx.prec.bit_length() + 1):
        places = ((*placed(v), weight) for v, weight in _nodes(level, ctx.prec))
        new = [(lag, integrand(lag) * (slope * weight)) for lag, slope, weight in places]
        terms += new
        added = sum(term for _, term in new) / 2**level
        if not added.is_finite():
            raise ArithmeticError("a kernel has no value within its window")
        sums.append((added + (sums[-1] / 2 if sums else 0)).mid())
        if (
            level > 2
            and _error(*(abs(sums[-1] - sums[k]) / mass for k in (-2, -3))) * mass < allowed
        ):
            return [(lag, term / 2**level) for lag, term in terms]
    return []


def _error(last: arb, before: arb) -> arb:
    """From the last two changes. The digits grow as they did, and at most double (Bailey)."""
    if not 0 < last.mid() < before.mid() < 1:
        return last.mid()
    return (last.mid() ** (last.mid().log() / before.mid().log()).min(arb(1.8))).mid()


@lru_cache(maxsize=128)
def _nodes(level: int, bits: int) -> list[tuple[arb, arb]]:
    """The points between 0 and 1 that this level adds, with their weights for a step of 1."""
    step, nodes = arb(2) ** -level, []
    for k in count(0) if level == 1 else count(1, 2):
        near = (1 / (1 + (arb.pi() * (k * step).sinh()).exp())).mid()
        if near < arb(2) ** (10 - bits):
            break
        weight = (arb.pi() * (k * step).cosh() * near * (1 - near)).mid()
        nodes += [(near, weight), ((1 - near).mid(), weight)] if k else [(near, weight)]
    return nodes


def _peak(integrand: Integrand, length: arb | None) -> tuple[arb, arb]:
    """The rough size of the integral, and the lag that adds most to it."""
    if length is None:
        lags = [arb(2) ** k for k in range(-50, 51)]
    else:
        lags = [length * k / 32 for k in range(33)]
    for _ in range(_ZOOMS):
        sizes = [abs(integrand(u) * u).mid() for u in lags[1:-1]]
        k = max(range(len(sizes)), key=lambda k: sizes[k] if sizes[k].is_finite() else arb(0))
        mass, peak = sizes[k], lags[k + 1].mid()
        lags = [lags[k] + (lags[k + 2] - lags[k]) * j / 8 for j in range(9)]
    return mass if mass > 0 else arb(1), peak


def _function_of(u: sp.Symbol, formula: sp.Expr, values: Values, slow: Arithmetic) -> Integrand:
    """For thousands of calls: what does not depend on u is evaluated once."""
    if formula == u:
        return lambda lag: lag
    if not formula.has(u):
        constant = _ball(slow.evaluate(formula, values))
        return lambda _: constant
    if formula.is_Add or formula.is_Mul:
        fixed, rest = formula.as_independent(u, as_Add=formula.is_Add)
        terms = [*([] if fixed == formula.identity else [fixed]), *formula.make_args(rest)]
        parts = [_function_of(u, term, values, slow) for term in terms]
        join = add if formula.is_Add else mul
        return lambda lag: reduce(join, [part(lag) for part in parts])
    if formula.is_Pow:
        base, exponent = (_function_of(u, part, values, slow) for part in formula.args)
        return lambda lag: base(lag).mid() ** exponent(lag)
    if formula.func in (sp.exp, sp.log, sp.sin, sp.cos):
        name, inner = formula.func.__name__, _function_of(u, formula.args[0], values, slow)
        return lambda lag: getattr(inner(lag).mid(), name)()
    return lambda lag: _ball(slow.evaluate(formula, {**values, u: _number(lag)}))


def _ball(number: Number) -> Any:
    if isinstance(number := mp.convert(number), mp.mpc):
        return acb(_ball(number.real), _ball(number.imag))
    return exact_ball(number)


def _number(ball: Any) -> Number:
    if isinstance(ball, acb):
        return mp.mpc(middle_of(ball.real), middle_of(ball.imag))
    return middle_of(ball)

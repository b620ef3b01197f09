"""Real and imaginary parts of formulas in real names, with nothing multiplied out."""

from collections.abc import Mapping
from functools import reduce

import sympy as sp

from derive.algebra.substitution import replaced

Pair = tuple[sp.Expr, sp.Expr]

_ZERO = sp.S.Zero


def real_and_imaginary(expression: sp.Expr, known: Mapping[sp.Symbol, Pair]) -> Pair:
    """Symbols are real unless their parts are `known`."""
    if expression in known:
        return known[expression]
    if expression is sp.I:
        return _ZERO, sp.S.One
    if not expression.has(sp.I, sp.re, sp.im, sp.conjugate, *_complex(known, expression)):
        values = {x: known[x][0] for x in expression.free_symbols if x in known}
        return replaced(expression, values), _ZERO
    if isinstance(expression, sp.Integral):
        re, im = real_and_imaginary(expression.function, known)
        limits = real_and_imaginary(sp.Tuple(*expression.limits), known)[0]
        return sp.Integral(re, *limits), sp.Integral(im, *limits)
    if isinstance(expression, sp.Piecewise):
        branches, conditions = zip(*expression.args, strict=True)
        conditions = tuple(real_and_imaginary(c, known)[0] for c in conditions)
        parts = zip(*(real_and_imaginary(value, known) for value in branches), strict=True)
        re, im = (sp.Piecewise(*zip(part, conditions, strict=True)) for part in parts)
        return re, im
    return _combined(expression, [real_and_imaginary(a, known) for a in expression.args])


def product(left: Pair, right: Pair) -> Pair:
    (a, b), (c, d) = left, right
    return a * c - b * d, a * d + b * c


def reciprocal(pair: Pair) -> Pair:
    a, b = pair
    return (1 / a, _ZERO) if b == 0 else (a / (a**2 + b**2), -b / (a**2 + b**2))


def _combined(expression: sp.Expr, pairs: list[Pair]) -> Pair:
    (a, b), last = pairs[0], pairs[-1]
    match expression:
        case sp.Add():
            return sp.Add(*(re for re, _ in pairs)), sp.Add(*(im for _, im in pairs))
        case sp.Mul():
            return reduce(product, pairs)
        case sp.conjugate():
            return a, -b
        case sp.re() | sp.im():
            return (a if isinstance(expression, sp.re) else b), _ZERO
        case sp.exp():
            return sp.exp(a) * sp.cos(b), sp.exp(a) * sp.sin(b)
        case sp.log() if b != 0:
            return sp.log(a**2 + b**2) / 2, sp.atan2(b, a)
    if all(im == 0 for _, im in pairs):
        return expression.func(*(re for re, _ in pairs)), _ZERO
    if expression.is_Pow and expression.exp.is_Integer:
        power = reduce(product, [(a, b)] * abs(int(expression.exp)))
        return power if expression.exp > 0 else reciprocal(power)
    if expression.is_Pow:
        size, angle = (a**2 + b**2) ** (last[0] / 2), last[0] * sp.atan2(b, a)
        return size * sp.cos(angle), size * sp.sin(angle)
    x, y = sp.Dummy(), sp.Dummy()  # a Moment
    closed = expression.func(*expression.args[:-1], x + sp.I * y).doit()
    return real_and_imaginary(closed, {x: (last[0], _ZERO), y: (last[1], _ZERO)})


def _complex(known: Mapping[sp.Symbol, Pair], expression: sp.Basic) -> list[sp.Symbol]:
    return [x for x in expression.free_symbols if x in known and known[x][1] != 0]

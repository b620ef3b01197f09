"""`diff` and `free_symbols` for long formulas, whose parts recur and are mostly constant."""

from functools import lru_cache

import sympy as sp


@lru_cache(maxsize=2**14)
def derivative(expression: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The formula that `expression.diff(x)` gives, several times sooner."""
    if x not in symbols_of(expression):
        return sp.S.Zero
    parts = expression.args
    if expression == x:
        return sp.S.One
    if expression.is_Add:
        return sp.Add(*(derivative(term, x) for term in parts))
    if expression.is_Mul:
        moving = (k for k, factor in enumerate(parts) if x in symbols_of(factor))
        return sp.Add(
            *(sp.Mul(*parts[:k], derivative(parts[k], x), *parts[k + 1 :]) for k in moving)
        )
    if expression.is_Pow and x not in symbols_of(expression.exp):
        return expression * (derivative(expression.base, x) * expression.exp / expression.base)
    return expression.diff(x)


@lru_cache(maxsize=2**14)
def symbols_of(expression: sp.Basic) -> frozenset[sp.Basic]:
    if expression.is_Add or expression.is_Mul or expression.is_Pow:
        return frozenset().union(*map(symbols_of, expression.args))
    return frozenset(expression.free_symbols)

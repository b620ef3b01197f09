"""Formulas just above 0: their branches, and their limits in bounded time."""

from collections.abc import Collection

import sympy as sp
from sympy.core.function import PoleError

from derive.algebra.substitution import Substitution, put
from derive.arithmetic.branches import outermost_choice
from derive.bounded import bounded

_SECONDS = 3.0
_TINY = sp.Rational(1, 2**200)

SMALL = sp.Dummy("h", positive=True)


def branch_at(expression: sp.Expr, values: Substitution) -> sp.Expr | None:
    """With each non-smooth function replaced by its branch at `values`, if they decide that."""
    while found := outermost_choice([expression]):
        choice, condition, then, otherwise = found
        if (holds := put(condition, values)) not in (sp.true, sp.false):
            return None
        expression = expression.xreplace({choice: then if holds else otherwise})
    return expression


def branch_above_zero(
    expression: sp.Expr, values: Substitution, small: Collection[sp.Symbol] = (SMALL,)
) -> sp.Expr | None:
    """The same where `small` are just above 0."""
    return branch_at(expression, {**values, **dict.fromkeys(small, _TINY)})


def limit_at_zero(expression: sp.Expr) -> sp.Expr | None:
    """The limit as SMALL falls to 0, which may be infinite. None if none is found."""
    try:
        limit = bounded(lambda: sp.limit(expression, SMALL, 0), _SECONDS)
    except (NotImplementedError, PoleError, ValueError):
        return None
    return None if limit is None or limit.has(sp.Limit, sp.AccumBounds, sp.nan, sp.zoo) else limit

"""One-sided limits at 0, in bounded time."""

import sympy as sp
from sympy.core.function import PoleError

from derive.bounded import bounded

_SECONDS = 3.0

SMALL = sp.Dummy("h", positive=True)


def limit_at_zero(expression: sp.Expr) -> sp.Expr | None:
    """The limit as SMALL falls to 0, which may be infinite. None if none is found."""
    try:
        limit = bounded(lambda: sp.limit(expression, SMALL, 0), _SECONDS)
    except (NotImplementedError, PoleError, ValueError):
        return None
    return None if limit is None or limit.has(sp.Limit, sp.AccumBounds, sp.nan, sp.zoo) else limit

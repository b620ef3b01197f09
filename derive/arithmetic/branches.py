"""Every non-smooth function as a choice between two smooth ones."""

import sympy as sp


def as_branches(expression: sp.Expr) -> tuple[sp.Basic, sp.Expr, sp.Expr] | None:
    """(condition, value if it holds, value otherwise), or None for a smooth function."""
    one, zero = sp.S.One, sp.S.Zero
    if isinstance(expression, sp.Piecewise):
        (value, condition), *rest = expression.args
        return condition, value, sp.Piecewise(*rest) if rest else sp.nan
    if isinstance(expression, sp.Max | sp.Min):
        first, *others = expression.args
        rest = expression.func(*others)
        return first >= rest if isinstance(expression, sp.Max) else first <= rest, first, rest
    if not isinstance(expression, sp.Abs | sp.sign | sp.Heaviside):
        return None
    x = expression.args[0]
    if isinstance(expression, sp.Abs):
        return x >= 0, x, -x
    below, at_zero = (-one, zero) if isinstance(expression, sp.sign) else (zero, expression.args[1])
    return x > 0, one, sp.Piecewise((below, x < 0), (at_zero, True))

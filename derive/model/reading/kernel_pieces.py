"""Kernels with jumps and corners -> smooth windows; and whether a kernel makes sense."""

from collections.abc import Iterator, Mapping
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef, PoleError
from sympy.core.relational import Relational

from derive.bounded import bounded
from derive.errors import InputError
from derive.formula_text import as_text
from derive.model.guarded import substitute
from derive.model.memory import LAG, Delay, Window

_SWITCHES = (sp.Heaviside, sp.sign, sp.Abs, sp.Min, sp.Max, Relational)
_LIMIT_SECONDS = 2


def smooth_pieces(window: Window, assumed_positive: set[sp.Symbol]) -> Iterator[Window]:
    """Cut a window where its density switches. Adds the parameters taken to be positive."""
    if window.density == 0 or window.lower == window.upper:
        return
    parts = sp.postorder_traversal(window.density)  # inner ones first, and branches in their order
    switches = [part for part in parts if isinstance(part, _SWITCHES) and part.has(LAG)]
    if not switches:
        yield window
        return
    test, below, above = _branches(switches[0])
    slope = test.diff(LAG)
    rising = as_positive(slope).is_positive
    if slope.has(LAG) or not (rising or as_positive(slope).is_negative):
        raise InputError(
            f"cannot tell where {as_text(switches[0])} switches: "
            "write the kernel's pieces as integrals of their own"
        )
    cut = sp.expand_mul(-test.xreplace({LAG: sp.S.Zero}) / slope)
    assumed_positive |= (test + window.lower + window.upper).free_symbols - {LAG}
    cut = _extreme(sp.Min, _extreme(sp.Max, cut, window.lower), window.upper)
    first, second = (below, above) if rising else (above, below)
    for branch, lower, upper in ((first, window.lower, cut), (second, cut, window.upper)):
        if lower != upper:
            density = substitute(window.density, {switches[0]: branch})
            yield from smooth_pieces(Window(density, lower, upper), assumed_positive)


def as_positive(expression: sp.Expr) -> sp.Expr:
    """`expression` in symbols that SymPy knows to be positive."""
    twins = {x: sp.Symbol(x.name, positive=True) for x in expression.free_symbols - {LAG}}
    return substitute(expression, twins)


@lru_cache(maxsize=64)
def limit(expression: sp.Expr, x: sp.Symbol, point: sp.Expr, side: str = "+") -> sp.Expr | None:
    """A one-sided limit, or None if SymPy does not find it soon."""
    try:
        found = bounded(lambda: sp.limit(expression, x, point, side), _LIMIT_SECONDS)
    except (NotImplementedError, PoleError, ValueError, TypeError):
        return None
    return None if found is None or found.has(sp.Limit, sp.nan) else found


def check_kernel(kernel: Delay | Window, values: Mapping[sp.Symbol, sp.Expr]) -> None:
    """Refuse negative delays and divergent integrals. A parameter without a value is positive."""

    def value(expression: sp.Expr) -> sp.Expr:
        return as_positive(substitute(expression, values))

    start = kernel.tau if isinstance(kernel, Delay) else kernel.lower
    if value(start).is_negative:
        raise InputError("the delay is negative, and the future is out of scope")
    if isinstance(kernel, Delay):
        return
    if kernel.upper != sp.oo and value(kernel.upper - kernel.lower).is_negative:
        raise InputError("the window of delays has a negative length")
    density = substitute(kernel.density, values)
    if (terms := kernel.terms()) is None:
        diverges = _diverges(density, value(kernel.lower), value(kernel.upper))
    else:
        diverges = kernel.upper == sp.oo and any(
            value(rate).is_nonpositive or value(power + 1).is_nonpositive
            for factor, power, rate in terms
            if not value(factor).is_zero
        )
    if diverges:
        raise InputError("the integral of the kernel diverges")


def _branches(switch: sp.Basic) -> tuple[sp.Expr, sp.Basic, sp.Basic]:
    """An expression, and what `switch` is where that is negative and where it is positive."""
    first, *others = switch.args
    if isinstance(switch, Relational):
        return first - others[0], switch.func(-1, 0), switch.func(1, 0)
    if isinstance(switch, sp.Abs):
        return first, -first, first
    if isinstance(switch, sp.Heaviside | sp.sign):
        return first, switch.func(-1), switch.func(1)
    first, second, *others = sorted(switch.args, key=lambda argument: not argument.has(LAG))
    kept = (first, second) if isinstance(switch, sp.Min) else (second, first)
    return first - second, switch.func(kept[0], *others), switch.func(kept[1], *others)


def _extreme(function: type[sp.Function], a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """Min or Max of two ends. It stays as such unless positive parameters settle it."""
    gap = sp.oo if b == sp.oo else as_positive(b - a)
    if gap.is_extended_nonnegative or gap.is_extended_nonpositive:
        return a if bool(gap.is_extended_nonnegative) == (function is sp.Min) else b
    return function(a, b)


def _diverges(density: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> bool:
    """Whether the density is seen to be no smaller than 1/u at infinity, or at a pole."""
    if sp.Tuple(density, lower, upper).free_symbols - {LAG} or density.has(AppliedUndef):
        return False
    density, lower, upper = (_rounded(part) for part in (density, lower, upper))
    poles = {lower: "+", upper: "-"}
    for power in density.atoms(sp.Pow):
        if power.exp.is_negative and power.base.has(LAG) and power.base.is_polynomial(LAG):
            polynomial = sp.Poly(power.base, LAG)
            roots = polynomial.real_roots() if polynomial.domain in (sp.ZZ, sp.QQ) else []
            poles |= {root: "+" for root in roots if lower < root < upper}
    limits = (
        limit(density * (LAG if pole == sp.oo else LAG - pole), LAG, pole, side)
        for pole, side in poles.items()
    )
    return any(found is not None and found != 0 for found in limits)


def _rounded(expression: sp.Expr) -> sp.Expr:
    """With short fractions for floats: limits need exact numbers, and are slow with long ones."""
    return substitute(expression, {x: sp.Rational(str(x.n(6))) for x in expression.atoms(sp.Float)})

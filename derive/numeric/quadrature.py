"""The integral of a kernel in mpmath, wherever its mass lies and whatever the unit of time."""

from collections.abc import Callable
from itertools import pairwise

from mpmath import mp

from derive.symbolic.arithmetic import Number

Integrand = Callable[[Number], Number]

_MOST_PANELS = 400
_FLATTENING = 8
"""u = v^8 tames a singularity at the lower limit up to u^(-7/8)."""


def integrate(integrand: Integrand, lower: Number, upper: Number) -> Number:
    """Raises ArithmeticError unless the working precision is reached."""
    if lower == upper:
        return mp.zero
    edges, mass = _edges(integrand, lower, upper)
    total, pending = mp.zero, list(pairwise(edges))
    for _ in range(_MOST_PANELS):
        if not pending:
            return total * mass
        start, end = pending.pop()
        power = _FLATTENING if start == lower else 1
        value, error = _panel(lambda u: integrand(u) / mass, start, end, power)
        if error <= mp.eps**0.95:
            total += value
        else:
            middle = (start + end) / 2 if mp.isfinite(end) else 4 * start - 3 * lower
            pending += [(start, middle), (middle, end)]
    raise ArithmeticError("the integral of a kernel does not converge")


def _panel(integrand: Integrand, start: Number, end: Number, power: int) -> tuple[Number, Number]:
    if not mp.isfinite(end):
        return mp.quad(lambda v: start * integrand(start * v), [1, end], error=True)
    width = end - start
    return mp.quad(
        lambda v: integrand(start + width * v**power) * width * power * v ** (power - 1),
        [0, 1],
        error=True,
    )


def _edges(integrand: Integrand, lower: Number, upper: Number) -> tuple[list[Number], Number]:
    """Panels that meet where the integrand is heaviest, and the rough size of the integral."""
    if mp.isfinite(upper):
        offsets = [(upper - lower) * k / 64 for k in range(1, 64)]
    else:
        offsets = [mp.mpf(2) ** (k / 2) for k in range(-80, 81)]
    mass, peak = max((abs(integrand(lower + offset)) * offset, offset) for offset in offsets)
    return [lower, lower + peak, upper], mass or 1

"""The integral of a kernel in mpmath, wherever its mass lies and whatever the unit of time."""

from collections.abc import Callable

from mpmath import mp

from derive.arithmetic.interface import Number

Integrand = Callable[[Number], Number]

_MOST_PANELS = 60
_FLATTENING = 8
"""u = v^8 tames a singularity at 0 up to u^(-7/8)."""
_ZOOMS = 4


def integrate(integrand: Integrand, length: Number) -> Number:
    """From 0 to `length`. Raises ArithmeticError unless the working precision is reached."""
    if not length:
        return mp.zero
    mass, peak = _peak(integrand, length)
    if not mp.isfinite(length):
        # mpmath is slow on a light tail, where it would evaluate the likes of exp(-1e100).
        ends = (mp.ldexp(peak, k) for k in range(1, 12))
        light = (
            u for u in ends if max(abs(integrand(u * f)) for f in (1, 1.37)) * u < mp.eps * mass
        )
        length = next(light, length)
    total, pending = mp.zero, [(mp.zero, peak), (peak, length)]
    for _ in range(_MOST_PANELS):
        if not pending:
            return total * mass
        start, end = pending.pop()
        value, error = _panel(lambda u: integrand(u) / mass, start, end)
        if error <= mp.eps**0.95:
            total += value
        else:
            middle = (start + end) / 2 if mp.isfinite(end) else 4 * start
            pending += [(start, middle), (middle, end)]
    raise ArithmeticError("the integral of a kernel does not converge")


def _panel(integrand: Integrand, start: Number, end: Number) -> tuple[Number, Number]:
    if not mp.isfinite(end):
        return mp.quad(lambda v: start * integrand(start * v), [1, end], error=True)
    width, power = end - start, 1 if start else _FLATTENING
    return mp.quad(
        lambda v: integrand(start + width * v**power) * width * power * v ** (power - 1),
        [0, 1],
        error=True,
    )


def _peak(integrand: Integrand, length: Number) -> tuple[Number, Number]:
    """The rough size of the integral, and the lag that adds most to it."""
    if mp.isfinite(length):
        lags = [length * k / 32 for k in range(33)]
    else:
        lags = [mp.ldexp(1, k) for k in range(-50, 51)]
    for _ in range(_ZOOMS):
        mass, k = max((abs(integrand(u) * u), k) for k, u in enumerate(lags[1:-1], 1))
        peak, lags = lags[k], mp.linspace(lags[k - 1], lags[k + 1], 9)
    return mass or mp.one, peak

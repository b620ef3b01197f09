"""A zero between two points. SciPy's root finders take longer to import than most searches run."""

from collections.abc import Callable

_MOST_STEPS = 200


def zero_between(function: Callable[[float], float], a: float, b: float, tolerance: float) -> float:
    """A point that was tried, within `tolerance` of a change of sign (Chandrupatla 1997).

    The zero stays between a, the latest point, and b. The last to be dropped is c.
    """
    fa, fb = function(a), function(b)
    if not fa * fb <= 0:
        raise ArithmeticError("the sign does not change")
    share = fa / (fa - fb) if fa else 0.0
    for _ in range(_MOST_STEPS):
        if fa == 0 or fb == 0 or abs(b - a) <= tolerance:
            break
        margin = tolerance / abs(b - a) / 2
        x = a + min(max(share, margin), 1 - margin) * (b - a)
        if x in (a, b):  # There is no double between them.
            break
        fx = function(x)
        (c, fc), (b, fb) = ((a, fa), (b, fb)) if (fx > 0) == (fa > 0) else ((b, fb), (a, fa))
        a, fa = x, fx
        # Inverse quadratic interpolation where that is monotonic, and else bisection.
        across, up, share = (a - b) / (c - b), (fa - fb) / (fc - fb), 0.5
        if up**2 < across and (1 - up) ** 2 < 1 - across:
            share = fa / (fb - fa) * fc / (fb - fc)
            share += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
    return a if abs(fa) < abs(fb) else b

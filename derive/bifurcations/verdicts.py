"""What the coefficients of a point say, in one word and in a sentence."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from derive.arithmetic.interface import Number

Coefficients = Mapping[str, Number]

UNDETERMINED = "undetermined"
RESONANT = "resonant"
CORNER = "corner"
TURNS_BACKWARD = (
    "One of them persists: here a transcritical bifurcation turns from forward to backward."
)


class Verdict(NamedTuple):
    word: str
    reason: str


def verdict(kind: str, coefficients: Coefficients) -> Verdict:
    """A coefficient that cannot be told from zero must be exactly 0."""
    return _RULES[kind](coefficients)


def leading_lyapunov(coefficients: Coefficients) -> int | None:
    """The order of the first Lyapunov coefficient that is not zero."""
    orders = range(1, len(coefficients) + 1)
    return next((k for k in orders if coefficients.get(f"l{k}", 0)), None)


def _hopf(c: Coefficients) -> Verdict:
    k = leading_lyapunov(c)
    if k is None:
        return Verdict(
            UNDETERMINED,
            "No Lyapunov coefficient up to this order can be told from zero. A higher --order"
            " may decide, or the equilibrium may be a centre.",
        )
    if c[f"l{k}"] < 0:
        return Verdict("supercritical", f"l{k} < 0: the cycle attracts within the centre manifold.")
    return Verdict("subcritical", f"l{k} > 0: the cycle repels within the centre manifold.")


def _fold(c: Coefficients) -> Verdict:
    if not c["a"]:
        return Verdict(UNDETERMINED, "a cannot be told from zero, as at a cusp or a pitchfork.")
    return Verdict("nondegenerate", "a is not zero: two equilibria meet here.")


def _cusp(c: Coefficients) -> Verdict:
    if not c["c"]:
        return Verdict(UNDETERMINED, "c cannot be told from zero.")
    outer = "attract" if c["c"] < 0 else "repel"
    reason = f"Three equilibria meet here; the outer two {outer} within the centre manifold."
    return Verdict("nondegenerate", reason)


def _transcritical(c: Coefficients) -> Verdict:
    """For an a whose w is positive on the side of the new branch that counts."""
    if not c["a"] or not c["b"]:
        return Verdict(UNDETERMINED, f"{'b' if c['a'] else 'a'} cannot be told from zero.")
    if c["a"] < 0:
        return Verdict("forward", "The new branch enters where the old one is unstable.")
    return Verdict("backward", "The new branch enters where the old one is still stable.")


def _pitchfork(c: Coefficients) -> Verdict:
    if not c["b"] or not c["c"]:
        return Verdict(UNDETERMINED, f"{'c' if c['b'] else 'b'} cannot be told from zero.")
    side = "above" if c["b"] * c["c"] < 0 else "below"
    reason = f"a is zero: two new equilibria exist just {side} this value, and they"
    if c["c"] < 0:
        return Verdict("supercritical", f"{reason} attract{_WITHIN}")
    return Verdict("subcritical", f"{reason} repel{_WITHIN}")


def _bogdanov_takens(c: Coefficients) -> Verdict:
    a, b = c["a"], c["b"]
    if a * b < 0:
        return Verdict("supercritical", "ab < 0: the cycle born nearby attracts" + _WITHIN)
    if a * b > 0:
        return Verdict("subcritical", "ab > 0: the cycle born nearby repels" + _WITHIN)
    if a and c.get("d"):
        reason = "b is zero, and w1' = a w0^2 + d w0^3 w1 after a change of time."
        return Verdict("codimension-three cusp", reason)
    if b and c.get("a3") and c.get("discriminant"):
        case = "saddle" if c["a3"] > 0 else "focus" if c["discriminant"] < 0 else "elliptic"
        reason = (
            "a is zero, and w1' = a3 w0^3 + b w0 w1 + d w0^2 w1 after a change of time. The signs"
            " of a3 and of the discriminant b^2 + 8 a3 give the type."
        )
        return Verdict(f"codimension-three {case}", reason)
    return Verdict(UNDETERMINED, "The coefficients that would decide cannot be told from zero.")


def _zero_hopf(c: Coefficients) -> Verdict:
    if not c["s"] or not c.get("theta"):
        return Verdict(UNDETERMINED, "g200, g011 or Re g110 cannot be told from zero.")
    if c["s"] * c["theta"] < 0:
        return Verdict("torus", "s theta < 0: a curve of torus bifurcations starts here.")
    return Verdict("no torus", "s theta > 0: no torus bifurcation starts here.")


def _double_hopf(c: Coefficients) -> Verdict:
    if not c.get("theta") or not c.get("delta"):
        return Verdict(UNDETERMINED, "The real part of a cubic term cannot be told from zero.")
    if c["g2100"].real * c["g0021"].real > 0:
        return Verdict("simple", "Re g2100 and Re g0021 have one sign: Kuznetsov's simple case.")
    return Verdict("difficult", "Re g2100 and Re g0021 differ in sign: Kuznetsov's difficult case.")


_WITHIN = " within the centre manifold."

_RULES: dict[str, Callable[[Coefficients], Verdict]] = {
    "fold": _fold,
    "transcritical": _transcritical,
    "pitchfork": _pitchfork,
    "hopf": _hopf,
    "cusp": _cusp,
    "bt": _bogdanov_takens,
    "gh": _hopf,
    "zh": _zero_hopf,
    "hh": _double_hopf,
}

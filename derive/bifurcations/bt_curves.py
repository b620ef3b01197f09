"""A Bogdanov-Takens point's unfolding, and the three curves that leave it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mpmath import mp

from derive.arithmetic.interface import Number
from derive.bifurcations.defining_system import Solution
from derive.display import Block, Table, Text, decimal
from derive.engine import normal_forms, unfolding
from derive.engine.local import Local
from derive.errors import InputError

_CURVES = {"fold": 0, "hopf": 25, "homoclinic": 49}
"""Each curve is beta1 = -(n/25) (a/b^2) beta2^2; Melnikov's integral gives the 49."""


@dataclass(frozen=True)
class Unfolding:
    """w1' = beta1 + beta2 w1 + a w0^2 + b w0 w1, with the betas as functions of two parameters."""

    jacobian: Mapping[str, Mapping[str, Number]]
    """`jacobian["beta1"]["sigma"]` is a partial derivative at the point."""
    determinant: Number
    """The two parameters unfold the point if this is not zero."""
    curves: Mapping[str, Mapping[str, Sequence[Number]]]
    """Curve -> parameter -> the coefficients of 1, s and s^2, where s is beta2 or its negative."""

    def curve(self, name: str, s: Number) -> dict[str, Number]:
        """A point of the "fold", "hopf" or "homoclinic" curve, off it by the order of s^3.

        The fold curve runs to both sides; the other two exist for s > 0.
        """
        if name not in self.curves:
            raise InputError(f"this point predicts the curves {list(self.curves)}, not {name}")
        return {p: c0 + s * (c1 + s * c2) for p, (c0, c1, c2) in self.curves[name].items()}

    def to_json(self, digits: int) -> dict[str, Any]:
        return {
            "jacobian": {
                beta: {name: decimal(value, digits) for name, value in row.items()}
                for beta, row in self.jacobian.items()
            },
            "determinant": decimal(self.determinant, digits),
            "curves": {
                curve: {name: [decimal(c, digits) for c in terms] for name, terms in row.items()}
                for curve, row in self.curves.items()
            },
        }

    def blocks(self, digits: int) -> list[Block]:
        rows = [
            (f"d({beta})/d({name})", decimal(value, digits))
            for beta, row in self.jacobian.items()
            for name, value in row.items()
        ]
        blocks: list[Block] = [
            Text("The unfolding is w1' = beta1 + beta2 w1 + a w0^2 + b w0 w1, with"),
            Table((), [*rows, ("determinant", decimal(self.determinant, digits))]),
        ]
        if not self.determinant:
            return [*blocks, Text("These two parameters do not unfold the point.")]
        terms = [
            (curve, name, *(decimal(c, min(digits, 12)) for c in series))
            for curve, row in self.curves.items()
            for name, series in row.items()
        ]
        return [
            *blocks,
            Text("The curves nearby, as series in s. Hopf and homoclinic points have s > 0."),
            Table(("curve", "parameter", "1", "s", "s^2"), terms),
        ]


def unfold(solution: Solution, coefficients: Mapping[str, Number], digits: int) -> Unfolding:
    """For a point whose a is not zero. If b is zero, only the fold curve is predicted."""
    free = solution.system.free
    names = [parameter.name for parameter in free]
    linear = solution.settled(
        lambda local, _: _linear(unfolding.bogdanov_takens(local, *free)), digits
    )
    jacobian = {
        beta: {names[0]: linear[f"{beta}_10"], names[1]: linear[f"{beta}_01"]}
        for beta in ("beta1", "beta2")
    }
    if not linear["determinant"]:
        return Unfolding(jacobian, mp.zero, {})
    drawn = list(_CURVES) if coefficients["b"] else ["fold"]
    side = -1 if coefficients["a"] * coefficients["b"] < 0 else 1
    terms = solution.settled(lambda local, _: _curve_terms(local, free, drawn, side), digits)
    curves = {
        curve: {name: [terms[curve, name, power] for power in range(3)] for name in names}
        for curve in drawn
    }
    return Unfolding(jacobian, linear["determinant"], curves)


def _linear(beta: Mapping[str, Number]) -> dict[str, Number]:
    determinant = beta["beta1_10"] * beta["beta2_01"] - beta["beta1_01"] * beta["beta2_10"]
    return {**beta, "determinant": determinant}


def _curve_terms(
    local: Local, free: Sequence[Any], drawn: Sequence[str], side: int
) -> dict[tuple[str, str, int], Number]:
    beta = _linear(unfolding.bogdanov_takens(local, *free))
    a, b = normal_forms.bogdanov_takens(local).values()
    # The columns of the inverse Jacobian: moving beta1 alone, and beta2 alone.
    across = [value / beta["determinant"] for value in (beta["beta2_01"], -beta["beta2_10"])]
    u, v = (value / beta["determinant"] for value in (-beta["beta1_01"], beta["beta1_10"]))
    bend = beta["beta1_20"] * u * u + beta["beta1_11"] * u * v + beta["beta1_02"] * v * v
    terms: dict[tuple[str, str, int], Number] = {}
    for curve in drawn:
        beta1 = -_CURVES[curve] * a / (25 * b * b) if _CURVES[curve] else 0
        for parameter, along, sideways in zip(free, (u, v), across, strict=True):
            series = local.values[parameter], side * along, sideways * (beta1 - bend)
            terms |= {(curve, parameter.name, power): c for power, c in enumerate(series)}
    return terms

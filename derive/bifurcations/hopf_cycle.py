"""What a Hopf point says about the cycle born there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from mpmath import mp

from derive.arithmetic.interface import Number
from derive.arithmetic.precise import PRECISE
from derive.bifurcations.defining_system import Solution
from derive.display import Block, Table, Text, decimal
from derive.engine import normal_forms
from derive.engine.local import Local
from derive.engine.modes import length, oscillating_modes


@dataclass(frozen=True)
class HopfCycle:
    """The cycle to leading order in mu, the change in the free parameter.

    A state swings by `amplitude[state] * abs(mu) ** power` to either side of its equilibrium,
    and the period is `period + period_slope * mu`.
    """

    parameter: str
    side: str
    """The cycle exists "above" or "below" the point's parameter value."""
    stable: bool | None
    """With the other roots taken into account; None if they cannot be counted."""
    power: sp.Rational
    amplitude: Mapping[str, Number]
    period: Number
    period_slope: Number | None
    """None if l1 is zero, since the period is then not differentiable in mu."""

    def to_json(self, digits: int) -> dict[str, Any]:
        slope = self.period_slope
        return {
            "side": self.side,
            "stable": self.stable,
            "power": decimal(self.power, digits),
            "amplitude": {name: decimal(value, digits) for name, value in self.amplitude.items()},
            "period": decimal(self.period, digits),
            "period_slope": None if slope is None else decimal(slope, digits),
        }

    def blocks(self, digits: int) -> list[Block]:
        stability = {True: "A stable", False: "An unstable", None: "A"}[self.stable]
        change = f"change in {self.parameter}"
        rows = [("period", decimal(self.period, digits))]
        if self.period_slope is not None:
            rows.append((f"change in period / {change}", decimal(self.period_slope, digits)))
        for state, value in self.amplitude.items():
            rows.append(
                (f"amplitude of {state} / |{change}|^({self.power})", decimal(value, digits))
            )
        sentence = f"{stability} cycle exists just {self.side} this value of {self.parameter}."
        return [Text(f"{sentence} To leading order:"), Table((), rows)]


def eigenvector(local: Local, frequencies: Sequence[Number]) -> dict[str, Number]:
    """The eigenvector of length 1 whose first nonzero component is real and positive."""
    mode = oscillating_modes(local, frequencies[0])[0]
    first = next(entry for entry in mode.vector if PRECISE.compare(1 + abs(entry), 1))
    scale = abs(first) / first / length(local, mode)
    return {str(x): mp.mpc(q * scale) for x, q in zip(local.model.states, mode.vector, strict=True)}


def predict(solution: Solution, order: int, unstable_roots: int | None, digits: int) -> HopfCycle:
    """For a point with nonzero transversality whose first nonzero lk is of that order."""
    (parameter,) = solution.system.free

    def measure(local: Local, frequencies: Sequence[Number]) -> dict[Any, Number]:
        (frequency,) = frequencies
        c = normal_forms.hopf(local, frequency, order)[f"c{order}"]
        velocity = normal_forms.root_velocity(local, frequency, parameter)
        # On the cycle |z|^(2 order) = growth * mu.
        growth, period = -velocity.real / c.real, 2 * mp.pi / frequency
        radius = mp.root(abs(growth), 2 * order)
        slope = -period * (velocity.imag + c.imag * growth) / frequency
        swings = {
            ("of", x): 2 * abs(q) * radius for x, q in eigenvector(local, frequencies).items()
        }
        return {"c": c.real, "growth": growth, "period": period, "slope": slope, **swings}

    found = solution.settled(measure, digits)
    counted = None if unstable_roots is None else unstable_roots == 0
    return HopfCycle(
        parameter=parameter.name,
        side="above" if found["growth"] > 0 else "below",
        stable=counted if found["c"] < 0 else False,
        power=sp.Rational(1, 2 * order),
        amplitude={str(x): found["of", str(x)] for x in solution.system.model.states},
        period=found["period"],
        period_slope=found["slope"] if order == 1 else None,
    )

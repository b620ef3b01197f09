"""A bifurcation of cycles, as users get it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from derive.display import Block, Heading, Result, Table, Text, json_number, number_text
from derive.orbits.cycle_bifurcations import Crossing
from derive.orbits.cycle_result import listed_multipliers
from derive.orbits.family import Varied
from derive.orbits.following import Loop
from derive.orbits.orbit import Orbit
from derive.orbits.piecewise import nodes, subdivided
from derive.orbits.series import SAFETY, confirmed, confirmed_complex, right_digits

TITLES = {
    "cycle-fold": "fold of cycles",
    "period-doubling": "period doubling",
    "torus": "torus bifurcation",
    "homoclinic": "homoclinic loop",
}
_LEAST_ERROR = 2e-12


@dataclass(frozen=True, repr=False, eq=False)
class CyclePoint(Result):
    """Numbers are doubles, rounded to the digits that a second computation confirms."""

    kind: str
    """cycle-fold, period-doubling, torus or homoclinic."""
    free: tuple[str, ...]
    parameters: Mapping[str, float]
    errors: Mapping[str, float]
    """Estimates for the free parameter, `period` and `saddle_quantity`, and those of `saddle`."""
    times: np.ndarray
    states: Mapping[str, np.ndarray]
    """The orbit at those times: one period, or the loop with a long stay at its saddle."""
    digits: int
    period: float | None = None
    multipliers: tuple[complex, ...] = ()
    """The leading ones that are resolved, largest first, without the trivial 1."""
    unstable_multipliers: int | None = None
    """How many of those that do not cross the unit circle lie outside it."""
    driven: bool = False
    """Whether the cycle follows a periodic forcing. It then has no trivial multiplier."""
    saddle: Mapping[str, float] = field(default_factory=dict)
    saddle_quantity: float | None = None
    """The sum of the real parts of the leading stable and unstable roots."""
    saddle_focus: bool = False
    """Whether the root nearest the imaginary axis is complex, which gives Shilnikov's chaos."""

    @property
    def title(self) -> str:
        return TITLES[self.kind]

    @property
    def value(self) -> float:
        """That of the free parameter."""
        return self.parameters[self.free[0]]

    def text(self, name: str, most: int | None = None) -> str:
        """The free parameter, `period` or `saddle_quantity`, with the digits that are right."""
        value = self.value if name in self.free else getattr(self, name)
        return confirmed(value, self.errors[name], min(most or self.digits, self.digits))

    def to_json(self) -> dict[str, Any]:
        parameters = {name: number_text(x, 15) for name, x in self.parameters.items()}
        parameters |= {name: self.text(name) for name in self.free}
        result = {"kind": self.kind, "free": list(self.free), "parameters": parameters}
        if self.period is None:
            saddle = {
                name: confirmed(x, self.errors[f"saddle {name}"], self.digits)
                for name, x in self.saddle.items()
            }
            quantity = self.text("saddle_quantity")
            focus = self.saddle_focus
            return {**result, "saddle": saddle, "saddle_quantity": quantity, "saddle_focus": focus}
        return {
            **result,
            "period": self.text("period"),
            "multipliers": [json_number(z, 15) for z in self.multipliers],
            "unstable_multipliers": self.unstable_multipliers,
        }

    def blocks(self) -> list[Block]:
        shown, title = self.to_json(), self.title.capitalize()
        heading = Heading(f"{title} at {self.free[0]} = {self.text(self.free[0])}")
        if self.period is None:
            rows = [(sp.Symbol(name), x) for name, x in shown["saddle"].items()]
            quantity = f"The saddle quantity is {shown['saddle_quantity']}."
            return [heading, Table(("", "saddle"), rows), Text(quantity)]
        values = (number_text(z if z.imag else z.real, 15) for z in self.multipliers)
        listed = listed_multipliers(values, self.driven)
        return [heading, Text(f"The period is {shown['period']}. {listed}")]


def at_crossing(family: Varied, crossing: Crossing, digits: int) -> CyclePoint:
    (fine, found), (coarse, rough) = crossing.fine, crossing.coarse
    floor = np.exp(family(fine.parameter).flow.abscissa * fine.period)
    values = []
    for z, error in zip(
        found.values, SAFETY * found.gaps(rough) + found.defect + 1e-10, strict=True
    ):
        if abs(z) <= floor or right_digits(z, error) < 2:
            break
        values.append(confirmed_complex(z, error, digits))
    return _point(
        crossing.kind,
        family,
        (fine, coarse),
        digits,
        {"period": _error(fine.period, coarse.period)},
        period=float(fine.period),
        driven=fine.driven,
        multipliers=tuple(values),
        unstable_multipliers=crossing.unstable_multipliers,
    )


def at_loop(family: Varied, loop: Loop, digits: int) -> CyclePoint:
    (fine, saddle), (coarse, rough) = loop
    names, roots = family.flow.names, (saddle.stable, saddle.unstable)
    errors = {"saddle_quantity": _error(saddle.quantity, rough.quantity, max(map(abs, roots)))}
    errors |= {
        f"saddle {name}": _error(x, y, size)
        for name, x, y, size in zip(
            names, saddle.state, rough.state, np.where(fine.logs, 0, fine.scales), strict=False
        )
    }
    return _point(
        "homoclinic",
        family,
        (fine, coarse),
        digits,
        errors,
        saddle=dict(zip(names, saddle.state.tolist(), strict=False)),
        saddle_quantity=float(saddle.quantity),
        saddle_focus=bool(min(roots, key=lambda root: abs(root.real)).imag),
    )


def _point(
    kind: str,
    family: Varied,
    twice: tuple[Orbit, Orbit],
    digits: int,
    errors: dict[str, float],
    **more: Any,
) -> CyclePoint:
    (axis,), fine = family.axes, twice[0]
    flow = family(fine.parameter).flow
    value, rough = (family.values(orbit.parameter)[0] for orbit in twice)
    phases = nodes(subdivided(fine.edges, 2))
    return CyclePoint(
        kind,
        (axis.name,),
        {name.name: x for name, x in flow.parameters.items()},
        {axis.name: _error(value, rough, axis.floor if axis.low < 0 else 0), **errors},
        fine.period * phases,
        dict(zip(flow.names, fine.states(phases).T, strict=False)),
        digits,
        **more,
    )


def _error(value: float, rough: float, size: float = 0.0) -> float:
    return float(SAFETY * abs(value - rough) + _LEAST_ERROR * max(abs(value), size))

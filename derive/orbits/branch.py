"""The branch of cycles that is born at a Hopf point, for diagrams."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from derive.bifurcations.point import Point
from derive.model.model import Model
from derive.orbits.floquet import multipliers
from derive.orbits.flow import Flow
from derive.orbits.following import Hopf, Pace, followed
from derive.orbits.periodic_equations import Equations

_PACE = Pace(nonlinearity=0.03, longest_step=0.1, standstill=lambda _: 1e-5)
_STANDSTILL = 1e-6
"""A smaller step in the scaled parameter is too doubtful to show a fold."""


@dataclass(frozen=True)
class CycleBranch:
    """Arrays along the branch, good to about five digits. The first entry is the Hopf point."""

    parameter: np.ndarray
    period: np.ndarray
    minimum: dict[str, np.ndarray]
    maximum: dict[str, np.ndarray]
    stable: list[bool | None]
    folds: list[int]
    """The entries next to which the parameter turns back."""
    stopped: str


@np.errstate(all="ignore")  # A step may overflow on its way to being refused.
def cycle_branch(
    model: Model, parameter: str, bounds: tuple[float, float], hopf: Point, *, log: bool = False
) -> CycleBranch:
    """Follow the cycles from `hopf` while `parameter` stays within `bounds`.

    Steps are relative to the parameter's size if `log`, and for large values in any case.
    """
    symbol, flow = model.parameter(parameter), Flow.of(model.set(hopf.parameters))
    start = float(hopf.parameters[symbol.name])
    scaled, value_at = _chart(start, float(bounds[0]), float(bounds[1]), log)
    family = lru_cache(maxsize=4)(lambda q: Equations(flow.with_value(symbol, value_at(q))))
    state = np.array([hopf.state[name] for name in flow.names], float)
    frequency = float(hopf.frequencies[0])
    ends = scaled(float(bounds[0])), scaled(float(bounds[1]))
    orbits, stopped = followed(family, Hopf(state, 1j * frequency, scaled(start)), _PACE, ends)
    stable = [multipliers(family(orbit.parameter).flow, orbit).stable(1e-6) for orbit in orbits]
    extremes = np.array([[state, state], *(o.extremes()[:, : len(state)] for o in orbits)])
    places = np.array([scaled(start), *(orbit.parameter for orbit in orbits)])
    return CycleBranch(
        np.array([value_at(q) for q in places]),
        np.array([2 * np.pi / frequency, *(orbit.period for orbit in orbits)]),
        dict(zip(flow.names, extremes[:, 0].T, strict=True)),
        dict(zip(flow.names, extremes[:, 1].T, strict=True)),
        [stable[0] if stable else None, *stable],
        _folds(places),
        f"The branch of cycles stops at {symbol} = {value_at(places[-1]):.6g}: {stopped}.",
    )


def _chart(
    start: float, low: float, high: float, log: bool
) -> tuple[Callable[[float], float], Callable[[float], float]]:
    """The parameter -> a coordinate in which the range is at least 2 long, and back."""
    knee = low if log else start if low >= 0 and start else high - low
    unit = min(1.0, float(np.arcsinh(high / knee) - np.arcsinh(low / knee)) / 2)
    return (lambda p: float(np.arcsinh(p / knee)) / unit), (
        lambda q: knee * float(np.sinh(q * unit))
    )


def _folds(places: np.ndarray) -> list[int]:
    steps = np.diff(places)
    clear = np.flatnonzero(np.abs(steps) > _STANDSTILL)
    turns = np.flatnonzero(steps[clear[:-1]] * steps[clear[1:]] < 0)
    return [int(clear[k]) + 1 for k in turns]

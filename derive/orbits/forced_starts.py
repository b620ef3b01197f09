"""Guesses at the periodic solutions of a periodically forced flow. Their phase 0 is at t = 0.

They hold no logarithms.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy as sp

from derive.errors import DeriveError
from derive.orbits import landmarks
from derive.orbits.flow import Flow
from derive.orbits.integration import begun
from derive.orbits.loops import Trajectory
from derive.orbits.orbit import Orbit
from derive.orbits.piecewise import Piecewise, nodes, subdivided, widths
from derive.orbits.stepping import Step, Stopped
from derive.steady_states.rough import rough_equilibria

_TOLERANCE = 1e-6
_MOST_POINTS = 20_000
_LONGEST = 8
"""In periods of the forcing."""
_CLOSED = 1e-2
_INTERVALS = 12
_LOOKS = 5
"""How often in a period the simulation is compared with its past."""


def corners_of(flow: Flow) -> tuple[float, ...]:
    assert flow.period is not None
    return landmarks.corners(sp.Tuple(*flow.model.rhs), flow.parameters, flow.period)


def resting_states(flow: Flow) -> list[np.ndarray]:
    """The equilibria with time frozen where the rates are nearest their mean, inner ones first."""
    assert flow.period is not None
    values = {name: sp.Rational(f"{value:.12g}") for name, value in flow.parameters.items()}
    model = replace(flow.model, parameters=values)
    times = flow.period * np.arange(48) / 48
    row = flow.at_rest(np.linspace(0.1, 0.2, flow.size) / flow.size)[:-1]
    rates = np.nan_to_num(flow.rates(flow.timed(np.tile(row, (len(times), 1)), times)))
    spreads = np.ptp(rates, axis=0)
    offsets = np.abs(rates - rates.mean(axis=0)) / np.where(spreads > 0, spreads, np.inf)
    time = sp.Rational(f"{times[offsets.sum(axis=1).argmin()]:.6g}")
    with suppress(DeriveError):
        found = map(np.array, rough_equilibria(model.frozen(time)))
        return sorted(found, key=lambda state: np.count_nonzero(state == 0))
    return []


def constant(flow: Flow, state: np.ndarray, corners: Sequence[float]) -> Orbit:
    """`corners` are the phases, from 0 to 1, that its mesh must have among its edges."""
    row = flow.at_rest(state)[: flow.size]
    return _orbit(flow, lambda phases: np.tile(row, (len(phases), 1)), corners, 1)


def simulated(
    flow: Flow, state: np.ndarray, corners: Sequence[float], most_turns: int
) -> Orbit | None:
    """The last periods of a simulation, once they nearly close; if none do, the nearest."""
    period, own = flow.period, state[: len(flow.names)]
    assert period is not None
    looks = period * np.arange(1, _LOOKS * most_turns + 1) / _LOOKS
    steps, seen, gaps, turns = list[Step](), list[np.ndarray](), np.zeros(0), 0
    with suppress(Stopped):
        first, stepper = begun(flow, lambda t: np.tile(own, (len(t), 1)), _TOLERANCE)
        steps.append(first)
        stops = (
            np.add.outer(np.arange(most_turns), corners[1:]) if flow.time_switches else most_turns
        )
        for step in (x for stop in period * np.ravel(stops) for x in stepper.steps(flow, stop)):
            steps.append(step)
            while len(seen) < len(looks) and looks[len(seen)] <= step.times[-1]:
                seen.append(step.at(looks[len(seen), None])[0, : flow.size])
            if len(seen) // _LOOKS > turns:
                turns = len(seen) // _LOOKS
                gaps = _gaps(np.reshape(seen[: _LOOKS * turns], (turns, _LOOKS, -1)))
                if gaps.min(initial=1) < _CLOSED / 10:
                    break
            if len(steps) * len(step.times) > _MOST_POINTS:
                break
    if not len(gaps):
        return None
    count = 1 + int(np.argmax(gaps <= max(_CLOSED, gaps.min())))
    past = Trajectory.of_steps(steps, flow.size).between((turns - count) * period, turns * period)
    return _orbit(flow, past, corners, count)


def _gaps(turns: np.ndarray) -> np.ndarray:
    """The relative distance of the last period from each of those before it."""
    last, earlier = turns[-1], turns[-2 : -_LONGEST - 2 : -1]
    sizes = np.where(last.min(axis=0) > 0, last, np.abs(last).max(axis=0)) + 1e-300
    return (np.abs(earlier - last) / sizes).max(axis=(1, 2), initial=0)


def _orbit(
    flow: Flow, states: Callable[[np.ndarray], np.ndarray], corners: Sequence[float], turns: int
) -> Orbit:
    assert flow.period is not None
    marks = np.append(0, np.add.outer(np.arange(turns), corners[1:])) / turns
    edges = subdivided(
        marks, np.ceil(_INTERVALS * turns * widths(marks) - 1e-9).astype(int).clip(1)
    )
    path = Piecewise(edges, states(nodes(edges)))
    sizes, logs = np.abs(path.values).max(axis=0), np.zeros(flow.size, bool)
    return Orbit(
        path, turns * flow.period, logs, np.where(sizes > 0, sizes, 1), corners=tuple(marks)
    )

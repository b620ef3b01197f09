"""Guesses at the periodic solutions of a periodically forced flow. Their phase 0 is at t = 0."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy as sp

from derive.errors import DeriveError
from derive.orbits.flow import Flow
from derive.orbits.integration import begun
from derive.orbits.orbit import Orbit
from derive.orbits.piecewise import DEGREE, Piecewise, nodes
from derive.orbits.stepping import Stopped
from derive.steady_states.rough import rough_equilibria

_TOLERANCE = 1e-7
_MOST_TURNS, _MOST_POINTS = 200, 30_000
_LONGEST = 8
"""In periods of the forcing."""
_CLOSED = 1e-2
_INTERVALS = 12


def forced_starts(flow: Flow, state: np.ndarray | None = None) -> Iterator[Orbit]:
    """Without logarithms: where a simulation from `state` leads, the `resting_states` as constant
    paths, and where simulations from those lead."""
    if state is not None:
        yield from simulated(flow, state)
    rests = resting_states(flow)
    infected = [k for k, x in enumerate(flow.model.states) if x in flow.model.new_infections]
    # Where the disease can persist, its absence is no cycle that anyone looks for.
    for rest in [rest for rest in rests if rest[infected].any()] or rests:
        yield constant(flow, rest)
        yield from simulated(flow, rest)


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


def constant(flow: Flow, state: np.ndarray) -> Orbit:
    assert flow.period is not None
    edges = np.linspace(0, 1, _INTERVALS + 1)
    values = np.tile(flow.at_rest(state)[: flow.size], (DEGREE * _INTERVALS + 1, 1))
    return _orbit(Piecewise(edges, values), flow.period)


def simulated(flow: Flow, state: np.ndarray, most_turns: int = _MOST_TURNS) -> Iterator[Orbit]:
    """The last periods of a simulation, once they nearly close; if none do, the nearest."""
    period = flow.period
    assert period is not None
    own, phases = state[: len(flow.names)], nodes(np.linspace(0, 1, _INTERVALS + 1))[1:]
    turns: list[np.ndarray] = []
    work, gaps = 0, np.zeros(0)
    with suppress(Stopped):
        _, stepper = begun(flow, lambda t: np.tile(own, (len(t), 1)), _TOLERANCE)
        times = (np.arange(most_turns)[:, None] + phases) * period
        rows: list[np.ndarray] = []
        for step in stepper.steps(flow, times[-1, -1]):
            work += len(step.times)
            while len(turns) < most_turns and times[len(turns), len(rows)] <= step.times[-1]:
                rows.append(step.at(times[len(turns), len(rows), None])[0, : flow.size])
                if len(rows) == len(phases):
                    turns, rows = [*turns, np.array(rows)], []
                    gaps = _gaps(turns)
            if work > _MOST_POINTS or gaps.min(initial=1) < _CLOSED / 10:
                break
    if len(gaps):
        count = 1 + int(np.argmax(gaps <= max(_CLOSED, gaps.min())))
        values = np.vstack([turns[-1][-1], *turns[-count:]])
        path = Piecewise(np.linspace(0, 1, count * _INTERVALS + 1), values)
        yield _orbit(path, count * period)


def _gaps(turns: list[np.ndarray]) -> np.ndarray:
    """The relative distance of the last period from each of those before it."""
    last, earlier = (
        turns[-1],
        np.array(turns[-2 : -_LONGEST - 2 : -1]).reshape(-1, *turns[-1].shape),
    )
    sizes = np.where(last.min(axis=0) > 0, last, np.abs(last).max(axis=0)) + 1e-300
    return (np.abs(earlier - last) / sizes).max(axis=(1, 2), initial=0)


def _orbit(path: Piecewise, period: float) -> Orbit:
    sizes = np.abs(path.values).max(axis=0)
    return Orbit(path, period, np.zeros(len(sizes), bool), np.where(sizes > 0, sizes, 1))

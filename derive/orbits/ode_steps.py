"""Ordinary differential equations by LSODA, which switches between stiff and other methods."""

import warnings
from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy.integrate import LSODA

from derive.orbits.flow import Flow
from derive.orbits.stepping import Step, rounding, time_scale, unsigned_zeros, why_stuck

_HEADROOM = 1e-9
"""A state may fall to this share of its size before its absolute tolerance has to follow."""
_STEPS_PER_LOOK = 20


def ode_steps(flow: Flow, state: np.ndarray, until: float, tolerance: float) -> Iterator[Step]:
    """The solver's steps from t = 0; backwards if `until` is negative."""
    unit = min(time_scale(flow.partials(state)), abs(until))
    time, duration, longest = 0.0, 1e-6 * unit, np.inf
    while time != until:
        floors = _floors(flow, state, duration, tolerance)
        solver = LSODA(
            lambda _, x: flow.rates(unsigned_zeros(x)),
            time,
            state,
            until,
            first_step=min(duration / 100, longest, abs(until - time)),
            max_step=longest,
            rtol=tolerance,
            atol=floors,
            jac=lambda _, x: flow.partials(x),
        )
        for taken in count(1):
            if not _stepped(solver):
                # The step left the domain of the equations. A shorter one may not.
                if (longest := min(longest, abs(solver.t - time)) / 8) < 1e-14 * max(
                    abs(time), unit
                ):
                    raise why_stuck(undefined=True)
                break
            time, state, duration = solver.t, solver.y, solver.step_size
            yield _last_step(solver)
            if time == until:
                return
            if taken % _STEPS_PER_LOOK == 0 and (
                longest < np.inf or _outdated(floors, flow, state, duration, tolerance)
            ):
                longest = np.inf
                break


def _floors(flow: Flow, state: np.ndarray, duration: float, tolerance: float) -> np.ndarray:
    """Absolute tolerances. A state at 0 has no size of its own, and borrows the smallest."""
    sizes = np.abs(state)
    sizes[sizes == 0] = sizes[sizes > 0].min(initial=1)
    return tolerance * _HEADROOM * sizes + rounding(flow.partials(state), state, duration)


def _outdated(
    floors: np.ndarray, flow: Flow, state: np.ndarray, duration: float, tolerance: float
) -> bool:
    """Whether a state has sunk beneath its floor, or rounding error has risen above it."""
    wanted, allowed = _floors(flow, state, duration, tolerance), tolerance * np.abs(state)
    sunk = (floors > allowed) & (wanted < floors / 100) & (state != 0)
    return bool((sunk | (wanted > 100 * (floors + allowed))).any())


def _stepped(solver: LSODA) -> bool:
    """Take a step, and say whether its result is finite."""
    before = solver.t
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # `status` says it too.
        solver.step()
    if solver.status == "failed" or solver.t == before:
        raise why_stuck(undefined=not np.isfinite(solver.fun(before, solver.y)).all())
    return bool(np.isfinite(solver.y).all())


def _last_step(solver: LSODA) -> Step:
    """It can be interpolated until the solver steps again."""
    return Step(np.array([solver.t]), solver.y[None], lambda times: solver.dense_output()(times).T)

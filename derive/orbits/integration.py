"""From a history to the steps of whichever integrator suits the model."""

from collections.abc import Iterator

import numpy as np

from derive.orbits.delay_steps import delay_steps
from derive.orbits.flow import Flow
from derive.orbits.memory_terms import History, fitted, memory_matrix
from derive.orbits.ode_steps import ode_steps
from derive.orbits.piecewise import Piecewise
from derive.orbits.stepping import Step


def integrate(flow: Flow, history: History, until: float, tolerance: float) -> Iterator[Step]:
    """The start as a step of no length, then the solver's steps. May raise `Stopped`."""
    now = np.zeros(1)
    row = history(now)[0]
    if memory := [*flow.stage_memory, *flow.memory]:
        past = fitted(history, [kernel for _, kernel in memory], tolerance)
        terms = [memory_matrix(k, now, past.edges) @ past.values[:, j] for j, k in memory]
        row = np.append(row, terms)
    yield Step(now, row[None], lambda times: np.tile(row, (len(times), 1)))
    if flow.memory:
        stages = np.tile(row[len(flow.names) : flow.size], (len(past.values), 1))
        past = Piecewise(past.edges, np.hstack([past.values, stages]))
        yield from delay_steps(flow, past, until, tolerance)
    else:
        yield from ode_steps(flow, row, until, tolerance)

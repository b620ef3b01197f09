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
    if kernels := [*flow.stage_kernels, *flow.kernels]:

        def with_integrands(times: np.ndarray) -> np.ndarray:
            states = history(times)
            return np.hstack([states, flow.stage_integrands(states), flow.integrands(states)])

        past = fitted(with_integrands, kernels, tolerance)
        states, integrands = np.hsplit(past.values, [len(row)])
        weights = np.vstack([memory_matrix(kernel, now, past.edges) for kernel in kernels])
        row = np.append(row, np.einsum("mk,km->m", weights, integrands))
    yield Step(now, row[None], lambda times: np.tile(row, (len(times), 1)))
    if flow.kernels:
        stages = np.tile(row[len(flow.names) : flow.size], (len(past.values), 1))
        past = Piecewise(past.edges, np.hstack([states, stages]))
        yield from delay_steps(flow, past, until, tolerance)
    else:
        yield from ode_steps(flow, row, until, tolerance)

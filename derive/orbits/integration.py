"""From a history to the steps of whichever integrator suits the model."""

from collections.abc import Iterator

import numpy as np

from derive.orbits.delay_steps import DelayStepper
from derive.orbits.flow import Flow
from derive.orbits.memory_terms import History, fitted, memory_matrix
from derive.orbits.piecewise import Piecewise
from derive.orbits.stepping import Step, Stepper


def integrate(flow: Flow, history: History, until: float, tolerance: float) -> Iterator[Step]:
    """The start as a step of no length, then the solver's steps. May raise `Stopped`."""
    first, stepper = begun(flow, history, tolerance)
    yield first
    yield from stepper.steps(flow, until)


def begun(flow: Flow, history: History, tolerance: float) -> tuple[Step, Stepper]:
    """The start as a step of no length, and the integrator that stands there."""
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
    row = flow.timed(row, 0.0)
    first = Step(now, row[None], lambda times: np.tile(row, (len(times), 1)))
    if not flow.kernels:
        from derive.orbits.ode_steps import OdeStepper  # SciPy's integrators are slow to import

        return first, OdeStepper(row, tolerance)
    stages = np.tile(row[len(flow.names) : flow.size], (len(past.values), 1))
    return first, DelayStepper(flow, Piecewise(past.edges, np.hstack([states, stages])), tolerance)

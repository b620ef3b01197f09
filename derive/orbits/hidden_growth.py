"""Growing modes that the steps are too long to see.

Near an unstable rest the error control is content with long steps, and those damp what ought to
grow. Two runs then agree and are both wrong, unless one is pushed enough for its solver to see it.
"""

from dataclasses import replace

import numpy as np

from derive.orbits.flow import Flow
from derive.spectrum.counting import count_right_of

_BALANCED = 0.03
"""A state rests if its rate is within this share of the terms that make it up."""
_STUCK = 1e-9
_RESOLVED, _RESOLVED_WITH_MEMORY = 1, 3
"""The angle that a mode may turn through in one step of each integrator."""


def unseen_states(flow: Flow, row: np.ndarray, length: float, until: float) -> np.ndarray:
    """Which states rest, if a mode of those grows that steps of this length would miss.

    A state at exactly 0 is left out: an absent disease stays absent.
    """
    partials, none = flow.partials(row), np.zeros(flow.size, bool)
    terms, rates = np.abs(partials) @ np.abs(row[: partials.shape[1]]), np.abs(flow.rates(row))
    resting = (row[: flow.size] != 0) & (rates < _BALANCED * terms)
    if not resting.any():
        return none
    stuck = (rates < _STUCK * terms)[resting].any()
    if not flow.kernels:
        roots = np.linalg.eigvals(partials[resting][:, resting])
        growing = roots[roots.real * until > 1]
        missed = growing.size and (stuck or np.abs(growing).max() * length > _RESOLVED)
        return resting if missed else none
    system = flow.linearised(row)
    system = replace(
        system, f_x=system.f_x * np.outer(resting, resting), f_u=system.f_u * resting[:, None]
    )
    if not stuck and system.radius(0.0) * length < _RESOLVED_WITH_MEMORY:
        return none
    try:
        return resting if count_right_of(system, 1 / until) else none
    except ArithmeticError:
        return resting  # If in doubt, a push costs only digits.

"""The cycles round a state: from simulations, and from the foci among the equilibria.

A simulation finds what attracts. To find what does not, an artificial damping turns a focus into
a Hopf point; wherever the branch of its cycles passes through zero damping lies a true cycle.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
from mpmath import mp

from derive.errors import NotFound
from derive.model.model import Model
from derive.numeric.equilibria import rough_equilibria
from derive.numeric.orbits.collocation import converged, in_both_coordinates
from derive.numeric.orbits.flow import Flow
from derive.numeric.orbits.following import TOLERANCE, Hopf, Pace, between, followed
from derive.numeric.orbits.loops import Trajectory
from derive.numeric.orbits.orbit import Orbit
from derive.numeric.orbits.periodic_equations import Equations
from derive.numeric.orbits.piecewise import Piecewise, nodes
from derive.numeric.spectrum.nearest import nearest_roots
from derive.numeric.steady import equilibrium_near, first_guess
from derive.symbolic.arithmetic import Values

_PACE = Pace(nonlinearity=1e-4, longest_step=0.25, standstill=lambda damping: abs(damping) / 5)
_MOST_FOCI = 3
_ON_THE_AXIS = 1e-13
_MOST_DAMPING = 3.0
"""In units of the root of the focus."""


def full_state(model: Model, near: Values) -> np.ndarray:
    """`near`, with the missing states where they change least."""
    with mp.workdps(20):
        values, _ = first_guess(model, near)
    return np.array([values[state] for state in model.states], float)


def from_simulation(flow: Flow, forwards: Trajectory) -> Iterator[Orbit]:
    """Forwards in time and, in the plane, backwards too."""
    for guess in forwards.guesses():
        yield from _cycle_near(flow, guess)
    if flow.size == 2 and not flow.memory and not flow.stages:
        for guess in Trajectory.from_state(flow, forwards.states[0], backwards=True).guesses():
            path = Piecewise(1 - guess.edges[::-1], guess.path(1 - nodes(1 - guess.edges[::-1])))
            yield from _cycle_near(flow, replace(guess, path=path))


def from_foci(model: Model, flow: Flow, near: Values, state: np.ndarray) -> Iterator[Orbit]:
    for centre, root in _foci(model, flow, near, state)[:_MOST_FOCI]:
        at_rest, unit = flow.at_rest(centre)[: flow.size], abs(root)

        def family(damping: float, at: np.ndarray = at_rest, unit: float = unit) -> Equations:
            return Equations(flow, damping * unit, at)

        hopf = Hopf(centre, root, root.real / unit)
        orbits, _ = followed(family, hopf, _PACE, (-_MOST_DAMPING, _MOST_DAMPING))
        for guess in _undamped(hopf, orbits):
            with suppress(ArithmeticError):
                yield converged(family, guess, TOLERANCE)


def _undamped(hopf: Hopf, orbits: list[Orbit]) -> Iterator[Orbit]:
    """A guess wherever the damping changes sign along the branch."""
    for first in orbits[:1]:
        if first.parameter * hopf.parameter < 0 and abs(hopf.parameter) > _ON_THE_AXIS:
            # Before the first orbit, the damping is linear in the square of the amplitude.
            share = np.sqrt(hopf.parameter / (hopf.parameter - first.parameter))
            values = first.mean + share * (first.path.values[1:] - first.mean)
            yield replace(first.with_nodes(first.edges, values), parameter=0.0)
    for first, second in pairwise(orbits):
        if first.parameter * second.parameter < 0:
            yield between(first, second, 0.0)


def _cycle_near(flow: Flow, guess: Orbit) -> Iterator[Orbit]:
    for start in in_both_coordinates(flow, guess):
        with suppress(ArithmeticError):
            yield converged(lambda _: Equations(flow), start, TOLERANCE).once_round()
            return


def _foci(
    model: Model, flow: Flow, near: Values, state: np.ndarray
) -> list[tuple[np.ndarray, complex]]:
    """Equilibria with a complex root: the closest first, and for each the likeliest roots."""
    centres = [np.array(found) for found in rough_equilibria(model)]
    with suppress(NotFound):
        closest = np.array(list(equilibrium_near(model, near, 15).values()), float)
        centres = [closest, *(c for c in centres if not np.allclose(c, closest, 1e-8, 0))]
    sizes = np.abs([state, *centres]).max(axis=0) + 1e-300
    foci = []
    for centre in sorted(centres, key=lambda c: np.abs((c - state) / sizes).max()):
        with suppress(ArithmeticError):
            roots = nearest_roots(flow.linearised(flow.at_rest(centre)), 40)
            roots = roots[roots.imag > np.abs(roots.real) / 20]
            leading = roots[np.argsort(-roots.real)][: 1 if flow.memory else 2]
            foci += [(centre, root) for root in leading]
    return foci

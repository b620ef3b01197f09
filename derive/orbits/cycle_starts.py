"""The cycles round a state: from simulations, and from the foci among the equilibria.

A simulation finds what attracts. To find what does not, an artificial damping turns a focus into
a Hopf point; wherever the branch of its cycles passes through zero damping lies a true cycle.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from derive.arithmetic.interface import Values
from derive.arithmetic.precise import to_mpf
from derive.errors import InputError, NotFound
from derive.model.model import Model
from derive.orbits.along_branch import Stretch
from derive.orbits.collocation import Family, converged, in_both_coordinates
from derive.orbits.floquet import multipliers
from derive.orbits.flow import Flow
from derive.orbits.following import TOLERANCE, Hopf, Pace, followed
from derive.orbits.forced_starts import constant, corners_of, resting_states, simulated
from derive.orbits.loops import Trajectory
from derive.orbits.orbit import Orbit
from derive.orbits.periodic_equations import Equations
from derive.orbits.piecewise import Piecewise, nodes
from derive.solving.steady import equilibrium_near, first_guess
from derive.spectrum.nearest import nearest_roots
from derive.steady_states.rough import rough_equilibria

_PACE = Pace(1e-4, 0.25, standstill=lambda damping: abs(damping) / 5)
_MOST_FOCI = 3
_NUDGE = 0.05
_FEW = 1e-4
"""An outbreak starts with this share of the cases of an endemic equilibrium."""
_MOST_TURNS = 200
_ON_THE_AXIS = 1e-13
_DETOUR = 0.6
"""How much more damping than the focus itself needs is explored, in units of its root."""
_DETOUR_WITH_MEMORY = 3.0
"""With memory, the damping that a focus needs can be far more than the real part of its root."""


def full_state(model: Model, near: Values, equilibria: list[np.ndarray]) -> np.ndarray:
    """`near`, with the missing states of an equilibrium: one off the faces, then the closest."""
    state = np.array([to_mpf(near[x]) if x in near else np.nan for x in model.states], float)
    if not np.isnan(state).any():
        return state
    if not equilibria:
        values, _ = first_guess(model, near)
        return np.array([values[x] for x in model.states], float)
    closest = min(_by_distance(equilibria, state), key=lambda x: np.count_nonzero(x == 0))
    return np.where(np.isnan(state), closest, state)


def equilibria_round(model: Model, near: Values) -> list[np.ndarray]:
    """Those within the ranges, and the one that `near` leads to, which need not be."""
    found = [np.array(state) for state in rough_equilibria(model)]
    start = dict(zip(model.states, full_state(model, near, found), strict=True))
    with suppress(NotFound):
        closest = np.array(list(equilibrium_near(model, start, 15).values()), float)
        return [closest, *(state for state in found if not np.allclose(state, closest, 1e-8, 0))]
    return found


def periodic_flow(model: Model) -> Flow:
    flow = Flow.of(model)
    if flow.forced and flow.period is None:
        raise InputError("the equations depend on t, but not periodically, so there is no cycle")
    return flow


def from_forcing(flow: Flow, state: np.ndarray | None = None) -> Iterator[Orbit]:
    """The periodic solutions of a forced flow, the one that attracts `state` first.

    The others come from the equilibria of the mean rates and, with no `state`, from an outbreak.
    """
    corners = corners_of(flow)

    def simulated_from(start: np.ndarray, most_turns: int = _MOST_TURNS) -> Iterator[Orbit]:
        if guess := simulated(flow, start, corners, most_turns):
            yield from _cycle_near(flow, guess)

    if state is not None:
        yield from simulated_from(state)
    rests, infected = resting_states(flow), flow.infected
    # Where the disease can persist, its absence is no cycle that anyone looks for.
    for rest in [rest for rest in rests if rest[infected].any()] or rests:
        yield from (found := list(_cycle_near(flow, constant(flow, rest, corners))))
        tried = state is not None and np.allclose(state, rest[: len(state)], 1e-9, 0)
        if not (tried or _any_stable(flow, found)):
            yield from simulated_from(rest)
        # Epidemics that come every third or fourth year lie on branches of their own.
        if state is None and rest[infected].any():
            yield from simulated_from(np.where(infected, _FEW * rest, rest), _MOST_TURNS // 3)


def round_equilibria(flow: Flow, equilibria: list[np.ndarray], foci: bool) -> Iterator[Orbit]:
    """What simulations from beside the foci lead to. If `foci`, first what `from_foci` gives, and
    what a simulation of an outbreak leads to."""
    inner = sorted(equilibria, key=lambda state: np.count_nonzero(state == 0))
    unstable = [centre for centre, root in _foci(flow, equilibria) if root.real > 0]
    centres = list({id(x): x for x in unstable or inner[:1]}.values())[:_MOST_FOCI]
    starts, found = [_beside(centre) for centre in centres], []
    if foci and equilibria:
        yield from (found := list(from_foci(flow, equilibria, inner[0])))
        if inner[1:] and not inner[-1].all():
            starts.insert(0, inner[-1] + _FEW * (inner[0] - inner[-1]))
    for start in starts:
        # With memory a simulation takes seconds, and would most likely end on the same cycle.
        if flow.kernels and _any_stable(flow, found):
            return
        with suppress(ArithmeticError):
            found = list(islice(from_simulation(flow, Trajectory.from_state(flow, start)), 1))
            yield from found


def _beside(centre: np.ndarray) -> np.ndarray:
    sizes = np.where(centre == 0, 1e-2 * np.abs(centre).max() or 1, np.abs(centre))
    return centre + _NUDGE * sizes / np.sqrt(1 + np.arange(len(centre)))


def from_simulation(flow: Flow, forwards: Trajectory) -> Iterator[Orbit]:
    """Forwards in time and, in the plane, backwards too."""
    for guess in forwards.guesses():
        yield from _cycle_near(flow, guess)
    if flow.size == 2 and not flow.kernels and not flow.stages:
        for guess in Trajectory.from_state(flow, forwards.states[0], backwards=True).guesses():
            path = Piecewise(1 - guess.edges[::-1], guess.path(1 - nodes(1 - guess.edges[::-1])))
            yield from _cycle_near(flow, replace(guess, path=path))


def from_foci(flow: Flow, equilibria: list[np.ndarray], state: np.ndarray) -> Iterator[Orbit]:
    for centre, root in _foci(flow, _by_distance(equilibria, state))[:_MOST_FOCI]:
        at_rest, unit = flow.at_rest(centre)[: flow.size], abs(root)

        def family(damping: float, at: np.ndarray = at_rest, unit: float = unit) -> Equations:
            return Equations(flow, damping * unit, at)

        hopf = Hopf(centre, root, root.real / unit)
        most = abs(hopf.parameter) + (_DETOUR_WITH_MEMORY if flow.kernels else _DETOUR)
        orbits = followed(family, hopf, _PACE, (-most, most)).orbits
        for guess in _undamped(family, hopf, orbits):
            with suppress(ArithmeticError):
                yield converged(family, guess, TOLERANCE)


def _undamped(family: Family, hopf: Hopf, orbits: list[Orbit]) -> Iterator[Orbit]:
    """A guess wherever the damping changes sign along the branch."""
    for first in orbits[:1]:
        if first.parameter * hopf.parameter < 0 and abs(hopf.parameter) > _ON_THE_AXIS:
            # Before the first orbit, the damping is linear in the square of the amplitude.
            share = np.sqrt(hopf.parameter / (hopf.parameter - first.parameter))
            yield replace(first.scaled(share), parameter=0.0)
    yield from Stretch(family, orbits).at_parameter(0.0)


def _cycle_near(flow: Flow, guess: Orbit) -> Iterator[Orbit]:
    for start in in_both_coordinates(flow, guess):
        with suppress(ArithmeticError):
            orbit = converged(lambda _: Equations(flow), start, TOLERANCE)
            yield orbit.once_round(round(orbit.period / flow.period) if flow.period else 0)
            return


def _any_stable(flow: Flow, orbits: list[Orbit]) -> bool:
    return any(multipliers(flow, orbit).stable(TOLERANCE) for orbit in orbits)


def _by_distance(equilibria: list[np.ndarray], state: np.ndarray) -> list[np.ndarray]:
    sizes = np.nanmax(np.abs([state, *equilibria]), axis=0) + 1e-300
    return sorted(equilibria, key=lambda x: np.nansum(np.abs(x - state) / sizes))


def _foci(flow: Flow, equilibria: list[np.ndarray]) -> list[tuple[np.ndarray, complex]]:
    """Each equilibrium with its rightmost complex roots."""
    foci = []
    for centre in equilibria:
        with suppress(ArithmeticError):
            roots = nearest_roots(flow.linearised(flow.at_rest(centre)), 40)
            roots = roots[roots.imag > np.abs(roots.real) / 100]
            leading = roots[np.argsort(-roots.real)]
            if flow.kernels:  # Of the endless roots, only those near the axis lead to cycles.
                leading = leading[(leading == leading[:1]) | (leading.real > -leading.imag / 20)]
            leading = leading[: 3 if flow.kernels else 2]
            foci += [(centre, root) for root in leading]
    return foci

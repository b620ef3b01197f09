"""`derive cycle`: the periodic orbit near a state, stable or not."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import sympy as sp

from derive.errors import InputError, NotFound
from derive.limits import check_digits
from derive.model.inputs import Progress, Values
from derive.model.model import Model
from derive.orbits import cycle_starts
from derive.orbits.accuracy import Twice, distinct, through_start
from derive.orbits.cycle_result import Cycle, described
from derive.orbits.floquet import multipliers
from derive.orbits.flow import Flow
from derive.orbits.forced_starts import resting_states
from derive.orbits.loops import Trajectory
from derive.orbits.orbit import Orbit
from derive.orbits.piecewise import nodes, subdivided

_SAME = 1e-4
_ON_THE_CYCLE = 1e-3
_NEAR = 0.15
_NEAR_AN_EXTREME = 0.05
_NOT_ISOLATED = (
    "This is the orbit through the given state. It closes to rounding error, but nothing isolates "
    "it: it is one of a family round a centre, or it drifts too slowly to see in double precision."
)


@np.errstate(all="ignore")  # A guess may overflow on its way to being refused.
def cycle(
    model: Model, near: Values, *, digits: int = 30, progress: Progress | None = None
) -> Cycle:
    """The periodic orbit closest to `near`, with its period, extremes and Floquet multipliers.

    `near` may leave states out. Of several cycles, one that passes near it is chosen (if it has
    one state only: one whose least or greatest value is near), or else the one that attracts it.
    The work is in double precision. Results are printed to the digits that a finer mesh confirms,
    and at most to `digits`.
    """
    check_digits(digits)
    say = progress or (lambda message: None)
    model, given = model.near(near)
    if not given:
        raise InputError(f"give a value near the cycle for a state, such as {model.states[0]}")
    flow = cycle_starts.periodic_flow(model)
    if flow.forced:
        return _driven(flow, given, digits)
    equilibria = cycle_starts.equilibria_round(model, given)
    state = cycle_starts.full_state(model, given, equilibria)
    say("simulating")
    try:
        forwards = Trajectory.from_state(flow, state)
    except ArithmeticError as error:
        raise InputError(str(error)) from error
    if neutral := _round_a_centre(flow, state, forwards):
        return described(flow, neutral, digits, [_NOT_ISOLATED])
    target = _Target(state, np.array([model.states.index(name) for name in given]))
    found = simulated = distinct(flow, cycle_starts.from_simulation(flow, forwards))
    if not any(target.miss(twice.fine) < _ON_THE_CYCLE for twice in simulated):
        say("following cycles out of the foci")
        found = distinct(flow, cycle_starts.from_foci(flow, equilibria, state), simulated)
    if not found:
        raise NotFound(_nothing_found(flow, state, forwards))
    say("computing the multipliers")
    chosen = target.closest(found)
    if len(found) > 1 and not target.is_near(chosen.fine):
        attractors = (twice for twice in simulated if multipliers(flow, twice.coarse).stable(0))
        chosen = next(attractors, chosen)
    notes = [_other(flow, twice.fine) for twice in found if twice is not chosen]
    return described(flow, chosen, digits, notes)


def from_mean_rates(model: Model, digits: int) -> Cycle:
    """The periodic solution of a forced model that the equilibrium of its mean rates leads to."""
    for state in resting_states(Flow.of(model)):
        return cycle(model, dict(zip(model.states, state.tolist(), strict=False)), digits=digits)
    raise NotFound("the mean rates have no equilibrium to start from")


def _driven(flow: Flow, given: Values, digits: int) -> Cycle:
    """The solution that attracts the given state at t = 0, unless another passes through it."""
    state = cycle_starts.full_state(flow.model.frozen(sp.S.Zero), given, resting_states(flow))
    found = distinct(flow, cycle_starts.from_forcing(flow, state))
    if not found:
        raise NotFound(
            "no periodic solution was found: the solutions may be irregular, or the rates may jump"
        )
    target = _Target(state, np.array([flow.model.states.index(name) for name in given]))
    chosen = next((t for t in found if target.miss(t.fine) < _ON_THE_CYCLE), found[0])
    others = (t.fine for t in found if t is not chosen and np.ptp(t.fine.path.values, axis=0).any())
    return described(flow, chosen, digits, [_other(flow, orbit) for orbit in others])


def _round_a_centre(flow: Flow, state: np.ndarray, forwards: Trajectory) -> Twice | None:
    nudged_off_an_equilibrium = (forwards.states[0, : len(state)] != state).any()
    if flow.kernels or nudged_off_an_equilibrium or not (loop := forwards.closed_from_start()):
        return None
    with suppress(ArithmeticError):
        return through_start(flow, loop)
    return None


class _Target(NamedTuple):
    """The user's state, of which only the components `known` were given."""

    state: np.ndarray
    known: np.ndarray

    def closest(self, found: list[Twice]) -> Twice:
        units = np.max([np.ptp(twice.fine.extremes(), axis=0) for twice in found], axis=0)
        return min(found, key=lambda twice: self._distance(twice.fine, units))

    def miss(self, orbit: Orbit) -> float:
        """The distance to the orbit, as a share of the orbit's own range."""
        return self._distance(orbit, np.ptp(orbit.extremes(), axis=0))

    def is_near(self, orbit: Orbit) -> bool:
        return self.miss(orbit) < (_NEAR if len(self.known) > 1 else _NEAR_AN_EXTREME)

    def _distance(self, orbit: Orbit, units: np.ndarray) -> float:
        """Every cycle that spans one given value passes through it, so then the extremes count."""
        fine = nodes(subdivided(orbit.edges, 20))
        places = orbit.states(fine) if len(self.known) > 1 else orbit.extremes()
        gaps = (places - self.state) / (units + _SAME * orbit.sizes)
        if len(self.known) == 1:  # Tiny minima are all alike beside the range.
            shares = np.abs(places - self.state) / (np.abs(places) + np.abs(self.state) + 1e-300)
            gaps = np.maximum(np.abs(gaps), shares * orbit.logs / 4)
        return float(np.linalg.norm(gaps[:, self.known], axis=1).min())


def _other(flow: Flow, orbit: Orbit) -> str:
    low, high = orbit.extremes()[:, 0]
    return (
        f"Another cycle was found, with period {orbit.period:.3g} and {flow.names[0]} from "
        f"{low:.3g} to {high:.3g}. A state on it selects it."
    )


def _nothing_found(flow: Flow, state: np.ndarray, forwards: Trajectory) -> str:
    start, end = (
        ", ".join(f"{name} = {value:.4g}" for name, value in zip(flow.names, x, strict=False))
        for x in (state, forwards.states[-1])
    )
    if period := forwards.period():
        return (
            f"the solution from {start} repeats itself about every {period:.4g} units of time, but "
            "no isolated cycle could be confirmed there: it may drift slowly, the rates may jump, "
            "or it may come closer to an equilibrium than double precision resolves"
        )
    return (
        f"no isolated periodic orbit was found near {start}. The solution from there reaches {end} "
        f"at t = {forwards.times[-1]:.3g}, and no cycle was found round a focus"
    )

"""A cycle computed twice, so that the difference shows which digits are right."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from derive.orbits.collocation import Direction, converged, in_both_coordinates, solved
from derive.orbits.condensation import NoOrbit
from derive.orbits.flow import Flow
from derive.orbits.orbit import Orbit
from derive.orbits.periodic_equations import Equations, Mesh
from derive.orbits.piecewise import Piecewise, node_weights, subdivided

_TOLERANCES = (1e-10, 1e-8, 1e-6)
_NEWTON = 1e-14
_ROUNDING = 3e-16
_AGREEMENT = 1e-3
_NEUTRAL = 1e-12
"""An orbit that needs less damping than this to close, in one turn, closes of itself."""
_LEAST_DISTORTION = 1e-2


class Twice(NamedTuple):
    """`fine` is the answer. `coarse` has half its mesh."""

    fine: Orbit
    coarse: Orbit


def refined(flow: Flow, orbit: Orbit) -> Twice:
    """Raises ArithmeticError if the two do not agree, for then there may be no cycle at all.

    The coarse equations are disturbed by as much as rounding the parameters to doubles may have.
    """
    exact = Equations(flow)
    for tolerance in _TOLERANCES:
        with suppress(ArithmeticError):
            orbit = converged(lambda _: exact, orbit.from_fastest().adapted(tolerance), tolerance)
            break
    mesh = Mesh(orbit.edges)
    if flow.lost_growth(orbit.period * mesh.phases, mesh.rows(flow, orbit)).max() > 1:
        raise NoOrbit("rounding error decides the period")
    disturbed = Equations(flow, _rounding(flow, orbit), orbit.from_path(orbit.mean))
    fine = solved(lambda _: exact, orbit.on(subdivided(orbit.edges, 2)), _NEWTON)
    return _agreeing(fine, solved(lambda _: disturbed, orbit, _NEWTON))


def distinct(flow: Flow, orbits: Iterable[Orbit], earlier: Iterable[Twice] = ()) -> list[Twice]:
    """`earlier`, and those of the `orbits` that are new and stand up to refinement."""
    found = list(earlier)

    def is_new(orbit: Orbit) -> bool:
        return not any(orbit.is_like(twice.fine) for twice in found)

    for orbit in filter(is_new, orbits):
        with suppress(ArithmeticError):
            if is_new((twice := refined(flow, orbit)).fine):
                found.append(twice)
    return found


def through_start(flow: Flow, loop: Orbit) -> Twice:
    """The orbit through the first point of `loop`, if it closes although nothing isolates it.

    That is so round a centre, and raises ArithmeticError anywhere else.
    """
    orbit = in_both_coordinates(flow, loop)[0]
    start = orbit.path.values[0]
    for tolerance in reversed(_TOLERANCES):
        orbit = _pinned(flow, orbit, start).adapted(tolerance)
    coarse = _pinned(flow, orbit, start)
    fine = _pinned(flow, coarse.on(subdivided(coarse.edges, 2)), start)
    checked = [fine]
    if (distortion := fine.distortion()) < _LEAST_DISTORTION:
        # A tiny ellipse round a weak focus closes to rounding error too, but a larger one does not.
        larger = coarse.scaled(min(1e6, _LEAST_DISTORTION / (distortion or 1e-300)))
        checked.append(_pinned(flow, larger, larger.path.values[-1]))
    if any(abs(each.parameter) > _NEUTRAL for each in checked):
        raise NoOrbit("the orbit does not close")
    return _agreeing(fine, coarse)


def _pinned(flow: Flow, orbit: Orbit, start: np.ndarray) -> Orbit:
    """Through `start`, with the damping that it takes to close as its parameter."""
    centre, velocity = orbit.from_path(orbit.mean), orbit.path.slopes()[-1] / orbit.scales
    outwards = (start - orbit.mean) / orbit.scales
    outwards -= velocity * (outwards @ velocity) / (velocity @ velocity)
    pin = np.zeros_like(orbit.path.values)
    pin[-1] = outwards * orbit.scales
    lag = (start - orbit.path.values[0]) / orbit.scales @ velocity / (velocity @ velocity)
    shifted = orbit.path((Mesh(orbit.edges).phases[:-1] + lag) % 1)
    guess = orbit.with_nodes(orbit.edges, np.vstack([shifted, start]))
    across = Direction(Piecewise(orbit.edges, pin), 0, 0)
    return solved(lambda q: Equations(flow, q / orbit.period, centre), guess, _NEWTON, across)


def _rounding(flow: Flow, orbit: Orbit) -> np.ndarray:
    """For each state, a damping of the size of the rounding error in its rate."""
    rows = Mesh(orbit.edges).rows(flow, orbit)
    partials = np.abs(flow.partials(rows))
    terms = np.einsum("kij,kj->ki", partials, np.abs(rows[:, : partials.shape[-1]]))
    terms /= np.where(orbit.logs, rows[:, : flow.size], 1)
    return _ROUNDING * (node_weights(orbit.edges) @ terms) / orbit.scales


def _agreeing(fine: Orbit, coarse: Orbit) -> Twice:
    gaps = np.subtract(fine.path.extremes, coarse.path.extremes) / fine.scales
    if not max(np.abs(gaps).max(), abs(coarse.period / fine.period - 1)) < _AGREEMENT:
        raise NoOrbit("a finer mesh does not confirm the orbit")
    return Twice(fine, coarse)

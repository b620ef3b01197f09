"""A branch of cycles in one parameter, with the bifurcations on it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from derive.bifurcations.point import Point
from derive.continuation.axes import Axis
from derive.model.model import Model
from derive.orbits.along_branch import Stretch
from derive.orbits.collocation import converged, response, tangents
from derive.orbits.cycle_bifurcations import BRANCH_POINT, Crossing, crossings
from derive.orbits.cycle_point import CyclePoint, at_crossing, at_loop
from derive.orbits.directions import apart_from_path, length, moved, normal
from derive.orbits.family import Varied
from derive.orbits.floquet import multipliers
from derive.orbits.flow import Flow
from derive.orbits.following import TOLERANCE, End, Followed, Hopf, Pace, followed, onwards
from derive.orbits.orbit import Orbit
from derive.orbits.piecewise import Piecewise
from derive.orbits.saddle_loop import confirmed_loop

_PACE = Pace(0.03, longest_step=0.1, standstill=lambda _: 1e-5, most_steps=500, loop=confirmed_loop)
_SMALLER = (1, 1e-1, 1e-2, 1e-3)
_FIRST_STEP = 0.01


@dataclass(frozen=True, eq=False)
class CycleBranch:
    """Arrays along the branch, good to about five digits. They include its bifurcations."""

    parameter: np.ndarray
    period: np.ndarray
    minimum: dict[str, np.ndarray]
    maximum: dict[str, np.ndarray]
    stable: list[bool | None]
    kinds: dict[int, str]
    """The entries that are bifurcations, such as the Hopf point that comes first."""
    points: list[CyclePoint]
    ends: tuple[End, End]
    stopped: str
    notes: list[str]
    """On changes of stability that are not among the `points`."""
    family: Varied = field(repr=False)
    stretch: Stretch = field(repr=False)
    doublings: list[Crossing] = field(repr=False)

    def orbits_at(self, value: float) -> Iterator[Orbit]:
        """The cycles of the branch at that value of the parameter."""
        return self.stretch.at_parameter(self.family.place([value]))

    def run_on_to(self, orbit: Orbit) -> "CycleBranch":
        """With the doubling at which it rejoins the cycles of half its period as its last entry."""
        kind, value, period, (low, high) = _entry(self.family, orbit, "period-doubling")
        return replace(
            self,
            parameter=np.append(self.parameter, value),
            period=np.append(self.period, 2 * period),
            minimum={x: np.append(row, low[k]) for k, (x, row) in enumerate(self.minimum.items())},
            maximum={x: np.append(row, high[k]) for k, (x, row) in enumerate(self.maximum.items())},
            stable=[*self.stable, None],
            kinds=self.kinds | {len(self.stable): kind},
        )


def cycle_branch(
    model: Model, parameter: str, bounds: tuple[float, float], hopf: Point, *, log: bool = False
) -> CycleBranch:
    """Follow the cycles from `hopf` while `parameter` stays within `bounds`."""
    axis = Axis(parameter, float(bounds[0]), float(bounds[1]), log)
    return from_hopf(Flow.of(model.set(hopf.parameters)), axis, hopf, hopf.digits)


@np.errstate(all="ignore")  # A step may overflow on its way to being refused.
def from_hopf(flow: Flow, axis: Axis, hopf: Point, digits: int) -> CycleBranch:
    value = float(hopf.parameters[axis.name])
    family, frequency = Varied(flow, [axis], [value]), float(hopf.frequencies[0])
    state = np.array([hopf.state[name] for name in flow.names], float)
    start = Hopf(state, 1j * frequency, family.place([value]))
    found = followed(family, start, _pace_from(family, start, hopf), family.bounds)
    origin = ("hopf", value, 2 * np.pi / frequency, np.array([state, state]))
    return _branch(family, End.HOPF, found, digits, origin)


@np.errstate(all="ignore")
def from_doubling(family: Varied, orbit: Orbit, digits: int) -> CycleBranch:
    """Twice round, the orbit is a branch point. What branches off differs between its turns."""
    twice = orbit.adapted(TOLERANCE).twice_round()
    half = np.sin(np.arange(twice.path.values[1:].size // 2) ** 2.0 + 1)
    motion = response(family, twice, np.append(half, -half)).path.values[1:]
    odd = motion - np.roll(motion, len(motion) // 2, axis=0)
    direction = apart_from_path(twice, 0, 0.0)._replace(
        path=Piecewise(twice.edges, np.vstack([odd[-1], odd]))
    )
    guess = moved(twice, direction, _FIRST_STEP / length(direction, twice))
    first = converged(family, guess, TOLERANCE, normal(direction, twice))
    found = onwards(family, twice, first, _PACE, family.bounds, doubled=True)
    return _branch(family, End.HALVED, found, digits, _entry(family, twice, "period-doubling"))


@np.errstate(all="ignore")
def through(family: Varied, orbit: Orbit, digits: int) -> CycleBranch:
    """The branch through an ordinary cycle, in both directions."""
    (tangent,) = tangents(family, orbit, apart_from_path(orbit, 0, 1.0))

    def half(sense: int) -> Followed:
        before = moved(orbit, tangent, -sense * _FIRST_STEP / length(tangent, orbit))
        return onwards(family, before, orbit, _PACE, family.bounds)

    ahead = half(1)
    if ahead.end is End.CLOSED:
        return _branch(family, End.CLOSED, ahead, digits)
    behind = half(-1)
    whole = ahead._replace(orbits=behind.orbits[:0:-1] + ahead.orbits)
    branch = _branch(family, behind.end, whole, digits)
    loops = [at_loop(family, behind.loop, digits)] if behind.loop else []
    stops = [_stop(family, x) for x in (behind, ahead) if x.end.needs_a_note]
    return replace(branch, points=loops + branch.points, stopped=" ".join(stops))


def _pace_from(family: Varied, start: Hopf, hopf: Point) -> Pace:
    """The first cycle must be small enough to be as stable as the normal form says."""
    for factor in _SMALLER:
        pace = _PACE._replace(nonlinearity=factor * _PACE.nonlinearity)
        first = followed(family, start, pace, (np.inf, np.inf)).orbits
        if not first or hopf.cycle is None or hopf.cycle.stable is None:
            return pace
        stable = multipliers(family(first[0].parameter).flow, first[0]).stable(TOLERANCE)
        inside = family.bounds[0] < first[0].parameter < family.bounds[1]
        if stable is None or (stable == hopf.cycle.stable and inside):
            return pace
    return pace


_Entry = tuple[str, float, float, np.ndarray]
"""The kind of bifurcation if any, the parameter, the period and the extremes."""


def _entry(family: Varied, orbit: Orbit, kind: str = "") -> _Entry:
    extremes = orbit.extremes()[:, : len(family.flow.names)]
    return kind, family.values(orbit.parameter)[0], orbit.period, extremes


def _branch(
    family: Varied, first: End, found: Followed, digits: int, origin: _Entry | None = None
) -> CycleBranch:
    stretch, notes, located = Stretch(family, found.orbits), [], list[Crossing]()
    for crossing in crossings(stretch):
        if not isinstance(crossing, Crossing):
            near = family.text(stretch.orbit(crossing[0]).parameter, 3)
            notes.append(f"A cycle bifurcates near {near}, but the point could not be located.")
        elif crossing.kind == BRANCH_POINT:
            notes.append(_on_branch_point(family, crossing))
        else:
            located.append(crossing)
    rows: list[tuple[float, _Entry, bool | None]] = [
        (k, _entry(family, orbit), stretch.multipliers(k).stable(TOLERANCE))
        for k, orbit in enumerate(found.orbits)
    ]
    rows += [(-1, origin, rows[0][2] if rows else None)] if origin else []
    rows += [(c.position, _entry(family, c.fine[0], c.kind), None) for c in located]
    _, entries, stable = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    kinds, values, periods, extremes = zip(*entries, strict=True)
    points = [at_crossing(family, crossing, digits) for crossing in located]
    return CycleBranch(
        np.array(values),
        np.array(periods),
        dict(zip(family.flow.names, np.array(extremes)[:, 0].T, strict=True)),
        dict(zip(family.flow.names, np.array(extremes)[:, 1].T, strict=True)),
        list(stable),
        {k: kind for k, kind in enumerate(kinds) if kind},
        points + ([at_loop(family, found.loop, digits)] if found.loop else []),
        (first, found.end),
        _stop(family, found, values[-1]),
        notes,
        family,
        stretch,
        [crossing for crossing in located if crossing.kind == "period-doubling"],
    )


def _on_branch_point(family: Varied, crossing: Crossing) -> str:
    orbit, infected = crossing.fine[0], family.flow.infected
    healthy = infected.any() and not orbit.extremes()[:, infected].any()
    if healthy and not crossing.unstable_multipliers:
        return (
            f"At {family.text(orbit.parameter)} the solution without disease changes its stability."
        )
    return (
        f"At {family.text(orbit.parameter)} a cycle has the multiplier 1 but no fold. Cycles that"
        " branch off there are not followed."
    )


def _stop(family: Varied, found: Followed, value: float = 0.0) -> str:
    place = found.orbits[-1].parameter if found.orbits else family.place([value])
    return f"The branch of cycles stops at {family.text(place)}: {found.reason}."

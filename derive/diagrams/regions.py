"""The regions into which the curves cut a diagram in two parameters, and what is found in each."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from derive.continuation.axes import Axis
from derive.diagrams.curve import Curve
from derive.errors import DeriveError
from derive.model.inputs import Progress
from derive.model.model import Model
from derive.orbits.accuracy import distinct
from derive.orbits.cycle_result import Cycle, described
from derive.orbits.cycle_starts import round_equilibria
from derive.orbits.flow import Flow
from derive.steady_states.equilibria import Equilibria, equilibria

_CELLS = 1200
_LEAST_ROOM = 2
"""In cells. The tip of a wedge breaks into specks that have less."""
_MOST_REGIONS = 16
_DIGITS = 10


@dataclass(frozen=True, eq=False)
class Region:
    """What a search found at one place in the region."""

    number: int
    parameters: dict[str, str]
    equilibria: Equilibria
    cycles: tuple[Cycle, ...]
    attractors: tuple[str, ...]
    """In words: the stable equilibria and cycles."""

    @property
    def others(self) -> str:
        """A count of those that do not attract, or may not."""
        words = {False: "unstable", None: "undetermined"}
        counts = Counter((x.stability, 0) for x in self.equilibria if x.stability != "stable")
        counts += Counter((words[x.stable], 1) for x in self.cycles if not x.stable)
        nouns = ("equilibrium", "equilibria"), ("cycle", "cycles")
        return ", ".join(f"{n} {word} {nouns[k][n > 1]}" for (word, k), n in counts.items())

    def to_json(self) -> dict[str, Any]:
        return {
            "number": self.number,
            "parameters": self.parameters,
            "attractors": list(self.attractors),
            "equilibria": self.equilibria.to_json()["equilibria"],
            "cycles": [cycle.to_json() for cycle in self.cycles],
        }


@np.errstate(all="ignore")
def regions_of(
    model: Model, axes: Sequence[Axis], curves: Sequence[Curve], progress: Progress | None
) -> tuple[tuple[Region, ...], list[str]]:
    """Numbered from left to right, and notes on those that are left out."""
    places, notes, found = list(_inner_places(axes, curves)), [], list[Region]()
    if places[_MOST_REGIONS:]:
        notes.append(f"Only the {_MOST_REGIONS} widest of {len(places)} regions are numbered.")
    for place in sorted(places[:_MOST_REGIONS], key=lambda place: [*map(float, place.values())]):
        text = ", ".join(f"{name} = {value}" for name, value in place.items())
        if progress:
            progress(f"looking for attractors at {text}")
        try:
            found.append(_region(len(found) + 1, model.set(place), place))
        except (DeriveError, ArithmeticError) as error:
            notes.append(f"The region round {text} is not numbered: {error}.")
    return tuple(found), notes


def _inner_places(axes: Sequence[Axis], curves: Sequence[Curve]) -> Iterator[dict[str, str]]:
    """For each region, the widest first, short decimals that lie far from its edges."""
    free = np.pad(np.ones((_CELLS, _CELLS), bool), 1)
    for curve in curves:
        shares = np.column_stack([axis.share(curve.parameters[axis.name]) for axis in axes])
        corners = _CELLS * shares[np.isfinite(shares).all(axis=1)]
        travel = np.append(0, np.abs(np.diff(corners, axis=0)).sum(axis=1).cumsum())
        steps = np.append(np.arange(0, travel[-1], 0.5), travel[-1])
        cells = (np.interp(steps, travel, x).clip(0, _CELLS - 1).astype(int) for x in corners.T)
        free[tuple(1 + cell for cell in cells)] = False
    labels, _ = ndimage.label(free)
    room = ndimage.distance_transform_edt(free)
    wide = np.unique(labels[room >= _LEAST_ROOM])
    for cell in sorted(ndimage.maximum_position(room, labels, wide), key=lambda cell: -room[cell]):
        slack = room[cell] / 4 / _CELLS
        yield {
            axis.name: _short(axis, (k - 0.5) / _CELLS, slack)
            for axis, k in zip(axes, cell, strict=True)
        }


def _short(axis: Axis, share: float, slack: float) -> str:
    low, high = axis.low, axis.high
    value = low * (high / low) ** share if axis.log else low + share * (high - low)
    rounded = (float(f"{value:.{digits}g}") for digits in range(1, 18))
    return f"{next(x for x in rounded if abs(axis.share(np.array(x)) - share) < slack):.15g}"


def _region(number: int, model: Model, place: dict[str, str]) -> Region:
    found, flow = equilibria(model, digits=_DIGITS), Flow.of(model)
    states = [np.array(list(item.state.values()), float) for item in found]
    orbits = distinct(flow, round_equilibria(flow, states, foci=True))
    cycles = tuple(described(flow, twice, _DIGITS, ()) for twice in orbits)
    attractors = [_named(model, item.state) for item in found if item.stability == "stable"]
    attractors += [f"cycle of period {x.shown(3)['period']}" for x in cycles if x.stable]
    return Region(number, place, found, cycles, tuple(attractors))


def _named(model: Model, state: dict[str, Any]) -> str:
    infected = [x.name for x in model.new_infections]
    if infected and not any(state[name] for name in infected):
        return "disease-free equilibrium"
    name = next(name for name in (*infected[::-1], *state) if state[name] or not infected)
    return f"{'endemic ' * bool(infected)}equilibrium with {name} = {float(state[name]):.3g}"

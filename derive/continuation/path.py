"""A curve that has been followed, as a function of arclength."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from derive.continuation.curve_equations import Solved, System, lengths
from derive.continuation.zeros import Unresolved, zeros_on_line

_SAME_POINT = 1e-6
_SAME_LIMIT = 1e-4
_BESIDE = 2e-4
_MOVING = 1e-2
_BATCH_ENTRIES = 100_000
_ROUNDING = 1e-14

Tests = Callable[[np.ndarray], np.ndarray]
"""A function of rows."""


class End(Enum):
    """Why a curve ends. The values of the failures complete a sentence."""

    RANGE = "range"
    CLOSED = "closed"
    LIMIT = "limit"
    """The parameters converge while a state or the frequency tends to 0 or infinity."""
    CORNER = "corner"
    """The model changes its formula."""
    UNDEFINED = "the model is not defined or not smooth beyond"
    SINGULAR = "Newton's method fails there, as it does where curves meet"
    LONG = "it has taken too many steps"

    @property
    def failed(self) -> bool:
        return self not in (End.RANGE, End.CLOSED, End.LIMIT, End.CORNER)


@dataclass(frozen=True, eq=False)
class Path:
    """Nodes in the system's chart, close enough for any point between them to be solved for."""

    system: System
    nodes: np.ndarray
    tangents: np.ndarray
    orientations: np.ndarray
    ends: tuple[End, End]

    @cached_property
    def positions(self) -> np.ndarray:
        """The arclength at each node."""
        return np.append(0, lengths(np.diff(self.nodes, axis=0)).cumsum())

    def at(self, s: np.ndarray, group: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates at those arclengths, and their errors. `group` is as for `solve`."""
        batches = np.array_split(s, 1 + len(s) * len(self.system.unknown) ** 2 // _BATCH_ENTRIES)
        solved = [self._solve(batch, group)[:2] for batch in batches]
        u, error = map(np.concatenate, zip(*solved, strict=True))
        chart = self.system.chart
        return np.clip(u, chart.low, chart.high), np.maximum(error, _ROUNDING)

    def row(self, s: float) -> np.ndarray:
        """The states, parameters and frequency at one arclength."""
        u = self.at(np.array([s]))[0][0]
        return self.system.chart.rounded(
            u if np.isfinite(u).all() else self._guess(np.array([s]))[0][0]
        )

    def measure(
        self, function: Tests, u: np.ndarray, error: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A function of the rows, and how much it changes when they move by their error."""
        values, turns = self.system.chart.values, np.arange(1, u.shape[1] + 1) ** 2
        value = function(values(u))
        first, second = (
            function(values(u + 4 * error[:, None] * wave(turns))) for wave in (np.sin, np.cos)
        )
        return value, np.fmax(np.abs(first - value), np.abs(second - value))

    def zeros(self, tests: Tests, isolated: bool = False) -> Iterator[tuple[float, int]]:
        """(arclength, column) for each zero of the tests.

        If they should be `isolated`, raises Unresolved at the end if a test vanishes on a stretch.
        """

        def beyond_doubt(s: np.ndarray) -> np.ndarray:
            value, noise = self.measure(tests, *self.at(s))
            known = np.isfinite(value)
            if self.system.kind == "equilibrium":
                # Beside a branch point Newton's method may land on either branch.
                known &= ~self._beside_crossing(s)[:, None]
            return np.where(known, value * ~(np.abs(value) <= noise), np.nan)

        values = beyond_doubt(self.positions)
        closed = [end is End.RANGE for end in self.ends]
        yield from zeros_on_line(beyond_doubt, self.positions, values, closed)
        doubtful = ((values[1:] == 0) & (values[:-1] == 0)).any(axis=1)
        if (
            isolated
            and self.system.chart.travel(np.diff(self.nodes, axis=0)[doubtful]).sum() > 0.01
        ):
            raise Unresolved

    def is_crossed(self, s: float) -> bool:
        """Whether another curve crosses at that arclength."""
        return bool(self._beside_crossing(np.array([s]))[0])

    def goes_straight_on(self, s: float) -> bool:
        """Whether the first moving parameter plainly keeps its direction at that arclength."""
        (length,) = np.diff(self.positions)[self._segments(np.array([s]))]
        step = min(_BESIDE, length / 4)
        u, _ = self.at(s + step * np.array([-1.5, -0.5, 0.5, 1.5]))
        slopes = np.diff(u[:, self.system.moving[0]]) / step
        return bool((slopes > _MOVING).all() or (slopes < -_MOVING).all())

    def position_of(self, row: np.ndarray) -> float | None:
        """The arclength at which the curve passes through a point or tends to it, if it does."""
        u = self.system.chart.coordinates(row)
        if (found := passing(self.system, self.nodes, u)) is not None:
            return float(np.interp(found, np.arange(len(self.nodes)), self.positions))
        return next((float(self.positions[end]) for end in (0, -1) if self._tends_to(u, end)), None)

    def are_near(self, rows: np.ndarray) -> np.ndarray:
        """A quick, rough form of `position_of`, for many rows."""
        u = self.system.chart.coordinates(rows)
        beside = _nearest_on_chords(self.nodes, u[:, None])[2].any(axis=1)
        return beside | self._tends_to(u, 0) | self._tends_to(u, -1)

    def vanishing(self, end: int) -> np.ndarray:
        """Which columns tend to 0 at an end (0 or -1) that is a limit."""
        return (self.heading(end) < -_MOVING) & (self.system.chart.odd == 0)

    def heading(self, end: int) -> np.ndarray:
        """The direction out of an end."""
        return self.tangents[end] * (1 if end else -1)

    def _beside_crossing(self, s: np.ndarray) -> np.ndarray:
        flips = np.flatnonzero(np.diff(self.orientations))
        before, after = self.positions[flips] - _BESIDE, self.positions[flips + 1] + _BESIDE
        return ((before <= s[:, None]) & (s[:, None] <= after)).any(axis=1)

    def _tends_to(self, u: np.ndarray, end: int) -> np.ndarray:
        heading, gap = self.heading(end), u - self.nodes[end]
        beyond = (np.abs(heading) > _MOVING) & (heading * gap >= 0)
        return (beyond | (np.abs(gap) < _SAME_LIMIT)).all(axis=-1) & (self.ends[end] is End.LIMIT)

    def _segments(self, s: np.ndarray) -> np.ndarray:
        return np.clip(np.searchsorted(self.positions, s) - 1, 0, len(self.nodes) - 2)

    def _guess(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Hermite's cubic between the nodes, and the chord under it."""
        j = self._segments(s)
        chord, length = self.nodes[j + 1] - self.nodes[j], np.diff(self.positions)[j, None]
        t = (s - self.positions[j])[:, None] / length
        before, after = (self.tangents[k] * length - chord for k in (j, j + 1))
        return self.nodes[j] + t * (chord + (1 - t) * ((1 - t) * before - t * after)), chord

    def _solve(self, s: np.ndarray, group: int) -> Solved:
        guess, chord = self._guess(s)
        solved = self.system.solve(guess, chord, group)
        solved.u[lengths(solved.u - guess) > lengths(chord) / 4] = np.nan  # on another curve
        return solved


def passing(system: System, nodes: np.ndarray, u: np.ndarray) -> float | None:
    """Where the curve along `nodes` passes through u, as a fractional index; None if nowhere."""
    shares, feet, close = _nearest_on_chords(nodes, u)
    if not len(near := np.flatnonzero(close)):
        return None
    # At a node the foot is exact. Elsewhere the curve bulges away from its chord.
    on_curve = system.solve(feet[near], nodes[near + 1] - nodes[near]).u
    gaps = np.fmin(lengths(on_curve - u), lengths(feet[near] - u))
    return float((near + shares[near])[gaps.argmin()]) if gaps.min() < _SAME_POINT else None


def _nearest_on_chords(nodes: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each chord: the point nearest u, as a share of it and as a place; and if it is close."""
    chords = nodes[1:] - nodes[:-1]
    sizes = lengths(chords)
    shares = (((u - nodes[:-1]) * chords).sum(axis=-1) / sizes**2).clip(0, 1)
    feet = nodes[:-1] + shares[..., None] * chords
    return shares, feet, lengths(u - feet) <= sizes / 10 + _SAME_POINT

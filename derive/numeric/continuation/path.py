"""A curve that has been followed, as a function of arclength."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from derive.numeric.continuation.system import Solved, System, lengths
from derive.numeric.continuation.zeros import zeros_on_line

_SAME_POINT = 1e-6
_BATCH_ENTRIES = 100_000
_ROUNDING = 1e-14


class End(Enum):
    """Why a curve ends. The values of the failures complete a sentence."""

    RANGE = "range"
    CLOSED = "closed"
    LIMIT = "limit"
    """The parameters converge while a state or the frequency tends to 0 or infinity."""
    UNDEFINED = "the model is not defined or not smooth beyond"
    SINGULAR = "Newton's method fails there, as it does at a corner or where curves meet"
    LONG = "it has taken too many steps"

    @property
    def failed(self) -> bool:
        return self not in (End.RANGE, End.CLOSED, End.LIMIT)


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

    def at(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates at those arclengths, and their errors."""
        batches = np.array_split(s, 1 + len(s) * len(self.system.unknown) ** 2 // _BATCH_ENTRIES)
        solved = [self._solve(batch)[:2] for batch in batches]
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
        self, function: Callable[[np.ndarray], np.ndarray], u: np.ndarray, error: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A function of the rows, and how much it changes when they move by their error."""
        values, turns = self.system.chart.values, np.arange(1, u.shape[1] + 1) ** 2
        value = function(values(u))
        first, second = (
            function(values(u + 4 * error[:, None] * wave(turns))) for wave in (np.sin, np.cos)
        )
        return value, np.fmax(np.abs(first - value), np.abs(second - value))

    def zeros(self, tests: Callable[[np.ndarray], np.ndarray]) -> list[tuple[float, int]]:
        """(arclength, column) for each zero of the tests, which are functions of the rows."""

        def beyond_doubt(s: np.ndarray) -> np.ndarray:
            value, noise = self.measure(tests, *self.at(s))
            return np.where(np.abs(value) <= noise, 0, value)

        return zeros_on_line(beyond_doubt, self.positions, [end is End.RANGE for end in self.ends])

    def is_crossed(self, s: float) -> bool:
        """Whether another curve crosses at that arclength."""
        j = self._segments(np.array([s]))[0]
        return bool(self.orientations[j] != self.orientations[j + 1])

    def position_of(self, row: np.ndarray) -> float | None:
        """The arclength at which the curve passes through a point or tends to it, if it does."""
        u = self.system.chart.coordinates(row)
        if (found := passing(self.system, self.nodes, u)) is not None:
            return float(np.interp(found, np.arange(len(self.nodes)), self.positions))
        for end, outward in ((0, -1), (-1, 1)):
            if self.ends[end] is End.LIMIT:
                heading, gap = outward * self.tangents[end], u - self.nodes[end]
                beyond = (np.abs(heading) > 1e-2) & (heading * gap >= 0)
                if (beyond | (np.abs(gap) < 100 * _SAME_POINT)).all():
                    return float(self.positions[end])
        return None

    def _segments(self, s: np.ndarray) -> np.ndarray:
        return np.clip(np.searchsorted(self.positions, s) - 1, 0, len(self.nodes) - 2)

    def _guess(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Hermite's cubic between the nodes, and the chord under it."""
        j = self._segments(s)
        chord, length = self.nodes[j + 1] - self.nodes[j], np.diff(self.positions)[j, None]
        t = (s - self.positions[j])[:, None] / length
        before, after = (self.tangents[k] * length - chord for k in (j, j + 1))
        return self.nodes[j] + t * (chord + (1 - t) * ((1 - t) * before - t * after)), chord

    def _solve(self, s: np.ndarray) -> Solved:
        guess, chord = self._guess(s)
        solved = self.system.solve(guess, chord)
        solved.u[lengths(solved.u - guess) > lengths(chord) / 4] = np.nan  # on another curve
        return solved


def passing(system: System, nodes: np.ndarray, u: np.ndarray) -> float | None:
    """Where the curve along `nodes` passes through u, as a fractional index; None if nowhere."""
    chords = np.diff(nodes, axis=0)
    shares = np.clip(((u - nodes[:-1]) * chords).sum(axis=1) / lengths(chords) ** 2, 0, 1)
    feet = nodes[:-1] + shares[:, None] * chords
    near = np.flatnonzero(lengths(u - feet) <= lengths(chords) / 10 + _SAME_POINT)
    if not len(near):
        return None
    # At a node the foot is exact. Elsewhere the curve bulges away from its chord.
    gaps = np.fmin(lengths(system.solve(feet[near], chords[near]).u - u), lengths(feet[near] - u))
    return float((near + shares[near])[gaps.argmin()]) if gaps.min() < _SAME_POINT else None

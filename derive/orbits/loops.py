"""Guesses at cycles from a simulation: the stretches of it that nearly close."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from derive.orbits.flow import Flow
from derive.orbits.integration import integrate
from derive.orbits.orbit import Orbit
from derive.orbits.piecewise import DEGREE, Piecewise, nodes
from derive.orbits.stepping import Step, Stopped, time_scale

_TOLERANCE = 1e-8
_FIRST_LOOK = 1000
_MOST_POINTS = 16_000
_CLOSED = 1e-3
_NEARLY_CLOSED = 0.5
_RETURNS = 8


class _Loop(NamedTuple):
    first: float
    last: float
    gap: float
    """Between its ends, as a share of its size."""


@dataclass(frozen=True)
class Trajectory:
    """The states at the solver's own times, which rise."""

    times: np.ndarray
    states: np.ndarray

    @classmethod
    def from_state(cls, flow: Flow, state: np.ndarray, backwards: bool = False) -> "Trajectory":
        """Until it closes on itself, comes to rest, fails, or has run for long."""
        if not flow.rates(flow.at_rest(state)).any():
            state = state + 1e-6 * np.where(state == 0, np.abs(state).max() or 1, state)
        horizon = 1e12 * time_scale(flow.partials(flow.at_rest(state))) * (-1 if backwards else 1)
        steps, points, look = list[Step](), 0, _FIRST_LOOK
        with suppress(Stopped):
            for step in integrate(flow, lambda t: np.tile(state, (len(t), 1)), horizon, _TOLERANCE):
                steps.append(step)
                if (points := points + len(step.times)) >= look:
                    look *= 2
                    if look > _MOST_POINTS or cls.of_steps(steps, flow.size).has_settled():
                        break
        return cls.of_steps(steps, flow.size)

    @classmethod
    def of_steps(cls, steps: list[Step], size: int) -> "Trajectory":
        times = np.abs(np.concatenate([step.times for step in steps]))
        distinct = np.append(True, np.diff(times) > 0)
        return cls(times[distinct], np.concatenate([step.rows for step in steps])[distinct, :size])

    def between(self, first: float, last: float) -> Callable[[np.ndarray], np.ndarray]:
        """The states at shares of that time. Positive ones are interpolated by factors.

        The gap between the ends is closed in the same way.
        """
        from scipy.interpolate import PchipInterpolator  # slow to import

        start, stop = np.searchsorted(self.times, [first, last])
        times, states = (x[max(start - 2, 0) : stop + 2] for x in (self.times, self.states))
        logs = self.states[start : stop + 1].min(axis=0) > 0
        spline = PchipInterpolator(times, np.where(logs, np.log(states.clip(1e-300)), states))

        def closed(shares: np.ndarray) -> np.ndarray:
            values = spline(first + (last - first) * shares)
            values -= shares[:, None] * (spline(last) - spline(first))
            return np.exp(values, out=values, where=logs)

        return closed

    def has_settled(self) -> bool:
        # A state that keeps falling may be in the trough before the next outbreak, but not if all
        # the others are at rest.
        late = self.states[-len(self.times) // 4 :]
        resting = np.ptp(late, axis=0) <= 1e-7 * np.abs(late[-1])
        tiny = np.abs(late[0]) < 1e-7 * np.abs(self.states).max(axis=0)
        dying = tiny & (np.diff(np.abs(late), axis=0) <= 0).all(axis=0)
        return bool((resting | dying).all() or self.period())

    def period(self) -> float | None:
        """That of the last loop, if it closes and is more than rounding error."""
        loop = self._loop(self._late_start, -1, best=True)
        if loop is None or loop.gap > _CLOSED:
            return None
        states = self.states[self.times >= loop.first]
        moves = (np.ptp(states, axis=0) > _CLOSED * np.abs(self.states).max(axis=0)).any()
        return loop.last - loop.first if moves else None

    def guesses(self) -> Iterator[Orbit]:
        """The last loop, which may be an attractor, then early ones near the start."""
        late = [self._loop(self._late_start, -1, best) for best in (False, True)]
        early = [self._loop(start, 1, best=False) for start in (0, min(len(self.times) // 8, 300))]
        for loop in dict.fromkeys(filter(None, late + early)):
            yield self._orbit(loop.first, loop.last)

    def closed_from_start(self) -> Orbit | None:
        """The first loop, if it ends where it began as far as the simulation can tell."""
        loop = self._loop(0, 1, best=False)
        return self._orbit(loop.first, loop.last) if loop and loop.gap < _CLOSED else None

    @cached_property
    def _points(self) -> np.ndarray:
        """Scaled states. A lone state is paired with its rate, so that it traces a loop."""
        points = self.states
        if points.shape[1] == 1:
            points = np.hstack([points, _rates(points, self.times)])
        ranges = np.ptp(points[len(points) // 8 :], axis=0) + 1e-6 * np.ptp(points, axis=0)
        return points / np.where(ranges > 0, ranges, 1)

    @cached_property
    def _velocities(self) -> np.ndarray:
        return _rates(self._points, self.times)

    @cached_property
    def _late_start(self) -> int:
        first = 3 * len(self.times) // 4
        return first + int(np.abs(self._velocities[first:]).max(axis=1).argmax())

    def _loop(self, start: int, sense: int, best: bool) -> _Loop | None:
        """From a point to its first return, or its best, forwards or backwards in time."""
        if len(self.times) < 4 * DEGREE:
            return None
        offsets, times = (
            (self._points - self._points[start])[start::sense],
            self.times[start::sense],
        )
        ahead = sense * offsets @ self._velocities[start]
        k = np.flatnonzero((ahead[:-1] < 0) & (ahead[1:] >= 0))[:_RETURNS]
        ends, misses = np.reshape([_crossing(times, offsets, ahead, j) for j in k], (-1, 2)).T
        gaps = misses / np.maximum.accumulate(np.abs(offsets).max(axis=1))[k]
        limit = max(3 * gaps.min(initial=1), _CLOSED) if best else _NEARLY_CLOSED
        for i in np.flatnonzero((gaps < min(limit, _NEARLY_CLOSED)) & (k > DEGREE)):
            return _Loop(min(times[0], ends[i]), max(times[0], ends[i]), gaps[i])
        return None

    def _orbit(self, first: float, last: float) -> Orbit:
        inside = self.times[(first < self.times) & (self.times < last)]
        count = int(np.clip(len(inside) / DEGREE, 6, 80))
        marks = np.concatenate([[0], (inside - first) / (last - first), [1]])
        edges = np.interp(np.linspace(0, len(marks) - 1, count + 1), range(len(marks)), marks)
        path = Piecewise(edges, self.between(first, last)(nodes(edges)))
        sizes = np.abs(self.states).max(axis=0)
        return Orbit(path, last - first, np.zeros(len(sizes), bool), np.where(sizes > 0, sizes, 1))


def _crossing(
    times: np.ndarray, offsets: np.ndarray, ahead: np.ndarray, k: int
) -> tuple[float, float]:
    """When `ahead` passes 0 after the k-th point, and the largest offset then.

    The points lie too far apart for a straight line to show that a loop closes.
    """
    near, length = slice(max(k - 1, 0), k + 3), times[k + 1] - times[k]
    shares, table = (times[near] - times[k]) / length, np.column_stack([ahead[near], offsets[near]])
    series = np.linalg.lstsq(np.vander(shares), table)[0]
    fine = np.vander(samples := np.linspace(0, 1, 33), len(shares)) @ series
    share = np.interp(0, np.maximum.accumulate(fine[:, 0]), samples)
    return times[k] + share * length, np.abs(np.vander([share], len(shares)) @ series[:, 1:]).max()


def _rates(points: np.ndarray, times: np.ndarray) -> np.ndarray:
    return np.gradient(points, times, axis=0) if len(times) > 1 else 0 * points

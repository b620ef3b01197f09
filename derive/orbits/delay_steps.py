"""Delay equations by Radau collocation, one polynomial a step.

The method is L-stable, so stiffness costs nothing. Each step's polynomial is part of the past
that its own memory terms read, so a step may be longer than a delay.
"""

from collections.abc import Iterator

import numpy as np

from derive.orbits.flow import VANISHED, Flow, unsigned_zeros
from derive.orbits.memory_terms import memory_matrix, reach
from derive.orbits.piecewise import DEGREE, DERIVATIVE, Piecewise, interval_of, nodes
from derive.orbits.stepping import Step, rounding, time_scale, why_stuck

_ITERATIONS = 8
_MOST_KINKS = 300
_MOST_FORCED_STEPS = 30


class DelayStepper:
    """A `Stepper` from t = 0, where `past` ends."""

    def __init__(self, flow: Flow, past: Piecewise, tolerance: float) -> None:
        self._past, self._tolerance = past, tolerance
        self._farthest = max(reach(kernel) for kernel in flow.kernels)
        spans = [kernel.span or np.inf for kernel in flow.kernels]
        self._unit = min(*spans, time_scale(flow.partials(flow.at_rest(past.values[-1]))))
        self._length = self._unit / 10
        self._echoes = _echoes(flow)
        self._kinks = self._echoes
        """The times to step to exactly: where the kinks at t = 0 and at each restart return."""
        if len(past.edges) > 2:  # No step may jump over a pulse in the history.
            self._kinks = np.union1d(self._kinks, np.outer(flow.delays, np.linspace(0, 1, 17)))

    def restart(self, time: float, row: np.ndarray) -> None:
        past = self._past
        kept = interval_of(past.edges, np.array(time))
        edges = np.array([past.edges[kept], time])
        values = np.vstack([past.values[: DEGREE * kept], past(nodes(edges))])
        values[-1] = row[: values.shape[1]]
        self._past = Piecewise(np.append(past.edges[:kept], edges), values)
        self._length = min(self._length, self._unit / 10)
        if len(kinks := self._kinks[self._kinks > time]) < _MOST_KINKS:
            self._kinks = np.union1d(kinks, time + self._echoes)

    def steps(self, flow: Flow, until: float) -> Iterator[Step]:
        time, unit, forced = self._past.edges[-1], min(self._unit, until), 0
        stops = np.append(
            self._kinks[(self._kinks > time * (1 + 1e-12)) & (self._kinks < until)], until
        )
        for stop in stops[np.append(np.diff(stops) > 1e-12 * stops[1:], True)]:
            while time < stop:
                end = stop if time + 1.05 * self._length >= stop else time + self._length
                piece, error = _attempt(flow, self._past, end, self._tolerance)
                # At a jump in the history no step is short enough, and none needs to be.
                shortest = min(self._length, end - time) < 1e-13 * max(time, unit)
                forced += shortest
                if forced > _MOST_FORCED_STEPS or (shortest and piece is None):
                    raise why_stuck(undefined=piece is None and forced == 1)
                factor = np.clip(0.8 * max(error, 1e-30) ** (-1 / DEGREE), 0.25, 4)
                self._length = (end - time) * (max(factor, 2) if shortest else factor)
                if piece is not None and (error <= 1 or shortest):
                    self._past = _extended(self._past, piece, time - self._farthest)
                    time, forced = end, forced * (self._length < 1e-10 * max(time, unit))
                    times = np.append(nodes(piece.edges)[1:-1], end)
                    yield Step(times, piece.values[1:], piece)


def _echoes(flow: Flow) -> np.ndarray:
    """How long after a kink it comes back, each time in a higher derivative."""
    delays, kinks = flow.delays, np.zeros(1)
    for level in range(DEGREE):
        if not level or len(kinks) * len(delays) < _MOST_KINKS:
            kinks = np.unique(np.add.outer(kinks, delays))
    return kinks


def _extended(past: Piecewise, piece: Piecewise, oldest: float) -> Piecewise:
    first = interval_of(past.edges, np.array(oldest))
    new = piece.values[1:, : past.values.shape[1]]
    values = np.vstack([past.values[DEGREE * first :], new])
    return Piecewise(np.append(past.edges[first:], piece.edges[1]), values)


def _attempt(
    flow: Flow, past: Piecewise, end: float, tolerance: float
) -> tuple[Piecewise | None, float]:
    """The step to `end` if Newton's method finds it, and its error as a share of that allowed."""
    n, edges = flow.size, np.array([past.edges[-1], end])
    length, mesh = end - edges[0], np.append(past.edges, end)
    weights = np.array([memory_matrix(kernel, nodes(edges), mesh) for kernel in flow.kernels])
    earlier = flow.integrands(unsigned_zeros(past.values))
    known = np.einsum("mtk,km->tm", weights[:, :, :-DEGREE], earlier)
    own = weights[:, :, -DEGREE:]
    x = np.tile(past.values[-1], (DEGREE + 1, 1))

    def rows() -> np.ndarray:
        latest = flow.integrands(unsigned_zeros(x[1:]))
        memory = known + np.einsum("mtk,km->tm", own, latest)
        return flow.timed(np.hstack([x, memory]), nodes(edges))

    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            stages = unsigned_zeros(rows()[1:])
            residual = DERIVATIVE @ (x - x[0]) - length * flow.rates(stages)
            if not np.isfinite(residual).all():
                break
            partials = flow.partials(stages)
            sizes = np.maximum(np.abs(x).max(axis=0), np.abs(residual).max(axis=0))
            change = _solve(_jacobian(flow, stages, length * partials, own[:, 1:]), residual, sizes)
            x[1:] -= change
            floors = rounding(flow, partials[-1], stages[-1], length)
            allowed = tolerance * np.abs(x).max(axis=0) + 10 * floors
            if (np.abs(change) <= allowed).all():
                piece = Piecewise(edges, rows())
                error = (piece.roughness()[0, :n] / allowed).max()
                return piece, float(max(error, _integrand_error(flow, piece, earlier) / tolerance))
    return None, np.inf


def _integrand_error(flow: Flow, piece: Piecewise, earlier: np.ndarray) -> float:
    """A nonlinear integrand is held as a polynomial too, and may be rougher than its states."""
    if all(term.integrand.is_Symbol for term in flow.model.memory):
        return 0.0
    values = flow.integrands(unsigned_zeros(piece.values))
    sizes = np.abs(np.vstack([earlier, values])).max(axis=0) + VANISHED
    return float((Piecewise(piece.edges, values).roughness()[0] / sizes).max())


def _jacobian(flow: Flow, rows: np.ndarray, partials: np.ndarray, own: np.ndarray) -> np.ndarray:
    """By stage and state, twice over."""
    n, stages = partials.shape[1], np.arange(DEGREE)
    matrix = DERIVATIVE[:, None, 1:, None] * np.eye(n)[:, None]
    matrix[stages, :, stages] -= partials[:, :, :n]
    for (m, j), slopes in zip(flow.channels, flow.integrand_slopes(rows).T, strict=True):
        matrix[..., j] -= partials[:, :, n + m, None] * (own[m] * slopes)[:, None]
    return matrix


def _solve(matrix: np.ndarray, residual: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """In units of each state's size, so that a large state's rounding spares the tiny ones."""
    units = np.tile(sizes, DEGREE)
    moving = units > 0
    units, change = units[moving], np.zeros(residual.size)
    scaled = matrix.reshape(residual.size, -1)[moving][:, moving] * units / units[:, None]
    try:
        change[moving] = units * np.linalg.solve(scaled, residual.ravel()[moving] / units)
    except np.linalg.LinAlgError:
        change[:] = np.nan
    return change.reshape(residual.shape)

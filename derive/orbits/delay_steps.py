"""Delay equations by Radau collocation, one polynomial a step.

The method is L-stable, so stiffness costs nothing. Each step's polynomial is part of the past
that its own memory terms read, so a step may be longer than a delay.
"""

from collections.abc import Iterator

import numpy as np

from derive.orbits.flow import Flow
from derive.orbits.memory_terms import memory_matrix, reach
from derive.orbits.piecewise import DEGREE, DERIVATIVE, Piecewise, interval_of, nodes
from derive.orbits.stepping import VANISHED, Step, rounding, time_scale, unsigned_zeros, why_stuck
from derive.spectrum.transforms import Lag

_ITERATIONS = 8
_MOST_KINKS = 300
_MOST_FORCED_STEPS = 30


def delay_steps(flow: Flow, past: Piecewise, until: float, tolerance: float) -> Iterator[Step]:
    """The steps from t = 0, where `past` ends."""
    farthest = max(reach(kernel) for kernel in flow.kernels)
    unit = min(kernel.span or np.inf for kernel in flow.kernels)
    unit = min(unit, until, time_scale(flow.partials(flow.at_rest(past.values[-1]))))
    time, length, forced = 0.0, unit / 10, 0
    for stop in _stops(flow, past, until):
        while time < stop:
            end = stop if time + 1.05 * length >= stop else time + length
            piece, error = _attempt(flow, past, end, tolerance)
            # At a jump in the rates no step is short enough, and none needs to be.
            shortest = length < 1e-13 * max(time, unit)
            forced += shortest
            if forced > _MOST_FORCED_STEPS or (shortest and piece is None):
                raise why_stuck(undefined=piece is None and forced == 1)
            factor = np.clip(0.8 * max(error, 1e-30) ** (-1 / DEGREE), 0.25, 4)
            length = (end - time) * (max(factor, 2) if shortest else factor)
            if piece is not None and (error <= 1 or shortest):
                yield Step(nodes(piece.edges)[1:], piece.values[1:], piece)
                past = _extended(past, piece, end - farthest)
                time, forced = end, forced * (length < 1e-10 * max(time, unit))


def _stops(flow: Flow, past: Piecewise, until: float) -> np.ndarray:
    """The times to step to exactly: where the kink at t = 0 returns, and `until`."""
    lags = [(k.span,) if isinstance(k, Lag) else (k.lower, k.upper) for k in flow.kernels]
    delays, kinks = np.unique(np.concatenate([[0], *lags])), np.zeros(1)
    for level in range(DEGREE):
        if not level or len(kinks) * len(delays) < _MOST_KINKS:
            kinks = np.unique(np.add.outer(kinks, delays))
    if len(past.edges) > 2:  # No step may jump over a pulse in the history.
        kinks = np.union1d(kinks, np.outer(delays[delays < np.inf], np.linspace(0, 1, 17)))
    kinks = np.append(kinks[kinks < until], until)
    return kinks[np.append(np.diff(kinks) > 1e-12 * kinks[1:], True)]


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
        return np.hstack([x, known + np.einsum("mtk,km->tm", own, latest)])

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
            allowed = tolerance * np.abs(x).max(axis=0) + 10 * rounding(
                partials[-1], stages[-1], length
            )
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

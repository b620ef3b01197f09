"""Starts for closed curves that are so small that they lie between the samples.

Newton's method with the parameters left free goes to the nearest point of any curve. Even a tiny
one draws in the starts from all around it, because the equations almost hold there.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from derive.numeric.continuation.path import Path
from derive.numeric.continuation.system import System

_ITERATIONS = 30
_CONVERGED = 1e-9
_AT_REST = 1e-4


def scattered(system: System) -> np.ndarray:
    """Points on branches of equilibria, from starts all over the ranges."""
    random, chart, count = np.random.default_rng(0), system.chart, _starts(system)
    low = np.maximum(chart.low, np.where(chart.odd, -7, np.minimum(chart.high, 0) - 7))
    high = np.minimum(chart.high, np.maximum(low, 0) + 7)
    low[chart.parameters], high[chart.parameters] = (
        chart.low[chart.parameters],
        chart.high[chart.parameters],
    )
    return _descend(system, random.uniform(low, high, (count, len(low))) * (chart.scale != 0))


def beside(system: System, branches: Sequence[Path]) -> np.ndarray:
    """Points on curves of the system's kind, from starts on branches of equilibria."""
    rows = np.concatenate([path.system.chart.values(path.nodes) for path in branches])
    rows = rows[np.random.default_rng(0).permutation(len(rows))[: _starts(system)]]
    if system.kind == "hopf":
        rows[:, -1] = _resonances(system, rows)
    return _descend(system, system.chart.coordinates(rows))


def _starts(system: System) -> int:
    return min(150, 10 + 1000 // len(system.unknown) ** 2 * 4)


def _resonances(system: System, rows: np.ndarray) -> np.ndarray:
    """The frequencies at which det Delta turns fastest, as it does beside a root."""
    grid = system.rate * np.geomspace(1e-4, 1e3, 71)
    delta = system.field.delta(np.repeat(rows, len(grid), axis=0), np.tile(grid, len(rows)))
    value = np.linalg.det(system.block(delta, "hopf")).reshape(len(rows), -1)
    return grid[np.abs(np.angle(value[:, 1:] / value[:, :-1])).argmax(axis=1)]


def _descend(system: System, u: np.ndarray) -> np.ndarray:
    return np.array([system.chart.rounded(point) for point in _arrivals(system, u)])


def _arrivals(system: System, u: np.ndarray) -> Iterator[np.ndarray]:
    chart = system.chart
    for _ in range(_ITERATIONS):
        residual, jacobian = system.linearised(u)
        scaled = np.dstack([jacobian, residual]) / np.abs(jacobian).max(axis=2, keepdims=True)
        finite = np.isfinite(scaled).all(axis=(1, 2))
        u, scaled = u[finite], scaled[finite]
        left, sizes, right = np.linalg.svd(scaled[:, :, :-1])
        step, tangent = np.zeros_like(u), np.zeros_like(u)
        shares = np.einsum("kij,ki->kj", left, scaled[:, :, -1]) / sizes
        step[:, system.unknown] = np.einsum("kj,kjl->kl", shares, right[:, :-1])
        tangent[:, system.unknown] = right[:, -1]
        length = np.abs(step).max(axis=1)
        arrived = length < _CONVERGED
        yield from u[arrived & (chart.travel(tangent) > _AT_REST)]
        u = np.clip(u - step / np.maximum(length, 1)[:, None], chart.low, chart.high)[~arrived]
        if not len(u):
            return

"""Starts for closed curves that are so small that they lie between the samples.

Newton's method with the parameters left free goes to the nearest point of any curve. Even a tiny
one draws in the starts from all around it, because the equations almost hold there.
"""

from collections.abc import Sequence

import numpy as np

from derive.continuation.curve_equations import System
from derive.continuation.path import Path

_ITERATIONS = 25
_CONVERGED = 1e-9
_AT_REST = 1e-4
_NUDGE = 1e-6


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
    chart, arrived = system.chart, [u[:0]]
    for _ in range(_ITERATIONS):
        if not len(u):
            break
        u, inverse, residual, _ = _inverted(system, u)
        step = np.zeros_like(u)
        step[:, system.unknown] = np.einsum("kij,kj->ki", inverse, residual)
        length = np.abs(step).max(axis=1)
        arrived.append(u[length < _CONVERGED])
        u = np.clip(u - step / np.maximum(length, 1)[:, None], chart.low, chart.high)
        u = u[length >= _CONVERGED]
    return chart.rounded(_regular(system, np.concatenate(arrived)))


def _regular(system: System, u: np.ndarray) -> np.ndarray:
    """Without the points where curves cross, and those at which the parameters hardly move."""
    u, inverse, _, jacobian = _inverted(system, u)
    nudged = system.linearised(u + _NUDGE * np.sin(np.arange(1, u.shape[1] + 1)))[1]
    steady = np.abs(inverse @ (nudged - jacobian)).max(axis=(1, 2)) < 0.1
    full_rank = np.einsum("kij,kji->k", jacobian, inverse) > jacobian.shape[1] - 0.5
    along = np.zeros_like(u)  # the squares of the tangent's components
    along[:, system.unknown] = 1 - np.einsum("kij,kji->ki", inverse, jacobian)
    return u[steady & full_rank & (system.chart.travel(along) > _AT_REST**2)]


def _inverted(system: System, u: np.ndarray) -> tuple[np.ndarray, ...]:
    """The points where all is finite, and there the pseudo-inverse, residual and Jacobian."""
    residual, jacobian = system.linearised(u)
    sizes = np.abs(jacobian).max(axis=2, keepdims=True)
    kept = np.isfinite(jacobian / sizes).all(axis=(1, 2))
    inverse = _pseudo_inverse((jacobian / sizes)[kept]) / sizes[kept].transpose(0, 2, 1)
    return u[kept], inverse, residual[kept], jacobian[kept]


def _pseudo_inverse(wide: np.ndarray) -> np.ndarray:
    """By QR, which is a few times as quick as singular values, unless a rank is short."""
    q, r = np.linalg.qr(wide.transpose(0, 2, 1))
    try:
        return q @ np.linalg.inv(r).transpose(0, 2, 1)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(wide, rcond=0)

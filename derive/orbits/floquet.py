"""Floquet multipliers: the eigenvalues of the map that takes a small perturbation once round."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from derive.orbits.collocation import Solver, factored
from derive.orbits.flow import Flow
from derive.orbits.memory_terms import memory_matrix, reach
from derive.orbits.orbit import Orbit
from derive.orbits.periodic_equations import (
    Equations,
    Mesh,
    assembled,
    stretch,
    variational,
)
from derive.orbits.piecewise import DEGREE, node_rows, node_weights, subdivided
from derive.spectrum.transforms import Lag

_LEADING = 6
_NEGLECTED_TAIL = 1e-9
_MOST_INTERVALS = 5000
_MOST_ENTRIES = 2e7
_DENSE_UP_TO = 60


class Outside(NamedTuple):
    """How many multipliers lie outside the unit circle, and the parities of the real ones."""

    total: int
    positive: int
    negative: int


class Multipliers(NamedTuple):
    """The largest first, without the 1 of an unforced cycle. Empty if they were not found."""

    values: np.ndarray
    defect: float
    """How far the direction of the flow is from returning to itself: a measure of the error."""
    failure: str = ""
    more: bool = False
    """Whether there are smaller ones."""

    def stable(self, error: float) -> bool | None:
        """None if the largest multiplier is within the error of the unit circle."""
        largest = np.abs(self.values).max(initial=0)
        error = 4 * (error + self.defect) + 1e-10
        return bool(largest < 1) if abs(largest - 1) > error else None

    def outside(self, error: float) -> Outside | None:
        """None if one is within the error of the circle, or those that were left out may be."""
        sizes = np.abs(self.values)
        error = 4 * (error + self.defect) + 1e-13 * sizes.max(initial=0) * (len(sizes) > 1)
        if not len(sizes) or (np.abs(sizes - 1) <= error).any() or (self.more and sizes[-1] > 1):
            return None
        real = self.values.real[self.values.imag == 0]
        return Outside(
            int((sizes > 1).sum()), int((real > 1).sum() % 2), int((real < -1).sum() % 2)
        )


def multipliers(flow: Flow, orbit: Orbit) -> Multipliers:
    """All of them for an ODE, the leading ones for a delay equation."""
    try:
        with np.errstate(all="ignore"):
            return _multipliers(flow, _resolved(flow, orbit.from_fastest()))
    except (ArithmeticError, ArpackError, np.linalg.LinAlgError) as error:
        return Multipliers(np.zeros(0, complex), np.inf, str(error))


def _multipliers(flow: Flow, orbit: Orbit) -> Multipliers:
    mesh = Mesh(orbit.edges)
    rows = mesh.rows(flow, orbit)
    # Liouville's formula keeps even 1e-100 accurate.
    if flow.size == 2 and not (flow.kernels or flow.forced):
        divergence = node_weights(orbit.edges) @ np.einsum("kii->k", flow.partials(rows))
        return Multipliers(np.exp(np.minimum([orbit.period * divergence], 700) + 0j), 0.0)
    farthest = max((reach(kernel, _NEGLECTED_TAIL) for kernel in flow.kernels), default=0)
    turns = int(np.ceil(farthest / orbit.period))
    monodromy = _monodromy(flow, orbit, rows, turns)
    velocities = mesh.velocities(Equations(flow), orbit) / orbit.scales
    along = np.append(velocities[-1], np.tile(velocities.ravel(), turns))
    along = np.zeros_like(along) if flow.forced else along / np.linalg.norm(along)

    if not np.isfinite(returned := monodromy(along)).all():
        raise ArithmeticError("perturbations grow beyond the range of doubles")

    # Near a homoclinic loop the trivial multiplier is ill-conditioned; the others are not.
    def across(v: np.ndarray) -> np.ndarray:
        return v - np.multiply.outer(along, along @ v)

    if len(along) <= _DENSE_UP_TO or not flow.kernels:
        values = np.linalg.eigvals(across(monodromy(across(np.eye(len(along))))))
    else:
        shape, start = (len(along),) * 2, np.sin(np.arange(len(along)) ** 2.0 + 1)
        operator = LinearOperator(shape, lambda v: across(monodromy(across(v))), dtype=float)
        values = eigs(
            operator, _LEADING + 1, v0=start, ncv=40, tol=1e-10, return_eigenvectors=False
        )
    values = values[np.lexsort((-values.imag, -np.abs(values)))].astype(complex)
    kept = _LEADING if flow.kernels else flow.size - (not flow.forced)
    defect = float(np.linalg.norm(across(returned)))
    return Multipliers(values[:kept], defect, more=bool(flow.kernels))


def _resolved(flow: Flow, orbit: Orbit) -> Orbit:
    """On a mesh that also follows perturbations which grow or turn faster than the orbit does."""
    mesh = Mesh(orbit.edges)
    local = np.linalg.eigvals(variational(flow, orbit, mesh.rows(flow, orbit))[0])
    rates = orbit.period * np.maximum(local.real, np.abs(local.imag) + local.real / 10)
    rates = np.maximum(rates, np.abs(orbit.path.slopes()) * orbit.logs * bool(flow.kernels))
    parts = 1 + (mesh.widths * rates).reshape(len(orbit.edges) - 1, -1).max(axis=1) // 3
    if not parts.sum() < _MOST_INTERVALS:
        raise ArithmeticError("perturbations change too fast to follow")
    return orbit.on(subdivided(orbit.edges, parts.astype(int)))


def _monodromy(flow: Flow, orbit: Orbit, rows: np.ndarray, turns: int) -> Solver:
    """Maps a perturbation on the nodes of the last `turns` periods to the one a period later."""
    count, n = len(rows), flow.size
    spread = sum(not isinstance(flow.kernels[m], Lag) for m, _ in flow.channels)
    if (spread * count + 100) * count * turns > _MOST_ENTRIES:
        raise ArithmeticError("the memory spans too many periods")
    edges = orbit.period * np.append(np.arange(-turns, 1)[:, None] + orbit.edges[:-1], 1)
    factors = stretch(orbit, rows)[:, [j for _, j in flow.channels]] * flow.integrand_slopes(rows)
    factors = np.vstack([factors[-1], np.tile(factors, (turns + 1, 1))])
    mesh, known = Mesh(orbit.edges), turns * count + 1
    memory = [
        sparse.vstack(
            [
                sparse.coo_array(memory_matrix(flow.kernels[m], times, edges) * factor)
                for times in orbit.period * mesh.phases.reshape(-1, DEGREE)
            ]
        ).tocoo()
        for (m, _), factor in zip(flow.channels, factors.T, strict=True)
    ]
    own, by_memory = (
        orbit.period * mesh.widths[..., None] * x for x in variational(flow, orbit, rows)
    )
    columns = known - 1 + node_rows(np.arange(count) // DEGREE)
    matrix = assembled(columns, own, by_memory, flow.channels, memory, known + count)
    matrix.data *= orbit.scales[matrix.col % n] / orbit.scales[matrix.row % n]
    by_columns = matrix.tocsc()
    solve, of_past = factored(by_columns[:, known * n :].tocoo()), by_columns[:, : known * n]
    return lambda past: np.concatenate([past, -solve(of_past @ past)])[count * n :]

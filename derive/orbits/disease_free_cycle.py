"""The periodic solution without disease of a periodically forced model, and growth about it."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from derive.orbits.collocation import factored
from derive.orbits.flow import Flow
from derive.orbits.memory_terms import memory_matrix, reach
from derive.orbits.orbit import Orbit
from derive.orbits.periodic_equations import Equations, Mesh, assembled
from derive.orbits.piecewise import DEGREE, node_rows

_ITERATIONS = 30
_NEGLECTED_TAIL = 1e-14
_MOST_ENTRIES = 2e7
_DENSE_UP_TO = 60


class SeasonMesh(Mesh):
    """At an edge where the forcing jumps, it takes the value from just `before`."""

    def __init__(self, edges: np.ndarray, before: float) -> None:
        super().__init__(edges)
        self._moments = self.phases - before * (np.arange(len(self.phases)) % DEGREE == DEGREE - 1)

    def rows(self, flow: Flow, orbit: Orbit) -> np.ndarray:
        rows = super().rows(flow, orbit)[:, : flow.size + len(flow.kernels)]
        return flow.timed(rows, orbit.period * self._moments)


def periodic_in(flow: Flow, mesh: SeasonMesh, guess: Orbit, moving: np.ndarray) -> Orbit:
    """By Newton's method in the `moving` states. Raises ArithmeticError if that fails."""
    orbit, equations = guess.on(mesh.edges), Equations(flow)
    free = np.tile(moving, len(mesh.phases))
    for _ in range(_ITERATIONS):
        matrix = mesh.jacobian(equations, orbit).tocsr()[free][:, free]
        step = factored(matrix.tocoo())(mesh.residual(equations, orbit).ravel()[free])
        values = orbit.path.values[1:].copy()
        values[:, moving] -= (step := step.reshape(len(values), -1))
        orbit = orbit.with_nodes(mesh.edges, values)
        if (
            np.abs(step) <= 1e-10 * np.maximum(np.abs(values).max(axis=0), orbit.sizes)[moving]
        ).all():
            return orbit
    raise ArithmeticError("Newton's method does not converge")


def growth_among(
    flow: Flow, mesh: Mesh, period: float, rows: np.ndarray, among: np.ndarray
) -> Callable[[np.ndarray], float]:
    """From partials at `rows` to the logarithm of the largest multiplier of the states `among`."""
    count, n, places = len(rows), int(among.sum()), np.cumsum(among) - 1
    acting = [c for c, (_, j) in enumerate(flow.channels) if among[j]]
    channels = [(flow.channels[c][0], int(places[flow.channels[c][1]])) for c in acting]
    farthest = max((reach(flow.kernels[m], _NEGLECTED_TAIL) for m, _ in channels), default=0)
    turns = int(np.ceil(farthest / period))
    if count * count * turns > _MOST_ENTRIES:
        raise ArithmeticError("the memory spans too many periods")
    edges = period * np.append(np.arange(-turns, 1)[:, None] + mesh.edges[:-1], 1)
    memory, known = [], turns * count + 1
    for c, (m, _) in zip(acting, channels, strict=True):
        slopes = flow.integrand_slopes(rows)[:, c]
        slopes = np.append(slopes[-1], np.tile(slopes, turns + 1))
        blocks = (
            sparse.coo_array(memory_matrix(flow.kernels[m], times, edges) * slopes)
            for times in period * mesh.phases.reshape(-1, DEGREE)
        )
        memory.append(sparse.vstack(list(blocks)).tocoo())
    columns = known - 1 + node_rows(np.arange(count) // DEGREE)

    def growth(partials: np.ndarray) -> float:
        own, by_memory = np.split(
            period * mesh.widths[..., None] * partials[:, among], [flow.size], 2
        )
        matrix = assembled(
            columns, own[..., among], by_memory, channels, memory, known + count
        ).tocsc()
        solve, of_past = factored(matrix[:, known * n :].tocoo()), matrix[:, : known * n]
        return _log_radius(
            lambda past: np.concatenate([past, -solve(of_past @ past)])[count * n :],
            known * n,
            turns,
        )

    return growth


def _log_radius(apply: Callable[[np.ndarray], np.ndarray], size: int, turns: int) -> float:
    if not np.isfinite(start := apply(np.ones(size))).all():
        return np.inf
    if size <= _DENSE_UP_TO or not turns:
        return float(np.log(np.abs(np.linalg.eigvals(apply(np.eye(size)))).max()))
    with suppress(ArpackError):
        operator = LinearOperator((size, size), apply, dtype=float)
        return float(np.log(np.abs(eigs(operator, 1, v0=start, return_eigenvectors=False)[0])))
    raise ArithmeticError("the largest multiplier was not found")

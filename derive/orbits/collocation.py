"""Newton's method for a periodic orbit, with the mesh adapted until it meets a tolerance."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from derive.orbits.flow import Flow
from derive.orbits.orbit import Orbit
from derive.orbits.periodic_equations import Equations, Mesh
from derive.orbits.piecewise import Piecewise, node_weights
from derive.spectrum.transforms import Lag

Family = Callable[[float], Equations]
"""The equations at each value of an orbit's parameter, in which a change of 1 is large."""
Solver = Callable[[np.ndarray], np.ndarray]

_ITERATIONS = 25
_ADAPTATIONS = 8
_DIFFERENCE = 1e-5
_ROUNDING_STEP = 1e-5
"""Rounding may keep the steps for an ill-conditioned orbit from falling below this."""
_COLLAPSED = 0.02
_JUMP = 1e-4
"""An interval this much shorter than another holds the jump of a relaxation cycle."""


class NoOrbit(ArithmeticError):
    """The message says why the search for a periodic orbit failed."""


class Direction(NamedTuple):
    """A change of an orbit's path, of the logarithm of its period, and of its parameter."""

    path: Piecewise
    log_period: float
    parameter: float


def converged(
    family: Family, guess: Orbit, tolerance: float, across: Direction | None = None
) -> Orbit:
    """The orbit near `guess`: at its parameter, or else on the plane through it `across`."""
    dense = any(not isinstance(k, Lag) for k in family(guess.parameter).flow.kernels)
    most_intervals = 90 if dense else 1000
    orbit = guess
    for _ in range(_ADAPTATIONS):
        if len(orbit.edges) > most_intervals:
            break
        orbit = solved(family, orbit, tolerance, across)
        if orbit.roughness().max() <= tolerance:
            return orbit
        orbit = orbit.adapted(tolerance)
    raise NoOrbit("the orbit is too sharp to resolve")


def solved(
    family: Family, guess: Orbit, tolerance: float, across: Direction | None = None
) -> Orbit:
    """Like `converged`, on the mesh of `guess`. Damped as in Deuflhard's monotonicity test."""
    system = _System(family, guess, across)
    v, solve = np.zeros(guess.path.values[1:].size + 2), None
    widths = np.diff(guess.edges)
    has_jumps = across is None and widths.min() < _JUMP * widths.max()
    with np.errstate(all="ignore"):
        for _ in range(_ITERATIONS):
            if solve is None:
                solve = system.factored(v)
                step = solve(system.residual(v))
            size = np.abs(step).max()
            if size <= tolerance:
                return system.orbit(v - step)
            for share in system.safe_share(step) * 0.5 ** np.arange(5):
                following = solve(system.residual(v - share * step))
                if (shrinkage := np.abs(following).max() / size) <= 1 - share / 4:
                    break
                if size < _ROUNDING_STEP:
                    return system.orbit(v - step)
                if has_jumps:
                    break  # While a jump moves into place, the steps do not shrink.
            else:
                break
            v, step, solve = v - share * step, following, solve if shrinkage < 0.05 else None
    raise NoOrbit("Newton's method does not converge")


def factored(matrix: sparse.coo_array) -> Solver:
    """LU factors, dense or sparse, whichever is quicker."""
    if not np.isfinite(matrix.data).all():
        raise NoOrbit("the equations are undefined on the orbit")
    if matrix.shape[0] < 200 or matrix.nnz > matrix.shape[0] ** 2 / 20:
        with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
            factors = linalg.lu_factor(matrix.toarray())  # If singular, the solutions are NaN.
        return lambda rhs: linalg.lu_solve(factors, rhs, check_finite=False)
    try:
        return splu(matrix.tocsc(), diag_pivot_thresh=0.1).solve
    except RuntimeError as error:
        raise NoOrbit("the equations of the orbit are singular") from error


def positive_states(flow: Flow, orbit: Orbit) -> np.ndarray:
    """Those that the flow keeps from crossing 0. As logarithms, their minima keep their digits."""
    rows = Mesh(orbit.edges).rows(flow, orbit)
    positive = rows[:, : flow.size].min(axis=0) > 0
    for i in np.flatnonzero(positive):
        on_face = np.where(np.arange(rows.shape[1]) == i, 0, rows)
        positive[i] = not (flow.rates(on_face)[:, i] < 0).any()
    return positive


def in_both_coordinates(flow: Flow, orbit: Orbit) -> list[Orbit]:
    """An orbit without logarithms: first with them, if any state is positive, then as it is."""
    logs = positive_states(flow, orbit)
    return [orbit.with_logs(logs), orbit] if logs.any() else [orbit]


class _System:
    """Its unknowns are the changes from `guess`: path in its scales, log period, parameter."""

    def __init__(self, family: Family, guess: Orbit, across: Direction | None) -> None:
        self._family, self._guess, self._mesh = family, guess, Mesh(guess.edges)
        self._fixed = family(guess.parameter) if across is None else None
        weights = node_weights(guess.edges)[:, None] / guess.scales
        phase = np.append(weights * guess.path.slopes(), [0, 0])
        plane = np.append(np.zeros(len(phase) - 1), 1)
        if across is not None:
            plane = np.append(weights * across.path(self._mesh.phases), across[1:])
        # Small rows are chosen as pivots last, and then do not fill the factors in.
        self._conditions = np.array([1e-3 * row / np.abs(row).max() for row in (phase, plane)])

    def orbit(self, v: np.ndarray) -> Orbit:
        guess = self._guess
        values = guess.path.values[1:] + v[:-2].reshape(-1, len(guess.scales)) * guess.scales
        if not (np.ptp(values, axis=0) > _COLLAPSED * guess.scales).any():
            raise NoOrbit("the orbit shrinks to an equilibrium")
        moved = guess.with_nodes(guess.edges, values)
        parameter = guess.parameter + (0 if self._fixed else v[-1])
        return replace(moved, period=guess.period * np.exp(v[-2]), parameter=parameter)

    def safe_share(self, step: np.ndarray) -> float:
        """How much of a step changes nothing by more than half its size."""
        guess = self._guess
        sizes = np.maximum(guess.scales, np.where(guess.logs, 1, guess.sizes))
        path = step[:-2].reshape(-1, len(sizes)) * guess.scales / sizes
        return 0.5 / max(np.abs(path).max(), np.abs(step[-2:]).max(), 0.5)

    def residual(self, v: np.ndarray) -> np.ndarray:
        if not np.isfinite(v).all():
            raise NoOrbit("the equations are undefined or singular on the orbit")
        orbit = self.orbit(v)
        collocation = self._mesh.residual(self._equations(orbit), orbit) / self._guess.scales
        return np.append(collocation, self._conditions @ v)

    def factored(self, v: np.ndarray) -> Solver:
        orbit, size = self.orbit(v), len(v)
        inner = self._mesh.jacobian(self._equations(orbit), orbit)
        units = np.tile(self._guess.scales, len(self._mesh.phases))
        columns = np.zeros((2, size))
        for k in range(1 if self._fixed else 2):
            shift = _DIFFERENCE * (np.arange(size) == size - 2 + k)
            change = self.residual(v + shift) - self.residual(v - shift)
            columns[k, :-2] = change[:-2] / (2 * _DIFFERENCE)
        border, across = np.repeat([size - 2, size - 1], size), np.tile(np.arange(size), 2)
        entries = [inner.data * units[inner.col] / units[inner.row], columns, self._conditions]
        places = np.r_[inner.row, across, border], np.r_[inner.col, border, across]
        return factored(sparse.coo_array((np.concatenate(entries, axis=None), places)))

    def _equations(self, orbit: Orbit) -> Equations:
        return self._fixed or self._family(orbit.parameter)

"""Newton's method for a periodic orbit, with the mesh adapted until it meets a tolerance."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from derive.orbits.flow import Flow
from derive.orbits.orbit import Orbit, Place
from derive.orbits.periodic_equations import Equations, Mesh
from derive.orbits.piecewise import Piecewise, node_weights
from derive.spectrum.transforms import Lag

Family = Callable[[Place], Equations]
"""The equations at each value of an orbit's parameter."""
Solver = Callable[[np.ndarray], np.ndarray]

_ITERATIONS = 25
_ADAPTATIONS = 8
_DIFFERENCE = 1e-5
_ROUNDING_STEP = 1e-5
"""Rounding may keep the steps for an ill-conditioned orbit from falling below this."""
_COLLAPSED = 0.02
_SMALL = 1e-3
_JUMP = 1e-4
"""An interval this much shorter than another holds the jump of a relaxation cycle."""


class NoOrbit(ArithmeticError):
    """The message says why the search for a periodic orbit failed."""


class Direction(NamedTuple):
    """A change of an orbit's path, of the logarithm of its period, and of its parameter."""

    path: Piecewise
    log_period: float
    parameter: Place


def converged(family: Family, guess: Orbit, tolerance: float, *across: Direction) -> Orbit:
    """The orbit near `guess`: at its parameter, or else on the plane through it `across`.

    Two parameters take two directions.
    """
    dense = any(not isinstance(k, Lag) for k in family(guess.parameter).flow.kernels)
    most_intervals = 90 if dense else 1000
    orbit = guess
    for _ in range(_ADAPTATIONS):
        if len(orbit.edges) > most_intervals:
            break
        orbit = solved(family, orbit, tolerance, *across)
        if orbit.roughness().max() <= tolerance:
            return orbit
        orbit = orbit.adapted(tolerance)
    raise NoOrbit("the orbit is too sharp to resolve")


def solved(family: Family, guess: Orbit, tolerance: float, *across: Direction) -> Orbit:
    """Like `converged`, on the mesh of `guess`. Damped as in Deuflhard's monotonicity test."""
    system = _System(family, guess, across)
    v, solve = np.zeros(system.size), None
    widths = np.diff(guess.edges)
    has_jumps = not across and widths.min() < _JUMP * widths.max()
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
                if (shrinkage := system.length(following) / system.length(step)) <= 1 - share / 4:
                    break
                if size < _ROUNDING_STEP:
                    return system.orbit(v - step)
                if has_jumps:
                    break  # While a jump moves into place, the steps do not shrink.
            else:
                break
            v, step, solve = v - share * step, following, solve if shrinkage < 0.05 else None
    raise NoOrbit("Newton's method does not converge")


def tangents(family: Family, orbit: Orbit, *across: Direction) -> list[Direction]:
    """How the orbits of the family move forwards through each plane, while staying in the other."""
    system = _System(family, orbit, across)
    solve = system.factored(np.zeros(system.size))
    places = range(system.size - len(across), system.size)
    return [system.direction(solve(1.0 * (np.arange(system.size) == k))) for k in places]


def response(family: Family, orbit: Orbit, push: np.ndarray) -> Direction:
    """The response to a push at each node. At a singular orbit, that is its null vector."""
    system = _System(family, orbit, ())
    return system.direction(system.factored(np.zeros(system.size))(np.append(push, 0)))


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
    positive &= [not flow.model.ranges.get(x, (0,))[0] < 0 for x in flow.model.states]
    for i in np.flatnonzero(positive):
        on_face = np.where(np.arange(rows.shape[1]) == i, 0, rows)
        positive[i] = not (flow.rates(on_face)[:, i] < 0).any()
    return positive


def in_both_coordinates(flow: Flow, orbit: Orbit) -> list[Orbit]:
    """An orbit without logarithms: first with them, if any state is positive, then as it is."""
    logs = positive_states(flow, orbit)
    return [orbit.with_logs(logs), orbit] if logs.any() else [orbit]


class _System:
    """Its unknowns are the changes from `guess`: path in its scales, log period, parameters."""

    def __init__(self, family: Family, guess: Orbit, across: Sequence[Direction]) -> None:
        self._family, self._guess, self._mesh = family, guess, Mesh(guess.edges)
        self._fixed = None if across else family(guess.parameter)
        self._inner = guess.path.values[1:].size
        self.size = self._inner + 1 + len(across)
        weights = node_weights(guess.edges)[:, None] / guess.scales
        rows = [np.append(weights * guess.path.slopes(), np.zeros(1 + len(across)))]
        forcing = family(guess.parameter).flow.period
        self._forcings = max(round(guess.period / forcing), 1) if forcing else 0
        if self._forcings:  # The forcing fixes the period, in place of a condition on the phase.
            rows = [1.0 * (np.arange(self.size) == self._inner)]
        rows += [
            np.r_[(weights * d.path(self._mesh.phases)).ravel(), d.log_period, d.parameter]
            for d in across
        ]
        # Small rows are chosen as pivots last, and then do not fill the factors in.
        self._conditions = np.array([_SMALL * row / np.abs(row).max() for row in rows])

    def direction(self, v: np.ndarray) -> Direction:
        guess, n = self._guess, self._inner
        values = v[:n].reshape(-1, len(guess.scales)) * guess.scales
        parameter = 0.0 if self._fixed else v[n + 1 :].reshape(np.shape(guess.parameter))[()]
        return Direction(guess.with_nodes(guess.edges, values).path, v[n], parameter)

    def orbit(self, v: np.ndarray) -> Orbit:
        guess, change = self._guess, self.direction(v)
        values = guess.path.values + change.path.values
        if not (self._forcings or (np.ptp(values, axis=0) > _COLLAPSED * guess.scales).any()):
            raise NoOrbit("the orbit shrinks to an equilibrium")
        return replace(
            guess.with_nodes(guess.edges, values[1:]),
            period=guess.period * np.exp(change.log_period),
            parameter=guess.parameter + change.parameter,
            driven=bool(self._forcings),
        )

    def length(self, step: np.ndarray) -> float:
        """In the orbit's units, so that a state which hardly varies does not decide it alone."""
        guess, n = self._guess, self._inner
        path = step[:n].reshape(-1, len(guess.scales)) * guess.scales / guess.units
        return np.abs(np.append(path, step[n:])).max()

    def safe_share(self, step: np.ndarray) -> float:
        """How much of a step changes nothing by more than half its size."""
        guess, n = self._guess, self._inner
        sizes = np.maximum(guess.scales, np.where(guess.logs, 1, guess.sizes))
        path = step[:n].reshape(-1, len(sizes)) * guess.scales / sizes
        return 0.5 / max(np.abs(path).max(), np.abs(step[n:]).max(), 0.5)

    def residual(self, v: np.ndarray) -> np.ndarray:
        if not np.isfinite(v).all():
            raise NoOrbit("the equations are undefined or singular on the orbit")
        orbit = self.orbit(v)
        equations, conditions = self._equations(orbit), self._conditions @ v
        if forcing := equations.flow.period:
            conditions[0] = _SMALL * np.log(orbit.period / (self._forcings * forcing))
        return np.append(self._mesh.residual(equations, orbit) / self._guess.scales, conditions)

    def factored(self, v: np.ndarray) -> Solver:
        orbit, n, size = self.orbit(v), self._inner, self.size
        inner = self._mesh.jacobian(self._equations(orbit), orbit)
        units = np.tile(self._guess.scales, len(self._mesh.phases))
        columns, conditions = np.zeros((size - n, size)), self._conditions.copy()
        varying = n + bool(self._forcings)
        conditions[: varying - n] = 0
        for k in range(n, size):
            shift = _DIFFERENCE * (np.arange(size) == k)
            change = self.residual(v + shift) - self.residual(v - shift)
            columns[k - n, :varying] = change[:varying] / (2 * _DIFFERENCE)
        border, across = np.repeat(range(n, size), size), np.tile(np.arange(size), size - n)
        entries = [inner.data * units[inner.col] / units[inner.row], columns, conditions]
        places = np.r_[inner.row, across, border], np.r_[inner.col, border, across]
        return factored(sparse.coo_array((np.concatenate(entries, axis=None), places)))

    def _equations(self, orbit: Orbit) -> Equations:
        return self._fixed or self._family(orbit.parameter)

"""Floquet multipliers: the eigenvalues of the map that takes a small perturbation once round."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from derive.orbits import products
from derive.orbits.condensation import Solver, transfers
from derive.orbits.flow import Flow
from derive.orbits.monodromy import Channel, Monodromy
from derive.orbits.orbit import Orbit
from derive.orbits.periodic_equations import Equations, Mesh, stretch, variational, velocities
from derive.orbits.piecewise import DEGREE, node_weights, subdivided, widths

_LEADING = 6
_NEGLECTED_TAIL = 1e-9
_MOST_INTERVALS = 5000
_DENSE_UP_TO = 60
_LOOKS = (1, 4, 7)
"""The nodes of an interval at which the rates of perturbations are looked at."""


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

    def gaps(self, other: "Multipliers") -> np.ndarray:
        """How far each is from the nearest of another computation."""
        others = np.append(other.values, other.values.conj())
        return np.abs(self.values[:, None] - others).min(axis=1)

    def outside(self, error: float) -> Outside | None:
        """None if one is within the error of the circle, or those that were left out may be."""
        sizes = np.abs(self.values)
        error = 4 * (error + self.defect)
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
            return _multipliers(flow, orbit)
    except (ArithmeticError, ArpackError, np.linalg.LinAlgError) as error:
        return Multipliers(np.zeros(0, complex), np.inf, str(error))


def _multipliers(flow: Flow, orbit: Orbit) -> Multipliers:
    # Liouville's formula keeps even 1e-100 accurate.
    if flow.size == 2 and not (flow.kernels or flow.forced):
        partials = flow.partials(Mesh(orbit.edges).rows(flow, orbit))
        divergence = node_weights(orbit.edges) @ np.einsum("kii->k", partials)
        return Multipliers(np.exp(np.minimum([orbit.period * divergence], 700) + 0j), 0.0)
    start = orbit.from_fastest()
    orbit, mesh, rows = _resolved(flow, start)
    lengths, units = orbit.period * mesh.widths[..., None], orbit.scales
    own, by_memory = (lengths * x for x in variational(flow, orbit, rows))
    speeds = velocities(Equations(flow), orbit, rows) / units
    if flow.kernels:
        layout = Monodromy(orbit.edges, orbit.period, _channels(flow, orbit, rows), _NEGLECTED_TAIL)
        along = speeds[layout.nodes].ravel()
        along = np.zeros_like(along) if flow.forced else along / np.linalg.norm(along)
        values, defect = _leading(layout.of(own, by_memory, units), along)
    else:
        factors, defect = transfers(own * units / units[:, None]), 0.0
        if not flow.forced:
            solved = np.isin(orbit.edges[1:], start.edges)
            factors, defect = products.across_flow(factors, speeds[DEGREE - 1 :: DEGREE], solved)
        values = products.eigenvalues(factors)
    values = values[np.lexsort((-values.imag, -np.abs(values)))].astype(complex)
    return Multipliers(
        values[: _LEADING if flow.kernels else None], defect, more=bool(flow.kernels)
    )


def _leading(monodromy: Solver, along: np.ndarray) -> tuple[np.ndarray, float]:
    """Its largest eigenvalues across the direction of the flow, and their `defect`."""
    if not np.isfinite(returned := monodromy(along)).all():
        raise ArithmeticError("perturbations grow beyond the range of doubles")

    # Near a homoclinic loop the trivial multiplier is ill-conditioned; the others are not.
    def across(v: np.ndarray) -> np.ndarray:
        return v - np.multiply.outer(along, along @ v)

    if len(along) <= _DENSE_UP_TO:
        values = np.linalg.eigvals(across(monodromy(across(np.eye(len(along))))))
    else:
        shape, start = (len(along),) * 2, np.sin(np.arange(len(along)) ** 2.0 + 1)
        operator = LinearOperator(shape, lambda v: across(monodromy(across(v))), dtype=float)
        values = eigs(
            operator, _LEADING + 1, v0=start, ncv=40, tol=1e-10, return_eigenvectors=False
        )
    return values, float(np.linalg.norm(across(returned)) + 3e-14 * np.abs(values).max())


def _channels(flow: Flow, orbit: Orbit, rows: np.ndarray) -> list[Channel]:
    slopes = stretch(orbit, rows)[:, [j for _, j in flow.channels]] * flow.integrand_slopes(rows)
    pairs = zip(flow.channels, slopes.T, strict=True)
    return [Channel(m, j, flow.kernels[m], slope) for (m, j), slope in pairs]


def _resolved(flow: Flow, orbit: Orbit) -> tuple[Orbit, Mesh, np.ndarray]:
    """On a mesh that also follows perturbations which grow or turn faster than the orbit does."""
    mesh = Mesh(orbit.edges)
    rows = mesh.rows(flow, orbit)
    looks = np.array(_LOOKS) + DEGREE * np.arange(len(orbit.edges) - 1)[:, None]
    local = np.linalg.eigvals(variational(flow, orbit, rows[looks.ravel()])[0])
    rates = orbit.period * np.maximum(local.real, np.abs(local.imag) + local.real / 10)
    if flow.kernels:
        rates = np.maximum(rates, np.abs(orbit.path.slopes()[looks.ravel()]) * orbit.logs)
    parts = 1 + widths(orbit.edges) * rates.reshape(len(looks), -1).max(axis=1).clip(0) // 3
    if not parts.sum() < _MOST_INTERVALS:
        raise ArithmeticError("perturbations change too fast to follow")
    if parts.max() > 1:
        orbit = orbit.on(subdivided(orbit.edges, parts.astype(int)))
        rows = (mesh := Mesh(orbit.edges)).rows(flow, orbit)
    return orbit, mesh, rows

"""The equations of a curve, and Newton's method for them at many points at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from derive.continuation.chart import Chart
from derive.continuation.field import Field

_DIFFERENCE = 2.0**-24
_ITERATIONS = 10
_CONVERGED = 1e-11
_ACCEPTED = 1e-7
"""Rounding may keep an ill-conditioned point from converging further than this."""
_STALE = 1e-4
"""After a step longer than this the Jacobian is computed again."""
_MOST_ENTRIES = 1_000_000
"""Of all the matrices that are held at once."""


class Solved(NamedTuple):
    """Points on a curve in its chart; NaN where Newton's method failed."""

    u: np.ndarray
    error: np.ndarray
    tangent: np.ndarray
    """Of length 1, on the side of the normal that it was solved with."""
    orientation: np.ndarray
    """Along one curve it flips only where another curve crosses."""


@dataclass(frozen=True, eq=False)
class System:
    """A curve of kind "equilibrium", "fold", "transcritical" or "hopf".

    The states in `face` stay at 0, and only the parameters in the columns `moving` move.
    """

    field: Field
    kind: str
    face: tuple[int, ...]
    moving: tuple[int, ...]
    chart: Chart
    typical: np.ndarray
    rate: float
    """A typical rate. Dividing Delta by it keeps the determinants of large models in range."""

    @classmethod
    def through(
        cls, field: Field, kind: str, row: np.ndarray, moving: tuple[int, ...], typical: np.ndarray
    ) -> "System":
        face = field.face(row)
        rates = np.abs(field.delta(row[None])[0].diagonal())
        rates = rates[np.isfinite(rates) & (rates > 0)]
        rate = float(np.exp(np.log(rates).mean())) if len(rates) else 1.0
        return cls(
            field, kind, face, moving, Chart.around(field, row, typical, face), typical, rate
        )

    def of_kind(self, kind: str, row: np.ndarray) -> "System":
        """Another curve, along which all the varied parameters move."""
        return self.through(self.field, kind, row, self.field.parameter_columns, self.typical)

    @cached_property
    def inner(self) -> list[int]:
        """The states that are not held at 0."""
        return [i for i in range(self.field.size) if i not in self.face]

    @cached_property
    def unknown(self) -> np.ndarray:
        frequency = [len(self.chart.scale) - 1] if self.kind == "hopf" else []
        return np.array([*self.inner, *self.moving, *frequency])

    def block(self, matrices: np.ndarray, kind: str) -> np.ndarray:
        """The part of Delta that is singular at a point of that kind.

        On a face Delta is block triangular: a fold lies in the face, a transcritical root across.
        """
        if self.face and kind != "hopf":
            states = self.inner if kind == "fold" else list(self.face)
            matrices = matrices[:, states][:, :, states]
        return (matrices if kind == "hopf" else matrices.real) / self.rate

    def residual(self, u: np.ndarray) -> np.ndarray:
        rows = self.chart.values(u)
        if self.kind == "equilibrium":
            return self.field.rates(rows)[:, self.inner]
        if len(u) > 1 and len(u) * self.field.size**2 > _MOST_ENTRIES:
            return np.concatenate([self.residual(half) for half in np.array_split(u, 2)])
        rates, delta = self.field.linear(rows)
        value = np.linalg.det(self.block(delta, self.kind))
        # Dividing by the frequency keeps the system regular up to a Bogdanov-Takens point.
        extra = [value.real, value.imag / rows[:, -1]] if self.kind == "hopf" else [value]
        return np.column_stack([rates[:, self.inner], *extra])

    def linearised(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residual, and its Jacobian by differences that stay inside the ranges."""
        count, width = len(self.unknown), u.shape[1]
        steps = np.where(u + _DIFFERENCE > self.chart.high, -_DIFFERENCE, _DIFFERENCE)
        shifted = u + self._shifts * steps
        values = self.residual(shifted.reshape(-1, width)).reshape(count + 1, len(u), count - 1)
        jacobian = (values[1:] - values[0]) / steps.T[self.unknown, :, None]
        return values[0], jacobian.transpose(1, 2, 0)

    @cached_property
    def _shifts(self) -> np.ndarray:
        """None, and then one along each unknown."""
        units = np.eye(len(self.chart.scale))[self.unknown]
        return np.pad(units, ((1, 0), (0, 0)))[:, None]

    def direction(self, u: np.ndarray) -> np.ndarray:
        """The tangent at one point, either way round."""
        jacobian = self.linearised(u[None])[1][0]
        tangent = np.zeros_like(u)
        scaled = np.nan_to_num(jacobian / np.abs(jacobian).max(axis=1, keepdims=True))
        tangent[self.unknown] = np.linalg.svd(scaled)[2][-1]
        return tangent

    def solve(self, guess: np.ndarray, normal: np.ndarray, group: int = 1) -> Solved:
        """For each guess, where the curve meets the plane through it with that normal.

        If the guesses follow closely on one another, a `group` of them can start with one Jacobian.
        """
        u, error, stale = guess.copy(), np.full(len(guess), np.inf), group == 1
        if not stale:
            shared = _bordered_inverse(
                self.linearised(u[::group])[1], normal[::group, self.unknown]
            )
            inverse, orientation = (part.repeat(group, axis=0)[: len(u)] for part in shared)
        for iteration in range(_ITERATIONS):
            if stale:
                residual, jacobian = self.linearised(u)
                inverse, orientation = _bordered_inverse(jacobian, normal[:, self.unknown])
            else:
                residual = self.residual(u)
            step = np.vecdot(inverse[:, :, :-1], residual[:, None])
            u[:, self.unknown] -= step
            previous, error = error, np.abs(step).max(axis=1)
            error[error > 1] = np.nan
            going = (error > _CONVERGED) & ((error > _ACCEPTED) | (error < previous / 2))
            if not going.any():
                break
            stale = iteration > 2 or error[going].max() > _STALE
        u[~(error <= _ACCEPTED)] = np.nan
        tangent = np.zeros_like(u)
        tangent[:, self.unknown] = inverse[:, :, -1]
        return Solved(u, error, tangent / lengths(tangent)[:, None], orientation)


def lengths(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.vecdot(vectors, vectors))


def _bordered_inverse(jacobian: np.ndarray, normal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of the Jacobian with the normal as a last row, and its determinant's sign."""
    matrix = np.concatenate([jacobian, normal[:, None]], axis=1)
    weights = 1 / np.abs(matrix).max(axis=2)
    matrix *= weights[:, :, None]
    sign, size = np.linalg.slogdet(matrix)
    if (singular := ~np.isfinite(size)).any():
        matrix[singular], weights[singular] = np.eye(normal.shape[1]), np.nan
    return np.linalg.inv(matrix) * weights[:, None], sign

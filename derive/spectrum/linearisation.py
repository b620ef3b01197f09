"""Delta(s) = s - f_x - f_u k(s) in double precision, at many values of s at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from derive.engine.local import Local
from derive.model.memory import Memory
from derive.model.model import Model
from derive.spectrum.transforms import Kernel, kernels_of

_ROUNDING = 1e-15
_BATCH_ENTRIES = 500_000


class Samples(NamedTuple):
    """f = det Delta at some points: log f, f'/f, and the relative rounding error of f."""

    log: np.ndarray
    slope: np.ndarray
    noise: np.ndarray


@dataclass(frozen=True)
class Linearisation:
    """Column j of `f_u` weighs `terms[j]`, which applies `kernels[j]` to state `sources[j]`.

    A term with several states in its integrand has a column for each, with that slope in it.
    """

    f_x: np.ndarray
    f_u: np.ndarray
    terms: tuple[Memory, ...]
    sources: tuple[int, ...]
    kernels: tuple[Kernel, ...]

    @classmethod
    def of(
        cls,
        model: Model,
        f_x: ArrayLike,
        f_u: ArrayLike,
        parameters: Mapping[sp.Symbol, Any],
        line: float = 0.0,
    ) -> "Linearisation":
        """From the two parts of `Local.columns`, for roots right of `line`."""
        n = len(model.states)
        by_states, by_memory = np.array(f_x, float).reshape(n, n), np.array(f_u, float)
        if not (np.isfinite(by_states).all() and np.isfinite(by_memory).all()):
            raise ArithmeticError("the Jacobian is not finite in double precision")
        by_memory = by_memory.reshape(n, len(model.channels))
        sources = [model.states.index(state) for _, state in model.channels]
        kept = _on_feedback_loops(by_states, by_memory, sources)
        kernels = dict(zip(model.memory, kernels_of(model, parameters, line), strict=True))
        terms = [term for term, _ in model.channels]
        parts = (terms, sources, [kernels[term] for term in terms])
        chosen: list[Any] = [tuple(part[j] for j in kept) for part in parts]
        return cls(by_states, by_memory[:, kept], *chosen)

    @classmethod
    def at(cls, local: Local, line: float = 0.0) -> "Linearisation":
        """From the engine's view of one state."""
        columns = [local.through(*channel) for channel in local.model.channels]
        return cls.of(local.model, local.jacobian, np.array(columns, float).T, local.values, line)

    @property
    def abscissa(self) -> float:
        """Delta exists to the right of this real part."""
        return max((kernel.abscissa for kernel in self.kernels), default=-np.inf)

    @cached_property
    def eigenvalues(self) -> np.ndarray:
        """Those of f_x: the roots, if there is no memory."""
        return np.linalg.eigvals(self.f_x).astype(complex)

    @cached_property
    def spacing(self) -> float:
        """The scale on which the kernels vary with s, and so the rough distance between roots."""
        span = max(kernel.span for kernel in self.kernels)
        return 1 / span if span else self.radius(0.0)

    def radius(self, line: float) -> float:
        """No root right of `line` is larger than this (Perron and Frobenius)."""
        bound = self._magnitudes(np.array([line], complex))[0]
        return float(np.abs(np.linalg.eigvals(bound)).max()) if np.isfinite(bound).all() else np.inf

    def delta(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Delta and its derivative at each s."""
        identity = np.eye(len(self.f_x))
        value = s[:, None, None] * identity - self.f_x
        slope = np.zeros_like(value) + identity
        for weights, j, kernel in zip(self.f_u.T, self.sources, self.kernels, strict=True):
            k, k_slope = kernel.transform(s)
            value[:, :, j] -= k[:, None] * weights
            slope[:, :, j] -= k_slope[:, None] * weights
        return value, slope

    def sample(self, s: np.ndarray) -> Samples:
        """At an exact root, the slope and the noise are infinite."""
        batches = np.array_split(s, 1 + len(s) * self.f_x.size // _BATCH_ENTRIES)
        with np.errstate(all="ignore"):
            return Samples(*map(np.concatenate, zip(*map(self._sample, batches), strict=True)))

    def feedback(self, s: np.ndarray) -> np.ndarray:
        """G(s), such that det Delta = det(s - f_x) det(1 - G diag(k))."""
        resolvent = np.linalg.inv(s[:, None, None] * np.eye(len(self.f_x)) - self.f_x)
        return resolvent[:, list(self.sources)] @ self.f_u

    def _sample(self, s: np.ndarray) -> Samples:
        value, derivative = self.delta(s)
        sign, size = np.linalg.slogdet(value)
        singular = ~np.isfinite(size)
        value[singular] = np.eye(len(self.f_x))
        inverse = np.linalg.inv(value)
        terms = self._magnitudes(s) + np.abs(s)[:, None, None] * np.eye(len(self.f_x))
        slope = np.einsum("sij,sji->s", inverse, derivative)
        noise = _ROUNDING * np.einsum("sij,sji->s", np.abs(inverse), terms)
        slope[singular] = np.where(size[singular] == -np.inf, np.inf, np.nan)
        noise[singular] = np.inf
        return Samples(size + 1j * np.angle(sign), slope, noise)

    def _magnitudes(self, s: np.ndarray) -> np.ndarray:
        """Entry by entry, a bound on f_x + f_u k(s)."""
        bound = np.tile(np.abs(self.f_x), (len(s), 1, 1))
        with np.errstate(over="ignore", invalid="ignore"):
            for weights, j, kernel in zip(self.f_u.T, self.sources, self.kernels, strict=True):
                bound[:, :, j] += kernel.envelope(s)[:, None] * np.abs(weights)
        return bound


def _on_feedback_loops(f_x: np.ndarray, f_u: np.ndarray, sources: list[int]) -> list[int]:
    """The memory terms that act back on their own state: det Delta is free of the others."""
    depends = (f_x != 0) | np.eye(len(f_x), dtype=bool)
    for weights, j in zip(f_u.T, sources, strict=True):
        depends[:, j] |= weights != 0
    for _ in range(len(f_x).bit_length()):
        depends = depends @ depends
    return [m for m, j in enumerate(sources) if (depends[j] & (f_u[:, m] != 0)).any()]

"""A density as a polynomial on each of a row of panels, and its Laplace transform.

The polynomials are integrated against exp(-s u) exactly (Filon's idea), so neither the cost nor
the error grows with the frequency.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

Density = Callable[[np.ndarray], np.ndarray]

_TOLERANCE = 1e-14
_MOST_PANELS = 2000
_NODES, _WEIGHTS = legendre.leggauss(16)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1)).T
_FINE_NODES, _FINE_WEIGHTS = legendre.leggauss(40)
_BY_PARTS_FROM = 30
"""Below this |s| * half a panel the fine Gauss rule is exact; above it, parts do not cancel."""
_TO_FINE = _TO_LEGENDRE @ legendre.legvander(_FINE_NODES, len(_NODES) - 1).T * _FINE_WEIGHTS
_END_DERIVATIVES = np.array(
    [legendre.legval([-1, 1], legendre.legder(np.eye(len(_NODES)), j)) for j in range(len(_NODES))]
)


@dataclass(frozen=True)
class Panels:
    """`values[p]` holds the density at the Gauss nodes between `edges[p]` and `edges[p + 1]`."""

    edges: np.ndarray
    values: np.ndarray

    @classmethod
    def fit(cls, density: Density, lower: float, upper: float) -> "Panels":
        """Halve the panels until each polynomial's error is lost in the whole integral."""
        edges = _first_edges(density, lower, upper)
        while len(edges) < _MOST_PANELS:
            panels = cls(edges, density(_points(edges, _NODES)))
            if not np.isfinite(panels.values).all():
                break
            widths = np.diff(edges)
            errors = widths * np.abs(panels.values @ _TO_LEGENDRE[:, -2:]).sum(axis=1)
            rough = (errors > _TOLERANCE * panels.mass) & (widths > 1e-12 * edges[1:])
            if not rough.any():
                return panels
            edges = np.union1d(edges, (edges[:-1] + widths / 2)[rough])
        raise ArithmeticError("the kernel of an integral is too rough to integrate")

    @cached_property
    def lags(self) -> np.ndarray:
        return _points(self.edges, _NODES)

    @cached_property
    def weights(self) -> np.ndarray:
        """With `lags`, a quadrature rule for the density times a slowly varying function."""
        return np.diff(self.edges)[:, None] / 2 * _WEIGHTS * self.values

    @cached_property
    def mass(self) -> float:
        """The integral of the density's absolute value."""
        return float(np.abs(self.weights).sum())

    @cached_property
    def variation(self) -> float:
        """The total variation, with the jumps at both ends and a margin for what nodes miss."""
        return 1.1 * float(np.abs(np.diff(self.values.ravel(), prepend=0, append=0)).sum())

    def transform(self, s: np.ndarray) -> np.ndarray:
        """The transform and its derivative at each s, as two rows."""
        halves = np.diff(self.edges) / 2
        result = np.zeros((2, len(s)), complex)
        for p, half in enumerate(halves):
            near = np.abs(s) * half < _BY_PARTS_FROM
            weights, lags, ends = (part[p] for part in self._rules)
            result[:, near] += half * weights @ np.exp(-np.outer(lags, s[near]))
            if not near.all():
                far = s[~near]
                powers = np.vander(1 / (far * half), len(_NODES) + 1, increasing=True)[:, 1:].T
                decay = np.exp(-np.outer(self.edges[p : p + 2], far))
                left, right = ends @ powers * decay[:, None]
                result[:, ~near] += half * (left - right)
        return result

    @cached_property
    def _rules(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each panel: the fine rule's weights and lags, and all derivatives at its ends."""
        both = np.stack([self.values, -self.lags * self.values], axis=1)
        ends = np.einsum("pfk,jke->pefj", both @ _TO_LEGENDRE, _END_DERIVATIVES)
        return both @ _TO_FINE, _points(self.edges, _FINE_NODES), ends


def _points(edges: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    return edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2


def _first_edges(density: Density, lower: float, upper: float) -> np.ndarray:
    """Edges round the part of the window that matters, whatever the unit of time."""
    endless = upper == np.inf
    ahead = np.exp2(np.arange(-70, 130, 1 / 64)) if endless else np.linspace(0, upper - lower, 513)
    lags = lower + ahead
    shares = np.nan_to_num(np.abs(density(lags[1:-1])), posinf=np.inf) * np.diff(ahead)[1:]
    if not endless and not shares.any():
        return np.array([lower, upper])
    matter = np.flatnonzero(shares > _TOLERANCE * 1e-4 * shares.max())
    if not len(matter) or (endless and matter[-1] == len(shares) - 1):
        raise ArithmeticError("the integral of a kernel does not converge")
    inside = lags[matter[0] : matter[-1] + 2 : 256] if endless else [lags[matter[0]]]
    return np.unique([lower, *inside, lags[matter[-1] + 2]])

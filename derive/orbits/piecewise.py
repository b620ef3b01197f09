"""Continuous piecewise polynomials, held as their values at Radau points."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

DEGREE = 10
NODES = np.append(0, (legendre.legroots([0] * (DEGREE - 1) + [-1, 1]) + 1) / 2)
"""On an interval of length 1: its left end, then the Radau points, of which the last is 1."""
NODES[-1] = 1

_GAPS = NODES[:, None] - NODES + np.eye(DEGREE + 1)
_BARYCENTRIC = 1 / _GAPS.prod(axis=1)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * NODES - 1, DEGREE))
_RATIOS = _BARYCENTRIC / _BARYCENTRIC[:, None] / _GAPS
DERIVATIVE = (_RATIOS - np.diag(_RATIOS.sum(axis=1)))[1:]
"""From the values at all the nodes to the derivatives at the Radau points."""


@dataclass(frozen=True)
class Piecewise:
    """`values` has a row for each of `nodes(edges)` and a column for each component."""

    edges: np.ndarray
    values: np.ndarray

    def __call__(self, times: np.ndarray) -> np.ndarray:
        rows, weights = interpolation(self.edges, times)
        return np.einsum("...k,...kn->...n", weights, self.values[rows])

    @property
    def pieces(self) -> np.ndarray:
        """The values by interval, node and component."""
        return self.values[node_rows(np.arange(len(self.edges) - 1))]

    def slopes(self) -> np.ndarray:
        """The derivative at every node but the first."""
        pieces = self.pieces
        changes = DERIVATIVE @ (pieces - pieces[:, :1])
        return (changes / np.diff(self.edges)[:, None, None]).reshape(len(self.values) - 1, -1)

    def roughness(self) -> np.ndarray:
        """By interval and component, the top Legendre coefficients: a cautious error estimate."""
        pieces = self.pieces
        top = np.abs(_TO_LEGENDRE[-2:] @ (pieces - pieces[:, :1]))
        return top[:, 1] + top[:, 0] / 100

    def extremes(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest value of each component."""
        low, high = self.values.min(axis=0), self.values.max(axis=0)
        for i, pieces in enumerate(self.pieces.transpose(2, 0, 1)):
            margin = np.ptp(pieces, axis=1) / 4
            close = (pieces.min(axis=1) - margin < low[i]) | (pieces.max(axis=1) + margin > high[i])
            for series in pieces[close] @ _TO_LEGENDRE.T:
                turns = legendre.legroots(legendre.legder(series)).real
                values = legendre.legval(turns[np.abs(turns) < 1], series)
                low[i], high[i] = values.min(initial=low[i]), values.max(initial=high[i])
        return low, high


def nodes(edges: np.ndarray) -> np.ndarray:
    return np.append(edges[0], edges[:-1, None] + np.diff(edges)[:, None] * NODES[1:])


def node_weights(edges: np.ndarray) -> np.ndarray:
    """Radau quadrature over the whole mesh, on every node but the first."""
    return np.outer(np.diff(edges), _TO_LEGENDRE[0, 1:]).ravel()


def node_rows(intervals: np.ndarray) -> np.ndarray:
    return DEGREE * intervals[..., None] + np.arange(DEGREE + 1)


def interval_of(edges: np.ndarray, times: np.ndarray) -> np.ndarray:
    return np.searchsorted(edges[1:-1], times)


def interpolation(
    edges: np.ndarray, times: np.ndarray, intervals: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """For each time, the rows of the nodes that its value depends on, and their weights."""
    j = interval_of(edges, times) if intervals is None else intervals
    gaps = ((times - edges[j]) / (edges[j + 1] - edges[j]))[..., None] - NODES
    weights = _BARYCENTRIC / np.where(gaps == 0, 1e-100, gaps)
    return node_rows(j), weights / weights.sum(axis=-1, keepdims=True)


def subdivided(edges: np.ndarray, parts: np.ndarray | int) -> np.ndarray:
    """Each interval cut into that many equal parts."""
    ends = np.append(0, np.cumsum(np.broadcast_to(parts, len(edges) - 1)))
    return np.interp(np.arange(ends[-1] + 1), ends, edges)

"""A periodic function on an adaptive mesh: a cycle, or a guess at one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from derive.orbits.piecewise import DEGREE, Piecewise, node_weights, nodes, subdivided, widths

Place = Any
"""A parameter, scaled so that a change of 1 is large, or an array of two such."""

_FEWEST_INTERVALS = 5
_SAME = 1e-4


@dataclass(frozen=True)
class Orbit:
    """`path` runs over the phases 0 to 1. It holds log x for the states marked in `logs`."""

    path: Piecewise
    period: float
    logs: np.ndarray
    sizes: np.ndarray
    """How large each state is elsewhere in the model, for one that all but vanishes here."""
    parameter: Place = 0.0
    driven: bool = False
    """Whether a forcing fixes its period and its phase. Such an orbit may be constant."""
    corners: tuple[float, ...] = (0.0, 1.0)
    """The phases that every mesh has among its edges, since the forcing may jump at them."""

    @property
    def edges(self) -> np.ndarray:
        return self.path.edges

    @cached_property
    def scales(self) -> np.ndarray:
        """The unit in which each component's errors are measured: as a rule, its range."""
        size = np.maximum(self._largest, np.where(self.logs, 1, self.sizes))
        return np.maximum(self.path.ranges, 1e-5 * size)

    @property
    def _largest(self) -> np.ndarray:
        return np.maximum(-self.path.span[0], self.path.span[1])

    @cached_property
    def units(self) -> np.ndarray:
        """For steps along a branch. A state that is constant on each cycle may yet drift."""
        if self.driven:
            depths = np.maximum(np.log(self.sizes) - self.mean, 1)
            return np.maximum(self.scales, np.where(self.logs, depths, self.sizes / 5))
        sizes = np.where(self.logs, 1, np.maximum(np.abs(self.mean), self.sizes))
        return np.maximum(self.scales, 0.2 * min((self.scales / sizes).max(), 1) * sizes)

    @property
    def mean(self) -> np.ndarray:
        return node_weights(self.edges) @ self.path.values[1:]

    def states(self, phases: np.ndarray) -> np.ndarray:
        return self.from_path(self.path(phases % 1))

    def from_path(self, values: np.ndarray) -> np.ndarray:
        if self.logs.all():
            return np.exp(values)
        return np.exp(values, out=values.copy(), where=self.logs)

    def extremes(self) -> np.ndarray:
        """The least and the greatest states, as two rows."""
        return self.from_path(np.array(self.path.extremes))

    def is_like(self, other: "Orbit") -> bool:
        """Whether the two have the same period and extremes."""
        if abs(other.period / self.period - 1) > _SAME:
            return False
        extremes = self.extremes()
        margin = _SAME * (np.ptp(extremes, axis=0) + _SAME * self.sizes)
        return bool((np.abs(other.extremes() - extremes) <= margin).all())

    def roughness(self) -> np.ndarray:
        """The estimated error on each interval. Logarithms are held to a relative error of x."""
        units = np.where(self.logs, np.minimum(self.scales, 1), self.scales)
        noise = 1e-15 * self._largest
        return (np.maximum(self.path.roughness() - noise, 0) / units).max(axis=1)

    def with_nodes(self, edges: np.ndarray, values: np.ndarray) -> "Orbit":
        """The orbit with these values at every node but the first, which repeats the last."""
        return replace(self, path=Piecewise(edges, np.concatenate([values[-1:], values])))

    def on(self, edges: np.ndarray) -> "Orbit":
        return self.with_nodes(edges, self.path.on(edges)[1:])

    def scaled(self, factor: float) -> "Orbit":
        """About its mean, onto which a factor of 0 shrinks it."""
        return self.with_nodes(self.edges, self.mean + factor * (self.path.values[1:] - self.mean))

    def with_logs(self, logs: np.ndarray) -> "Orbit":
        """Of an orbit that holds none yet."""
        values = self.path.values.copy()
        values[:, logs] = np.log(values[:, logs])
        return replace(self, path=Piecewise(self.edges, values), logs=logs)

    def adapted(self, tolerance: float) -> "Orbit":
        """On a mesh that spreads the error evenly, at about `tolerance`."""
        shares = np.clip((10 * self.roughness() / tolerance) ** (1 / DEGREE), 0.4, 4)
        # An interval that is smooth by accident follows its neighbours.
        ring = np.concatenate([shares[-1:], shares, shares[:1]])
        shares = np.maximum(shares, (ring[:-2] + ring[2:]) / 2.5)
        total = np.append(0, shares.cumsum())
        marks = np.interp(self.corners, self.edges, total)
        counts = np.maximum(
            widths(marks) + 1, np.ceil(_FEWEST_INTERVALS * widths(marks) / total[-1])
        )
        return self.on(np.interp(subdivided(marks, counts.astype(int)), total, self.edges))

    def from_fastest(self) -> "Orbit":
        """The same orbit with its phase 0 where it moves fastest, if the phase is free."""
        if self.driven:
            return self
        speeds = np.abs(self.path.slopes() / self.scales).max(axis=1)[DEGREE - 1 :: DEGREE]
        return self.from_edge(int(speeds.argmax()) + 1)

    def from_edge(self, j: int) -> "Orbit":
        """The same orbit with its phase 0 at that edge of the mesh."""
        edges = np.append(self.edges[j:], self.edges[1 : j + 1] + 1) - self.edges[j]
        edges[-1] = 1
        return self.with_nodes(edges, np.roll(self.path.values[1:], -DEGREE * j, axis=0))

    def distortion(self) -> float:
        """The second and third harmonics, as a share of the range."""
        waves = np.exp(2j * np.pi * np.outer([2, 3], nodes(self.edges)[1:]))
        harmonics = (waves * node_weights(self.edges)) @ (self.path.values[1:] - self.mean)
        return float(np.abs(harmonics / self.scales).max())

    def twice_round(self) -> "Orbit":
        edges = np.append(self.edges, 1 + self.edges[1:]) / 2
        doubled = self.with_nodes(edges, np.tile(self.path.values[1:], (2, 1)))
        corners = (*(x / 2 for x in self.corners), *((1 + x) / 2 for x in self.corners[1:]))
        return replace(doubled, period=2 * self.period, corners=corners if self.driven else (0, 1))

    def once_round(self, forcings: int = 0) -> "Orbit":
        """One turn, if it goes round several times. A driven orbit spans that many `forcings`."""
        phases = nodes(self.edges)
        for turns in (k for k in range(12, 1, -1) if not forcings or forcings % k == 0):
            gaps = (self.path((phases + 1 / turns) % 1) - self.path.values) / self.scales
            if np.abs(gaps).max() < 1e-5:
                edges = np.append(self.edges[self.edges < 0.99 / turns] * turns, 1)
                corners = (*(x * turns for x in self.corners if x * turns < 1 - 1e-9), 1.0)
                edges = np.union1d(edges, corners)
                single = self.with_nodes(edges, self.path(nodes(edges)[1:] / turns))
                return replace(single, period=self.period / turns, corners=corners)
        return self

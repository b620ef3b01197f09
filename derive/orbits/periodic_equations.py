"""The collocation equations of a periodic orbit on one mesh, and their derivatives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, sparse

from derive.orbits.flow import Flow
from derive.orbits.orbit import Orbit
from derive.orbits.piecewise import DEGREE, DERIVATIVE, interpolation, node_rows, nodes
from derive.spectrum.transforms import Kernel, Lag

_WIDEST_GAP = 150


@dataclass(frozen=True)
class Equations:
    """z' = F(z) - damping (z - centre), where z' = F(z) is the flow in an orbit's coordinates.

    The damping is an artificial parameter, which turns any focus into a Hopf point.
    """

    flow: Flow
    damping: np.ndarray | float = 0.0
    centre: np.ndarray | None = None
    """The state that the damping pulls towards."""


class Mesh:
    """Evaluates orbits that have these edges, at every node but the first."""

    def __init__(self, edges: np.ndarray) -> None:
        self.edges, self.phases = edges, nodes(edges)[1:]
        self.widths = np.repeat(np.diff(edges), DEGREE)[:, None]
        self._known_gains: dict[tuple[Kernel, float], np.ndarray] = {}

    def rows(self, flow: Flow, orbit: Orbit) -> np.ndarray:
        """The states, the memory terms and, if the flow is forced, the time."""
        memory = [self._memory(flow, orbit, m) for m in range(len(flow.kernels))]
        values = orbit.path.values[1:]
        if not memory and values[:, orbit.logs].min(initial=0) < -_WIDEST_GAP:
            values = values.copy()
            values[:, orbit.logs] = _without_underflow(values[:, orbit.logs])
        rows = np.column_stack([orbit.from_path(values), *memory])
        return flow.timed(rows, orbit.period * self.phases)

    def velocities(self, equations: Equations, orbit: Orbit) -> np.ndarray:
        rows = self.rows(equations.flow, orbit)
        velocities = equations.flow.rates(rows) / stretch(orbit, rows)
        if equations.centre is None:
            return velocities
        centre = np.log(equations.centre, out=equations.centre.copy(), where=orbit.logs)
        return velocities - equations.damping * (orbit.path.values[1:] - centre)

    def residual(self, equations: Equations, orbit: Orbit) -> np.ndarray:
        rates = orbit.period * self.velocities(equations, orbit)
        return self.widths * (orbit.path.slopes() - rates)

    def jacobian(self, equations: Equations, orbit: Orbit) -> sparse.coo_array:
        """Of the flattened residual, by the flattened values of the path."""
        flow, count = equations.flow, len(self.phases)
        rows = self.rows(flow, orbit)
        own, by_memory = variational(flow, orbit, rows)
        own -= np.eye(flow.size) * equations.damping
        memory = [self._memory_slopes(flow, orbit, c) for c in range(len(flow.channels))]
        lengths = (orbit.period * self.widths)[..., None]
        columns = (node_rows(np.arange(count) // DEGREE) - 1) % count
        return assembled(columns, lengths * own, lengths * by_memory, flow.channels, memory, count)

    def _memory(self, flow: Flow, orbit: Orbit, m: int) -> np.ndarray:
        kernel = flow.kernels[m]
        if isinstance(kernel, Lag):
            return flow.integrands(orbit.states(self.phases - kernel.span / orbit.period))[:, m]
        harmonics = fft.rfft(flow.integrands(orbit.states(self._grid))[:, m], norm="forward")[:-1]
        harmonics[1:] *= 2
        return (self._waves @ (harmonics * self._gains(kernel, orbit))).real

    def _memory_slopes(self, flow: Flow, orbit: Orbit, channel: int) -> sparse.coo_array:
        """The derivatives of a memory term by the values of the path of one of its states."""
        m, j = flow.channels[channel]
        kernel = flow.kernels[m]
        lagged = isinstance(kernel, Lag)
        phases = (self.phases - kernel.span / orbit.period) % 1 if lagged else self._grid
        columns, weights = interpolation(self.edges, phases)
        states = orbit.states(phases)
        weights *= (stretch(orbit, states)[:, j] * flow.integrand_slopes(states)[:, channel])[
            :, None
        ]
        places = (
            np.repeat(np.arange(len(phases)), DEGREE + 1),
            (columns.ravel() - 1) % len(self.phases),
        )
        samples = sparse.coo_array((weights.ravel(), places), (len(phases), len(self.phases)))
        if lagged:
            return samples
        spread = fft.irfft((self._waves * self._gains(kernel, orbit)).conj(), len(self._grid))
        return sparse.coo_array(spread @ samples.tocsr())

    def _gains(self, kernel: Kernel, orbit: Orbit) -> np.ndarray:
        """An integral over the past multiplies each harmonic by the kernel's transform."""
        if (key := (kernel, orbit.period)) not in self._known_gains:
            frequencies = 2 * np.pi / orbit.period * np.arange(len(self._grid) // 2)
            self._known_gains[key] = kernel.transform(1j * frequencies)[0]
        return self._known_gains[key]

    @cached_property
    def _grid(self) -> np.ndarray:
        """Even phases for the Fourier series. Halving the mesh halves this grid too."""
        half = fft.next_fast_len(int(min(4 / self.widths.min(), 5 * len(self.phases))))
        return np.arange(2 * half) / (2 * half)

    @cached_property
    def _waves(self) -> np.ndarray:
        return np.exp(2j * np.pi * np.outer(self.phases, np.arange(len(self._grid) // 2)))


def _without_underflow(logs: np.ndarray) -> np.ndarray:
    """In each row, gaps between the logarithms below 0 are narrowed to what doubles can hold.

    A state that is negligible beside another stays so, and states of like size keep their ratio.
    The rates per head are then unchanged, although a trough may be 1e-400.
    """
    order = np.argsort(-logs, axis=1)
    falling = np.minimum(np.take_along_axis(logs, order, axis=1), 0)
    excess = np.maximum(-np.diff(falling, axis=1, prepend=0) - _WIDEST_GAP, 0).cumsum(axis=1)
    return logs + np.take_along_axis(excess, np.argsort(order, axis=1), axis=1)


def stretch(orbit: Orbit, rows: np.ndarray) -> np.ndarray:
    """dx/dz: x for a state that is held as its logarithm, else 1."""
    return np.where(orbit.logs, rows[:, : len(orbit.logs)], 1)


def variational(flow: Flow, orbit: Orbit, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives of F by z and by the memory terms, at each row."""
    n, factors = flow.size, stretch(orbit, rows)
    partials = flow.partials(rows) / factors[:, :, None]
    own = partials[:, :, :n] * factors[:, None]
    own[:, range(n), range(n)] -= np.where(orbit.logs, flow.rates(rows) / factors, 0)
    return own, partials[:, :, n:]


def assembled(
    columns: np.ndarray,
    own: np.ndarray,
    by_memory: np.ndarray,
    channels: list[tuple[int, int]],
    memory: list[sparse.coo_array],
    width: int,
) -> sparse.coo_array:
    """The matrix of y' - own y - by_memory (memory y), by node and state, with steps of length 1.

    `columns` lists, for each collocation point, the places of its interval's nodes among `width`.
    """
    count, n = own.shape[:2]
    points, states = np.arange(count), np.arange(n)
    equations = n * points[:, None] + states
    here = n * columns[points, points % DEGREE + 1, None] + states
    parts = [
        (
            DERIVATIVE[points % DEGREE, None],
            equations[..., None],
            n * columns[:, None] + states[:, None],
        ),
        (-own, equations[..., None], here[:, None]),
    ]
    for (m, j), term in zip(channels, memory, strict=True):
        fed = np.flatnonzero(by_memory[:, :, m].any(axis=0))
        entries = -by_memory[:, fed, m][term.row] * term.data[:, None]
        parts.append((entries, n * term.row[:, None] + fed, n * term.col[:, None] + j))
    flat = ([array.ravel() for array in np.broadcast_arrays(*part)] for part in parts)
    values, i, k = map(np.concatenate, zip(*flat, strict=True))
    kept = values != 0
    return sparse.coo_array((values[kept], (i[kept], k[kept])), (count * n, width * n))

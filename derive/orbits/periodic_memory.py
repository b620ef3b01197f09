"""The memory terms of a periodic orbit at the nodes of its mesh, and their derivatives.

An integral over the past multiplies each harmonic of its integrand by the kernel's transform.
"""

from functools import cached_property
from itertools import count, pairwise

import numpy as np

from derive.orbits.condensation import Reading
from derive.orbits.flow import Flow
from derive.orbits.orbit import Orbit
from derive.orbits.piecewise import DEGREE, Piecewise, interpolation, widths
from derive.spectrum.transforms import Kernel, Lag

_STRIDE = 32


class PeriodicMemory:
    def __init__(self, edges: np.ndarray, phases: np.ndarray) -> None:
        self._edges, self._phases = edges, phases
        self._known_gains: dict[tuple[Kernel, float], np.ndarray] = {}
        self._last_samples: tuple[Piecewise, np.ndarray] | None = None

    def terms(self, flow: Flow, orbit: Orbit) -> list[np.ndarray]:
        return [self._term(flow, orbit, m) for m in range(len(flow.kernels))]

    def readings(self, flow: Flow, orbit: Orbit) -> list[Reading]:
        """The derivatives by the values of the path, for each of the flow's channels."""
        return [self._reading(flow, orbit, c) for c in range(len(flow.channels))]

    def _term(self, flow: Flow, orbit: Orbit, m: int) -> np.ndarray:
        kernel = flow.kernels[m]
        if isinstance(kernel, Lag):
            return flow.integrands(orbit.states(self._phases - kernel.span / orbit.period))[:, m]
        harmonics = np.fft.rfft(flow.integrands(self._samples(orbit))[:, m], norm="forward")[:-1]
        harmonics[1:] *= 2
        slow, fast = self._waves
        weighted = (harmonics * self._gains(kernel, orbit)).reshape(-1, _STRIDE)
        return (slow @ weighted * fast).real.sum(axis=1)

    def _reading(self, flow: Flow, orbit: Orbit, channel: int) -> Reading:
        m, j = flow.channels[channel]
        kernel = flow.kernels[m]
        if isinstance(kernel, Lag):
            phases = (self._phases - kernel.span / orbit.period) % 1
            (rows, weights), states = interpolation(self._edges, phases), orbit.states(phases)
        else:
            (rows, weights), states = self._grid, self._samples(orbit)
        slopes = flow.integrand_slopes(states)[:, channel] * (states[:, j] if orbit.logs[j] else 1)
        weights, intervals = weights * slopes[:, None], rows[:, 0] // DEGREE
        if isinstance(kernel, Lag):
            return Reading(m, j, intervals, weights)
        slow, fast = self._waves
        spectrum = np.zeros((len(slow), slow.shape[1] + 1, _STRIDE), complex)
        np.multiply(slow.conj()[:, :, None], fast.conj()[:, None], out=spectrum[:, :-1])
        spectrum[:, :-1] *= self._gains(kernel, orbit).conj().reshape(-1, _STRIDE)
        spread = np.fft.irfft(spectrum.reshape(len(slow), -1), len(rows))
        cuts = np.searchsorted(intervals, np.arange(len(self._edges)))
        blocks = [spread[:, a:b] @ weights[a:b] for a, b in pairwise(cuts)]
        return Reading(m, j, None, np.array(blocks))

    def _samples(self, orbit: Orbit) -> np.ndarray:
        """The states on the grid."""
        if self._last_samples is None or self._last_samples[0] is not orbit.path:
            rows, weights = self._grid
            values = (weights[:, None] @ orbit.path.values.take(rows, axis=0))[:, 0]
            self._last_samples = orbit.path, orbit.from_path(values)
        return self._last_samples[1]

    def _gains(self, kernel: Kernel, orbit: Orbit) -> np.ndarray:
        if (key := (kernel, orbit.period)) not in self._known_gains:
            frequencies = 2 * np.pi / orbit.period * np.arange(self._harmonics)
            self._known_gains[key] = kernel.transform(1j * frequencies)[0]
        return self._known_gains[key]

    @cached_property
    def _harmonics(self) -> int:
        """Halving the mesh doubles them too."""
        wanted = min(4 / widths(self._edges).min(), 5 * len(self._phases))
        return _STRIDE * _fast_length(int(np.ceil(wanted / _STRIDE)))

    @cached_property
    def _grid(self) -> tuple[np.ndarray, np.ndarray]:
        """The interpolation to even phases, for the Fourier series."""
        return interpolation(self._edges, np.arange(2 * self._harmonics) / (2 * self._harmonics))

    @cached_property
    def _waves(self) -> tuple[np.ndarray, np.ndarray]:
        """By node. Each harmonic is a product of one of each, which saves most exponentials."""
        angles = 2j * np.pi * self._phases[:, None]
        slow, fast = np.arange(0, self._harmonics, _STRIDE), np.arange(_STRIDE)
        return np.exp(angles * slow), np.exp(angles * fast)


def _fast_length(least: int) -> int:
    """The first from there on with no prime factor but 2, 3 and 5, on which an FFT is quick."""
    return next(n for n in count(least) if pow(30, n.bit_length(), n) == 0)

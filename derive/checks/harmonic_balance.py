"""Lyapunov coefficients measured on real cycles of tiny amplitude.

A cycle x = X0 + sum of Xn exp(inwt) + conjugates with |X1| = r exists at a parameter value that
is a series in r^2. On it Re(lambda) + w (l1 r^2 + l2 r^4 + ...) = 0, so the series gives l1, and
l2 as well where l1 is zero.
"""

from functools import cache

from mpmath import mp

from derive.checks.black_box import BlackBox, Number, Vector, natural_size, null_vector

_AMPLITUDE = "1e-14"
_HARMONICS = 4
_SAMPLES = 8
"""Three harmonics on eight samples are exact up to r^5, which is the order of l2."""
_FEWEST_SWEEPS, _SWEEPS = 5, 30
"""Until the terms up to r^5 are in, the mismatch may be zero by accident."""


def lyapunov(
    box: BlackBox, state: Vector, frequency: Number, parameter: str, velocity: Number
) -> dict[str, Number]:
    """`velocity` is d(lambda)/d(parameter). It needs about 120 digits of working precision."""
    balance = _Balance(box, state, frequency, parameter, velocity)
    radius = mp.mpf(_AMPLITUDE) * natural_size(state, balance.q)
    shifts = [balance.shift_for(k * radius) for k in (1, 2, 3)]
    series = mp.lu_solve(mp.matrix([[1, k**2, k**4] for k in (1, 2, 3)]), mp.matrix(shifts))
    return {f"l{k}": -velocity.real * series[k] / (frequency * radius ** (2 * k)) for k in (1, 2)}


class _Balance:
    """Corrections use the linearisation at the Hopf point, so each sweep gains a factor r."""

    def __init__(
        self, box: BlackBox, state: Vector, frequency: Number, parameter: str, velocity: Number
    ) -> None:
        self.box, self.state, self.frequency = box, state, frequency
        self.parameter, self.velocity = parameter, velocity
        delta, root, n = box.linearised(state), mp.j * frequency, len(state)
        self.q = null_vector(delta(root))
        h = mp.cbrt(mp.eps) * frequency
        bordered = mp.zeros(n + 1)
        bordered[:n, :n] = delta(root)
        bordered[:n, n] = (delta(root + h) - delta(root - h)) * self.q / (2 * h)
        bordered[n, :n] = self.q.H
        self.inverses = [
            mp.inverse(bordered if k == 1 else delta(k * root)) for k in range(_HARMONICS)
        ]

    def shift_for(self, radius: Number) -> Number:
        """The change in the parameter at which the cycle has this radius."""
        n = len(self.state)
        cycle = [self.state, radius * self.q, *(mp.zeros(n, 1) for _ in range(_HARMONICS - 2))]
        frequency, shift = self.frequency, mp.zero
        for sweep in range(1, _SWEEPS + 1):
            box = self.box.shifted(self.parameter, shift)
            for k, excess in enumerate(_excess(box, cycle, frequency)):
                if k != 1:
                    cycle[k] = cycle[k] + self.inverses[k] * excess
            step = self.inverses[1] * mp.matrix([*_excess(box, cycle, frequency)[1], 0])
            cycle[1] += step[:n, 0]
            # The last entry is the mismatch between i * frequency and the cycle's own root.
            mismatch = step[n] / radius
            change = -mismatch.real / self.velocity.real
            shift += change
            frequency += mismatch.imag + self.velocity.imag * change
            if sweep >= _FEWEST_SWEEPS and abs(mismatch) <= mp.mpf(_AMPLITUDE) ** 6 * frequency:
                return shift
        raise ArithmeticError("the harmonics could not be balanced")


def _excess(box: BlackBox, cycle: list[Vector], frequency: Number) -> list[Vector]:
    """The harmonics of f(x) - x' on the cycle."""
    roots = [mp.j * k * frequency if k else 0 for k in range(_HARMONICS)]
    states = _samples([list(x) for x in cycle])
    integrands = _harmonics([box.integrands(x) if box.model.memory else [] for x in states])
    memory = _samples(
        [
            [k * f for k, f in zip(box.transforms(root), wave, strict=True)]
            for root, wave in zip(roots, integrands, strict=True)
        ]
    )
    rates = _harmonics([list(box.rates(*pair)) for pair in zip(states, memory, strict=True)])
    return [mp.matrix(f) - root * x for f, root, x in zip(rates, roots, cycle, strict=True)]


@cache
def _turns(bits: int) -> list[Number]:
    return mp.unitroots(_SAMPLES)


def _samples(harmonics: list[list[Number]]) -> list[list[Number]]:
    """The values at even phases, from the harmonics 0, 1, ... of real functions."""
    turns, samples = _turns(mp.prec), []
    for j in range(_SAMPLES):
        weights = [1, *(2 * turns[j * k % _SAMPLES] for k in range(1, _HARMONICS))]
        samples.append([mp.re(mp.fdot(weights, parts)) for parts in zip(*harmonics, strict=True)])
    return samples


def _harmonics(samples: list[list[Number]]) -> list[list[Number]]:
    """The inverse of `_samples`."""
    turns, harmonics = _turns(mp.prec), []
    for k in range(_HARMONICS):
        weights = [turns[-j * k % _SAMPLES] / _SAMPLES for j in range(_SAMPLES)]
        harmonics.append([mp.fdot(weights, parts) for parts in zip(*samples, strict=True)])
    return harmonics

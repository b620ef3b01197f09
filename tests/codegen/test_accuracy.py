"""The error of the doubles stays within a small multiple of what the conditioning explains."""

import random

import numpy as np
import pytest
from mpmath import mp
from support import example

import derive

MULTIPLE = 10
SEIRS = example("seirs", g="I^p/(1 + alpha*I^q)", alpha=0, q=2)
DELAY = example("immune_period")


@mp.workdps(30)
def excess(model, function, points):
    """The doubles' largest error, over the effect of rounding each argument and the result."""
    precise, *doubles = (
        getattr(derive.generate(model, backend), function)
        for backend in ("precise", "fast", "compiled")
    )
    step, ratios = mp.mpf(10) ** -20, []
    for point in points:
        exact = np.ravel(precise(**point))
        moved = (precise(**point | {name: x * (1 + step)}) for name, x in point.items())
        explained = 2.0**-53 * (abs(exact) + sum(abs(np.ravel(x) - exact) / step for x in moved))
        ratios += [abs(np.ravel(double(**point)) - exact) / explained for double in doubles]
    return np.max(np.array(ratios, float))


class Draw(random.Random):
    def decades(self, low, high):
        return 10 ** self.uniform(low, high)

    def seirs(self, powers):
        """An endemic equilibrium at any parameters, with a frequency of the right size."""
        gamma, epsilon, S = self.decades(-2, 1), self.decades(-1, 3), self.uniform(0.01, 0.9)
        delta, mu = gamma * self.decades(-3, 0), gamma * self.decades(-12, -2)
        I = (1 - S) / (1 + (gamma + mu) / epsilon + gamma / (delta + mu))
        p = min(self.uniform(*powers), 250 / -np.log10(I))  # sigma must be a double
        q = self.choice([1.0, 2.0, p])
        alpha = self.choice([0.0, self.decades(-2, 4) / I**q])
        state = {"E": (gamma + mu) / epsilon * I, "I": I, "R": gamma / (delta + mu) * I}
        incidence = {"sigma": (1 + alpha * I**q) / I ** (p - 1) / S, "p": p, "alpha": alpha, "q": q}
        rates = {"epsilon": epsilon, "gamma": gamma, "delta": delta, "mu": mu}
        return (
            state | incidence | rates | {"frequency": (gamma * delta) ** 0.5 * self.decades(-1, 1)}
        )

    def delay(self):
        """mu reaches down to 0 and the frequency towards it, where the kernel is 0/0."""
        gamma, omega, S = self.decades(0, 2), self.decades(-1, 1), self.uniform(0.01, 0.9)
        mu = self.choice([0.0, self.decades(-16, -3), self.decades(-3, 1)])
        I = (1 - S) / (1 + gamma * (omega if mu == 0 else -np.expm1(-mu * omega) / mu))
        p = min(self.decades(-0.3, 2), 250 / -np.log10(I))
        point = {"I": I, "sigma": 1 / I ** (p - 1) / S, "p": p, "gamma": gamma, "mu": mu}
        return point | {"omega": omega, "frequency": self.decades(-6, 1.5) / omega}


@pytest.mark.parametrize("powers", [(1, 3), (20, 200)])
def test_l1_of_seirs(powers):
    draw = Draw(1)
    assert excess(SEIRS, "l1", [draw.seirs(powers) for _ in range(20)]) < MULTIPLE


@pytest.mark.parametrize("function", ["rhs", "l1", "transversality"])
def test_near_the_singular_kernel(function):
    draw = Draw(2)
    assert excess(DELAY, function, [draw.delay() for _ in range(40)]) < MULTIPLE


@pytest.mark.parametrize("mu", [0, "1e-15", "1e-7", "0.124", "0.126"])
def test_bogdanov_takens_points_near_the_singular_kernel(mu):
    model = DELAY.set(sigma=6.3, gamma=4.8, mu=mu)
    found = derive.point(model, "bt", ["sigma", "gamma"], {"I": 0.057}, digits=17)
    point = {name: float(x) for name, x in (found.state | found.parameters).items()}
    assert excess(DELAY, "bogdanov_takens", [point]) < MULTIPLE


def test_the_generalised_hopf_point_where_sigma_is_1e86():
    model = SEIRS.set(p="120.963", sigma="4.6e86")
    near = {"E": 0.002666, "I": 0.199847, "R": 0.795798}
    found = derive.point(model, "gh", ["sigma", "p"], near, digits=17)
    values = found.state | found.parameters | {"frequency": found.frequency}
    point = {name: float(x) for name, x in values.items()}
    assert excess(SEIRS, "l1", [point]) < MULTIPLE
    assert excess(SEIRS, "l2", [point]) < MULTIPLE

"""Integrals of nonlinear functions of the past, against forms of the same model that have none.

An exponential kernel equals one more state, and a window equals its differentiated form.
"""

import numpy as np
import pytest
import sympy as sp
from mpmath import mp

import derive

# Cell-to-cell spread of HIV (Culshaw, Ruan and Webb 2003), scaled, with a saturating incidence.
CELLS = "r*C*(1 - C - I) - k*C*g(I)"
REST = {
    "definitions": {"g(I)": "I/(1 + a*I)"},
    "parameters": {"r": 0.7, "k": 4, "kp": 3, "mu": 0.3, "alpha": 1, "a": 0.2},
}
KERNEL = derive.define(
    {"C": CELLS, "I": "kp*integral(alpha*exp(-alpha*u)*C(t - u)*g(I(t - u)), u, 0, oo) - mu*I"},
    new_infections={"I": "kp*integral(alpha*exp(-alpha*u)*C(t - u)*g(I(t - u)), u, 0, oo)"},
    **REST,
)
CHAIN = derive.define({"C": CELLS, "I": "kp*Y - mu*I", "Y": "alpha*(C*g(I) - Y)"}, **REST)
NEAR = {"C": 0.1, "I": 0.14}

# y is the integral itself if it starts so.
WINDOW = derive.define(
    {"x": "b*x*(1 - integral(exp(-u)*x(t - u)^2, u, 1, 2))"}, parameters={"b": 0.62}
)
DIFFERENTIATED = derive.define(
    {"x": "b*x*(1 - y)", "y": "exp(-1)*x(t - 1)^2 - exp(-2)*x(t - 2)^2 - y"},
    parameters={"b": 0.62},
)
MASS = np.exp(-1) - np.exp(-2)


def close(a, b, digits=25):
    with mp.workdps(40):
        return abs(a - b) <= abs(b) * mp.mpf(10) ** -digits


@pytest.fixture(scope="module")
def hopf():
    return derive.point(KERNEL, "hopf", "alpha", NEAR, order=2, certify=True)


def test_hopf_point_and_its_coefficients(hopf):
    chain = derive.point(CHAIN, "hopf", "alpha", {**NEAR, "Y": 0.014}, order=2)
    assert close(hopf.parameters["alpha"], chain.parameters["alpha"])
    assert hopf.certified
    assert close(hopf.frequency, chain.frequency)
    assert close(hopf.transversality, chain.transversality)
    with mp.workdps(40):
        # The chain's eigenvector has a third entry, which the second row of the Jacobian gives.
        w, (C, I) = hopf.frequency, hopf.state.values()
        r, k, kp, mu, a = map(mp.mpf, ("0.7", "4", "3", "0.3", "0.2"))
        q = abs((r * C + k * C / (1 + a * I) ** 2) / (1j * w + r * C)) ** 2 + 1
        share = q / (q + abs((1j * w + mu) / kp) ** 2)
        assert close(hopf.coefficients["l1"] * share, chain.coefficients["l1"])


def test_a_parameter_of_the_integrand_moves_the_root(hopf):
    values = {"alpha": hopf.parameters["alpha"]}
    ours = derive.point(KERNEL.set(values), "hopf", "a", NEAR)
    chain = derive.point(CHAIN.set(values), "hopf", "a", {**NEAR, "Y": 0.014})
    assert close(ours.transversality, chain.transversality)


def test_an_exact_bogdanov_takens_point():
    # With y for the integral, x'' = -3/2 x^2 + x x' to second order.
    rate = "p + q*x + x^2/2 - integral(exp(-u)*(x(t - u) + 2*x(t - u)^2), u, 0, oo)"
    model = derive.define({"x": rate}, parameters={"p": 0.01, "q": 1.01})
    found = derive.point(model, "bt", ["p", "q"], {"x": 0.01}, exact=True)
    assert (found.exact["a"], found.exact["b"]) == (sp.Rational(-3, 2), 1)


def test_second_routes_agree():
    point = derive.point(WINDOW, "hopf", "b", {"x": 2})
    checks = derive.cross_check(WINDOW, point)
    assert checks.failure is None
    assert "harmonic balance" in str(checks)


def test_roots_and_threshold():
    ours, chain = derive.roots(KERNEL, NEAR), derive.roots(CHAIN, {**NEAR, "Y": 0.014})
    assert close(ours.roots[0], chain.roots[0])
    assert close(derive.threshold(KERNEL).R0.value, 10)
    assert [e.unstable_roots for e in derive.equilibria(KERNEL)] == [
        e.unstable_roots for e in derive.equilibria(CHAIN)
    ]


def test_the_characteristic_equation_holds_at_the_root(hopf):
    formulas = derive.formulas(KERNEL)
    equation = formulas.characteristic
    values = KERNEL.values() | {sp.Symbol(x): v for x, v in (hopf.state | hopf.parameters).items()}
    residual = formulas.written_out(equation.expression).doit().subs(values)
    assert abs(complex(residual.subs(equation.variable, 1j * hopf.frequency))) < 1e-13


def test_generated_code_with_an_abstract_g(hopf):
    (C, I), alpha = map(float, hopf.state.values()), float(hopf.parameters["alpha"])
    d = 1 + 0.2 * I
    slopes = {"g0": I / d, "g1": d**-2, "g2": -0.4 * d**-3, "g3": 0.24 * d**-4}
    l1 = derive.generate(KERNEL.abstract(), "fast").l1
    found = l1(C=C, I=I, alpha=alpha, frequency=float(hopf.frequency), **slopes)
    assert found == pytest.approx(float(hopf.coefficients["l1"]), rel=1e-10)


def test_simulations():
    ours = derive.simulate(WINDOW, {"x": 1.5}, 20, points=5)
    other = derive.simulate(DIFFERENTIATED, {"x": 1.5, "y": MASS * 1.5**2}, 20, points=5)
    assert ours.states["x"] == pytest.approx(other.states["x"], rel=1e-8)
    # With C = exp(t) and a constant I, the integral starts at g(I)/2.
    ours = derive.simulate(KERNEL, {"C": "exp(t)", "I": 1}, 20, points=5)
    other = derive.simulate(CHAIN, {"C": 1, "I": 1, "Y": "1/2.4"}, 20, points=5)
    assert ours.states["I"] == pytest.approx(other.states["I"], rel=1e-7)


def test_cycle_and_its_multiplier():
    ours, other = (derive.cycle(model, {"x": 2.5}) for model in (WINDOW, DIFFERENTIATED))
    assert ours.period == pytest.approx(other.period, rel=1e-8)
    assert ours.multipliers[0] == pytest.approx(other.multipliers[0], rel=1e-5)

"""Values at and near the places where a formula, or a short cut to it, is 0/0."""

import numpy as np
import pytest
from generated_support import BACKENDS
from mpmath import mp

import derive

pytestmark = pytest.mark.parametrize("backend", BACKENDS)


def _one_state(right, backend, **parameters):
    return derive.generate(derive.define({"x": right}, parameters=parameters), backend)


def test_whole_powers_are_smooth_at_zero(backend):
    module = _one_state("x^p/(1 + x^q)", backend, p=1, q=1)
    assert module.rhs(x=0)[0] == 0
    assert module.jacobian(x=0)[0][0] == 1
    assert list(module.fold(x=0)) == [-1, 1]  # x - x^2 + x^3
    assert list(module.fold(x=0, p=2)) == [1, -1]
    assert module.jacobian(x=0, p=1.5)[0][0] == 0
    assert not np.isfinite(float(module.fold(x=0, p=1.5)[0]))


def test_a_power_that_underflows_keeps_its_derivatives(backend):
    module = _one_state("x^p", backend, p=2)
    assert float(module.jacobian(x=1e-200)[0][0]) == pytest.approx(2e-200, rel=1e-15, abs=0)
    assert module.fold(x=1e-200)[0] == 1


def test_negative_states(backend):
    module = _one_state("x^p", backend, p=3)
    assert module.rhs(x=-2)[0] == -8
    assert np.isnan(float(module.rhs(x=-2, p=0.5)[0]))


def test_a_tiny_argument_of_exp_or_log_keeps_its_digits(backend):
    model = derive.define({"x": "1 - exp(-3*x)", "y": "log(1 + y)"})
    values = np.array(derive.generate(model, backend).rhs(x=1e-40, y=1e-40), float)
    np.testing.assert_allclose(values, [3e-40, 1e-40], rtol=1e-15)


def test_a_kink_has_a_value_but_no_derivative(backend):
    module = _one_state("min(x^2, 1/x)", backend)
    assert module.rhs(x=1)[0] == 1
    assert np.isnan(float(module.jacobian(x=1)[0][0]))
    assert [module.jacobian(x=x)[0][0] for x in (0.5, 2)] == [1, -0.25]


def test_the_branch_not_taken_may_be_undefined(backend):
    right = "Piecewise((x^2, x < 1), (sqrt(x - 1/2)*(1 + a*x + a^2*x^2 + a^3*x^3)/x, True))"
    assert list(_one_state(right, backend, a=2).fold(x=0)) == [1, 0]


@pytest.mark.parametrize("rate", [0, 1e-300, 1e-9, -1e-3, 0.124, 0.126, 0.9, 1.5, -3, 40, 900])
def test_a_window_at_any_rate(backend, rate):
    right = "integral((1 + u + u^4)*exp(-mu*u)*x(t - u), u, 0, 1)"
    with mp.workdps(25):
        points = [0, 0.01, 0.1, 1]
        expected = mp.quad(lambda u: (1 + u + u**4) * mp.exp(-rate * u), points)
    value = _one_state(right, backend, mu=1).rhs(x=1, mu=rate)[0]
    assert float(value) == pytest.approx(float(expected), rel=2e-15, abs=0)

"""Kernels without a closed form, and the special functions that others bring."""

import numpy as np
import pytest
import sympy as sp
from generated_support import BACKENDS, engine
from mpmath import mp
from scipy.special import wofz

import derive
from derive.codegen.integrals import GridIntegral
from derive.codegen.runtime import special
from derive.codegen.scalar import array_function, vectorised
from derive.engine.derivations import start


def _window(density, upper, **parameters):
    right = f"-a*integral(({density})*x(t - u), u, 0, {upper})*(1 + x + x^2)"
    return derive.define({"x": right}, parameters={"a": 1, **parameters})


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("density", "upper", "mass"),
    [
        ("exp(-(u/b)^2)", "oo", np.pi**0.5),
        ("exp(-(1e6*u/b)^2)", "oo", np.pi**0.5 / 1e6),
        ("exp(-(b*(u - 50))^2)", "oo", np.pi**0.5 / 2),
        ("1/sqrt(u)", "b", 8**0.5),
        ("sqrt(u)", "b - 2", 0),
        ("1/(b + u)^3", "oo", 1 / 8),
        ("sqrt(u)*abs(u - 1)", "b", (8 + 4 * 2**0.5) / 15),
    ],
)
def test_quadrature(backend, density, upper, mass):
    jacobian = derive.generate(_window(density, upper, b=2), backend).jacobian(x=0)
    assert float(jacobian[0][0]) == pytest.approx(-mass, rel=1e-13, abs=0)


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_integral_that_does_not_converge_is_nan(backend):
    module = derive.generate(_window("1/(1 + u)^b", "oo", b=3), backend)
    assert np.isnan(float(module.jacobian(x=0, b=1)[0][0]))


def test_quadrature_broadcasts():
    b = np.array([[2.0, 3.0, 1.0], [5.0, 0.5, 9.0]])
    jacobian = derive.generate(_window("1/(1 + u)^b", "oo", b=3)).jacobian(x=0, b=b)
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(jacobian[0, 0], np.where(b > 1, 1 / (1 - b), np.nan), 1e-13)


@pytest.mark.parametrize(
    ("density", "upper", "function"),
    [
        ("sqrt(u)", "b", "l1"),
        ("u^(b - 1)*exp(-u)/Gamma(b)", "oo", "l1"),
        ("u^b*exp(-u)", "oo", "transversality"),
    ],
)
def test_hopf_coefficients(density, upper, function):
    model, point = _window(density, upper, b="2.5"), {"x": 0.1, "frequency": 1.3}
    expected = engine(model, function, point, "b")
    for backend in BACKENDS:
        value = getattr(derive.generate(model, backend, parameter="b"), function)(**point)
        assert float(value) == pytest.approx(expected, rel=1e-12)


def test_an_abstract_kernel_is_refused_by_name():
    with pytest.raises(derive.InputError, match="P"):
        derive.generate(_window("P(u)", "oo"))


@pytest.mark.parametrize("m", range(6))
def test_polygamma(m):
    x = np.array([1e-3, 0.3, 1.0, 7.5, 1e4])
    expected = [float(mp.polygamma(m, value)) for value in x]
    np.testing.assert_allclose(special._polygamma(m, x), expected, rtol=1e-14)


@pytest.mark.parametrize("m", [0, 1, 2, 5, 9])
def test_moments_on_both_sides_of_the_series(m):
    z = np.outer(np.geomspace(1e-9, 30, 25), np.exp(1j * np.array([0, 1, 1.57, 3.14]))).ravel()
    expected = [complex(mp.hyp1f1(m + 1, m + 2, -value)) / (m + 1) for value in z]
    np.testing.assert_allclose(special._moment(m, z), expected, rtol=1e-13)


def test_a_grid_integrates_each_distinct_kernel_once(monkeypatch):
    sizes = []

    def counted(integrand, lower, *rest, integral=special._integral):
        sizes.append(np.size(integrand(0.5)))
        return integral(integrand, lower, *rest)

    monkeypatch.setattr(special, "_integral", counted)
    recorder, local = start(_window("exp(-(u/b)^2)", "oo", b=2))
    root = sp.I * recorder.add_input("frequency")
    delta = array_function(recorder.derivation("", {"delta": local.delta(root)[0][0]}))
    a, w = np.meshgrid(np.linspace(1, 2, 50), [0.5, 1, 3])
    expected = 1j * w + a * np.pi**0.5 * wofz(-w)
    assert delta(0, a, 2, w)[0] == pytest.approx(expected, rel=1e-12)
    assert max(sizes) == 3


def test_a_grid_mixes_kernels_with_many_frequencies_and_with_few():
    u, b, w = sp.symbols("u b w")
    integral = sp.Integral(sp.exp(-((u / b) ** 2) - sp.I * w * u), (u, 0, sp.oo))
    widths = np.array([*[1.0] * 30, 3, 3, *[0.5] * 10, np.nan])
    frequencies = np.random.default_rng(0).uniform(0, 20, len(widths))
    on_grid = GridIntegral(integral, vectorised)
    found = on_grid(*({b: widths, w: frequencies}[name] for name in on_grid.arguments))
    expected = np.pi**0.5 / 2 * widths * wofz(-frequencies * widths / 2)
    assert found == pytest.approx(expected, rel=1e-9, nan_ok=True)

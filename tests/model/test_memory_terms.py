"""Delays and integrals become kernels. Their transforms are checked against plain quadrature."""

import pytest
import sympy as sp
from mpmath import mp

from derive.errors import InputError
from derive.model.load import define, load
from derive.model.memory import LAG, Delay, Window

x, y, mu, omega, k = sp.symbols("x y mu omega k")
VALUES = {"omega": "3/2", "mu": "1/10", "k": 2, "n": "5/2"}
DEFINITIONS = {"R": "2*integral(exp(-mu*u)*y(t - u), u, 0, omega)", "S": "1 - x", "b": "k*mu"}
ROOT = sp.Rational(3, 10)


def model_of(text, **values):
    return define({"x": text, "y": "x - 2*y"}, definitions=DEFINITIONS, parameters=VALUES | values)


def response(model):
    """The first right-hand side at t = 0 on the history x = exp(ROOT t), y = 3 exp(ROOT t)."""
    now = {x: 1, y: 3}
    memory = {m.symbol: now[m.integrand] * m.kernel.transform(ROOT) for m in model.memory}
    return float(model.rhs[0].subs(memory).subs(now).subs(model.values()).evalf())


def past(density, *ends):
    return mp.quad(lambda u: density(u) * mp.exp(-0.3 * u), ends)


@pytest.mark.parametrize(
    "text",
    [
        "integral(exp(-mu*u)*x(t - u), u, 0, omega)",
        "Integral(x(t - v)/exp(mu*v), (v, 0, omega))",
        "integral(exp(-mu(t - s))*x(s), s, t - omega, t)",
        "integral(exp(mu*s)*exp(-mu*t)*x(s), s, t - omega, t)",
        "integral(exp(mu*s)*x(t + s), s, -omega, 0)",
        "∫_{t-ω}^{t} e^{-μ(t-s)} x(s) ds",
        r"\int_0^\omega e^{-\mu u} x(t-u)\,\mathrm{d}u",
        "∫₀^∞ exp(−μu) Heaviside(ω − u) x(t − u) du",
        "integral(Piecewise((exp(-mu*u), u <= omega), (0, True))*x(t - u), u, 0, inf)",
        "integral(exp(-mu*u)*Heaviside(1 - u/omega)*x(t - u), u, 0, oo)",
    ],
)
def test_spellings_of_one_window(text):
    (term,) = model_of(text).memory
    assert (term.integrand, term.kernel) == (x, Window(sp.exp(-mu * LAG), 0, omega))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S(t - omega)*y(t - 2*k)", (1 - mp.exp(-0.45)) * 3 * mp.exp(-1.2)),
        ("R(t - k)", 6 * mp.exp(-0.6) * past(lambda u: mp.exp(-u / 10), 0, 1.5)),
        ("integral(S(t - u) + 2*u*y(t - u), u, 1, k)", 1 + past(lambda u: 6 * u - 1, 1, 2)),
        (
            "integral(exp(-b*u)*S(t - u), u, 0, omega)",
            5 * (1 - mp.exp(-0.3)) - 2 * (1 - mp.exp(-0.75)),
        ),
        (
            "integral((y + u*R)*x(t - u), u, 0, 1) - R*integral(u*x(t - u), u, 0, 1)",
            3 * past(lambda u: 1, 0, 1),
        ),
        ("integral((exp(-u) - exp(-k*u))/u*x(t - u), u, 0, oo)", mp.log(2.3 / 1.3)),
        ("integral(x(t - 2*u - 1), u, 0, 1)", past(lambda u: 0.5, 1, 3)),
        ("integral(exp(-k*(t - s))*x(s), s, -oo, t)", 1 / 2.3),
        ("integral(k^n*u^(n - 1)*exp(-k*u)/Gamma(n)*x(t - u), u, 0, oo)", (2 / 2.3) ** 2.5),
        ("integral(max(0, 1 - u/omega)*x(t - u), u, 0, oo)", past(lambda u: 1 - u / 1.5, 0, 1.5)),
        ("integral(abs(u - 1)*x(t - u), u, 0, k)", past(lambda u: abs(u - 1), 0, 1, 2)),
        ("integral(min(1, u, k - u)*x(t - u), u, 0, k)", past(lambda u: min(u, 2 - u), 0, 1, 2)),
        (
            "integral(exp(-u^2)*x(t - u), u, 0, 1)/integral(exp(-u^2), u, 0, 1)",
            past(lambda u: mp.exp(-u * u), 0, 1) / mp.quad(lambda u: mp.exp(-u * u), [0, 1]),
        ),
    ],
)
def test_response_to_an_exponential_history(text, expected):
    assert response(model_of(text)) == pytest.approx(float(expected), rel=1e-10)


@pytest.mark.parametrize("first", [0.5, 2, 3])
def test_steps_hold_in_either_order(first):
    model = model_of(
        "integral(Piecewise((1, u < omega), (1/2, u < k), (0, True))*x(t-u), u, 0, oo)"
    )
    expected = past(lambda u: 1, 0, first) + past(lambda u: 0.5, first, max(first, 2))
    assert response(model.set(omega=first)) == pytest.approx(float(expected), rel=1e-10)


def test_memory_symbols_are_shared_readable_and_never_a_users_name():
    model = model_of("x(t - k)*x(-k + t) + x(t - omega) + x(t - 2*k) + x_k + x(t - 0)", x_k=1)
    delays = {term.symbol.name: term.kernel for term in model.memory}
    assert delays == {"x_k_2": Delay(k), "x_omega": Delay(omega), "x_delayed": Delay(2 * k)}


def test_a_kernel_may_be_abstract_but_then_gives_no_numbers():
    model = load("sirs-immunity", define={"P": None})
    assert model.memory[0].kernel.density == sp.exp(-mu * LAG) * sp.Function("P")(LAG)
    with pytest.raises(InputError, match="P has no body"):
        model.values()


@pytest.mark.parametrize(
    ("text", "integrands"),
    [
        ("integral(x(s)*y(s)*exp(k*(s - t)), s, -oo, t)", ["x*y"]),
        ("y*integral(k*x(t - u)^2 + u*x(t - u), u, 0, 1)", ["x", "x**2"]),
        ("integral(y*x(t - u)/(1 + k*x(t - u)), u, 0, 1)", ["x/(k*x + 1)"]),
        ("integral(x(t - u)*exp(-u - k*y(t - u)), u, 0, 1)", ["x*exp(-k*y)"]),
        ("integral(Piecewise((x(t - u)^2, u < 1), (0, True)), u, 0, oo)", ["x**2"]),
        ("integral(max(x(t - u), 1), u, 0, 1)", ["Max(1, x)"]),
    ],
)
def test_nonlinear_integrands(text, integrands):
    assert sorted(map(str, model_of(text).integrands)) == integrands


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("integral(x(t - u)*y(t - u - 1), u, 0, 1)", "at the same time"),
        ("integral(x(t - u)/(y + x(t - u)), u, 0, 1)", "does not separate"),
        ("integral(x(t - u)^u, u, 0, 1)", "does not separate"),
        ("integral(exp(-y*u)*x(t - u), u, 0, 1)", "depends on a state"),
        ("integral(x(t - u), u, 0, y)", "state-dependent"),
        ("integral(x(s), s, 0, t)", "grows or moves"),
        ("integral(s*x(s), s, t - 1, t)", "forcing"),
        ("integral(R(t - u), u, 0, 1)", "inside another"),
        ("integral(x(t - u^2), u, 0, 1)", "write the past"),
        ("integral(max(0, 1 - u^2)*x(t - u), u, 0, oo)", "switches"),
        ("x(t + 1)", "negative"),
        ("x(t + tau)", "negative"),
        ("x(t - omega + k)", "negative"),
        ("integral(x(t - u), u, -1, 1)", "negative"),
        ("integral(x(t + u)*exp(-u), u, 0, oo)", "future"),
        ("integral(x(t - u), u, k, omega)", "negative length"),
        ("integral(x(t - u), u, 0, oo)", "diverges"),
        ("integral(exp((k - omega)*u)*x(t - u), u, 0, oo)", "diverges"),
        ("integral(exp(-u)*x(t - u)/u, u, 0, oo)", "diverges"),
        ("integral(x(t - u)/(1 + u), u, 0, oo)", "diverges"),
        ("integral(x(t - u)/(u - 1), u, 0, k)", "diverges"),
        ("x*integral(u, u, 0, oo)", "diverges"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(InputError, match=words):
        model_of(text)


@pytest.mark.parametrize(
    ("text", "values", "words"),
    [
        ("x(t - k)", {"k": -1}, "negative"),
        ("integral(exp(-mu*u)*x(t - u), u, 0, oo)", {"mu": 0}, "diverges"),
        ("x*integral(exp(-mu*u), u, 0, oo)", {"mu": -1}, "diverges"),
        ("integral(Heaviside(u + k)*x(t - u), u, 0, 5)", {"k": -1}, "must not be negative"),
    ],
)
def test_values_that_are_set_later_are_checked_too(text, values, words):
    model = model_of(text)
    with pytest.raises(InputError, match=words):
        model.set(values)

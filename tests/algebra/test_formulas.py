"""Equation numbers are those of Hethcote and van den Driessche (1991)."""

import random

import pytest
import sympy as sp
from algebra_models import groups, staged
from mpmath import mp
from support import agrees, example

from derive.algebra.formulas import formulas
from derive.arithmetic.precise import PRECISE
from derive.bifurcations.locate import point
from derive.display import as_markdown
from derive.engine.local import Local
from derive.errors import InputError
from derive.model.catalog import builtin_names
from derive.model.load import define, load

I, S, K, H, a, c, s, y, z = sp.symbols("I S K H a c s y z")
beta, gamma, delta, epsilon, mu, omega = sp.symbols("beta gamma delta epsilon mu omega")
c1, c2, c3 = sp.symbols("c1:4")
g = sp.Function("g")
exp, sin, cos = sp.exp, sp.sin, sp.cos


def equal(left, right):
    return sp.expand(sp.numer(sp.together(left - right))) == 0


def test_the_seirs_cubic_is_5_1_to_5_3():
    found = formulas(load("seirs").abstract())
    assert found.jacobian[0, 1] == beta * (S * g(I).diff(I) - g(I))
    assert set(found.characteristic.routh_hurwitz) == {c1 > 0, c3 > 0, c1 * c2 - c3 > 0}
    endemic = found.endemic_coefficients
    assert (endemic[K], endemic[y]) == (I * g(I).diff(I) / g(I), I / (H - I))
    assert equal(found.branch.solved[S], 1 - I / endemic[H])
    b = (epsilon + mu) * (gamma + mu) / epsilon
    assert endemic[c3] == (epsilon + mu) * (delta + mu) * (gamma + mu) * (1 + y - K)
    assert endemic[c2] == (
        (epsilon + gamma + delta + 2 * mu) * b * H * y
        + (delta + mu) * (epsilon + gamma + 2 * mu)
        - (epsilon + mu) * (gamma + mu) * (K - 1)
    )


def test_the_delay_model_is_11_2_to_11_6():
    equation = formulas(load("sirs-delay-births")).characteristic
    assert equation.expression.doit() == z + s + a + c * (1 - exp(-(z + s))) / (z + s)
    assert equation.coefficients == {
        s: omega * mu,
        a: omega * gamma - omega * beta * g(I).diff(I) * S + omega * beta * g(I),
        c: omega**2 * beta * gamma * g(I),
    }
    assert equation.zero_root.lhs == s + a + c * (1 - exp(-s)) / s
    below = s * exp(-s) * sin(y) / y - (1 - exp(-s) * cos(y))
    above = (y**2 - s**2) * exp(-s) * sin(y) / y + 2 * s * (1 - exp(-s) * cos(y))
    curve = {condition.lhs: condition.rhs for condition in equation.imaginary_root}
    assert equal(curve[a], above / below)
    assert equal(curve[c], -(y**2 + s**2) / below)


@pytest.mark.parametrize("past", ["I(t - tau)", "integral(I(t - u), u, 0, tau)/tau"])
def test_endemic_coefficients_where_g_takes_the_past(past):
    # At the equilibrium beta g(I) (1 - I) = gamma I, so that beta g(I) = gamma y.
    found = formulas(define({"I": f"beta*g({past})*(1 - I) - gamma*I"}, definitions={"g(I)": None}))
    endemic, tau = found.endemic_coefficients, sp.Symbol("tau")
    (ratio,) = (name for name, meaning in endemic.items() if meaning == I / (H - I))
    assert equal(endemic[a], tau * gamma * (1 + ratio))
    assert equal(endemic[c], -tau * gamma * K)


def test_the_root_does_not_take_the_name_of_a_force_of_infection():
    model = define(
        {"S": "1 - lambda*S - S", "I": "lambda*S - I"}, definitions={"lambda": "b*I(t - tau)"}
    )
    assert "k_I_tau = exp(-tau*xi)" in formulas(model).to_json()["Linearisation"]


MODELS = {
    **{name: lambda name=name: load(name) for name in builtin_names()},
    **{name: lambda name=name: example(name) for name in ("wright", "reserved_names", "lorenz84")},
    "clashing names": lambda: define(
        {"z": "a*z - c*z*integral(exp(-s*u)*z(t - u), u, 1, y)"},
        parameters={"a": 1, "c": 2, "s": "0.3", "y": 2},
    ),
    "two delays": lambda: define({"x": "-x(t - 1)^2 + sin(x(t - 2.5))"}),
    "delayed system": lambda: define({"x": "1 - x*y(t - 2)", "y": "x(t - 1)*y(t - 2) - y"}),
    "g of the past": lambda: define(
        {"I": "g(integral(I(t - u), u, 0, 2))*(1 - I) - I"}, definitions={"g(I)": "I^3"}
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_characteristic_equation_is_the_engines(name):
    model, rng = MODELS[name](), random.Random(3)
    found = formulas(model)
    equation = found.characteristic
    taken = {*model.states, *model.parameters, *model.definitions}
    assert not taken & {equation.variable, equation.frequency, *equation.coefficients}
    values = {x: mp.mpf(rng.uniform(0.1, 0.9)) for x in (*model.states, *model.parameters)}
    unit, root = PRECISE.evaluate(equation.time_unit, values), mp.mpc(0.3, 0.7)
    formula = found.written_out(equation.expression)
    value = PRECISE.evaluate(formula, values | {equation.variable: root * unit})
    assert agrees(value, unit * Local(model, PRECISE, values).characteristic(root), 11)
    assert all(map(as_markdown, found.blocks()))
    assert found.to_json()["Characteristic equation"]


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_routh_hurwitz_and_the_crossing_against_known_roots(order):
    equation = formulas(
        groups([[1] * order] * order) if order == 2 else staged(order)
    ).characteristic
    x, t = equation.variable, sp.Symbol("t")
    polynomial = sp.Poly(((x - 3 * t) ** 2 + 4) * (x + 1 + t) ** (order - 2), x)
    path = dict(zip(equation.coefficients, polynomial.all_coeffs()[1:], strict=True))

    def at(expression, time):
        rates = {equation.rates[name]: value.diff(t) for name, value in path.items()}
        return expression.xreplace(path | rates | {equation.frequency: 2}).subs(t, time)

    assert all(at(test, sp.Rational(-1, 9)) for test in equation.routh_hurwitz)
    assert not all(at(test, sp.Rational(1, 9)) for test in equation.routh_hurwitz)
    assert all(at(condition, 0) for condition in equation.imaginary_root)
    assert at(equation.transversality, 0) == 3


def test_the_crossing_of_wrights_equation():
    equation = formulas(example("wright")).characteristic
    own, delayed = equation.plane
    values = {own: 0, delayed: sp.pi / 2, equation.frequency: sp.pi / 2}
    speed = equation.transversality.subs(
        values | {equation.rates[own]: 0, equation.rates[delayed]: 1}
    )
    assert equal(speed.doit(), 2 * sp.pi / (4 + sp.pi**2))


@pytest.mark.parametrize(
    "body", ["I^p/(1 + alpha*I^q)", "1 - exp(-a*I^1.5)", "min(I^2, 1)", "I*abs(I - 1)"]
)
def test_the_closed_forms_of_the_derivatives_of_g(body):
    model = load("seirs", g=body)
    values = {x: sp.Rational(k, 7) for k, x in enumerate((I, *model.parameters), 2)}
    function = sp.lambdify(I, model.incidence(I).subs(values | {I: I}), "mpmath")
    with mp.workdps(40):
        for order, form in enumerate(formulas(model).incidence.values()):
            expected = mp.chop(mp.diff(function, mp.mpf(2) / 7, order))
            assert agrees(form.subs(values).evalf(30), expected, 20)


def test_the_derivatives_of_g_are_short():
    found = formulas(load("seirs", g="I/(1 + alpha*I)")).incidence
    alpha = sp.Symbol("alpha")
    assert found[g(I).diff(I, 3)] == 6 * alpha**2 / (1 + alpha * I) ** 4
    assert not formulas(load("seirs").abstract()).incidence


@pytest.mark.parametrize(
    ("model", "free", "near"),
    [
        (lambda: load("sirs-delay-births"), "sigma", {"I": "0.17"}),
        (lambda: load("sirs-immunity"), "gamma", {"I": "0.07"}),
        (lambda: example("seirs", sigma=24), "sigma", {"I": "0.14"}),
        (lambda: example("seirs", sigma=24), "p", {"I": "0.14"}),
    ],
)
def test_one_expression_gives_the_numbers_of_a_hopf_point(model, free, near):
    model = model()
    hopf, found = point(model, "hopf", [free], near), formulas(model)
    assert agrees(found.lyapunov().expression(at=hopf).evalf(25), hopf.coefficients["l1"], 20)
    speed = found.transversality(free).expression(at=hopf)
    assert agrees(speed.evalf(25), hopf.transversality, 20)


def test_wrights_l1_exactly_and_with_a_name_kept():
    worked = formulas(example("wright")).lyapunov()
    l1 = worked.expression(at={"x": 0, "tau": 1, "a": sp.pi / 2, "frequency": sp.pi / 2})
    assert equal(l1, 2 * (2 - 3 * sp.pi) / (5 * (4 + sp.pi**2)))
    assert worked.expression(at={"x": 0, "tau": 1}, keep=["tau"]).free_symbols == {
        *sp.symbols("a tau"),
        worked.frequency,
    }


def test_a_cofactor_that_vanishes_at_the_point_is_avoided():
    # At k = 0 the first row of the Jacobian is 0.
    model = define({"x": "k*y + 3*x^2", "y": "k*x - y"}, parameters={"k": 0})
    assert formulas(model).fold.expression("a", at={"x": 0, "y": 0, "k": 0}) == 3
    swapped = define({"y": "k*x - y", "x": "k*y + 3*x^2"}, parameters={"k": 0})
    assert formulas(swapped).fold.expression("a", at={"x": 0, "y": 0, "k": 0}) == 3


def test_bogdanov_takens_of_xie_and_xue():
    worked = formulas(example("planar")).bogdanov_takens
    at = {"x": "1/2", "y": "7/2", "m": 2, "p": 1, "q": 5, "B": 9, "n": 1}
    both = worked.expression("a", at=at), worked.expression("b", at=at)
    assert both == (-sp.Rational(16, 5) / sp.sqrt(26),) * 2


def test_an_abstract_g_gives_a_formula_in_its_derivatives():
    model = load("sirs-immigration-planar")
    at = {"x": 1, "y": 6, "frequency": 1, "m": 2, "q": 9, "B": 11, "n": 1}
    general = formulas(model.abstract()).lyapunov().expression(at=at)
    assert {d.derivative_count for d in general.atoms(sp.Derivative)} == {1, 2, 3}


def test_large_models_say_what_is_left_out():
    found = formulas(staged(10))
    assert "with 10 states" in " ".join(repr(found).split())
    assert found.branch.states == (I,)
    assert len(found.characteristic.coefficients) == 10


def test_unknown_names_are_refused():
    worked = formulas(example("wright")).lyapunov()
    with pytest.raises(InputError, match="l2"):
        worked.expression("l2")
    with pytest.raises(InputError, match="beta"):
        worked.expression(at={"beta": 1})


def test_fractions_are_cancelled():
    """Culshaw and Ruan (2000) have T in this form."""
    model = define(
        {
            "T": "s - mu_T*T + r*T*(1 - (T + I)/T_max) - k1*V*T",
            "I": "k1p*V(t - tau)*T(t - tau) - mu_I*I",
            "V": "N*mu_b*I - k1*V*T - mu_V*V",
        }
    )
    found = formulas(model)
    assert sp.count_ops(found.branch.solved[sp.Symbol("T")]) <= 7
    assert sp.count_ops(found.branch.equations[0]) < 60


def test_the_steps_do_not_repeat_the_jacobian():
    lines = formulas(load("seirs")).to_json()["First Lyapunov coefficient"]
    assert any("A_E_I" in line for line in lines)
    assert not any(line.startswith("A_") for line in lines)

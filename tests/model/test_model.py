"""Loading, changing, showing and saving a model."""

import json
import os
import pickle
import subprocess
import sys
from contextlib import nullcontext
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from mpmath import mp
from support import MODELS, example

from derive.errors import DeriveWarning, InputError
from derive.model.catalog import INCIDENCES, builtin_names, builtin_text
from derive.model.load import define, load
from derive.model.model import g
from derive.model.values import (
    parse_assignments,
    parse_definitions,
    parse_formula,
    parse_number,
    parse_ranges,
    split_assignments,
)

I, S, alpha, beta, gamma, sigma, p, t, x = sp.symbols("I S alpha beta gamma sigma p t x")
EVERY_MODEL = [*builtin_names(), *sorted(MODELS.glob("*.toml"))]

pytestmark = pytest.mark.filterwarnings("error::derive.errors.DeriveWarning")


def same(one, other):
    parts = ("fingerprint", "name", "parameters", "ranges")
    return all(getattr(one, part) == getattr(other, part) for part in parts)


def test_seirs_is_equation_2_2_of_the_paper():
    E, R, epsilon, delta, mu = sp.symbols("E R epsilon delta mu")
    contact = sigma * (epsilon + mu) * (gamma + mu) / epsilon
    expected = [
        contact * g(I) * (1 - E - I - R) - (epsilon + mu) * E,
        epsilon * E - (gamma + mu) * I,
        gamma * I - (delta + mu) * R,
    ]
    model = load("seirs")
    assert (sp.Matrix(model.abstract().rhs) - sp.Matrix(expected)).expand().is_zero_matrix
    assert model.values()[gamma] == sp.Rational(133, 10000)


@pytest.mark.parametrize("source", EVERY_MODEL, ids=lambda source: os.path.basename(source))
def test_saved_forms_load_back(source, tmp_path):
    model = load(source)
    model = model.set(dict.fromkeys([*model.parameters][:1], "22/7"))
    assert same(define(**json.loads(json.dumps(model.to_dict()))), model)
    (tmp_path / "saved.toml").write_text(model.to_toml(), encoding="utf-8")
    assert same(load(tmp_path / "saved.toml"), model)


def test_awkward_text_and_open_values_survive_a_file(tmp_path):
    model = define(
        {"x": "\\nu(1 - x) +\nu - \\tau g(x)"},
        definitions={"g(x)": None},
        parameters={"nu": None, "tau": "sqrt(2)", "u": 4.6e86},
        name='a "b"\\nu\tau\nu # é',
    )
    (tmp_path / "saved.toml").write_text(model.to_toml(), encoding="utf-8")
    assert same(load(tmp_path / "saved.toml"), model)


@pytest.mark.parametrize("name", builtin_names())
@pytest.mark.parametrize("incidence", INCIDENCES)
def test_every_incidence_fits_every_built_in_model(name, incidence):
    borrows_q = (name, incidence) == ("sirs-immigration-planar", "power-saturated")
    with pytest.warns(DeriveWarning, match="uses q") if borrows_q else nullcontext():
        model = load(name, g=incidence)
    assert model.incidence(I) == parse_formula(INCIDENCES[incidence], ["I", "a", "alpha", "p", "q"])


def test_a_new_incidence_drops_the_old_parameters_quietly():
    model = load("seirs").with_g("I/(1 + kappa*I)", kappa=2, p=3).set(alpha=1)
    assert not {p, alpha} & {*model.parameters, *model.ranges}
    assert model.with_g("power").values()[p] == 3
    with pytest.raises(InputError, match="do not use p"):
        model.parameter("p")


@pytest.mark.parametrize("text", ["x^2/(1 + x)", "I^2/(1 + I)", "g(z) = z^2/(1 + z)"])
def test_the_incidence_may_be_written_in_the_state_it_is_applied_to(text):
    assert example("planar", text).incidence(x) == x**2 / (1 + x)


def test_an_incidence_in_other_states_is_written_in_place():
    model = load("sirs-delay", g="I/(1 + S)")
    assert model.incidence is None
    assert model.equations[I] == beta * S * I / (1 + S) - gamma * I


def test_an_argument_does_not_capture_a_parameter():
    model = define({"x": "g(x)"}, definitions={"g(p)": "p*b", "b": "2*p"}, parameters={"p": 3})
    assert model.rhs[0] == 2 * p * x


@pytest.mark.parametrize("body", ["I^2", "power"])
def test_g_needs_no_argument_on_the_left(body):
    model = define({"I": "g(I) - I"}, definitions={"g": body})
    assert model.rhs[0].subs(p, 2) == I**2 - I


@pytest.mark.parametrize(
    ("text", "value"), [("1 + I", "1"), ("sin(I)/I", "1"), ("1/I", "infinite")]
)
def test_warning_when_g_of_zero_is_not_zero(text, value):
    with pytest.warns(DeriveWarning, match=rf"g\(0\) is {value},"):
        load("seirs", g=text)


def test_g_of_zero_is_judged_at_the_values():
    model = load("seirs", g="(1 - exp(-I^p))/I + alpha*(p - 3)")
    with pytest.warns(DeriveWarning, match=r"g\(0\) is 1,"):
        model.set(p=1)


def test_definitions_and_parameters_turn_into_each_other():
    model = load("sirs-delay").set({"β": 80})
    assert model.values()[beta] == 80
    assert sigma not in model.parameters
    assert model.set(beta="3*gamma").definitions[beta] == 3 * gamma
    with pytest.warns(DeriveWarning, match="sigma has no effect"):
        load("sirs-delay", values={"beta": 80, "sigma": 3})


def test_a_range_follows_its_parameter():
    model = define({"x": "x*(1 - x/K)"}, parameters={"K": 10**9}, ranges={"x": [0, "2*K"]})
    assert model.range_of(x) == (0, 2 * 10**9)
    assert model.set(K=5).range_of(x) == (0, 10)


def test_sympy_input_gives_the_same_model_as_text():
    u, omega, rate = sp.symbols("u omega γ", positive=True)
    infectives = sp.Function("I", real=True)
    removed = rate * sp.Integral(sp.exp(-0.1 * u) * infectives(t - u), (u, 0, omega))
    right = sp.Symbol("betaI") * infectives(t) ** 1.5 * (1 - removed) - sp.Symbol(
        "e"
    ) ** 2 * infectives(t - 2.5)
    text = "betaI*I^1.5*(1 - gamma*integral(exp(-0.1*u)*I(t - u), u, 0, omega)) - e^2*I(t - 2.5)"
    expected = define({"I": text}, parameters=dict.fromkeys(["betaI", "e", "gamma", "omega"]))
    assert same(define([sp.Eq(infectives(t).diff(t), right)]), expected)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        *((tenth, "1/10") for tenth in (0.1, "0.1", "1/10", "10^-1", "１e-1", Fraction(1, 10))),
        *((tenth, "1/10") for tenth in (Decimal("0.1"), sp.Float(0.1), sp.Float("0.1", 40))),
        *((tenth, "1/10") for tenth in (np.float64(0.1), np.float32(0.1))),
        (mp.mpf(0.1), Fraction(0.1)),
        (mp.mpf(0), 0),
        (np.int64(-3), -3),
        ("−4.6e86", -46 * 10**85),
    ],
)
def test_numbers_are_exact(value, expected):
    assert parse_number(value) == sp.Rational(expected)


def test_a_long_value_keeps_its_digits():
    with mp.workdps(5000):
        model = load("seirs").set(sigma=+mp.pi, p=+mp.e)
        assert mp.mpf(model.values()[sigma].p) / model.values()[sigma].q == mp.pi
    assert "sigma = 3.14159265358979" in str(model)


@pytest.mark.parametrize(
    "value", [True, None, 1j, float("nan"), float("inf"), "oo", "x", "", [1], sp.I, x]
)
def test_what_is_no_number_is_refused(value):
    with pytest.raises(InputError):
        parse_number(value)


def test_command_line_lists():
    assert parse_assignments("a=1, β = 4/3,c=max(1,pi)") == {
        "a": 1,
        "beta": Fraction(4, 3),
        "c": sp.pi,
    }
    assert parse_ranges("σ=0.5:1e3,b,c=-inf:0") == {
        "sigma": (Fraction(1, 2), 1000),
        "b": None,
        "c": (-sp.oo, 0),
    }
    assert split_assignments("I=max(0, t),R=0") == {"I": "max(0, t)", "R": "0"}
    assert parse_definitions(["P(u) = Heaviside(1 - u)"]) == {"P(u)": "Heaviside(1 - u)"}
    assert parse_formula("0.1 + p sin(t)", [p]) == sp.Rational(1, 10) + p * sp.sin(t)


def test_echo():
    assert str(load("sirs-delay-births").set(mu="1/3", sigma=4.6e86, p=None)).splitlines()[1:] == [
        "  dI/dt = beta*g(I)*S - (gamma + mu)*I",
        "  S = 1 - I - R",
        "  R = gamma*integral(exp(-mu*u)*I(t - u), u, 0, omega)",
        "  beta = sigma*(gamma + mu)",
        "  g(I) = I^p",
        "  sigma = 4.6e86, p = ?, gamma = 4, mu = 1/3, omega = 1",
    ]
    assert r"x{\left(t - \tau \right)}" in example("wright")._repr_latex_()


def test_the_fingerprint_sees_structure_and_not_values():
    model = load("sirs-immunity")
    assert model.fingerprint == load("sirs-immunity", values={"mu": 0}).fingerprint
    changed = [model.with_g("I"), model.abstract(), load("sirs-immunity", define={"P": "exp(-u)"})]
    assert len({model.fingerprint, *(other.fingerprint for other in changed)}) == 4


def test_the_fingerprint_is_the_same_in_another_process():
    tables = {
        "equations": {
            "x": "a*x(t - b) + c*y(t - b) + integral(abs(u - d)*x(t - u), u, 0, f)",
            "y": "A + B",
        },
        "definitions": {"A": "C*D", "B": "D + C*x", "C": "q", "D": "r*y"},
    }
    code = f"from derive.model.load import define; print(define(**{tables}).fingerprint)"
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.strip() == define(**tables).fingerprint


def test_a_pickled_model_keeps_the_variable_of_its_kernels():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).memory[0].kernel.transform(1))"
    model = load("sirs-delay-births")
    printed = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(model))
    assert printed.decode().strip() == "omega*Moment(0, omega*(mu + 1))"


def test_a_definition_can_stand_in_for_a_state_in_a_start():
    _, start = load("seirs").near({"S": 0.25, "E": "1/8", "I": 0.125})
    assert start[sp.Symbol("R")] == sp.Rational(1, 2)


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: load("seir"), "did you mean seirs"),
        (lambda: builtin_text("sirs-dealy"), "did you mean sirs-delay"),
        (lambda: load("seirs", values={"gama": 1}), "gama is not a parameter .did you mean gamma"),
        (lambda: load("seirs").set(Sigma=1), "did you mean sigma"),
        (lambda: load("seirs").set(sigma="gama"), "did you mean gamma"),
        (lambda: load("seirs").set({"σ": 1}, sigma=2), "given twice"),
        (lambda: load("seirs").set(I=1), "I is a state"),
        (lambda: load("seirs").set(S=1), "depends on the states"),
        (lambda: load("seirs").set(epsilon=0), "value of epsilon: there is a division by zero"),
        (lambda: load("seirs").parameter("β"), "--set beta=... makes it one"),
        (lambda: load("seirs").near({"i": 1}), "did you mean I"),
        (lambda: load("seirs", g="I/(1 + alhpa*I)").values(), "alhpa .did you mean alpha"),
        (lambda: load("seirs", g="I/(1 + kI)").values(), r"did you mean k\*I"),
        (lambda: load("seirs").abstract().values(), "g has no body"),
        (lambda: load("seirs", g="saturate"), "did you mean saturated"),
        (lambda: load("seirs", g="x^2"), "does not depend on I"),
        (lambda: load("seirs", define={"bta": "1"}), "did you mean beta"),
        (lambda: example("wright", "g(I) = I"), "no incidence g"),
        (lambda: example("wright", "I"), "no incidence g"),
        (lambda: define({}), "no .equations"),
        (lambda: define({"x": "0"}), "nothing in the model changes"),
        (lambda: define({"x''": "-x"}), "higher derivatives"),
        (lambda: define({"x": "1", "x'": "2"}), "given twice"),
        (lambda: define({"x": "f(x)"}), "only g and a kernel"),
        (lambda: define({"x": "f(x)"}, definitions={"f(x)": "?"}), "only g and a kernel"),
        (lambda: define({"x": "g(x) + g"}), "both as a number and as a function"),
        (lambda: define({"x": "f(x, 1)"}, definitions={"f(x)": "x"}), "takes 1 argument"),
        (lambda: define({"x": "a"}, definitions={"a": "b", "b": "a"}), "circle"),
        (lambda: define({"x": "a"}, definitions={"a": "1"}, parameters={"a": 2}), "both in"),
        (lambda: define({"x": "x"}, definitions={"x": "1"}), "both an equation and"),
        (lambda: define({"x": "b(t)*x"}, definitions={"b(t)": "cos(t)"}).rhs, "forcing"),
        (lambda: define({"x": "pi - x"}, parameters={"π": 1}), "pi is reserved"),
        (lambda: define({"x": "-x"}, ranges={"X": [0, 1]}), "did you mean x"),
        (lambda: define({"x": "-x"}, ranges={"x": [1, 0]}), "empty"),
        (lambda: define({"x": "-x"}, ranges={"x": [0, "x"]}), "no parameter"),
        (lambda: define({"x": "-x"}, new_infections={"y": "x"}), "y is not a state"),
        (lambda: define({"x": "x*Gamma(n)"}, parameters={"n": -2}), "value of n"),
        (lambda: define({"I": sp.I * x}), "imaginary unit"),
        (lambda: define({"E": -sp.E}), "constant E"),
        (lambda: parse_assignments("a=0,5"), "write 0.5"),
        (lambda: parse_assignments("a"), "a has no value"),
        (lambda: parse_ranges("a=1"), "two ends"),
    ],
)
def test_refusals(action, words):
    with pytest.raises(InputError, match=words):
        action()


def test_a_capacity_in_g_is_checked_through_its_pole():
    assert (
        load("seirs", g="I*min(1, K/I)", values={"K": 0.1}).set(K=2).values()[sp.Symbol("K")] == 2
    )
    with pytest.warns(DeriveWarning, match=r"g\(0\) is 1, not 0"):
        load("seirs", g="min(1, K/I)", values={"K": 0.1})


def test_other_values_share_what_does_not_depend_on_them():
    model = load("seirs")
    first, second = model.set(mu=1), model.set(mu=2)
    assert first.rhs is second.rhs is model.rhs
    assert first.fingerprint is second.fingerprint
    assert replace(first, equations=dict.fromkeys(first.states, sp.S.One)).rhs == (1, 1, 1)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"a": 2}, "equation for x at this value of a, b: there is a division by zero"),
        ({"c": -1}, "equation for x at this value of c: a value is not real"),
    ],
)
def test_a_new_value_is_checked_wherever_it_stands(values, message):
    rate = {"x": "1 + x*(1 + x/(a - b)) - log(c)*x"}
    model = define(rate, parameters={"a": 1, "b": 2, "c": 3})
    with pytest.raises(InputError, match=message):
        model.set(values)

"""Conserved totals are found and eliminated."""

import pytest
import sympy as sp

from derive.errors import DeriveWarning, InputError
from derive.model.load import define, load

S, I, R, N, b, c, d = sp.symbols("S I R N b c d")
SIRS = {"S": "d*R - b*S*I", "I": "I*(b*S - c)", "R": "c*I - d*R"}
RATES = {"b": 2, "c": 1, "d": 3}

pytestmark = pytest.mark.filterwarnings("error::derive.errors.DeriveWarning")


def assumed(**tables):
    with pytest.warns(DeriveWarning, match="N is taken to be"):
        return define(SIRS, parameters=RATES, **tables)


@pytest.mark.parametrize("order", ["SIR", "IRS", "RSI"])
def test_the_susceptibles_are_eliminated(order):
    model = define({x: SIRS[x] for x in order}, parameters=RATES | {"N": 10**9})
    rates = dict(zip(model.states, model.rhs, strict=True))
    assert rates == {I: I * (b * (N - I - R) - c), R: c * I - d * R}
    assert model.values()[N] == 10**9
    assert "is conserved, so S = N - I - R" in str(model)
    with pytest.raises(InputError, match="S is defined as N - I - R"):
        model.state("S")


def test_without_a_total_the_states_are_fractions_or_fill_their_common_range():
    assert assumed().values()[N] == 1
    assert assumed(ranges={x: [0, 500] for x in SIRS}).values()[N] == 500
    assert assumed().set(N=7).values()[N] == 7


@pytest.mark.parametrize(
    ("start", "total", "removed"),
    [
        ({"S": 500, "I": 100, "R": 400}, 1, 400),
        ({"S": 0.5, "I": 0.1, "R": 0.41}, "1/1000", "41/100"),
        ({"S": 0.5, "I": 0.1}, "1/1000", "2/5"),
    ],
)
def test_a_start_may_name_the_eliminated_state(start, total, removed):
    model, states = assumed().near(start)
    assert model.values()[N] == 1000 * sp.Rational(total)
    assert list(states) == [I, R]
    assert states[R] == sp.Rational(removed)


def test_a_start_does_not_override_a_given_total():
    model, _ = assumed().set(N=50).near({"S": 500, "I": 100, "R": 400})
    assert model.values()[N] == 50


def test_a_definition_of_the_total_becomes_its_parameter():
    equations = {x: right.replace("b*S", "b*S/M") for x, right in SIRS.items()}
    model = define(equations, definitions={"M": "S + I + R"}, parameters=RATES | {"M": 8})
    assert model.rhs[0].subs(model.values()).expand() == (I * ((8 - I - R) / 4 - 1)).expand()
    assert define(**model.to_dict()).values() == model.values()


def test_a_state_that_nothing_depends_on_is_left_out():
    model = define({"S": "-b*S*I", "I": "b*S*I - c*I", "R": "c*I"}, parameters=RATES)
    assert model.values() == {b: 2, c: 1}
    assert model.near({"S": 0.9, "I": 0, "R": 0.1})[1] == {S: sp.Rational(9, 10), I: 0}


def test_two_populations_keep_their_own_totals():
    host, vector = "b*S_h*I_v/N_h - c*I_h", "b*S_v*I_h/N_h - d*I_v"
    equations = {"S_h": f"-({host})", "I_h": host, "S_v": f"-({vector})", "I_v": vector}
    model = define(equations, parameters=RATES | {"N_h": 100, "N_v": 900})
    assert {str(x): str(body) for x, body in model.definitions.items()} == {
        "S_h": "-I_h + N_h",
        "S_v": "-I_v + N_v",
    }


def test_a_weighted_total_gets_no_default():
    model = define({"A": "2*c*B - 2*b*A^2", "B": "b*A^2 - c*B"}, parameters=RATES)
    assert "total = A + 2*B" in model.notes[0]
    with pytest.raises(InputError, match="no value for total"):
        model.values()
    assert model.near({"A": 1, "B": 2})[0].values()[sp.Symbol("total")] == 5


def test_the_past_of_an_eliminated_state_is_that_of_the_others():
    flow = "b*S(t - d)*I - c*I"
    model = define({"S": f"-({flow})", "I": flow}, parameters=RATES | {"N": 1})
    assert model.rhs == (b * (N - sp.Symbol("I_d")) * I - c * I,)


def test_a_sum_that_is_constant_only_at_these_values_stays_with_a_warning():
    with pytest.warns(DeriveWarning, match=r"S \+ I \+ R is zero"):
        model = load("sirs-immigration", values={"A": 0, "d": 0})
    assert model.states == (S, I, R)


def test_a_state_that_only_counts_is_left_out():
    model = define({"I": "I*(1 - I)", "C": "c*I"}).set(c=2)
    assert (model.states, model.parameters) == ((I,), {})
    assert "Nothing depends on C" in model.notes[0]
    assert model.near({"I": 1, "C": 5})[1] == {I: 1}


def test_a_differentiated_integral_without_its_compartment_gets_a_warning():
    with pytest.warns(DeriveWarning, match="integral over the past"):
        define({"S": "c*I(t - d) - b*I*S", "I": "b*I*S - c*I"}, parameters=RATES)


def test_the_past_of_a_conserved_total_is_that_total():
    rates = {"S": "c*I - b*S(t - d)*I(t - d)/N(t - d)", "I": "b*S(t - d)*I(t - d)/N(t - d) - c*I"}
    model = define(rates, definitions={"N": "S + I"}, parameters={**RATES, "N": 9})
    assert (model.states, len(model.memory)) == ((I,), 1)

"""Equation and example numbers are those of Lin and van den Driessche (1992)."""

import numpy as np
import pytest
import sympy as sp
from algebra_models import groups, sir, staged, strains, vector_host
from mpmath import mp
from support import agrees, example

from derive import prove
from derive.errors import InputError
from derive.model.load import define, load
from derive.thresholds.r0_formula import reproduction_formula
from derive.thresholds.threshold import reproduction_at, threshold


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(60):
        yield


def same(quantity, text):
    """Whether the JSON text is that formula, at values that are not the model's."""
    names = "A K N S a alpha b b1 b2 beta d gamma k m mu nu omega p q r sigma tau"
    scope = {name: sp.Symbol(name) for name in names.split()}
    gap = sp.sympify(quantity.to_json()["expression"], scope) / sp.sympify(text, scope) - 1
    values = {x: 1 + sp.Rational(k, 17) for k, x in enumerate(scope.values(), 1)}
    return abs(gap.evalf(30, subs=values)) < 1e-25


def paper(H, **values):
    """The paper's model with a fixed immune period."""
    definitions = {"H(I, S)": H, "S": "1 - I - gamma*integral(exp(-mu*u)*I(t - u), u, 0, omega)"}
    return define(
        {"I": "I*H(I, S) - (gamma + mu)*I"},
        definitions=definitions,
        parameters={"beta": 30, "gamma": 4, "mu": "0.1", "omega": 1} | values,
        ranges={"I": (0, 1)},
        new_infections={"I": "I*H(I, S)"},
    )


@pytest.mark.parametrize(
    ("H", "values", "expected"),
    [
        ("beta*S", {}, "beta/(gamma + mu)"),
        (
            "beta*I^(p - 1)*S^q",
            {"p": "1.5", "q": "0.7"},
            "beta*(p - 1)**(p - 1)*q**q/((gamma + mu)*(p + q - 1)**(p + q - 1)"
            "*(1 + gamma*(1 - exp(-mu*omega))/mu)**(p - 1))",
        ),
        ("beta*S/(I + S)", {}, "beta/(gamma + mu)"),
        ("beta*(1 - exp(-a*I))*S/I", {"a": 3}, "beta*a/(gamma + mu)"),
    ],
    ids=["4.1", "4.2", "4.5", "4.6"],
)
def test_the_examples_with_a_formula(H, values, expected):
    model = paper(H, **values)
    sharp = threshold(model).sharp
    assert same(sharp, expected)
    names = {x.name: value for x, value in model.parameters.items()}
    assert agrees(sharp.value, sp.sympify(expected, names).evalf(40), 30)


def test_example_4_3_has_a_value_alone():
    sharp = threshold(example("immune_period", "I^p/(1 + alpha*I^q)", alpha=2, q="1.7")).sharp

    def curve(I):
        return 20 * mp.sqrt(I) * (1 - 5 * I) / (1 + 2 * I ** mp.mpf("1.7"))

    assert agrees(sharp.value, curve(mp.findroot(lambda I: mp.diff(curve, I), 0.06)), 30)
    assert sharp.expression is None
    assert sharp.reason


def test_a_peak_at_a_square_root_has_a_short_formula():
    # The maximum of I (1 - c I)/(1 + alpha I^2), with c = 1 + gamma omega.
    sharp = threshold(example("immune_period", "I^2/(1 + alpha*I^2)", alpha=2)).sharp
    expected = "sigma*(sqrt(alpha + (1 + gamma*omega)**2) - gamma*omega - 1)/(2*alpha)"
    assert sp.count_ops(sharp.expression) <= 15
    assert same(sharp, expected)


def test_example_4_4_with_an_abstract_incidence():
    found = threshold(load("sirs-delay").abstract())
    I, sigma, gamma, omega = sp.symbols("I sigma gamma omega")
    g = sp.Function("g")
    assert found.R0.expression == sigma * g(I).diff(I).subs(I, 0)
    assert sp.expand(found.curve - sigma * g(I) * (1 - (1 + gamma * omega) * I) / I) == 0
    assert found.R0.value is None
    assert "g'(0)" in repr(found)
    assert "g'(0)" in repr(threshold(load("sirs-immigration-planar").abstract()))


@pytest.mark.parametrize(("p", "R0"), [("0.5", "inf"), (1, "10"), ("1.5", "0")])
def test_the_limit_at_zero_follows_the_exponent(p, R0):
    found = threshold(example("seirs", "I^p/(1 + alpha*I^q)", p=p, q=2, alpha=3)).to_json()
    assert found["R0"]["value"] == R0
    assert f"p = {p}" in found["R0"]["reason"]


def test_a_parameter_at_zero_can_change_the_limit():
    found = threshold(example("immune_period", "I^2/(k + I)", k=0))
    assert found.R0.value == 20
    assert same(found.R0, "sigma")


def test_a_kernel_at_its_removable_singularity():
    sharp = threshold(example("immune_period")).sharp
    assert same(sharp, "sigma*(p - 1)**(p - 1)/(p**p*(1 + gamma*omega)**(p - 1))")
    assert agrees(sharp.value, 40 / (3 * mp.sqrt(15)), 30)


def test_the_factor_also_takes_from_the_susceptibles():
    full = threshold(load("sirs-immigration")).sharp.value
    scaled = {"m": 4, "q": "3.6", "p": "0.2", "B": "11.25", "n": "0.225"}
    assert agrees(full, threshold(load("sirs-immigration-planar", values=scaled)).sharp.value, 30)


def test_a_maximum_at_a_kink():
    found = threshold(example("immune_period", "min(I^2, 0.0025)", sigma=40))
    assert (found.R0.value, found.sharp.to_json()["value"]) == (0, "1.5")


def test_a_backward_bifurcation_through_saturated_treatment():
    found = threshold(sir("beta*S*I", "r*I/(1 + I)", A=10, beta="0.02", r=2))
    assert same(found.R0, "A*beta/(mu*(mu + gamma + r))")
    # 1/factor = 0.2 (10/rate - I) with rate = 1 + 2/(1 + I), which peaks at (I + 3)^2 = 20.
    assert agrees(found.sharp.value, (13 - 4 * mp.sqrt(5)) / 5, 30)


def test_a_delay_in_the_infection_and_two_disease_free_states():
    inflow = "beta*exp(-mu*tau)*S(t - tau)*I(t - tau)"
    model = define(
        {"S": "r*S*(1 - S/K) - beta*S*I", "I": f"{inflow} - gamma*I"},
        parameters={"beta": 3, "gamma": 1, "r": 1, "K": 2, "mu": "0.1", "tau": 1},
        new_infections={"I": inflow},
    )
    assert same(threshold(model).R0, "beta*K*exp(-mu*tau)/gamma")
    assert threshold(model, near={"S": "0.1"}, digits=3).R0.value == 0


def test_a_fixed_latent_period_with_the_exposed_as_a_state():
    matured = "beta*exp(-mu*tau)*S(t - tau)*I(t - tau)"
    model = define(
        {
            "S": "A - mu*S - beta*S*I",
            "E": f"beta*S*I - {matured} - mu*E",
            "I": f"{matured} - (mu + gamma)*I",
        },
        parameters={"A": 1, "mu": "0.1", "beta": 2, "gamma": 1, "tau": 2},
        new_infections={"E": "beta*S*I", "I": "0"},
    )
    found = threshold(model)
    assert same(found.R0, "beta*A*exp(-mu*tau)/(mu*(mu + gamma))")
    assert found.sharp.value == found.R0.value


def test_treatment_up_to_a_capacity():
    found = threshold(sir("beta*S*I", "r*min(I, K)", A=10, beta="0.02", r=2, K="0.25"))
    assert same(found.R0, "A*beta/(mu*(mu + gamma + r))")
    # Beyond the capacity 1/factor = 0.2 I (9.5 - I)/(I + 0.5), which peaks at (I + 0.5)^2 = 5.
    assert agrees(found.sharp.value, (10.5 - 2 * mp.sqrt(5)) / 5, 30)


def test_a_peak_in_an_exponent():
    sharp = threshold(example("immune_period", "I^2*exp(-a*I)", a=3)).sharp
    I = (13 - mp.sqrt(109)) / 30
    assert agrees(sharp.value, 20 * I * (1 - 5 * I) * mp.exp(-3 * I), 30)
    assert sharp.expression is not None


def test_closed_sir_keeps_S_or_takes_it_from_near():
    model = define(
        {"S": "-beta*S*I", "I": "beta*S*I - gamma*I", "R": "gamma*I"},
        parameters={"beta": 3, "gamma": 2, "N": 1},
        new_infections={"I": "beta*S*I"},
    )
    found = threshold(model)
    assert same(found.R0, "beta*S/gamma")
    assert (found.R0.value, found.sharp.value) == (None, None)
    assert "--near" in found.R0.reason
    assert agrees(threshold(model, near={"S": "0.9"}).R0.value, "1.35", 30)


def test_strains_vectors_and_stages():
    assert same(threshold(strains()).R0, "Max(b1, b2/2)")
    assert same(threshold(vector_host()).R0, "sqrt(a*b/(r*m))")
    assert same(threshold(staged(10)).R0, "beta*(k/(k + mu))**8/(gamma + mu)")


def test_groups_have_a_formula_only_where_there_is_one():
    assert same(threshold(groups([[1, 2], [3, 4]])).R0, "beta*(5 + sqrt(33))/2")
    separable = [[i * j for j in (1, 2, 3)] for i in (1, 1, 2)]
    assert same(threshold(groups(separable)).R0, "9*beta")
    found = threshold(groups([[1, 2, 3, 4], [4, 1, 1, 4], [2, 5, 2, 1], [7, 1, 1, 1]]))
    assert found.R0.expression is None
    assert agrees(found.R0.value, 10, 30)
    assert agrees(found.sharp.value, 10, 30)


@pytest.mark.parametrize(
    ("first", "second", "values"),
    [
        ("(1 - e1)", "(1 - e2)", {"e1": "1/2", "e2": "1/4"}),
        ("(1 - e)/2", "3*(1 - e)/4", {"e": 0}),
        ("k*(e1 - 1)", "k*(e2 - 1)", {"k": -1, "e1": "1/2", "e2": "1/4"}),
    ],
)
def test_two_groups_get_the_larger_root_whatever_factor_they_share(first, second, values):
    inflows = {"I": f"{first}*(1 - I)*(a*I + b*J)", "J": f"{second}*(1 - J)*(c*I + d*J)"}
    model = define(
        {x: f"{inflow} - r*{x}" for x, inflow in inflows.items()},
        parameters={"a": 2, "b": 3, "c": 1, "d": 4, "r": 1} | values,
        new_infections=inflows,
    )
    expected = max(np.linalg.eigvals(np.diag([0.5, 0.75]) @ [[2, 3], [1, 4]]))
    assert float(reproduction_formula(model, {}).subs(model.values())) == pytest.approx(expected)
    # The larger root exceeds each diagonal entry, and the smaller one does not.
    assumed = [f"{first} > 0", f"{second} > 0"]
    assert str(prove(model, f"R0 < {first}*a/r", assume=assumed)).startswith("Refuted")


def test_a_fold_that_needs_bisection():
    found = threshold(groups([[1, 7], [5, 3]], "{}^2"))
    assert agrees(found.sharp.value, 2, 30)  # the largest value of 8 I (1 - I)


def test_keywords_among_the_names_can_be_read_back():
    text = threshold(sir("lambda*S*I", **{"lambda": 1})).R0.to_json()["expression"]
    assert sp.sympify(text, {"gamma": sp.Symbol("gamma")}).has(sp.Symbol("lambda"))


def test_bad_tables_are_named():
    with pytest.raises(InputError, match="new_infections"):
        threshold(example("planar"))
    tables = load("seirs").to_dict() | {"new_infections": {"E": "beta*g(I)*S"}}
    with pytest.raises(InputError, match="every infected state"):
        threshold(define(**tables))
    with pytest.raises(InputError, match="inflow of I is not 0"):
        threshold(define({"I": "3*I*(1 - I) - I"}, new_infections={"I": "3*(1 - I)"}))
    half = define({"I": "3*I*(1 - I) - I"}, new_infections={"I": "I*(1 - I)"})
    assert threshold(half).R0.value is None


def test_a_disease_free_state_without_a_formula_is_given_in_numbers():
    model = define({"S": "2 - S^2 - S*I", "I": "S*I - I"}, new_infections={"I": "S*I"})
    assert agrees(str(threshold(model).disease_free["S"]), str(sp.sqrt(2).n(40)), 29)


def test_a_fixed_latent_period_without_deaths():
    late = "b*S(t - 1)*I(t - 1)"
    model = define(
        {"S": "-b*S*I", "E": f"b*S*I - {late}", "I": f"{late} - I/2"},
        parameters={"b": 3},
        new_infections={"E": "b*S*I", "I": "0"},
    )
    assert threshold(model, near={"S": 1}).R0.value == 6


def test_R0_does_not_depend_on_units_however_far_apart():
    inflows = {"H": "4*k*V", "V": "9*H/k"}
    model = define(
        {x: f"{inflow} - {x}" for x, inflow in inflows.items()},
        parameters={"k": "10^150"},
        new_infections=inflows,
    )
    assert abs(reproduction_at(model, 30)[0] - 6) < 1e-29

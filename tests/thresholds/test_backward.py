import pytest
import sympy as sp
from algebra_models import sir, strains, vector_host
from support import example

from derive.bifurcations.locate import point
from derive.model.load import define, load
from derive.notation import plain
from derive.thresholds.backward import backward_condition


def test_the_condition_in_g_and_with_its_body():
    model = example("immune_period", "I*(1 + nu*I)", nu=3)
    assert plain(backward_condition(model, "sigma", abstract=True)) == (
        "g''(0) > 2*(1 + gamma*omega)*g'(0)"
    )
    assert plain(backward_condition(model, "sigma")) == "nu > 1 + gamma*omega"


CONVEX = "I*(1 + nu*I)"


@pytest.mark.parametrize(
    ("model", "free", "near", "name", "pair"),
    [
        (lambda: load("seirs", g=CONVEX), "sigma", {"I": 0}, "nu", ("4.99", "5")),
        (lambda: load("sirs-delay-births", g=CONVEX), "sigma", {"I": 0}, "nu", ("4.97", "4.98")),
        (lambda: load("sirs-immigration", g=CONVEX), "k", {"I": 0}, "nu", ("0.41", "0.42")),
        (lambda: example("convex_incidence"), "beta", {"i": 0}, "nu", ("21.3", "21.4")),
        (lambda: sir("b*S*I", "I/(1 + h*I)", b=1), "b", {"I": 0}, "h", ("3.9", "4.1")),
        (lambda: vector_host("a*V*(1 + h*V)"), "m", {"H": 0, "V": 0}, "h", ("2.9", "3.1")),
    ],
)
def test_the_direction_changes_where_the_engine_says(model, free, near, name, pair):
    base = model()
    condition = backward_condition(base, free)
    for value, verdict in zip(pair, ("forward", "backward"), strict=True):
        changed = base.set({name: value})
        assert point(changed, "transcritical", [free], near, digits=10).verdict == verdict
        assert bool(condition.subs(changed.parameters)) == (verdict == "backward")


def test_a_direction_that_never_changes():
    assert backward_condition(example("seirs", "I/(1 + alpha*I)"), "sigma") is sp.false
    assert backward_condition(strains(), "b2") is sp.false


def test_no_condition_without_a_transcritical_point():
    assert backward_condition(example("seirs"), "sigma") is None
    assert backward_condition(example("immune_period", p="0.5"), "sigma") is None
    assert backward_condition(example("seirs", "I"), "delta") is None
    assert backward_condition(example("co_oxidation"), "k2") is None


@pytest.mark.parametrize(("k", "backward"), [(1.9, False), (2.1, True)])
@pytest.mark.parametrize("r", ["r", "1"], ids=["no explicit root", "two explicit roots"])
def test_a_biting_rate_that_enters_twice(r, k, backward):
    # The endemic branch is a^2 (1 - x)(1 + k x) = 1 + a x, so at a = 1 it is backward if k > 2.
    model = define(
        {"x": f"a*y*(1 - x) - {r}*x/(1 + k*x)", "y": "a*x*(1 - y) - y"},
        parameters={"a": 1, "k": k, "r": 1},
    )
    assert bool(backward_condition(model, "a").subs(model.values())) is backward


def test_a_positive_population_decides_the_sign_of_its_factors():
    assert backward_condition(load("sirs-immigration", g="I"), "k", {"I": 0}) is sp.false


@pytest.mark.parametrize(
    ("name", "free", "values", "verdict"),
    [
        ("dengue", "C_HV", {}, "backward"),
        ("dengue", "C_HV", {"delta_H": "0.01"}, "forward"),
        ("covid", "beta", {}, "forward"),
        ("covid", "beta", {"psi": 1, "xi": "0.01", "omega": "0.0001"}, "backward"),
    ],
)
def test_models_with_many_infected_states(name, free, values, verdict):
    model = example(name, **values)
    found = point(model, "transcritical", [free], dict.fromkeys(model.new_infections, 0), digits=10)
    assert found.verdict == verdict
    assert bool(found.backward_if.xreplace(model.parameters)) == (verdict == "backward")

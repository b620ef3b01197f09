from dataclasses import replace

import pytest
import sympy as sp
from support import agrees, example
from theorem_support import elasticities, place_of, values_on

import derive
from derive.theorems.confirmation import Disagreement, confirmed

x, p, q, r, tau = sp.symbols("x p q r tau")


@pytest.fixture(scope="module")
def planar_hopf():
    return derive.theorem(example("planar"), "hopf", solve="m,B", order=2)


def assert_gives(values, point, names):
    known = point.state | point.parameters | point.coefficients
    known |= {"frequency": point.frequency, "transversality": point.transversality}
    for name in names.split():
        assert agrees(values[name], known[name], 22), name


def test_the_planar_hopf_set_passes_through_a_located_point(planar_hopf):
    model = example("planar", p="0.8", q=11, n="0.7", B="12.8", m="2.3")
    point = derive.point(model, "hopf", "m", {"x": 0.6, "y": 7.3}, order=2)
    (locus,) = planar_hopf.loci
    assert_gives(values_on(locus, place_of(point)), point, "m B y frequency l1 l2 transversality")
    assert planar_hopf.omitted == ()
    assert "just when" in repr(planar_hopf)


def test_the_sign_of_l1_is_one_short_polynomial(planar_hopf):
    (locus,) = planar_hopf.loci
    assert len(sp.expand(locus.signs["l1"]).args) == 9
    # A generalised Hopf point, and a Hopf point on either side of it.
    signs = [sp.sign(locus.signs["l1"].subs({x: sp.S.Half, p: 1, q: k})) for k in (80, 85, 90)]
    points = (example("planar", q=k, B=sp.Rational(13 + k, 2)) for k in (80, 90))
    verdicts = [derive.point(m, "hopf", "B", {"x": 0.5}, digits=8).verdict for m in points]
    assert (signs, verdicts) == ([1, 0, -1], ["subcritical", "supercritical"])


@pytest.mark.parametrize("name", ["l1", "m", "frequency"])
def test_a_wrong_formula_is_never_shown(planar_hopf, name):
    (locus,) = planar_hopf.loci
    wrong = 1 + sp.Rational(1, 10**22)
    steps = tuple((x, formula * wrong if x.name == name else formula) for x, formula in locus.steps)
    with pytest.raises(Disagreement):
        confirmed(replace(locus, steps=steps), "hopf", 2)


def test_a_wrong_sign_is_never_shown(planar_hopf):
    (locus,) = planar_hopf.loci
    with pytest.raises(Disagreement, match="the sign of l1"):
        confirmed(replace(locus, signs={"l1": -locus.signs["l1"]}), "hopf", 2)


def test_every_generalised_hopf_point_of_the_planar_model_has_a_positive_l2():
    (locus,) = derive.theorem(example("planar"), "gh", solve="m,B,q").loci
    point = derive.point(example("planar", q=80, B=47), "gh", "q,B", {"x": 0.5})
    assert_gives(values_on(locus, place_of(point)), point, "m B q l2")
    assert locus.signs["l2"] == 1


def test_bogdanov_takens_points_with_their_unfolding():
    (locus,) = derive.theorem(example("planar"), "bt", solve="q,B,m").loci
    point = derive.point(example("planar", q=5, B=9), "bt", "q,B", {"x": 0.5})
    values = values_on(locus, place_of(point))
    assert_gives(values, point, "m B q a b")
    assert agrees(values["determinant"], point.unfolding.determinant, 22)
    assert (locus.signs["a"], locus.signs["b"]) == (-1, -1)


def test_a_cusp_with_a_coefficient_named_like_a_parameter():
    model = derive.define({"x": "a + x^2/(1 + x^2) - c*x"}, parameters={"a": "0.1", "c": "0.6"})
    (locus,) = derive.theorem(model, "cusp").loci
    # g'' = 0 at x = 1/sqrt(3), where g' = 3 sqrt(3)/8.
    assert sp.simplify(locus.written_out(sp.Symbol("c")) - 3 * sp.sqrt(3) / 8) == 0
    assert locus.coefficients["c"].name == "c_nf"
    assert locus.signs["c"] == -1


@pytest.mark.parametrize(
    ("name", "values", "near"),
    [
        ("seirs", {"sigma": 30, "alpha": 2}, {"I": 0.15}),
        ("immune_period", {"sigma": 30, "alpha": "0.2", "mu": "0.012", "p": "1.5"}, {"I": 0.18}),
    ],
)
def test_a_theorem_for_any_g_holds_for_a_particular_one(name, values, near):
    model = example(name, "I^p/(1 + alpha*I^2)", **values)
    found = derive.theorem(model.abstract(), "hopf")
    point = derive.point(model, "hopf", "sigma", near)
    place = place_of(point)
    values = values_on(found.loci[0], place | elasticities(model, place))
    assert_gives(values, point, "sigma I frequency l1 transversality")
    assert "of degree two in kappa2" in repr(found)


def test_a_decay_rate_that_may_be_zero_is_a_gap_until_it_is_set():
    model = example("immune_period")
    assert derive.theorem(model, "endemic").omitted == ("mu = 0, unless it is set to that",)
    assert derive.theorem(model, "endemic", fixed="mu").omitted == ()


def test_a_population_of_zero_is_no_disease_free_state():
    model = derive.define(
        {"N": "b*exp(-N)*N - d*N - I", "I": "k*(N - I)*I/N - (d + 1)*I"},
        parameters={"b": 8, "d": 1, "k": 4},
        new_infections={"I": "k*(N - I)*I/N"},
    )
    (locus,) = derive.theorem(model, "transcritical", solve="k").loci
    assert (locus["k"], locus.signs["backward"]) == (sp.Symbol("d") + 1, -1)


def test_the_third_derivative_of_any_g_can_make_l1_vanish():
    model = example(
        "immune_period", "I^p/(1 + alpha*I^2)", alpha="0.2", p="1.25", sigma=32, gamma=7
    )
    (locus,) = derive.theorem(model.abstract(), "gh", fixed="mu,omega").loci
    point = derive.point(model, "gh", "sigma,gamma", {"I": 0.1})
    place = place_of(point)
    place |= elasticities(model, place, 5)
    values = values_on(locus, place)
    assert agrees(values["kappa3"], place[sp.Symbol("kappa3")], 20)
    assert agrees(values["l2"], point.coefficients["l2"], 20)


def test_the_critical_delay_of_hutchinsons_equation():
    model = derive.define({"x": "r*x*(1 - x(t - tau)/K)"}, parameters={"r": 1, "K": 2, "tau": 1})
    found = derive.theorem(model, "hopf")
    (locus,) = found.loci
    assert sp.simplify(locus.written_out(tau).subs(r, 3)) == sp.pi / 6
    assert locus.signs["transversality"] == 1
    assert values_on(locus, {r: 3, sp.Symbol("K"): 2})["l1"] < 0
    assert any("later critical delays" in reason for reason in found.omitted)
    assert "just when" not in repr(found).split("It is")[0]


def test_a_nonlinear_integrand():
    model = derive.define(
        {"x": "r*x*(1 - x) - x*y", "y": "k*integral(a*exp(-a*u)*x(t - u)*y(t - u), u, 0, oo) - y"},
        parameters={"r": 1, "k": 5, "a": 1},
    )
    (locus,) = derive.theorem(model, "hopf").loci
    point = derive.point(model.set(k=6), "hopf", "k", {"x": 0.17, "y": 0.8})
    values = values_on(locus, place_of(point))
    assert_gives(values, point, "r k a x y frequency l1")


def test_that_there_is_no_such_point_is_proved_and_not_merely_sampled():
    found = derive.theorem(example("non_monotone"), "hopf")
    assert (found.loci, found.omitted) == ((), ())
    assert "there is no Hopf point" in repr(found)
    thin = derive.theorem(example("planar"), "hopf", assume="q > 1e9 and q < 1e9 + 1e-9")
    assert len(thin.loci) == 1


def test_a_division_that_may_fail_is_left_out_in_so_many_words():
    model = derive.define({"x": "(a - b)*x - c + d"}, parameters=dict.fromkeys("abcd", 1))
    found = derive.theorem(model, "endemic")
    assert found.omitted == ("points where a - b = 0",)
    assert derive.theorem(model, "endemic", assume="c > d").omitted == ()


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("torus", {}, "not a kind"),
        ("hopf", {"solve": "z"}, "z is not a parameter"),
        ("hopf", {"solve": "m", "fixed": "m"}, "has been given a value"),
        ("hopf", {"assume": "p < 0"}, "contradict"),
        ("hopf", {"assume": "__import__('os')"}, "the assumption"),
        ("hopf", {"assume": "p > 2", "fixed": "p"}, "is false"),
        ("fold", {"order": 2}, "for hopf and gh only"),
        ("hopf", {"terms": 2}, "needs a limit"),
        ("fold", {"limit": "frequency=0"}, "not a symbol"),
        ("hopf", {"limit": "p=0", "terms": 0}, "whole number"),
    ],
)
def test_refusals(kind, options, words):
    with pytest.raises(derive.InputError, match=words):
        derive.theorem(example("planar"), kind, **options)


def test_a_branch_with_a_root_of_a_complex_number_is_empty():
    growth = "(b + w - x^2 - y^2)"
    model = derive.define(
        {"w": "a + w^2 - x^2 - y^2 - w^3/10", "x": f"{growth}*x - y", "y": f"x + {growth}*y"},
        parameters={"a": "-0.1", "b": "0.1"},
        ranges=dict.fromkeys("abwxy", (-2, 2)),
    )
    # Away from x = y = 0 the rotation leaves no equilibrium, and on that line no double zero root.
    assert derive.theorem(model, "bt").loci == ()

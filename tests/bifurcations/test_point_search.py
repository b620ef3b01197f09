"""Points within ranges. Expected values are closed forms, or DDE-BifTool's and MatCont's."""

import pytest
from mpmath import mp
from support import agrees, example

from derive import InputError, NotFound, define, points

PLANE = {"x": ("-inf", "inf"), "y": ("-inf", "inf")}


def values(found, name):
    return [float(point.parameters[name]) for point in found]


def test_both_hopf_points_of_a_delay_model_one_beside_a_fold():
    first, second = found = points(example("immune_period"), "hopf", {"sigma": (1, 60)})
    assert agrees(first.parameters["sigma"], "6.139897352905710324478247001520787", 28)
    assert agrees(second.coefficients["l1"], "-1.695115908907300788538504393425496", 25)
    assert [item["verdict"] for item in found.to_json()["points"]] == ["supercritical"] * 2
    assert not found.notes


def test_a_neutral_saddle_is_no_hopf_point():
    saddle = define({"x": "y", "y": "x + a*y"}, parameters={"a": 0}, ranges=PLANE)
    with pytest.raises(NotFound, match="no Hopf point found for -1 <= a <= 1"):
        points(saddle, "hopf", {"a": (-1, 1)})
    (hopf,) = points(example("convex_incidence"), "hopf", {"beta": (1.5, 5)})
    assert agrees(hopf.parameters["beta"], "3.166237320622212359234", 20)


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "m*x - y - x^3", "y": "x + m*y"},
        {"x": "-(pi/2 + m)*x(t - 1)*(1 + x)", "y": "-y"},
    ],
)
def test_two_hopf_points_within_one_step(equations):
    model = define(equations, definitions={"m": "1e-10 - (a - 0.3)^2"}, parameters={"a": 0})
    found = points(model, "hopf", {"a": (-0.7, 1)}, digits=15)
    assert values(found, "a") == pytest.approx([0.29999, 0.30001], rel=1e-12)


def test_later_root_pairs():
    found = points(example("long_delay"), "hopf", {"tau": (0, 30)}, digits=15)
    expected = [float((2 * mp.pi / 3 + 2 * mp.pi * k) / mp.sqrt(3)) for k in range(8)]
    assert values(found, "tau") == pytest.approx(expected, rel=1e-12)


def test_an_isola_between_the_samples():
    model = define({"x": "x*(1e-6 - (x - 0.37)^2 - (a - 2.2)^2)"}, parameters={"a": 0})
    assert values(points(model, "fold", {"a": (0, 10)}), "a") == pytest.approx([2.199, 2.201])


def test_a_fold_at_tiny_prevalence():
    model = define({"I": "b*I*(1 + 4*K*I)/(1 + (K*I)^2) - I"}, parameters={"b": 1, "K": 1e30})
    (fold,) = points(model, "fold", {"b": (0.1, 2)})
    assert float(fold.state["I"]) * 1e30 == pytest.approx((17**0.5 - 1) / 4, rel=1e-12)


@pytest.mark.parametrize(("people", "time"), [("1e9", "1e-9"), ("1e-12", "1e7")])
def test_units_do_not_matter(people, time):
    model = define(
        {"x": "T*(x^2/(N^2 + x^2)*(B - x - y) - 2*x)", "y": "T*(N + 9*x - y)"},
        parameters={"B": 1, "N": people, "T": time},
    )
    (hopf,) = points(model, "hopf", {"B": (f"2*{people}", f"30*{people}")})
    assert float(hopf.parameters["B"]) == pytest.approx(11 * float(people), rel=1e-12, abs=0)


@pytest.mark.parametrize("bounds", [(0, 20), (1, 20), (0.5, 1)])
def test_the_threshold_is_found_once_even_at_the_end_of_the_range(bounds):
    (found,) = points(example("seirs", g="I"), "transcritical", {"sigma": bounds})
    assert agrees(found.parameters["sigma"], 1, 28)
    assert found.verdict == "forward"


def test_an_incidence_that_is_zero_over_zero_when_disease_free():
    model = example("immune_period", g="I^2/(1 - exp(-I))")
    (found,) = points(model, "transcritical", {"sigma": (0.5, 2)}, digits=10)
    assert agrees(found.parameters["sigma"], 1, 10)


def test_branches_that_cross_away_from_zero():
    model = define({"x": "(x - 1)*(a - x)"}, parameters={"a": 0})
    assert values(points(model, "transcritical", {"a": (0.2, 3)}), "a") == [1]
    with pytest.raises(NotFound):
        points(model, "fold", {"a": (0.2, 3)})


def test_a_jump_of_the_linearisation_is_no_point():
    with pytest.raises(NotFound, match=r"<= 3$"):
        points(example("immune_period", sigma=2), "transcritical", {"p": (1, 3)})


def test_codimension_two_in_two_ranges():
    (found,) = points(example("planar"), "bt", {"B": (2, 30), "q": (1, 20)})
    assert values([found], "B") + values([found], "q") == [9, 5]  # Xie and Xue's cusp


def test_roots_that_stay_on_the_axis_are_reported():
    volterra = define({"x": "x*(a - y)", "y": "y*(x - 1)"}, parameters={"a": 1})
    with pytest.raises(NotFound, match="Points may be missing"):
        points(volterra, "hopf", {"a": (0.5, 2)})


@pytest.mark.parametrize(
    ("kind", "free", "words"),
    [
        ("bt", {"tau": (1, 2)}, "two free parameters"),
        ("hopf", {"tau": None}, "needs a range"),
        ("hopf", {"tau": (1, "inf")}, "finite"),
        ("hopf", {"tau": (1, "1.000000001")}, "too narrow"),
        ("hopf", {"tau": (-1, 2)}, "negative"),
        ("hopf", ["tau"], "with its range"),
        ("hopf", {}, "one or two"),
    ],
)
def test_bad_ranges_are_refused(kind, free, words):
    with pytest.raises(InputError, match=words):
        points(example("long_delay"), kind, free)

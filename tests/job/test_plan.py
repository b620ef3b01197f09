import pytest
import sympy as sp
from support import example

import derive
from derive.job import plan


def planned(model, vary=None, unstable_roots=0):
    spans = plan.spans(model, plan.requested(model, vary), unstable_roots)
    return [(span.name, float(span.low), float(span.high), span.origin) for span in spans]


def test_the_models_ranges_are_taken_in_their_order():
    assert planned(derive.load("sirs-immigration-planar")) == [
        ("B", 2, 30, "model"),
        ("q", 1, 20, "model"),
    ]


def test_vary_comes_first_and_may_leave_a_range_open():
    vary = {"p": (1, 2), "σ": None, "omega": None}
    assert planned(derive.load("sirs-delay"), vary) == [
        ("p", 1, 2, "given"),
        ("sigma", 0.5, 200, "model"),
        ("omega", 0.1, 10, "chosen"),
    ]
    assert planned(derive.load("sirs-delay"), "gamma") == [("gamma", 1, 10, "model")]


def test_without_ranges_transmission_comes_first_and_absent_processes_last():
    spans = planned(example("immune_period"))
    assert spans[0] == ("sigma", 0.2, 2000, "chosen")
    assert [name for name, *_ in spans[-2:]] == ["p", "mu"]
    assert spans[-1][1] == 0


def test_transmission_is_recognised_without_a_table_of_new_infections():
    assert planned(example("convex_incidence"))[0][0] == "beta"


def test_zero_and_negative_values_get_ranges_round_them():
    model = derive.define({"x": "a*x + b*x^3"}, parameters={"a": 0, "b": -2})
    assert planned(model) == [("a", -1, 1, "chosen"), ("b", -20, -0.2, "chosen")]


def test_a_half_open_range_is_closed_near_the_value():
    model = derive.define({"x": "a - x"}, parameters={"a": 5}, ranges={"a": [1, sp.oo]})
    assert planned(model) == [("a", 1, 50, "chosen")]


def test_many_unstable_roots_narrow_the_range():
    ((_, low, high, _),) = planned(example("long_delay"), unstable_roots=56)
    # The Hopf points of x' = -x - 2 x(t - tau) are 2 pi / sqrt(3) = 3.6 apart.
    assert low < 100 - 3.7 < 100 + 3.7 < high < low + 10 * 3.6


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"sigm": None}, "did you mean sigma"),
        ({"sigma": (1, sp.oo)}, "finite"),
        ({"omega": (-2, 1)}, "omega"),
    ],
)
def test_a_bad_range_is_bad_input(vary, words):
    with pytest.raises(derive.InputError, match=words):
        plan.requested(derive.load("sirs-delay"), vary)

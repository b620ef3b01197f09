"""What needs a negative population, and the coefficients that authors paste."""

import pytest
from algebra_models import groups, sir
from mpmath import mp
from support import agrees, example

import derive


def test_only_the_dominant_mode_of_two_groups_can_invade():
    # The contacts have the eigenvalues 3 and 1, with the vectors (1, 1) and (1, -1).
    found = derive.points(groups([[2, 1], [1, 2]]), "transcritical", {"beta": (0.1, 2)})
    assert [(float(p.parameters["beta"]), p.feasible) for p in found] == [(1 / 3, True), (1, False)]
    assert "castillo_chavez_song" not in found[1].to_json()


def test_a_repeated_mode_of_three_groups_is_found_and_infeasible():
    model = groups([[2, 1, 1], [1, 2, 1], [1, 1, 2]])
    found = derive.diagram(model, {"beta": (0.1, 2)}, digits=10)
    assert [(float(p.parameters["beta"]), p.feasible) for p in found.points] == [
        (0.25, True),
        (1, False),
    ]
    assert found.complete
    assert [text.get_text() for text in found.figure().axes[0].texts] == ["T"]


@pytest.mark.parametrize("named", [True, False])
def test_oscillating_infectives_at_the_disease_free_state(named):
    inflow = "b*I(t - 1)*(1 - I)"
    model = derive.define(
        {"I": f"{inflow} - I"}, parameters={"b": 5}, new_infections={"I": inflow} if named else {}
    )
    point = derive.point(model, "hopf", "b", {"I": 0}, frequency=4.9)
    assert agrees(mp.tan(point.frequency), -point.frequency, 12)
    assert not point.feasible


def test_a_state_that_is_no_population_may_oscillate_round_0():
    model = derive.define({"x": "-a*x(t - 1)*(1 + x)"}, parameters={"a": 1.5})
    assert derive.point(model, "hopf", "a", {"x": 0}).feasible


@pytest.mark.parametrize(("r", "verdict"), [(0, "forward"), (20, "backward")])
def test_castillo_chavez_and_song_by_hand(r, verdict):
    model = sir("beta*S*I", "-r*I^2", beta="0.09", r=r)
    point = derive.point(model, "transcritical", "beta", {"I": 0})
    # At S = 10 and beta = 1/10: w = (-10, 1)/sqrt(101), and v = (0, sqrt(101)).
    assert point.verdict == verdict
    assert agrees(point.castillo_chavez_song["a"], 2 * (r - 1) / mp.sqrt(101), 14)
    assert agrees(point.castillo_chavez_song["b"], 10, 25)
    text = str(point)
    assert text.index("a (Castillo-Chavez and Song)") < text.index("a (normal form)")


def test_a_certificate_holds_no_second_point_within_its_printed_bounds():
    point = derive.point(
        example("close_hopf_points"), "hopf", "a", {"x": 0, "y": 0}, digits=5, certify=True
    )
    low, high = map(float, point.enclosures["a"])
    assert point.certified
    assert sum(low <= a <= high for a in (1.00002, 1.00007)) == 1

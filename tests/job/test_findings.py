"""The sentences against what is known of each model without derive."""

import pytest
import sympy as sp
from mpmath import mp

import derive
from derive.display import Sentence
from derive.job import findings, opening, plan
from derive.job.meanings import meaning
from derive.steady_states.equilibria import Equilibria
from derive.thresholds.outcome import Threshold


def told(model, **vary):
    diagram = derive.diagram(model, vary, digits=10)
    return {point.kind: Sentence(meaning(diagram, point)).text for point in diagram.points}


def sis(g, b=1):
    return derive.define(
        {"I": f"b*({g})*(1 - I) - I"},
        parameters={"b": b},
        ranges={"I": [0, 1]},
        new_infections={"I": f"b*({g})*(1 - I)"},
    )


@pytest.mark.parametrize(
    ("growth", "cubic", "sentences"),
    [
        (
            "a",
            -1,
            ["stable just below this", "Just above, a small stable cycle of period about 3.14"],
        ),
        ("-a", -1, ["stable just above this", "Just below, a small stable cycle"]),
        ("a", 1, ["Just below, a small unstable cycle", "just above, oscillations grow"]),
    ],
)
def test_a_hopf_point_in_normal_form(growth, cubic, sentences):
    radial = f"({growth} + ({cubic})*(x^2 + y^2))"
    model = derive.define({"x": f"{radial}*x - 2*y", "y": f"{radial}*y + 2*x"}, parameters={"a": 1})
    said = told(model, a=(-1, 2))["hopf"]
    assert all(f" {sentence}" in said for sentence in sentences)
    assert "disease" not in said
    assert "prevalence" not in said


@pytest.mark.parametrize(
    ("rate", "side"), [("a - (x - 5)^2", "above"), ("-a - (x - 5)^2", "below")]
)
def test_a_fold_says_on_which_side_its_pair_lies(rate, side):
    said = told(derive.define({"x": rate}, parameters={"a": 1}), a=(-1, 2))["fold"]
    assert f"one stable and one unstable, exist just {side} this value" in said


def test_forward_and_backward_bifurcations():
    assert "forward" in told(sis("I"), b=(0.5, 2))["transcritical"]
    # b (1 + 3 I)(1 - I) = 1 has a double root at I = 1/3, b = 3/4.
    said = told(sis("I + 3*I^2"), b=(0.5, 2))
    assert "Just above this value the disease can invade. Just below it" in said["transcritical"]
    assert said["fold"].startswith("At b = 0.75, the endemic equilibrium with I = 0.333")


def on_thresholds(found):
    return f"{findings.on_R0(found.R0)} {findings.on_sharp(found.sharp, found.R0)}"


def test_thresholds_and_bistability_below_R0_of_one():
    model = sis("I + 3*I^2", b="0.9")
    said = on_thresholds(derive.threshold(model))
    assert "is 0.9, so a few cases cannot start an outbreak" in said
    assert "is 1.2: there is no endemic equilibrium while transmission is below 0.833333" in said
    assert "Whether the disease persists" in findings.on_equilibria(model, derive.equilibria(model))


def test_R0_is_not_rounded_onto_its_threshold():
    said = on_thresholds(derive.threshold(sis("I", b="1.00000001")))
    assert "is just above 1, so a few cases can start an outbreak" in said


def test_a_run_varies_the_delay_and_leaves_out_what_needs_negative_infectives():
    inflow = "b*I(t - tau)*(1 - I)"
    model = derive.define(
        {"I": f"{inflow} - I"},
        parameters={"b": 2, "tau": 1},
        ranges={"b": (0.5, 8)},
        new_infections={"I": inflow},
    )
    run = derive.run(model)
    said = " ".join(run.sentences())
    assert [survey.names for survey in run.surveys] == [["b"], ["tau"]]
    assert any(point.kind == "hopf" for point in run.points)
    assert "No Hopf point was found" in said
    assert "has a supercritical Hopf" not in said
    assert "missing" not in said
    # Near b = 1 the equation is (1 + tau) I' = (b - 1) I - I^2.
    assert "a = -1 and b = 0.5" in said


def test_each_row_names_its_equilibrium():
    model = sis("I + 3*I^2")
    table = findings.table_of(model, derive.diagram(model, {"b": (0.5, 2)}, digits=8).points)
    assert [row[2] for row in table.rows] == ["endemic, I = 0.333", "disease-free"]


def test_a_threshold_found_roughly_is_not_set_against_an_equal_R0():
    R0, sharp = (
        Threshold(None, mp.mpf("11.881188"), "", 30),
        Threshold(None, mp.mpf("11.9"), "", 3, True),
    )
    said = findings.on_sharp(sharp, R0)
    assert "same as `R0`, to the 3 digits that were found: the search found no endemic" in said


def test_an_empty_search_does_not_allow_negative_states(monkeypatch):
    monkeypatch.setattr(opening, "listings", lambda *_: [Equilibria((), (), ("searched",), 30)])
    run = derive.run(derive.define({"x": "-1 - x"}))
    assert run.model.ranges == {}
    assert "the search found no isolated equilibrium" in run.sentences()[0]


def test_a_single_outbreak_has_no_diagram_and_loses_no_stage():
    run = derive.run(derive.define({"S": "-b*S*I", "I": "b*S*I - I"}, parameters={"b": 2}))
    assert run.omissions == ()
    assert "0.02 to 200 (no isolated equilibrium, so no diagram)" in " ".join(run.sentences())


def test_a_model_with_a_clock_is_not_surveyed():
    run = derive.run(derive.define({"x": "a*c - x", "c": "1"}, parameters={"a": 2}))
    assert (run.omissions, run.surveys, run.model.ranges) == ((), (), {})
    assert "c changes at a constant rate" in " ".join(run.sentences())


def test_two_parameters_stop_short_of_a_thicket_of_hopf_points():
    """Wright's equation has Hopf points at a = pi/2, 5 pi/2, 9 pi/2, ..."""
    model = derive.define({"x": "-a*x(t - 1)*(1 + x)"}, parameters={"a": 1})
    points = derive.diagram(model, {"a": (1, 50)}, digits=8).points
    narrowed = plan.without_thicket(plan.Span("a", sp.S.One, sp.Integer(50), "chosen"), points)
    assert (narrowed.low, float(narrowed.high)) == (1, pytest.approx(1.5 * mp.pi, rel=1e-2))
    given = plan.Span("a", sp.S.One, sp.Integer(50), "given")
    assert plan.without_thicket(given, points) == given

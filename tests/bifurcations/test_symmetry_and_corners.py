"""Pitchforks, repeated roots, corners and removable 0/0, against values worked out by hand."""

import pytest
import sympy as sp
from mpmath import mp
from support import agrees, example

import derive

BOTH_SIGNS = {"x": (-3, 3), "y": (-3, 3)}


@pytest.mark.parametrize(("cubic", "verdict"), [(-2, "supercritical"), (3, "subcritical")])
@pytest.mark.parametrize("x", ["x", "(x - 1 - p/2)"], ids=["on a face", "off any face"])
def test_a_pitchfork(cubic, verdict, x):
    model = derive.define(
        {"x": f"5*p*{x} + ({cubic})*{x}^3"}, parameters={"p": 1}, ranges={"x": (-3, 3)}
    )
    (point,) = derive.points(model, "pitchfork", {"p": (-1, 2)})
    assert (point.parameters["p"], point.verdict) == (0, verdict)
    assert point.coefficients == {"a": 0, "b": 5, "c": cubic}
    assert derive.point(model.set(p=0.01), "transcritical", "p", point.state).kind == "pitchfork"


def test_a_transcritical_point_is_no_pitchfork():
    model = derive.define({"x": "p*x - x^2"}, parameters={"p": 0.1})
    with pytest.raises(derive.NotFound, match="no pitchfork"):
        derive.point(model, "pitchfork", "p", {"x": 0})


def test_the_loop_through_two_pitchforks():
    found = derive.diagram(example("symmetric_switch"), {"S": (0.1, 2.5)}, digits=12)
    assert found.complete
    assert [point.kind for point in found.points] == ["fold"] * 2 + ["pitchfork"] * 2 + ["fold"] * 2
    for point in found.points[0], found.points[-1]:
        # The equations and their determinant, differenced here.
        def H(a, b, S=point.parameters["S"]):
            return (S * a) ** 2 / ((S * a) ** 2 + (b / 2) ** 2 + 0.25)

        X, Y = point.state.values()
        (a, b), (d, c) = ([mp.diff(H, at, n) for n in ((1, 0), (0, 1))] for at in ((X, Y), (Y, X)))
        assert abs(0.1 + H(X, Y) - X) + abs((a - 1) * (d - 1) - b * c) < 1e-9


def test_a_branch_between_the_samples_is_reached_from_its_branch_point():
    rate = "(1/10^6 - (p - 1/3)^2)*x - x^2"
    found = derive.diagram(derive.define({"x": rate}, parameters={"p": 1}), {"p": (0, 5)}, digits=8)
    assert max(curve.state["x"].max() for curve in found.curves) == pytest.approx(1e-6, rel=0.01)


def strains(second_loss="0"):
    inflows = {"I": "b*S*I", "J": "b*S*J"}
    equations = {
        "S": "1 - S - b*S*(I + J)",
        "I": "b*S*I - 2*I - I^2",
        "J": f"b*S*J - 2*J - J^2 - ({second_loss})",
    }
    return derive.define(equations, parameters={"b": 1}, new_infections=inflows)


@pytest.mark.parametrize(("loss", "verdict"), [("0", "forward"), ("-9*J^2", "undetermined")])
def test_two_strains_that_invade_at_once(loss, verdict):
    (point,) = derive.points(strains(loss), "transcritical", {"b": (1, 3)}, certify=True)
    assert (point.parameters["b"], point.verdict, point.certified) == (2, verdict, False)
    assert point.resonances
    # Alone, I has w = (-2, 1)/sqrt(5) and v = (0, sqrt(5)), so a = 2 (2 (-2) - 1)/sqrt(5).
    assert agrees(point.castillo_chavez_song["a"], -2 * mp.sqrt(5), 14)
    assert point.castillo_chavez_song["b"] == 1


def test_a_repeated_hopf_pair():
    start = {f"{x}{k}": v for k in (1, 2, 3) for x, v in (("x", 1), ("y", 2.28))}
    point = derive.point(example("three_cells", b=2.28), "hopf", "b", start)
    # For cells that move against each other the trace is b - 2 - 3 D and the determinant 1 + 3 D.
    assert agrees(point.parameters["b"], "2.3", 30)
    assert agrees(point.frequency**2, 1.3, 14)
    assert (point.unstable_roots, point.coefficients) == (2, {})
    assert point.resonances == ("1:1 resonance (a double pair of roots)",)


@pytest.mark.parametrize("ends", [(0.4, 0.6), (0.41, 0.6), (0.3, 0.8), (0.49, 0.52)])
def test_a_repeated_zero_root_off_any_face(ends):
    rates = {x: f"p - {x} + 2*({x} - ({' + '.join('xyz')})/3)*{x}" for x in "xyz"}
    model = derive.define(rates, parameters={"p": 1})
    points = derive.points(model, "transcritical", {"p": ends}, digits=10)
    (point,) = [point for point in points if point.resonances]
    assert agrees(point.parameters["p"], "0.5", 10)


def test_the_fold_at_a_treatment_capacity():
    found = derive.diagram(example("treatment_capacity"), {"lambda": (0.01, 0.04)})
    assert found.complete
    assert [point.verdict for point in found.points] == ["forward", "nondegenerate", "corner"]
    # At I = I0 = 20, S = 1.82/lambda and 80 = 0.8 S + 1.82 I.
    corner = found.points[2]
    with mp.workdps(40):
        assert agrees(corner.parameters["lambda"], mp.mpf("1.456") / mp.mpf("43.6"), 30)
    assert (corner.state["I"], corner.unstable_roots) == (20, 0)
    assert "failure" not in {end for curve in found.curves for end in curve.ends}
    near = derive.point(
        example("treatment_capacity").set({"lambda": 0.0333}), "fold", "lambda", {"I": 20}
    )
    assert near.verdict == "corner"


def test_a_corner_at_which_stability_is_lost_and_a_jump():
    rates = {"x": "y - p - x + 2*max(x - 1, 0)", "y": "2*p - 2*x"}
    found = derive.diagram(derive.define(rates, parameters={"p": 1}), {"p": (0.5, 2)})
    assert (found.complete, found.points) == (True, ())
    assert "At p = 1, x = 1" in found.notes[0]
    assert "unstable just above" in found.notes[0]
    step = derive.define({"x": "p - x - Heaviside(x - 1)"}, parameters={"p": 1})
    found = derive.diagram(step, {"p": (0.5, 3)})
    assert found.complete
    assert ["jumps" in note for note in found.notes] == [True, True]


@pytest.mark.parametrize(
    "quotient",
    [
        "x/(exp(x) - 1)",
        "Piecewise((1, x == 0), (x/(exp(x) - 1), True))",
        "log(1 + k*x)/(k*x)",
        "(x - sin(x))/x^3",
        "(sqrt(1 + x) - 1)/x",
    ],
)
def test_a_removable_0_over_0_is_as_smooth_as_its_series(quotient):
    x = sp.Symbol("x")
    formula = "x/(exp(x) - 1)" if "Piecewise" in quotient else quotient.replace("k", "2")
    series = sp.sympify(formula).series(x, 0, 7).removeO()
    points = []
    for h in quotient, series:
        rates = {"x": f"mu*x - y - x^3 + {h} - {series.subs(x, 0)}", "y": "x + x^2"}
        model = derive.define(rates, parameters={"mu": 0.4, "k": 2}, ranges=BOTH_SIGNS)
        points.append(derive.point(model, "hopf", "mu", {"x": 0.01, "y": 0.01}, order=2))
        if h == "x/(exp(x) - 1)":
            assert derive.cross_check(model, points[-1]).failure is None
    assert all(
        agrees(points[0].coefficients[k], points[1].coefficients[k], 28) for k in ("l1", "l2")
    )


def test_a_guard_with_another_value_is_a_jump():
    rates = {"x": "-x + Piecewise((0, x == 0), (sin(x)/x, True))"}
    assert (
        derive.equilibria(derive.define(rates, ranges={"x": (0, 2)}))[0].stability == "undetermined"
    )


def test_a_branch_that_leaves_a_corner_along_the_switch():
    assert derive.diagram(example("nested_kink"), {"c": (0.04, 4)}, digits=8).complete

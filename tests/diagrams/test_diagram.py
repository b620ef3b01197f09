"""Diagrams. Expected values are closed forms, or DDE-BifTool's and MatCont's."""

import csv
import io
import json
from decimal import Decimal

import numpy as np
import pytest
from mpmath import mp
from support import agrees, example

from derive import InputError, define, diagram, load, point
from derive.diagrams.curve import Curve, rounded


def unbounded(*names):
    return dict.fromkeys(names, ("-inf", "inf"))


def of_kind(result, kind):
    return [curve for curve in result.curves if curve.kind == kind]


def runs(curve):
    return [
        v for v, before in zip(curve.verdicts, [None, *curve.verdicts], strict=False) if v != before
    ]


def places(result, kind):
    found = (p for p in result.points if p.kind == kind)
    return np.array([[float(p.parameters[name]) for name in p.free] for p in found])


@pytest.fixture(scope="module")
def immune():
    return diagram(example("immune_period"), {"sigma": (2, 60), "gamma": (1, 8)})


@pytest.fixture(scope="module")
def planar():
    return diagram(example("planar"), {"B": (2, 30), "q": (1, 20)}, steps=50)


def test_the_special_points_of_the_delay_model(immune):
    bt, gh = immune.points
    assert agrees(bt.parameters["sigma"], "6.272310825528083087587095624317646", 28)
    assert agrees(gh.parameters["gamma"], "5.045143336404121963663742899305977", 28)
    assert immune.complete


def test_a_hopf_curve_ends_at_its_bt_point_and_turns_subcritical(immune):
    first, second = sorted(of_kind(immune, "hopf"), key=lambda c: c.values["frequency"].min())
    assert runs(first) == ["bt", "supercritical", "gh", "subcritical"]
    assert first.ends == ("bt", "range")
    assert first.values["frequency"][0] == 0
    assert second.values["frequency"].min() > 2 * np.pi  # the second pair of roots


def test_every_printed_digit_of_l1_is_right(immune):
    curve = of_kind(immune, "hopf")[0].to_json()
    for k in (60, 120, 190):
        model = example("immune_period").set(
            {name: x[k] for name, x in curve["parameters"].items()}
        )
        exact = point(
            model, "hopf", "gamma", {"I": curve["state"]["I"][k]}, frequency=curve["frequency"][k]
        )
        l1, printed = exact.coefficients["l1"], Decimal(curve["l1"][k])
        # sigma is rounded too, which moves the point along the curve.
        assert abs(l1 - mp.mpf(curve["l1"][k])) < 10.0 ** printed.as_tuple().exponent + 1e-7
        assert len(printed.as_tuple().digits) >= 5


def test_curves_agree_with_their_closed_forms(planar):
    (fold,), (hopf,) = of_kind(planar, "fold"), of_kind(planar, "hopf")
    B, q = fold.parameters.values()
    assert pytest.approx(1 + 2 * np.sqrt(2 * (q + 3)), rel=1e-9) == B
    B, q = hopf.parameters.values()
    assert pytest.approx((13 + q) / 2, rel=1e-9) == B
    assert len(fold) == 52  # 50 steps and the Bogdanov-Takens point


def test_a_long_curve_is_as_accurate_as_a_short_one():
    result = diagram(example("wright"), {"a": (0.5, 3), "tau": (0.5, 2)}, steps=20_000)
    (curve,) = result.curves
    assert len(curve) == 20_001
    assert curve.parameters["a"] * curve.parameters["tau"] == pytest.approx(np.pi / 2, rel=1e-9)
    assert curve.values["l1"] == pytest.approx(
        (2 - 3 * np.pi) / (5 + 1.25 * np.pi**2) / 2, rel=1e-8
    )


def test_without_cycles_a_homoclinic_curve_is_only_begun(planar):
    (loop,) = of_kind(planar, "homoclinic")
    assert loop.ends == ("bt", "limit")
    assert not planar.notes


def test_stability_along_a_branch():
    result = diagram(example("immune_period"), {"sigma": (1, 60)}, digits=12)
    free, endemic = sorted(result.curves, key=lambda curve: curve.state["I"].max())
    assert runs(free) == ["stable"]
    expected = ["unstable", "fold", "stable", "hopf", "unstable", "hopf", "stable"]
    assert runs(endemic) in (expected, expected[::-1])
    assert set(endemic.to_json()["unstable_roots"]) == {0, 1, 2, None}


def test_cycles_that_join_two_hopf_points_come_once():
    equations = {"x": "m*x - y - x*(x^2 + y^2)", "y": "x + m*y - y*(x^2 + y^2)"}
    model = define(
        equations, definitions={"m": "1 - a^2"}, parameters={"a": 0}, ranges=unbounded("x", "y")
    )
    (cycles,) = of_kind(diagram(model, {"a": (-2, 2)}, cycles=True, digits=10), "cycle")
    assert cycles.ends == ("hopf", "hopf")
    assert cycles.maximum["x"] ** 2 == pytest.approx(1 - cycles.parameters["a"] ** 2, abs=1e-3)


@pytest.mark.filterwarnings("error")
def test_a_linear_model_has_no_branch_of_cycles():
    result = diagram(example("long_delay"), {"tau": (1, 6)}, cycles=True, digits=10)
    assert len(result.points) == len(result.notes) == 2
    assert not of_kind(result, "cycle")


def test_a_small_closed_curve_is_found_once_and_closed():
    growth = {"m": "1e-4 - (a - 0.31)^2 - (b - 0.17)^2"}
    equations = {"x": "m*x - y - x^3", "y": "x + m*y"}
    model = define(equations, definitions=growth, parameters={"a": 0, "b": 0})
    (curve,) = diagram(model, {"a": (-5, 5), "b": (-5, 5)}).curves
    a, b = curve.parameters.values()
    assert curve.ends == ("closed", "closed")
    assert np.hypot(a - 0.31, b - 0.17) == pytest.approx(0.01, rel=1e-7)
    assert np.ptp(a) == pytest.approx(0.02, rel=1e-3)


def test_matconts_oxidation_example():
    result = diagram(example("co_oxidation"), {"k2": (0.5, 2), "lam": (0.1, 1.2)}, digits=10)
    assert [curve.ends for curve in of_kind(result, "hopf")] == [("bt", "bt")]
    assert places(result, "cusp") == pytest.approx(np.array([[1.006408, 0.355991]]), abs=1e-6)
    assert len(places(result, "gh")) == 2


def test_matconts_lorenz_example():
    model = define(**example("lorenz84").to_dict() | {"ranges": unbounded(*"XYZU")})
    result = diagram(model, {"F": (1, 3), "T": (1e-4, 0.06)}, digits=10)
    assert [p.kind for p in result.points] == ["zh", "bt", "gh", "hh"]
    assert places(result, "hh") == pytest.approx(np.array([[2.5332211, 0.0262739]]), abs=1e-7)


def test_a_grid_line_on_which_nothing_varies_starts_no_curve():
    model = define({"E": "s*I^p - E", "I": "E - 2*I"}, parameters={"s": 1, "p": 2})
    result = diagram(model, {"s": (1, 5), "p": (1.5, 3)})
    assert (result.curves, result.notes) == ((), ())


def test_a_fold_curve_ends_where_the_threshold_turns_forward():
    result = diagram(example("convex_incidence"), {"beta": (2, 3), "nu": (0, 24)}, digits=10)
    (fold,) = of_kind(result, "fold")
    assert sorted(fold.ends) == ["cusp", "range"]
    assert places(result, "cusp") == pytest.approx(np.array([[35 / 16, 1130 / 53]]))
    assert result.complete


def test_huge_values_on_a_logarithmic_axis():
    model = define({"I": "sigma*I^p*(1 - I) - I"}, parameters={"sigma": 1, "p": 2})
    (curve,) = of_kind(diagram(model, {"sigma": (10, 1e90)}, log="sigma"), "equilibrium")[1:2]
    sigma, I = curve.parameters["sigma"], curve.state["I"]
    small = I < 0.5
    assert (sigma * I * (1 - I))[small] == pytest.approx(1, rel=1e-8)
    assert I.min() == pytest.approx(1e-90, rel=1e-8)
    assert np.diff(np.log10(sigma[small])).max() < 2


def test_eigenvalues_lost_to_stiffness_are_reported():
    result = diagram(example("seirs"), {"sigma": (100, 1e20)}, log="sigma")
    upper = max(result.curves, key=lambda curve: curve.state["I"].min())
    assert runs(upper) == ["stable"]
    assert "Points may be missing" in result.notes[0]


def test_a_stability_change_at_no_known_point_is_reported(monkeypatch):
    monkeypatch.setattr("derive.continuation.survey.events", lambda path: ([], True))
    result = diagram(define({"x": "(a - 1)*x"}, parameters={"a": 0}), {"a": (0.1, 2)})
    assert "Stability changes" in result.failures[0]
    assert runs(result.curves[0]) == ["stable", "undetermined", "unstable"]


def test_zeros_do_not_pass_for_digits():
    values = rounded(np.array([6036574955.7, 60, 3e-12]), [2e4, 1e-12, 1e-11])
    printed = Curve("fold", {"a": values}, ("range", "range")).to_json()["parameters"]
    assert printed == {"a": ["6.0366e+09", "60", "0"]}


def test_a_failure_says_where_and_keeps_the_curve():
    model = define({"x": "a - x - sqrt(1 - x)/10"}, parameters={"a": 1})
    result = diagram(model, {"a": (0.5, 5)}, digits=10)
    assert not result.complete
    assert "stops at a = 1.0000" in result.notes[0]
    assert [curve.ends.count("failure") for curve in result.curves] == [1]


def test_the_default_range_of_a_state_is_pointed_out():
    result = diagram(define({"x": "a - x"}, parameters={"a": 1}), {"a": (-1, 1)})
    assert "goes on to negative x" in result.notes[0]
    assert result.complete


def test_csv_and_json_hold_the_same_points(planar):
    curves = json.loads(json.dumps(planar.to_json(), allow_nan=False))["curves"]
    rows = list(csv.DictReader(io.StringIO(planar.to_csv())))
    assert [row["B"] for row in rows] == [x for curve in curves for x in curve["parameters"]["B"]]


def test_a_state_may_be_named_like_a_column():
    model = define({"kind": "a - kind"}, parameters={"a": 1})
    header = diagram(model, {"a": (1, 2)}, steps=2).to_csv().splitlines()[0]
    assert header == "curve,kind,verdict,a,model kind,unstable_roots"


@pytest.mark.parametrize(
    ("options", "words"),
    [({"log": ["B"]}, "must be positive"), ({"log": ["z"]}, "z is not"), ({"steps": 0}, "steps")],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        diagram(example("planar"), {"B": (0, 30)}, **options)


def test_a_kink_is_reported_and_leaves_no_empty_curve():
    model = load("sirs-delay", g="min(I^2, 0.02)")
    found = diagram(model, {"sigma": (8, 30), "gamma": (2, 4)}, log=["sigma"], digits=8)
    assert any("corner" in note for note in found.notes)
    assert all(len(curve) for curve in found.curves)
    fold = next(curve for curve in found.curves if curve.kind == "fold")
    assert fold.parameters["sigma"] == pytest.approx(4 * (1 + fold.parameters["gamma"]), rel=1e-6)

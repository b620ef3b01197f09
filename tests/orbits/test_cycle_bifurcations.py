"""Bifurcations of cycles. Expected values are closed forms, or AUTO-07p's and those of shooting."""

import math
from dataclasses import replace

import numpy as np
import pytest
from cycle_support import polar
from support import example

from derive import InputError, cross_check, cycle_points, define, diagram, load, point
from derive.continuation.axes import Axis
from derive.job.cycle_findings import on_cycles
from derive.orbits import floquet, products
from derive.orbits.branch import cycle_branch, from_doubling, through
from derive.orbits.cycle_starts import from_forcing
from derive.orbits.family import Varied
from derive.orbits.flow import Flow
from derive.orbits.orbit import Orbit
from derive.orbits.periodic_equations import Equations, Mesh, velocities
from derive.orbits.piecewise import Piecewise, nodes


def branch_of(model, name, bounds, near):
    return cycle_branch(model, name, bounds, point(model, "hopf", [name], near, digits=15))


def cycle_curves(result):
    return [curve for curve in result.curves if curve.kind == "cycle"]


def test_a_branch_goes_round_a_fold_of_cycles():
    branch = branch_of(polar("m + s - s^2", {"m": 0}), "m", (-1, 1), {"x": 0, "y": 0})
    squares = branch.maximum["x"] ** 2
    assert branch.parameter == pytest.approx(squares**2 - squares, abs=1e-6)
    (fold,) = (k for k, kind in branch.kinds.items() if kind == "cycle-fold")
    assert branch.stable == [False] * fold + [None] + [True] * (len(squares) - fold - 1)
    assert (branch.parameter[fold], squares[fold]) == pytest.approx((-0.25, 0.5), abs=1e-10)
    assert branch.parameter[-1] == pytest.approx(1)
    assert "end of the range" in branch.stopped


def test_a_branch_ends_at_the_next_hopf_point():
    branch = branch_of(polar("m*(1 - m) - s", {"m": 0}), "m", (-1, 2), {"x": 0, "y": 0})
    assert branch.parameter[-1] == pytest.approx(1, abs=0.01)
    assert "another Hopf point" in branch.stopped
    assert not branch.points


def test_a_branch_in_the_delay_starts_as_wright_s_expansion_says():
    branch = branch_of(example("wright", a=1, tau=1.5), "tau", (1, 1.6), {"x": 0})
    half_range = (branch.maximum["x"][1] - branch.minimum["x"][1]) / 2
    expected = math.sqrt(40 * (branch.parameter[1] - math.pi / 2) / (3 * math.pi - 2))
    assert half_range == pytest.approx(expected, rel=1e-2)
    assert all(branch.stable)


@pytest.fixture(scope="module")
def nested():
    return diagram(example("two_cycles"), {"B": (14, 16)}, cycles=True, digits=12)


def test_a_fold_of_cycles_and_a_loop(nested):
    fold, loop = nested.to_json()["cycle_points"]
    assert (fold["kind"], loop["kind"]) == ("cycle-fold", "homoclinic")
    assert float(fold["parameters"]["B"]) == pytest.approx(14.774878731, rel=1e-10)
    assert float(fold["period"]) == pytest.approx(2.7071876716, rel=1e-10)
    assert [curve.ends for curve in cycle_curves(nested)] == [("hopf", "homoclinic")]


def test_the_findings_tell_what_attracts_and_where_cycles_coexist(nested):
    given, fold, loop, extent = on_cycles(nested)
    assert [cycle.stable for cycle in nested.given_cycles] == [True, False]
    assert "a stable cycle" in given
    assert "depends on the start" in given
    assert "14.7749 a stable and an unstable cycle" in fold
    assert "homoclinic loop" in loop
    assert "coexist for `B` from 14.775 to 14.858" in extent


def test_the_loop_of_xie_and_xue():
    branch = branch_of(example("planar"), "B", (10.9, 11.5), {"x": 0.5, "y": 5.5})
    assert "homoclinic" in branch.stopped
    assert not any(branch.stable)
    (loop,) = branch.points
    assert loop.value == pytest.approx(11.146518681, rel=1e-10)
    assert loop.saddle_quantity == pytest.approx(0.5540915005, rel=1e-9)


def test_a_loop_with_a_distributed_delay():
    model = load("sirs-delay", values={"gamma": 4.5, "sigma": 6.14})
    (loop,) = branch_of(model, "sigma", (6.1, 6.3), {"I": 0.07}).points
    assert (loop.kind, loop.value) == ("homoclinic", pytest.approx(6.1913952903, rel=1e-8))
    assert cross_check(model, loop).routed == ["orbit"]
    assert cross_check(model, loop).failure is None


def test_a_doubling_without_a_hopf_point_starts_a_branch():
    result = diagram(example("rossler"), {"c": (2.7, 2.9)}, cycles=True, digits=12)
    (doubling,) = result.cycle_points
    assert doubling.kind == "period-doubling"
    assert (doubling.value, doubling.period) == pytest.approx((2.8324450279, 5.7698200165), 1e-10)
    _, doubled = cycle_curves(result)
    assert doubled.ends == ("period-doubling", "range")
    assert set(doubled.verdicts[1:]) == {"stable"}


def test_a_brief_diagram_locates_a_doubling_and_says_that_it_goes_no_further():
    result = diagram(example("rossler"), {"c": (2.8, 2.9)}, cycles=True, brief=True, digits=12)
    assert [point.value for point in result.cycle_points] == pytest.approx([2.8324450279], 1e-10)
    assert result.notes == ("The cycles that branch off at doublings are not followed.",)
    assert "left to the command derive diagram" in on_cycles(result)[-1]


def test_a_torus_on_cycles_along_which_a_state_is_constant():
    branch = branch_of(example("langford", lam=0.5), "lam", (0.4, 0.8), {"x": 0, "y": 0, "z": 0.5})
    (torus,) = branch.points
    assert (torus.kind, torus.value) == ("torus", pytest.approx(2 / 3, rel=1e-10))
    turn = np.exp(2j * np.pi * math.sqrt(2) / 3)
    assert torus.multipliers == pytest.approx([turn, turn.conjugate()], abs=1e-6)


def test_a_canard_is_no_loop_and_comes_once():
    result = diagram(example("canard"), {"J": (-2, 2)}, cycles=True, digits=12)
    assert [curve.ends for curve in cycle_curves(result)] == [("hopf", "hopf")]
    first, second = result.cycle_points
    assert (first.kind, second.kind, result.notes) == ("cycle-fold", "cycle-fold", ())
    assert first.value == pytest.approx(-second.value, rel=1e-9)


def test_a_multiplier_of_1_without_a_fold_is_not_called_one():
    equations = {"x": "x*(m - x^2 - y^2) - y", "y": "y*(m - x^2 - y^2) + x"}
    model = define(equations | {"z": "z*(x^2 + y^2 - 1)"}, parameters={"m": 0})
    branch = branch_of(model, "m", (-1, 2), {"x": 0, "y": 0, "z": 0})
    assert not branch.points
    assert "At m = 1 a cycle has the multiplier 1 but no fold" in branch.notes[0]


def test_a_forced_model_doubles_its_period():
    model = example("seasonal_seir")
    family = Varied(Flow.of(model), [Axis("beta1", 0.04, 0.06)], [0.05])
    annual = replace(next(from_forcing(family.flow)), parameter=family.place([0.05]))
    (doubling,) = through(family, annual, 12).points
    assert (doubling.value, doubling.period) == pytest.approx((0.05417261766, 1), rel=1e-9)
    assert cross_check(model, doubling).failure is None


def test_rates_per_head_in_a_trough_that_underflows():
    edges = np.array([0.0, 1.0])
    values = np.tile([math.log(0.2), -900, math.log(0.5)], (len(nodes(edges)), 1))
    orbit = Orbit(Piecewise(edges, values), 1.0, np.ones(3, bool), np.ones(3))
    flow = Flow.of(example("imitation"))
    rates = velocities(Equations(flow), orbit, Mesh(edges).rows(flow, orbit))
    assert rates[:, 1] == pytest.approx((10 * 0.2 - 1) * (0.1 + 1 / 18250), rel=1e-12)


def test_bad_requests():
    with pytest.raises(InputError, match="one free parameter"):
        cycle_points(example("planar"), "homoclinic", {"B": (1, 2), "q": (1, 2)})
    with pytest.raises(InputError, match="cycle-fold, period-doubling"):
        cycle_points(example("planar"), "fold", {"B": (1, 2)})


def test_shooting_confirms_the_points_and_refuses_wrong_numbers(nested):
    fold, loop = nested.cycle_points
    assert cross_check(nested.model, fold).failure is None
    moved = replace(fold, parameters={**fold.parameters, "B": fold.value * (1 + 1e-4)})
    assert "orbit from shooting" in cross_check(nested.model, moved).failure
    wrong = cross_check(nested.model, replace(loop, saddle_quantity=loop.saddle_quantity + 1e-3))
    assert [(c.quantity, c.passed) for c in wrong.comparisons] == [
        ("orbit", True),
        ("saddle_quantity", False),
    ]


def test_shooting_sees_an_error_planted_in_the_multipliers(monkeypatch):
    right = floquet._multipliers

    def planted(flow, orbit):
        found = right(flow, orbit)
        return found._replace(values=1.01 * found.values)

    monkeypatch.setattr(floquet, "_multipliers", planted)
    model = example("langford", lam=0.5)
    (torus,) = branch_of(model, "lam", (0.4, 0.68), {"x": 0, "y": 0, "z": 0.5}).points
    assert "critical multiplier from shooting" in cross_check(model, torus).failure


def test_doublings_beside_multipliers_of_half_a_million():
    model = example("hodgkin_huxley")
    first = branch_of(model, "I", (7.8, 10), {"V": 5.3, "m": 0.1, "h": 0.4, "n": 0.4})
    doubled = from_doubling(first.family, first.doublings[0].fine[0], 12)
    kinds = [point.kind for point in doubled.points]
    assert kinds == ["period-doubling"] * 2 + ["cycle-fold"] * 2 + ["period-doubling"]
    assert (first.notes, doubled.notes) == ([], [])
    # Each fold, found from the multipliers, is where the branch itself turns back.
    for k in (k for k, kind in doubled.kinds.items() if kind == "cycle-fold"):
        assert np.prod(np.diff(doubled.parameter[k - 1 : k + 2])) < 0


def test_small_eigenvalues_of_a_product_survive_beside_a_huge_one():
    frames = np.random.default_rng(0).normal(size=(30, 3, 3))
    factors = np.roll(frames, -1, axis=0) * [4, 1.01, -0.5] @ np.linalg.inv(frames)
    found = np.sort(products.eigenvalues(factors))
    assert found == pytest.approx([0.5**30, 1.01**30, 4.0**30], rel=1e-8, abs=0)


@pytest.mark.parametrize("x", [0.3, 0.0, -2.0, 1e3])
def test_rates_at_one_point_are_those_of_an_array_even_where_undefined(x):
    rates = {
        "x": "x^p + 1/x",
        "y": "exp(x)*abs(y) + log(x)",
        "z": "Piecewise((y, x > 0), (z, True))",
    }
    flow, row = Flow.of(define(rates, parameters={"p": 1.5})), np.array([x, -0.7, 2])
    for function in (flow.rates, flow.partials):
        assert function(row) == pytest.approx(function(row[None])[0], rel=1e-14, nan_ok=True)

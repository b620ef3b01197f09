"""The short cuts that a run takes, against closed forms."""

import numpy as np
import pytest

import derive
from derive.proofs.stated_claims import claims_of_a_run
from derive.steady_states.rough import rough_equilibria_at


def groups(count):
    """SIS groups whose contact matrix has the eigenvalues 2 + 2 cos(k pi/(count + 1))."""
    near = [[j for j in (i - 1, i, i, i + 1) if 0 <= j < count] for i in range(count)]
    inflows = {
        f"I{i}": f"b*({' + '.join(f'I{j}' for j in js)})*(1 - I{i})" for i, js in enumerate(near)
    }
    equations = {name: f"{inflow} - {name}" for name, inflow in inflows.items()}
    return derive.define(equations, parameters={"b": 1}, new_infections=inflows)


def test_a_brief_diagram_only_counts_the_crossings_that_need_negative_infectives():
    crossings = 1 / (2 + 2 * np.cos(np.arange(1, 11) * np.pi / 11))
    found = derive.diagram(groups(10), {"b": (0.1, 1)}, brief=True, digits=12)
    (point,) = found.points
    assert float(point.parameters["b"]) == pytest.approx(crossings[0], rel=1e-11)
    assert found.left_out == (crossings < 1).sum() - 1 == 6


def test_a_brief_diagram_stops_at_eight_points_on_the_later_hopf_curves():
    """The curves are tau = pi/2 + 2 k pi, and l1 changes its sign with c on each."""
    model = derive.define(
        {"x": "-x(t - tau) + c*x^3 - x^5"},
        parameters={"tau": 1, "c": 1},
        ranges={"x": ["-0.1", "0.1"]},
    )
    for brief, count in (True, 8), (False, 10):
        found = derive.diagram(model, {"tau": (1, 60), "c": (-1, 2)}, brief=brief, digits=12)
        delays = sorted(float(p.parameters["tau"]) for p in found.points if p.kind == "gh")
        assert delays == pytest.approx(np.pi / 2 + 2 * np.pi * np.arange(count))
        assert any("not listed" in note for note in found.notes) == brief


def test_all_samples_are_searched_at_once():
    """Beside I = 0, the equilibria are the roots of b I (1 - I) = 1."""
    model = derive.define({"I": "b*I^2*(1 - I) - I"}, parameters={"b": 1})
    values = [5, 3, 4.1, 7, 20, 2, 1000]
    for b, found in zip(
        values, rough_equilibria_at(model, [{"b": b} for b in values]), strict=True
    ):
        roots = np.sort(np.roots([b, -b, 1])) if b > 4 else []
        assert np.ravel(found) == pytest.approx([0, *roots], rel=1e-8)


def test_a_state_called_R0_is_not_taken_for_the_threshold():
    inflow = {"I0": "b*I0*(1 - I0 - R0)"}
    equations = {"I0": f"{inflow['I0']} - I0", "R0": "I0 - R0"}
    model = derive.define(equations, parameters={"b": 2}, new_infections=inflow)
    assert not [entry for entry in claims_of_a_run(model).entries if "R0" in entry.claim.conditions]


def test_a_curve_is_the_same_when_few_matrices_are_held_at_once(monkeypatch):
    monkeypatch.setattr("derive.continuation.curve_equations._MOST_ENTRIES", 40)
    brusselator = {"x": "a - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"}
    model = derive.define(brusselator, parameters={"a": 1, "b": 2})
    result = derive.diagram(model, {"a": (0.5, 2), "b": (1, 6)})
    (hopf,) = (curve.parameters for curve in result.curves if curve.kind == "hopf")
    np.testing.assert_allclose(hopf["b"], 1 + hopf["a"] ** 2, rtol=1e-8)
    assert (hopf["a"].min(), hopf["a"].max()) == (0.5, 2)

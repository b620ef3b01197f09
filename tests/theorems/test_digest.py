import json

import pytest
import sympy as sp
from support import agrees, example

import derive
from derive.theorems.digest import digest


def test_a_report_gets_general_theorems_where_they_are_quick():
    stated = digest(example("saturated_treatment"), {"transcritical": ["beta"], "zh": ["r"]}, True)
    assert [(item.kind, item.is_general) for item in stated] == [
        ("endemic", True),
        ("transcritical", True),
    ]


def test_what_was_not_had_is_said(monkeypatch):
    monkeypatch.setattr("derive.theorems.digest._LEAST_SECONDS", 99)
    (stated,) = digest(example("planar"), {"hopf": ["B"]})
    assert stated.waits
    assert "--thorough" in stated.blocks()[1].text
    assert stated.blocks()[1].text.startswith("Not derived here: the time for theorems was used up")
    assert stated.to_json()["loci"] is None


def test_the_json_is_in_the_derivatives_of_g_and_reads_back():
    model = derive.load("sirs-delay")
    (locus,) = json.loads(
        json.dumps(derive.theorem(model.abstract(), "hopf", fixed="omega").to_json())
    )["loci"]
    point = derive.point(model.set(sigma=27), "hopf", "sigma", {"I": 0.18})
    I = sp.Float(point.state["I"], 30)
    given = point.state | point.parameters | {"frequency": point.frequency}
    given |= {f"g{k}": sp.ff(sp.Rational(3, 2), k) * I ** (sp.Rational(3, 2) - k) for k in range(4)}
    values = {name: sp.Float(given[name], 30) for name in locus["variables"]}
    for name, formula in locus["steps"]:
        values[name] = sp.N(sp.sympify(formula, dict(values)), 30)
    assert agrees(values["l1"], point.coefficients["l1"], 20)
    assert agrees(values["g1"], given["g1"], 20)


def test_a_point_with_no_parameter_to_spare_is_refused_in_bounded_time():
    with pytest.raises(derive.NotFound, match="derive point"):
        derive.theorem(derive.load("seirs"), "bt", symbolic="sigma,p")

import json

import pytest
import sympy as sp
from support import agrees, example

import derive
from derive.theorems.digest import _ALLOWED, digest


def test_a_report_gets_general_theorems_where_they_are_quick(unhurried):
    stated = digest(example("saturated_treatment"), {"transcritical": ["beta"], "zh": ["r"]})
    assert [(item.kind, item.is_general) for item in stated] == [
        ("endemic", True),
        ("transcritical", True),
    ]


@pytest.fixture
def unhurried(monkeypatch):
    """So that only sizes decide."""
    allowed = {kind: row._replace(until=60) for kind, row in _ALLOWED.items()}
    monkeypatch.setattr("derive.theorems.digest._ALLOWED", allowed)


def test_long_equations_get_few_symbols_or_wait(unhurried):
    found = {"fold": ["beta", "A", "d"], "bt": ["beta", "A"], "gh": ["beta", "A"]}
    _, fold, *waiting = digest(example("saturated_treatment"), found)
    assert fold.theorem
    assert (fold.symbolic, fold.waits) == (("beta", "A", "d"), False)
    assert [(item.kind, item.theorem, item.waits) for item in waiting] == [
        ("bt", None, True),
        ("gh", None, True),
    ]
    text = waiting[0].blocks()[1].text
    assert text.startswith("Not derived here: the formulas grow too long. derive run --thorough")
    assert waiting[0].to_json()["loci"] is None


def test_a_thorough_run_derives_what_waits(monkeypatch):
    monkeypatch.setattr("derive.theorems.digest._MOST_STATES", 1)
    (quick,), (thorough,) = (digest(example("planar"), {"fold": ["B"]}, x) for x in (False, True))
    assert (quick.reason, quick.waits) == ("the model has too many states", True)
    assert thorough.is_general
    assert not thorough.waits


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

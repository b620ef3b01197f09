import pytest
import sympy as sp
from support import agrees, example

import derive
from derive.bifurcations import exact_point as closed_form

a, b, gamma, p = sp.symbols("a b gamma p")


def same(formula, expected):
    return sp.simplify(formula - sp.sympify(expected)) == 0


@pytest.mark.parametrize(
    ("model", "kind", "free", "near", "name", "expected"),
    [
        (example("planar"), "hopf", "B", {"x": 0.5}, "l1", "38*sqrt(5)/575"),
        (example("planar", q=5, B=9), "bt", "q,B", {"x": 0.5}, "b", "-8*sqrt(26)/65"),
        (example("lienard"), "hopf", "c1", {"x": 0, "y": 0}, "l3", "-35/18"),
        (example("wright"), "hopf", "a", {"x": 0}, "l1", "(1 - 3*pi/2)/(5*(1 + pi**2/4))"),
    ],
)
def test_known_closed_forms(model, kind, free, near, name, expected):
    point = derive.point(model, kind, free, near, exact=True, order=3)
    assert same(sp.sympify(point.to_json()["exact"][name]), expected)


@pytest.mark.parametrize(
    ("model", "kind", "free", "near", "name", "expected"),
    [
        (
            example("immune_period", sigma=6.3, gamma=4.8), "bt", "sigma,gamma", {"I": 0.057},
            "a", "-94.97970773009195789705699444207731",
        ),
        (
            example("erlang_immunity", sigma=24), "hopf", "sigma", {"I": 0.078},
            "sigma", "23.75166353650304013273926414745474",
        ),
        (
            example("seirs", sigma=3.46, p=1.32), "bt", "sigma,p", {"I": 0.048},
            "sigma", "3.460514033213330909539311406283347",
        ),
    ],
)  # fmt: skip
def test_algebraic_numbers_read_back(model, kind, free, near, name, expected):
    found = derive.point(model, kind, free, near, exact=True).to_json()
    formula = sp.sympify({**found["exact"], **found["exact_point"]}[name])
    assert not formula.has(sp.Float)
    value = formula.replace(sp.UnevaluatedExpr, lambda base: base.evalf(40)).evalf(35)
    assert agrees(str(value), expected, 28)


def test_symbolic_delay_is_hayes_formula():
    model = derive.define(
        {"x": "-a*x - b*x(t - tau) + x^2"}, parameters={"a": 1, "b": 3, "tau": 0.7}
    )
    tau = derive.point(model, "hopf", "tau", {"x": 0}, symbolic="a,b").exact_point["tau"]
    expected = sp.acos(-a / b) / sp.sqrt(b**2 - a**2)
    assert abs((tau - expected).subs({a: 2, b: 7}).evalf(30)) < 1e-25


def test_symbolic_lorenz_threshold():
    equations = {"x": "a*(y - x)", "y": "x*(r - z) - y", "z": "x*y - b*z"}
    model = derive.define(equations, parameters={"a": 10, "b": "8/3", "r": 24})
    point = derive.point(model, "hopf", "r", {"x": 8, "y": 8, "z": 23}, symbolic=["a", "b"])
    assert same(point.exact_point["r"], a * (a + b + 3) / (a - b - 1))


def test_symbolic_fold_is_theorem_3_1_of_1989():
    model = example("immune_period", sigma=6)
    sigma = derive.point(model, "fold", "sigma", {"I": 0.07}, symbolic="p,gamma").exact_point[
        "sigma"
    ]
    expected = p**p * (1 + gamma) ** (p - 1) / (p - 1) ** (p - 1)
    assert abs((sigma - expected).subs({p: sp.Rational(7, 3), gamma: 5}).evalf(30)) < 1e-25


def test_no_closed_form_is_said():
    point = derive.point(
        example("immune_period", sigma=27), "hopf", "sigma", {"I": 0.183}, exact=True
    )
    assert point.exact == {}
    assert "No closed form" in point.notes[-1]


def test_digits_that_look_rational_are_not_believed():
    """The point is at 1/2 + 1e-200, which passes for 1/2 at any precision the search uses."""
    model = derive.define({"x": "m - 1/2 - 1e-200 + x^2"}, parameters={"m": 0.4})
    point = derive.point(model, "fold", "m", {"x": 0.1}, exact=True)
    assert point.exact_point.get("m") != sp.S.Half
    assert "verified" in point.notes[-1]


def test_time_limit(monkeypatch):
    monkeypatch.setattr(closed_form, "SECONDS", 0.01)
    near = {"x": 0.036, "y": 0.352, "s": 0.451}
    point = derive.point(example("co_oxidation"), "cusp", "k2,lam", near, exact=True)
    assert point.exact == {}
    assert "seconds" in point.notes[-1]


def test_closed_forms_on_a_face_come_in_the_order_of_the_states():
    """The face is a set, whose own order follows the hash seed."""
    decaying = {name: f"-{name}" for name in "fedcba"}
    model = derive.define({"x": "p*x - y - x^3", "y": "x"} | decaying, parameters={"p": 0.1})
    found = derive.point(model, "hopf", "p", {x.name: 0 for x in model.states}, exact=True)
    assert list(found.exact_point) == [*"xyfedcba", "p", "frequency"]

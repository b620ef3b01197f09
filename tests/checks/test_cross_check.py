import pytest
from support import example

import derive
from derive.checks import black_box
from derive.checks import cross_check as checker
from derive.checks.comparison import Checks
from derive.codegen.loading import execute, generate, sources
from derive.engine import local, normal_forms, taylor
from derive.model import memory


def hopf(model):
    return derive.point(model, "hopf", "sigma", {"I": 0.183})


def failed(checks):
    return {(c.quantity, c.route) for c in checks.comparisons if not c.passed}


@pytest.fixture
def model():
    return example("immune_period", sigma=27, mu=0.012)


@pytest.fixture
def engine_only(monkeypatch):
    """Keeps a planted error out of the cache of generated code."""
    monkeypatch.setattr(checker, "_back_ends", lambda *_: Checks(()))


def test_all_routes_agree(model):
    checks = derive.cross_check(model, hopf(model))
    assert checks.failure is None
    digits = {c.route: c.digits for c in checks.comparisons if c.quantity == "l1"}
    assert min(digits["harmonic balance"], digits["precise.py"]) >= 25
    assert min(digits["fast.py"], digits["compiled.py"]) >= 12


@pytest.mark.usefixtures("engine_only")
@pytest.mark.parametrize(
    ("kind", "values", "near", "expected"),
    [
        ("bt", {"sigma": 6.3, "gamma": 4.8}, 0.057, "b"),
        ("gh", {"sigma": 40, "gamma": 5}, 0.155, "l2"),
    ],
)
def test_codimension_two(kind, values, near, expected):
    model = example("immune_period", **values)
    checks = derive.cross_check(
        model, derive.point(model, kind, "sigma,gamma", {"I": near}, digits=8)
    )
    assert checks.failure is None
    assert expected in {c.quantity for c in checks.comparisons}


def test_without_a_point_the_jacobian_is_checked():
    checks = derive.cross_check(example("reserved_names"))
    assert checks.failure is None
    assert len(checks.comparisons) == 6


@pytest.mark.usefixtures("engine_only")
def test_planted_error_in_the_third_derivative(model, monkeypatch):
    def binomial(exponent, order, right=taylor._binomial):
        return right(exponent, order) * (1.0001 if order == 3 else 1)

    monkeypatch.setattr(taylor, "_binomial", binomial)
    assert failed(derive.cross_check(model, hopf(model))) == {("l1", "harmonic balance")}


@pytest.mark.usefixtures("engine_only")
def test_planted_sign_in_the_transversality(model, monkeypatch):
    monkeypatch.setattr(
        "derive.bifurcations.defining_system.root_velocity",
        lambda *at: -normal_forms.root_velocity(*at),
    )
    assert failed(derive.cross_check(model, hopf(model))) == {
        ("transversality", "following the root")
    }


@pytest.mark.usefixtures("engine_only")
def test_planted_error_in_a_kernels_transform(model, monkeypatch):
    monkeypatch.setattr(memory, "_from_zero", lambda m, z, _: memory.Moment(m, z * 1001 / 1000))
    monkeypatch.setattr(local, "_kernel_formula", local._kernel_formula.__wrapped__)
    monkeypatch.setattr(black_box, "_formula", black_box._formula.__wrapped__)
    assert ("kernel of I_past", "quadrature") in failed(derive.cross_check(model, hopf(model)))


def test_planted_error_in_generated_code(model, monkeypatch):
    text = sources(model, parameter="sigma")["fast.py"]
    assert "sigma * " in text or "* sigma" in text

    def planted(model, backend, parameter):
        if backend != "fast":
            return generate(model, backend, parameter=parameter)
        wrong = text.replace("sigma * ", "1.001 * sigma * ").replace("* sigma", "* sigma * 1.001")
        return execute("planted", wrong)

    monkeypatch.setattr(checker, "generate", planted)
    checks = derive.cross_check(model, hopf(model))
    assert failed(checks) == {("l1", "fast.py"), ("transversality", "fast.py")}
    assert "l1 from fast.py" in checks.failure


@pytest.mark.usefixtures("engine_only")
def test_a_kernel_that_needs_quadrature():
    """The kernel is exp(-u) in disguise, so the reference needs no quadrature."""

    def wright(kernel):
        right = f"-a*integral({kernel}*x(t - u), u, 1, 2)*(1 + x)"
        return derive.define({"x": right}, parameters={"a": 5})

    hidden = wright("exp(-u)*(sin(u)^2 + cos(u)^2)")
    assert hidden.memory[0].kernel.terms() is None
    checks = derive.cross_check(hidden, derive.point(wright("exp(-u)"), "hopf", "a", {"x": 0}))
    assert checks.failure is None
    assert [c.quantity for c in checks.comparisons if c.digits >= 25] == ["transversality", "l1"]


def test_no_false_alarm_where_the_oscillating_states_rest_at_0():
    model = example("rest_at_zero")
    point = derive.point(model, "hopf", "b1", {"w": -0.1, "x": 0, "y": 0})
    assert derive.cross_check(model, point).failure is None


def test_no_false_alarm_where_rounding_the_inputs_costs_seven_digits():
    model = example("two_strains", sigma=1.759)
    start = dict.fromkeys(["I1", "I2"], 7.63e-5) | dict.fromkeys(["J1", "J2"], 5.63e-5)
    start |= {"S": 0.237, "R1": 0.0996, "R2": 0.0996, "R": 0.563}
    checks = derive.cross_check(model, derive.point(model, "hopf", "sigma", start, frequency=1.4))
    assert checks.failure is None
    required = {(c.quantity, c.route): c.required for c in checks.comparisons}
    assert 6 <= required["l1", "fast.py"] < 10


def test_a_route_that_has_not_reached_its_limit_raises_no_alarm():
    model = example("immune_period", "I + 3*I^2 + I^2.1", sigma=1.1)
    checks = derive.cross_check(model, derive.point(model, "transcritical", "sigma", {"I": 0}))
    assert (checks.failure, checks.routed[0]) == (None, "b")
    assert checks.skipped[0].startswith("a is not checked")


def test_without_a_compiler_the_other_checks_go_on(model, monkeypatch):
    def broken(model, backend, parameter):
        if backend == "compiled":
            raise TypeError("no JIT")
        return generate(model, backend, parameter=parameter)

    monkeypatch.setattr(checker, "generate", broken)
    checks = derive.cross_check(model, hopf(model))
    assert checks.failure is None
    assert {"fast.py", "harmonic balance"} <= {c.route for c in checks.comparisons}
    assert checks.skipped == (
        "compiled.py is not checked, since it could not be compiled (TypeError: no JIT).",
    )


def test_harmonic_balance_goes_on_when_its_first_sweep_leaves_no_mismatch():
    growth = "(b + w - x^2 - y^2)"
    model = derive.define(
        {"w": "a + w^2 - x^2 - y^2", "x": f"{growth}*x - y", "y": f"x + {growth}*y"},
        parameters={"a": "-0.24", "b": "-0.49"},
    )
    point = derive.point(model, "gh", ["a", "b"], {"w": 0.5, "x": 0, "y": 0})
    # On a cycle w = 1/2 + s - s^2 + ..., so the radius grows at the rate -s^2, with s = 2 r^2.
    assert float(point.coefficients["l2"]) == pytest.approx(-4)
    checks = derive.cross_check(model, point)
    assert "harmonic balance" in {c.route for c in checks.comparisons}
    assert not failed(checks)


def test_no_false_alarm_where_a_state_at_0_has_no_slope():
    """Vaccinators, x, invade the endemic state where I = 1/omega, whatever R0 does to I."""
    model = example("imitation", R0="1.5753")
    point = derive.point(model, "transcritical", "R0", {"S": 0.63, "I": 2e-4, "x": 0})
    checks = derive.cross_check(model, point)
    assert (checks.failure, sorted(checks.routed)) == (None, ["a", "b"])


def test_the_jacobian_is_not_checked_where_a_population_cancels_to_0():
    assert derive.cross_check(example("malaria")).failure is None


@pytest.mark.usefixtures("engine_only")
def test_l2_with_a_kernel_that_needs_quadrature():
    right = "-a*integral(exp(-u^2)*x(t - u), u, 1, 2)*(1 + x)"
    model = derive.define({"x": right}, parameters={"a": 9})
    checks = derive.cross_check(model, derive.point(model, "hopf", "a", {"x": 0}, order=2))
    assert checks.failure is None
    assert "l2" in checks.routed

"""Simulations through switches, pulses and hidden growth, against solutions in closed form."""

import math

import numpy as np
import pytest

from derive import define, simulate


def last(equations, start, until, **tables):
    run = simulate(define(equations, **tables), start, until, points=2)
    assert run.failure is None
    return {name: column[-1] for name, column in run.columns.items()}


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("Piecewise((1, (t > 100) and (t < 101)), (0, True))", 1),
        ("Heaviside(c - 100) - Heaviside(c - 100.01)", 0.01),
        ("Piecewise((1, abs(t - 100) < 0.001), (0, True))", 0.002),
        ("Piecewise((1, t^2 - 200.2*t + 10020.0099 < 0), (0, True))", 0.02),
        ("max(0, 1 - abs(t - 100))", 1),
        ("exp(-(c - 100)^2/1e-4)", math.sqrt(math.pi) / 100),
        ("tanh(50*(t - 100)) - tanh(50*(t - 101))", 2),
        ("Piecewise((mod(t, 300), mod(t, 300) < 2), (0, True))", 4),
        ("Heaviside(sin(pi*t/200) - 0.9999)", 400 / math.pi * math.acos(0.9999)),
    ],
)
def test_no_pulse_is_stepped_over(pulse, area):
    assert last({"x": pulse, "c": "1"}, {"x": 0, "c": 0}, 365)["x"] == pytest.approx(area, 1e-7)


def test_a_pulse_comes_back_after_a_delay():
    rates = {"x": "Heaviside(t - 10) - Heaviside(t - 10.5)", "y": "x(t - 3) - x(t - 4)"}
    assert last(rates, {"x": 0, "y": 0}, 500) == pytest.approx({"x": 0.5, "y": 0.5}, 1e-9)


def test_a_peak_that_barely_passes_a_threshold():
    rates = {"x": "y", "y": "-x", "z": "Heaviside(x - 0.999999)"}
    above = last(rates, {"x": 0, "y": 1, "z": 0}, 3)["z"]
    assert above == pytest.approx(2 * math.acos(0.999999), 1e-3)


def test_a_threshold_that_is_only_approached_is_not_crossed():
    assert last({"x": "1 - x", "y": "Heaviside(x - 1, 0)"}, {"x": 0, "y": 0}, 1e4)["y"] == 0


def test_a_relay_with_a_delay_draws_triangles():
    run = simulate(define({"x": "-sign(x(t - 1))"}), {"x": 1}, 10, points=21)
    assert np.allclose(run["x"], np.abs(run.times % 4 - 2) - 1, atol=1e-9)


def test_a_stock_that_runs_out_is_exactly_zero():
    assert last({"x": "Piecewise((-3, x > 0), (0, True))"}, {"x": 1}, 2)["x"] == 0


def test_a_branch_need_have_no_value_beyond_its_threshold():
    rates = {"x": "-x", "y": "x*Piecewise((sqrt(x - 1), x > 1), (0, True))"}
    assert last(rates, {"x": 2, "y": 0}, 3)["y"] == pytest.approx(2 / 3, 1e-7)


@pytest.mark.parametrize("memory", ["", " + 1e-30*x(t - 1)"])
def test_sliding_starts_and_ends(memory):
    # x reaches 0 at t = 2 - sqrt(3), and the control can hold it there until t = 2.
    model = define({"x": "t - u" + memory}, definitions={"u": "2*sign(x)"})
    run = simulate(model, {"x": 0.5}, 3, points=4)
    assert np.allclose(run["x"], [0.5, 0, 0, 0.5], atol=1e-9)
    assert run["u"][1] == pytest.approx(1)
    assert "From t = 0.26795 to 2 both sides push towards x = 0" in run.notes[0]


def test_sliding_along_two_thresholds_and_from_the_start():
    rates = {"x": "y/2 - sign(x - 1)", "y": "x/2 - sign(y - 1)", "z": "sign(x - 1)"}
    ends = last(rates, {"x": 1, "y": 0, "z": 0}, 2)
    # y = 1.5 t until t = 2/3, and z' = y/2.
    assert ends == pytest.approx({"x": 1, "y": 1, "z": 5 / 6}, 1e-8)


def test_endless_switching_is_named():
    run = simulate(define({"x": "y", "y": "-sign(x)"}), {"x": 1e-9, "y": 0}, 1000, tolerance=1e-6)
    assert "crosses x = 0 so often" in run.failure


@pytest.mark.parametrize(
    "rates",
    [
        {"x": "r*x*(1 - x(t - 1))", "r": "0.002"},
        {"x": "(r - 3/2)*(x - 1) - (y - 1)", "y": "(x - 1) + (r - 3/2)*(y - 1)", "r": "0.004"},
    ],
)
def test_an_oscillation_that_returns_from_below_the_tolerance_is_flagged(rates):
    until = 450 if "y" not in rates else 240
    run = simulate(define(rates), dict.fromkeys(rates, 0.5) | {"r": 1}, until, tolerance=1e-6)
    assert "error may be over 1%" in run.notes[0]
    assert run.errors["x"][-1] > 0.01


def test_rates_that_cancel_to_rounding_error_do_not_stall_the_solver():
    ends = last({"c": "1", "x": "1e4*(1 - exp(-c) - c*exp(-c))"}, {"c": 0, "x": 0}, 1)
    assert ends["x"] == pytest.approx(1e4 * (3 / math.e - 1), 1e-8)


def test_a_very_stiff_corner():
    # Two species annihilate at once, so the one in excess holds their difference, t - 1.
    model = define({"a": "1 - 1e26*a*b", "b": "1e-9 - 1e26*a*b"})
    run = simulate(model, {"a": 0, "b": 1}, 1.5, points=2, tolerance=1e-7)
    assert (run.failure, run["a"][-1]) == (None, pytest.approx(0.5, 1e-5))

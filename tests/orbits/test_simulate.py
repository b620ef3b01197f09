"""`derive simulate` against solutions in closed form."""

import csv
import math

import numpy as np
import pytest
from support import example

from derive import InputError, define, simulate


def close(values, expected, relative=1e-8, absolute=0):
    return np.allclose(values, expected, rtol=relative, atol=absolute)


def test_the_method_of_steps():
    result = simulate(define({"x": "-x(t - 1)"}), {"x": 1}, 6, points=25)
    exact = [
        sum((-1) ** k * (t - k + 1) ** k / math.factorial(k) for k in range(int(t) + 2))
        for t in result.times
    ]
    assert close(result["x"], exact, absolute=1e-13)


@pytest.mark.parametrize("history", ["cos(w*t)", lambda t: math.cos(math.pi * t / 2)])
def test_a_history_as_a_formula_or_a_function(history):
    model = define({"x": "-w*x(t - 1)"}, parameters={"w": "pi/2"})
    result = simulate(model, {"x": history}, 20)
    assert close(result["x"], np.cos(np.pi * result.times / 2), absolute=1e-9)
    assert not result.notes


@pytest.mark.parametrize(
    "rate",
    [
        "exp(1e-4)*x(t - 1e-4)",
        "integral(x(t - u), u, 1, 2)/(exp(-1) - exp(-2))",
        "4*integral(u*exp(-u)*x(t - u), u, 0, oo)",
        "sqrt(2/pi)*integral(exp(-u)/sqrt(u)*x(t - u), u, 0, oo)",
        "2/sqrt(pi)*integral(exp(u - u^2)*x(t - u), u, 0, oo)",
        "2*integral(exp(-u)*x(t - u), u, 0, oo) + exp(1)*x(t - 1) - x",
    ],
)
def test_every_kind_of_memory_carries_on_an_exponential(rate):
    result = simulate(define({"x": rate}), {"x": "exp(t)"}, 8, points=30)
    assert close(result["x"], np.exp(result.times))


def test_an_erlang_kernel_agrees_with_its_chain_however_it_is_integrated():
    kernel = "-2*tanh(integral(u^m*exp(-u)*x(t - u), u, 0, oo))"
    chain = simulate(
        define({"x": "-2*tanh(z)", "y": "x - y", "z": "y - z"}), dict.fromkeys("xyz", 1), 15
    )
    # With its power a parameter, the kernel is integrated by quadrature.
    for model in (
        define({"x": kernel.replace("^m", "")}),
        define({"x": kernel}, parameters={"m": 1}),
    ):
        assert close(simulate(model, {"x": 1}, 15)["x"], chain["x"], absolute=1e-7)


def test_an_outbreak_out_of_nothing_and_a_pulse_in_the_past():
    jump = simulate(
        define({"x": "-x(t - 1)"}), {"x": "Piecewise((0, t < 0), (1, True))"}, 2, points=5
    )
    assert close(jump["x"], [1, 1, 1, 0.5, 0], absolute=1e-10)
    pulse = simulate(
        define({"x": "x(t - 1)"}), {"x": lambda t: float(-0.52 < t < -0.5)}, 1, points=2
    )
    assert close(pulse["x"][-1], 0.02)


def test_stiff_models():
    delayed = simulate(define({"x": "-1e7*x + 5e6*x(t - 1)"}), {"x": 1}, 4.5, points=2)
    assert close(delayed["x"][-1], 0.5**5)
    plain = simulate(define({"x": "1e9*(y - x)", "y": "-y"}), {"x": 0, "y": 1}, 30, points=2)
    assert close(plain["x"][-1], math.exp(-30), 1e-7)


@pytest.mark.parametrize("extra", ["", " + 1e-30*x(t - 1)"])
def test_a_tiny_state_beside_a_head_count_keeps_its_digits(extra):
    model = define({"N": "1e9 - N + x", "x": "-x*N/1e9" + extra})
    result = simulate(model, {"N": 1e9, "x": 1e-9}, 200, points=5)
    assert close(result["x"], 1e-9 * np.exp(-result.times), 1e-6)


def test_a_state_that_underflows_is_no_failure():
    result = simulate(define({"I": "I^1.5 - 10*I"}), {"I": 0.1}, 100, tolerance=1e-6)
    assert (result.failure, result["I"][-1]) == (None, 0)
    assert "counts as 0" in result.notes[0]


@pytest.mark.parametrize(
    ("rate", "end", "why"),
    [
        ("x^2", 1, "blows up"),
        ("x^2 + x(t - 1)", math.pi / 4, "blows up"),
        ("-sqrt(x)", 2, "undefined"),
        ("-1 - sqrt(x)", 2 - 2 * math.log(2), "undefined"),
    ],
)
def test_a_solver_that_stops_says_where_and_keeps_what_it_has(rate, end, why):
    result = simulate(define({"x": rate}), {"x": 1}, 3, tolerance=1e-7)
    assert why in result.failure
    assert result.times[-1] == pytest.approx(end, abs=0.01)
    assert np.isfinite(result["x"]).all()


def test_values_that_cannot_be_trusted_are_flagged():
    lorenz = define({"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"})
    assert "sensitive" in simulate(lorenz, dict.fromkeys("xyz", 1), 40, tolerance=1e-6).notes[0]
    # Here 1 + x falls to 1e-60, which x cannot hold.
    assert "rounding" in simulate(example("wright", a=5), {"x": 0.1}, 40, tolerance=1e-6).notes[0]


def test_json_holds_right_digits_and_csv_every_column():
    result = simulate(
        define({"x": "-y"}, definitions={"y": "2*x"}), {"x": 1}, 1, points=3, tolerance=1e-6
    )
    text = result.to_json()["states"]["x"][-1]
    assert 3 < len(text) < 10
    assert abs(float(text) - math.exp(-2)) <= 10.0 ** (2 - len(text))
    header, *rows = csv.reader(result.to_csv().splitlines())
    assert header == ["t", "x", "y"]
    assert close(np.array(rows, float)[1], [0.5, math.exp(-1), 2 * math.exp(-1)], 1e-5)


def test_the_figure_shows_the_series_and_the_portrait():
    result = simulate(example("immune_period"), {"I": 0.1}, 2, points=50, tolerance=1e-6)
    *panels, portrait = result.figure().axes
    assert [panel.get_ylabel() for panel in panels] == ["$I$", "$R$", "$S$"]
    assert close(portrait.lines[0].get_xydata(), np.column_stack([result["I"], result["R"]]))


@pytest.mark.parametrize(
    ("start", "options", "words"),
    [
        ({}, {}, "no value for x"),
        ({"x": "log(t + 1/2)"}, {}, "not a finite real number"),
        ({"x": "b*t"}, {}, "b is not known"),
        ({"x": lambda t: [1, 2]}, {}, "one real number"),
        ({"x": 1}, {"until": -1}, "positive"),
        ({"x": 1}, {"points": 1}, "points"),
        ({"x": 1}, {"tolerance": 0}, "tolerance"),
    ],
)
def test_bad_input(start, options, words):
    with pytest.raises(InputError, match=words):
        simulate(example("wright"), start, **{"until": 1} | options)


def test_eliminated_and_counting_states_are_simulated():
    model = define(
        {"S": "-b*S*I/N", "I": "b*S*I/N - I", "R": "I", "C": "b*S*I/N/2"},
        parameters={"b": 2, "N": 1000},
    )
    run = simulate(model, {"S": 980, "I": 10}, until=20)
    assert np.allclose(run["S"], 980 * np.exp(-2 * (run["R"] - 10) / 1000), rtol=1e-7)
    assert np.allclose(run["C"], (980 - run["S"]) / 2, rtol=1e-7)

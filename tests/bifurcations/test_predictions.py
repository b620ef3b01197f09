"""What Hopf and Bogdanov-Takens points predict, against real cycles and curves."""

import numpy as np
import pytest
from mpmath import mp
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import example

import derive

BRUSSELATOR = {"x": "2 - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"}


@pytest.mark.parametrize(
    ("model", "free", "near", "side", "stable"),
    [
        (example("planar"), "B", {"x": 0.5}, "above", False),
        (example("wright"), "a", {"x": 0}, "above", True),
        (example("immune_period", sigma=27), "sigma", {"I": 0.183}, "below", True),
        (derive.define(BRUSSELATOR, parameters={"b": 5.1}), "b", {"x": 2}, "above", True),
        (
            derive.define(BRUSSELATOR, definitions={"b": "-c"}, parameters={"c": -5.1}),
            "c", {"x": 2}, "below", True,
        ),
    ],
)  # fmt: skip
def test_hopf_prediction_against_a_real_cycle(model, free, near, side, stable):
    point = derive.point(model, "hopf", free, near)
    predicted, (state,) = point.cycle, near
    assert (predicted.side, predicted.stable) == (side, stable)
    change = 1e-4 if side == "above" else -1e-4
    swing = float(predicted.amplitude[state]) * abs(change) ** 0.5
    start = {**point.state, state: point.state[state] + swing}
    real = derive.cycle(model.set({free: point.parameters[free] + change}), start)
    assert float(real.max[state] - real.min[state]) / 2 == pytest.approx(swing, rel=2e-3)
    slope = float((real.period - predicted.period) / change)
    assert slope == pytest.approx(float(predicted.period_slope), rel=5e-3)
    assert real.stable is stable


def test_supercritical_cycle_is_unstable_if_another_root_is():
    model = derive.define({**BRUSSELATOR, "z": "z - 1"}, parameters={"b": 5.1})
    point = derive.point(model, "hopf", "b", {"x": 2, "z": 1})
    assert (point.verdict, point.unstable_roots, point.cycle.stable) == ("supercritical", 1, False)


def orders(errors):
    return np.log2(np.abs(np.array(errors[:-1], float) / np.array(errors[1:], float)))


@pytest.mark.parametrize("curve", ["fold", "hopf"])
@pytest.mark.parametrize(
    ("model", "free", "near", "s"),
    [
        (example("planar", q=5, B=9), ("B", "m"), {"x": 0.5}, 1e-3),
        (example("seirs", sigma=3.46, p=1.32), ("sigma", "p"), {"I": 0.048}, 1e-6),
        (example("immune_period", sigma=6.3, gamma=4.8), ("sigma", "omega"), {"I": 0.057}, 1e-3),
        (
            example("immune_period", sigma=6.3, gamma=4.9, mu=0.01),
            ("sigma", "mu"),
            {"I": 0.057},
            1e-3,
        ),
    ],
)
def test_fold_and_hopf_curves_are_right_to_third_order(curve, model, free, near, s):
    bt = derive.point(model, "bt", free, near)
    errors = []
    with mp.workdps(40):
        for step in (s, s / 2, s / 4):
            predicted = bt.unfolding.curve(curve, step)
            a, b = bt.coefficients["a"], bt.coefficients["b"]
            frequency = mp.sqrt(abs(2 * a * step / b)) if curve == "hopf" else None
            real = derive.point(model.set(predicted), curve, free[0], bt.state, frequency=frequency)
            errors.append(real.parameters[free[0]] - predicted[free[0]])
    assert orders(errors) == pytest.approx([3, 3], abs=0.1)


def loop_gap(B, q):
    """How far apart the saddle's two separatrices cross the nullcline beyond the focus."""

    def flow(_, state):
        x, y = state
        return [x * x / (1 + x * x) * (B - x - y) - 2 * x, 1 + q * x - y]

    saddle, focus = np.sort(np.roots([3 + q, 1 - B, 2]))
    centre = np.array([saddle, 1 + q * saddle])
    columns = [np.imag(flow(0, centre + 1e-30j * e)) / 1e-30 for e in np.eye(2)]
    rates, directions = np.linalg.eig(np.transpose(columns))

    def beyond(_, state):
        return flow(0, state)[1] if state[0] > (saddle + focus) / 2 else np.nan

    crossings = []
    for rate, direction in zip(rates, directions.T, strict=True):
        start = centre + 1e-5 * (focus - saddle) * direction / direction[0]
        path = solve_ivp(
            flow, (0, 16 / rate), start, "DOP853", events=beyond, rtol=1e-12, atol=1e-14
        )
        crossings.append(np.sign(rate) * path.y_events[0][0][0])
    return sum(crossings)


def test_homoclinic_curve_is_right_to_third_order():
    bt = derive.point(example("planar", q=5, B=9), "bt", "B,q", {"x": 0.5})
    errors = []
    for s in (0.02, 0.01, 0.005):
        B, q = map(float, bt.unfolding.curve("homoclinic", s).values())
        width = 0.3 * abs(B - float(bt.unfolding.curve("hopf", s)["B"]))
        errors.append(brentq(loop_gap, B - width, B + width, (q,), xtol=1e-12) - B)
    assert orders(errors) == pytest.approx([3, 3], abs=0.2)


def test_parameters_that_do_not_unfold_the_point():
    model = derive.define({"u": "v", "v": "m*u + n*v + u^2 + u*v"}, parameters={"m": 0.1, "n": 0.1})
    point = derive.point(model, "bt", "m,n", {"u": 0, "v": 0})
    assert (point.unfolding.determinant, point.unfolding.curves) == (0, {})
    assert "do not unfold" in repr(point)

"""Periodic orbits against exact cycles, and against shooting with SciPy."""

import math
from decimal import Decimal

import numpy as np
import pytest
from cycle_support import polar
from scipy.integrate import solve_ivp
from support import example

from derive import NotFound, cycle, define


def right(text, exact, least=7):
    """Whether `text` is `exact` to its last digit, and close enough to have `least` of them."""
    unit = 10.0 ** Decimal(text).as_tuple().exponent
    return abs(float(text) - exact) <= min(1.5 * unit, abs(exact) * 10.0**-least)


@pytest.mark.parametrize(("start", "radius", "other"), [(0.2, 1, 2), (1.05, 1, 2), (2.5, 2, 1)])
def test_nested_cycles_and_their_multipliers(start, radius, other):
    found = cycle(polar("(1 - s)*(s - 4)/10"), {"x": start, "y": 0}).to_json()
    assert right(found["period"], 2 * math.pi, 11)
    assert right(found["max"]["x"], radius, 11)
    exponent = 2 * radius**2 * (other**2 - radius**2) / 10
    assert right(found["multipliers"][0]["re"], math.exp(2 * math.pi * exponent))
    assert found["stable"] is (radius == 2)


def test_a_saddle_cycle_in_three_dimensions():
    found = cycle(polar("(s - 1)/10", z="x^2 - z"), {"x": 0, "y": 0, "z": 0})
    assert found.stable is False
    assert found.multipliers == pytest.approx([math.exp(0.4 * math.pi), math.exp(-2 * math.pi)])
    assert right(found.to_json()["max"]["z"], (1 + 5**-0.5) / 2)


def test_a_cycle_just_born():
    found = cycle(polar("1e-10 - s"), {"x": 0, "y": 0})
    assert right(found.to_json()["max"]["x"], 1e-5, 4)


@pytest.mark.parametrize(
    ("past", "gain"),
    [
        ("x(t - pi/2)", 1),
        ("integral(x(t - u), u, 0, pi)", 2),
        ("integral(u*exp(-u)*x(t - u), u, 0, oo)", 1 / 2),
        ("integral(u^2*exp(-sqrt(3)*u)*x(t - u), u, 0, oo)", 1 / 4),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_cosine_is_a_cycle_of_each_kind_of_memory(past, gain, sign):
    # Each kernel turns cos t into gain * sin t; the extra term vanishes on the unit circle.
    rate = f"-v + {sign}*x*(1 - x^2 - v^2)/10"
    found = cycle(define({"x": rate}, definitions={"v": f"{past}/{gain}"}), {"x": 0.97})
    assert right(found.to_json()["period"], 2 * math.pi, 10)
    assert right(found.to_json()["min"]["x"], -1, 9)
    assert found.stable is (sign == 1)


def test_multipliers_by_quadrature_are_those_of_the_chain():
    rate = "3*x*(1 - integral(u^m*exp(-u)*x(t - u), u, 0, oo))"
    chain = cycle(define({"x": rate.replace("^m", "")}), {"x": 2})
    general = cycle(define({"x": rate}, parameters={"m": 1}), {"x": 2})
    assert general.period == pytest.approx(chain.period, rel=1e-10)
    assert general.multipliers[0] == pytest.approx(chain.multipliers[0], rel=1e-5)


def test_a_tiny_minimum_keeps_its_digits():
    def in_logs(_, z):
        x, y = np.exp(z)
        return [1 - x / 30 - y / (1 + x), x / (1 + x) - 0.5]

    def trough(t, z):
        return in_logs(t, z)[0]

    trough.direction = 1
    run = solve_ivp(in_logs, (0, 400), [0, 1], "DOP853", events=trough, rtol=1e-13, atol=1e-13)
    model = define({"x": "x*(1 - x/30) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 1/2)"})
    found = cycle(model, dict(zip("xy", np.exp(run.y_events[0][-1]), strict=True)))
    assert found.period == pytest.approx(np.diff(run.t_events[0])[-1], rel=1e-9)
    assert found.min["x"] == pytest.approx(np.exp(run.y_events[0][-1, 0]), rel=1e-8, abs=0)
    assert found.min["x"] < 1e-19


def test_an_unstable_cycle_near_a_homoclinic_loop():
    def backwards(_, z):
        x, y = z
        return [2 * x - x * x / (1 + x * x) * (11.1465 - x - y), y - 1 - 9 * x]

    def section(_, z):
        return z[0] - 0.55

    section.direction = 1
    run = solve_ivp(
        backwards, (0, 200), [0.55, 5.6], "DOP853", events=section, rtol=1e-13, atol=1e-14
    )
    found = cycle(example("planar", B="11.1465"), {"x": 0.55, "y": 5.55})
    assert found.period == pytest.approx(np.diff(run.t_events[0])[-1], rel=1e-7)
    assert found.stable is False


def test_a_stiff_relaxation_cycle():
    found = cycle(define({"x": "y", "y": "1000*(1 - x^2)*y - x"}), {"x": 0, "y": 0})
    # Dorodnitsyn's expansion; the next term is log(mu)/mu.
    assert found.period == pytest.approx((3 - 2 * math.log(2)) * 1000 + 0.7014322, abs=0.01)
    assert found.stable


def test_the_fixed_immune_period_in_head_counts_and_seconds():
    rate = "80e-7*sqrt(I/1e9)*I*(1 - I/1e9 - 4e-16*integral(I(t - u), u, 0, 1e7)) - 4e-7*I"
    scaled, plain = (
        cycle(define({"I": rate}), {"I": 5.2077e8}),
        cycle(example("immune_period"), {"I": 0.17}),
    )
    assert scaled.period == pytest.approx(1e7 * plain.period, rel=1e-11)
    assert scaled.min["I"] == pytest.approx(1e9 * plain.min["I"], rel=1e-10)
    assert plain["I"][0] == plain["I"][-1]


def test_round_a_centre_the_orbit_goes_through_the_start_and_has_no_verdict():
    found = cycle(define({"x": "x*(1 - y)", "y": "y*(x - 1)"}), {"x": 2, "y": 1})
    assert found.stable is None
    assert found.max["x"] == pytest.approx(2, rel=1e-11)
    assert found.min["x"] - math.log(found.min["x"]) == pytest.approx(2 - math.log(2), rel=1e-11)


@pytest.mark.parametrize("start", [0, 1e-7])
@pytest.mark.parametrize("growth", ["-s", "-1/10 - s"])
def test_an_equilibrium_is_never_a_cycle(growth, start):
    with pytest.raises(NotFound, match="no isolated"):
        cycle(polar(growth), {"x": start, "y": 0})


def test_digits_that_rounding_spoils_are_not_printed():
    # In Wright's equation 1 + x falls to 2e-10 here; as a state of its own it loses nothing.
    exact = cycle(define({"y": "3.4*y*(1 - y(t - 1))"}), {"y": 11.2129}).period
    assert right(cycle(example("wright", a=3.4), {"x": 10.2129}).to_json()["period"], exact, 2)


def test_no_more_digits_than_were_asked_for():
    assert cycle(polar("1 - s"), {"x": 1, "y": 0}, digits=4).to_json()["period"] == "6.283"

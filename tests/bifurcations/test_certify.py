"""What must not be certified. The reference points in test_point.py are."""

from dataclasses import replace

import pytest
import sympy as sp
from flint import acb, arb, ctx
from mpmath import mp
from support import example

import derive
from derive.arithmetic.balls import Balls
from derive.arithmetic.dual import Dual
from derive.arithmetic.precise import PRECISE
from derive.bifurcations import locate
from derive.bifurcations.defining_system import Solution


def test_a_coefficient_that_only_looks_zero_proves_no_verdict():
    near = {"x": 0, "y": 0}
    point = derive.point(example("lienard"), "hopf", "c1", near, order=3, certify=True)
    assert (point.verdict, point.certified) == ("supercritical", False)
    low, high = map(float, point.enclosures["l3"])
    assert low <= -35 / 18 <= high


def test_a_box_that_misses_the_point_fails(monkeypatch):
    true_x = Solution.x.fget
    monkeypatch.setattr(Solution, "x", property(lambda s: [x + mp.mpf("1e-25") for x in true_x(s)]))
    point = derive.point(example("planar"), "hopf", "B", {"x": 0.5}, certify=True)
    assert (point.certified, point.enclosures) == (False, {})
    assert "Krawczyk" in point.notes[-1]


def test_a_wrong_reported_number_fails(monkeypatch):
    def flipped(*arguments, classify=locate.classify):
        point = classify(*arguments)
        return replace(point, coefficients={**point.coefficients, "l1": -point.coefficients["l1"]})

    monkeypatch.setattr(locate, "classify", flipped)
    assert not derive.point(example("planar"), "hopf", "B", {"x": 0.5}, certify=True).certified


@pytest.mark.parametrize(
    "formula",
    [
        "exp(x)*log(x)",
        "x**1.3/(1 + x**2)",
        "tanh(x) + erf(x)",
        "gamma(x + 2)*acos(x)",
        "Abs(x - 1)",
    ],
)
def test_balls_hold_the_value_and_the_slope(formula):
    expression, x = sp.nsimplify(formula, rational=True), sp.Symbol("x")
    with ctx.workdps(40), mp.workdps(60):
        ball = Balls().evaluate(expression, {x: Dual(acb(arb("0.37 +/- 1e-20")), 1)})
        for offset in ("-9e-21", "9e-21"):
            at = mp.mpf("0.37") + mp.mpf(offset)
            value, slope = mp.diffs(lambda v: PRECISE.evaluate(expression, {x: v}), at, 1)
            assert ball.value.real.contains(arb(str(value)))
            assert (acb(ball.slope).real + arb(0, 1e-38)).contains(arb(str(slope)))
        assert ball.value.real.rad() < 1e-18


def test_a_ball_round_zero_is_not_taken_for_zero():
    assert Dual(acb(arb(0, 1e-30))) != 0


def test_the_count_of_other_roots_proves_a_cycle_stable(monkeypatch):
    """Figure 4 of Hethcote, Lewis and van den Driessche (1989) shows this cycle."""
    problem = derive.load("sirs-delay").set(sigma=26), "hopf", "sigma", {"I": 0.18}
    assert derive.point(*problem, certify=True).notes[-1].endswith("So the cycle is stable.")

    def miscounted(*arguments, classify=locate.classify):
        return replace(classify(*arguments), unstable_roots=2)

    monkeypatch.setattr(locate, "classify", miscounted)
    assert derive.point(*problem, certify=True).notes[-1].endswith("not part of the proof.")

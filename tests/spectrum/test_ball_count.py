"""The count of roots in balls, against equations whose roots are known."""

import pytest
import sympy as sp
from flint import ctx

import derive
from derive.arithmetic.balls import Balls
from derive.engine.local import Local
from derive.spectrum.ball_count import unstable_in_balls

DELAY = "-a*x(t - 1)"
"""Pairs of roots cross at a = pi/2, 5 pi/2, ..."""
WINDOW = "-a*integral(x(t - u), u, 0, 1)"
"""The first pair crosses at a = pi^2/2."""
GAMMA = "-a*integral(u*exp(-u)*x(t - u), u, 0, oo)"
"""z (z + 1)^2 + a = 0 is stable for 0 < a < 2."""


def count(rate, a, critical=0):
    model, balls = derive.define({"x": rate}), Balls()
    with ctx.workdps(50):
        values = {sp.Symbol("x"): 0, sp.Symbol("a"): balls.evaluate(sp.S(a, rational=True), {})}
        return unstable_in_balls(Local(model, balls, values), critical)


@pytest.mark.parametrize(
    ("rate", "a", "critical", "expected"),
    [
        (DELAY, "-1", 0, 1),
        (DELAY, "1.5707963", 0, 0),
        (DELAY, "1.5707964", 0, 2),
        (DELAY, "8", 0, 4),
        (DELAY, "pi/2", 2, 0),
        (DELAY, "5*pi/2", 2, 2),
        (WINDOW, "4.93", 0, 0),
        (WINDOW, "4.94", 0, 2),
        (GAMMA, "1.99", 0, 0),
        (GAMMA, "2.01", 0, 2),
        ("a*x", "1e-9", 0, 1),
    ],
)
def test_counts(rate, a, critical, expected):
    assert count(rate, a, critical) == expected


def test_a_root_on_the_axis_that_nobody_named_leaves_no_count():
    with pytest.raises(ArithmeticError):
        count(DELAY, "pi/2")

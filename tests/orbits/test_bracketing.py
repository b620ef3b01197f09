"""The zero between two points, against closed forms."""

import math
import subprocess
import sys

import pytest

from derive.orbits.bracketing import zero_between


@pytest.mark.parametrize(
    ("function", "zero", "most"),
    [
        (lambda x: math.exp(x) - 2, math.log(2), 10),
        (lambda x: math.tanh(50 * (0.3 - x)), 0.3, 20),
        (lambda x: math.copysign(1, x - 0.3), 0.3, 50),
        (lambda x: (x - 0.3) ** 9, 0.3, 50),
        (lambda x: x, 0, 2),
        (lambda x: x - 1, 1, 2),
    ],
)
def test_it_is_found_in_few_steps(function, zero, most):
    tried = []
    found = zero_between(lambda x: tried.append(x) or function(x), 0, 1, 1e-12)
    assert abs(found - zero) <= 1e-12
    assert found in tried
    assert len(tried) <= most


def test_no_change_of_sign_is_refused():
    with pytest.raises(ArithmeticError, match="sign"):
        zero_between(math.exp, 0, 1, 1e-6)


def test_branches_and_the_periodic_R0_do_without_the_slowest_imports():
    modules = "sys, derive.diagrams.cycles, derive.orbits.periodic_reproduction"
    code = f"import {modules}; print('scipy.optimize' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"

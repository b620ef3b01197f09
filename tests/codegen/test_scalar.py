"""Derivations as functions in memory."""

import numpy as np
import pytest
import sympy as sp
from support import example

from derive.codegen.scalar import array_function, scalar_function
from derive.engine import derivations


@pytest.fixture(scope="module")
def wright():
    """Delta(iw) = iw + a exp(-iw tau) at x = 0, and a constant, in x, tau, a and w."""
    recorder, local = derivations.start(example("wright"))
    ((delta,),) = local.delta(sp.I * recorder.add_input("w"))
    return recorder.derivation("Delta", {"delta": delta, "one": 1})


def test_one_point():
    function, out = scalar_function(derivations.lyapunov(example("planar"))), np.empty(1)
    values = {
        str(name): float(value) for name, value in example("planar").set(B=11).values().items()
    }
    function(np.array([0.5, 5.5, *values.values(), 0.8**0.5]), out)
    assert out[0] == pytest.approx(38 * 5**0.5 / 575, rel=1e-13)
    function(np.array([0.5, 5.5, *values.values(), np.nan]), out)
    assert np.isnan(out[0])


def test_arrays_with_complex_outputs(wright):
    w = np.array([1.0, 2.0])
    delta, one = array_function(wright)(0, 3, 5, w)
    np.testing.assert_allclose(delta, 1j * w + 5 * np.exp(-3j * w), rtol=1e-15)
    assert one.tolist() == [1, 1]

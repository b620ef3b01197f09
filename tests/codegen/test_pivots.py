"""Pivots and cofactors are fixed when the code is written, and may fail at the user's point."""

import itertools
from functools import partial

import numpy as np
import pytest
import sympy as sp
from generated_support import BACKENDS, engine

import derive

STATES = "xyz"
ORIGIN = dict.fromkeys(STATES, 0)
NONLINEAR = ("x^2 + y*z - x^3 + 2*z^2", "2*x*y - z^2 + y^3 + 3*y^2", "x*z + y^2/2 + x^2 - y*z^2")
DENSE = derive.define(
    {
        row: " + ".join([*(f"a{row}{column}*{column}" for column in STATES), nonlinear])
        for row, nonlinear in zip(STATES, NONLINEAR, strict=True)
    }
)
BLOCKS = {
    "l1": [[0, -2, 0], [2, 0, 0], [0, 0, -1]],
    "fold": [[0, 0, 0], [0, -1, 0], [0, 0, -3]],
    "bogdanov_takens": [[0, 1, 0], [0, 0, 0], [0, 0, -1]],
}


def _at(matrix):
    names = (f"a{row}{column}" for row in STATES for column in STATES)
    return ORIGIN | dict(zip(names, map(float, np.ravel(matrix)), strict=True)) | {"frequency": 2}


def _disguises(block):
    """The block with its states in every order, then mixed a little, then mixed thoroughly."""
    generator = np.random.default_rng(1)
    for order in itertools.permutations(range(3)):
        for strength in (0, 1e-9, 1e-5, 1e-2, 0.4):
            mixing = np.eye(3)[list(order)] + strength * generator.uniform(-1, 1, (3, 3))
            yield mixing @ block @ np.linalg.inv(mixing)


@pytest.mark.parametrize("function", BLOCKS)
def test_entries_that_vanish_or_nearly_vanish(function):
    points = [_at(matrix) for matrix in _disguises(np.array(BLOCKS[function], float))]
    expected = np.array([engine(DENSE, function, point) for point in points])
    for backend in BACKENDS:
        evaluate = getattr(derive.generate(DENSE, backend), function)
        values = np.array([evaluate(**point) for point in points], float)
        np.testing.assert_allclose(values, expected, rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_pivot_that_is_only_rounding_noise(backend):
    """Either state may be the one that folds; there its own entry is 1e-17 rather than 0."""
    model = derive.define({"x": "x^2 + a*x", "y": "3*y^2 + b*y"})
    fold = derive.generate(model, backend).fold
    assert fold(x=1e-17, y=0, a=0, b=-1)[0] == pytest.approx(1)
    assert fold(x=0, y=1e-17, a=-1, b=0)[0] == pytest.approx(3)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("error", [1e-16, 1e-5])
def test_either_of_two_uncoupled_oscillators_may_be_the_critical_one(backend, error):
    """r' = (a + c r^2) r with turning rate w has l1 = 2c/w."""
    equations = {}
    for x, y, a, c, w in (("x", "y", "a", -1, "0.3"), ("u", "v", "b", 3, "0.7")):
        growth = f"({a} + {c}*({x}^2 + {y}^2))"
        equations |= {x: f"{growth}*{x} - {w}*{y}", y: f"{growth}*{y} + {w}*{x}"}
    l1 = partial(derive.generate(derive.define(equations), backend).l1, x=0, y=0, u=0, v=0)
    assert float(l1(a=error, b=-1, frequency=0.3)) == pytest.approx(-2 / 0.3, rel=1e-4)
    assert float(l1(a=-1, b=error, frequency=0.7)) == pytest.approx(6 / 0.7, rel=1e-4)


@pytest.mark.parametrize("backend", BACKENDS[:2])
def test_declined_points_do_not_disturb_their_neighbours(backend):
    points = [_at(matrix) for matrix in _disguises(np.array(BLOCKS["l1"], float))]
    columns = {name: np.resize([point[name] for point in points], 9000) for name in points[0]}
    expected = np.resize([engine(DENSE, "l1", point) for point in points], 9000)
    np.testing.assert_allclose(derive.generate(DENSE, backend).l1(**columns), expected, rtol=1e-11)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_singular_system_gives_nan(backend):
    """A root at 0 beside the pair leaves h11 undefined."""
    point = _at([[0, -2, 0], [2, 0, 0], [0, 0, 0]])
    assert np.isnan(float(derive.generate(DENSE, backend).l1(**point)))


@pytest.mark.parametrize("units", [(1, 1, 1), (1e9, 1e9, 1e9), (1e9, 1, 1e-6), (1e-8, 1e7, 1)])
def test_the_units_of_the_states_cost_no_digits(units):
    unit = {x: sp.Symbol(f"u{x}") for x in DENSE.states}
    fractions = {x: x / unit[x] for x in unit}
    scaled = derive.define({x: unit[x] * DENSE.equations[x].xreplace(fractions) for x in unit})
    sizes = {f"u{x}": size for x, size in zip(STATES, units, strict=True)}
    mixing = np.array([[1, 2, 0], [0, 1, 1], [1, 0, 2]])
    point = _at(mixing @ BLOCKS["l1"] @ np.linalg.inv(mixing)) | sizes
    for function in ("l1", "l2"):
        expected = engine(scaled, function, point)
        for backend in BACKENDS:
            value = getattr(derive.generate(scaled, backend), function)(**point)
            assert float(value) == pytest.approx(expected, rel=1e-11, abs=0)

"""Formulas on many samples at once, in doubles. They guide searches and never prove anything."""

import math
from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np
import sympy as sp

Samples = Mapping[sp.Symbol, np.ndarray]

_FUNCTIONS: dict[str, Callable[..., np.ndarray]] = {
    "re": np.real,
    "im": np.imag,
    "Moment": lambda m, z: _moment(int(m), z),
    "gamma": np.vectorize(lambda x: math.gamma(x) if 0 < x < 170 else math.nan, otypes=[float]),
    "erf": np.vectorize(math.erf, otypes=[float]),
    "Abs": np.abs,
    "atan": np.arctan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "Max": lambda *values: reduce(np.maximum, values),
    "Min": lambda *values: reduce(np.minimum, values),
    "Add": lambda *values: reduce(np.add, values),
    "Mul": lambda *values: reduce(np.multiply, values),
    "Pow": np.power,
    "And": lambda *values: reduce(np.logical_and, values),
    "Or": lambda *values: reduce(np.logical_or, values),
    "Not": np.logical_not,
    "StrictGreaterThan": np.greater,
    "GreaterThan": np.greater_equal,
    "StrictLessThan": np.less,
    "LessThan": np.less_equal,
    "Equality": np.equal,
    "Unequality": lambda left, right: np.abs(left - right) > 0,
}


def on_samples(formula: sp.Basic, samples: Samples) -> np.ndarray:
    """Its values, NaN where it has none, or for a condition whether it holds."""
    known: dict[sp.Basic, np.ndarray] = dict(samples)

    def value(part: sp.Basic) -> np.ndarray:
        if part not in known:
            known[part] = _constant(part) if part.is_Atom else call(part)
        return known[part]

    def call(part: sp.Basic) -> np.ndarray:
        name = type(part).__name__
        function = _FUNCTIONS.get(name) or getattr(np, name, None)
        return function(*map(value, part.args)) if function else np.array(np.nan)

    with np.errstate(all="ignore"):
        return value(formula)


def _constant(atom: sp.Basic) -> np.ndarray:
    if atom in (sp.true, sp.false):
        return np.array(bool(atom))
    return np.array(1j if atom == sp.I else float(atom) if atom.is_real else np.nan)


def _moment(m: int, z: np.ndarray) -> np.ndarray:
    value = -np.expm1(-z) / z
    for k in range(1, m + 1):
        value = (k * value - np.exp(-z)) / z
    return value

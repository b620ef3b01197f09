"""A start as the user gives it -> the states as functions of time up to t = 0."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import InputError
from derive.model.guarded import substitute
from derive.model.model import Model
from derive.model.values import parse_formula
from derive.numeric.orbits.past import History
from derive.numeric.precise import to_mpf

_TIME = sp.Symbol("t")


def read_history(model: Model, start: Mapping[Any, Any]) -> tuple[Model, History]:
    """The model, with any conserved total taken from the start, and its history."""
    if not isinstance(start, Mapping):
        raise InputError('the start must map states to values, as in {"I": 0.1}')
    varying, now = {}, {}
    for name, given in start.items():
        value = given if _is_function(given) else _formula(model, name, given)
        if _is_function(value) or value.has(_TIME):
            function = varying[model.state(name)] = _on_arrays(name, value)
            value = float(function(np.zeros(1))[0])
            if not np.isfinite(value):
                raise InputError(f"the history of {name} is not a finite real number at t = 0")
        now[name] = value
    model, values = model.near(now)
    if missing := [state.name for state in model.states if state not in values]:
        raise InputError(f"the start has no value for {', '.join(missing)}")
    constants = np.array([to_mpf(value) for value in values.values()], float)

    def history(times: np.ndarray) -> np.ndarray:
        rows = np.tile(constants, (len(times), 1))
        for state, function in varying.items():
            rows[:, model.states.index(state)] = function(times)
        return rows

    return model, history


def _is_function(given: Any) -> bool:
    return callable(given) and not isinstance(given, sp.Basic)


def _formula(model: Model, name: Any, given: Any) -> sp.Expr:
    known = {x: value for x, value in model.parameters.items() if value is not None}
    formula = substitute(parse_formula(given, known, f"the start of {name}"), known)
    if unknown := ", ".join(sorted(map(str, formula.free_symbols - {_TIME}))):
        raise InputError(f"the start of {name} may use t and the parameters, but not {unknown}")
    return formula


def _on_arrays(name: Any, given: Any) -> Callable[[np.ndarray], np.ndarray]:
    """A Python function is called with one time at once, since it may branch on it."""
    if not _is_function(given):
        formula = sp.lambdify(_TIME, given, ["scipy", "numpy"])
        return np.errstate(all="ignore")(lambda times: formula(times) + 0 * times)

    def function(times: np.ndarray) -> np.ndarray:
        values = np.array([given(time) for time in times.tolist()])
        if values.shape != times.shape or values.dtype.kind == "c":
            raise InputError(f"the history of {name} must return one real number")
        return values.astype(float)

    return function

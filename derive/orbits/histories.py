"""A start as the user gives it -> the states as functions of time up to t = 0."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from derive.arithmetic.precise import to_mpf
from derive.errors import InputError
from derive.model.build import unreduced
from derive.model.eliminated import Total
from derive.model.guarded import substitute
from derive.model.model import Model
from derive.model.values import parse_formula
from derive.orbits.memory_terms import History

_TIME = sp.Symbol("t")


def read_history(model: Model, start: Mapping[Any, Any]) -> tuple[Model, History]:
    """The model with all the states that its author wrote, and their history."""
    if not isinstance(start, Mapping):
        raise InputError('the start must map states to values, as in {"I": 0.1}')
    varying, now, whole = {}, {}, unreduced(model)
    for name, given in start.items():
        value = given if _is_function(given) else _formula(model, name, given)
        if _is_function(value) or value.has(_TIME):
            function = varying[whole.state(name)] = _on_arrays(name, value)
            value = float(function(np.zeros(1))[0])
            if not np.isfinite(value):
                raise InputError(f"the history of {name} is not a finite real number at t = 0")
        now[name] = value
    reduced, values = model.near(now)
    if missing := [state.name for state in reduced.states if state not in values]:
        raise InputError(f"the start has no value for {', '.join(missing)}")
    whole = unreduced(reduced)
    values |= {x: value for x, value in whole.near(now)[1].items() if x not in values}
    constants = np.array([to_mpf(values.get(x, 0)) for x in whole.states], float)
    rests = [
        (whole.states.index(total.eliminated), sp.lambdify([whole.states], rest))
        for total in reduced.totals
        if total.eliminated not in values and (rest := _rest(reduced, total)) is not None
    ]

    def history(times: np.ndarray) -> np.ndarray:
        rows = np.tile(constants, (len(times), 1))
        for state, function in varying.items():
            rows[:, whole.states.index(state)] = function(times)
        for column, remainder in rests:
            rows[:, column] = remainder(rows.T)
        return rows

    return whole, history


def _rest(model: Model, total: Total) -> sp.Expr | None:
    """What the other states leave of a total. None if its size is unknown and does not matter."""
    size = model.parameters.get(total.parameter, None if total.assumed else total.value)
    return None if size is None else total.remainder.xreplace({total.parameter: size})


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

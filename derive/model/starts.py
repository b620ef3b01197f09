"""A starting point as the user gives it -> values of the states."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from derive.errors import InputError
from derive.model.guarded import substitute
from derive.model.model import Model
from derive.model.names import as_declared, canonical
from derive.model.values import parse_number

Start = dict[sp.Symbol, sp.Expr]

_ROUGHLY = sp.Rational(1, 10)


def near(model: Model, given: Mapping[Any, Any]) -> tuple[Model, Start]:
    """See `Model.near`."""
    quantities = model.source.varying
    values: Start = {}
    for key, value in given.items():
        name = as_declared(canonical(key), quantities)
        symbol = sp.Symbol(name) if name in quantities else model.state(name)
        if symbol in values:
            raise InputError(f"{name} is given twice")
        values[symbol] = parse_number(value, f"the value of {name}")
    model = _with_totals(model, values)
    start = {x: values[x] for x in model.states if x in values}
    for name, value in values.items():
        start |= _implied(model, name, value, start)
    return model, {x: start[x] for x in model.states if x in start}


def _with_totals(model: Model, values: Start) -> Model:
    """Give the totals that the user has not set the value that they have at the start."""
    found = {}
    for total in model.totals:
        is_open = total.value is None or total.assumed
        if (
            is_open
            and total.parameter in model.parameters
            and values.keys() >= total.weights.keys()
        ):
            value = sp.Add(*(weight * values[x] for x, weight in total.weights.items()))
            # A start is a guess: fractions that add up to 1.01 still mean 1.
            as_assumed = total.assumed and abs(value - total.value) <= _ROUGHLY * total.value
            found[total.parameter] = total.value if as_assumed else value
    return model.set(found) if found else model


def _implied(model: Model, name: sp.Symbol, value: sp.Expr, start: Start) -> Start:
    """The one missing state that the value of a definition such as S = 1 - I - R fixes."""
    remainders = {total.eliminated: total.remainder for total in model.totals}
    known = {x: number for x, number in model.parameters.items() if number is not None}
    gap = substitute(model.written_out(remainders.get(name, name)) - value, known | start)
    missing = gap.free_symbols
    if len(missing) != 1 or not missing <= set(model.states):
        return {}
    (state,) = missing
    slope = gap.diff(state)
    if not slope.is_number:
        return {}
    implied = -gap.xreplace({state: sp.S.Zero}) / slope
    guessed = any(total.assumed and total.eliminated == name for total in model.totals)
    # S = 990 beside a default total of 1 says that the total is wrong, not that R is negative.
    return {} if guessed and implied.is_negative else {state: implied}

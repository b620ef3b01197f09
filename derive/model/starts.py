"""A starting point as the user gives it -> values of the states. See `Model.near`."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

import sympy as sp

from derive.errors import InputError
from derive.model.eliminated import Population, Total
from derive.model.guarded import substitute
from derive.model.inputs import Values
from derive.model.names import as_declared, canonical
from derive.model.values import parse_number

Start = dict[sp.Symbol, sp.Expr]

_ROUGHLY = sp.Rational(1, 10)


def read_start(
    given: Values, quantities: Collection[str], look_up: Callable[[str], sp.Symbol]
) -> Start:
    """Exact values of some `quantities`. `look_up` finds any other name, or refuses it."""
    values: Start = {}
    for key, value in given.items():
        name = as_declared(canonical(key), quantities)
        symbol = sp.Symbol(name) if name in quantities else look_up(name)
        if symbol in values:
            raise InputError(f"{name} is given twice")
        values[symbol] = parse_number(value, f"the value of {name}")
    return values


def totals_at(values: Start, totals: Iterable[Total]) -> Start:
    """The values at the start of the totals that the user has not set."""
    found = {}
    for total in totals:
        if (total.value is None or total.assumed) and values.keys() >= total.weights.keys():
            value = sp.Add(*(weight * values[x] for x, weight in total.weights.items()))
            # A start is a guess: fractions that add up to 1.01 still mean 1.
            as_assumed = total.assumed and abs(value - total.value) <= _ROUGHLY * total.value
            found[total.parameter] = total.value if as_assumed else value
    return found


def states_at(
    values: Start,
    states: Sequence[sp.Symbol],
    meanings: Mapping[sp.Symbol, sp.Expr],
    parameters: Mapping[sp.Symbol, sp.Expr | None],
    totals: Iterable[Total],
) -> Start:
    """The states that are given, and those that the value of a name such as S = 1 - I - R fixes."""
    known = {x: number for x, number in parameters.items() if number is not None}
    guessed = {total.eliminated for total in totals if total.assumed}
    start = {x: values[x] for x in states if x in values}
    for name, value in values.items():
        gap = substitute(meanings[name] - value, known | start)
        if len(gap.free_symbols) != 1 or not gap.free_symbols <= set(states):
            continue
        (state,) = gap.free_symbols
        if (slope := gap.diff(state)).is_number:
            implied = -gap.xreplace({state: sp.S.Zero}) / slope
            # S = 990 beside a default total of 1 says that the total is wrong, not that R < 0.
            if not (name in guessed and implied.is_negative):
                start[state] = implied
    return {x: start[x] for x in states if x in start}


def shares_at(values: Start, states: Sequence[sp.Symbol], population: Population) -> Start:
    """The states of a model in proportions, from shares or from numbers."""
    counted = sp.Add(*(values[x] for x in population.weights if x in values))
    missing = [x for x in population.weights if x not in values]
    stated = [values[name] for name in population.names if name in values]
    size = counted if not missing else stated[0] if stated else sp.Max(counted, 1)
    if len(missing) == 1:
        values = values | {missing[0]: size - counted}
    if size <= 0:
        raise InputError(f"the population {' + '.join(map(str, population.weights))} is empty")
    return {x: values[x] / size for x in states if x in values}

"""Holding a locus against a point that was found without it."""

import sympy as sp
from mpmath import mp

from derive.arithmetic.precise import PRECISE


def place_of(point):
    """The states, parameters and frequency of a point, by symbol."""
    frequency = {"frequency": point.frequency} if point.frequencies else {}
    return {sp.Symbol(k): v for k, v in (point.state | point.parameters | frequency).items()}


def elasticities(model, place, count=3):
    """g0, kappa1, ... of the model's g at the point, by numerical differentiation."""
    (argument,), I = model.incidence.variables, place[sp.Symbol("I")]
    with mp.workdps(40):
        slopes = [
            *mp.diffs(
                lambda x: PRECISE.evaluate(model.incidence.expr, place | {argument: x}), I, count
            )
        ]
        found = {f"kappa{k}": I**k * slopes[k] / slopes[0] for k in range(1, count + 1)}
    return {sp.Symbol(name): value for name, value in (found | {"g0": slopes[0]}).items()}


def values_on(locus, place):
    """Every step by name, from the variables alone, which must meet the conditions."""
    with mp.workdps(40):
        values = {x: mp.convert(place[x]) for x in locus.variables}
        for name, formula in locus.steps:
            values[name] = PRECISE.evaluate(formula, values)
        assert all(PRECISE.holds(condition, values) for condition in locus.conditions)
    return {x.name: value for x, value in values.items()}

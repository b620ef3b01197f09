"""Expressions of a model in its states and numbers alone."""

import sympy as sp

from derive.algebra.balance import by_interest
from derive.algebra.one_sided import SMALL, limit_at_zero
from derive.algebra.substitution import Substitution, is_undefined, piecewise, put
from derive.errors import InputError
from derive.model.model import Model, g


def state_ranges(model: Model) -> dict[sp.Symbol, tuple[sp.Expr, sp.Expr]]:
    """In the order in which states are best eliminated."""
    return {state: model.range_of(state) for state in by_interest(model)}


def with_values(model: Model, expressions: Substitution) -> dict[sp.Symbol, sp.Expr]:
    """Write out definitions, g and the parameters. A 0/0 in g at 0 is replaced by its limit."""
    values = model.values()
    written = {x: put(model.written_out(e, keep_g=True), values) for x, e in expressions.items()}
    if model.incidence is not None:
        (x,), body = model.incidence.variables, model.incidence.expr
        incidence = sp.Lambda(x, _continued(put(body, values), x))
        written = {x: e.replace(g, incidence) for x, e in written.items()}
    for x, expression in written.items():
        if expression is sp.nan or expression.has(sp.zoo):
            raise InputError(f"the equation of {x} is not defined at these parameter values")
    return {x: piecewise(expression) for x, expression in written.items()}


def _continued(body: sp.Expr, x: sp.Symbol) -> sp.Expr:
    if body.has(sp.Piecewise) or not is_undefined(put(body, {x: sp.S.Zero})):
        return body
    limit = limit_at_zero(body.xreplace({x: SMALL}))
    if limit is None or not limit.is_finite:
        return body
    return sp.Piecewise((limit, sp.Eq(x, 0)), (body, True))

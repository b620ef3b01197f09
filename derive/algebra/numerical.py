"""Expressions of a model in its states and numbers alone."""

from collections.abc import Collection, Sequence

import sympy as sp

from derive.algebra.balance import by_interest, conditions
from derive.algebra.one_sided import SMALL, branch_above_zero, limit_at_zero
from derive.algebra.substitution import Substitution, is_undefined, put
from derive.arithmetic.removable import by_cases, smoothed
from derive.errors import InputError
from derive.model.model import Model, g


def state_ranges(model: Model) -> dict[sp.Symbol, tuple[sp.Expr, sp.Expr]]:
    """In the order in which states are best eliminated."""
    return {state: model.range_of(state) for state in by_interest(model)}


def equilibrium_equations(
    model: Model, kept: Collection[sp.Symbol] = ()
) -> dict[sp.Symbol, sp.Expr]:
    """State -> what must vanish. A 0/0 at the disease-free state is replaced by its limit."""
    equations, infected = with_values(model, conditions(model), kept), list(model.new_infections)
    return {x: _continued(e, infected) for x, e in equations.items()}


def with_values(
    model: Model, expressions: Substitution, kept: Collection[sp.Symbol] = ()
) -> dict[sp.Symbol, sp.Expr]:
    """Write out definitions, g and the parameters not `kept`. A removable 0/0 takes its limit."""
    values = {name: value for name, value in model.values().items() if name not in kept}
    written = {x: put(model.written_out(e, keep_g=True), values) for x, e in expressions.items()}
    written = {x: _smooth(expression) for x, expression in written.items()}
    if model.incidence is not None:
        (x,), body = model.incidence.variables, model.incidence.expr
        incidence = sp.Lambda(x, _continued(_smooth(put(body, values)), [x]))
        written = {x: e.replace(g, incidence) for x, e in written.items()}
    for x, expression in written.items():
        if expression is sp.nan or expression.has(sp.zoo):
            raise InputError(f"the equation of {x} is not defined at these parameter values")
    return written


def _smooth(expression: sp.Expr) -> sp.Expr:
    return by_cases(smoothed(expression))


def _continued(expression: sp.Expr, face: Sequence[sp.Symbol]) -> sp.Expr:
    """With a value where all of `face` are 0, if it has one limit from all positive directions."""
    if not face or not is_undefined(put(expression, dict.fromkeys(face, sp.S.Zero))):
        return expression
    if expression.is_Add:
        return sp.Add(*(_continued(term, face) for term in expression.args))
    constant, varying = expression.as_independent(*face, as_Add=False)
    used = [x for x in face if varying.has(x)]
    slopes = [sp.S.One, *(sp.Dummy(positive=True) for _ in used[1:])]
    ray = {x: SMALL * slope for x, slope in zip(used, slopes, strict=False)}
    along = branch_above_zero(varying.xreplace(ray), {})
    limit = None if along is None else limit_at_zero(along)
    if limit is None or limit.has(sp.oo, -sp.oo, *slopes[1:]):
        return expression
    return constant * sp.Piecewise((limit, sp.And(*(sp.Eq(x, 0) for x in used))), (varying, True))

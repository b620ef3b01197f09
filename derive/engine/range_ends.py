"""Switches that lie where an infected state is 0, as in I*Heaviside(I) or max(I, 0).

Infectives are never negative, so there the branch for positive values is the model, provided that
no equation jumps.
"""

from functools import lru_cache

import sympy as sp

from derive.arithmetic.branches import as_branches
from derive.arithmetic.removable import smoothed
from derive.model.model import Model, g


def without_poles(model: Model, condition: sp.Basic) -> sp.Basic:
    """1 <= K/I as I <= K, which can be decided at I = 0 too."""
    cleared = {}
    for relation in condition.atoms(sp.Rel):
        top, bottom = (relation.lhs - relation.rhs).as_numer_denom()
        if _infected(model, bottom.as_coeff_Mul()[1]):
            constant, rest = top.as_independent(*bottom.free_symbols, as_Add=True)
            cleared[relation] = relation.func(rest, -constant)
    return condition.xreplace(cleared)


def _infected(model: Model, x: sp.Expr) -> set[sp.Expr]:
    """The infected states that x is or, as the variable in the body of g, stands for; else none."""
    calls = sp.Tuple(
        *model.equations.values(), *model.definitions.values(), *(m.integrand for m in model.memory)
    ).atoms(g)
    meanings = {call.args[0] for call in calls} if x.is_Dummy else {x}
    infected = all(y in model.new_infections and model.range_of(y)[0] == 0 for y in meanings)
    return meanings if infected else set()


@lru_cache(maxsize=64)
def from_inside(model: Model, condition: sp.Basic) -> dict[sp.Rel, sp.Rel]:
    """For each such comparison in `condition`, one that holds at 0 as it does just above."""
    found = {}
    for relation in condition.atoms(sp.Rel):
        gap = relation.lhs - relation.rhs
        slope, x = gap.as_coeff_Mul()
        if isinstance(relation, sp.Eq | sp.Ne) or not (states := _infected(model, x)):
            continue
        if all(_is_continuous(model, state) for state in states):
            found[relation] = sp.Ge(x, 0) if relation.func(slope, 0) else sp.Lt(x, 0)
    return found


@lru_cache(maxsize=64)
def _is_continuous(model: Model, x: sp.Symbol) -> bool:
    """Whether each equation has the same value at x = 0 on the branches for x > 0."""
    positive = sp.Dummy(positive=True)
    formulas = (*model.rhs, *model.integrands)
    switching = (right for right in formulas if any(p.has(x) for p in right.find(as_branches)))
    try:
        return all(
            sp.expand(_at_zero(right.xreplace({x: positive}), positive) - _at_zero(right, x)) == 0
            for right in switching
        )
    except (TypeError, ValueError):  # SymPy's way to say that a comparison has no value
        return False


def _at_zero(expression: sp.Expr, x: sp.Symbol) -> sp.Expr:
    return smoothed(expression).subs(x, 0)

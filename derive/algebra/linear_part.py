"""The derivatives of the right-hand sides as formulas, with the definitions kept by name."""

from collections.abc import Sequence

import sympy as sp

from derive.algebra.balance import state_definitions
from derive.algebra.derivative import derivative, symbols_of
from derive.algebra.factoring import factored
from derive.algebra.substitution import inverted, piecewise
from derive.algebra.tidy import collected, compact, operations
from derive.model.memory import Memory
from derive.model.model import Model


def jacobian(model: Model, variables: Sequence[sp.Symbol]) -> sp.ImmutableMatrix:
    """By some states or memory terms."""
    columns = []
    for x in variables:
        slopes = {x: sp.S.One}
        for name in state_definitions(model):
            slopes[name] = _chain(model.definitions[name], slopes)
        columns.append([_short(model, _chain(f, slopes)) for f in model.equations.values()])
    return sp.ImmutableMatrix(len(model.states), len(variables), lambda i, j: columns[j][i])


def integrand_slope(model: Model, term: Memory, state: sp.Symbol) -> sp.Expr:
    """The derivative by one state of what a memory term's kernel is applied to."""
    return _short(model, _chain(term.integrand, {state: sp.S.One}))


def short_derivatives(body: sp.Expr, x: sp.Symbol, highest: int) -> list[sp.Expr]:
    """The function and its derivatives. A power such as x^p counts as one letter."""
    powers = (p for p in sp.ordered(body.atoms(sp.Pow)) if p.base == x and not p.exp.is_Integer)
    letters = {power: sp.Dummy() for power in powers if not power.exp.has(x)}
    slopes = {x: sp.S.One} | {letter: power.exp * letter / x for power, letter in letters.items()}
    form, forms = body.xreplace(letters), [body]
    for _ in range(highest):
        form = factored(_chain(form, slopes))
        factors = (factor.as_base_exp() for factor in sp.Mul.make_args(form))
        short = sp.Mul(*(collected(base, slopes) ** exponent for base, exponent in factors))
        forms.append(sp.powsimp(short.xreplace(inverted(letters)), combine="exp"))
    return forms


def moving(model: Model) -> list[sp.Symbol]:
    """The names whose values differ from one equilibrium to the next."""
    return [*model.states, *(term.symbol for term in model.memory), *state_definitions(model)]


def _chain(expression: sp.Expr, slopes: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    if not (used := [x for x in slopes if x in symbols_of(expression)]):
        return sp.S.Zero
    expression = piecewise(expression)
    return sp.Add(*(derivative(expression, x) * slopes[x] for x in used))


def _short(model: Model, entry: sp.Expr) -> sp.Expr:
    if entry.is_Atom:
        return entry
    forms = compact(collected(entry, moving(model))), entry
    return min(forms, key=operations)

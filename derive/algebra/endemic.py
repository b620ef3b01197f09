"""The endemic equilibria as one equation, and the characteristic coefficients along them."""

from dataclasses import dataclass

import sympy as sp

from derive.algebra.balance import at_rest, by_interest, conditions, reduced, state_definitions
from derive.algebra.factoring import factored
from derive.algebra.naming import Names
from derive.algebra.substitution import Substitution, known_values, replaced
from derive.algebra.tidy import (
    by_parts,
    cancelled,
    collected,
    compact,
    operations,
    times,
    with_positive_sums,
)
from derive.model.model import Model, g


@dataclass(frozen=True)
class Branch:
    """The equilibria at which no pivot is 0, in as few states as linear elimination leaves."""

    states: tuple[sp.Symbol, ...]
    """The states that are left: one, where the model allows."""
    solved: Substitution
    """The other states, and the definitions such as S, in those."""
    equations: tuple[sp.Eq, ...]
    pivots: tuple[sp.Expr, ...]
    """What was divided by, apart from constants."""


def branch(model: Model) -> Branch:
    *others, kept = by_interest(model)
    found = reduced(list(conditions(model).values()), others, [kept])
    left = tuple(x for x in model.states if x not in found.solved)

    def shown(expression: sp.Expr) -> sp.Expr:
        return with_positive_sums(expression, known_values(model) | dict.fromkeys(left, sp.S.Zero))

    solved = {x: shown(cancelled(found.solved[x])) for x in model.states if x in found.solved}
    for name in state_definitions(model):
        solved[name] = shown(collected(at_rest(model, name).xreplace(found.solved), left))
    equations = tuple(_balanced(shown(_by_incidence(cancelled(e), left))) for e in found.equations)
    pivots = (
        shown(compact(cancelled(pivot))) for pivot in found.pivots if pivot.has(*model.states)
    )
    signless = dict.fromkeys(-p if p.could_extract_minus_sign() else p for p in pivots)
    return Branch(left, solved, equations, tuple(signless))


def endemic_coefficients(
    model: Model, found: Branch, coefficients: Substitution, names: Names
) -> dict[sp.Symbol, sp.Expr]:
    """New names K, H and y, then `coefficients` in them. Empty unless the equation gives g(I).

    The equation takes g(I) out, and the elasticity K = I g'(I)/g(I) takes g'(I) out. If g(I) is
    a multiple of I/(H - I), that ratio is y, and the coefficients are short polynomials in K and y.
    """
    if len(found.states) != 1 or len(found.equations) != 1:
        return {}
    (x,), (equation,) = found.states, found.equations
    incidence = sp.Dummy()
    line = by_parts((equation.lhs - equation.rhs).xreplace({g(x): incidence}), [incidence])
    if line.keys() != {sp.S.One, incidence} or sp.Tuple(*line.values()).has(g):
        return {}
    K = names.define(x * g(x).diff(x) / g(x), "K", "kappa", "eta")
    new, room = {K: names.meanings[K]}, by_parts(line[incidence], [x])
    variable, place, top = x, x, {}
    if room.keys() == {sp.S.One, x}:
        H = names.define(
            with_positive_sums(compact(-room[1] / room[x]), known_values(model)), "H", "L", "X"
        )
        variable = names.define(x / (H - x), "y", "Y", "v")
        new |= {H: names.meanings[H], variable: names.meanings[variable]}
        place, top = H * variable / (1 + variable), {H: new[H]}
    on_branch = {g(x).diff(x): K * incidence / x, g(x): incidence}
    for name, formula in coefficients.items():
        formula = replaced(at_rest(model, formula), found.solved)
        formula = formula.replace(lambda e: isinstance(e, sp.Subs), lambda e: e.doit(deep=False))
        formula = formula.xreplace(on_branch).xreplace({incidence: -line[1] / line[incidence]})
        if formula.has(x, K):
            formula = model.written_out(replaced(formula, {x: place}).xreplace(top), keep_g=True)
            new[name] = _shortest(formula, K, variable, top)
    return new


def _shortest(formula: sp.Expr, K: sp.Symbol, y: sp.Symbol, top: Substitution) -> sp.Expr:
    """By powers of y and of K or K - 1, with H as a factor wherever that saves space."""

    def coefficient(value: sp.Expr) -> sp.Expr:
        forms = [value, *(H * factored(value / meaning) for H, meaning in top.items())]
        return min(map(_nested, forms), key=operations)

    numerator, denominator = sp.fraction(factored(formula))
    denominator, constant = denominator.as_independent(K, y, as_Add=False)[::-1]
    forms = [factored(formula)]
    for origin in 0, 1:
        parts = by_parts(sp.expand(numerator.xreplace({K: K + origin})), [K, y])
        terms = (
            coefficient(factored(c / constant)) * m.xreplace({K: K - origin})
            for m, c in parts.items()
        )
        forms.append(sp.Add(*terms) / denominator)
    return min(forms, key=operations)


def _nested(product: sp.Expr) -> sp.Expr:
    return sp.Mul(*(compact(factor) for factor in sp.Mul.make_args(product)))


def _by_incidence(equation: sp.Expr, states: tuple[sp.Symbol, ...]) -> sp.Expr:
    """One term for each function or power of the states, with a polynomial as its factor."""
    powers = (power for power in equation.atoms(sp.Pow) if not power.exp.is_Integer)
    calls = [part for part in (*equation.atoms(sp.Function), *powers) if part.has(*states)]
    if not calls:
        return min(collected(equation, states), equation, key=operations)
    parts = by_parts(equation, calls)
    return sp.Add(
        *(
            times(sp.factor_terms(collected(factor, states), clear=False), part)
            for part, factor in parts.items()
        )
    )


def _balanced(expression: sp.Expr) -> sp.Eq:
    """Gains on the left and losses on the right."""
    terms = sp.Add.make_args(expression)
    losses, gains = sp.sift(terms, lambda term: term.could_extract_minus_sign(), binary=True)
    return sp.Eq(sp.Add(*gains), sp.Add(*(-term for term in losses)), evaluate=False)

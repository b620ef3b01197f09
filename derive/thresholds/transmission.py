"""The equilibrium conditions with a factor on the new infections, and the branch they define."""

from collections.abc import Iterator
from functools import lru_cache

import sympy as sp

from derive.algebra.balance import (
    at_rest,
    by_interest,
    conditions,
    on_face,
    reduced,
)
from derive.algebra.derivative import derivative
from derive.algebra.factoring import factored
from derive.algebra.substitution import known_values
from derive.algebra.tidy import by_parts, collected, compact, frozen, times, with_positive_sums
from derive.model.model import Model

FACTOR = sp.Dummy("kappa")


@lru_cache(maxsize=16)
def scaled_conditions(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """FACTOR multiplies the new infections, both where they arrive and where they come from.

    A term of another equation counts as infection if it has the same coefficient of transmission
    as a factor, or, where the new infections have none, if it is the same product of states.
    """
    rates, states = conditions(model), model.states
    inflows = {x: at_rest(model, inflow) for x, inflow in model.new_infections.items()}
    others = {x: rates[x] - inflows.get(x, 0) for x in states}
    losses = (by_parts(others[x], states).get(x, sp.S.Zero) for x in inflows)
    removal = sp.Tuple(*losses).free_symbols
    terms = [term for inflow in inflows.values() for term in _terms(inflow, model)]
    names = {name for factor, _ in terms for name in _names(factor)} - removal
    unnamed = {part for factor, part in terms if not names & _names(factor) and not part.is_Atom}

    def is_infection(factor: sp.Expr, part: sp.Expr) -> bool:
        return part in unnamed or bool(names & _names(factor) and on_face(part, inflows) == 0)

    def scaled(rate: sp.Expr) -> sp.Expr:
        return sp.Add(*(FACTOR ** int(is_infection(*t)) * sp.Mul(*t) for t in _terms(rate, model)))

    return {x: FACTOR * inflows.get(x, 0) + scaled(others[x]) for x in states}


def endemic_curve(model: Model) -> sp.Expr | None:
    """1 over the factor at which there is an endemic equilibrium, as a function of one state."""
    *others, kept = by_interest(model)
    if sum(inflow != 0 for inflow in model.new_infections.values()) > 1:
        return None
    branch = reduced(list(scaled_conditions(model).values()), [*others, FACTOR], [kept])
    if branch.equations or len(branch.solved) <= len(others) or branch.solved[FACTOR] == 0:
        return None
    curve = 1 / model.written_out(branch.solved[FACTOR], keep_g=True)
    factors = (f for part in sp.Mul.make_args(curve) for f in sp.Mul.make_args(_tidy(part, kept)))
    moving, constant = sp.sift(factors, lambda factor: factor.has(kept), binary=True)
    return with_positive_sums(sp.Mul(compact(sp.Mul(*constant)), *moving), known_values(model))


def relative_slope(curve: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative of the logarithm, in which powers such as I^p no longer occur."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(curve) if factor.has(x))
    return sp.Add(
        *(n * derivative(base, x) / base + derivative(n, x) * sp.log(base) for base, n in powers)
    )


def peaks(curve: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    """The curve's values where its slope is 0, as far as that takes equations of degree 1 or 2."""
    curve, meanings = frozen(curve, x)
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(curve)]
    for factor in sp.Mul.make_args(factored(sp.numer(sp.together(relative_slope(curve, x))))):
        for root in _roots(factor.as_base_exp()[0].as_poly(x)):
            there = (power.xreplace({x: root}) for power in sp.Tuple(*powers))
            # SymPy's factor, unlike FLINT's, knows the square of a square root.
            value = sp.Mul(*(sp.factor(base) ** n for base, n in there))
            yield sp.powsimp(value).xreplace(meanings)


def _roots(polynomial: sp.Poly | None) -> list[sp.Expr]:
    if polynomial is None or polynomial.degree() not in (1, 2):
        return []
    *top, b, c = map(factored, polynomial.all_coeffs())
    if not top:
        return [-c / b]
    root = sp.sqrt(factored(b**2 - 4 * top[0] * c))
    return [(side * root - b) / (2 * top[0]) for side in (1, -1)]


def _tidy(factor: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A sum with its common factors taken out, and as a (1 + b x) if it is linear in x."""
    base, exponent = factor.as_base_exp()
    parts = by_parts(base, [x])
    if not base.is_Add or not base.has(x):
        return factor
    if not exponent.is_Integer:
        return collected(base, [x]) ** exponent
    first = min(
        parts, key=lambda part: (len(sp.Mul.make_args(part)), sp.count_ops(part), part != 1)
    )
    terms = (times(compact(c / parts[first]), part / first) for part, c in parts.items())
    return sp.Mul(compact(parts[first]), first, sp.Add(*terms)) ** exponent


def _terms(expression: sp.Expr, model: Model) -> list[tuple[sp.Expr, sp.Expr]]:
    parts = by_parts(expression, model.states).items()
    return [(factor, part) for part, total in parts for factor in sp.Add.make_args(total)]


def _names(factor: sp.Expr) -> set[sp.Symbol]:
    return {name for name in sp.Mul.make_args(factor) if name.is_Symbol}

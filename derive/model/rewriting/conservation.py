"""Sums of states whose derivative is zero."""

from collections import Counter
from collections.abc import Mapping
from functools import cache

import sympy as sp
from sympy.polys.matrices import DomainMatrix

Weights = Mapping[sp.Symbol, sp.Rational]

_MOST_TERMS = 2000


def conserved_sums(
    rates: Mapping[sp.Symbol, sp.Expr], values: Mapping[sp.Symbol, sp.Expr]
) -> list[Weights]:
    """A basis of the sums with whole weights whose rates cancel term by term at these values.

    The first state of each sum is in no other, and is as early in `rates` as it can be.
    """

    @cache
    def terms(node: sp.Expr) -> Mapping[sp.Expr, sp.Rational]:
        if values and node.free_symbols <= values.keys() and node.is_rational_function():
            node = node.xreplace(values)
        if node.is_Add or node.is_Mul:
            combined = (_added if node.is_Add else _multiplied)([terms(x) for x in node.args])
            if combined is not None:
                return combined
        return {sp.S.One: node} if node.is_Rational else {node: sp.S.One}

    rows: dict[sp.Expr, dict[int, object]] = {}
    for column, rate in enumerate(rates.values()):
        for monomial, coefficient in terms(rate).items():
            if coefficient:
                rows.setdefault(monomial, {})[column] = sp.QQ.from_sympy(coefficient)
    matrix = DomainMatrix(dict(enumerate(rows.values())), (len(rows), len(rates)), sp.QQ)
    basis = matrix.nullspace().rref()[0].to_Matrix().tolist()
    return [_whole(dict(zip(rates, row, strict=True))) for row in basis]


def weighted_sum(weights: Weights) -> sp.Expr:
    return sp.Add(*(weight * state for state, weight in weights.items()))


def _added(parts: list[Mapping[sp.Expr, sp.Rational]]) -> Mapping[sp.Expr, sp.Rational]:
    total: Counter[sp.Expr] = Counter()
    for part in parts:
        total.update(part)
    return total


def _multiplied(parts: list[Mapping[sp.Expr, sp.Rational]]) -> Mapping[sp.Expr, sp.Rational] | None:
    """The product multiplied out, or None if that has too many terms."""
    product = parts[0]
    for part in parts[1:]:
        if len(product) * len(part) > _MOST_TERMS:
            return None
        product = _added([{a * b: x * y} for a, x in product.items() for b, y in part.items()])
    return product


def _whole(weights: Weights) -> Weights:
    scale = sp.ilcm(1, *(weight.q for weight in weights.values()))
    return {state: weight * scale for state, weight in weights.items() if weight}

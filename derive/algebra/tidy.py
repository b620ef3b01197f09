"""Short forms of formulas, by steps that stay cheap. `simplify` is never among them."""

from collections.abc import Collection
from functools import lru_cache

import sympy as sp

from derive.algebra.factoring import factored_within
from derive.algebra.substitution import Substitution, put

_FACTORED_SIZE = 60
"""Operations in the longest formula that is multiplied out to look for factors."""


@lru_cache(maxsize=4096)
def operations(expression: sp.Expr) -> int:
    """How long a formula is."""
    return int(sp.count_ops(expression))


@lru_cache(maxsize=4096)
def compact(expression: sp.Expr) -> sp.Expr:
    """The shortest of the formula as it is, with common factors taken out, and factored."""
    if not expression.has(sp.Add):
        return expression
    forms = [sp.factor_terms(expression, clear=False), expression]
    if (size := operations(expression)) <= _FACTORED_SIZE:
        forms[:0] = _if_short(expression, size + 1)
    return min(forms, key=lambda form: operations(form) - form.could_extract_minus_sign())


def cancelled(expression: sp.Expr) -> sp.Expr:
    """With each fraction in lowest terms, from the innermost, wherever that is shorter."""

    def is_fraction(part: sp.Expr) -> bool:
        below = (f.base for f in part.args if f.is_Pow and f.exp.is_negative)
        return part.is_Mul and any(f.is_Add for f in below) and operations(part) <= _FACTORED_SIZE

    def shortest(part: sp.Expr) -> sp.Expr:
        return min([part, *_if_short(part, operations(part))], key=operations)

    return expression.replace(is_fraction, shortest)


def _if_short(expression: sp.Expr, size: int) -> list[sp.Expr]:
    found = factored_within(expression, size)
    return [] if found is None else [found]


def collected(expression: sp.Expr, variables: Collection[sp.Basic]) -> sp.Expr:
    """One term for each product of `variables`, with a compact coefficient."""
    parts = by_parts(expression, variables)
    return sp.Add(*(times(compact(factor), part) for part, factor in parts.items()))


def times(factor: sp.Expr, part: sp.Expr) -> sp.Expr:
    """The product, as -(a + b) x and not (-a - b) x."""
    if part != 1 and all(term.could_extract_minus_sign() for term in sp.Add.make_args(factor)):
        return sp.Mul(-1, -factor, part)
    return factor * part


def by_parts(expression: sp.Expr, variables: Collection[sp.Basic]) -> dict[sp.Expr, sp.Expr]:
    """The sum as {part that depends on `variables`: its constant factor}."""
    parts: dict[sp.Expr, list[sp.Expr]] = {}
    for factor, part in _products(expression, frozenset(variables)):
        parts.setdefault(part, []).append(factor)
    return {part: total for part, terms in parts.items() if (total := sp.Add(*terms)) != 0}


def with_positive_sums(expression: sp.Expr, values: Substitution) -> sp.Expr:
    """Sums that are negative at `values` change sign: (B - n) x rather than -(n - B) x."""

    def flipped(product: sp.Expr) -> sp.Expr:
        factors = []
        for base, n in (factor.as_base_exp() for factor in product.args):
            negative = base.is_Add and n.is_Integer and _is_negative(base, values)
            factors += [(-1) ** n, (-base) ** n] if negative else [base**n]
        return sp.Mul(*factors)

    return expression.replace(lambda part: part.is_Mul, flipped)


def _is_negative(expression: sp.Expr, values: Substitution) -> bool:
    value = put(expression, values)
    return value.is_number and not value.has(sp.Integral) and bool(value.evalf().is_negative)


def frozen(expression: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """With a new symbol for each sum that is free of x and in no exponent, and their meanings."""
    names: dict[sp.Expr, sp.Symbol] = {}

    def freeze(part: sp.Expr) -> sp.Expr:
        if part.is_Pow:
            return freeze(part.base) ** part.exp
        if part.is_Add and not part.has(x):
            return names.setdefault(part, sp.Dummy(f"c{len(names)}"))
        return part.func(*map(freeze, part.args)) if part.is_Add or part.is_Mul else part

    return freeze(expression), {name: part for part, name in names.items()}


@lru_cache(maxsize=4096)
def _products(expression: sp.Expr, variables: frozenset[sp.Basic]) -> list[tuple[sp.Expr, sp.Expr]]:
    """Multiplied out, but with constants, powers and arguments left as they were written."""
    if not expression.has_xfree(set(variables)):
        return [(expression, sp.S.One)]
    if expression.is_Add:
        return [pair for term in expression.args for pair in _products(term, variables)]
    if not expression.is_Mul:
        return [(sp.S.One, expression)]
    pairs = [(sp.S.One, sp.S.One)]
    for argument in expression.args:
        more = _products(argument, variables)
        pairs = [(_product(a, b), _product(u, v)) for a, u in pairs for b, v in more]
    return pairs


def _product(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """SymPy takes as long for a factor 1 as for any other."""
    return b if a is sp.S.One else a if b is sp.S.One else a * b

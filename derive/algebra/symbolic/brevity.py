"""The length of a formula, and cheap ways to make it shorter."""

from collections import Counter
from functools import lru_cache

import sympy as sp

_BITS_A_WORD = 10


@lru_cache(maxsize=2**14)
def size(formula: sp.Basic) -> int:
    """About the number of operations in it. A long number counts as several."""
    if formula.is_Rational:
        return (formula.q > 1) + (formula.p * formula.q).bit_length() // _BITS_A_WORD
    inner = sum(map(size, formula.args))
    if formula.is_Add:
        return inner + len(formula.args) - 1
    if formula.is_Mul:
        free = sum(f == -1 or (f.is_Pow and f.exp == -1) for f in formula.args)
        return inner + len(formula.args) - 1 - free
    return inner + bool(formula.args)


def shortest(*formulas: sp.Expr) -> sp.Expr:
    return min(formulas, key=size)


def turned(formula: sp.Expr) -> sp.Expr:
    """A product with -(a + b) for a factor -a - b."""
    sign, factors = 1, []
    for base, n in (factor.as_base_exp() for factor in sp.Mul.make_args(formula)):
        if base.is_Add and n.is_Integer and all(_is_subtracted(term) for term in base.args):
            sign, base = sign * (-1) ** abs(n), -base
        factors.append(base**n)
    return formula if sign == 1 and tuple(factors) == formula.args else sp.Mul(sign, *factors)


def _is_subtracted(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


@lru_cache(maxsize=2**12)
def gathered(formula: sp.Expr) -> sp.Expr:
    """With factors that several terms share taken out, the most rewarding first."""
    if formula.is_Mul or formula.is_Pow:
        return turned(shortest(formula.func(*map(gathered, formula.args)), formula))
    if not formula.is_Add:
        return formula
    terms = [gathered(term) for term in formula.args]
    while True:
        shared = Counter(f for term in terms for f in sp.Mul.make_args(term) if not f.is_Rational)
        gains = {f: (n - 1) * (1 + size(f)) for f, n in shared.items() if n > 1}
        if not gains:
            return shortest(formula, sp.Add(*terms))
        most = max(gains.values())
        factor = next(sp.ordered(f for f, gain in gains.items() if gain == most))
        having, terms = sp.sift(terms, lambda t: factor in sp.Mul.make_args(t), binary=True)  # noqa: B023
        others = ([f for f in sp.Mul.make_args(term) if f != factor] for term in having)
        rest = gathered(sp.Add(*(sp.Mul(*factors) for factors in others)))
        negative = rest.is_Add and all(term.could_extract_minus_sign() for term in rest.args)
        terms.append(sp.Mul(-1, factor, -rest) if negative else factor * rest)

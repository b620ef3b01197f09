"""`sympy.factor` by FLINT, which takes a hundredth of the time."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from functools import reduce
from operator import add, mul

import sympy as sp
from flint import fmpz_mpoly as Polynomial

from derive.algebra.substitution import is_undefined
from derive.algebra.symbolic.factoring import factorisation
from derive.algebra.symbolic.fraction import Fraction, Ring, TooLarge

_LETTERS = [*"xyzpqrstuvwabcdefghijklmno"]
"""In each factor the first of these that occurs has a positive sign, as in SymPy."""


def factored(expression: sp.Expr) -> sp.Expr:
    """Functions and powers with other exponents than whole numbers stay as they are.

    So does a formula that would have many thousand terms.
    """
    found = factored_within(expression, math.inf)
    return expression if found is None else found


def factored_within(expression: sp.Expr, operations: float) -> sp.Expr | None:
    """None if it is plain, before the factors are written out, that they take more operations."""
    if not expression.has(sp.Add) or is_undefined(expression):
        return expression
    letters = sorted(sp.ordered(set(_letters(expression))), key=_place)
    try:
        number, factors = _factors(expression, letters)
    except TooLarge:
        return None
    except ZeroDivisionError:
        return sp.zoo
    if sum(len(terms) - 1 for terms, n in factors.items() if n) > operations:
        return None
    if sum(sum(map(bool, m)) for f, n in factors.items() if n for m, _ in f) - 1 > operations:
        return None
    product = sp.Mul(*(_sum(terms, letters) ** n for terms, n in factors.items() if n))
    apart = product.is_Add and abs(number) not in (0, 1) and all(x.is_Atom for x in letters)
    return sp.Mul(number, product, evaluate=False) if apart else number * product


_Terms = tuple[tuple[tuple[int, ...], int], ...]


def _factors(expression: sp.Expr, letters: list[sp.Expr]) -> tuple[sp.Expr, Counter[_Terms]]:
    """A number, and the exponent of each irreducible factor."""
    ring = Ring(len(letters) + 1)
    known = {x: ring.number(p) for x, p in zip(letters, ring.generators[1:], strict=True)}

    def value(part: sp.Expr) -> Fraction:
        if part not in known:
            if part.is_Rational:
                known[part] = ring.number(part.p, part.q)
            elif part.is_Pow:
                known[part] = value(part.base) ** int(part.exp)
            else:
                known[part] = reduce(add if part.is_Add else mul, map(value, part.args))
        return known[part]

    number, exponents = sp.S.One, Counter[_Terms]()
    for part in sp.Mul.make_args(expression):
        base, n = (part.base, int(part.exp)) if _is_whole_power(part) else (part, 1)
        fraction = value(base)
        if fraction == 0:
            return (sp.S.Zero if n > 0 else sp.zoo), Counter()
        for side, power in (fraction.top, n), (fraction.bottom, -n):
            content, factors = factorisation(side)
            number *= sp.Integer(content) ** power
            for factor, k in factors:
                exponents[_terms(factor)] += k * power
    return number, exponents


def _letters(expression: sp.Expr) -> Iterator[sp.Expr]:
    if expression.is_Add or expression.is_Mul or _is_whole_power(expression):
        for part in expression.args:
            yield from _letters(part)
    elif not expression.is_Rational:
        yield expression


def _is_whole_power(part: sp.Expr) -> bool:
    return bool(part.is_Pow and part.exp.is_Integer)


def _place(letter: sp.Expr) -> tuple[int, str, int]:
    text = letter.name if type(letter) is sp.Symbol else "_"
    stem = re.sub(r"\d+$", "", text)
    rank = _LETTERS.index(stem) if stem in _LETTERS else len(_LETTERS)
    return rank, stem, int(text[len(stem) :] or 0)


def _terms(polynomial: Polynomial) -> _Terms:
    return tuple((powers[1:], int(c)) for powers, c in polynomial.terms())


def _sum(terms: _Terms, letters: list[sp.Expr]) -> sp.Expr:
    return sp.Add(
        *(
            sp.Mul(c, *(x ** int(n) for x, n in zip(letters, powers, strict=True) if n))
            for powers, c in terms
        )
    )

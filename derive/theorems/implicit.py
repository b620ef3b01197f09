"""The roots of a polynomial whose coefficients are series, by Newton's polygon and his method."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import sympy as sp

from derive.algebra.symbolic.factoring import factorisation
from derive.algebra.symbolic.fraction import Fraction, coefficients
from derive.theorems.series import Expanding, Series, TooFewTerms

_LEADING = sp.Dummy("c")
_MOST_STEPS = 12


def roots(on: Expanding, polynomial: Sequence[Series]) -> Iterator[Series | None]:
    """`polynomial` is by rising powers. None stands for roots whose first term has no formula."""
    field = on.field
    leading = {k: series.leading for k, series in enumerate(polynomial) if series != 0}
    slopes = {(v - w) / (j - k) for (k, (v, _)), (j, (w, _)) in combinations(leading.items(), 2)}
    for exponent in sorted(slopes):
        lowest = min(v + k * exponent for k, (v, _) in leading.items())
        edge = [(k, c) for k, (v, c) in leading.items() if v + k * exponent == lowest]
        equation = sum(c * field.symbol(_LEADING) ** (k - edge[0][0]) for k, c in edge)
        for factor, times in factorisation(field.of(equation).top)[1]:
            parts = [*map(field.ring.number, coefficients(factor, field.place(_LEADING)))]
            if len(parts) > 3 or (times > 1 and len(parts) > 1):
                yield None
            elif len(parts) > 1:
                yield from (
                    _refined(on, polynomial, on.of(c, exponent)) for c in _solved(on, parts)
                )


def _solved(on: Expanding, parts: Sequence[Fraction]) -> list[Fraction]:
    if len(parts) == 2:
        return [-parts[0] / parts[1]]
    c, b, a = parts
    if on.field.sign(square := b * b - 4 * a * c) == -1:
        return []
    root = on.field.root(square, either=True)
    return [(root - b) / (2 * a), (-root - b) / (2 * a)]


def _refined(on: Expanding, polynomial: Sequence[Series], x: Series) -> Series:
    for _ in range(_MOST_STEPS):
        value = slope = on.of(0)
        for coefficient in reversed(polynomial):
            value, slope = value * x + coefficient, slope * x + value
        change = value / slope
        if not change.terms or change.valuation >= x.valuation + on.depth:
            return Series(on, x.terms, change.valuation)
        x = Series(on, (x - change).terms)
    raise TooFewTerms

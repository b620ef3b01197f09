"""A polynomial with named coefficients, and the number of its positive roots by case."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import sympy as sp

from derive.algebra.symbolic.signs import Facts
from derive.notation import InOrder

_MOST_UNKNOWN_SIGNS = 4


@dataclass(frozen=True)
class Case:
    conditions: tuple[sp.Rel, ...]
    roots: tuple[int, ...]
    """The numbers of positive roots that there may be, with their multiplicities."""


@dataclass(frozen=True)
class NamedPolynomial:
    variable: sp.Expr
    coefficients: tuple[sp.Expr, ...]
    """By rising powers."""
    signs: tuple[int | None, ...]
    """Of the coefficients, where that is proved."""
    cases: tuple[Case, ...]
    meaning: sp.Expr | None = None
    """Of the variable, if it is a new name."""

    @property
    def formula(self) -> sp.Expr:
        terms = [c * self.variable**k for k, c in enumerate(self.coefficients)]
        return InOrder.of(*reversed(terms))


def counted(
    variable: sp.Expr,
    names: Sequence[sp.Expr],
    values: Sequence[sp.Expr],
    facts: Facts,
    meaning: sp.Expr | None = None,
) -> NamedPolynomial:
    """By Descartes' rule of signs, which the discriminant makes exact up to degree 3."""
    signs = tuple(0 if value == 0 else facts.sign(value) for value in values)
    cases = (
        tuple(_cases(names, values, signs, facts))
        if signs.count(None) <= _MOST_UNKNOWN_SIGNS
        else ()
    )
    return NamedPolynomial(variable, tuple(names), signs, cases, meaning)


def _cases(
    names: Sequence[sp.Expr], values: Sequence[sp.Expr], signs: Sequence[int | None], facts: Facts
) -> Iterator[Case]:
    changes: dict[tuple[int | None, ...], int] = {}
    unknown = [k for k, sign in enumerate(signs) if sign is None]
    pattern: tuple[int | None, ...]
    for pattern in product((1, -1), repeat=len(unknown)):
        chosen = {k: sign or 0 for k, sign in zip(unknown, pattern, strict=True)}
        if not chosen or not facts.imply(sp.Or(*(s * values[k] <= 0 for k, s in chosen.items()))):
            row = [sign for k in range(len(signs)) if (sign := chosen.get(k, signs[k]))]
            changes[pattern] = sum(a != b for a, b in pairwise(row))
    for j in reversed(range(len(unknown))):  # A sign that makes no difference is left out.
        for pattern in [p for p in changes if p[j] == 1]:
            other, both = ((*pattern[:j], s, *pattern[j + 1 :]) for s in (-1, None))
            if changes.get(other) == changes[pattern] < 2:
                changes[both] = changes.pop(pattern)
                del changes[other]
    for pattern, count in sorted(changes.items(), key=lambda item: item[1]):
        pairs = ((names[k], s) for k, s in zip(unknown, pattern, strict=True) if s)
        conditions = tuple(name > 0 if s > 0 else name < 0 for name, s in pairs)
        if count < 2 or len(names) > 4:
            yield Case(conditions, tuple(range(count % 2, count + 1, 2)))
            continue
        x = sp.Dummy()
        discriminant = sp.discriminant(sum(c * x**k for k, c in enumerate(names)), x)
        yield Case((*conditions, discriminant < 0), (count - 2,))
        yield Case((*conditions, discriminant >= 0), (count,))

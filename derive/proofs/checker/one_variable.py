"""Statements in one variable, decided by isolating the real roots of their factors."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import prod
from typing import Any

from flint import arb, fmpq, fmpq_poly

from derive.proofs.checker.facts import WrongStep, factors_in, satisfied, variables_in


def solutions_on_a_line(statements: Sequence[Any]) -> Iterator[fmpq]:
    """A point of each interval on which all hold, and a number close to each such root."""
    if len(variables := variables_in(statements)) != 1:
        raise WrongStep("the facts are not in one variable")
    (v,), curves = variables, {}
    for factor in factors_in(statements):
        terms = {int(m[v]): c for m, c in factor.polynomial.terms()}
        curves[factor] = fmpq_poly([terms.get(k, 0) for k in range(factor.degrees[v] + 1)])
    found: Any = prod(curves.values(), start=fmpq_poly([1])).complex_roots()
    if any(multiplicity > 1 for _, multiplicity in found):
        raise WrongStep("two factors share a root")
    roots = sorted(_ends(root.real) for root, _ in found if root.imag == 0)
    between = [(left[1] + right[0]) / 2 for left, right in pairwise(roots)]
    points = [roots[0][0] - 1, *between, roots[-1][1] + 1] if roots else [fmpq(1)]
    rows = [{f: (curve(x) > 0) - (curve(x) < 0) for f, curve in curves.items()} for x in points]
    # Each root is simple and belongs to one factor: the one whose sign changes across it.
    rows += [
        {f: s * (s == after[f]) for f, s in before.items()} for before, after in pairwise(rows)
    ]
    for x, signs in zip([*points, *(low for low, _ in roots)], rows, strict=True):
        if satisfied(statements, signs):
            yield x


def _ends(ball: arb) -> tuple[fmpq, fmpq]:
    middle, radius = ball.mid().fmpq(), ball.rad().fmpq()
    return middle - radius, middle + radius

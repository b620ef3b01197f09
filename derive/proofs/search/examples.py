"""A point that meets some conditions, verified at high precision and made simple."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice, product
from typing import Any

import sympy as sp
from flint import acb, arb, ctx
from mpmath import mp

from derive.algebra.substitution import put
from derive.arithmetic.balls import Balls, exact_ball, real_ball
from derive.arithmetic.dual import Dual
from derive.arithmetic.newton import NoConvergence, newton
from derive.arithmetic.precise import PRECISE, to_mpf
from derive.proofs.checker import logic
from derive.proofs.checker.logic import ZERO, All, Relation, Some, Statement
from derive.proofs.search.prover import Deadline
from derive.proofs.search.rough_points import rough_points

Example = dict[sp.Symbol, sp.Expr]
"""Rational numbers, and Floats for the solutions of equations."""

_WORKING_DIGITS = 90
_DIGITS = 50
_ROUNDED_TO = (1, 2, 3, 4, 6, 9)
_TRIED = 6
"""Rough points of one search that are refined."""
_MOST_BRANCHES = 16
_FAILURES = (ArithmeticError, NoConvergence, NotImplementedError, TypeError, ValueError)


class Examples:
    """`order` lists the symbols, starting with those that equations are best solved for."""

    def __init__(self, order: Sequence[sp.Symbol], usual: Example, deadline: Deadline) -> None:
        self._order, self._usual, self._deadline = order, usual, deadline

    def found(
        self, conditions: Sequence[Statement], rounds: int, hints: Iterable[Example] = ()
    ) -> Iterator[Example]:
        """From the hints first, and then from so many rounds of search."""
        hints, usual = list(hints), {x: float(value) for x, value in self._usual.items()}
        for branch in islice(product(*map(_branches, conditions)), _MOST_BRANCHES):
            parts = list(logic.conjuncts(*branch))
            searched = islice(rough_points(parts, usual, rounds, self._deadline.check), _TRIED)
            symbols = self._sorted(parts)
            for start in chain(hints, searched):
                point = {x: _short(start.get(x, self._usual.get(x, 1))) for x in symbols}
                if example := self._solved(parts, point, ()):
                    yield example

    def simplest(self, conditions: Sequence[Statement], example: Example) -> Example:
        """One number after another goes to its usual value, or else is rounded, while all holds."""
        branches = (
            list(logic.conjuncts(*branch)) for branch in product(*map(_branches, conditions))
        )
        parts = next(branch for branch in branches if holds(All(tuple(branch)), example))
        held: list[sp.Symbol] = []
        for x in reversed(self._sorted(parts)):
            if x in _unknowns(_equations(parts), example, self._sorted(parts), held):
                continue
            held.append(x)
            rounded = (sp.Rational(mp.nstr(to_mpf(example[x]), n)) for n in _ROUNDED_TO)
            for value in dict.fromkeys([self._usual.get(x, sp.S.One), *rounded]):
                if value == example[x]:
                    break
                if value.is_Rational and (
                    better := self._solved(parts, example | {x: value}, held)
                ):
                    example = better
                    break
        return example

    def _sorted(self, parts: Sequence[Statement]) -> list[sp.Symbol]:
        symbols = logic.sides(*parts).free_symbols
        return [
            *sorted(symbols - set(self._order), key=str),
            *(x for x in self._order if x in symbols),
        ]

    def _solved(self, parts: Sequence[Statement], point: Example, held: Sequence[Any]) -> Any:
        """The point, moved onto the equations, if all holds there."""
        self._deadline.check()
        whole, equations = All(tuple(parts)), _equations(parts)
        if all(value.is_Rational for value in point.values()) and holds(whole, point):
            return point
        with suppress(*_FAILURES), mp.workdps(_WORKING_DIGITS):
            if not (unknowns := _unknowns(equations, point, self._sorted(parts), held)):
                return None
            values = {x: to_mpf(value) for x, value in point.items()}

            def residual(numbers: Sequence[Any]) -> list[Any]:
                at = values | dict(zip(unknowns, numbers, strict=True))
                return [mp.mpf(PRECISE.evaluate(equation, at)) for equation in equations]

            solution = newton(residual, [values[x] for x in unknowns])
            floats = {
                x: sp.Float(v, _WORKING_DIGITS) for x, v in zip(unknowns, solution, strict=True)
            }
            fractions = {x: sp.Rational(v).limit_denominator(10**6) for x, v in floats.items()}
            close = {x: v for x, v in fractions.items() if abs(v - floats[x]) < 10.0**-_DIGITS}
            return next(
                (p for p in (point | floats | close, point | floats) if holds(whole, p)), None
            )
        return None


def holds(statement: Statement, point: Example, digits: int = _DIGITS) -> bool:
    """Whether it is surely true, if the Floats are right to `digits`.

    An equation in them counts if it holds as closely as that.
    """
    if not isinstance(statement, Relation):
        join = all if isinstance(statement, All) else any
        return join(holds(part, point, digits) for part in statement.parts)
    at = {x: point[x] for x in logic.sides(statement).free_symbols}
    with suppress(*_FAILURES), ctx.workdps(_WORKING_DIGITS), mp.workdps(_WORKING_DIGITS):
        balls = {x: Dual(acb(_ball(value, digits))) for x, value in at.items()}
        gap = real_ball(Balls().evaluate(statement.gap, balls))
        if gap > 0 or gap < 0:
            return (1 if gap > 0 else -1) in statement.signs
        if not all(value.is_Rational for value in at.values()):
            return statement.signs == ZERO and gap.is_finite()
    exact = put(statement.gap, at)
    return bool(exact.is_Rational and sp.sign(exact) in statement.signs)


def _ball(value: sp.Expr, digits: int) -> arb:
    if value.is_Rational:
        return arb(value.p) / value.q
    return exact_ball(to_mpf(value)) * (1 + arb(0, 1) * arb(10) ** -digits)


def _short(value: Any) -> sp.Expr:
    return sp.Rational(f"{value:.13g}") if isinstance(value, float) else sp.S(value)


def _equations(parts: Sequence[Statement]) -> list[sp.Expr]:
    return [part.gap for part in parts if isinstance(part, Relation) and part.signs == ZERO]


def _branches(statement: Statement) -> list[Statement]:
    """Alternatives are taken one by one if they hold equations, which Newton's method must see."""
    if isinstance(statement, Relation) or all(r.signs != ZERO for r in logic.leaves(statement)):
        return [statement]
    parts = list(map(_branches, statement.parts))
    return list(chain(*parts)) if isinstance(statement, Some) else list(map(All, product(*parts)))


def _unknowns(
    equations: Sequence[sp.Expr],
    point: Mapping[Any, Any],
    order: Sequence[Any],
    held: Sequence[Any],
) -> list[sp.Symbol]:
    """The first symbols that the equations determine at this point."""
    chosen: list[sp.Symbol] = []
    with mp.workdps(_WORKING_DIGITS):
        values = {x: to_mpf(value) for x, value in point.items()}
        base, step = [PRECISE.evaluate(e, values) for e in equations], mp.mpf(10) ** -40
        columns = {}
        for x in (x for x in order if x not in held):
            moved = values | {x: values[x] + step * (values[x] or 1)}
            pairs = zip(equations, base, strict=True)
            columns[x] = [PRECISE.evaluate(e, moved) - old if e.has(x) else 0 for e, old in pairs]
        scales = [max(map(abs, row)) or 1 for row in zip(*columns.values(), strict=True)]
        basis: list[Any] = []
        for x, column in columns.items() if equations else ():
            rest = mp.matrix([entry / scale for entry, scale in zip(column, scales, strict=True)])
            size = mp.norm(rest)
            for vector in basis:
                rest -= vector * mp.fdot(vector, rest)
            if mp.norm(rest) > max(size * 1e-9, 1e-25):
                basis.append(rest / mp.norm(rest))
                chosen.append(x)
    return chosen

"""A point that meets some conditions, verified at high precision and made simple."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import chain, islice, product

import sympy as sp
from flint import arb, ctx

from derive.algebra.substitution import put
from derive.display import decimal
from derive.proofs.checker import logic
from derive.proofs.checker.lemma import Named
from derive.proofs.checker.logic import ZERO, All, Relation, Some, Statement, relation
from derive.proofs.search.ball_program import BallProgram
from derive.proofs.search.prover import LONG_CHAIN, Deadline
from derive.proofs.search.rough_points import rough_points

Example = dict[sp.Symbol, sp.Expr]
"""Rational numbers, and Floats for the solutions of equations."""

_WORKING_DIGITS = 90
_DIGITS = 50
_ROUNDED_TO = (1, 2, 3, 4, 6, 9)
_TRIED = 6
"""Rough points of one search that are refined."""
_MOST_BRANCHES = 16
_FAILURES = (ArithmeticError, NotImplementedError)


class Examples:
    """`order` lists the symbols, starting with those that equations are best solved for.

    The conditions may use the names of `where`, and an example holds their values too.
    """

    def __init__(
        self, order: Sequence[sp.Symbol], usual: Example, deadline: Deadline, where: Named = ()
    ) -> None:
        self._order, self._deadline, self._where = order, deadline, tuple(where)
        self._usual = {x: value for x, value in usual.items() if value.is_Rational}

    def found(
        self, conditions: Sequence[Statement], rounds: range, hints: Iterable[Example] = ()
    ) -> Iterator[Example]:
        """From the hints first, and then from so many rounds of search."""
        hints, usual = list(hints), {x: float(value) for x, value in self._usual.items()}
        for branch in islice(product(*map(_branches, conditions)), _MOST_BRANCHES):
            parts = list(logic.conjuncts(*branch))
            if len(self._where) > LONG_CHAIN:  # then many points are tried, on the other conditions
                seen, tried = (
                    [s for s in parts if logic.symbols(s).isdisjoint(dict(self._where))],
                    None,
                )
            else:
                seen, tried = [*parts, *(relation(x, "==", e) for x, e in self._where)], _TRIED
            searched = islice(rough_points(seen, usual, rounds, self._deadline.check), tried)
            symbols = self._sorted(parts)
            for start in chain(hints, searched):
                point = {x: _short(start.get(x, self._usual.get(x, 1))) for x in symbols}
                if (example := self._solved(parts, point, ())) is not None:
                    yield example

    def simplest(self, conditions: Sequence[Statement], example: Example) -> Example:
        """One number after another goes to its usual value, or else is rounded, while all holds."""
        branches = (list(logic.conjuncts(*parts)) for parts in product(*map(_branches, conditions)))
        point = {x: value for x, value in example.items() if x not in dict(self._where)}
        parts = next(b for b in branches if self._full(All(tuple(b)), point) is not None)
        held: list[sp.Symbol] = []
        for x in reversed(self._sorted(parts)):
            if x in self._unknowns(parts, example, held):
                continue
            held.append(x)
            rounded = (sp.Rational(decimal(example[x], digits)) for digits in _ROUNDED_TO)
            for value in dict.fromkeys([self._usual.get(x, sp.S.One), *rounded]):
                if value == example[x]:
                    break
                if better := self._solved(parts, example | {x: value}, held):
                    example = better
                    break
        return example

    def _sorted(self, parts: Sequence[Statement]) -> list[sp.Symbol]:
        symbols = set().union(*map(logic.symbols, parts), *(e.free_symbols for _, e in self._where))
        symbols -= dict(self._where).keys()
        return [
            *sorted(symbols - set(self._order), key=str),
            *(x for x in self._order if x in symbols),
        ]

    def _unknowns(
        self, parts: Sequence[Statement], point: Example, held: Sequence[sp.Symbol]
    ) -> list[sp.Symbol]:
        order = [x for x in self._sorted(parts) if x not in held]
        with suppress(*_FAILURES), ctx.workdps(_WORKING_DIGITS):
            return _program(_equations(parts), self._where).determined(_balls(point), order)
        return []

    def _solved(
        self, parts: Sequence[Statement], point: Example, held: Sequence[sp.Symbol]
    ) -> Example | None:
        """The point, moved onto the equations, if all holds there."""
        self._deadline.check()
        whole, point = All(tuple(parts)), {x: point[x] for x in self._sorted(parts)}
        if (
            all(value.is_Rational for value in point.values())
            and (found := self._full(whole, point)) is not None
        ):
            return found
        if not (unknowns := self._unknowns(parts, point, held)):
            return None
        with suppress(*_FAILURES), ctx.workdps(_WORKING_DIGITS):
            solution = _program(_equations(parts), self._where).solution(_balls(point), unknowns)
            exact = {x: _middle(solution[x]) for x in unknowns}
            floats = {x: sp.Float(value, _WORKING_DIGITS) for x, value in exact.items()}
            simple = {x: value.limit_denominator(10**6) for x, value in exact.items()}
            close = {x: v for x, v in simple.items() if abs(v - exact[x]) * 10**_DIGITS < 1}
            trials = [point | floats | close] * bool(close) + [point | floats]
            return next(filter(None, (self._full(whole, trial) for trial in trials)), None)
        return None

    def _full(self, whole: Statement, point: Example) -> Example | None:
        """With the values of the names, if all holds."""
        names = tuple(dict(self._where))
        with suppress(*_FAILURES), ctx.workdps(_WORKING_DIGITS):
            balls = _rough_balls(point, _DIGITS)
            values = dict(zip(names, _program(names, self._where)(balls), strict=True))
            if _holds(whole, point, balls | values):
                return point | {x: sp.Float(_middle(v), _DIGITS) for x, v in values.items()}
        return None


def holds(statement: Statement, point: Example, digits: int = _DIGITS) -> bool:
    """Whether it is surely true, if the Floats are right to `digits`.

    An equation in them counts if it holds as closely as that.
    """
    with ctx.workdps(_WORKING_DIGITS):
        return _holds(statement, point, _rough_balls(point, digits))


def _rough_balls(point: Example, digits: int) -> dict[sp.Symbol, arb]:
    error = 1 + arb(0, 1) * arb(10) ** -digits
    return {x: ball * error if point[x].is_Float else ball for x, ball in _balls(point).items()}


def _holds(statement: Statement, point: Example, balls: dict[sp.Symbol, arb]) -> bool:
    if not isinstance(statement, Relation):
        join = all if isinstance(statement, All) else any
        return join(_holds(part, point, balls) for part in statement.parts)
    at = {x: point.get(x, sp.nan) for x in logic.symbols(statement)}
    exact = all(value.is_Rational for value in at.values())
    with suppress(*_FAILURES):
        left, right = _program((statement.left, statement.right))(balls)
        if left > right or left < right:
            return (1 if left > right else -1) in statement.signs
        if not exact:
            return statement.signs == ZERO
    gap = put(statement.left, at) - put(statement.right, at) if exact else sp.nan
    return bool(gap.is_Rational and sp.sign(gap) in statement.signs)


@lru_cache(maxsize=512)
def _program(formulas: tuple[sp.Expr, ...], where: Named = ()) -> BallProgram:
    return BallProgram(formulas, where)


def _balls(point: Example) -> dict[sp.Symbol, arb]:
    fractions = {x: sp.Rational(value) for x, value in point.items()}
    return {x: arb(value.p) / value.q for x, value in fractions.items()}


def _middle(ball: arb) -> sp.Rational:
    fraction = ball.mid().fmpq()
    return sp.Rational(int(fraction.p), int(fraction.q))


def _short(value: float | sp.Expr) -> sp.Expr:
    return sp.Rational(f"{value:.13g}") if isinstance(value, float) else sp.S(value)


def _equations(parts: Sequence[Statement]) -> tuple[sp.Expr, ...]:
    return tuple(part.gap for part in parts if isinstance(part, Relation) and part.signs == ZERO)


def _branches(statement: Statement) -> list[Statement]:
    """Alternatives are taken one by one if they hold equations, which Newton's method must see."""
    if isinstance(statement, Relation) or all(r.signs != ZERO for r in logic.leaves(statement)):
        return [statement]
    parts = list(map(_branches, statement.parts))
    return list(chain(*parts)) if isinstance(statement, Some) else list(map(All, product(*parts)))

"""Equations in rational functions, solved for what enters linearly.

Each equation is factored, and each factor that may vanish is a branch. Which unknown to take from
which equation is found by a narrow search for the shortest result. What a division leaves out is
recorded as a gap, so that the branches and the gaps together cover all solutions.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import comb

import sympy as sp

from derive.algebra.symbolic.factoring import Key, factors
from derive.algebra.symbolic.field import Field
from derive.algebra.symbolic.fraction import (
    Fraction,
    Polynomial,
    TooLarge,
    coefficients,
    times,
    used,
)
from derive.algebra.symbolic.signs import POSITIVE

MUST, NEVER = -1000, float("inf")
"""The costs of an unknown that is solved for if it can be, and of one that stays in an equation."""

_WIDTH = 5
_UNSOLVED, _BY_ROOT, _BURDEN, _GAP = 600, 200, 60, 6
_LONGEST_QUADRATIC = 400
_FAIR_GROWTH, _FAIR_RATIO = 1500, 4

Product = tuple[Polynomial, ...]
"""The factors of an equation that may vanish."""


@dataclass(frozen=True)
class Gap:
    """Points that may exist and are on no branch."""

    reason: str
    conditions: tuple[sp.Basic, ...] = ()
    """All of these hold at such a point, in its states, parameters and frequency."""
    shown: sp.Basic | None = None
    """The equation in the `reason`, if it is "points where" that holds."""


@dataclass(frozen=True)
class Branch:
    solved: tuple[tuple[sp.Expr, Fraction], ...] = ()
    """Each unknown in those that come after it, and in what stays free."""
    equations: tuple[Product, ...] = ()
    pivots: tuple[Polynomial, ...] = ()
    """What was divided by."""
    radicands: tuple[Fraction, ...] = ()
    """These must not be negative."""
    nonzero: tuple[Polynomial, ...] = ()
    """What is known not to vanish, in what is not yet solved for."""
    missed: tuple["Branch", ...] = ()
    """What the last division left out: in each, the first equation is a factor of the pivot."""
    cost: float = 0

    @property
    def unknowns(self) -> list[sp.Expr]:
        return [x for x, _ in self.solved]


class Solver:
    """`costs` has what may be solved for. Those `by_root` may be roots of a quadratic.

    `doubt` is the cost of a value that does not plainly have the sign that it should. As few
    values as can be should hold the `burdens`.
    """

    def __init__(
        self,
        field: Field,
        states: Collection[sp.Symbol],
        costs: Mapping[sp.Expr, float],
        by_root: Collection[sp.Expr] = (),
        doubt: float = 0,
        burdens: Collection[sp.Expr] = (),
    ) -> None:
        self._burdens = {field.place(x) for x in burdens}
        self.field, self.states, self._doubt = field, states, doubt
        self._costs = {field.place(x): cost for x, cost in costs.items()}
        self._by_root = [field.place(x) for x in by_root]
        self.missed: list[Branch] = []

    def branches(self, equations: Sequence[Fraction], start: Branch | None = None) -> list[Branch]:
        """All of them, going on from `start`. What they leave out is added to `missed`."""
        start = start or Branch()
        if sum(equation.terms for equation in equations) > self.field.longest_system:
            raise TooLarge
        for x, value in start.solved:
            equations = [self.field.substituted(equation, {x: value}) for equation in equations]
        below = [part for equation in equations for part in factors(equation.bottom)]
        start = replace(start, pivots=(*start.pivots, *below), nonzero=(*start.nonzero, *below))
        products = [*start.equations, *(tuple(factors(e.top)) for e in equations if e != 0)]
        return list(self._followed(self._with(start, products)))

    def _followed(self, branch: Branch, plan: Sequence[Branch] = ()) -> Iterator[Branch]:
        self.missed += branch.missed
        branch = replace(branch, missed=())
        if () in branch.equations:
            return
        if split := next((e for e in branch.equations if len(e) > 1), None):
            others = [e for e in branch.equations if e != split]
            for factor in split:
                yield from self._followed(self._with(branch, [*others, (factor,)]))
            return
        if idle := [e for e in branch.equations if not self._costs.keys() & self._inside(e[0])]:
            # Only special values of what stays free can meet it.
            self.missed.append(self._with(branch, [*idle, *branch.equations]))
            return
        if plan := plan or self._plan(branch):
            yield from self._followed(plan[0], plan[1:])
        elif quadratic := self._quadratic(branch):
            for root in self._roots(branch, *quadratic):
                yield from self._followed(root)
        else:
            yield branch

    def _plan(self, branch: Branch) -> list[Branch]:
        """The best sequence of moves. Of several factors, the search follows the longest."""
        beam, ends = [[branch]], []
        while beam:
            longer: dict[tuple, list[Branch]] = {}
            for path in beam:
                last = path[-1]
                main = tuple(e and (max(e, key=len),) for e in last.equations)
                moves = list(self._moves(replace(last, equations=main, missed=())))
                ends += [] if moves else [path]
                for move in moves:
                    key = (
                        frozenset(move.unknowns),
                        tuple(tuple(map(Key, e)) for e in move.equations),
                    )
                    if key not in longer or move.cost < longer[key][-1].cost:
                        longer[key] = [*path, move]
            beam = sorted(longer.values(), key=lambda path: self._outlook(path[-1]))[:_WIDTH]
        return min(ends, key=lambda path: self._outcome(path[-1]))[1:]

    def _outlook(self, branch: Branch) -> float:
        """What must be solved for counts at the end only, or it would always be taken first."""
        owed = sum(self._costs.get(self.field.place(x)) == MUST for x in branch.unknowns)
        sizes = (len(f) * (1 + int(f.total_degree()) / 8) for e in branch.equations for f in e)
        burdened = any(self._burdens.intersection(used(f)) for e in branch.equations for f in e)
        return branch.cost - owed * (MUST + 8) + sum(sizes) + 2 * _BURDEN * burdened

    def _outcome(self, branch: Branch) -> float:
        if () in branch.equations:
            return branch.cost + _UNSOLVED * len(branch.equations) / 2
        left: float = _UNSOLVED * len(branch.equations) + sum(
            len(f) for e in branch.equations for f in e
        )
        if quadratic := self._quadratic(branch):
            left += _BY_ROOT - _UNSOLVED + self._costs[quadratic[1]]
        return branch.cost + left

    def _moves(self, branch: Branch) -> Iterator[Branch]:
        if () in branch.equations:
            return
        buried = {k for (e,) in branch.equations for k in self.field.buried(e)}
        options = [
            (e, k)
            for (e,) in sorted(branch.equations, key=lambda e: len(e[0]))
            for k in used(e)
            if self._costs.get(k, NEVER) < NEVER and k not in buried and e.degrees()[k] == 1
        ]
        if plain := [(e, k) for e, k in options if self._is_plain(e, k)]:
            options = plain[:1]
        growth = [_growth(branch, equation, k) for equation, k in options]
        most = max(_FAIR_GROWTH, _FAIR_RATIO * min(growth, default=0))
        options = [option for option, size in zip(options, growth, strict=True) if size <= most]
        for equation, k in options:
            rest, pivot = coefficients(equation, k)
            with suppress(TooLarge, ZeroDivisionError):
                value = -self.field.ring.number(rest) / self.field.ring.number(pivot)
                solvable = rest.is_zero() or bool(self._may_vanish(factors(rest), branch))
                yield self._put(self._dividing(branch, pivot, solvable), equation, k, value)

    def _is_plain(self, equation: Polynomial, k: int) -> bool:
        """A state that one linear equation gives as a positive sum leaves nothing to choose."""
        rest, pivot = coefficients(equation, k)
        signs = self.field.sign(pivot), self.field.sign(-rest)
        moving = {self.field.place(x) for x in self.states}
        linear = all(moving.isdisjoint(used(equation.derivative(j))) for j in moving)
        fits = signs[0] is not None and (signs[0] == signs[1] or rest.is_zero())
        wanted = k in moving and self._costs[k] == MUST
        return wanted and linear and fits and not moving & self.field.buried(equation)

    def _dividing(self, branch: Branch, pivot: Polynomial, solvable: bool = True) -> Branch:
        """`solvable` is false if the equation cannot hold where the pivot is 0."""
        doubtful = self._may_vanish(factors(pivot), branch)
        missed = [
            replace(branch, equations=((f,), *branch.equations)) for f in doubtful if solvable
        ]
        return replace(
            branch,
            pivots=(*branch.pivots, *doubtful),
            nonzero=(*branch.nonzero, *doubtful),
            missed=tuple(missed),
            cost=branch.cost + _GAP * len(missed),
        )

    def _put(self, branch: Branch, equation: Polynomial, k: int, value: Fraction) -> Branch:
        generator, sign = self.field.generators[k], self.field.sign(value)
        solved = (*branch.solved, (generator.formula, value))
        length = sum(len(part) for side in (value.top, value.bottom) for part in factors(side))
        cost = branch.cost + self._costs[k] + length + self._doubt * (sign is None)
        cost += _BURDEN * any(
            self._burdens.intersection(used(p)) for p in (value.top, value.bottom)
        )
        branch = replace(branch, solved=solved, cost=cost)
        if (0 if value == 0 else sign) not in {None, *generator.signs}:
            return replace(branch, equations=((),))
        known = [
            self._numerator(p, k, value) for p in branch.nonzero if k not in self.field.buried(p)
        ]
        if any(p.is_zero() for p in known):
            return replace(branch, equations=((),))
        known += [value.bottom, *([value.top] if generator.signs == POSITIVE else [])]
        nonzero = tuple(self._may_vanish([f for p in known for f in factors(p)], Branch()))
        others = [self._numerator(e, k, value) for (e,) in branch.equations if e != equation]
        products = [tuple(factors(e)) for e in others if not e.is_zero()]
        return self._with(replace(branch, nonzero=nonzero), products)

    def _numerator(self, polynomial: Polynomial, k: int, value: Fraction) -> Polynomial:
        *lower, result = coefficients(polynomial, k)
        below = self.field.ring.one
        for coefficient in reversed(lower):
            below = times(below, value.bottom)
            result = times(result, value.top) + times(coefficient, below)
        return self.field.ring.cancelled(result, self.field.ring.one).top

    def _quadratic(self, branch: Branch) -> tuple[Polynomial, int] | None:
        buried = {k for e in branch.equations for k in self.field.buried(e[0])}
        options = [
            (e[0], k)
            for e in branch.equations
            for k in self._by_root
            if e[0].degrees()[k] == 2 and k not in buried and len(e[0]) <= _LONGEST_QUADRATIC
        ]
        return min(options, key=lambda o: self._costs[o[1]] + len(o[0]), default=None)

    def _roots(self, branch: Branch, equation: Polynomial, k: int) -> Iterator[Branch]:
        parts = coefficients(equation, k)
        c, b, a = map(self.field.ring.number, parts)
        square = -c / a if b == 0 else b * b - 4 * a * c
        branch = self._dividing(branch, parts[2])
        if self.field.sign(square) == -1:
            yield replace(branch, equations=((),))
            return
        root = self.field.root(square, either=True)
        branch = replace(branch, radicands=(*branch.radicands, square))
        for signed in root, -root:
            yield self._put(branch, equation, k, signed if b == 0 else (signed - b) / (2 * a))

    def _with(self, branch: Branch, products: Sequence[Product]) -> Branch:
        kept: list[Product] = []
        for product in (tuple(self._may_vanish(product, branch)) for product in products):
            kept += [] if product in kept else [product]
        return replace(branch, equations=tuple(kept))

    def _may_vanish(self, parts: Sequence[Polynomial], branch: Branch) -> list[Polynomial]:
        found: list[Polynomial] = []
        for part in parts:
            if part not in (*found, *branch.nonzero) and self.field.sign(part) is None:
                found.append(part)
        return found

    def _inside(self, polynomial: Polynomial) -> set[int]:
        return {*used(polynomial), *self.field.buried(polynomial)}


def _growth(branch: Branch, equation: Polynomial, k: int) -> int:
    """At most how many terms the other equations will have, once this one is solved."""
    sides = max(map(len, coefficients(equation, k)))
    others = (other for (other,) in branch.equations if other != equation)
    return sum(
        len(other) * comb(sides + int(other.degrees()[k]) - 1, sides - 1) for other in others
    )

"""All real solutions of a system of equations within ranges, proved complete where possible."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import sympy as sp
from flint import arb, ctx
from mpmath import mp

from derive.algebra.substitution import Substitution, put
from derive.algebra.tidy import by_parts
from derive.arithmetic.balls import middle_of
from derive.arithmetic.branches import first_comparison, outermost_choice
from derive.arithmetic.interface import Number
from derive.bounded import bounded
from derive.solving.enclosure import Outside, enclose, sign
from derive.solving.isolate import Doubts, Root, real_roots
from derive.solving.multistart import Multistart
from derive.solving.triangular import Case, Ranges, TooLarge, triangular_cases

SECONDS = 6.0

_DOUBLINGS = 4
_SHARES = [sp.Rational(share) for share in ("0.487", "0.0013", "0.9987", "1.3e-9", "0.13", "0.87")]


@dataclass
class Solutions:
    points: list[dict[sp.Symbol, Number]] = field(default_factory=list)
    continua: list[tuple[sp.Expr, ...]] = field(default_factory=list)
    """Curves or surfaces of solutions, each as expressions that vanish on it."""
    doubts: Doubts = field(default_factory=Doubts)
    searched: bool = False
    """Whether elimination failed, so that Newton's method had to look for points."""

    def has(self, point: dict[sp.Symbol, Number], digits: int) -> bool:
        """Whether it is among the points, to that many digits."""
        close = mp.mpf(10) ** -digits
        return any(
            all(abs(known[x] - value) <= close * abs(value) for x, value in point.items())
            for known in self.points
        )

    def complete_by(self, search: Multistart, values: Substitution, digits: int) -> None:
        self.doubts.add("the equations could not be solved for one state after another")
        for point in search.solutions(values, digits):
            if not self.has(point, digits):
                self.points.append(point)


def solutions(equations: Mapping[sp.Symbol, sp.Expr], ranges: Ranges, digits: int) -> Solutions:
    """Solve one equation for each unknown, in the unknowns and numbers alone.

    Unknowns are eliminated in the order of `ranges`, other things being equal. If that takes more
    than a few seconds, or cannot be done, a search from many starts takes over.
    """
    return completed(eliminated(equations, ranges, digits), equations, ranges, digits)


def completed(
    found: Solutions, equations: Mapping[sp.Symbol, sp.Expr], ranges: Ranges, digits: int
) -> Solutions:
    """What elimination has `found`, with a search if it gave up."""
    if found.searched:
        found.complete_by(Multistart(equations, ranges), {}, digits)
    if any(equation.has(sp.Integral) for equation in equations.values()):
        found.doubts.add("the integral of a kernel is known only by quadrature")
    return found


def eliminated(
    equations: Mapping[sp.Symbol, sp.Expr], ranges: Ranges, digits: int, seconds: float = SECONDS
) -> Solutions:
    """What elimination finds in that time. Where it gives up, the result says `searched`.

    The precision rises while digits are missing or two numbers cannot be told apart.
    """
    cases = bounded(partial(_cases, equations, ranges), seconds / 2)
    best = Solutions(searched=True)
    if cases is None:
        return best
    for doubling in range(_DOUBLINGS + 1):
        with ctx.workprec((4 * digits + 40) << doubling):
            outcome = bounded(partial(_solved, cases, ranges), seconds * (1 + digits / 100))
        if outcome is None:
            break
        found, accurate_bits = outcome
        if accurate_bits > 3.33 * (digits + 3):
            best = found
            if found.doubts != {Doubts.TIE}:
                break
    return best


def _cases(equations: Mapping[sp.Symbol, sp.Expr], ranges: Ranges) -> list[tuple] | None:
    with suppress(TooLarge):
        return [
            (case, (*smooth, *signs), signs)
            for smooth, signs in _pieces(tuple(equations.values()), {})
            for case in triangular_cases(_with_kinks(smooth, signs), ranges)
        ]
    return None


def _solved(cases: list[tuple], ranges: Ranges) -> tuple[Solutions, float]:
    """The solutions, and how many bits of them are right."""
    found = Solutions()
    solvers = (
        _BackSubstitution(case, defined, signs, ranges, found) for case, defined, signs in cases
    )
    points = [point for solver in solvers for point in solver.points()]
    found.points = [{x: _rounded(ball, found) for x, ball in point.items()} for point in points]
    balls = (ball for point in points for ball in point.values() if sign(ball))
    return found, min((ball.rel_accuracy_bits() for ball in balls), default=mp.inf)


def _rounded(ball: arb, found: Solutions) -> Number:
    if not sign(ball):
        if not ball.is_zero():
            found.doubts.add(Doubts.TIE)
        return mp.zero
    with mp.workprec(ctx.prec):
        return middle_of(ball)


def _pieces(
    equations: tuple[sp.Expr, ...], signs: dict[sp.Expr, int]
) -> Iterator[tuple[tuple[sp.Expr, ...], dict[sp.Expr, int]]]:
    """Smooth equations, each with the signs of the differences that select them."""
    if not (choice := outermost_choice(equations)):
        yield equations, signs
        return
    kinked, condition, then, otherwise = choice
    if condition in (sp.true, sp.false):
        chosen = {kinked: then if condition else otherwise}
        yield from _pieces(tuple(e.xreplace(chosen) for e in equations), signs)
        return
    relation = first_comparison(condition)
    gap = relation.lhs - relation.rhs
    for side in [signs[gap]] if gap in signs else (0, 1, -1):
        rest = condition.xreplace({relation: relation.func(side, 0)})
        chosen = {kinked: sp.Piecewise((then, rest), (otherwise, True))}
        yield from _pieces(tuple(e.xreplace(chosen) for e in equations), signs | {gap: side})


def _with_kinks(equations: Sequence[sp.Expr], signs: Mapping[sp.Expr, int]) -> Case:
    on, off = sp.sift(signs, lambda gap: signs[gap] == 0, binary=True)
    return Case((*equations, *on), tuple(off))


@dataclass(frozen=True)
class _BackSubstitution:
    """Solves a case one unknown at a time. `defined` must have values, and `signs` must hold."""

    case: Case
    defined: tuple[sp.Expr, ...]
    signs: Mapping[sp.Expr, int]
    ranges: Ranges
    found: Solutions
    exact: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    balls: Mapping[sp.Symbol, arb] = field(default_factory=dict)
    sampling: bool = False

    def points(self) -> Iterator[dict[sp.Symbol, arb]]:
        unknown = {x for x in self.ranges if x not in self.balls}
        pending = [e for given in self.case.zero if (e := put(given, self.exact)) != 0]
        try:
            if not self._admissible(pending, unknown):
                return
        except Outside:
            return
        pending = [e for e in pending if e.free_symbols & unknown]
        single = [e for e in pending if len(e.free_symbols & unknown) == 1]
        if not unknown:
            yield dict(self.balls)
        elif single:
            equation = min(single, key=sp.count_ops)
            (x,) = equation.free_symbols & unknown
            rest = tuple(e for e in pending if e != equation)
            for root in self._roots(equation, x):
                yield from self._with(x, root, rest)
        elif len(pending) >= len(unknown):
            self.found.searched = True
        elif self.sampling:
            yield from self._samples(pending, unknown)
        elif any(replace(self, found=Solutions(), sampling=True)._samples(pending, unknown)):
            self.found.continua.append((*(x - v for x, v in self.exact.items()), *self._rest()))
        else:
            self.found.doubts.add("a curve of solutions could not be shown to miss the ranges")

    def _rest(self) -> list[sp.Expr]:
        """The equations that are left, and the states that are known only as balls."""
        inexact = (x - sp.Float(v.str(15, radius=False)) for x, v in self.balls.items())
        rest = [put(e, self.exact) for e in self.case.zero]
        return [e for e in (*(e for e in inexact if not e.has(*self.exact)), *rest) if e != 0]

    def _admissible(self, pending: Sequence[sp.Expr], unknown: set[sp.Symbol]) -> bool:
        """Check each condition whose unknowns are all known by now."""

        def ready(expressions: Sequence[sp.Expr]) -> list[sp.Expr]:
            return [e for e in expressions if not e.free_symbols & unknown]

        if any(map(self._sign, ready(pending))):
            return False
        if any(self._sign(gap) != self.signs[gap] for gap in ready(_sided(self.signs))):
            return False
        if not all(map(self._sign, ready(self.case.nonzero))):
            return False
        # Only now: a factor that vanishes can hide another that has no value.
        values = (enclose(put(e, self.exact), self.balls) for e in ready(self.defined))
        if not all(value.is_finite() for value in values):
            self.found.doubts.add(Doubts.TIE)
            return False
        return True

    def _sign(self, expression: sp.Expr) -> int:
        expression = put(expression, self.exact)
        side = sign(enclose(expression, self.balls))
        if not side and sp.expand_mul(expression) != 0:
            self.found.doubts.add(Doubts.TIE)
        return side

    def _roots(self, equation: sp.Expr, x: sp.Symbol) -> list[Root]:
        line = by_parts(equation, [x])
        if line.keys() - {sp.S.One, x}:
            return real_roots(equation, x, self.ranges[x], self.balls, self.found.doubts)
        if x not in line or not self._sign(line[x]):
            self.found.doubts.add(Doubts.TIE)
            return []
        root = -line.get(sp.S.One, sp.S.Zero) / line[x]
        return [enclose(root, self.balls) if root.free_symbols else root]

    def _with(
        self, x: sp.Symbol, root: Root, rest: Sequence[sp.Expr]
    ) -> Iterator[dict[sp.Symbol, arb]]:
        exact, ball = ({}, root) if isinstance(root, arb) else ({x: root}, enclose(root, {}))
        case = Case(tuple(rest), self.case.nonzero)
        further = replace(
            self, case=case, exact={**self.exact, **exact}, balls={**self.balls, x: ball}
        )
        margins = (x - self.ranges[x][0], self.ranges[x][1] - x)
        if all(margin.has(sp.oo) or further._sign(margin) >= 0 for margin in margins):
            yield from further.points()

    def _samples(
        self, pending: Sequence[sp.Expr], unknown: set[sp.Symbol]
    ) -> Iterator[dict[sp.Symbol, arb]]:
        """Points of a continuum, by trying values for one of the states that are free on it."""
        for x in (x for x in reversed(list(self.ranges)) if x in unknown):
            for share in _SHARES:
                yield from self._with(x, _inside(*self.ranges[x], share), pending)


def _sided(signs: Mapping[sp.Expr, int]) -> list[sp.Expr]:
    return [gap for gap, side in signs.items() if side]


def _inside(low: sp.Expr, high: sp.Expr, share: sp.Expr) -> sp.Expr:
    if low.is_finite and high.is_finite:
        return low + share * (high - low)
    reach = (share / (1 - share)) ** 3
    return low + reach if low.is_finite else high - reach if high.is_finite else reach - 1 / reach

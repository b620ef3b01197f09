"""One solved branch: its formulas, the conditions under which it is admissible, and points on it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, islice

import sympy as sp
from mpmath import mp

from derive.algebra.symbolic.forms import shortest, size
from derive.algebra.symbolic.fraction import Fraction, TooLarge, used
from derive.algebra.symbolic.samples import DIGITS, Chart, Point, Step
from derive.algebra.symbolic.signs import POSITIVE, Facts
from derive.algebra.symbolic.solver import Branch
from derive.algebra.symbolic.space import Space
from derive.arithmetic.precise import PRECISE
from derive.errors import NotFound

_MOST_TERMS = 300
"""A longer value is not put into other formulas: they keep its name."""
_LONGEST_CONDITION = 40
_SAMPLES = (2_000, 40_000)
_POINTS = 2


class Piece:
    """`later` steps give further symbols, outside the field, wherever `required` holds."""

    def __init__(
        self,
        space: Space,
        branch: Branch,
        later: Sequence[Step] = (),
        required: Sequence[sp.Basic] = (),
    ) -> None:
        self.space, self.branch, self._later = space, branch, list(later)
        self._required = [*required, *(sp.Ne(rate, 0) for rate in space.decays)]
        self.values, self._whole = self._values()
        solved = {x for unknown in branch.unknowns for x in unknown.free_symbols} | dict(
            later
        ).keys()
        self.variables = tuple(x for x in space.symbols if x not in solved)
        self.points: list[Point] = []
        self.equations = [space.forms.polynomial(e) for (e,) in branch.equations]
        self._plain_steps = self._steps(space.field.formula)
        assumed = [c for c in space.facts.conditions if isinstance(c, sp.Eq)]
        self.equations += [self.written_out(c.lhs - c.rhs) for c in assumed]
        self.chart = Chart(self._by_readiness(), self._plain_steps, self.equations)
        self._named = [
            c
            for c in self._raw_conditions()
            if not space.facts.plainly_imply(c) or c.free_symbols & solved
        ]
        self._named = [
            c for c in self._named if c.free_symbols & solved or c not in space.facts.conditions
        ]
        self._assumed = [c for c in space.facts.conditions if not c.free_symbols & solved]
        self._assumed += [sp.Eq(e, 0) for e in self.equations]
        self.is_empty = self._sample()

    def exact(self, value: Fraction) -> Fraction:
        """A value at the general equilibrium, on this branch."""
        solved = {x: self.values[x] for x in self.branch.unknowns if x not in self._whole}
        return self.space.field.substituted(value, solved)

    def formula(self, value: Fraction) -> sp.Expr:
        """Short, and with factors that are positive at a point of the branch."""
        return self.space.forms.formula(value, self._is_negative)

    def with_frequency(self, value: Fraction) -> sp.Expr:
        """The same, with the frequency by its name where it is a square root."""
        name = self.space.frequency
        if name is None or name in self.variables or value == 0:
            return self.formula(value)
        frequency = self.values[name]
        if not (
            set(used(frequency.top)) & self.space.field.ring.squares.keys() & set(used(value.top))
        ):
            return self.formula(value)
        above, below = self.formula(value / frequency), self.formula(value * frequency)
        return shortest(below / name, above * name)

    def written_out(self, formula: sp.Basic) -> sp.Basic:
        for name, body in reversed(self._plain_steps):
            formula = formula.xreplace({name: body})
        return formula

    @cached_property
    def steps(self) -> list[Step]:
        return self._steps(self.formula)

    @cached_property
    def explicit(self) -> dict[sp.Symbol, sp.Expr]:
        """What was solved for, in the variables alone."""
        names = [name for name, _ in self.steps if name in self.values and self._is_rational(name)]
        return {name: self.formula(self.values[name]) for name in names}

    @cached_property
    def facts(self) -> Facts:
        """All that holds on the branch, in the variables alone."""
        return Facts([*self._assumed, *self._reduced], self._samples)

    @cached_property
    def general_point(self) -> Point:
        """An admissible point, or else any real one."""
        if point := next(chain(self.points, self.chart.points(self._samples, ())), None):
            return point
        raise NotFound("no real point of a branch was found, nor a proof that it has none")

    @cached_property
    def conditions(self) -> list[sp.Basic]:
        """With the assumptions on the variables, these hold just where the point is admissible."""
        kept = dict(self._reduced)
        for condition in sorted(kept, key=lambda c: (not isinstance(c, sp.Ne), -size(c))):
            others = (c for c in kept if c != condition)
            if Facts([*self._assumed, *others], self._samples).imply(condition):
                del kept[condition]
        named = Facts([*self.space.facts.conditions])
        shown = [c if size(c) <= _LONGEST_CONDITION else min(c, kept[c], key=size) for c in kept]
        if shown != list(kept):  # One in names may say less than its factors, so all are named.
            shown = [c for c in self._named if not self._is_settled(c)]
            shown = [c for c in shown if not (isinstance(c, sp.Ne) and named.plainly_imply(c))]
        return list(dict.fromkeys(shown))

    def sign(self, value: Fraction, facts: Facts | None = None) -> tuple[sp.Expr, list[sp.Expr]]:
        """A formula with its sign, without the factors whose own is known; and what it divides by."""
        facts, sign, kept, below = facts or self.facts, sp.S.One, [], []
        for factor, n in self.space.forms.factors(value, self._is_negative):
            if known := self._known_sign(factor, facts):
                sign *= known ** abs(n)
            elif factor == 0:
                return factor, []
            elif n % 2:
                kept.append(factor)
                below += [factor] * (n < 0 and not facts.imply(sp.Ne(factor, 0)))
            elif not facts.imply(sp.Ne(factor, 0)):
                kept += [factor**2] * (n > 0)
                below += [factor] * (n < 0)
        if len(kept) > 1 and (known := facts.sign(sp.Mul(*kept))):
            return sign * known, below
        return sp.Mul(sign, *kept), below

    def _known_sign(self, factor: sp.Expr, facts: Facts) -> int | None:
        generators = self.space.field.generators
        if any(g.formula == factor and g.name and g.signs == POSITIVE for g in generators):
            return 1
        return facts.sign(factor)

    def _values(self) -> tuple[dict[sp.Expr, Fraction], set[sp.Expr]]:
        """Each symbol on the branch, and those solved for that keep their names."""
        space, field = self.space, self.space.field
        known: dict[sp.Expr, Fraction] = {}
        whole = set()
        squared = space.frequency and space.frequency**2
        if squared and squared not in self.branch.unknowns:
            known[squared] = space.general[space.frequency] ** 2
        for x, value in reversed(self.branch.solved):
            with suppress(TooLarge):
                if (value := field.substituted(value, known)).terms <= _MOST_TERMS:
                    known[x] = value
            if x not in known:
                whole |= {x, *x.free_symbols}
                known |= {x: space.general[space.frequency] ** 2} if x == squared else {}
        if squared in self.branch.unknowns and squared not in whole:
            known[space.frequency] = field.root(known[squared])
            field.take_as_positive(known[space.frequency])
        return space.general | known, whole

    def _steps(self, formula: Callable[[Fraction], sp.Expr]) -> list[Step]:
        steps = []
        for x, value in reversed(self.branch.solved):
            body = formula(value)
            if (
                formula == self.formula
                and self._is_rational(x)
                and self.values[x].terms <= 2 * value.terms
            ):
                full = formula(self.values[x])
                body = (
                    shortest(full, body)
                    if not full.has(sp.exp)
                    and not self.space.field.buried(self.values[x].top * self.values[x].bottom)
                    else body
                )
            steps.append((x, body) if x.is_Symbol else (x.base, sp.Pow(body, sp.S.Half)))
        return [*steps, *self._later]

    def _is_rational(self, formula: sp.Basic) -> bool:
        """Whether its value in the field has no denominator but those that were divided by."""
        by_root = self.branch.radicands and not set(self.variables) >= formula.free_symbols
        outside = self._whole | dict(self._later).keys()
        inside = [x for x in formula.free_symbols if x in self.values]
        hidden = any(
            self.space.field.holds_symbol(self.values[x], y) for x in inside for y in self._whole
        )
        return not (by_root or hidden or formula.free_symbols & outside)

    def _by_readiness(self) -> list[sp.Symbol]:
        """The variables, first those that an equation should fix."""
        space = self.space
        return sorted(self.variables, key=lambda x: (x not in space.states, x != space.frequency))

    def _raw_conditions(self) -> list[sp.Basic]:
        """In the names of the steps."""
        space, branch = self.space, self.branch
        frequency = space.frequency
        squares = [value for x, value in branch.solved if not x.is_Symbol]
        found = [
            c
            for c in space.facts.conditions
            if not isinstance(c, sp.Eq) and not (squares and c == (frequency > 0))
        ]
        found += [sp.Gt(space.forms.formula(value), 0) for value in squares]
        found += [sp.Ge(space.forms.formula(value), 0) for value in branch.radicands]
        doubtful = [pivot for pivot in branch.pivots if space.field.sign(pivot) is None]
        found += [sp.Ne(space.forms.polynomial(pivot), 0) for pivot in doubtful]
        return [c for c in dict.fromkeys([*found, *self._required]) if c != sp.true]

    def _sample(self) -> bool:
        """Look for points. True if it is proved that there are none."""
        conditions = [*self._assumed, *self._named]
        for count in _SAMPLES:
            self._samples = self.chart.samples(self.space.facts, self.space.model.parameters, count)
            self.points = list(islice(self.chart.points(self._samples, conditions), _POINTS))
            if self.points:
                return False
            if count == _SAMPLES[0] and Facts(self._assumed).exclude(*self._in_variables.values()):
                return True
        return False

    @cached_property
    def _in_variables(self) -> dict[sp.Basic, sp.Basic]:
        return {
            c: c.func(self.space.field.formula(v), 0)
            if (v := self._exact_side(c)) is not None
            else self.written_out(c)
            for c in self._named
        }

    def _exact_side(self, condition: sp.Basic) -> Fraction | None:
        if isinstance(condition, sp.Rel) and self._is_rational(condition):
            with suppress(TooLarge, ZeroDivisionError):
                return self.space.value(condition.lhs - condition.rhs, self.values)
        return None

    def _is_settled(self, condition: sp.Basic) -> bool:
        return Facts(self._assumed, self._samples).imply(self._in_variables[condition])

    @cached_property
    def _reduced(self) -> dict[sp.Basic, sp.Basic]:
        """Conditions on single factors where possible, each with the one that it came from."""
        before = Facts(self._assumed, self._samples)
        facts = before.also(*self._in_variables.values())
        found: dict[sp.Basic, sp.Basic] = {}
        for condition, written in self._in_variables.items():
            if (value := self._exact_side(condition)) is None or not self.points:
                found[written] = condition
                continue
            sign, kept = sp.S.One, []
            for factor, n in self.space.forms.factors(value, self._is_negative):
                if known := self._known_sign(factor, before):
                    sign *= known ** abs(n)
                elif known := facts.sign(factor):
                    sign *= known ** abs(n)
                    found.setdefault(known * factor > 0, condition)
                else:
                    kept.append(factor ** (2 - n % 2))
                    if n < 0 or isinstance(condition, sp.Ne):
                        found.setdefault(sp.Ne(factor, 0), condition)
            if not isinstance(condition, sp.Ne):
                found.setdefault(condition.func(sp.Mul(sign, *kept), 0), condition)
        found.pop(sp.true, None)
        return found

    def _is_negative(self, formula: sp.Expr) -> bool:
        if not self.points or formula.has(sp.I):
            return formula.could_extract_minus_sign()
        with mp.workdps(DIGITS), suppress(ArithmeticError):
            return bool(mp.re(PRECISE.evaluate(formula, self.points[0])) < 0)
        return False

"""The admissible part of a branch: its conditions, points in it, and the signs of values there."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, islice
from math import prod

import sympy as sp

from derive.algebra.symbolic.brevity import shortest, size
from derive.algebra.symbolic.factoring import factors
from derive.algebra.symbolic.fraction import Fraction, TooLarge
from derive.algebra.symbolic.parametrisation import Parametrisation
from derive.algebra.symbolic.samples import Point, Step
from derive.algebra.symbolic.signs import ANY, NEGATIVE, POSITIVE, Facts, against_zero
from derive.algebra.symbolic.solver import Branch
from derive.algebra.symbolic.space import Space

_LONGEST_CONDITION = 45
_SAMPLES = (2_000, 40_000)
_POINTS = 2
_MOST_TERMS = 300


class Piece(Parametrisation):
    """The `later` steps have the right signs by construction, where `required` holds."""

    def __init__(
        self,
        space: Space,
        branch: Branch,
        later: Sequence[Step] = (),
        required: Sequence[sp.Basic] = (),
    ) -> None:
        super().__init__(space, branch, later)
        known = (c for c in space.facts.conditions if c not in space.setting.side)
        self._assumed = [c for c in known if not c.free_symbols & self.solved]
        self._assumed += [against_zero(sp.Eq, e) for e in self.equations]
        self._named = [
            c for c in dict.fromkeys([*self._needs(), *required]) if c not in self._assumed
        ]
        self._named = [c for c in self._named if not self._follows_from_earlier_steps(c)]
        self.is_empty = self._sample()
        """Whether it is proved to hold no point. Without `points` it may be empty all the same."""

    @property
    def given(self) -> tuple[sp.Basic, ...]:
        """All that holds on the piece, in the variables alone."""
        return (*self._assumed, *self._reduced)

    @cached_property
    def facts(self) -> Facts:
        """What is `given`, and what is known of the steps that keep their names."""
        signs = (
            c
            for c in self.space.facts.conditions
            if c.free_symbols & self.whole and len(c.free_symbols) == 1
        )
        meanings = (sp.Eq(x, self.written_out(x), evaluate=False) for x in sp.ordered(self.whole))
        return Facts([*self.given, *signs, *meanings], self.samples)

    @cached_property
    def general_point(self) -> Point | None:
        """An admissible point, or else any real one."""
        return next(chain(self.points, self.chart.points(self.samples, ())), None)

    @cached_property
    def conditions(self) -> list[sp.Basic]:
        """With the assumptions on the variables, these hold just where the point is admissible."""
        return Facts(self._assumed, self.samples).fewest(self._reduced)

    @cached_property
    def short_conditions(self) -> list[sp.Basic]:
        """The same, with long ones as they came, and without those that a step divides by."""
        short = [c for c in self.conditions if size(c) <= _LONGEST_CONDITION]
        settled = Facts([*self._assumed, *short], self.samples)
        powers = sp.Tuple(*dict(self.steps).values()).atoms(sp.Pow)
        below = {sign * p.base for p in powers if p.exp.is_negative for sign in (1, -1)}
        named = []
        for condition in (c for c in self.conditions if c not in short):
            source, others = self._reduced[condition]
            if not all(settled.sign(factor) for factor in others):
                source = condition
            if not (isinstance(source, sp.Ne) and source.lhs in below):
                named.append(shortest(condition, self._by_name(source)))
        return list(dict.fromkeys([*short, *named]))

    def _by_name(self, condition: sp.Basic) -> sp.Basic:
        squares = (
            x > 0
            for x, v in self.branch.solved
            if condition == sp.Gt(self.space.forms.formula(v), 0)
        )
        return (
            next(squares, condition)
            if isinstance(condition, sp.Gt) and not condition.lhs.is_Symbol
            else condition
        )

    def can_sign(self, value: Fraction) -> bool:
        """Whether its factors are short, apart from those whose terms all have one sign."""
        parts = (part for side in (value.top, value.bottom) for part in factors(side))
        return all(len(part) <= _MOST_TERMS or self.space.field.sign(part) for part in parts)

    def sign(self, value: Fraction) -> tuple[sp.Expr, list[sp.Expr]]:
        """A formula with its sign, without the factors whose own is known; and its divisors."""
        if value == 0:
            return sp.S.Zero, []
        facts, sign, kept, below = self.facts, sp.S.One, [], list[sp.Expr]()
        for factor, n in self.space.forms.factors(value, self.is_negative):
            if n < 0 and len(weak := facts.signs(factor) - {0}) == 1 < len(facts.signs(factor)):
                sign, below = sign * min(weak) ** -n, [*below, factor]
            elif known := self._known_sign(factor, facts):
                sign *= known ** abs(n)
            elif (n < 0 or n % 2 == 0) and facts.imply(against_zero(sp.Ne, factor)):
                kept += [factor] * (n % 2)
            else:
                kept += [factor ** (2 - n % 2)] * (n > 0 or n % 2)
                below += [factor] * (n < 0)
        if len(kept) > 1 and (known := facts.sign(sp.Mul(*kept))):
            return sign * known, below
        return sp.Mul(sign, *kept).xreplace(self.calls), below

    def take_as_square(self, value: Fraction, positive: bool) -> None:
        """For a squared size: the sign of its longest factor follows from those of the others."""
        *others, (longest, n) = sorted(
            self.space.forms.factors(value, self.is_negative), key=lambda f: size(f[0])
        )
        signs = [self._known_sign(f, self.facts) or 0 for f, m in others if m % 2]
        if all(signs) and n % 2 and not longest.is_number:
            self.facts.learn(longest * prod(signs), POSITIVE if positive else ANY - NEGATIVE)

    def _known_sign(self, factor: sp.Expr, facts: Facts) -> int | None:
        generators = self.space.field.generators
        if any(g.formula == factor and g.name and g.signs == POSITIVE for g in generators):
            return 1
        return facts.sign(factor)

    def _needs(self) -> list[sp.Basic]:
        """The conditions, in the names of the steps."""
        space, branch = self.space, self.branch
        squares = {x: value for x, value in branch.solved if not x.is_Symbol}
        met = [x > 0 for x in (*self.later, *(square.base for square in squares))]
        met += [x >= 0 for x in self.later]
        found = [c for c in space.facts.conditions if not isinstance(c, sp.Eq) and c not in met]
        found += [_against_zero(sp.Gt, space.forms.formula(value)) for value in squares.values()]
        found += [_against_zero(sp.Ge, space.forms.formula(value)) for value in branch.radicands]
        doubtful = [pivot for pivot in branch.pivots if space.field.sign(pivot) is None]
        found += [against_zero(sp.Ne, space.forms.polynomial(pivot)) for pivot in doubtful]
        return [c for c in (*found, *(sp.Ne(rate, 0) for rate in space.removed)) if c != sp.true]

    def _follows_from_earlier_steps(self, condition: sp.Basic) -> bool:
        """As E > 0 does from I > 0, where E is a positive multiple of I."""
        wanted = {">": (1,), ">=": (1,), "<": (-1,), "<=": (-1,), "!=": (1, -1)}
        if not isinstance(condition, sp.Rel) or condition.has(
            *self.later, self.space.frequency or sp.nan
        ):
            return False
        if condition in self.space.setting.side:  # The signs of the generators may rest on it.
            return False
        field, solved = self.space.field, self.branch.solved
        own = [k for k, (x, _) in enumerate(solved) if condition.has(x)]
        with suppress(TooLarge, ZeroDivisionError):
            value = self.space.value(condition.lhs - condition.rhs)
            for k, (x, formula) in enumerate(solved):
                value = field.substituted(value, {x: formula})
                if value.terms > _MOST_TERMS:
                    break
                if k >= max(own, default=0) and field.sign(value) in wanted[condition.rel_op]:
                    return True
        return False

    def _sample(self) -> bool:
        conditions = [*self._assumed, *self._named]
        for count in _SAMPLES:
            self.samples = self.chart.samples(self.space.facts, self.space.model.parameters, count)
            self.points = list(islice(self.chart.points(self.samples, conditions), _POINTS))
            if self.points:
                return False
            if count == _SAMPLES[0] and self._is_excluded():
                return True
        return False

    def _is_excluded(self) -> bool:
        """By one condition, which is quick to see; else by all, in names or written out."""
        facts, written = Facts(self._assumed, self.samples), self._in_variables.values()
        if any(facts.imply(sp.Not(condition)) for condition in sorted(written, key=size)):
            return True
        steps = (sp.Eq(name, formula, evaluate=False) for name, formula in self.chart.steps)
        return facts.exclude(*written) or facts.exclude(*self._named, *steps)

    @cached_property
    def _exact_sides(self) -> dict[sp.Basic, Fraction]:
        values = {c: self.exact(c.lhs - c.rhs) for c in self._named if isinstance(c, sp.Rel)}
        return {condition: value for condition, value in values.items() if value is not None}

    @cached_property
    def _in_variables(self) -> dict[sp.Basic, sp.Basic]:
        def written(c: sp.Basic) -> sp.Basic:
            if c in self._exact_sides:
                return _against_zero(c.func, self.space.field.formula(self._exact_sides[c]))
            try:
                if isinstance(c, sp.Rel) and (c.rhs == 0 or isinstance(c, sp.Ne)):
                    return _against_zero(c.func, self.written_out(c.lhs - c.rhs))
                return self.written_out(c)
            except TypeError:  # SymPy's refusal to order a number that is not real
                return sp.false

        return {c: written(c) for c in self._named}

    @cached_property
    def _reduced(self) -> dict[sp.Basic, tuple[sp.Basic, list[sp.Expr]]]:
        """Conditions on single factors, where the signs of those follow from all together.

        Each with the condition that it came from, and the other doubtful factors of that.
        """
        before = Facts(self._assumed, self.samples)
        facts = before.also(*self._in_variables.values())
        found: dict[sp.Basic, tuple[sp.Basic, list[sp.Expr]]] = {}
        for source, written in self._in_variables.items():
            if source not in self._exact_sides or not self.points:
                found[written] = source, []
                continue
            sign, kept, decided, strict = sp.S.One, [], {}, source.rel_op not in ("<=", ">=")
            powers = dict(self.space.forms.factors(self._exact_sides[source], self.is_negative))
            for factor, n in powers.items():
                if known := self._known_sign(factor, before):
                    sign *= known ** abs(n)
                elif known := facts.sign(factor):
                    sign *= known ** abs(n)
                    decided[factor] = against_zero(sp.Gt, known * factor)
                else:
                    kept.append(factor ** (2 - n % 2))
                    if n < 0 or isinstance(source, sp.Ne):
                        nonzero = against_zero(sp.Ne, factor)
                        found.setdefault(nonzero, (source if strict else nonzero, []))
            for factor, condition in decided.items():
                alone = strict and not kept and not isinstance(source, sp.Ne) and powers[factor] % 2
                found.setdefault(
                    condition, (source if alone else condition, [*decided.keys() - {factor}])
                )
            if not isinstance(source, sp.Ne):
                rest = against_zero(source.func, sp.Mul(sign, *kept))
                found.setdefault(rest, (source, [*decided]))
        found.pop(sp.true, None)
        return found


def _against_zero(relation: type[sp.Rel], formula: sp.Expr) -> sp.Basic:
    """A branch whose roots are not real holds no point."""
    if relation not in (sp.Eq, sp.Ne) and formula.has(sp.I) and formula.is_extended_real is False:
        return sp.false
    return against_zero(relation, formula)

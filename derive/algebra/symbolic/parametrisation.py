"""One solved branch as formulas from its variables to its points."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import sympy as sp
from mpmath import mp

from derive.algebra.symbolic.brevity import shortest
from derive.algebra.symbolic.fraction import Fraction, TooLarge, used
from derive.algebra.symbolic.samples import DIGITS, Chart, Point, Step
from derive.algebra.symbolic.solver import Branch
from derive.algebra.symbolic.space import Space
from derive.arithmetic.precise import PRECISE

_MOST_TERMS = 300
"""A longer value is not put into other formulas, nor is a sum with a root: they keep its name."""


class Parametrisation:
    """`later` steps give further symbols, by formulas that lie outside the field."""

    def __init__(self, space: Space, branch: Branch, later: Sequence[Step] = ()) -> None:
        self.space, self.branch, self.later = space, branch, dict(later)
        self.values, self.whole = self._values()
        """Each symbol on the branch, and those solved for that keep their names."""
        self.solved = sp.Tuple(*branch.unknowns, *self.later).free_symbols
        self.variables = tuple(x for x in space.symbols if x not in self.solved)
        self.points: list[Point] = []
        """Admissible ones, once they are found. Factors are turned to be positive at the first."""
        plain = [_step(x, space.field.formula(value)) for x, value in reversed(branch.solved)]
        self._plain_steps = [*plain, *later]
        assumed = (c.lhs - c.rhs for c in space.facts.conditions if isinstance(c, sp.Eq))
        self.equations = [space.forms.polynomial(e) for (e,) in branch.equations]
        self.equations += map(self.written_out, assumed)
        ready = sorted(self.variables, key=lambda x: (x not in space.states, x != space.frequency))
        self.chart = Chart(ready, self._plain_steps, self.equations)

    def formula(self, value: Fraction) -> sp.Expr:
        return self.space.forms.formula(value, self.is_negative)

    def in_names(self, value: Fraction) -> sp.Expr:
        """The same, with the frequency and the likes of I^p by the names of the steps."""
        name, field = self.space.frequency, self.space.field
        roots = field.ring.squares.keys() & set(used(value.top))
        if name is None or roots.isdisjoint(used(self.values[name].top)):
            return self.formula(value).xreplace(self.calls)
        above, below = (self.formula(value * self.values[name] ** n) for n in (-1, 1))
        return shortest(below / name, above * name).xreplace(self.calls)

    def written_out(self, formula: sp.Basic) -> sp.Basic:
        return formula.xreplace(self._meanings)

    def exact(self, formula: sp.Expr) -> Fraction | None:
        """Its value, if that is in the variables and divides by nothing but pivots."""
        symbols, field = formula.free_symbols, self.space.field
        by_root = self.branch.radicands and symbols & self.solved
        if by_root or symbols & self.later.keys() or not symbols <= self.values.keys():
            return None
        with suppress(TooLarge, ZeroDivisionError):
            value = self.space.value(formula, self.values)
            return None if any(field.holds_symbol(value, x) for x in self.whole) else value
        return None

    @cached_property
    def steps(self) -> list[Step]:
        """Each in the names before it, or in the variables alone if that is shorter."""
        steps: list[Step] = []
        for x, value in reversed(self.branch.solved):
            forms, full = [self.space.forms.as_sum(value, self.formula(value))], self.exact(x)
            if full is not None and full.terms <= 2 * value.terms:
                forms.insert(0, self.formula(full).xreplace(self.calls))
            earlier = {*self.variables, *dict(steps)}
            steps.append(_step(x, shortest(*(f for f in forms if f.free_symbols <= earlier))))
        return [*steps, *self.later.items()]

    @cached_property
    def explicit(self) -> dict[sp.Symbol, sp.Expr]:
        """What was solved for, in the variables alone."""
        values = {name: self.exact(name) for name, _ in self._plain_steps}
        return {x: self.space.field.formula(v) for x, v in values.items() if v is not None}

    def is_negative(self, formula: sp.Expr) -> bool:
        if not self.points or formula.has(sp.I):
            return formula.could_extract_minus_sign()
        with mp.workdps(DIGITS), suppress(ArithmeticError):
            return bool(mp.re(PRECISE.evaluate(formula, self.points[0])) < 0)
        return False

    @cached_property
    def _meanings(self) -> dict[sp.Symbol, sp.Expr]:
        found: dict[sp.Symbol, sp.Expr] = {}
        for name, body in self._plain_steps:
            found[name] = body.xreplace(found)
        return found

    @cached_property
    def calls(self) -> dict[sp.Expr, sp.Expr]:
        """Roots and the functions in the rates: their formulas on the branch -> those in names."""
        field, found = self.space.field, dict[sp.Expr, sp.Expr]()
        places = {
            k for rate in self.space.rates for side in (rate.top, rate.bottom) for k in used(side)
        }
        for call in (field.generators[k] for k in sorted(places) if field.generators[k].name):
            with suppress(TooLarge, ZeroDivisionError):
                image = field.formula(field.substituted(field.symbol(call.formula), self.values))
                found |= {image: call.formula} if image.func == call.formula.func else {}
        for x in (x for x in self.branch.unknowns if x.is_Symbol and self.values[x].has_root):
            found[field.formula(self.values[x])] = x
        return found

    def _values(self) -> tuple[dict[sp.Expr, Fraction], set[sp.Symbol]]:
        space, field, frequency = self.space, self.space.field, self.space.frequency
        known = {frequency**2: space.general[frequency] ** 2} if frequency else {}
        whole: set[sp.Symbol] = set()
        for x, value in reversed(self.branch.solved):
            whole |= x.free_symbols
            with suppress(TooLarge):
                value = field.substituted(value, known)
                if value.terms <= _MOST_TERMS and not (value.has_root and (value * value).has_root):
                    known[x], whole = value, whole - x.free_symbols
        if frequency and frequency**2 in self.branch.unknowns and frequency not in whole:
            known[frequency] = field.root(known[frequency**2])
            field.take_as_positive(known[frequency])
        return space.general | known, whole


def _step(unknown: sp.Expr, formula: sp.Expr) -> Step:
    return (unknown, formula) if unknown.is_Symbol else (unknown.base, sp.sqrt(formula))

"""What follows from conditions: by the signs of terms, else by z3 with bounded effort.

Every answer is proved, wherever the formulas are defined. "Not known" is always allowed.
"""

from collections.abc import Iterable
from functools import cached_property, lru_cache, reduce

import numpy as np
import sympy as sp

from derive.algebra.derivative import symbols_of
from derive.algebra.symbolic.brevity import size
from derive.algebra.symbolic.floats import Samples, on_samples
from derive.algebra.symbolic.real_arithmetic import has_no_solution
from derive.model.memory import Moment

Signs = frozenset[int]

POSITIVE, NEGATIVE, ANY = frozenset({1}), frozenset({-1}), frozenset({-1, 0, 1})

_ALLOWED = {">": {1}, ">=": {0, 1}, "<": {-1}, "<=": {-1, 0}, "!=": {-1, 1}, "==": {0}}
_LONGEST = 600
"""Operations in the longest question that z3 is asked."""


class Facts:
    """`conditions` on real symbols. `samples` that meet any equations spare hopeless proofs."""

    def __init__(self, conditions: Iterable[sp.Basic], samples: Samples | None = None) -> None:
        self.conditions = tuple(dict.fromkeys(c for c in conditions if c != sp.true))
        self._samples = samples or {}
        self._signs: dict[sp.Expr, Signs] = {}
        self._stated: dict[sp.Expr, Signs] = {}
        self._implied: dict[sp.Basic, bool] = {}
        for relation in (c for c in self.conditions if isinstance(c, sp.Rel)):
            self.learn(relation.lhs - relation.rhs, frozenset(_ALLOWED[relation.rel_op]))

    def also(self, *conditions: sp.Basic) -> "Facts":
        return Facts((*self.conditions, *conditions), self._samples)

    def learn(self, formula: sp.Expr, signs: Signs) -> None:
        """Let `signs` take it that the formula has one of these."""
        for side, allowed in (formula, signs), (-formula, _product(signs, NEGATIVE)):
            self._stated[side] = self._stated.get(side, ANY) & allowed
            self._signs.pop(side, None)
        self._implied.clear()

    def signs(self, formula: sp.Expr) -> Signs:
        """The signs that a real formula may have, as far as those of its parts tell. Quick."""
        if formula not in self._signs:
            self._signs[formula] = self._from_parts(formula) & self._stated.get(formula, ANY)
        return self._signs[formula]

    def sign(self, formula: sp.Expr) -> int | None:
        """1 or -1 if the formula is proved to be always positive or always negative."""
        signs = self.signs(formula)
        if signs in (POSITIVE, NEGATIVE):
            return min(signs)
        possible = (s for s in (1, -1) if s in signs)
        return next((s for s in possible if self.imply(against_zero(sp.Gt, s * formula))), None)

    def imply(self, condition: sp.Basic) -> bool:
        """Whether the condition is proved to follow."""
        if condition not in self._implied:
            self._implied[condition] = self.plainly_imply(condition) or (
                not self._refuted(condition) and self.exclude(sp.Not(condition))
            )
        return self._implied[condition]

    def plainly_imply(self, condition: sp.Basic) -> bool:
        """Whether the signs of its parts show it."""
        if not isinstance(condition, sp.Rel):
            return condition == sp.true or condition in self.conditions
        return self.signs(condition.lhs - condition.rhs) <= _ALLOWED[condition.rel_op]

    def exclude(self, *conditions: sp.Basic) -> bool:
        """Whether it is proved that these conditions cannot all hold besides."""
        together = (*self.conditions, *conditions)
        if any(self.plainly_imply(sp.Not(condition)) for condition in together):
            return True
        if sum(map(size, conditions)) > _LONGEST:
            return False
        return has_no_solution(tuple(c for c in together if size(c) <= _LONGEST))

    def fewest(self, conditions: Iterable[sp.Basic]) -> list[sp.Basic]:
        """Without those that follow from the others and from these facts, the longest first."""
        kept = list(dict.fromkeys(conditions))
        for condition in sorted(kept, key=lambda c: (not isinstance(c, sp.Ne), -size(c))):
            # z3 takes roots to be real, so they must not vouch for what lies under them.
            others = (
                c for c in kept if c != condition and _under_roots(c) <= _under_roots(condition)
            )
            if self.also(*others).imply(condition):
                kept.remove(condition)
        return kept

    def _refuted(self, condition: sp.Basic) -> bool:
        symbols = set().union(*map(symbols_of, condition.args))
        if not self._samples or not symbols <= self._samples.keys():
            return False
        return bool(np.any(self._admissible & on_samples(sp.Not(condition), self._samples)))

    @cached_property
    def _admissible(self) -> np.ndarray:
        inequalities = (c for c in self.conditions if not isinstance(c, sp.Eq))
        holding = (on_samples(condition, self._samples) for condition in inequalities)
        return reduce(np.logical_and, holding, np.array(True))

    def _from_parts(self, formula: sp.Expr) -> Signs:
        if formula.is_Rational:
            return frozenset({(formula.p > 0) - (formula.p < 0)})
        if not symbols_of(formula) and formula.is_number:
            return POSITIVE if formula.is_positive else NEGATIVE if formula.is_negative else ANY
        if formula.is_Add or formula.is_Mul:
            return reduce(_sum if formula.is_Add else _product, map(self.signs, formula.args))
        if formula.is_Pow:
            base, exponent = self.signs(formula.base), formula.exp
            if exponent.is_Integer:
                base = base if exponent % 2 else frozenset(map(abs, base))
            elif exponent.is_Rational or base == POSITIVE:
                base = base - NEGATIVE
            else:
                return ANY
            return base - {0} if exponent.is_negative else base
        if isinstance(formula, sp.Abs):
            return frozenset(map(abs, self.signs(formula.args[0])))
        return POSITIVE if isinstance(formula, sp.exp | Moment) and not formula.has(sp.I) else ANY


def against_zero(relation: type[sp.Rel], formula: sp.Expr) -> sp.Basic:
    """SymPy takes long to find that it knows nothing of the sign of a formula in plain symbols."""
    return relation(formula, 0, evaluate=not symbols_of(formula))


@lru_cache(maxsize=2**14)
def _under_roots(formula: sp.Basic) -> frozenset[sp.Expr]:
    own = {formula.base} if formula.is_Pow and not formula.exp.is_Integer else set()
    return frozenset(own).union(*map(_under_roots, formula.args))


def _product(left: Signs, right: Signs) -> Signs:
    return frozenset(a * b for a in left for b in right)


def _sum(left: Signs, right: Signs) -> Signs:
    if any(a * b < 0 for a in left for b in right):
        return ANY
    return frozenset(a or b for a in left for b in right)

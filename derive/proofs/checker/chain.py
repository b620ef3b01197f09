"""A lemma on a box of its free variables, with its named formulas enclosed one after another.

This suits long chains of steps, which would grow huge as polynomials.
"""

from contextlib import suppress
from typing import cast

import sympy as sp
from flint import ctx, fmpq

from derive.arithmetic.balls import Balls, real_ball
from derive.arithmetic.branches import as_branches
from derive.proofs.checker import logic
from derive.proofs.checker.boxes import Box
from derive.proofs.checker.lemma import Lemma, OutOfReach
from derive.proofs.checker.logic import ANY, NEGATIVE, POSITIVE, ZERO, All, Relation, Statement
from derive.proofs.checker.taylor_models import TaylorModels

_BITS = 100


class Chain:
    def __init__(self, lemma: Lemma) -> None:
        self._goal, given = lemma.goal, list(logic.conjuncts(*lemma.given))
        relations = [s for s in given if isinstance(s, Relation)]
        self._named: dict[sp.Expr, sp.Expr] = {}
        used = set[sp.Symbol]()
        for name, formula in (
            *((r.left, r.right) for r in relations if r.signs == ZERO),
            *lemma.where,
        ):
            if name.is_Symbol and name not in {*self._named, *used, *formula.free_symbols}:
                self._named[name] = formula
                used |= formula.free_symbols
        if any(self._named.get(name) != formula for name, formula in lemma.where):
            raise OutOfReach("a name is used before its formula")
        symbols = logic.sides(*given, lemma.goal).free_symbols | used
        self.axes = sorted(symbols - self._named.keys(), key=str)
        self._hypotheses = All(tuple(given))
        self._exists = All(tuple(logic.defined(name) for name, _ in lemma.where))
        # A hypothesis holds only where it is defined, so its square roots are known to be real.
        formulas = logic.sides(*relations)
        powers = () if formulas.find(as_branches) else formulas.atoms(sp.Pow)
        self._real = {power.base for power in powers if power.exp.is_Rational and power.exp.q == 2}
        self.whole: Box = {k: _bounds(x, relations) for k, x in enumerate(self.axes)}

    def verdict(self, box: Box) -> bool | None:
        """True if the lemma holds on the box, False if it fails all over it, or else None."""
        with ctx.workprec(_BITS):
            sides = {x: cast(tuple[fmpq, fmpq], box[k]) for k, x in enumerate(self.axes)}
            models = TaylorModels(sides, self._named, self._real)
            exists, goal = self._truth(self._exists, models), self._truth(self._goal, models)
            if exists and goal:
                return True
            if (given := self._truth(self._hypotheses, models)) is False:
                return True
            return False if given and exists and goal is False else None

    def _truth(self, statement: Statement, models: TaylorModels) -> bool | None:
        if isinstance(statement, Relation):
            try:
                gap = models.ball(statement.left, statement.right)
            except ArithmeticError:
                return None
            if self._named.get(statement.left) == statement.right:
                return 0 in statement.signs
            signs = POSITIVE if gap > 0 else NEGATIVE if gap < 0 else ANY
            return True if signs <= statement.signs else None if signs & statement.signs else False
        decisive, unknown = not isinstance(statement, All), False
        for part in statement.parts:
            if (truth := self._truth(part, models)) is decisive:
                return decisive
            unknown |= truth is None
        return None if unknown else not decisive


def _bounds(x: sp.Symbol, relations: list[Relation]) -> tuple[fmpq, fmpq]:
    lows, highs = [], []
    for r in (r for r in relations if r.gap.free_symbols == {x} and r.gap.is_polynomial(x)):
        if (slope := r.gap.diff(x)).is_Rational and slope != 0:
            with ctx.workprec(_BITS), suppress(ArithmeticError):
                end, rising = (
                    real_ball(Balls().evaluate(-r.gap.subs(x, 0) / slope, {})),
                    int(sp.sign(slope)),
                )
                lows += [end.lower().fmpq()] * (-rising not in r.signs)
                highs += [end.upper().fmpq()] * (rising not in r.signs)
    if not (lows and highs):
        raise OutOfReach(f"{x} is not between two numbers")
    return max(lows), min(highs)

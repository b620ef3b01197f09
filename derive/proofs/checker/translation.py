"""A lemma -> statements about polynomials, which any counterexample to it would satisfy."""

from collections.abc import Collection, Iterator
from functools import cache, lru_cache
from typing import Any

import sympy as sp

from derive.arithmetic.branches import as_branches
from derive.model.memory import Moment
from derive.proofs.checker import logic
from derive.proofs.checker.functions import Functions, is_root, power_units
from derive.proofs.checker.lemma import Lemma
from derive.proofs.checker.logic import FALSE, All, Relation, Some, Statement, opposite, relation
from derive.proofs.checker.polynomials import Ring

_REWRITTEN = {
    sp.tan: lambda x: sp.sin(x) / sp.cos(x),
    sp.cot: lambda x: sp.cos(x) / sp.sin(x),
    sp.sinh: lambda x: (sp.exp(x) - sp.exp(-x)) / 2,
    sp.cosh: lambda x: (sp.exp(x) + sp.exp(-x)) / 2,
    sp.tanh: lambda x: (sp.exp(2 * x) - 1) / (sp.exp(2 * x) + 1),
    Moment: lambda m, z: sp.Piecewise((1 / (m + 1), sp.Eq(z, 0)), (Moment(m, z).doit(), True)),
}


class Translation:
    """The `statements` are exact if each of the `calls` has its true value."""

    def __init__(self, lemma: Lemma) -> None:
        needs = (logic.defined(formula) for _, formula in lemma.where)
        meanings = [relation(name, "==", formula) for name, formula in lemma.where]
        # Where a formula is not defined, its name is free.

        goal, given = All((*needs, lemma.goal)), All(lemma.given)
        goal, given = (logic.with_leaves(s, _by_cases) for s in (goal, given))
        named = [logic.with_leaves(logic.opposite(meaning), _by_cases) for meaning in meanings]
        formulas = logic.sides(goal, given, *named)
        self.functions = functions = Functions(formulas)
        statements = [_may_fail(goal), _may_hold(given), *map(_may_fail, named)]
        statements = [self._rational(statement) for statement in statements]
        # Either list may grow meanwhile, as laws bring in further functions.
        laws = [(x, self._rational(_unless_undefined(law))) for x, law in functions.laws]
        statements += [self._rational(_unless_undefined(s)) for s in functions.definitions]
        symbols = logic.symbols(*statements) | logic.symbols(goal, given, *named)
        self.ring = _ring(tuple(sorted(symbols | functions.meanings.keys(), key=lambda x: x.name)))
        self.statements = [logic.with_leaves(s, self._product) for s in statements]
        self._laws = laws
        self.calls = {
            k: functions.meanings[x]
            for k, x in enumerate(self.ring.symbols)
            if x in functions.transcendental
        }
        """Variable -> the transcendental function that it stands for."""
        equations = (
            s
            for s in (*lemma.given, *meanings)
            if isinstance(s, Relation) and s.signs == logic.ZERO
        )
        self.named = [self.ring.symbols.index(s.left) for s in equations if s.left in symbols]
        """The variables that the lemma gives by a formula: a hint to the search."""

    def laws(self, names: Collection[str]) -> list[Any]:
        """Inequalities that these transcendental unknowns obey."""
        return [logic.with_leaves(s, self._product) for x, s in self._laws if x.name in names]

    def _rational(self, statement: Statement) -> Statement:
        return logic.with_sides(statement, self.functions.rational)

    def _product(self, r: Relation) -> Any:
        if r.signs not in logic.SPELLING:
            return logic.TRUE if r.signs else FALSE
        return self.ring.product(((side, 1) for side in self.ring.fraction(r.gap)), r.signs)


_ring = lru_cache(maxsize=16)(Ring)
"""Lemmas in the same symbols mostly share their hypotheses, whose factors the ring remembers."""


@lru_cache(maxsize=2**12)
def _by_cases(r: Relation) -> Statement:
    """Without kinks and jumps, and in the fewest kinds of function."""
    both = sp.Tuple(r.left, r.right)
    for function, formula in _REWRITTEN.items():
        both = both.replace(function, formula) if both.has(function) else both
    if both.has(sp.nan, sp.zoo) and not both.has(sp.Piecewise):
        return FALSE
    choices = {part: found for part in _parts(both) if (found := as_branches(part))}
    if not choices:
        return Relation(both[0], r.signs, both[1])
    condition = next(iter(choices.values()))[0]
    holds, cases = logic.from_sympy(condition), []
    for case, k in (holds, 1), (opposite(holds), 2):
        chosen = both.xreplace(
            {p: found[k] for p, found in choices.items() if found[0] == condition}
        )
        branch = Relation(chosen[0], r.signs, chosen[1])
        cases.append(logic.with_leaves(All((case, branch)), _by_cases))
    return Some(tuple(cases))


def _parts(formula: sp.Basic) -> Iterator[sp.Basic]:
    """Each part once, outermost first. An integral has none."""
    seen, queue = {formula}, [formula]
    for part in queue:
        yield part
        if not isinstance(part, sp.Integral | sp.Derivative | sp.Subs):
            fresh = [inner for inner in dict.fromkeys(part.args) if inner not in seen]
            seen.update(fresh)
            queue += fresh


@cache
def _domain(r: Relation) -> tuple[tuple[Statement, ...], tuple[Statement, ...]]:
    """What it needs to be defined; and the cases in which its rational form may be wrong."""
    needs: list[Statement] = []
    doubts: list[Statement] = []
    for part in _parts(sp.Tuple(r.left, r.right)):
        if isinstance(part, sp.log):
            needs.append(relation(part.args[0], ">"))
        elif isinstance(part, sp.gamma):
            doubts.append(relation(part.args[0], "<="))
        elif part.is_Pow and is_root(part.exp):
            needs += [relation(part.base, "!=")] * bool(part.exp < 0)
            needs += [relation(part.base, ">=")] * (not part.exp.is_Integer)
        elif part.is_Pow:
            at_zero = [relation(unit if k > 0 else 0, "<=") for k, unit in power_units(part.exp)]
            doubts.append(relation(part.base, "<"))
            doubts.append(All((relation(part.base, "=="), Some(tuple(at_zero)))))
    return tuple(needs), tuple(doubts)


def _may_hold(statement: Statement) -> Statement:
    def leaf(r: Relation) -> Statement:
        needs, doubts = _domain(r)
        return logic.some(*doubts, All((*needs, r)))

    return logic.with_leaves(statement, leaf)


def _may_fail(statement: Statement) -> Statement:
    return logic.with_leaves(opposite(statement), _unless_undefined)


def _unless_undefined(statement: Statement) -> Statement:
    def leaf(r: Relation) -> Statement:
        needs, doubts = _domain(r)
        return logic.some(*doubts, *map(opposite, needs), r)

    return logic.with_leaves(statement, leaf)

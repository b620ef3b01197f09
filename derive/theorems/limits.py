"""A locus and its coefficients as a state, a parameter or the frequency tends to a limit."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction as Ratio
from itertools import islice
from math import inf

import sympy as sp
from mpmath import mp

from derive.algebra.symbolic.brevity import shortest
from derive.algebra.symbolic.field import Field
from derive.algebra.symbolic.forms import Forms
from derive.algebra.symbolic.fraction import Fraction, TooLarge, coefficients, used
from derive.algebra.symbolic.samples import Chart, Point
from derive.algebra.symbolic.signs import Facts
from derive.algebra.symbolic.solver import Gap
from derive.arithmetic.precise import PRECISE
from derive.errors import NotFound
from derive.notation import InOrder
from derive.theorems import equations, implicit
from derive.theorems.confirmation import Disagreement
from derive.theorems.locus import Limit, Locus
from derive.theorems.series import Expanding, Series, TooFewTerms

_EXTRA_DEPTHS = (0, 2, 4, 8)
_SAMPLES = 2_000
_SMALL = 10
"""The check takes 10 to the minus this, and its square."""
_SLACK = 1000


def expanded(
    locus: Locus, name: sp.Symbol, approach: sp.Expr, small: sp.Symbol, terms: int
) -> list[Locus | Gap]:
    """One for each admissible branch, as `name` = `approach` and `small` falls to 0."""
    if name not in locus.variables or len(locus.equations) > min(
        1, len(locus.piece.branch.equations)
    ):
        raise NotFound(f"the locus does not come down to one polynomial equation with {name} free")
    for extra in _EXTRA_DEPTHS:
        with suppress(TooFewTerms):
            return list(_Expansion(locus, name, approach, small, terms, terms + extra).branches())
    raise NotFound("too many terms cancel in the expansion: a coefficient may be 0 all along")


class _Expansion:
    def __init__(
        self,
        locus: Locus,
        name: sp.Symbol,
        approach: sp.Expr,
        small: sp.Symbol,
        terms: int,
        depth: int,
    ) -> None:
        self.locus, self.name, self.approach = locus, name, approach
        self.small, self.terms = small, terms
        self.space, self.unknown = locus.piece.space, self._unknown(locus, name)
        moving = {name, *(self.unknown.free_symbols if self.unknown else ())}
        self.variables = tuple(x for x in locus.variables if x not in moving)
        held = [
            c
            for c in self.space.facts.conditions
            if c.free_symbols <= set(self.variables) and c not in self.space.setting.side
        ]
        self.facts = Facts([*held, small > 0])
        self.field = Field(self.facts, len(locus.variables) + 1)
        self.on = Expanding(self.field, small, depth)
        self.forms = Forms(
            self.field,
            [
                (s, self.field.evaluate(s, self._general))
                for s in self.space.sums
                if s.free_symbols <= set(self.variables)
            ],
        )

    def branches(self) -> Iterator[Locus | Gap]:
        on, space = self.on, self.space
        values = {x: on.of(value) for x, value in self._general.items()}
        values[self.name] = on.of(on.evaluate(self.approach, {self.small: on.of(1, Ratio(1))}))
        if self.unknown is None:
            yield from self._branch(values)
            return
        ((equation,),) = self.locus.piece.branch.equations
        parts = coefficients(equation, space.field.place(self.unknown))
        polynomial = [on.of(on.evaluate(space.field.expanded(part), values)) for part in parts]
        for root in implicit.roots(on, polynomial):
            if root is None:
                yield Gap(f"branches on which the first term of {self.unknown} has no formula")
            elif self.unknown.is_Symbol:
                yield from self._branch(values | {self.unknown: root})
            elif self.field.sign(root.leading[1]) != -1:
                yield from self._branch(
                    values | {space.frequency: on.power(root, on.constant(sp.S.Half))}
                )

    @property
    def _general(self) -> dict[sp.Symbol, Fraction]:
        return {x: self.field.symbol(x) for x in self.variables}

    @staticmethod
    def _unknown(locus: Locus, name: sp.Symbol) -> sp.Expr | None:
        """What the equation is solved for: a state or the frequency if it can be."""
        space, field = locus.piece.space, locus.piece.space.field
        for (equation,) in locus.piece.branch.equations:
            costs = equations.parameter_costs(space, ()) | dict.fromkeys(space.states, -1)
            costs |= {space.frequency**2: -0.5} if space.frequency else {}
            held = (
                field.generators[k].formula
                for k in used(equation)
                if k not in field.buried(equation)
            )
            if options := [x for x in held if x in costs and not x.has(name)]:
                return min(options, key=costs.__getitem__)
            raise NotFound("the equation of the locus is no polynomial in any of its variables")
        return None

    def _branch(self, values: dict[sp.Symbol, Series]) -> Iterator[Locus | Gap]:
        locus, space, on = self.locus, self.space, self.on
        values = _Lazy(on, dict(locus.steps), values)
        needs = [
            *(c for c in space.facts.conditions if c not in self.facts.conditions),
            *locus.conditions,
        ]
        conditions, places = [], {name: k for k, (name, _) in enumerate(locus.steps)}
        # Earlier steps first: a power of a state that comes out negative has no series.
        for condition in sorted(
            needs, key=lambda c: max((places.get(x, -1) for x in c.free_symbols), default=-1)
        ):
            if not isinstance(condition, sp.Rel) or isinstance(condition, sp.Eq):
                raise NotFound(f"a limit cannot be taken under the condition {condition}")
            if (side := on.of(on.evaluate(condition.lhs - condition.rhs, values))) != 0:
                strict = condition if isinstance(condition, sp.Ne) else condition.strict
                conditions.append(strict.func(self._formula(self._undressed(side.leading[1])), 0))
                if self.facts.plainly_imply(sp.Not(conditions[-1])):
                    return
        roots = (self.field.generators[k] for k in self.field.ring.squares if k)
        conditions += [
            self._formula(r.arguments[0]) > 0 for r in roots if sp.Tuple(*conditions).has(r.formula)
        ]
        chart = Chart(self.variables, ())
        samples = chart.samples(self.facts, space.model.parameters, _SAMPLES)
        points = list(islice(chart.points(samples, [*self.facts.conditions[:-1], *conditions]), 1))
        if not points:
            if not self.facts.exclude(*conditions):
                yield Gap("a branch on which no admissible point was found")
            return
        facts = Facts(self.facts.conditions[:-1], samples)
        conditions = facts.fewest(
            c.func(_sign(c.lhs - c.rhs, facts), 0) for c in conditions if c != sp.true
        )
        facts = facts.also(*conditions)
        wanted = [
            x
            for x in (*space.symbols, *locus.coefficients.values())
            if x not in (*self.variables, self.name)
        ]
        expansions, orders, signs = {}, {}, {}
        for x in wanted:
            with suppress(TooLarge, NotFound):
                expansions[x], orders[x] = self._shown(values[x], points[0])
        below = (p.base for p in sp.Tuple(*expansions.values()).atoms(sp.Pow) if p.exp.is_negative)
        conditions += facts.fewest(
            sp.Ne(x, 0) for x in sp.ordered(set(below)) if not x.has(self.small)
        )
        facts = facts.also(*conditions)
        for usual, x in locus.coefficients.items():
            if x in expansions and expansions[x] != 0:
                signs[usual] = _sign(
                    self._formula(self._undressed(values[x].leading[1]), points[0]), facts
                )
        if lost := ", ".join(x.name for x in wanted if x not in expansions):
            yield Gap(f"the expansion of {lost}, which is too long or is no power series")
        limit = Limit(
            self.name,
            self.approach,
            self.small,
            self.variables,
            tuple(conditions),
            expansions,
            orders,
            signs,
        )
        self._check(limit, points[0])
        yield replace(locus, limit=limit)

    def _shown(self, series: Series, point: Point) -> tuple[sp.Expr, sp.Expr]:
        """The first terms, and the order of the relative error."""
        if series == 0:
            return sp.S.Zero, sp.oo
        (lowest, first), found = series.leading, list(series.terms.items())
        if (
            len(found) < self.terms
            and series.order - lowest < 2 * self.terms
            and self.on.depth <= 2 * self.terms + 4
        ):
            raise TooFewTerms
        if any(self.field.holds_symbol(c / first, self.small) for _, c in found) or self._formula(
            first
        ).has(sp.log(self.small)):
            raise NotFound("it is no power series")
        order = min([series.order, *(e for e, _ in found[self.terms :])]) - lowest
        terms = (
            self._formula(c, point) * self.small ** sp.Rational(e) for e, c in found[: self.terms]
        )
        terms = (sp.powsimp(term, combine="exp") for term in terms)
        return InOrder.of(*terms), sp.oo if order == inf else sp.Rational(order)

    def _undressed(self, value: Fraction) -> Fraction:
        """Without the factors such as small^p, which are positive."""
        field = self.field
        for k, generator in enumerate(field.generators):
            if generator.name == "Pow":
                above, below = (coefficients(side, k) for side in (value.top, value.bottom))
                if all(part.is_zero() for part in (*above[:-1], *below[:-1])):
                    value = field.ring.number(above[-1]) / field.ring.number(below[-1])
        if field.holds_symbol(value, self.small):
            raise NotFound("the locus has no power series there")
        return value

    def _formula(self, value: Fraction, point: Point | None = None) -> sp.Expr:
        def is_negative(formula: sp.Expr) -> bool:
            return (
                point is not None and PRECISE.evaluate(formula, {**point, self.small: mp.one}) < 0
            )

        forms = [self.forms.formula(value, is_negative)]
        if any(k in self.field.ring.squares for k in used(value.top)):
            forms.append(1 / self.forms.formula(1 / value, is_negative))
        powers = (
            self.field.generators[k] for side in (value.top, value.bottom) for k in used(side)
        )
        bases = {
            g.formula.base: g.arguments[0] for g in powers if g.name == "Pow" and g.formula.is_Pow
        }
        return shortest(*forms).xreplace(
            {x: self._formula(base, point) for x, base in bases.items()}
        )

    def _check(self, limit: Limit, point: Point) -> None:
        """The relative error falls at its order, from one small value to its square."""
        locus, errors = self.locus, []
        unknowns = [*(self.unknown.free_symbols if self.unknown else ())]
        chart = Chart(unknowns, locus.steps, locus.equations)
        with mp.workdps(100 + 8 * _SMALL * self.on.depth):
            for small in mp.mpf(10) ** -_SMALL, mp.mpf(10) ** (-2 * _SMALL):
                at = {**point, self.small: small}
                series = {x: PRECISE.evaluate(f, at) for x, f in limit.expansions.items()}
                start = (
                    at
                    | {x: series[x] for x in unknowns}
                    | {self.name: PRECISE.evaluate(self.approach, at)}
                )
                true = chart.point(start)
                errors.append(
                    {x: abs(v - true[x]) / (abs(true[x]) if v else 1) for x, v in series.items()}
                )
            for x, order in limit.orders.items():
                fall = mp.mpf(10) ** (-_SMALL * float(min(order, self.on.depth)))
                if errors[1][x] > _SLACK * errors[0][x] * fall + mp.sqrt(mp.eps):
                    raise Disagreement(
                        f"the error of the expansion of {x} does not fall at its order"
                    )


class _Lazy(dict[sp.Symbol, Series]):
    def __init__(self, on: Expanding, steps: dict[sp.Symbol, sp.Expr], given: dict) -> None:
        super().__init__(given)
        self._on, self._steps = on, steps

    def __missing__(self, name: sp.Symbol) -> Series:
        self[name] = self._on.of(self._on.evaluate(self._steps[name], self))
        return self[name]


def _sign(formula: sp.Expr, facts: Facts) -> sp.Expr:
    """Without the factors whose sign is known."""
    if known := facts.sign(formula):
        return sp.Integer(known)
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(formula)]
    odd = [
        (base, n) if not n.is_Integer or facts.sign(base) or n > 0 else (base, -n)
        for base, n in powers
    ]
    return sp.Mul(*(facts.sign(base**n) or base**n for base, n in odd))

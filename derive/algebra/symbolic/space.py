"""A model at a general equilibrium, over the field of its states and symbols."""

import random
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from math import inf

import sympy as sp
from flint import fmpq

from derive.algebra.balance import by_interest, conditions, on_face
from derive.algebra.factoring import factored
from derive.algebra.naming import Names
from derive.algebra.substitution import put
from derive.algebra.symbolic.brevity import size
from derive.algebra.symbolic.factoring import factors
from derive.algebra.symbolic.field import Field
from derive.algebra.symbolic.forms import Forms
from derive.algebra.symbolic.fraction import Fraction, Polynomial
from derive.algebra.symbolic.incidence import CENTRE, incidence, near_zero
from derive.algebra.symbolic.setting import FREQUENCY, Setting
from derive.algebra.symbolic.signs import Facts, against_zero
from derive.algebra.symbolic.solver import Branch, Gap
from derive.algebra.tidy import by_parts
from derive.arithmetic.interface import Arithmetic, Number
from derive.arithmetic.removable import Removable, smoothed
from derive.engine.local import Local
from derive.engine.memo import memoised
from derive.model.memory import Moment
from derive.model.model import g
from derive.notation import plain

_LONGEST_SHOWN = 20

Exact = Mapping[sp.Expr, Fraction]


class Space:
    """The states of `face` are 0, and then the others may be. g is needed up to `order`."""

    def __init__(
        self,
        setting: Setting,
        face: Collection[sp.Symbol] = (),
        order: int = 1,
        oscillating: bool = False,
        longest_system: float = inf,
    ) -> None:
        model = self.model = setting.model
        self.setting, self.face, self.names = setting, frozenset(face), Names(model)
        self.frequency = self.names.new(FREQUENCY.name) if oscillating else None
        self.incidence = incidence(setting, face, order, self.names)
        self.abstract = self.incidence if model.is_abstract else None
        if self.abstract:
            self.model = self.abstract.in_model(model)
        elif self.incidence and self.incidence.argument == 0:
            self.model = near_zero(setting)
        self.states = tuple(x for x in model.states if x not in face)
        chief = [x for x in reversed(by_interest(model)) if not face or x in face]
        self.primary = min(chief, key=lambda x: bool(face) and not model.new_infections.get(x))
        """The state to keep longest. On a face, one that new infections enter."""
        self.symbols = (
            *self.states,
            *setting.symbols,
            *(self.abstract.symbols if self.abstract else ()),
            *([self.frequency] if self.frequency else []),
        )
        self.facts = Facts(self._conditions())
        self.field = Field(self.facts, len(self.symbols), longest_system)
        self.general = {x: self.field.symbol(x) for x in self.symbols}
        self.forms = Forms(self.field, [(s, self.value(s)) for s in self.sums])

    def value(self, formula: sp.Expr, values: Exact | None = None) -> Fraction:
        """Of a formula in the symbols."""
        return self.field.of(self.field.evaluate(formula, values or self.general))

    def inputs(self, arithmetic: Arithmetic, values: Mapping[sp.Expr, Number]) -> dict:
        """The states and all parameters of `model`, from the values of the symbols."""
        formulas = {**self.setting.values, **dict.fromkeys(self.face, sp.S.Zero)}
        if self.abstract:
            formulas |= {CENTRE: self.abstract.argument, **self.abstract.meanings}
        return {**values, **{x: arithmetic.evaluate(f, values) for x, f in formulas.items()}}

    def local(self, values: Exact | None = None) -> Local:
        return Local(self.model, self.field, self.inputs(self.field, values or self.general))

    @cached_property
    def rates(self) -> list[Fraction]:
        """What must vanish at an equilibrium."""
        return [self.field.of(rate) for rate in self.local().rhs()]

    @cached_property
    def balances(self) -> list[Fraction]:
        """The same, with a sum such as S' + E' for one of its terms if that is linear."""
        chance, rates = random.Random(0), list(self.rates)
        rows = [self._curvatures(chance) for _ in range(len(rates) + 2)]
        order = sorted(range(len(rates)), key=lambda i: rates[i].terms)
        for weights in sp.Matrix(rows)[:, order].nullspace():
            terms = [(i, w) for i, w in zip(order, weights, strict=True) if w]
            rates[terms[-1][0]] = sum(
                (self.value(w) * self.rates[i] for i, w in terms), self.field.of(0)
            )
        return rates

    @cached_property
    def linear_rows(self) -> set[int]:
        """The places of the rates that are linear in the states."""
        return {i for i, value in enumerate(self._curvatures(random.Random(0))) if value == 0}

    @cached_property
    def divisors(self) -> tuple[Polynomial, ...]:
        """The factors of the model's denominators. On a face they may cancel from the rates."""
        inputs = self.inputs(self.field, self.general)
        rates = (self.model.written_out(rate) for rate in conditions(self.model).values())
        below = {p.base for rate in rates for p in rate.atoms(sp.Pow) if p.exp.is_negative}
        values = (self.value(base, inputs) for base in sp.ordered(below))
        return tuple(part for value in values for part in factors(value.top))

    @memoised
    def elasticity(self, k: int) -> sp.Expr:
        """I^k g^(k)/g, for a g that has a body and a state as its argument."""
        assert self.incidence is not None
        x = self.incidence.argument
        if k == 1:
            body = put(self.model.written_out(g(x)), self.setting.values)
            return self.forms.formula(self.value(x * body.diff(x) / body))
        before = self.elasticity(k - 1)
        return self.forms.formula(
            self.value(x * before.diff(x) + (self.elasticity(1) + 1 - k) * before)
        )

    def gaps(self, missed: Collection[Branch]) -> list[Gap]:
        """What the solver left out, unless that is proved to hold no admissible point."""
        found = []
        formula, expanded = self.field.formula, self.field.expanded
        for branch in missed:
            equations = [against_zero(sp.Eq, expanded(e)) for (e,) in branch.equations]
            equations += [sp.Eq(x, formula(value), evaluate=False) for x, value in branch.solved]
            known = [against_zero(sp.Ne, expanded(p)) for p in branch.nonzero]
            if not any(self.facts.exclude(*equations[:n], *known[:n]) for n in (2, None)):
                pivot = self.forms.polynomial(branch.equations[0][0])
                shown = sp.Eq(pivot, 0) if size(pivot) <= _LONGEST_SHOWN else None
                what = "a long divisor is 0" if shown is None else plain(shown)
                found.append(Gap(f"points where {what}", tuple(equations), shown))
        return found

    @property
    def removed(self) -> list[sp.Expr]:
        """What may be 0 where a smooth quotient is written as 0/0, as is the rate of a kernel."""
        kernels = (
            put(m.kernel.transform(sp.S.Zero), self.setting.values) for m in self.model.memory
        )
        rates = {moment.args[1] for kernel in kernels for moment in kernel.atoms(Moment)}
        smooth = (
            smoothed(put(self.model.written_out(f), self.setting.values))
            for f in conditions(self.model).values()
        )
        rates |= {on_face(q.args[0], self.face) for f in smooth for q in f.atoms(Removable)} - {0}
        parts = {part for rate in rates for part in sp.Mul.make_args(factored(rate))}
        return [part for part in sp.ordered(parts) if 0 in self.facts.signs(part)]

    def _conditions(self) -> Iterator[sp.Basic]:
        setting = self.setting
        meanings = dict.fromkeys(self.face, sp.S.Zero)
        meanings |= self.abstract.meanings if self.abstract else {}
        yield from setting.parameter_signs
        yield from self.abstract.signs if self.abstract else ()
        yield from [self.frequency > 0] if self.frequency else []
        for condition in (
            *setting.state_ranges(self.face and setting.model.states),
            *setting.assumed,
        ):
            yield condition.xreplace(meanings)
        yield from setting.side

    @cached_property
    def sums(self) -> list[sp.Expr]:
        """Such as gamma + mu, whether it was typed so or as two terms."""
        model, found = self.setting.model, set()
        for rate in conditions(model).values():
            rate = put(model.written_out(rate, keep_g=True), self.setting.values)
            parts = [*rate.atoms(sp.Add), *by_parts(rate, model.states).values()]
            sums = (s for s in parts if s.is_Add and s.free_symbols <= set(self.setting.symbols))
            found |= {
                -s if s.xreplace(dict.fromkeys(s.free_symbols, sp.S.One / 9)).is_negative else s
                for s in sums
                if s.is_polynomial()
            }
        return list(sp.ordered(found))

    def _curvatures(self, chance: random.Random) -> list[sp.Rational]:
        """Second differences of the rates at random, with other functions as random numbers."""
        field, moving = self.field, {self.field.place(x) for x in self.states}
        centre = [chance.randrange(10**3, 10**6) for _ in field.ring.generators]
        stride = [chance.randrange(1, 10**3) * (k in moving) for k in range(len(centre))]
        loose = [
            k
            for k, generator in enumerate(field.generators)
            if generator.formula.has(
                *self.states, *(self.abstract.symbols if self.abstract else ())
            )
            and k not in moving
        ]
        totals = [fmpq(0)] * len(self.rates)
        for shift, weight in (-1, 1), (0, -2), (1, 1):
            point = [c + shift * s for c, s in zip(centre, stride, strict=True)]
            for k in loose:
                point[k] = chance.randrange(10**3, 10**6)
            with suppress(ZeroDivisionError):
                values = [fmpq(rate.top(*point), rate.bottom(*point)) for rate in self.rates]
                totals = [t + weight * v for t, v in zip(totals, values, strict=True)]
        return [sp.Rational(int(t.p), int(t.q)) for t in totals]

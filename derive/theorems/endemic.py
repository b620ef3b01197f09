"""The endemic equilibria: one polynomial with named coefficients, in R0 where that is shorter."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import comb

import sympy as sp

from derive.algebra.symbolic.brevity import shortest, size
from derive.algebra.symbolic.factoring import factorisation
from derive.algebra.symbolic.fraction import Fraction, TooLarge, coefficients, used
from derive.algebra.symbolic.piece import Piece
from derive.algebra.symbolic.signs import POSITIVE, Facts
from derive.algebra.symbolic.solver import MUST, NEVER, Branch, Gap, Solver
from derive.algebra.symbolic.space import Space
from derive.bounded import bounded
from derive.errors import InputError, NotFound
from derive.theorems.assembly import Draft
from derive.theorems.locus import Locus
from derive.theorems.polynomials import NamedPolynomial, counted
from derive.thresholds.r0_formula import reproduction_formula

_DOUBT, _LAST = 40, 300
_SECOND_TRY = 1.5


def endemic_loci(space: Space, solve: Sequence[sp.Symbol]) -> Iterator[Locus | Gap]:
    """Sums of rates make elimination easy, but may hide that a state is positive."""
    pieces, missed = _pieces(space, solve, space.balances)
    if any(piece.conditions for piece in pieces) and space.balances != space.rates:
        with suppress(TooLarge):
            other = bounded(partial(_pieces, space, solve, space.rates), _SECOND_TRY)
            pieces, missed = (
                other if other and _clumsiness(other[0]) < _clumsiness(pieces) else (pieces, missed)
            )
    yield from (_Endemic(piece).locus() for piece in pieces)
    yield from space.gaps(missed)


def _pieces(
    space: Space, solve: Sequence[sp.Symbol], rates: Sequence[Fraction]
) -> tuple[list[Piece], list[Branch]]:
    costs = dict.fromkeys((*space.states, *solve), float(MUST))
    costs[space.primary] = NEVER if space.abstract else _LAST
    solver = Solver(space.field, space.states, costs, solve, _DOUBT)
    pieces = [Piece(space, branch) for branch in solver.branches(rates)]
    return [piece for piece in pieces if not piece.is_empty], solver.missed


def _clumsiness(pieces: Sequence[Piece]) -> tuple[int, ...]:
    degrees = (e.total_degree() for piece in pieces for (e,) in piece.branch.equations)
    equations = max((len(piece.equations) for piece in pieces), default=0)
    return equations, len(pieces), sum(len(piece.conditions) for piece in pieces), sum(degrees)


class _Endemic:
    def __init__(self, piece: Piece) -> None:
        self.piece, self.space, self.field = piece, piece.space, piece.space.field
        self.draft = Draft.of(piece)
        self.left = [x for x in self.space.states if x in piece.variables]
        self.R0, self.threshold, self.power = self.draft.names.new("R0", "R_b"), None, 1
        with suppress(InputError, NotFound, TooLarge, ArithmeticError):
            self.formula = reproduction_formula(self.space.setting.model, self.space.setting.values)
            if (
                self.formula.free_symbols <= set(piece.variables)
                and not self.space.abstract
                and not self.formula.has(sp.Max)
            ):
                self.power = (
                    2 if any(abs(p.exp) == sp.S.Half for p in self.formula.atoms(sp.Pow)) else 1
                )
                self.threshold = self.space.value(self.formula**self.power)

    def locus(self) -> Locus:
        piece, draft, polynomial = self.piece, self.draft, None
        equations = [equation for (equation,) in piece.branch.equations]
        if (
            len(self.left) == len(equations) == len(piece.equations) == 1
            and not self.space.abstract
        ):
            k = self.field.place(self.left[0])
            if k not in self.field.buried(equations[0]):
                polynomial = self._named(
                    list(map(self.field.ring.number, coefficients(equations[0], k)))
                )
        elif not equations:
            draft.steps = [
                (x, shortest(f, self._in_threshold(x)) if x in piece.explicit else f)
                for x, f in draft.steps
            ]
            draft.conditions = [self._by_threshold(c) for c in draft.conditions]
        if sp.Tuple(*dict(draft.steps).values(), *draft.conditions).has(self.R0):
            draft.steps.insert(0, (self.R0, self.formula))
        return replace(draft.locus(), polynomial=polynomial)

    def _named(self, values: list[Fraction]) -> NamedPolynomial:
        """If the state has to lie below some H, in y = I/(H - I), which only has to be positive."""
        piece, draft, (x,) = self.piece, self.draft, self.left
        variable, meaning, room, degree = x, None, sp.S.One, len(values) - 1
        if (top := self._upper_end()) is not None:
            H, variable = draft.names.new(f"{x}_max"), draft.names.new("y", "Y", "v")
            draft.steps.insert(0, (H, piece.formula(top)))
            draft.conditions = [c for c in piece.conditions if not c.has(x)] + [x < H]
            meaning, room = x / (H - x), H - x
            scaled = [value * top**j for j, value in enumerate(values)]
            values = [
                sum((scaled[j] * comb(degree - j, k - j) for j in range(k + 1)), self.field.of(0))
                for k in range(degree + 1)
            ]
            values = self._primitive(values)
        facts = Facts((c for c in piece.given if not c.has(x)), piece.samples)
        if piece.is_negative(self.field.formula(values[-1])):
            values = [-value for value in values]
        names = draft.names.from_zero(len(values), "ABCP")
        formulas = [self._short(value) for value in values]
        shared = set.intersection(*(set(sp.Mul.make_args(f)) for f in formulas if f != 0))
        common = sp.Mul(*(factor for factor in shared if facts.signs(factor) == POSITIVE))
        formulas = [formula / common for formula in formulas]
        draft.steps += reversed([(a, f) for a, f in zip(names, formulas, strict=True) if f != 0])
        names = [
            name if value != 0 else sp.S.Zero for name, value in zip(names, values, strict=True)
        ]
        draft.equations = [sp.Add(*(a * x**k * room ** (degree - k) for k, a in enumerate(names)))]
        return counted(variable, names, [piece.formula(value) for value in values], facts, meaning)

    def _upper_end(self) -> Fraction | None:
        """H, if the only condition on the state is that it is below that."""
        (x,), k = self.left, self.field.place(self.left[0])
        bounds = [c for c in self.piece.conditions if c.has(x)]
        if (
            len(bounds) != 1
            or not isinstance(bounds[0], sp.Gt)
            or (value := self.piece.exact(bounds[0].lhs - bounds[0].rhs)) is None
        ):
            return None
        if (
            value.top.degrees()[k] != 1
            or not value.bottom.is_constant()
            or self.field.buried(value.top)
        ):
            return None
        constant, slope = map(self.field.ring.number, coefficients(value.top, k))
        falling = self.piece.facts.sign(self.piece.formula(slope)) == -1
        return -constant / slope if falling else None

    def _primitive(self, values: list[Fraction]) -> list[Fraction]:
        """Without the factors that all share, as far as those cannot vanish."""
        ring = self.field.ring
        top, bottom = values[0].top, values[0].bottom
        for value in values[1:]:
            top, bottom = top.gcd(value.top), bottom * value.bottom / bottom.gcd(value.bottom)
        common = ring.number(1) / ring.number(bottom)
        for factor, n in factorisation(top)[1]:
            if self.piece.facts.sign(self.space.forms.polynomial(factor)):
                common *= ring.number(factor) ** n
        return [value / common for value in values]

    def _in_threshold(self, name: sp.Symbol) -> sp.Expr:
        return self._short(self.piece.values[name])

    def _by_threshold(self, condition: sp.Basic) -> sp.Basic:
        """R0 > 1, for a condition that says just that."""
        if (
            self.threshold is None
            or not isinstance(condition, sp.Gt)
            or (value := self.piece.exact(condition.lhs - condition.rhs)) is None
        ):
            return condition
        sign = self.threshold != 1 and self.field.sign(value / (self.threshold - 1))
        return {1: self.R0 > 1, -1: self.R0 < 1}.get(sign or 0, condition)

    def _short(self, value: Fraction) -> sp.Expr:
        """As it is, with the factor 1 - R0, or with R0 for a parameter that is a factor of it."""
        plain = self.piece.formula(value)
        if self.threshold is None or value == 0 or self.threshold == 1:
            return plain
        field, R, forms = self.field, self.R0**self.power, [plain]
        with suppress(TooLarge):
            if (value.top % (1 - self.threshold).top.primitive()[1]).is_zero():
                factor = self.piece.formula(value / (1 - self.threshold))
                return -factor * (R - 1) if factor.could_extract_minus_sign() else factor * (1 - R)
            for k in used(self.threshold.top):
                x = field.generators[k].formula
                rest = self.threshold / field.symbol(x)
                if (
                    x.is_Symbol
                    and not field.holds_symbol(rest, x)
                    and k not in field.buried(value.top)
                ):
                    changed = field.substituted(value, {x: field.symbol(R) / rest})
                    forms += [self.space.forms.formula(changed)] * (
                        changed.terms <= 2 * value.terms
                    )
        return min(forms, key=size)

"""A right-hand side as a list of flows, each a constant times a product that varies."""

from itertools import product
from math import prod
from typing import NamedTuple

import sympy as sp

from derive.formula_text import as_text
from derive.model.memory import Moment
from derive.model.model import Model, g
from derive.model.validation import as_floats

_MOST_TERMS = 200
_USUAL, _FEW = sp.Float(0.1), sp.Float(1e-9)


class Term(NamedTuple):
    coefficient: sp.Expr
    part: sp.Expr

    @property
    def whole(self) -> sp.Expr:
        return self.coefficient * self.part


class Terms:
    """Splits the formulas of one model."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.varying = {*model.states, *(term.symbol for term in model.memory)}
        self._bodies: dict[sp.Symbol, sp.Expr] = {}
        for name, body in model.definitions.items():
            if body.free_symbols & self.varying:
                self.varying.add(name)
                self._bodies[name] = self.opened(body)
        self._values = {x: v for x, v in as_floats(model.parameters).items() if v}

    def opened(self, formula: sp.Expr) -> sp.Expr:
        """With the definitions that vary written out."""
        return formula.xreplace(self._bodies)

    def of(self, formula: sp.Expr) -> list[Term]:
        """Products are multiplied out, but a factor such as 1 - I - R stays whole."""
        if formula.is_Add:
            return [term for summand in formula.args for term in self.of(summand)]
        varying, fixed = sp.sift(sp.Mul.make_args(formula), self._varies, binary=True)
        choices = [self._factor(factor, alone=len(varying) == 1) for factor in varying]
        if prod(map(len, choices)) > _MOST_TERMS:
            choices = [[Term(sp.S.One, factor)] for factor in varying]
        return [
            Term(sp.Mul(*fixed, *(c for c, _ in chosen)), sp.Mul(*(part for _, part in chosen)))
            for chosen in product(*choices)
        ]

    def merged(self, formula: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """Each part -> the sum of its coefficients."""
        sums: dict[sp.Expr, sp.Expr] = {}
        for coefficient, part in self.of(formula):
            sums[part] = sums.get(part, sp.S.Zero) + coefficient
        return {part: coefficient for part, coefficient in sums.items() if coefficient != 0}

    def sign(self, formula: sp.Expr) -> int:
        """With small states, at the model's values or else at small ones; 0 if that gives none."""
        formula = self.model.written_out(formula, keep_g=True).replace(g, lambda x: x)
        usual = {x: _FEW if x in self.varying else _USUAL for x in formula.free_symbols}
        for values in (usual | self._values, usual):
            if (number := formula.xreplace(values).evalf(5)).is_Float and number:
                return 1 if number > 0 else -1
        return 0

    def in_states(self, formula: sp.Expr) -> sp.Expr:
        """With numbers for the parameters: the model's own, or small ones for those that are 0."""
        formula = self.model.written_out(formula, keep_g=True)
        constants = formula.free_symbols - self.varying
        return formula.xreplace({x: self._values.get(x, _USUAL) for x in constants})

    def is_remainder(self, factor: sp.Expr) -> bool:
        """Whether it is what the states leave of a total, as N - I - R and 1 - I/N are."""
        if not factor.is_Add or all(map(self._varies, factor.args)):
            return False
        return all(
            not self._varies(part)
            or (
                part.is_Symbol
                and self.sign(coefficient) == -self.sign(factor)
                and (part not in self.model.states or sp.numer(coefficient).is_number)
            )
            for coefficient, part in self.of(factor)
        )

    def _varies(self, formula: sp.Expr) -> bool:
        return not self.varying.isdisjoint(formula.free_symbols)

    def _factor(self, factor: sp.Expr, alone: bool) -> list[Term]:
        if not factor.is_Add:
            return [Term(sp.S.One, factor)]
        saturates = any(map(self._varies, factor.atoms(sp.exp)))  # as 1 - exp(-a*I) does
        if alone or not (saturates or self.is_remainder(factor)):
            return self.of(factor)
        sign = sp.Integer(self.sign(factor) or 1)
        return [Term(sign, sign * factor)]


def text_of(model: Model, formula: sp.Expr) -> str:
    """A formula in a model's symbols as text that reads back in that model."""
    return as_text(model.with_history(formula).replace(Moment, lambda *a: Moment(*a).doit()))

"""Formulas evaluated in balls, each shared part once; and Newton's method on them."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from operator import add, mul
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import acb, arb, arb_mat

from derive.arithmetic.balls import Balls, real_ball
from derive.arithmetic.branches import as_branches
from derive.arithmetic.dual import Dual

Numbers = Mapping[sp.Symbol, arb]
Operation = Callable[[Sequence[arb], Numbers], arb]
"""Takes the values of the earlier steps, and the point."""

_ITERATIONS = 25
_DIFFERENCE = 2.0**-130
_CONVERGED = 2.0**-200
_INDEPENDENT = 1e-9


class _Step(NamedTuple):
    symbols: set[sp.Symbol]
    compute: Operation


class BallProgram:
    """Works at flint's current precision. What has no value raises ArithmeticError."""

    def __init__(
        self, formulas: Sequence[sp.Expr], where: Sequence[tuple[sp.Symbol, sp.Expr]] = ()
    ) -> None:
        self._named = dict(where)
        self._steps: list[_Step] = []
        self._places: dict[sp.Expr, int] = {}
        self._results = [self._place(formula) for formula in formulas]

    def __call__(self, point: Numbers) -> list[arb]:
        return self._finite(self._values(point))

    def slopes(self, point: Numbers, symbols: Sequence[sp.Symbol]) -> arb_mat:
        """By relative changes of the symbols, a row for each."""
        base, rows = self._values(point), []
        for x in symbols:
            values, moved = list(base), {**point, x: point[x] + _DIFFERENCE * _unit(point[x])}
            for k, (symbols_held, compute) in enumerate(self._steps):
                if x in symbols_held:
                    values[k] = compute(values, moved)
            pairs = zip(self._finite(values), self._finite(base), strict=True)
            rows.append([(new - old).mid() / _DIFFERENCE for new, old in pairs])
        return arb_mat(rows)

    def determined(self, point: Numbers, order: Sequence[sp.Symbol]) -> list[sp.Symbol]:
        """The first symbols that the equations formula = 0 fix near this point."""
        if not (self._results and order):
            return []
        rows = np.array(
            [[float(entry) for entry in row] for row in self.slopes(point, order).tolist()]
        )
        rows /= np.maximum(np.abs(rows).max(axis=0), 1e-300)
        basis: dict[sp.Symbol, np.ndarray] = {}
        for x, row in zip(order, rows, strict=True):
            rest = row
            for vector in (*basis.values(), *basis.values()):  # twice, against rounding
                rest = rest - vector * (vector @ rest)
            if np.linalg.norm(rest) > max(_INDEPENDENT * np.linalg.norm(row), 1e-25):
                basis[x] = rest / np.linalg.norm(rest)
        return list(basis)

    def solution(self, start: Numbers, unknowns: Sequence[sp.Symbol]) -> dict[sp.Symbol, arb]:
        """Where the formulas vanish, or their squares are least. No unknown changes its sign."""
        point = dict(start)
        for _ in range(_ITERATIONS):
            slopes, residual = (
                self.slopes(point, unknowns),
                arb_mat([self(point)]).transpose().mid(),
            )
            if len(unknowns) == len(self._results):
                step = slopes.transpose().solve(residual, algorithm="approx")
            else:
                step = (slopes * slopes.transpose()).solve(slopes * residual, algorithm="approx")
            size = max(abs(float(change)) for change in step.entries())
            for x, change in zip(unknowns, step.entries(), strict=True):
                point[x] = (point[x] - change * _unit(point[x]) / max(1, 1.5 * size)).mid()
            if size < _CONVERGED:
                return point
        raise ArithmeticError("Newton's method does not converge")

    def _values(self, point: Numbers) -> list[arb]:
        values: list[arb] = []
        for step in self._steps:
            values.append(step.compute(values, point))
        return values

    def _finite(self, values: Sequence[arb]) -> list[arb]:
        if not all(values[k].is_finite() for k in self._results):
            raise ArithmeticError("a formula has no value there")
        return [values[k] for k in self._results]

    def _place(self, part: sp.Expr) -> int:
        part = self._named.get(part, part)
        if part in self._named:
            return self._place(part)
        if part not in self._places:
            whole_power = part.is_Pow and part.exp.is_Integer
            inner = [part.base] if whole_power else part.args if part.is_Add or part.is_Mul else []
            places = [self._place(argument) for argument in inner]
            held = [self._steps[k].symbols for k in places] or [part.free_symbols]
            self._places[part] = len(self._steps)
            self._steps.append(_Step(set().union(*held), _operation(part, places)))
        return self._places[part]


def _operation(part: sp.Expr, places: Sequence[int]) -> Operation:
    if part.is_Symbol:
        return lambda _, point: point[part]
    if part.is_Rational:
        return lambda _, point: arb(part.p) / part.q
    if (branches := as_branches(part)) and isinstance(condition := branches[0], sp.Rel):
        gap = BallProgram([condition.lhs - condition.rhs])
        sides = [BallProgram([branches[1 if condition.func(s, 0) else 2]]) for s in (0, 1, -1)]
        return lambda _, point: sides[_sign(*gap(point))](point)[0]
    if not places:
        held = part.free_symbols
        return lambda _, point: real_ball(
            Balls().evaluate(part, {x: Dual(acb(point[x])) for x in held})
        )
    join = add if part.is_Add else mul
    inner = [*places] * (abs(int(part.exp)) if part.is_Pow else 1)
    if part.is_Pow and part.exp.p < 0:
        return lambda values, _: 1 / reduce(mul, map(values.__getitem__, inner))
    return lambda values, _: reduce(join, map(values.__getitem__, inner))


def _sign(value: arb) -> int:
    if not (value == 0 or value > 0 or value < 0):
        raise ArithmeticError("a branch cannot be decided")
    return (value > 0) - (value < 0)


def _unit(value: arb) -> arb:
    return arb(1) if value == 0 else abs(value.mid())

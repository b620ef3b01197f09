"""Conditions as polynomial ones, for z3's decision procedure for the real numbers.

What is not a polynomial becomes a new variable, of which only a few true things are said. So
"no solution" is a proof, whereas a solution need not be one of the conditions themselves.
"""

import threading
import time
from collections.abc import Iterable
from functools import reduce

import sympy as sp
import z3

from derive.bounded import uninterrupted
from derive.model.memory import Moment

_EFFORT = 400_000
"""z3's count of its own work, which is the same on every machine."""
_SECONDS, _POLL_SECONDS = 0.3, 0.02
"""Of processor time, for the long steps that z3 does not count."""

Quotient = tuple[z3.ArithRef, z3.ArithRef | None]


def has_no_solution(conditions: Iterable[sp.Basic], effort: int = _EFFORT) -> bool:
    """Whether it is proved that the conditions never hold together, where they are defined."""
    with uninterrupted():  # z3 cannot free an object that is half built.
        return _is_refuted(conditions, effort)


def _is_refuted(conditions: Iterable[sp.Basic], effort: int) -> bool:
    translation = Translation()
    stated = [translation.condition(condition) for condition in conditions]
    solver = z3.Tactic("qfnra-nlsat", translation.context).solver()
    solver.set(rlimit=effort)
    solver.add(*translation.facts, *stated)
    deadline, finished = time.process_time() + _SECONDS * effort / _EFFORT, threading.Event()

    def watch() -> None:
        while not finished.wait(_POLL_SECONDS):
            if time.process_time() > deadline:
                translation.context.interrupt()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        return bool(solver.check() == z3.unsat)
    except z3.Z3Exception:  # as when it is interrupted at the start
        return False
    finally:
        finished.set()
        watcher.join()


class Translation:
    """`facts` collects what is true of the `variables`, and that no denominator is 0."""

    def __init__(self) -> None:
        self.context = z3.Context()  # A fresh one, so that earlier questions do not sway this one.
        self.facts: list[z3.BoolRef] = []
        self.variables: dict[sp.Expr, z3.ArithRef] = {}
        self._quotients: dict[sp.Expr, Quotient] = {}

    def condition(self, condition: sp.Basic) -> z3.BoolRef:
        if condition in (sp.true, sp.false):
            return z3.BoolVal(bool(condition), self.context)
        if not isinstance(condition, sp.Rel):
            join = {sp.And: z3.And, sp.Or: z3.Or, sp.Not: z3.Not}[condition.func]
            return join(*map(self.condition, condition.args))
        top, bottom = self.quotient(condition.lhs - condition.rhs)
        if condition.rel_op in ("==", "!="):
            return top == 0 if condition.rel_op == "==" else top != 0
        x = _times(top, bottom)
        return {">": x > 0, ">=": x >= 0, "<": x < 0, "<=": x <= 0}[condition.rel_op]

    def quotient(self, formula: sp.Expr) -> Quotient:
        """A numerator, and a denominator or None."""
        if formula not in self._quotients:
            self._quotients[formula] = self._quotient(formula)
        return self._quotients[formula]

    def _quotient(self, formula: sp.Expr) -> Quotient:
        if formula.is_Rational:
            return z3.RealVal(str(formula), self.context), None
        if formula.is_Add or formula.is_Mul:
            return reduce(_sum if formula.is_Add else _product, map(self.quotient, formula.args))
        base, exponent = formula.args if formula.is_Pow else (formula, sp.S.One)
        if exponent == 1 or not exponent.is_Rational or exponent.q > 2:
            return self._variable(formula), None
        top, bottom = (
            self.quotient(base) if exponent.q == 1 else (self._variable(base, root=True), None)
        )
        if exponent < 0:
            self.facts.append(top != 0)
            top, bottom = self.quotient(sp.S.One)[0] if bottom is None else bottom, top
        return reduce(_product, [(top, bottom)] * abs(exponent.p))

    def _variable(self, part: sp.Expr, root: bool = False) -> z3.ArithRef:
        key = sp.Pow(part, sp.S.Half, evaluate=False) if root else part
        if key not in self.variables:
            x = self.variables[key] = z3.Real(f"x{len(self.variables)}", self.context)
            if root:
                top, bottom = self.quotient(part)
                self.facts += [x >= 0, _times(x * x, bottom) == top]
            else:
                self.facts += [self.condition(fact) for fact in _true_of(part)]
        return self.variables[key]


def _true_of(part: sp.Expr) -> list[sp.Basic]:
    def positive(formula: sp.Expr) -> sp.Rel:
        return sp.Gt(formula, 0, evaluate=False)

    x = part.args[0] if part.args else part
    if part.is_number and part.is_real:
        value = sp.Rational(part.evalf(30))
        error = abs(value) / 10**20 + sp.Rational(1, 10**40)
        return [positive(part - value + error), positive(value + error - part)]
    if isinstance(part, sp.exp):
        tangent = sp.Eq(x, 0) | positive(part - 1 - x) & positive(1 - part * (1 - x))
        return [positive(part), tangent, sp.Ne(x, 0) | sp.Eq(part, 1)]
    if isinstance(part, Moment):
        return [positive(part)]
    if isinstance(part, sp.log):
        return [positive(x), part <= x - 1, x * part >= x - 1]
    if isinstance(part, sp.sin | sp.cos):
        circle = sp.Eq(sp.sin(x) ** 2 + sp.cos(x) ** 2, 1, evaluate=False)
        return [circle, sp.Eq(x, 0) | positive(x**2 - sp.sin(x) ** 2)]
    if isinstance(part, sp.Abs) and not x.has(sp.I):
        return [sp.Ge(part, 0, evaluate=False), sp.Eq(part, x) | sp.Eq(part, -x)]
    return [sp.Or(x <= 0, positive(part))] if part.is_Pow else []


def _times(left: z3.ArithRef | None, right: z3.ArithRef | None) -> z3.ArithRef:
    return right if left is None else left if right is None else left * right


def _product(left: Quotient, right: Quotient) -> Quotient:
    return left[0] * right[0], _times(left[1], right[1])


def _sum(left: Quotient, right: Quotient) -> Quotient:
    return _times(left[0], right[1]) + _times(right[0], left[1]), _times(left[1], right[1])

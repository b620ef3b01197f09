"""Conditions as polynomial ones, for z3's decision procedure for the real numbers.

What is not a polynomial becomes a new variable, of which only a few true things are said. So
"no solution" is a proof, whereas a solution need not be one of the conditions themselves.
"""

import threading
import time
from functools import lru_cache, reduce
from typing import Any

import sympy as sp
import z3

from derive.bounded import uninterrupted
from derive.engine.memo import memoised
from derive.model.memory import Moment

_EFFORT = 150_000
"""z3's count of its own work, which is the same on every machine. Most proofs take a tenth."""
_SECONDS, _POLL_SECONDS = 0.12, 0.01
"""Of processor time, for the long steps that z3 does not count."""
_EASY = 0.15
"""The share of those that an easy question takes."""

_JOINS = {sp.And: "and", sp.Or: "or", sp.Not: "not"}
_RELATIONS = {"==": "=", "!=": "distinct"}

Quotient = tuple[str, str | None]


@lru_cache(maxsize=2**10)
def has_no_solution(conditions: tuple[sp.Basic, ...]) -> bool:
    """Whether it is proved that the conditions never hold together, where they are defined."""
    script = _Script()
    stated = [script.condition(condition) for condition in conditions]
    lines = [*script.definitions, *(f"(assert {fact})" for fact in (*script.facts, *stated))]
    with uninterrupted():  # z3 cannot free an object that is half built.
        return _is_refuted("\n".join(lines))


class _Shared(threading.local):
    context: z3.Context | None = None


_shared = _Shared()


def _is_refuted(script: str) -> bool:
    """A context takes longer to make than most answers do, so easy questions share one.

    A hard one gets a fresh context, so that earlier questions do not sway it.
    """
    context = _shared.context or z3.Context()
    if (answer := _answer(script, context, _EASY)) == z3.unknown:
        answer = _answer(script, context := z3.Context(), 1)
    _shared.context = None if answer == z3.unknown else context  # It may have been interrupted.
    return bool(answer == z3.unsat)


def _answer(script: str, context: z3.Context, share: float) -> z3.CheckSatResult:
    solver = z3.Tactic("qfnra-nlsat", context).solver()
    solver.set(rlimit=int(share * _EFFORT))
    solver.from_string(script)
    deadline, finished = time.process_time() + share * _SECONDS, threading.Event()

    def watch() -> None:
        while not finished.wait(_POLL_SECONDS):
            if time.process_time() > deadline:
                context.interrupt()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        return solver.check()
    except z3.Z3Exception:  # as when it is interrupted at the start
        return z3.unknown
    finally:
        finished.set()
        watcher.join()


class _Script:
    """In SMT-LIB. `facts` collects what is true of the variables, and that no denominator is 0."""

    def __init__(self) -> None:
        self.definitions: list[str] = []
        self.facts: list[str] = []
        self._variables: dict[sp.Expr, str] = {}

    def condition(self, condition: sp.Basic) -> str:
        if condition in (sp.true, sp.false):
            return "true" if condition else "false"
        if not isinstance(condition, sp.Rel):
            return f"({_JOINS[condition.func]} {' '.join(map(self.condition, condition.args))})"
        (top, bottom), sign = self._quotient(condition.lhs - condition.rhs), condition.rel_op
        if sign in _RELATIONS:
            return f"({_RELATIONS[sign]} {top} 0.0)"
        return f"({sign} {_times(top, bottom)} 0.0)"

    @memoised
    def _quotient(self, formula: sp.Expr) -> Quotient:
        """A numerator, and a denominator or None."""
        if formula.is_Rational:
            number = f"(/ {abs(formula.p)}.0 {formula.q}.0)"
            return f"(- {number})" if formula.p < 0 else number, None
        if formula.is_Add or formula.is_Mul:
            join = self._sum if formula.is_Add else _product
            return reduce(join, map(self._quotient, formula.args))
        base, exponent = formula.args if formula.is_Pow else (formula, sp.S.One)
        if exponent == 1 or not exponent.is_Rational or exponent.q > 2:
            return self._variable(formula), None
        top, bottom = (
            self._quotient(base) if exponent.q == 1 else (self._variable(base, root=True), None)
        )
        if exponent.p < 0:
            self.facts.append(f"(distinct {top} 0.0)")
            top, bottom = bottom or "1.0", top
        return reduce(_product, [(top, bottom)] * abs(exponent.p))

    def _variable(self, part: sp.Expr, root: bool = False) -> str:
        key = sp.Pow(part, sp.S.Half, evaluate=False) if root else part
        if key not in self._variables:
            x = self._variables[key] = f"x{len(self._variables)}"
            self.definitions.append(f"(declare-const {x} Real)")
            if root:
                top, bottom = self._quotient(part)
                self.facts += [f"(>= {x} 0.0)", f"(= {_times(f'(* {x} {x})', bottom)} {top})"]
            else:
                self.facts += [self.condition(fact) for fact in _true_of(part)]
        return self._variables[key]

    def _sum(self, left: Quotient, right: Quotient) -> Quotient:
        one, other = self._named(left[1]), self._named(right[1])
        top = f"(+ {_times(left[0], other)} {_times(right[0], one)})"
        return top, _times(one, other)

    def _named(self, term: str | None) -> str | None:
        """For what is used twice, or the text would double with each sum."""
        if term is None or not term.startswith("("):
            return term
        name = f"t{len(self.definitions)}"
        self.definitions.append(f"(define-fun {name} () Real {term})")
        return name


@lru_cache(maxsize=2**10)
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


def _times(left: Any, right: Any) -> Any:
    """None stands for 1."""
    return f"(* {left} {right})" if left and right else left or right


def _product(left: Quotient, right: Quotient) -> Quotient:
    return _times(left[0], right[0]), _times(left[1], right[1])

"""Statements about real numbers: signs of formulas, joined by and and or.

SymPy's own relations evaluate and reorder themselves, which is slow for long formulas and would
hide whether a formula is defined.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from derive.algebra.derivative import symbols_of
from derive.notation import plain

Signs = frozenset[int]
NEGATIVE, ZERO, POSITIVE = frozenset({-1}), frozenset({0}), frozenset({1})
NONZERO, ANY = NEGATIVE | POSITIVE, NEGATIVE | ZERO | POSITIVE
OPERATORS = {
    "<": NEGATIVE,
    "<=": NEGATIVE | ZERO,
    "==": ZERO,
    "!=": NONZERO,
    ">=": POSITIVE | ZERO,
    ">": POSITIVE,
}
SPELLING = {signs: operator for operator, signs in OPERATORS.items()}


@dataclass(frozen=True)
class Relation:
    """Both sides are defined, and left - right has one of these signs."""

    left: sp.Expr
    signs: Signs
    right: sp.Expr = sp.S.Zero

    @property
    def gap(self) -> sp.Expr:
        return self.left if self.right is sp.S.Zero else self.left - self.right


@dataclass(frozen=True)
class All:
    parts: tuple[Any, ...]


@dataclass(frozen=True)
class Some:
    parts: tuple[Any, ...]
    law: bool = False
    """Whether it is a law of a function, which is seldom worth taking case by case."""


Statement = Relation | All | Some
TRUE, FALSE = All(()), Some(())


def relation(left: Any, operator: str, right: Any = 0) -> Relation:
    return Relation(sp.S(left), OPERATORS[operator], sp.S(right))


def defined(formula: sp.Expr) -> Relation:
    return Relation(formula, ANY)


def every(*parts: Statement) -> Statement:
    return parts[0] if len(parts) == 1 else All(parts)


def some(*parts: Statement) -> Statement:
    return parts[0] if len(parts) == 1 else Some(parts)


def opposite(statement: Statement) -> Statement:
    """The negation, wherever all formulas are defined."""
    if isinstance(statement, Relation):
        return Relation(statement.left, ANY - statement.signs, statement.right)
    return (Some if isinstance(statement, All) else All)(tuple(map(opposite, statement.parts)))


def leaves(statement: Any) -> Iterator[Any]:
    if isinstance(statement, All | Some):
        for part in statement.parts:
            yield from leaves(part)
    else:
        yield statement


def with_leaves(statement: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(statement, All | Some):
        return replace(statement, parts=tuple(with_leaves(p, change) for p in statement.parts))
    return change(statement)


def with_sides(statement: Statement, change: Callable[[sp.Expr], sp.Expr]) -> Statement:
    return with_leaves(statement, lambda r: Relation(change(r.left), r.signs, change(r.right)))


def conjuncts(*statements: Any) -> Iterator[Any]:
    for statement in statements:
        if isinstance(statement, All):
            yield from conjuncts(*statement.parts)
        else:
            yield statement


def sides(*statements: Statement) -> sp.Tuple:
    """All their formulas, to ask for symbols or atoms."""
    return sp.Tuple(*(side for r in leaves(All(statements)) for side in (r.left, r.right)))


def symbols(*statements: Statement) -> set[sp.Symbol]:
    return set().union(*map(symbols_of, sides(*statements)))


def from_sympy(condition: sp.Basic) -> Statement:
    if condition in (sp.true, sp.false):
        return TRUE if condition else FALSE
    if isinstance(condition, sp.Rel):
        return relation(condition.lhs, condition.rel_op, condition.rhs)
    if isinstance(condition, sp.And | sp.Or):
        join = All if isinstance(condition, sp.And) else Some
        return join(tuple(map(from_sympy, condition.args)))
    return from_sympy(condition.to_nnf())


def to_sympy(statement: Statement) -> sp.Basic:
    """For display."""
    if isinstance(statement, Relation):
        if statement.signs not in SPELLING:
            return sp.Contains(statement.left, sp.Reals, evaluate=False)
        return sp.Rel(statement.left, statement.right, SPELLING[statement.signs], evaluate=False)
    return (sp.And if isinstance(statement, All) else sp.Or)(*map(to_sympy, statement.parts))


def text(statement: Statement) -> str:
    if isinstance(statement, Relation):
        if statement.signs not in SPELLING:
            return f"{plain(statement.left)} is {'defined' if statement.signs else 'undefined'}"
        return f"{plain(statement.left)} {SPELLING[statement.signs]} {plain(statement.right)}"
    parts = [text(p) if isinstance(p, Relation) else f"({text(p)})" for p in statement.parts]
    if isinstance(statement, All):
        return " and ".join(parts) or "True"
    return " or ".join(parts) or "False"

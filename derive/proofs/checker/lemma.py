"""A lemma, and the steps that prove it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from derive.notation import plain
from derive.proofs.checker.logic import Statement, text

Named = Sequence[tuple[sp.Symbol, sp.Expr]]


class OutOfReach(Exception):
    """A method does not apply, or the work is too large. The message says why."""


@dataclass(frozen=True)
class Step:
    """One rule of `recheck`, applied on the way to a contradiction."""

    rule: str
    arguments: tuple[Any, ...] = ()
    then: tuple["Step", ...] = ()
    """A step for each case that the rule leaves."""

    def walk(self) -> Iterator["Step"]:
        yield self
        for step in self.then:
            yield from step.walk()

    def to_json(self) -> list[dict[str, Any]]:
        """A list of steps, of which only the last may branch."""
        own: dict[str, Any] = {"rule": self.rule, "with": list(self.arguments)}
        if len(self.then) == 1:
            return [own, *self.then[0].to_json()]
        return [own | {"cases": [step.to_json() for step in self.then]} if self.then else own]


@dataclass(frozen=True)
class Lemma:
    """For all real values of its symbols that meet `given`, `goal` is defined and true.

    `where` gives new names to formulas, one after another. That they are defined is claimed too.
    """

    title: str
    given: tuple[Statement, ...]
    goal: Statement
    where: Named = ()
    proof: Step | None = None

    def to_json(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "given": list(map(text, self.given)),
            "where": [[name.name, plain(formula)] for name, formula in self.where],
            "goal": text(self.goal),
            "proof": self.proof and self.proof.to_json(),
        }

"""What `derive threshold` returns."""

import keyword
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from derive.arithmetic.interface import Number
from derive.display import Block, Formula, Heading, Result, Table, Text, decimal


@dataclass(frozen=True)
class Threshold:
    expression: sp.Expr | None
    value: Number | None
    reason: str
    """Why the expression or the value is missing, and under what condition they hold."""
    digits: int
    """How many digits of the value are right."""
    searched: bool = False
    """Whether it rests on lists of equilibria that are not proved complete."""

    def because(self, reason: str) -> "Threshold":
        return replace(self, reason="; ".join(filter(None, [self.reason, reason])))

    def to_json(self) -> dict[str, Any]:
        return {
            "expression": None if self.expression is None else _readable(self.expression),
            "value": None if self.value is None else decimal(self.value, self.digits),
            "reason": self.reason or None,
        }

    def blocks(self, name: sp.Symbol) -> list[Block]:
        blocks: list[Block] = [] if self.expression is None else [Formula(name, self.expression)]
        value = "none" if self.value is None else decimal(self.value, self.digits)
        lead = "No formula: " if self.expression is None and self.value is not None else "Note: "
        return [*blocks, Text(f"Value: {value}." + (self.reason and f" {lead}{self.reason}."))]


@dataclass(frozen=True, repr=False)
class Thresholds(Result):
    R0: Threshold
    sharp: Threshold
    disease_free: dict[str, sp.Expr]
    """The disease-free state in formulas, or else in numbers. An open state stands for itself."""
    curve: sp.Expr | None
    """A function of `variable` that is 1 at the endemic equilibria. `sharp` is its supremum."""
    variable: sp.Symbol
    notes: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        return {
            "R0": self.R0.to_json(),
            "sharp": self.sharp.to_json(),
            "disease_free": {name: _readable(value) for name, value in self.disease_free.items()},
            "notes": list(self.notes),
        }

    def blocks(self) -> list[Block]:
        state = [(sp.Symbol(name), "=", value) for name, value in self.disease_free.items()]
        blocks: list[Block] = [
            Heading("Basic reproduction number"),
            Text("R0 is the spectral radius of the next-generation matrix at this state:"),
            Table((), [row if row[0] != row[2] else (row[0], "", "as given") for row in state]),
            *map(Text, self.notes),
            *self.R0.blocks(sp.Symbol("R0")),
            Heading("Sharp threshold"),
            Text(
                "This is 1 over the least factor on the new infections at which an endemic "
                "equilibrium exists: while it is below 1 there is none."
            ),
        ]
        if self.curve is not None:
            blocks += [Text(f"It is the supremum, over {self.variable} > 0 within the ranges, of")]
            blocks += [Formula(None, self.curve)]
        return blocks + self.sharp.blocks(sp.Symbol("R_sharp"))


def _readable(expression: sp.Expr) -> str:
    """Text for `sympy.sympify`, given the model's names as symbols. E and I may be among them."""
    words = (x for x in expression.free_symbols if keyword.iskeyword(x.name))
    names = {x: sp.Symbol(f"Symbol('{x}')") for x in words}
    dummies = {dummy: sp.Symbol(f"{dummy.name}_") for dummy in expression.atoms(sp.Dummy)}
    return sp.sstr(expression.xreplace({**names, **dummies, sp.E: sp.Symbol("exp(1)")}))

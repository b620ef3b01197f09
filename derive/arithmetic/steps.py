"""A derivation is a list of named steps, each a small formula in earlier names."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, replace

import sympy as sp

from derive.arithmetic.interface import Arithmetic, Number, Values


@dataclass(frozen=True)
class Assign:
    """symbol = value. If the symbol is real, any imaginary part of the value cancels."""

    symbol: sp.Symbol
    value: sp.Expr

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return (self.symbol,)

    @property
    def uses(self) -> set[sp.Symbol]:
        return self.value.free_symbols

    def evaluate(self, arithmetic: Arithmetic, values: Values) -> list[Number]:
        return [arithmetic.evaluate(self.value, values)]


@dataclass(frozen=True)
class Solve:
    """matrix * symbols = rhs. The matrix is regular; pivots are chosen where it is evaluated."""

    symbols: tuple[sp.Symbol, ...]
    matrix: sp.ImmutableMatrix
    rhs: sp.ImmutableMatrix

    @property
    def uses(self) -> set[sp.Symbol]:
        return self.matrix.free_symbols | self.rhs.free_symbols

    def evaluate(self, arithmetic: Arithmetic, values: Values) -> list[Number]:
        rhs = [arithmetic.evaluate(entry, values) for entry in self.rhs]
        return arithmetic.solve((), _entries(self.matrix, arithmetic, values), rhs)


@dataclass(frozen=True)
class NullVectors:
    """matrix * right = 0 and left * matrix = 0, for a matrix of corank one.

    No later step depends on the lengths or phases of the two, except that a real `right` has
    its first nonzero component positive.
    """

    right: tuple[sp.Symbol, ...]
    left: tuple[sp.Symbol, ...]
    matrix: sp.ImmutableMatrix

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return self.right + self.left

    @property
    def uses(self) -> set[sp.Symbol]:
        return self.matrix.free_symbols

    def evaluate(self, arithmetic: Arithmetic, values: Values) -> list[Number]:
        matrix = _entries(self.matrix, arithmetic, values)
        right, left = arithmetic.null_vectors(((), ()), matrix, bool(self.right[0].is_real))
        return [*right, *left]


Step = Assign | Solve | NullVectors


@dataclass(frozen=True)
class Derivation:
    """Steps from real `inputs` to `outputs`. A step's symbol is complex unless it `is_real`."""

    title: str
    inputs: tuple[sp.Symbol, ...]
    """The states, the parameters, then the frequency if there is one."""
    steps: tuple[Step, ...]
    outputs: Mapping[str, sp.Expr]
    """Name -> a step's symbol, an input or a number."""

    def only(self, names: Iterable[str]) -> "Derivation":
        """These outputs, and the steps that they depend on."""
        outputs = {name: self.outputs[name] for name in names}
        needed = set().union(*(output.free_symbols for output in outputs.values()))
        steps = []
        for step in reversed(self.steps):
            if needed.intersection(step.symbols):
                steps.append(step)
                needed |= step.uses
        return replace(self, steps=tuple(reversed(steps)), outputs=outputs)

    def evaluate(self, arithmetic: Arithmetic, inputs: Values) -> dict[str, Number]:
        """Run the steps on numbers."""
        values = dict(inputs)
        for step in self.steps:
            for symbol, value in zip(step.symbols, step.evaluate(arithmetic, values), strict=True):
                values[symbol] = arithmetic.name(symbol.name, value, real=bool(symbol.is_real))
        return {name: arithmetic.evaluate(value, values) for name, value in self.outputs.items()}


def _entries(matrix: sp.Matrix, arithmetic: Arithmetic, values: Values) -> list[list[Number]]:
    return [[arithmetic.evaluate(entry, values) for entry in row] for row in matrix.tolist()]


def is_complex(expression: sp.Basic, complex_symbols: Container[sp.Symbol]) -> bool:
    """Whether a step's formula may have an imaginary part, if only these symbols may."""
    if isinstance(expression, sp.re | sp.im):
        return False
    if not expression.args:
        return expression is sp.I or expression in complex_symbols
    return any(is_complex(argument, complex_symbols) for argument in expression.args)

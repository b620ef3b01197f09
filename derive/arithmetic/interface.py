"""The numbers that the engine computes with.

The engine is written once against `Arithmetic`. With the recorder it yields named steps; with
mpmath, ball or exact arithmetic it yields their values. The integer 0 is a structural zero.
"""

from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from operator import add, mul
from typing import Any, cast

import sympy as sp

from derive.arithmetic import elimination
from derive.arithmetic.branches import as_branches, first_comparison
from derive.arithmetic.removable import Removable, X
from derive.model.memory import Moment
from derive.notation import plain

Number = Any
Vector = Sequence[Number]
Matrix = Sequence[Vector]
Values = Mapping[sp.Symbol, Number]


def total(terms: Iterable[Number]) -> Number:
    """A sum that keeps a structural zero structural."""
    present = [term for term in terms if term != 0]
    return reduce(add, present) if present else 0


def dot(left: Iterable[Number], right: Iterable[Number]) -> Number:
    """The bilinear product, without conjugation."""
    return total([a * b for a, b in zip(left, right, strict=True) if b != 0 and a != 0])


def apply(matrix: Matrix, vector: Vector) -> list[Number]:
    return [dot(row, vector) for row in matrix]


def transposed(matrix: Matrix) -> Matrix:
    return list(zip(*matrix, strict=True))


def extended(values: Values, symbol: sp.Symbol, value: Number) -> Values:
    """`values` and one more, without a copy: a definition's value is computed on first use."""
    return ChainMap({symbol: value}, cast(dict, values))


class Arithmetic(ABC):
    """Numbers with + - * /, and the few other things that the engine needs of them."""

    @abstractmethod
    def constant(self, atom: sp.Expr) -> Number:
        """A rational number, pi, e or the imaginary unit."""

    @abstractmethod
    def function(self, name: str, *arguments: Number) -> Number:
        """The function that SymPy calls `name`; `re`, `im` and `conjugate` are among them."""

    @abstractmethod
    def power(self, base: Number, exponent: Number) -> Number: ...

    # The recorder leaves the next four to whoever evaluates its steps.

    def moment(self, m: int, z: Number) -> Number:
        raise NotImplementedError

    def integral(self, integral: sp.Integral, values: Values) -> Number:
        raise NotImplementedError

    def size(self, value: Number) -> Any:
        """A rough absolute value that can be ordered, to choose pivots by."""
        raise NotImplementedError

    def compare(self, left: Number, right: Number) -> int:
        """The sign of left - right; 0 when the two cannot be told apart."""
        raise NotImplementedError

    def name(self, label: str, value: Number, real: bool = False) -> Number:
        """Mark `value` as a step of the derivation. `real` says that it is known to be real."""
        if isinstance(value, int):
            # One integer over another would be a float.
            return value and self.constant(sp.Integer(value))
        return self.re(value) if real else value

    def keep(self, label: str, value: Number, real: bool = False) -> Number:
        """Like `name`, for a value that deserves a step of its own only if it is large."""
        return self.name(label, value, real)

    def limit(self, function: Callable[[Number], Number], point: Number, order: int) -> Number:
        """`function(point)`, a derivative of that order, through a 0/0 if the arithmetic can."""
        return function(point)

    def removable(self, function: type[Removable], z: Number) -> Number:
        """A smooth quotient, whose formula is 0/0 at z = 0."""
        if self.compare(z, 0) == 0:
            return self.evaluate(function.series(1), {})
        return self.evaluate(function.formula, {X: z})

    def re(self, value: Number) -> Number:
        return 0 if value == 0 else self.function("re", value)

    def im(self, value: Number) -> Number:
        return 0 if value == 0 else self.function("im", value)

    def conjugate(self, value: Number) -> Number:
        return 0 if value == 0 else self.function("conjugate", value)

    def evaluate(self, expression: sp.Expr, values: Values) -> Number:
        """The value of a SymPy expression."""
        if expression.is_Symbol:
            return values[expression]
        if expression.is_Atom:
            return 0 if expression == 0 else self.constant(expression)
        if isinstance(expression, sp.Integral):
            return self.integral(expression, values)
        if branches := as_branches(expression):
            condition, then, otherwise = branches
            return self.evaluate(then if self.holds(condition, values) else otherwise, values)
        if isinstance(expression, Removable):
            return self.removable(type(expression), self.evaluate(expression.args[0], values))
        if isinstance(expression, Moment):
            return self.moment(int(expression.args[0]), self.evaluate(expression.args[1], values))
        if expression.is_Pow and expression.exp.is_Integer:
            return self.power(self.evaluate(expression.base, values), int(expression.exp))
        arguments = [self.evaluate(argument, values) for argument in expression.args]
        if expression.is_Add:
            return total(arguments)
        if expression.is_Mul:
            return reduce(mul, arguments)
        if expression.is_Pow:
            return self.power(*arguments)
        return self.function(type(expression).__name__, *arguments)

    def holds(self, condition: sp.Basic, values: Values, kinks: Sequence[sp.Rel] = ()) -> bool:
        """Whether a condition made of comparisons is true; undefined if it turns on a kink."""
        while condition not in (sp.true, sp.false):
            relation = first_comparison(condition)
            side = self.compare(*(self.evaluate(part, values) for part in relation.args))
            if side == 0 and any({*relation.args} == {*kink.args} for kink in kinks):
                raise ArithmeticError(f"the model has a kink at {plain(sp.Eq(*relation.args))}")
            condition = condition.xreplace({relation: relation.func(side, 0)})
        return bool(condition)

    def choose(
        self,
        condition: sp.Basic,
        values: Values,
        branches: tuple[Callable[[], Number], Callable[[], Number]],
        kinks: Sequence[sp.Rel] = (),
    ) -> Number:
        """The first branch if `condition` holds, else the second; undefined on the `kinks`."""
        return branches[0]() if self.holds(condition, values, kinks) else branches[1]()

    def solve(self, labels: Sequence[str], matrix: Matrix, rhs: Vector) -> list[Number]:
        """The solution of a regular linear system; `labels` name its components."""
        return elimination.solve(matrix, rhs, self.size)

    def null_vectors(
        self, labels: tuple[Sequence[str], Sequence[str]], matrix: Matrix, real: bool
    ) -> tuple[list[Number], list[Number]]:
        """Right and left null vectors, of any length, of a matrix of corank one.

        If the matrix is `real`, the right one has its first nonzero component positive.
        """
        row, column = self.last_pivot(matrix)
        right = elimination.null_vector(matrix, row, column, self.size)
        left = elimination.null_vector(transposed(matrix), column, row, self.size)
        right[column] = left[row] = self.constant(sp.S.One)
        if real:
            # One component is 1, so this ignores components that are only rounding.
            signs = (self.compare(1 + component, 1) for component in right)
            sign = next(sign for sign in signs if sign)
            right = [sign * component for component in right]
        return right, left

    def last_pivot(self, matrix: Matrix) -> tuple[int, int]:
        return elimination.last_pivot(matrix, self.size)

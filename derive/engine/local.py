"""A model at one constant state: its right-hand side, Jacobian and characteristic matrix."""

from collections.abc import Sequence
from functools import cache, cached_property
from math import factorial, prod

import sympy as sp

from derive.arithmetic import elimination
from derive.arithmetic.dual import Dual
from derive.arithmetic.interface import (
    Arithmetic,
    Matrix,
    Number,
    Values,
    extended,
    total,
    transposed,
)
from derive.engine.graph import Leaf, Node, graph_of
from derive.engine.memo import memoised
from derive.engine.taylor import Evaluation
from derive.model.memory import Delay, Memory, Window
from derive.model.model import Model

_S = sp.Dummy("s")


class Local:
    """`values` holds the states and the parameters, as numbers of `arithmetic`.

    Series may be taken in the parameters `varied` as well as in the states.
    """

    def __init__(
        self, model: Model, arithmetic: Arithmetic, values: Values, varied: Sequence[sp.Symbol] = ()
    ) -> None:
        self.model, self.arithmetic, self.varied = model, arithmetic, tuple(varied)
        self.values = _Values(self, values)
        graph = graph_of(model, self.varied)
        self.at = Evaluation(graph, arithmetic, self.values)
        self.equations = [graph.node(right) for right in model.equations.values()]

    def varying(self, *varied: sp.Symbol) -> "Local":
        """The same point, with series in these parameters."""
        return Local(self.model, self.arithmetic, self.values, varied)

    def rhs(self) -> list[Number]:
        return [self.at.value(equation) for equation in self.equations]

    @cached_property
    def jacobian(self) -> Matrix:
        """f_x, with the memory terms held fixed."""
        return transposed([self.partials(state) for state in self.model.states])

    @memoised
    def partials(self, symbol: sp.Symbol) -> list[Number]:
        """The derivative of f by one state, memory term or varied parameter."""

        @cache
        def partial(node: Node) -> Number:
            if isinstance(node, Leaf):
                return int(node.symbol == symbol)
            return self.arithmetic.keep(f"{node.label}_{symbol.name}", self.at.chain(node, partial))

        letter = "A" if symbol in self.model.equations else "B"
        return [
            self.arithmetic.name(f"{letter}_{state.name}_{symbol.name}", partial(equation))
            if letter == "B" or symbol in self.at.graph.states_in(state)
            else 0
            for state, equation in zip(self.model.states, self.equations, strict=True)
        ]

    def kernel(
        self, term: Memory, root: Number, order: int = 0, by: tuple[int, ...] = ()
    ) -> Number:
        """A Taylor coefficient of k at `root`: of `order` in lambda, and `by` in `varied`."""
        orders = tuple((name, n) for name, n in zip(self.varied, by, strict=False) if n)
        formula = _kernel_formula(term.kernel, order, orders)
        value = self.arithmetic.evaluate(formula, extended(self.values, _S, root))
        # In a derivation the root is 0 or n i w, and the step is named for n.
        harmonic = root.as_coeff_Mul()[0] if isinstance(root, sp.Expr) else 0
        return self.arithmetic.name(f"k{order or ''}_{abs(harmonic)}", value)

    def delta(self, root: Number, order: int = 0) -> Matrix:
        """Delta(root) = root - f_x - f_u k(root), or its Taylor coefficient of that order."""
        states = self.model.states
        diagonal = (root, self.at.constant(sp.S.One), 0)[min(order, 2)]
        matrix = [[0 if order else -entry for entry in row] for row in self.jacobian]
        for i, row in enumerate(matrix):
            row[i] = total([diagonal, row[i]])
        for term in self.model.memory:
            j, k = states.index(term.integrand), self.kernel(term, root, order)
            for row, weight in zip(matrix, self.partials(term.symbol), strict=True):
                if weight != 0:
                    row[j] = total([row[j], -weight * k])
        return matrix

    def characteristic(self, root: Number) -> Number:
        """det Delta(root)."""
        return elimination.determinant(self.delta(root), self.arithmetic.size)

    def characteristic_slope(self, root: Number) -> Number:
        """The derivative of det Delta at `root`."""
        matrix = [
            [Dual(*pair) for pair in zip(*rows, strict=True)]
            for rows in zip(self.delta(root), self.delta(root, 1), strict=True)
        ]
        try:
            product = elimination.determinant(matrix, lambda x: self.arithmetic.size(x.value))
        except ZeroDivisionError:
            return 0  # The corank is two or more.
        return product.slope


class _Values(dict[sp.Symbol, Number]):
    """The given values; memory terms and definitions are added when first asked for."""

    def __init__(self, local: Local, given: Values) -> None:
        super().__init__(given)
        self._local = local

    def __missing__(self, symbol: sp.Symbol) -> Number:
        model, arithmetic = self._local.model, self._local.arithmetic
        if symbol in model.definitions:
            value = arithmetic.evaluate(model.definitions[symbol], self)
        else:
            term = {term.symbol: term for term in model.memory}[symbol]
            value = self._local.kernel(term, 0) * self[term.integrand]
        self[symbol] = arithmetic.name(symbol.name, value)
        return self[symbol]


@cache
def _kernel_formula(
    kernel: Delay | Window, order: int, by: tuple[tuple[sp.Symbol, int], ...]
) -> sp.Expr:
    scale = factorial(order) * prod(factorial(n) for _, n in by)
    return kernel.transform(_S).diff((_S, order), *by) / scale

"""Values and power series of the nodes of a graph. Each coefficient is computed on first use."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from itertools import product
from math import factorial

import sympy as sp

from derive.arithmetic.interface import Arithmetic, Number, Values, dot, extended, total
from derive.engine.graph import (
    INCIDENCE_VARIABLE,
    Call,
    Choice,
    Graph,
    Leaf,
    Node,
    Product,
    Sum,
    incidence_graph,
)
from derive.engine.memo import memoised
from derive.model.model import g

Monomial = tuple[int, ...]
Coefficient = Callable[[Node], Number]

_X = sp.Dummy("x")


class Evaluation:
    """A graph at one point: each node's value and its linear dependence on its children."""

    def __init__(self, graph: Graph, arithmetic: Arithmetic, values: Values) -> None:
        self.graph, self.arithmetic, self.values = graph, arithmetic, values

    @memoised
    def constant(self, expression: sp.Expr) -> Number:
        return self.arithmetic.evaluate(expression, self.values)

    @memoised
    def value(self, node: Node) -> Number:
        match node:
            case Leaf():
                return self.values[node.symbol]
            case Call():
                return self.taylor(node, 0)
            case Choice():
                value = self._choose(node, self.value, smooth=False)
            case Product():
                value = self.value(node.left) * self.value(node.right)
            case Sum():
                value = total([self.constant(node.offset), self.chain(node, self.value)])
        record = self.arithmetic.name if node in self.graph.named else self.arithmetic.keep
        return record(node.label, value)

    def chain(self, node: Node, of_child: Coefficient) -> Number:
        """The chain rule: how `node` changes to first order when its children change so."""
        match node:
            case Sum():
                weights = (self.constant(weight) for weight, _ in node.terms)
                return dot(weights, (of_child(term) for _, term in node.terms))
            case Product():
                return self._product_rule(node, of_child)
            case Call():
                change = of_child(node.argument)
                if change == 0 and node.exponent is not None and self.value(node.argument) == 0:
                    self.taylor(node, 1)  # raises for sqrt(x^2), which is flat only inside
                return 0 if change == 0 else self.taylor(node, 1) * change
        assert isinstance(node, Choice)
        return self._choose(node, of_child, smooth=True)

    @memoised
    def taylor(self, node: Call, order: int) -> Number:
        """The derivative of that order of the node's function, over order factorial."""
        arithmetic, x = self.arithmetic, self.value(node.argument)
        if node.function == g:
            derivative = arithmetic.name(f"g{order}", self._incidence(x, order))
            return derivative * self.constant(sp.Rational(1, factorial(order)))
        if node.exponent is None:
            value = arithmetic.evaluate(_taylor_formula(node.function, order), {_X: x})
        else:
            # At x = 0 a whole power has zero coefficients beside infinite powers of x.
            value = self.constant(_binomial(node.exponent, order))
            if value != 0:
                value = value * arithmetic.power(x, self._exponent(node.exponent - order))
        return arithmetic.keep(f"{node.label}_d{order}", value)

    def _product_rule(self, node: Product, of_child: Coefficient) -> Number:
        for first, second in ((node.left, node.right), (node.right, node.left)):
            # A smooth factor at 0 makes up for a derivative that the other lacks: I * sqrt(I).
            if self.value(first) == 0 and not self._jumps(second):
                with suppress(ArithmeticError):
                    return dot([of_child(first)], [self.value(second)])
        values = self.value(node.right), self.value(node.left)
        return dot(values, (of_child(node.left), of_child(node.right)))

    @memoised
    def _jumps(self, node: Node) -> bool:
        """Whether the node may be discontinuous here, as Heaviside(I) is at I = 0."""
        match node:
            case Sum():
                return any(self._jumps(term) for _, term in node.terms)
            case Product():
                pairs = (node.left, node.right), (node.right, node.left)
                return any(
                    self._jumps(a) and (self._jumps(b) or self.value(b) != 0) for a, b in pairs
                )
            case Call() if node.function == g and self.graph.model.incidence is not None:
                body, root = self._body_of_g(self.value(node.argument))
                return self._jumps(node.argument) or body._jumps(root)
            case Call():
                return self._jumps(node.argument)
            case Choice():
                with suppress(ArithmeticError):
                    return self._choose(node, lambda child: int(self._jumps(child)), True) != 0
                with suppress(ArithmeticError):
                    values = map(self.value, node.branches)
                    return bool(
                        self.arithmetic.compare(*values) or any(map(self._jumps, node.branches))
                    )
                return True
        return False

    def _body_of_g(self, x: Number) -> tuple["Evaluation", Node]:
        graph, root = incidence_graph(self.graph.model)
        return Evaluation(
            graph, self.arithmetic, extended(self.values, INCIDENCE_VARIABLE, x)
        ), root

    def _exponent(self, exponent: sp.Expr) -> Number:
        return int(exponent) if exponent.is_Integer else self.constant(exponent)

    def _incidence(self, x: Number, order: int) -> Number:
        if self.graph.model.incidence is None:
            return g(_X).diff(_X, order).subs(_X, x)

        def coefficient(at: Number) -> Number:
            body, root = self._body_of_g(at)
            series = Series(body, lambda leaf, m, whole: int(m == (1,)))
            return series.coefficient(root, (order,)) if order else body.value(root)

        return factorial(order) * self.arithmetic.limit(coefficient, x, order)

    def _choose(self, node: Choice, of_child: Coefficient, smooth: bool) -> Number:
        then, otherwise = node.branches
        branches = (lambda: of_child(then), lambda: of_child(otherwise))
        kinks = node.kinks if smooth else ()
        return self.arithmetic.choose(node.condition, self.values, branches, kinks)


class Series:
    """The nodes as power series, given `leaves(symbol, monomial, whole)`.

    A leaf's coefficient may be solved for order by order: with `whole` false it gives only the
    part that is known beforehand. `mirror` maps a monomial to its complex conjugate.
    """

    def __init__(
        self,
        at: Evaluation,
        leaves: Callable[[sp.Symbol, Monomial, bool], Number],
        mirror: Callable[[Monomial], Monomial] = lambda m: m,
    ) -> None:
        self.at, self._leaves, self._mirror = at, leaves, mirror

    def coefficient(self, node: Node, m: Monomial, whole: bool = True) -> Number:
        return self._coefficient(node, m, whole)

    @memoised
    def _coefficient(self, node: Node, m: Monomial, whole: bool) -> Number:
        if m < self._mirror(m):
            return self.at.arithmetic.conjugate(self.coefficient(node, self._mirror(m), whole))
        if isinstance(node, Leaf):
            return self._leaves(node.symbol, m, whole)
        linear = self.at.chain(node, lambda child: self.coefficient(child, m, whole))
        value = total([linear, self._from_lower_orders(node, m)])
        return self._keep(node.label, m, value) if whole else value

    @memoised
    def _from_lower_orders(self, node: Node, m: Monomial) -> Number:
        if isinstance(node, Product):
            return self._convolve(node.left, lambda k: self.coefficient(node.right, k), m)
        if not isinstance(node, Call):
            return 0
        top = sum(m)
        if node.exponent is not None and node.exponent.is_Integer and node.exponent > 0:
            top = min(top, int(node.exponent))
        powers = ((j, self._power(node.argument, j, m)) for j in range(2, top + 1))
        return total(self.at.taylor(node, j) * power for j, power in powers if power != 0)

    @memoised
    def _power(self, node: Node, j: int, m: Monomial) -> Number:
        """The coefficient of m in (node - its value)^j."""
        if j == 1:
            return self.coefficient(node, m)
        if sum(m) < j:
            return 0
        if m < self._mirror(m):
            return self.at.arithmetic.conjugate(self._power(node, j, self._mirror(m)))
        value = self._convolve(node, lambda k: self._power(node, j - 1, k), m)
        return self._keep(f"{node.label}_pow{j}", m, value)

    def _convolve(self, left: Node, right: Callable[[Monomial], Number], m: Monomial) -> Number:
        pairs = ((k, right(rest)) for k, rest in splits(m) if any(k) and any(rest))
        return total(a * b for k, b in pairs if b != 0 and (a := self.coefficient(left, k)) != 0)

    def _keep(self, label: str, m: Monomial, value: Number) -> Number:
        return self.at.arithmetic.keep(f"{label}_{index(m)}", value, real=m == self._mirror(m))


def splits(m: Monomial) -> Iterator[tuple[Monomial, Monomial]]:
    """Every way to write m as a product of two monomials, 1 included."""
    for k in product(*(range(exponent + 1) for exponent in m)):
        yield k, tuple(a - b for a, b in zip(m, k, strict=True))


def index(m: Monomial) -> str:
    """The subscript of a monomial: 21 for z^2 conj(z)."""
    return "".join(map(str, m))


@cache
def _taylor_formula(function: sp.FunctionClass, order: int) -> sp.Expr:
    if order == 0:
        return function(_X)
    return sp.expand_mul(_taylor_formula(function, order - 1).diff(_X) / order)


@cache
def _binomial(exponent: sp.Expr, order: int) -> sp.Expr:
    return sp.Mul(*(exponent - j for j in range(order))) / factorial(order)

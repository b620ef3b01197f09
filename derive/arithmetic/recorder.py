"""The arithmetic that writes the engine's work down as steps instead of doing it."""

from collections.abc import Callable, Mapping, Sequence

import sympy as sp

from derive.arithmetic.interface import Arithmetic, Matrix, Number, Values, Vector
from derive.arithmetic.removable import Removable
from derive.arithmetic.steps import Assign, Derivation, NullVectors, Solve, Step, is_complex
from derive.model.model import Model

_INLINE_SYMBOLS = 6
"""An intermediate value with at most this many symbols in it reads better in place."""


class Recorder(Arithmetic):
    """Its numbers are SymPy expressions in the model's names and the names of earlier steps."""

    def __init__(self, model: Model) -> None:
        self._inputs = [*model.states, *model.parameters]
        self._taken = {symbol.name for symbol in self._inputs}
        self._steps: list[Step] = []
        self._named: dict[object, Number] = {}
        self._complex: set[sp.Symbol] = set()

    @property
    def inputs(self) -> Values:
        return {symbol: symbol for symbol in self._inputs}

    def add_input(self, label: str) -> sp.Symbol:
        self._inputs.append(self._fresh(label, real=True))
        return self._inputs[-1]

    def derivation(self, title: str, outputs: Mapping[str, Number]) -> Derivation:
        """The recorded steps that `outputs` depend on."""
        results = {label: sp.S(self.name(label, value)) for label, value in outputs.items()}
        return Derivation(title, tuple(self._inputs), tuple(self._steps), results).only(results)

    def name(self, label: str, value: Number, real: bool = False) -> Number:
        value = sp.S(value)
        if value.as_coeff_Mul()[1].is_Atom and not (real and self._is_complex(value)):
            return value
        if value not in self._named:
            symbol = self._fresh(label, real or not self._is_complex(value))
            self._steps.append(Assign(symbol, value))
            self._named[value] = symbol
        return self._named[value]

    def keep(self, label: str, value: Number, real: bool = False) -> Number:
        value = sp.S(value)
        small = sum(leaf.is_Symbol for leaf in sp.preorder_traversal(value)) <= _INLINE_SYMBOLS
        if small and not (real and self._is_complex(value)):
            return value
        return self.name(label, value, real)

    def evaluate(self, expression: sp.Expr, values: Values) -> Number:
        # Sorted, because looking up a definition records a step.
        symbols = sorted(expression.free_symbols, key=str)
        value = expression.xreplace({symbol: sp.S(values[symbol]) for symbol in symbols})
        quotients = sp.ordered(value.atoms(Removable))
        return value.xreplace({q: self.removable(type(q), q.args[0]) for q in quotients})

    def removable(self, function: type[Removable], z: Number) -> Number:
        return function(z).by_cases()

    def constant(self, atom: sp.Expr) -> Number:
        return atom

    def function(self, name: str, *arguments: Number) -> Number:
        value = sp.S(arguments[0])
        if name == "conjugate":
            # Every function in a model is real on the reals, so only the symbols change.
            swaps = {symbol: sp.conjugate(symbol) for symbol in value.free_symbols & self._complex}
            return value.xreplace({sp.I: -sp.I, **swaps})
        if not self._is_complex(value):
            return value if name == "re" else sp.S.Zero
        return getattr(sp, name)(self.name("z", value))

    def power(self, base: Number, exponent: Number) -> Number:
        return sp.Pow(base, exponent)

    def choose(
        self,
        condition: sp.Basic,
        values: Values,
        branches: tuple[Callable[[], Number], Callable[[], Number]],
        kinks: Sequence[sp.Rel] = (),
    ) -> Number:
        undefined = [(sp.nan, self.evaluate(sp.Eq(*kink.args), values)) for kink in kinks]
        then, otherwise = (branch() for branch in branches)
        return sp.Piecewise(*undefined, (then, self.evaluate(condition, values)), (otherwise, True))

    def solve(self, labels: Sequence[str], matrix: Matrix, rhs: Vector) -> list[Number]:
        system = sp.ImmutableMatrix(matrix), sp.ImmutableMatrix(rhs)
        if all(entry == 0 for entry in rhs):
            return [sp.S.Zero] * len(rhs)
        if len(rhs) == 1:
            return [self.name(labels[0], system[1][0] / system[0][0])]
        real = not any(map(self._is_complex, system))
        symbols = tuple(self._fresh(label, real) for label in labels)
        self._steps.append(Solve(symbols, *system))
        return list(symbols)

    def null_vectors(
        self, labels: tuple[Sequence[str], Sequence[str]], matrix: Matrix, real: bool
    ) -> tuple[list[Number], list[Number]]:
        if len(matrix) == 1:
            return [sp.S.One], [sp.S.One]
        right, left = (tuple(self._fresh(label, real) for label in side) for side in labels)
        self._steps.append(NullVectors(right, left, sp.ImmutableMatrix(matrix)))
        return list(right), list(left)

    def _fresh(self, label: str, real: bool) -> sp.Symbol:
        name, count = label, 1
        while name in self._taken:
            count += 1
            name = f"{label}_{count}"
        self._taken.add(name)
        if real:
            return sp.Symbol(name, real=True)
        self._complex.add(sp.Symbol(name))
        return sp.Symbol(name)

    def _is_complex(self, value: sp.Basic) -> bool:
        return is_complex(value, self._complex)

"""A derivation's steps, one after another, as nodes of one program."""

from collections.abc import Collection
from dataclasses import dataclass

import sympy as sp

from derive.arithmetic.steps import Assign, Derivation, NullVectors, Solve, Step
from derive.codegen.step_text import Cofactors, used_inputs
from derive.codegen.tuned import linear
from derive.codegen.tuned.elementary import Formulas
from derive.codegen.tuned.linear import Elimination, Entries, Place
from derive.codegen.tuned.numbers import Complex
from derive.codegen.tuned.program import Program, Real, Untunable


@dataclass(frozen=True)
class Tuned:
    program: Program
    inputs: dict[sp.Symbol, Real]
    steps: dict[sp.Symbol, Complex]
    trusted: Real | None
    outputs: list[Real]
    cofactors: Cofactors


def tune(derivation: Derivation, parameters: Collection[sp.Symbol]) -> Tuned | None:
    """None if the derivation is too long, or holds quadrature or a special function."""
    try:
        return _Lowering(derivation, parameters).run()
    except Untunable:
        return None


class _Lowering:
    def __init__(self, derivation: Derivation, parameters: Collection[sp.Symbol]) -> None:
        self._derivation, self._program = derivation, Program()
        self._formulas = Formulas(self._program)
        self._inputs = {symbol: self._program.input() for symbol in used_inputs(derivation)}
        self._fixed = {node for symbol, node in self._inputs.items() if symbol in parameters}
        """The nodes that depend on parameters alone, among the first `_examined`."""
        self._examined = 0
        self._singular: dict[NullVectors, Elimination] = {}

    def run(self) -> Tuned:
        values, steps = self._formulas.values, {}
        values.update({symbol: Complex.of(node) for symbol, node in self._inputs.items()})
        for step in self._derivation.steps:
            for symbol, value in zip(step.symbols, self._step(step), strict=True):
                values[symbol] = steps[symbol] = Complex.of(value.re) if symbol.is_real else value
        outputs = [self._formulas(output).re for output in self._derivation.outputs.values()]
        cofactors = {step: found.cofactor() for step, found in self._singular.items()}
        trusted = self._program.trusted()
        return Tuned(self._program, self._inputs, steps, trusted, outputs, cofactors)

    def _step(self, step: Step) -> list[Complex]:
        if isinstance(step, Assign):
            return [self._formulas(step.value)]
        n = step.matrix.rows
        if isinstance(step, Solve):
            entries = self._entries(step.matrix.row_join(step.rhs))
            return Elimination(n, entries, self._kind).solve(self._bordering(step))
        self._singular[step] = Elimination(n, self._entries(step.matrix), self._kind)
        return self._singular[step].null_vectors(bool(step.right[0].is_real))

    def _entries(self, matrix: sp.Matrix) -> Entries:
        entries = {place: self._formulas(entry) for place, entry in sorted(matrix.todok().items())}
        return {place: entry for place, entry in entries.items() if entry}

    def _bordering(self, step: Solve) -> list[Place]:
        """A singular matrix with a border reuses its pivots, and takes the next in the border."""
        n = step.matrix.rows - 1
        for singular, found in self._singular.items():
            if step.matrix[:n, :n] == singular.matrix:
                return [*found.places, (found.left_out()[0], n)]
        return []

    def _kind(self, entry: Complex) -> int:
        if entry.im:
            x = entry.im.unsigned
            multiple = x.operation == "*" and x.arguments[0].number is not None
            bare = (x.arguments[1] if multiple else x).operation == "input"
            return linear.OSCILLATING if bare else linear.ANYTHING
        if entry.re.constant is not None:
            return linear.CONSTANT
        for node in self._program.nodes[self._examined :]:
            if node.operation != "input" and self._fixed.issuperset(node.arguments):
                self._fixed.add(node)
        self._examined = len(self._program.nodes)
        return linear.PARAMETERS if entry.re in self._fixed else linear.ANYTHING

"""A derivation's steps as statements: complex arithmetic, and pivots chosen at the point."""

from collections.abc import Iterator, Mapping

import sympy as sp

from derive.algebra.derivative import symbols_of
from derive.arithmetic.steps import Assign, Derivation, NullVectors, Solve, Step
from derive.codegen.expressions import ATOM, Doubles, Precise
from derive.codegen.identifiers import Locals
from derive.codegen.layout import INDENT, bracketed, function, statement

Cofactors = Mapping[NullVectors, tuple[int, int, bool]]
"""The last arguments of the runtime's `_null_vectors`, which make it follow the tuned form."""


def used_inputs(derivation: Derivation) -> list[sp.Symbol]:
    used = _used(derivation)
    return [symbol for symbol in derivation.inputs if symbol in used]


def printer_for(derivation: Derivation, dialect: type[Doubles]) -> Doubles:
    symbols = (symbol for step in derivation.steps for symbol in step.symbols)
    return dialect(Locals(used_inputs(derivation)), (s for s in symbols if not s.is_real))


def steps_function(name: str, derivation: Derivation, show: Doubles, cofactors: Cofactors) -> str:
    """A function of `used_inputs` that returns the list of outputs."""
    body = list(_statements(derivation, show, cofactors))
    body.append(bracketed("return [", map(show, derivation.outputs.values()), "]", INDENT))
    return function(name, show.names.arguments, f"{derivation.title}, step by step.", body)


def _statements(derivation: Derivation, show: Doubles, cofactors: Cofactors) -> Iterator[str]:
    used = _used(derivation)
    wary = isinstance(show, Precise) and any(map(_has_branches, derivation.steps))
    for step in derivation.steps:
        if isinstance(step, Assign):
            value = _value(step, show)
            yield statement(
                f"{show(step.symbol)} =", f"_or_nan(lambda: {value})" if wary else value
            )
            continue
        if isinstance(step, Solve):
            yield from _sparse(step.matrix.row_join(step.rhs), show)
            call = f"_solve({step.matrix.rows}, matrix)"
        else:
            yield from _sparse(step.matrix, show)
            arguments = step.matrix.rows, "matrix", *cofactors.get(step, ())
            call = f"_null_vectors({', '.join(map(str, arguments))})"
        targets = [show(symbol) if symbol in used else "_" for symbol in step.symbols]
        yield bracketed("[", targets, f"] = {call}", INDENT)


def _value(step: Assign, show: Doubles) -> str:
    if step.symbol.is_real and show.is_complex(step.value):
        return f"{show(step.value, ATOM)}.real"
    return show.value(step.value)


def _has_branches(step: Step) -> bool:
    return step.value.has(sp.Piecewise) if isinstance(step, Assign) else False


def _sparse(matrix: sp.Matrix, show: Doubles) -> Iterator[str]:
    yield f"{INDENT}matrix = {{"
    for i, row in enumerate(matrix.tolist()):
        entries = [f"({i}, {j}): {show(entry)}" for j, entry in enumerate(row) if entry != 0]
        if entries:
            lines = bracketed("", entries, "", 2 * INDENT).split("\n")
            yield "\n".join(2 * INDENT + line.strip() for line in lines if line.strip()) + ","
    yield f"{INDENT}}}"


def _used(derivation: Derivation) -> set[sp.Symbol]:
    formulas = [*derivation.outputs.values()]
    for step in derivation.steps:
        formulas += [step.value] if isinstance(step, Assign) else step.matrix.values()
        formulas += step.rhs.values() if isinstance(step, Solve) else []
    return set().union(*map(symbols_of, formulas))

"""Any derivation as a function in memory, for derive's own numerics and checks.

These run the plain steps, so there is nothing to tune or compile. They neither raise nor warn:
an output is NaN or infinite where the steps are undefined.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count, starmap
from types import ModuleType
from typing import Any

import numpy as np
import sympy as sp

from derive.arithmetic.steps import Assign, Derivation
from derive.codegen.expressions import Doubles
from derive.codegen.integrals import GridIntegral
from derive.codegen.loading import execute
from derive.codegen.runtime import linear, special
from derive.codegen.step_text import printer_for, steps_function, used_inputs

ScalarFunction = Callable[[np.ndarray, np.ndarray], None]


def scalar_function(derivation: Derivation) -> ScalarFunction:
    """`f(inputs, out)` on one point, as float64 arrays. The outputs must be real."""
    steps, used = _steps(derivation, Doubles, linear, special)

    @np.errstate(all="ignore")
    def function(inputs: np.ndarray, out: np.ndarray) -> None:
        out[:] = steps(*used(inputs))

    return function


def array_function(derivation: Derivation) -> Callable[..., tuple[np.ndarray, ...]]:
    """`f(*inputs)` in NumPy: the outputs, real or complex, broadcast to the shape of the inputs."""
    derivation, integrals = _with_integrals_as_inputs(derivation)
    steps, used = _steps(derivation, Doubles, linear, special)

    @np.errstate(all="ignore")
    def function(*inputs: Any) -> tuple[np.ndarray, ...]:
        arrays = [np.asarray(value, float)[()] for value in inputs]
        shapes = {array.shape for array in arrays} - {()}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        for integral, places in integrals:
            value = integral(*(arrays[k] for k in places))
            arrays += [value.real, value.imag]
        outputs = map(np.asarray, steps(*used(arrays)))
        return tuple(x if x.shape == shape else np.full(shape, x + 0.0) for x in outputs)

    return function


def _with_integrals_as_inputs(
    derivation: Derivation,
) -> tuple[Derivation, list[tuple[GridIntegral, list[int]]]]:
    """With two more inputs for each quadrature; and each of those, with its arguments' places."""
    inputs, steps, integrals = list(derivation.inputs), [], []
    named: dict[sp.Expr, sp.Expr] = {}
    for step in derivation.steps:
        if isinstance(step, Assign) and (found := step.value.atoms(sp.Integral)):
            for integral in sp.ordered(found - named.keys()):
                if integral.free_symbols <= {*derivation.inputs}:
                    function = GridIntegral(integral, vectorised)
                    integrals.append((function, [*map(inputs.index, function.arguments)]))
                    real, imaginary = sp.Dummy("re", real=True), sp.Dummy("im", real=True)
                    inputs += [real, imaginary]
                    named[integral] = real + sp.I * imaginary
            step = Assign(step.symbol, step.value.xreplace(named))
        steps.append(step)
    return replace(derivation, inputs=tuple(inputs), steps=tuple(steps)), integrals


def vectorised(formula: sp.Expr, arguments: Sequence[sp.Symbol]) -> Callable[..., Any]:
    """A formula in NumPy. A constant one gives a number, whatever its arguments' shape."""
    function = all_vectorised([formula], arguments)
    return lambda *values: function(*values)[0]


def all_vectorised(
    formulas: Sequence[sp.Expr], arguments: Sequence[sp.Symbol]
) -> Callable[..., list[Any]]:
    """The same for several, with their common parts computed once."""
    shared: list[tuple[sp.Symbol, sp.Expr]] = []
    if formulas[1:]:
        shared, formulas = sp.cse(formulas, (sp.Dummy() for _ in count()), order="none")
    outputs = {f"y{k}": formula for k, formula in enumerate(formulas)}
    derivation = Derivation("Formulas", tuple(arguments), (*starmap(Assign, shared),), outputs)
    steps, used = _steps(derivation, Doubles, linear, special)
    return lambda *values: steps(*used(values))


def _steps(
    derivation: Derivation, dialect: type[Doubles], *runtimes: ModuleType
) -> tuple[Callable[..., list[Any]], Callable[[Any], Sequence[Any]]]:
    """The steps as a function, and one that picks its arguments from all the inputs."""
    text = steps_function("_steps", derivation, printer_for(derivation, dialect), {})
    helpers = {k: v for runtime in runtimes for k, v in vars(runtime).items() if k[:2] != "__"}
    places = [derivation.inputs.index(symbol) for symbol in used_inputs(derivation)]
    return execute("derivation", text, helpers)._steps, lambda inputs: [inputs[k] for k in places]

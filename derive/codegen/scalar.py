"""Any derivation as a function in memory, for derive's own continuation and simulation."""

from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
import sympy as sp

from derive.codegen.cache import key_of
from derive.codegen.expressions import Doubles, Precise, Scalars
from derive.codegen.layout import INDENT, statement
from derive.codegen.loading import execute
from derive.codegen.printing import printer_for, statements, steps_function, used_inputs
from derive.codegen.runtime import linear, precise, special
from derive.symbolic.steps import Assign, Derivation

ScalarFunction = Callable[[np.ndarray, np.ndarray], None]


def scalar_function(derivation: Derivation, compiled: bool) -> ScalarFunction:
    """`f(inputs, out)`, on contiguous float64 arrays in the order of the inputs and the outputs.

    The outputs must be real. They are NaN or infinite where the steps are undefined; `f` neither
    raises nor warns. If `compiled`, it is a Numba function with `jit.SIGNATURE`.
    """
    if not compiled:
        return _plain(_source(derivation, Doubles))
    values = (step.value for step in derivation.steps if isinstance(step, Assign))
    if any(value.has(sp.Integral, sp.polygamma) for value in values):
        return _through_python(_source(derivation, Doubles))
    return _compiled(_source(derivation, Scalars))


def array_function(derivation: Derivation) -> Callable[..., tuple[np.ndarray, ...]]:
    """`f(*inputs)` in NumPy: the outputs, real or complex, broadcast to the shape of the inputs.

    They are NaN or infinite where the steps are undefined; `f` neither raises nor warns.
    """
    show = printer_for(derivation, Doubles)
    steps = _module(steps_function("_function", derivation, show, {}), linear, special)._function
    places = [derivation.inputs.index(symbol) for symbol in used_inputs(derivation)]

    @np.errstate(all="ignore")
    def function(*inputs: Any) -> tuple[np.ndarray, ...]:
        arrays = [np.asarray(value, float)[()] for value in inputs]
        shape = np.broadcast_shapes(*{array.shape for array in arrays})
        outputs = map(np.asarray, steps(*(arrays[k] for k in places)))
        return tuple(x if x.shape == shape else np.full(shape, x + 0.0) for x in outputs)

    return function


def precise_function(derivation: Derivation) -> Callable[..., tuple[Any, ...]]:
    """`f(*inputs)` in mpmath, as precise.py would compute it: the outputs, real or complex."""
    show = printer_for(derivation, Precise)
    steps = _module(steps_function("_function", derivation, show, {}), precise)._function
    places = [derivation.inputs.index(symbol) for symbol in used_inputs(derivation)]
    shape = (len(derivation.outputs),)
    return lambda *inputs: tuple(precise._evaluate(steps, shape, [inputs[k] for k in places]))


def _source(derivation: Derivation, dialect: type[Doubles]) -> str:
    show = printer_for(derivation, dialect)
    places = {show(symbol): k for k, symbol in enumerate(derivation.inputs)}
    lines = [f"{INDENT}{name} = _inputs[{places[name]}]" for name in show.names.arguments]
    lines += statements(derivation, show, {})
    outputs = enumerate(derivation.outputs.values())
    lines += [statement(f"_out[{k}] =", show(output)) for k, output in outputs]
    return "\n".join(["def _function(_inputs, _out):", *(lines or [f"{INDENT}pass"])])


@cache
def _plain(source: str) -> ScalarFunction:
    return np.errstate(all="ignore")(_module(source, linear, special)._function)


@cache
def _compiled(source: str) -> ScalarFunction:
    from derive.codegen.jit import SIGNATURE, jit
    from derive.codegen.runtime import scalars

    function = jit(_module(source, scalars)._function, source)
    function.compile(SIGNATURE)
    return function


@cache
def _through_python(source: str) -> ScalarFunction:
    """Quadrature spends its time in NumPy's loops, and would gain little from Numba."""
    import numba

    from derive.codegen.jit import SIGNATURE

    plain = _plain(source)

    def function(inputs: np.ndarray, out: np.ndarray) -> None:
        with numba.objmode():
            plain(inputs, out)

    return numba.njit(SIGNATURE)(function)


def _module(source: str, *runtimes: ModuleType) -> Any:
    helpers = {k: v for runtime in runtimes for k, v in vars(runtime).items() if k[:2] != "__"}
    return execute(f"derive_scalar_{key_of(source)[:16]}", source, helpers)

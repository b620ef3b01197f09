"""Any derivation as a function in memory, for derive's own numerics and checks.

These run the plain steps, so there is nothing to tune or compile. They neither raise nor warn:
an output is NaN or infinite where the steps are undefined.
"""

from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from derive.codegen.expressions import Doubles, Precise
from derive.codegen.loading import execute
from derive.codegen.printing import printer_for, steps_function, used_inputs
from derive.codegen.runtime import linear, precise, special
from derive.symbolic.engine.steps import Derivation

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
    steps, used = _steps(derivation, Doubles, linear, special)

    @np.errstate(all="ignore")
    def function(*inputs: Any) -> tuple[np.ndarray, ...]:
        arrays = [np.asarray(value, float)[()] for value in inputs]
        shape = np.broadcast_shapes(*{array.shape for array in arrays})
        outputs = map(np.asarray, steps(*used(arrays)))
        return tuple(x if x.shape == shape else np.full(shape, x + 0.0) for x in outputs)

    return function


def precise_function(derivation: Derivation) -> Callable[..., tuple[Any, ...]]:
    """`f(*inputs)` in mpmath, as precise.py would compute it: the outputs, real or complex."""
    steps, used = _steps(derivation, Precise, precise)
    return lambda *inputs: tuple(precise._evaluate(steps, (len(derivation.outputs),), used(inputs)))


def _steps(
    derivation: Derivation, dialect: type[Doubles], *runtimes: ModuleType
) -> tuple[Callable[..., list[Any]], Callable[[Any], Sequence[Any]]]:
    """The steps as a function, and one that picks its arguments from all the inputs."""
    text = steps_function("_steps", derivation, printer_for(derivation, dialect), {})
    helpers = {k: v for runtime in runtimes for k, v in vars(runtime).items() if k[:2] != "__"}
    places = [derivation.inputs.index(symbol) for symbol in used_inputs(derivation)]
    return execute("derivation", text, helpers)._steps, lambda inputs: [inputs[k] for k in places]

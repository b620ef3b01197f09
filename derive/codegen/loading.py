"""Model -> an imported generated module, through the cache."""

import linecache
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from types import FunctionType, ModuleType

import sympy as sp

from derive.codegen import cache
from derive.codegen.functions import Stepwise
from derive.codegen.modules import BACKENDS, source, source_of
from derive.errors import InputError
from derive.model.model import Model


def generate(
    model: Model | Stepwise, backend: str = "fast", *, parameter: str | None = None
) -> ModuleType:
    """Generate code for a model and import it.

    `backend` is "fast" (NumPy), "compiled" (LLVM) or "precise" (mpmath). The module offers rhs,
    jacobian, l1, l2, transversality, bogdanov_takens and fold. They take the states, the
    parameters and `frequency` by keyword; parameters default to the model's values.
    `transversality` is taken in `parameter`, by default the first that has a range.

    Given a theorem or one of its loci, the module has a function of the locus's variables for
    each state, parameter and coefficient that it gives.

    The code is kept in the folder that DERIVE_CACHE names, or else in the user's cache folder.
    """
    if backend not in BACKENDS:
        raise InputError(f"{backend} is not a back end; the back ends are {', '.join(BACKENDS)}")
    if not isinstance(model, Model):
        text = source_of(model, backend)
        return _imported(backend, f"derive_{backend}_{cache.key_of(text)[:16]}", text)
    chosen = _chosen(model, parameter)
    # Machine code does not depend on the values, which are only the arguments' defaults.
    name = f"derive_{backend}_{cache.key_of(model.fingerprint, chosen, sp.__version__)[:16]}"
    return _imported(backend, name, _text(model, backend, chosen))


def sources(model: Model, *, parameter: str | None = None) -> dict[str, str]:
    """The text of fast.py, compiled.py and precise.py; `parameter` is as for `generate`."""
    chosen = _chosen(model, parameter)
    return {f"{backend}.py": _text(model, backend, chosen) for backend in BACKENDS}


def execute(name: str, text: str, names: Mapping[str, object] | None = None) -> ModuleType:
    """Run generated text as a module. Tracebacks and `inspect` can show its lines."""
    module, file = ModuleType(name), f"<{name} {cache.key_of(text)[:8]}>"
    vars(module).update(names or {})
    linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
    exec(compile(text, file, "exec"), vars(module))
    return module


def _chosen(model: Model, parameter: str | None) -> sp.Symbol | None:
    if parameter is not None:
        return model.parameter(parameter)
    ranged = (symbol for symbol in model.parameters if symbol in model.ranges)
    return next(ranged, next(iter(model.parameters), None))


def _text(model: Model, backend: str, parameter: sp.Symbol | None) -> str:
    key = cache.key_of(backend, parameter, model.fingerprint, model.to_toml(), sp.__version__)
    return cache.cached(key, lambda: source(model, backend, parameter).encode()).decode()


@lru_cache(maxsize=32)
def _imported(backend: str, name: str, text: str) -> ModuleType:
    # It stays out of sys.modules, so that Dask sends its functions to the workers whole.
    module = execute(name, text)
    if backend == "compiled":
        for loop in vars(module).values():
            if type(loop).__name__ == "_Loop":
                loop.compile = partial(_cached_machine_code, name, loop.compile)
    return module


def _cached_machine_code(
    module: str, compile_: Callable[[FunctionType], bytes], tuned: FunctionType
) -> bytes:
    """The module's name must stand for its content."""
    from llvmlite import binding

    features = binding.get_host_cpu_features().flatten()
    machine = binding.get_process_triple(), features, binding.llvm_version_info
    return cache.cached(cache.key_of(module, tuned.__name__, machine), partial(compile_, tuned))

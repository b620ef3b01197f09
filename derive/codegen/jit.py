"""Numba functions whose machine code lives in derive's cache.

Numba's own cache trusts whatever it finds, and needs a source file in a folder it can write to.
"""

import inspect
import pickle
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from derive.codegen import cache

SIGNATURE = numba.void(numba.float64[::1], numba.float64[::1])
"""Of a scalar function. Take one as an argument of type `numba.types.FunctionType(SIGNATURE)`."""


def jit(function: Callable, *content: object) -> Any:
    """`numba.njit` with NumPy's errors and the disk cache.

    The key is `content`, or else the function's source file: what it calls in other files
    outside derive.codegen must be passed to it as an argument.
    """
    dispatcher = numba.njit(error_model="numpy", nogil=True)(function)
    return remember(dispatcher, *(content or [inspect.getsource(inspect.getmodule(function))]))  # type: ignore[arg-type]


def remember(dispatcher: Any, *content: object) -> Any:
    """Keep the dispatcher's machine code in the cache, under `content`."""
    if isinstance(dispatcher, numba.core.dispatcher.Dispatcher):  # Not if Numba is switched off.
        function = dispatcher.py_func
        key = cache.key_of(function.__qualname__, *content)
        dispatcher._cache = _Sealed(key, function.__module__)  # type: ignore[attr-defined]
    return dispatcher


class _Sealed(caching.NullCache):
    def __init__(self, key: str, module: str) -> None:
        self._key, self._module = key, module

    def load_overload(self, signature: Any, context: Any) -> Any:
        entry = cache.read(self._entry(signature, context))
        if entry is None:
            return None
        context.refresh()
        # Numba imports the function's module by name, which a generated module cannot be.
        stand_in = ModuleType(self._module)
        sys.modules.setdefault(self._module, stand_in)
        try:
            return compiler.CompileResult._rebuild(context, *pickle.loads(entry))
        finally:
            if sys.modules[self._module] is stand_in:
                del sys.modules[self._module]

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            entry = serialize.dumps(result._reduce())
            cache.write(self._entry(signature, result.target_context), entry)

    def _entry(self, signature: Any, context: Any) -> str:
        versions = numba.__version__, sys.version
        return cache.key_of(self._key, str(signature), versions, context.codegen().magic_tuple())

"""Keeps the machine code of Numba functions in derive's cache.

Numba's own cache trusts whatever it finds, and needs a source file in a folder it can write to.
"""

import pickle
import sys
from types import ModuleType
from typing import Any

import numba
from numba.core import caching, compiler, dispatcher, serialize

from derive.codegen import cache


def remember(module: ModuleType) -> None:
    """Cache each Numba function of a generated module, whose name must stand for its content."""
    for value in vars(module).values():
        if isinstance(value, dispatcher.Dispatcher):
            function: Any = value.py_func
            # On loading, Numba imports the function's module and links the code by its name. So
            # the module must exist, and no other code from any process may have that name.
            function.__module__ = __name__
            function.__qualname__ = module.__name__ + function.__qualname__
            vars(value)["_cache"] = _Sealed(function.__qualname__)


class _Sealed(caching.NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, signature: Any, context: Any) -> Any:
        entry = cache.read(self._key(signature, context))
        if entry is None:
            return None
        context.refresh()
        return compiler.CompileResult._rebuild(context, *pickle.loads(entry))

    def save_overload(self, signature: Any, result: Any) -> None:
        entry = serialize.dumps(result._reduce())
        cache.write(self._key(signature, result.target_context), entry)

    def _key(self, signature: Any, context: Any) -> str:
        machine = numba.__version__, sys.version, context.codegen().magic_tuple()
        return cache.key_of(self._name, str(signature), machine)

"""Keeps the machine code of Numba functions in derive's cache.

Numba's own cache trusts whatever it finds, and needs a source file in a folder it can write to.
This leans on its internals, which may change in any way. Whatever fails here only means no cache.
"""

import pickle
import sys
from contextlib import suppress
from types import ModuleType
from typing import Any

import numba

from derive.codegen import cache


def remember(module: ModuleType) -> None:
    """Cache each Numba function of a generated module, whose name must stand for its content."""
    with suppress(Exception):
        from numba.core import caching, dispatcher

        for value in vars(module).values():
            if isinstance(value, dispatcher.Dispatcher):
                function: Any = value.py_func
                # On loading, Numba imports the function's module and links the code by its name.
                # So the module must exist, and no other code from any process may have that name.
                function.__module__ = __name__
                function.__qualname__ = module.__name__ + function.__qualname__
                sealed = type("Sealed", (_Sealed, caching.NullCache), {})
                vars(value)["_cache"] = sealed(function.__qualname__)


class _Sealed:
    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            from numba.core import compiler

            if (entry := cache.read(self._key(signature, context))) is not None:
                context.refresh()
                return compiler.CompileResult._rebuild(context, *pickle.loads(entry))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            from numba.core import serialize

            entry = serialize.dumps(result._reduce())
            cache.write(self._key(signature, result.target_context), entry)

    def _key(self, signature: Any, context: Any) -> str:
        machine = numba.__version__, sys.version, context.codegen().magic_tuple()
        return cache.key_of(self._name, str(signature), machine)

"""Python identifiers for names. A model's names start with a letter, the helpers' with _."""

import keyword
import re
from collections.abc import Iterable

import sympy as sp

_USED_BY_STEPS = ("np", "mp", "abs", "matrix", "trusted")


class Names:
    """Hands out distinct identifiers. A name that is taken gains a trailing underscore."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._taken = {*keyword.kwlist, *reserved}

    def fresh(self, name: str) -> str:
        name = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", name, flags=re.ASCII))
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name


class Locals(Names):
    """The variables of one private function, starting with its arguments."""

    def __init__(self, symbols: Iterable[sp.Symbol]) -> None:
        super().__init__(_USED_BY_STEPS)
        self._names: dict[sp.Symbol, str] = {}
        self.arguments = [self.of(symbol) for symbol in symbols]

    def of(self, symbol: sp.Symbol) -> str:
        if symbol not in self._names:
            self._names[symbol] = self.fresh(symbol.name)
        return self._names[symbol]

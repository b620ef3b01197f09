"""Python identifiers for the user's names, which may be anything."""

import keyword
import unicodedata
from collections.abc import Iterable

import sympy as sp

_USED_BY_STEPS = ("np", "mp", "abs", "matrix", "trusted")


class Names:
    """Hands out distinct identifiers. A name that is taken gains a trailing underscore."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._taken = {*keyword.kwlist, "__debug__", *reserved}

    def fresh(self, name: str) -> str:
        # Python reads identifiers in this normal form, so two spellings may be one name.
        name = unicodedata.normalize("NFKC", name)
        name = "".join(c if f"_{c}".isidentifier() else "_" for c in name)
        if not name.isidentifier():
            name = f"_{name}"
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name


class Locals(Names):
    """The variables of one private function. Leading underscores are left to the helpers."""

    def __init__(self, symbols: Iterable[sp.Symbol]) -> None:
        super().__init__(_USED_BY_STEPS)
        self._names: dict[sp.Symbol, str] = {}
        self.arguments = [self.of(symbol) for symbol in symbols]

    def of(self, symbol: sp.Symbol) -> str:
        if symbol not in self._names:
            self._names[symbol] = self.fresh(symbol.name)
        return self._names[symbol]

    def fresh(self, name: str) -> str:
        return super().fresh(name if name[0].isalpha() else f"x{name}")

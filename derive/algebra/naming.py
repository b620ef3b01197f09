"""New names for the parts of a formula, which never clash with the user's own."""

from copy import deepcopy

import sympy as sp

from derive.model.model import Model
from derive.model.names import as_declared, unused_name


class Names:
    def __init__(self, model: Model) -> None:
        symbols = (*model.states, *model.parameters, *model.definitions)
        self._taken = {x.name for x in (*symbols, *(term.symbol for term in model.memory))}
        self.meanings: dict[sp.Symbol, sp.Expr] = {}
        """What each name stands for, in the model's names and in earlier ones."""

    def is_free(self, name: str) -> bool:
        """k1 is not if k_1 is taken, since both print as one."""
        return as_declared(name, self._taken) not in self._taken

    def copy(self) -> "Names":
        """Names that go on from these, without taking any more of them."""
        return deepcopy(self)

    def new(self, *wishes: str) -> sp.Symbol:
        """The first of `wishes` that is free."""
        free = (wish for wish in wishes if self.is_free(wish))
        name = next(free, None) or unused_name(wishes[0], self._taken)
        self._taken.add(name)
        return sp.Symbol(name)

    def frequency(self) -> sp.Symbol:
        """The one letter that a frequency is shown as."""
        return self.new("omega", "Omega", "w")

    def root(self) -> sp.Symbol:
        """The same for a characteristic root."""
        return self.new("lambda", "xi", "zeta")

    def define(self, meaning: sp.Expr, *wishes: str) -> sp.Symbol:
        self.meanings[name := self.new(*wishes)] = meaning
        return name

    def from_zero(self, count: int, letters: str) -> list[sp.Symbol]:
        """A0, A1 and so on, with the first of `letters` for which all are free."""
        return self._series(range(count), letters)

    def numbered(self, count: int, letters: str) -> list[sp.Symbol]:
        """The same from 1 on."""
        return self._series(range(1, count + 1), letters)

    def _series(self, numbers: range, letters: str) -> list[sp.Symbol]:
        free = (x for x in letters if all(self.is_free(f"{x}{k}") for k in numbers))
        letter = next(free, letters[0])
        return [self.new(f"{letter}{k}") for k in numbers]

"""`derive equilibria`: every equilibrium within the ranges, with its stability."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp
from mpmath import mp

from derive.algebra.numerical import equilibrium_equations, state_ranges
from derive.arithmetic.interface import Number
from derive.arithmetic.precise import PRECISE, to_mpf
from derive.display import Block, Formula, Heading, Result, Table, Text, decimal
from derive.limits import check_digits
from derive.model.model import Model
from derive.notation import plain
from derive.solving.solutions import Solutions, completed, eliminated, solutions
from derive.solving.steady import parameter_values
from derive.steady_states.rough import mark_as_too_hard
from derive.steady_states.stability import ZERO_ROOT, stability

_LEAST_DIGITS = 30
_HURRIED_SECONDS = 0.3
_CLOSER_DIGITS = 150
"""A root that seems to be 0 is looked at again with this many digits."""


@dataclass(frozen=True)
class Equilibrium:
    state: dict[str, Number]
    unstable_roots: int | None
    """How many characteristic roots have a positive real part; None if that is not known."""
    note: str
    """Why the linearisation does not settle the matter, if it does not."""

    @property
    def stability(self) -> str:
        """stable, unstable or undetermined."""
        return "unstable" if self.unstable_roots else "undetermined" if self.note else "stable"


@dataclass(frozen=True, repr=False)
class Equilibria(Result):
    """The isolated equilibria by rising first state. It can be indexed and iterated over."""

    equilibria: tuple[Equilibrium, ...]
    continua: tuple[tuple[sp.Eq, ...], ...]
    """Curves and surfaces of equilibria, each given by equations that hold on it."""
    doubts: tuple[str, ...]
    """Why the list is only searched; empty if it is proved that nothing is missing."""
    digits: int

    @property
    def complete(self) -> bool:
        """Whether `equilibria` is proved to hold every equilibrium within the ranges."""
        return not self.doubts and not self.continua

    def __iter__(self) -> Iterator[Equilibrium]:
        return iter(self.equilibria)

    def __len__(self) -> int:
        return len(self.equilibria)

    def __getitem__(self, index: int) -> Equilibrium:
        return self.equilibria[index]

    def to_json(self) -> dict[str, Any]:
        items = [
            {
                "state": {name: decimal(x, self.digits) for name, x in item.state.items()},
                "unstable_roots": item.unstable_roots,
                "stability": item.stability,
                "note": item.note or None,
            }
            for item in self
        ]
        return {
            "equilibria": items,
            "complete": self.complete,
            "continua": [[plain(equation) for equation in family] for family in self.continua],
            "notes": [self._summary()],
        }

    def blocks(self) -> list[Block]:
        blocks: list[Block] = [Heading("Equilibria"), Text(self._summary())]
        if self.equilibria:
            blocks.append(self._table())
        blocks += [Text(f"At number {k}, {e.note}.") for k, e in enumerate(self, 1) if e.note]
        for family in self.continua:
            where = "wherever these hold:" if family else "in a whole region."
            blocks.append(Text(f"There is a continuum of equilibria {where}"))
            blocks += [Formula(equation.lhs, equation.rhs) for equation in family]
        return blocks

    def _summary(self) -> str:
        found = " found" * bool(self.doubts)
        count = f"Isolated equilibria{found} within the ranges: {len(self) or 'none'}."
        if self.doubts:
            return f"{count} The list is searched, not proved complete: {'; '.join(self.doubts)}."
        if self.continua:
            return f"{count} All others lie on a continuum."
        hint = "" if self.equilibria else " A state without a range is taken to be at least 0."
        return f"{count} The list is complete: it is proved that there are no others.{hint}"

    def _table(self) -> Table:
        """A column for each equilibrium would be too wide, and so would one for each state."""
        rows: list[list[Any]] = []
        for k, item in enumerate(self, 1):
            count = "?" if item.unstable_roots is None else str(item.unstable_roots)
            for j, (name, x) in enumerate(item.state.items()):
                number, *verdict = ["", "", ""] if j else [str(k), count, item.stability]
                rows.append([number, sp.Symbol(name), decimal(x, self.digits), *verdict])
        return Table(["", "state", "value", "unstable roots", "stability"], rows)


def equilibria(model: Model, *, digits: int = 30) -> Equilibria:
    """All equilibria within the model's ranges, to that many digits, with their stability.

    No starting guess is needed. The result's `complete` is true only if it is proved that none is
    missing; otherwise its `doubts` say what stood in the way.
    """
    *_, found = listings(model, check_digits(digits), hurried=False)
    return found


def listings(model: Model, digits: int, hurried: bool = True) -> Iterator[Equilibria]:
    """The last is that of `equilibria`. If `hurried`, a search goes before a slow elimination."""
    equations, ranges = equilibrium_equations(model), state_ranges(model)
    working, searched = max(digits, _LEAST_DIGITS), None
    found = eliminated(equations, ranges, working, _HURRIED_SECONDS) if hurried else None
    if found and found.searched:
        yield (searched := _listing(model, completed(found, equations, ranges, working), digits))
    if not found or found.searched:
        earlier, found = found, eliminated(equations, ranges, working)
        if found.searched:
            mark_as_too_hard(model)
            if (
                searched
                and earlier
                and all(map(partial(earlier.has, digits=working), found.points))
            ):
                return
    yield _listing(model, completed(found, equations, ranges, working), digits)


def _listing(model: Model, found: Solutions, digits: int) -> Equilibria:
    working = max(digits, _LEAST_DIGITS)
    listing = _at_precision(model, found, working, digits)
    if working < _CLOSER_DIGITS and any(item.note == ZERO_ROOT for item in listing):
        closer = solutions(equilibrium_equations(model), state_ranges(model), _CLOSER_DIGITS)
        return _at_precision(model, closer, _CLOSER_DIGITS, digits)
    return listing


def _at_precision(model: Model, found: Solutions, working: int, digits: int) -> Equilibria:
    states = [{x: point[x] for x in model.states} for point in found.points]
    states = [state for state in states if _leaves_enough(model, state, working)]
    items = tuple(
        Equilibrium({x.name: v for x, v in state.items()}, *stability(model, state, working))
        for state in sorted(states, key=lambda state: list(state.values()))
    )
    continua = tuple(tuple(map(_as_equation, family)) for family in found.continua)
    return Equilibria(items, continua, tuple(sorted(found.doubts)), digits)


def _leaves_enough(model: Model, state: Mapping[sp.Symbol, Number], digits: int) -> bool:
    """Whether the states that a conserved total has eliminated are within their ranges too."""
    with mp.workdps(digits):
        given = {t.parameter: to_mpf(t.value) for t in model.totals if t.value and not t.assumed}
        values = given | parameter_values(model) | dict(state)
        for total in (t for t in model.totals if t.remainder.free_symbols <= values.keys()):
            low, high = map(to_mpf, model.range_of(total.eliminated))
            slack = abs(values[total.parameter]) * 100 * mp.eps
            if not low - slack <= PRECISE.evaluate(total.remainder, values) <= high + slack:
                return False
    return True


def _as_equation(expression: sp.Expr) -> sp.Eq:
    constant, rest = expression.as_independent(*expression.free_symbols, as_Add=True)
    return sp.Eq(rest, -constant, evaluate=False)

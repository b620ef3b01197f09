"""`derive equilibria`: every equilibrium within the ranges, with its stability."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from derive.display import Block, Formula, Heading, Result, Table, Text, decimal
from derive.errors import InputError
from derive.limits import check_digits
from derive.model.model import Model, g
from derive.model.values import parse_number
from derive.notation import plain
from derive.numeric.solutions import solutions
from derive.numeric.stability import ZERO_ROOT, stability
from derive.numeric.triangular import Ranges
from derive.symbolic.arithmetic import Number
from derive.symbolic.balance import Substitution, by_interest, conditions
from derive.symbolic.limits import SMALL, limit_at_zero

_LEAST_DIGITS = 30
_CLOSER_DIGITS = 150
"""A root that seems to be 0 is looked at again with this many digits."""
_ROUGH_DIGITS = 12
_ROUGH_SECONDS = 1.0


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
        count = f"Isolated equilibria within the ranges: {len(self) or 'none'}."
        if self.doubts:
            return f"{count} The list is searched, not proved complete: {'; '.join(self.doubts)}."
        if self.continua:
            return f"{count} All others lie on a continuum."
        return f"{count} The list is complete: it is proved that there are no others."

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
    working = max(check_digits(digits), _LEAST_DIGITS)
    found = _at_precision(model, working, digits)
    if working < _CLOSER_DIGITS and any(item.note == ZERO_ROOT for item in found):
        return _at_precision(model, _CLOSER_DIGITS, digits)
    return found


def _at_precision(model: Model, working: int, digits: int) -> Equilibria:
    found = solutions(numeric_conditions(model), state_ranges(model), working)
    states = [{x: point[x] for x in model.states} for point in found.points]
    items = tuple(
        Equilibrium({x.name: v for x, v in state.items()}, *stability(model, state, working))
        for state in sorted(states, key=lambda state: list(state.values()))
    )
    continua = tuple(tuple(map(_as_equation, family)) for family in found.continua)
    return Equilibria(items, continua, tuple(sorted(found.doubts)), digits)


def rough_equilibria(
    model: Model, values: Mapping[Any, Any] | None = None
) -> list[tuple[float, ...]]:
    """The isolated equilibria as doubles, for seeding. `values` overrides parameters."""
    changed = {model.parameter(k): parse_number(v) for k, v in (values or {}).items()}
    equations = with_values(model, _conditions(model), changed)
    found = solutions(equations, state_ranges(model), _ROUGH_DIGITS, _ROUGH_SECONDS)
    return sorted(tuple(float(point[x]) for x in model.states) for point in found.points)


def state_ranges(model: Model) -> Ranges:
    return {state: model.range_of(state) for state in by_interest(model)}


def numeric_conditions(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """The equilibrium conditions in the states and numbers alone."""
    return with_values(model, _conditions(model))


def with_values(
    model: Model, expressions: Substitution, changed: Substitution | None = None
) -> dict[sp.Symbol, sp.Expr]:
    """Write out definitions, g and the parameters. A 0/0 in g at 0 is replaced by its limit."""
    values = (model.set(changed) if changed else model).values()
    written = {
        x: model.written_out(e, keep_g=True).xreplace(values) for x, e in expressions.items()
    }
    if model.incidence is not None:
        body = _continued(model.incidence.xreplace(values))
        written = {x: e.replace(g, body) for x, e in written.items()}
    for x, expression in written.items():
        if expression.has(sp.zoo) or expression is sp.nan:
            raise InputError(f"the equation of {x} divides by zero at these parameter values")
    return written


_conditions = lru_cache(maxsize=16)(conditions)


def _continued(incidence: sp.Lambda) -> sp.Lambda:
    (x,), body = incidence.variables, incidence.expr
    at_zero = body.xreplace({x: sp.S.Zero})
    limit = limit_at_zero(body.xreplace({x: SMALL})) if at_zero.has(sp.nan, sp.zoo) else None
    if limit is None or not limit.is_finite:
        return incidence
    return sp.Lambda(x, sp.Piecewise((limit, sp.Eq(x, 0)), (body, True)))


def _as_equation(expression: sp.Expr) -> sp.Eq:
    constant, rest = expression.as_independent(*expression.free_symbols, as_Add=True)
    return sp.Eq(rest, -constant, evaluate=False)

"""The theorems that a report can afford."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any, NamedTuple

from derive.display import Block, Heading, Text
from derive.engine.kinds import KINDS
from derive.errors import InputError, NotFound
from derive.model.model import Model
from derive.theorems import assumptions
from derive.theorems.budget import TooDear
from derive.theorems.loci import loci
from derive.theorems.statement import TITLES
from derive.theorems.theorem import Theorem

_MOST_STATES, _THOROUGH_STATES = 10, 30

Symbols = tuple[str, ...] | None
"""The parameters that are symbols. None stands for all."""


class _Allowance(NamedTuple):
    """What a kind gets in a run that is not thorough. Sizes are terms in its defining equations."""

    until: float
    """Seconds from the start of the first theorem."""
    states: int
    """With so few, every parameter is a symbol: long numbers in their place would cost more."""
    general: int
    """So it is with more states, up to this size."""
    most: int


_ALLOWED = {
    "transcritical": _Allowance(1.5, 2, 100, 300),
    "endemic": _Allowance(2.0, 4, 30, 150),
    "hopf": _Allowance(4.5, 2, 100, 400),
    "fold": _Allowance(2.8, 2, 60, 120),
    "cusp": _Allowance(1.8, _MOST_STATES, 50, 50),
    "bt": _Allowance(1.8, _MOST_STATES, 50, 50),
    "gh": _Allowance(0.0, 0, 0, 0),
}
"""In the order in which they are derived."""
_ORDER = ("endemic", "transcritical", "hopf", "fold", "bt", "gh", "cusp")
_FEW = 3
_LEAST_SECONDS = 0.4
_FIRST_SHARE = 0.6
"""Of the time for a kind. The rest is kept for an attempt with few symbols."""
_THOROUGH_SECONDS, _THOROUGH_EACH = 30.0, 10.0


@dataclass(frozen=True)
class Stated:
    """A theorem, or the reason why there is none."""

    kind: str
    symbolic: Symbols
    """The argument of `theorem` that gives it."""
    theorem: Theorem | None
    reason: str = ""
    waits: bool = False
    """Whether it was left out for time or size, so that a thorough run might give it."""

    @property
    def is_general(self) -> bool:
        return self.theorem is not None and self.symbolic is None

    def blocks(self) -> list[Block]:
        if self.theorem:
            return self.theorem.blocks()
        hint = f"The command derive theorem {self.kind} takes more time, and has options."
        if self.waits:
            hint = f"derive run --thorough tries for longer. {hint}"
        return [Heading(TITLES[self.kind][0]), Text(f"Not derived here: {self.reason}. {hint}")]

    def to_json(self) -> dict[str, Any]:
        content = self.theorem.to_json() if self.theorem else {"kind": self.kind, "loci": None}
        return {
            **content,
            "symbolic": self.symbolic and list(self.symbolic),
            "reason": self.reason or None,
        }


def digest(
    model: Model, found: Mapping[str, Sequence[str]], thorough: bool = False
) -> tuple[Stated, ...]:
    """On the endemic equilibria and the kinds of point `found`.

    With each kind come the parameters in which it was found. If a theorem is too dear with every
    parameter a symbol, only a few of those are.
    """
    kinds = [k for k in _ALLOWED if k in found or (k == "endemic" and model.new_infections)]
    shown, start = sorted(kinds, key=_ORDER.index), time.process_time()
    few = tuple(dict.fromkeys(name for kind in shown for name in found.get(kind, ())))[:_FEW]
    fewest = {kind: _with_one_to_spare(model, kind, few) for kind in kinds}
    size = len(model.states)
    waits = size <= _THOROUGH_STATES
    stated = {k: Stated(k, None, None, "the model has too many states", waits) for k in kinds}
    if size <= _MOST_STATES:
        stated = {k: _quickly(model, k, fewest[k], start + _ALLOWED[k].until) for k in kinds}
    if thorough:
        stated = _thoroughly(model, stated, fewest, start + _THOROUGH_SECONDS)
    return tuple(stated[kind] for kind in shown)


def _with_one_to_spare(model: Model, kind: str, few: tuple[str, ...]) -> Symbols:
    """Without one, a point is a number and no theorem."""
    if few and len(few) <= (KINDS[kind].codimension if kind in KINDS else 0):
        few = tuple(dict.fromkeys([*few, *(x.name for x in model.parameters)]))[:_FEW]
    return few if 0 < len(few) < len(model.parameters) else None


def _quickly(model: Model, kind: str, fewest: Symbols, deadline: float) -> Stated:
    _, states, general, most = _ALLOWED[kind]
    if not most:
        return Stated(kind, None, None, "such formulas are always long", waits=True)
    left = deadline - time.process_time()
    if fewest is None or len(model.states) <= states:
        return _attempt(model, kind, None, left, most)
    if (first := _attempt(model, kind, None, _FIRST_SHARE * left, general)).theorem:
        return first
    return _attempt(model, kind, fewest, deadline - time.process_time(), most)


def _thoroughly(
    model: Model, quick: Mapping[str, Stated], fewest: Mapping[str, Symbols], deadline: float
) -> dict[str, Stated]:
    """First the theorems that waited, and then each with every parameter a symbol."""

    def attempt(kind: str, symbolic: Symbols) -> Stated:
        return _attempt(model, kind, symbolic, min(_THOROUGH_EACH, deadline - time.process_time()))

    stated = {k: attempt(k, fewest[k]) if item.waits else item for k, item in quick.items()}
    for kind, item in stated.items():
        if item.theorem and not item.is_general and (general := attempt(kind, None)).theorem:
            stated[kind] = general
    return {kind: replace(item, waits=False) for kind, item in stated.items()}


def _attempt(
    model: Model, kind: str, symbolic: Symbols, seconds: float, terms: float = inf
) -> Stated:
    if seconds < _LEAST_SECONDS:
        return Stated(kind, symbolic, None, "the time for theorems was used up", waits=True)
    try:
        found = loci(
            assumptions.setting(model, symbolic), kind, seconds=seconds, longest_system=terms
        )
    except TooDear as error:
        return Stated(kind, symbolic, None, error.reason, waits=True)
    except (InputError, NotFound) as error:
        return Stated(kind, symbolic, None, str(error))
    if not found.loci and kind != "endemic":
        return Stated(kind, symbolic, None, "none was found under the signs that theorems assume")
    if not all(locus.checked for locus in found.loci):
        return Stated(kind, symbolic, None, "its formulas could not be checked")
    return Stated(kind, symbolic, Theorem(kind, model, found))

"""The theorems that a report can afford."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from derive.display import Block, Heading, Text
from derive.engine.kinds import KINDS
from derive.errors import InputError, NotFound
from derive.model.model import Model
from derive.theorems import assumptions
from derive.theorems.budget import TooDear
from derive.theorems.loci import loci
from derive.theorems.statement import TITLES
from derive.theorems.theorem import Theorem

_ORDER = ("endemic", "transcritical", "hopf", "fold", "bt", "gh", "cusp")
_BY_COST = ("transcritical", "endemic", "fold", "hopf", "bt", "gh", "cusp")
_SECONDS, _SECONDS_EACH, _LEAST_SECONDS = 6.0, 2.0, 0.3
_THOROUGH_SECONDS, _THOROUGH_STATES = 30.0, 30
_FEW = 3
_FEW_STATES, _SEVERAL_STATES, _MOST_STATES = 2, 4, 12
_GENERAL_UP_TO = {"endemic": _SEVERAL_STATES, "transcritical": _MOST_STATES}
"""With up to so many states, every parameter is a symbol in the first attempt."""


@dataclass(frozen=True)
class Stated:
    """A theorem, or the reason why there is none."""

    kind: str
    symbolic: tuple[str, ...] | None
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

    With each kind come the parameters in which it was found. If a theorem takes too long with
    every parameter a symbol, only a few of those are.
    """
    kinds = [k for k in _ORDER if k in found or (k == "endemic" and model.new_infections)]
    size = len(model.states)
    if size > (_THOROUGH_STATES if thorough else _MOST_STATES):
        waits = size <= _THOROUGH_STATES
        return tuple(Stated(k, None, None, "the model has too many states", waits) for k in kinds)
    few = tuple(dict.fromkeys(name for kind in kinds for name in found.get(kind, ())))[:_FEW]

    def choices(kind: str) -> list[tuple[str, ...] | None]:
        """With no parameter to spare, a point is a number and no theorem."""
        if len(few) <= (KINDS[kind].codimension if kind in KINDS else 0):
            return [None]
        return [None, few] if size <= _GENERAL_UP_TO.get(kind, _FEW_STATES) else [few, None]

    seconds = _SECONDS if size <= _SEVERAL_STATES else _SECONDS / 2
    seconds, each = (_THOROUGH_SECONDS, 10.0) if thorough else (seconds, _SECONDS_EACH)
    deadline, stated = time.process_time() + seconds, dict[str, Stated]()
    for turn, kind in product((0, 1), sorted(kinds, key=_BY_COST.index)):
        for symbolic in choices(kind)[turn : turn + 1]:
            # More symbols help only where fewer worked, and fewer only where more did not.
            if not turn or (symbolic is None) == bool(stated[kind].theorem):
                left = deadline - time.process_time()
                allowed = left if kind == "hopf" and not turn else min(each, left)
                attempt = _attempt(model, kind, symbolic, allowed)
                stated[kind] = attempt if attempt.theorem else stated.get(kind, attempt)
    return tuple(replace(stated[k], waits=False) if thorough else stated[k] for k in kinds)


def _attempt(model: Model, kind: str, symbolic: tuple[str, ...] | None, seconds: float) -> Stated:
    if seconds < _LEAST_SECONDS:
        return Stated(kind, symbolic, None, "the time for theorems was used up", waits=True)
    try:
        found = loci(assumptions.setting(model, symbolic), kind, seconds=seconds)
    except TooDear as error:
        return Stated(kind, symbolic, None, error.reason, waits=True)
    except (InputError, NotFound) as error:
        return Stated(kind, symbolic, None, str(error))
    if not found.loci and kind != "endemic":
        return Stated(kind, symbolic, None, "none was found under the signs that theorems assume")
    if not all(locus.checked for locus in found.loci):
        return Stated(kind, symbolic, None, "its formulas could not be checked")
    return Stated(kind, symbolic, Theorem(kind, model, found))

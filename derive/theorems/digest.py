"""The theorems that a report can afford."""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from derive.display import Block, Heading, Text
from derive.errors import InputError, NotFound
from derive.model.model import Model
from derive.theorems import assumptions
from derive.theorems.loci import loci
from derive.theorems.statement import TITLES
from derive.theorems.theorem import Theorem

_ORDER = ("endemic", "transcritical", "hopf", "fold", "bt", "gh", "cusp")
_SECONDS, _SECONDS_EACH, _LEAST_SECONDS = 8.0, 3.0, 0.3


@dataclass(frozen=True)
class Stated:
    """A theorem, or the reason why there is none."""

    kind: str
    symbolic: tuple[str, ...] | None
    """The argument of `theorem` that gives it."""
    theorem: Theorem | None
    reason: str = ""

    def blocks(self) -> list[Block]:
        if self.theorem:
            return self.theorem.blocks()
        hint = f"The command derive theorem {self.kind} takes more time, and has options."
        return [Heading(TITLES[self.kind][0]), Text(f"Not derived here: {self.reason}. {hint}")]

    def to_json(self) -> dict[str, Any]:
        content = self.theorem.to_json() if self.theorem else {"kind": self.kind, "loci": None}
        return {
            **content,
            "symbolic": self.symbolic and list(self.symbolic),
            "reason": self.reason or None,
        }


def digest(
    model: Model, kinds: Collection[str], varied: Sequence[str] = (), seconds: float = _SECONDS
) -> tuple[Stated, ...]:
    """On the endemic equilibria and on those `kinds` of point, in that much processor time.

    Each is first had with only the `varied` parameters as symbols, which is quick, and then with
    all of them as far as the time goes.
    """
    wanted = [
        kind for kind in _ORDER if kind in kinds or (kind == "endemic" and model.new_infections)
    ]
    deadline, few = time.process_time() + seconds, tuple(dict.fromkeys(varied))
    stated: dict[str, Stated] = {}

    def attempt(kind: str, symbolic: tuple[str, ...] | None, waiting: int) -> None:
        left = deadline - time.process_time()
        share = min(_SECONDS_EACH, left / min(waiting, 2))
        reason = "the time for theorems was used up"
        if share >= _LEAST_SECONDS:
            try:
                found = loci(assumptions.setting(model, symbolic), kind, seconds=share)
            except (InputError, NotFound) as error:
                reason = str(error).split(": keep fewer")[0]
            else:
                if found.loci and all(locus.checked for locus in found.loci):
                    stated[kind] = Stated(kind, symbolic, Theorem(kind, model, found))
                    return
                reason = "no point of it was found with the signs that a theorem assumes"
        stated.setdefault(kind, Stated(kind, symbolic, None, reason))

    for k, kind in enumerate(wanted):
        attempt(kind, None if kind in _ORDER[:2] or not few else few, len(wanted) - k)
    for kind in wanted if few else ():
        if stated[kind].symbolic is not None or stated[kind].theorem is None:
            attempt(kind, few if stated[kind].symbolic is None else None, 1)
    return tuple(stated.values())

"""How much a run attempts. Theorems and claims have their own limits, beside their code."""

from typing import NamedTuple

_SMALL, _CERTIFIED, _QUICK = 6, 12, 30
"""Numbers of states."""


class Effort(NamedTuple):
    thorough: bool = False
    patience: float = 1
    """The factor on the time limit of a stage."""
    parameters: int = 8
    """How many are tried, where none is named."""
    nearest: int = 3
    """How many points of the first diagram get a closer look, beside one of each kind."""
    certifies: bool = True
    cycle_seconds: float = 6
    """For the cycles of one diagram."""


def effort_for(states: int, thorough: bool) -> Effort:
    patience = max(1, states / _QUICK) ** 2
    if thorough:
        return Effort(True, 10 * patience, parameters=24, cycle_seconds=120)
    if states <= _SMALL:
        return Effort()
    return Effort(False, patience, 4, nearest=0, certifies=states <= _CERTIFIED)

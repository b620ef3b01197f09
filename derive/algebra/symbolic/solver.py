"""Equations in rational functions, solved for what enters linearly."""

from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class Gap:
    """Points that may exist and are on no branch."""

    reason: str
    conditions: tuple[sp.Basic, ...] = ()
    """All of these hold at such a point, in its states, parameters and frequency."""

"""What is kept of the states that were eliminated in reading a model."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class Total:
    """A conserved sum of states. It is a parameter, and one of its states a definition."""

    parameter: sp.Symbol
    weights: Mapping[sp.Symbol, sp.Rational]
    eliminated: sp.Symbol
    value: sp.Expr | None
    assumed: bool
    """Whether the value is a default that nobody gave."""

    @property
    def remainder(self) -> sp.Expr:
        """The eliminated state in terms of the others."""
        others = (weight * x for x, weight in self.weights.items() if x != self.eliminated)
        return (self.parameter - sp.Add(*others)) / self.weights[self.eliminated]

"""What is kept of the states that were eliminated in reading a model."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from derive.model.memory import Window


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


@dataclass(frozen=True)
class Stay:
    """A state whose equation is the derivative of a sum of integrals over the past."""

    state: sp.Symbol
    deaths: sp.Expr
    """The rate at which it is left before the stay is over."""
    windows: tuple[tuple[sp.Expr, sp.Expr, Window], ...]
    """The constant factor, the integrand and the kernel of each integral."""

    @property
    def integrands(self) -> sp.Tuple:
        return sp.Tuple(*(integrand for _, integrand, _ in self.windows))


@dataclass(frozen=True)
class Population:
    """A sum of states that every state was divided by. One of them is now a definition."""

    members: tuple[sp.Symbol, ...]
    names: tuple[sp.Symbol, ...]
    """The definitions that equal the sum."""
    eliminated: sp.Symbol

    @property
    def remainder(self) -> sp.Expr:
        """The eliminated share in terms of the others."""
        return 1 - sp.Add(*(x for x in self.members if x != self.eliminated))

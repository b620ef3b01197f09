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
class Population(Total):
    """A sum of states that every state was divided by, so that it is now conserved at 1."""

    names: tuple[sp.Symbol, ...]
    """The definitions that equal the sum."""

    @property
    def remainder(self) -> sp.Expr:
        return super().remainder.xreplace({self.parameter: sp.S.One})

"""One branch of a bifurcation set, as formulas."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from derive.algebra.symbolic.piece import Piece
from derive.algebra.symbolic.samples import Step
from derive.algebra.symbolic.setting import Setting
from derive.algebra.symbolic.solver import Gap


@dataclass(frozen=True)
class Locus:
    """The points that the `steps` give from any real `variables` that meet the `conditions`.

    The `equations` must vanish too, and what the theorem assumes of the variables must hold.
    Symbols are plain. A step may be complex, but states, parameters and coefficients are real.
    """

    variables: tuple[sp.Symbol, ...]
    steps: tuple[Step, ...]
    """Each in the variables and the steps before it."""
    equations: tuple[sp.Expr, ...] = ()
    conditions: tuple[sp.Basic, ...] = ()
    coefficients: Mapping[str, sp.Symbol] = field(default_factory=dict)
    """Usual name -> its step, which has another name if the model uses the usual one."""
    signs: Mapping[str, sp.Expr] = field(default_factory=dict)
    """Usual name -> a formula that has the coefficient's sign, and is 0 just where that is."""
    nonzero: tuple[sp.Expr, ...] = ()
    """What the coefficients divide by. Where one is 0, they and their `signs` say nothing."""
    explicit: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    """Real, factored formulas in the variables alone, for the steps that have one of fair size."""
    given: tuple[sp.Basic, ...] = ()
    """All that is assumed or required on this branch, in the variables alone."""
    free: tuple[sp.Symbol, ...] = ()
    """The parameters in which `transversality`, `determinant` or a transcritical `b` is taken."""
    piece: Piece | None = field(default=None, repr=False, compare=False)
    """What it was made from."""
    remarks: tuple[Any, ...] = ()
    """Further results, as blocks of `derive.display`."""
    small: sp.Symbol | None = None
    """In a limit: the distance to it, which is positive."""
    expansions: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    orders: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    """The error of each expansion is at most a multiple of `small` to this power."""
    checked: int = 0
    """At how many admissible points the formulas were held against numbers."""

    def __getitem__(self, name: str | sp.Symbol) -> sp.Expr:
        """The formula of a step, or of a coefficient by its usual name."""
        return dict(self.steps)[self.coefficients.get(str(name), sp.Symbol(str(name)))]

    def written_out(self, formula: str | sp.Basic) -> sp.Basic:
        """A formula, or the step of that name, in the variables alone."""
        if isinstance(formula, str):
            formula = self.coefficients.get(formula, sp.Symbol(formula))
        for name, body in reversed(self.steps):
            formula = formula.xreplace({name: self.explicit.get(name, body)})
        return formula


@dataclass(frozen=True)
class Loci:
    """Every point of the kind, under the assumptions, is on one of `loci` or in one of `gaps`."""

    loci: tuple[Locus, ...]
    gaps: tuple[Gap, ...]
    setting: Setting
    """At a transcritical point the exponents of infected states have their values too."""

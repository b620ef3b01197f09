"""One branch of a bifurcation set, as formulas."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp

from derive.algebra.symbolic.piece import Piece
from derive.algebra.symbolic.samples import Step
from derive.algebra.symbolic.setting import Setting
from derive.algebra.symbolic.solver import Gap
from derive.arithmetic.steps import Assign, Derivation
from derive.model.model import Model
from derive.model.names import unknown
from derive.theorems.polynomials import NamedPolynomial


@dataclass(frozen=True)
class Crossing:
    """With one fixed delay, the steps give its first critical value."""

    delay: sp.Symbol
    terms: tuple[sp.Expr, ...]
    """Of the characteristic function, or of its factor that holds the delay."""
    phase: tuple[sp.Symbol, sp.Symbol]
    """The steps for the cosine and the sine of frequency times delay."""


@dataclass(frozen=True)
class Limit:
    """A locus as `name` = `approach`, where `small` falls to 0 and `variables` are held fixed."""

    name: sp.Symbol
    approach: sp.Expr
    small: sp.Symbol
    variables: tuple[sp.Symbol, ...]
    conditions: tuple[sp.Basic, ...]
    """On the variables: then the point is admissible once `small` is small enough."""
    expansions: Mapping[sp.Symbol, sp.Expr]
    orders: Mapping[sp.Symbol, sp.Expr]
    """The relative error of each is at most a multiple of `small` to this power."""
    signs: Mapping[str, sp.Expr]
    """Usual name -> a formula with the sign of the coefficient's leading term."""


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
    """All that is assumed or required on this branch, in the variables alone. Where l1 or a was
    too long to solve, its vanishing is among the `equations` only."""
    free: tuple[sp.Symbol, ...] = ()
    """The parameters in which `transversality`, `determinant` or a transcritical `b` is taken."""
    polynomial: NamedPolynomial | None = None
    """The endemic polynomial, or that in the squared frequency, with its positive roots by case."""
    crossing: Crossing | None = None
    limit: Limit | None = None
    checked: int = 0
    """At how many admissible points the formulas were held against numbers."""
    piece: Piece = field(kw_only=True, repr=False, compare=False)
    """What it was made from."""

    @property
    def model(self) -> Model:
        return self.piece.space.setting.model

    def __getitem__(self, name: str | sp.Symbol) -> sp.Expr:
        """A step, or a coefficient by its usual name; in a limit, its expansion."""
        formulas = self.limit.expansions if self.limit else dict(self.steps)
        if (symbol := self.coefficients.get(str(name), sp.Symbol(str(name)))) not in formulas:
            raise unknown(str(name), [x.name for x in formulas], "step")
        return sp.Add(*sp.Add.make_args(formulas[symbol]))

    def derivation(self) -> Derivation:
        """The states, parameters and coefficients from the variables, for `derive.generate`."""
        limit = self.limit
        variables = (*limit.variables, limit.small) if limit else self.variables
        symbols = {x: sp.Symbol(x.name, real=True) for x in variables}
        results, steps = {*self.piece.space.symbols, *self.coefficients.values()}, []
        for name, formula in limit.expansions.items() if limit else self.steps:
            value = formula.xreplace(symbols)
            inside = value.xreplace(dict.fromkeys(value.atoms(sp.re, sp.im), sp.S.One))
            real = not inside.has(sp.I) and all(x.is_real for x in inside.free_symbols)
            symbols[name] = sp.Symbol(name.name, real=real or name in results or None)
            steps.append(Assign(symbols[name], value))
        outputs = {x.name: symbols[x] for x in symbols if x in results and x not in variables}
        return Derivation("Locus", tuple(symbols[x] for x in variables), tuple(steps), outputs)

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
    face: frozenset[sp.Symbol] = frozenset()
    """The states that the kind of point puts at 0."""
    in_limit: bool = False

    @property
    def assumptions(self) -> list[sp.Basic]:
        """All that was assumed, with the user's conditions as they were typed."""
        setting = self.setting
        ranges = setting.state_ranges(setting.model.states if self.face else ())
        values = (sp.Eq(x, value) for x, value in setting.values.items())
        incidence = self.loci and self.loci[0].piece.space.abstract
        at_zero = (c.xreplace(dict.fromkeys(self.face, sp.S.Zero)) for c in ranges)
        signs = [*setting.parameter_signs, *(c for c in at_zero if c != sp.true)]
        return [*signs, *(incidence.signs if incidence else ()), *setting.as_given, *values]

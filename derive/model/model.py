"""The one kind of model: x' = f(x, u; parameters), where u are memory terms."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, TypeVar

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.errors import InputError
from derive.formula_text import as_text, states_last
from derive.model import echo, starts
from derive.model.eliminated import Population, Stay, Total
from derive.model.forcing import ForcedEquations, in_waves, period_of
from derive.model.inputs import Claim, Name, Value, Values
from derive.model.memory import Memory, Window
from derive.model.names import as_declared, canonical, suggestion, unknown
from derive.model.source import Source
from derive.model.syntax.functions import FUNCTIONS
from derive.model.syntax.reader import TIME

T = TypeVar("T")

g = sp.Function("g")
"""The incidence. It stays applied in the equations; its body is `Model.incidence`."""

Rebuild = Callable[["Model", Mapping[str, Value | None], list[tuple[Name, Value | None]]], "Model"]
"""From a model, new definitions and new values to the changed model."""


def _never_read(model: "Model", *changes: object) -> "Model":
    raise InputError("only a model from `load` or `define` can be changed")


def _whatever_the_values(compute: Callable[["Model"], T]) -> "cached_property[T]":
    """A property that is computed once for all models that differ only in their values."""

    @wraps(compute)
    def shared(model: "Model") -> T:
        if compute.__name__ not in model._shared:
            model._shared[compute.__name__] = compute(model)
        return model._shared[compute.__name__]

    return cached_property(shared)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A parsed model. Its symbols are plain SymPy symbols, without assumptions.

    It never changes: `set`, `with_g` and `abstract` return new models.
    """

    name: str
    equations: Mapping[sp.Symbol, sp.Expr]
    """State -> right-hand side, in states, memory symbols, parameters, definitions and g(...).

    If they depend on t, only `in_time` gives them.
    """
    definitions: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    """Named sub-expressions, each after those it uses. Functions other than g are written out."""
    memory: tuple[Memory, ...] = ()
    """Kernels are in parameters alone. They and the integrands have definitions written out."""
    parameters: Mapping[sp.Symbol, sp.Expr | None] = field(default_factory=dict)
    """Every parameter and its exact value, None if it has none."""
    incidence: sp.Lambda | None = None
    """The body of g, in its argument and parameters alone; None if g is abstract or unused."""
    ranges: Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]] = field(default_factory=dict)
    new_infections: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    totals: tuple[Total, ...] = ()
    notes: tuple[str, ...] = ()
    """What was done to the model in reading it, in sentences."""
    source: Source = field(default_factory=Source)
    shaping: frozenset[sp.Symbol] = frozenset()
    """The parameters whose values went into more than `parameters`, such as into a range."""
    stays: tuple[Stay, ...] = ()
    """The states that were written as the derivative of an integral."""
    rebuild: Rebuild = _never_read
    """A change means reading the source again, so whoever read it leaves the means here."""
    given_period: sp.Expr | None = None
    """What the source says, which `period` verifies."""
    _shared: dict[str, Any] = field(default_factory=dict, init=False)

    @property
    def population(self) -> Population | None:
        """What the states are proportions of, if the model was rewritten so."""
        return next((total for total in self.totals if isinstance(total, Population)), None)

    @property
    def claims(self) -> tuple[Claim, ...]:
        """The tables of [[claims]], as they were written."""
        return self.source.claims

    @property
    def states(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.equations)

    @property
    def is_forced(self) -> bool:
        """Whether the equations depend on time itself."""
        return isinstance(self.equations, ForcedEquations)

    @cached_property
    def in_time(self) -> "Model":
        """The model with right-hand sides that can be read although they may hold the symbol t."""
        return self._unguarded._with_parameters(self.parameters) if self.is_forced else self

    @_whatever_the_values
    def _unguarded(self) -> "Model":
        equations, definitions, inflows = (
            {name: in_waves(formula) for name, formula in table.items()}
            for table in (self._as_written, self.definitions, self.new_infections)
        )
        return replace(self, equations=equations, definitions=definitions, new_infections=inflows)

    @property
    def how_to_unforce(self) -> str:
        """The advice that ends the refusal of a forced model."""
        return self.equations.cure if isinstance(self.equations, ForcedEquations) else ""

    def frozen(self, time: sp.Expr) -> "Model":
        """The model whose rates stay for ever what they are at that time."""
        return replace(self.in_time, parameters={**self.parameters, TIME: time})

    @cached_property
    def period(self) -> sp.Expr | None:
        """That of the forcing, as a formula in the parameters; None if it is not periodic."""
        return period_of(sp.Tuple(*self.in_time.rhs), self.values(), self.given_period)

    @_whatever_the_values
    def moving(self) -> tuple[sp.Symbol, ...]:
        """The states and what depends on them, in the order of a product such as lambda S I."""
        own = (*self.states, *(term.symbol for term in self.memory))
        arguments = {*(self.incidence.variables if self.incidence else ())} - {
            *own,
            *self.parameters,
        }
        return (*(x for x in self.definitions if self.written_out(x).has(*own)), *own, *arguments)

    @_whatever_the_values
    def rhs(self) -> tuple[sp.Expr, ...]:
        """The right-hand sides with the definitions and the body of g written out."""
        return tuple(self.written_out(right) for right in self.equations.values())

    @_whatever_the_values
    def inflows(self) -> tuple[sp.Expr, ...]:
        """The new infections, written out in the same way."""
        return tuple(map(self.written_out, self.new_infections.values()))

    @_whatever_the_values
    def integrands(self) -> tuple[sp.Expr, ...]:
        """Those of the memory terms, with the body of g written out."""
        return tuple(self.written_out(term.integrand) for term in self.memory)

    @_whatever_the_values
    def channels(self) -> tuple[tuple[Memory, sp.Symbol], ...]:
        """Each memory term with each state in its integrand: the ways in which the past acts."""
        return tuple((m, x) for m in self.memory for x in self.states if m.integrand.has(x))

    @property
    def is_abstract(self) -> bool:
        """Whether g is used without a body."""
        return "g" in self.abstract_functions

    @_whatever_the_values
    def abstract_functions(self) -> tuple[str, ...]:
        """The names of g and of the kernels, as far as they are used without a body."""
        densities = (m.kernel.density for m in self.memory if isinstance(m.kernel, Window))
        calls = sp.Tuple(*self.in_time.rhs, *self.integrands, *densities).atoms(AppliedUndef)
        return tuple(sorted({call.name for call in calls}))

    @_whatever_the_values
    def fingerprint(self) -> str:
        """A digest that is the same in every process. It leaves out name, values and ranges."""
        tables = (self.in_time.equations, self.definitions, self.new_infections)
        memory = [(m.symbol, m.integrand, *vars(m.kernel).values()) for m in self.memory]
        parts = [*(table.items() for table in tables), memory, self.parameters, [self.incidence]]
        text = sp.sstr([list(part) for part in parts], order="none")
        return hashlib.sha256(text.encode()).hexdigest()

    def written_out(self, expression: sp.Expr, keep_g: bool = False) -> sp.Expr:
        """Replace the definitions in `expression`, and g by its body unless `keep_g`."""
        for name, body in reversed(list(self.definitions.items())):
            expression = expression.xreplace({name: body})
        if keep_g or self.incidence is None:
            return expression
        return expression.replace(g, self.incidence)

    def range_of(self, name: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
        """Where searches look for a state or a parameter."""
        return self.ranges.get(name, (sp.S.Zero, sp.oo))

    def state(self, name: Name) -> sp.Symbol:
        """The state of that name."""
        return self._look_up(name, self.states, "state")

    def parameter(self, name: Name) -> sp.Symbol:
        """The parameter of that name."""
        return self._look_up(name, tuple(self.parameters), "parameter")

    def values(self) -> dict[sp.Symbol, sp.Expr]:
        """The exact parameter values. Refuses a model that cannot be turned into numbers."""
        for name in self.abstract_functions:
            option = "--g" if name == "g" else f'--define "{name}(u) = ..."'
            raise InputError(
                f"{name} has no body{suggestion(name, FUNCTIONS)}, "
                f"so there are no numbers to compute: give one with {option}"
            )
        if missing := [x.name for x, value in self.parameters.items() if value is None]:
            listed = ", ".join(name + self._guess(name) for name in missing)
            raise InputError(f"no value for {listed}: give one with --set or in [parameters]")
        return dict(self.parameters)

    def set(self, mapping: Values | None = None, /, **values: Value | None) -> "Model":
        """The model with other parameter values; None leaves a parameter symbolic.

        A definition in parameters alone, such as beta, becomes a parameter when it is set, and
        a parameter becomes a definition when it is set to a formula.
        """
        return self.rebuild(self, {}, [*(mapping or {}).items(), *values.items()])

    def with_g(self, g: Value | sp.Lambda | None, /, **values: Value | None) -> "Model":
        """The model with another incidence (a formula, a name or SymPy) and these values."""
        return self.rebuild(self, {"g": g}, [*values.items()])

    def abstract(self) -> "Model":
        """The model with a g that has no body, for formulas in g and its derivatives."""
        return self.with_g(None)

    def near(self, start: Values) -> tuple["Model", starts.Start]:
        """The states among `start`, with exact values, and the model that they belong to.

        An eliminated state or a definition such as S may be named too, and stands in for a
        missing state. A conserved total that was not given takes its value from `start`.
        For a model in proportions, numbers are divided by their sum.
        """
        values = starts.read_start(start, self.source.varying, self.state)
        if self.population:
            return self, starts.shares_at(values, self.states, self.population)
        found = starts.totals_at(values, [t for t in self.totals if t.parameter in self.parameters])
        model = self.set(found) if found else self
        meanings = {name: model.written_out(name) for name in values}
        meanings |= {t.eliminated: model.written_out(t.remainder) for t in model.totals}
        return model, starts.states_at(
            values, model.states, meanings, model.parameters, model.totals
        )

    def with_history(self, expression: sp.Expr) -> sp.Expr:
        """`expression` with its memory symbols written as x(t - tau) and as integrals."""
        lag = echo.lag_symbol([*self.states, *self.definitions, *self.parameters])
        written = {m.symbol: echo.spelt_out(m, self.states, lag) for m in self.memory}
        return expression.xreplace(written)

    def display_equations(self) -> list[sp.Eq]:
        """The equations, the definitions and g, to be shown."""
        sides = [(sp.Derivative(x, TIME), right) for x, right in self._as_written.items()]
        place = {name: index for index, name in enumerate(self.source.definitions)}
        sides += sorted(self.definitions.items(), key=lambda side: place.get(side[0].name, -1))
        if self.incidence is not None:
            sides.append((g(*self.incidence.variables), self.incidence.expr))
        return [sp.Eq(left, self.with_history(right), evaluate=False) for left, right in sides]

    def to_dict(self) -> echo.Tables:
        """The model in text alone, fit for JSON. `define(**model.to_dict())` loads it back."""
        return echo.tables(self.current_source(), {total.parameter.name for total in self.totals})

    def to_toml(self) -> str:
        """The model as a model file."""
        return echo.toml(self.to_dict())

    def current_source(self) -> Source:
        """The text of the model, with the values that it has now."""
        unset = {total.parameter for total in self.totals if total.assumed or total.value is None}
        values = {x.name: value for x, value in self.parameters.items() if x not in unset}
        return replace(self.source, parameters={**self.source.parameters, **values})

    def __repr__(self) -> str:
        notes = [*(f"{name} is abstract." for name in self.abstract_functions), *self.notes]
        with states_last(self.moving):
            return echo.text(self.name, self.display_equations(), self.parameters, notes)

    def _repr_latex_(self) -> str:
        with states_last(self.moving):
            return echo.latex(self.display_equations(), self.parameters)

    @property
    def _as_written(self) -> Mapping[sp.Symbol, sp.Expr]:
        equations = self.equations
        return equations.written if isinstance(equations, ForcedEquations) else equations

    def _with_parameters(self, parameters: Mapping[sp.Symbol, sp.Expr | None]) -> "Model":
        """The same names with other values, unchecked."""
        other = replace(self, parameters=parameters)
        vars(other)["_shared"] = self._shared
        return other

    def _look_up(self, given: Name, symbols: tuple[sp.Symbol, ...], role: str) -> sp.Symbol:
        names = [symbol.name for symbol in symbols]
        name = str(given) if str(given) in names else as_declared(canonical(given), names)
        if name in names:
            return sp.Symbol(name)
        error = unknown(name, names, role)
        if (body := self.definitions.get(sp.Symbol(name))) is not None:
            constant = self.written_out(body).free_symbols <= self.parameters.keys()
            hint = f"; --set {name}=... makes it one" if constant and role == "parameter" else ""
            raise InputError(
                f"{error}. {name} is defined as {as_text(self.with_history(body))}{hint}"
            )
        if name in self.source.switched_off:
            raise InputError(f"{error}. {name} = 0 switches the forcing off: --set another value")
        if name in self.source.parameters and sp.Symbol(name) not in self.parameters:
            raise InputError(f"{error}. The equations do not use {name}")
        raise error

    def _guess(self, name: str) -> str:
        """What a name without a value may be a slip for."""
        for state in self.source.varying:
            if name[1:] == state:
                return f" (did you mean {name[0]}*{state}?)"
        listed = name in self.source.parameters
        return "" if listed else suggestion(name, self.source.declared)

"""The one kind of model: x' = f(x, u; parameters), where u are memory terms."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp

from derive.errors import InputError
from derive.model.memory import Memory

g = sp.Function("g")
"""The incidence. It stays applied in the equations; its body is `Model.incidence`."""


@dataclass(frozen=True, eq=False)
class Model:
    """A parsed model. Its symbols are plain SymPy symbols, without assumptions."""

    name: str
    equations: Mapping[sp.Symbol, sp.Expr]
    """State -> right-hand side, in states, memory symbols, parameters, definitions and g(...)."""
    definitions: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    """Named sub-expressions, each after those it uses. Functions other than g are written out."""
    memory: tuple[Memory, ...] = ()
    """Kernels are in parameters alone, with definitions written out."""
    parameters: Mapping[sp.Symbol, sp.Expr | None] = field(default_factory=dict)
    """Every parameter and its exact value, None if it has none."""
    incidence: sp.Lambda | None = None
    """The body of g, in its argument and parameters alone; None if g is abstract or unused."""
    ranges: Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]] = field(default_factory=dict)
    new_infections: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    source: dict = field(default_factory=dict, repr=False)

    def set(self, mapping=None, /, **values):
        from derive.model.values import parse_number

        new = {self.parameter(k): v if v is None else parse_number(v) for k, v in {**(mapping or {}), **values}.items()}
        return replace(self, parameters={**self.parameters, **new})

    def with_g(self, body, /, **values):
        from derive.model.load import define

        definitions = {k: v for k, v in self.source["definitions"].items() if k != "g(I)"}
        definitions |= {} if body is None else {"g(I)": body}
        return define(**self.source | {"definitions": definitions, "parameters": self.parameters}).set(values)

    def abstract(self):
        return self.with_g(None)

    @cached_property
    def fingerprint(self):
        parts = (self.equations, self.definitions, self.memory, list(self.parameters), self.incidence)
        return hashlib.sha256(str(parts).encode()).hexdigest()

    @property
    def states(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.equations)

    @cached_property
    def rhs(self) -> tuple[sp.Expr, ...]:
        """The right-hand sides with the definitions and the body of g written out."""
        return tuple(self.written_out(right) for right in self.equations.values())

    @property
    def is_abstract(self) -> bool:
        """Whether g is used without a body."""
        return any(right.has(g) for right in self.rhs)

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

    def state(self, name: str | sp.Symbol) -> sp.Symbol:
        """The state of that name."""
        return _look_up(str(name), self.states, "state")

    def parameter(self, name: str | sp.Symbol) -> sp.Symbol:
        """The parameter of that name."""
        return _look_up(str(name), tuple(self.parameters), "parameter")

    def values(self) -> dict[sp.Symbol, sp.Expr]:
        """The exact parameter values. Refuses a model that cannot be turned into numbers."""
        if self.is_abstract:
            raise InputError("g has no body, so there are no numbers to compute: give one with --g")
        missing = ", ".join(str(name) for name, value in self.parameters.items() if value is None)
        if missing:
            raise InputError(f"no value for {missing}: give one with --set or in [parameters]")
        return dict(self.parameters)


def _look_up(name: str, symbols: tuple[sp.Symbol, ...], role: str) -> sp.Symbol:
    for symbol in symbols:
        if symbol.name == name:
            return symbol
    raise InputError(f"{name} is not a {role}; the {role}s are {', '.join(map(str, symbols))}")

"""The names of one model: its definitions are read once, and its functions written out."""

from collections.abc import Mapping

import sympy as sp

from derive.errors import InputError
from derive.model.guarded import apply, substitute
from derive.model.model import g
from derive.model.names import unused_name
from derive.model.reading.past import Delayed, Distributed, Past
from derive.model.source import Source
from derive.model.syntax.formula import Formula
from derive.model.syntax.functions import mod
from derive.model.syntax.reader import TIME, Names, Reader

_ARGUMENT = sp.Dummy("argument")


class Scope(Names):
    """Reads the formulas of a Source. The past comes back as Delayed and Distributed terms."""

    def __init__(self, source: Source) -> None:
        super().__init__(source.declared)
        self.source = source
        self.functions = frozenset(filter(self._is_function, source.definitions))
        self.varying = frozenset({_ARGUMENT, *map(sp.Symbol, source.varying)})
        self.with_past = frozenset(map(sp.Symbol, source.conserved))
        self.past = Past({_ARGUMENT, *map(sp.Symbol, source.equations)})
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        self.incidence: sp.Lambda | None = None
        self._written_out: dict[sp.Symbol, sp.Expr] = {}
        self._calls: dict[tuple[object, ...], sp.Expr] = {}
        self._roles: dict[str, str] = {}
        for name in source.uses:
            if name not in self.functions:
                self._define(name)
            elif name == "g":
                self.incidence = self._incidence()

    def read(self, formula: Formula) -> sp.Expr:
        reader = Reader(formula, self.source.tokens(formula), self)
        expression = reader.whole(reader.sum)
        if any(term.has(TIME) for term in expression.atoms(Delayed, Distributed)):
            message = "a delay that changes with t is out of scope"
            raise formula.error(message, _place_of_time(reader))
        with reader.placed(reader.tokens[0]):
            for call in self.written_out(expression, with_g=True).atoms(mod):
                time, period = call.args
                if not time.has(TIME) or period.has(TIME) or call.has(*self.varying):
                    raise InputError("mod is for a time and a fixed period, as in mod(t, 365)")
        return expression

    def read_end(self, formula: Formula) -> sp.Expr:
        """The end of a range."""
        reader = Reader(formula, self.source.tokens(formula), self)
        return self.written_out(reader.whole(reader.limit), with_g=True)

    def written_out(self, expression: sp.Expr, with_g: bool = False) -> sp.Expr:
        expression = substitute(expression, self._written_out)
        if with_g and self.incidence is not None:
            return substitute(expression, {g: self.incidence})
        return expression

    def symbol(self, name: str) -> sp.Expr:
        self._note(name, "number")
        return sp.S.Zero if name in self.source.switched_off else sp.Symbol(name)

    def called(self, name: str) -> None:
        self._note(name, "function")

    def call(self, name: str, arguments: list[sp.Expr], depth: int) -> sp.Expr:
        definition = self.source.definitions.get(name)
        expected = len(definition.arguments) if definition else 1
        if len(arguments) != expected:
            wanted = definition.head(name) if definition else f"{name}, which has no definition,"
            raise InputError(f"{wanted} takes {expected} argument(s), not {len(arguments)}")
        if definition is None or definition.text is None or (name == "g" and self.incidence):
            if name == "g" and expected > 1:
                raise InputError("an abstract g takes one argument")
            return apply(sp.Function(name), *arguments)
        if (key := (name, *arguments)) not in self._calls:
            local = dict(zip(definition.arguments, arguments, strict=True))
            self._calls[key] = self._body(name, local, depth)
        return self._calls[key]

    def at(self, value: sp.Expr, time: sp.Expr) -> sp.Expr:
        lag = self.written_out(TIME - time, with_g=True)
        lag = sp.expand_mul(lag) if lag.has(TIME) else lag
        return value if lag == 0 else self.past.shifted(self.written_out(value), lag)

    def integral(self, f: sp.Expr, u: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
        f = self.written_out(f)
        constant = [call for call in f.atoms(g) if self.varying.isdisjoint(call.free_symbols)]
        f = substitute(f, {call: self.written_out(call, with_g=True) for call in constant})
        return self.past.integral(f, u, *(self.written_out(end, True) for end in (lower, upper)))

    def _is_function(self, name: str) -> bool:
        """R(t) = 1 - I(t) only names a quantity, whereas P(t) = exp(-t) is a function."""
        arguments = self.source.definitions[name].arguments
        return bool(arguments) and not (arguments == ("t",) and name in self.source.varying)

    def _define(self, name: str) -> None:
        symbol = sp.Symbol(name)
        self.definitions[symbol] = self.read(self.source.definition(name))
        self._written_out[symbol] = self.written_out(self.definitions[symbol])
        if self._written_out[symbol].has(TIME):
            self.with_past |= {symbol}

    def _body(self, name: str, local: Mapping[str, sp.Expr], depth: int) -> sp.Expr:
        formula = self.source.definition(name)
        reader = Reader(formula, self.source.tokens(formula, tuple(local)), self, local, depth)
        return reader.whole(reader.sum)

    def _incidence(self) -> sp.Lambda | None:
        """The body of g, unless it needs more than its argument: then it is written in place."""
        arguments, text = self.source.definitions["g"]
        if text is None or len(arguments) > 1:
            return None
        body = self.written_out(self._body("g", {arguments[0]: _ARGUMENT}, 0))
        others = body.free_symbols - {_ARGUMENT}
        if others & self.varying or body.has(Delayed, Distributed, TIME):
            return None
        variable = sp.Symbol(unused_name(arguments[0], {x.name for x in others}))
        return sp.Lambda(variable, body.xreplace({_ARGUMENT: variable}))

    def _note(self, name: str, role: str) -> None:
        if name not in self.declared and self._roles.setdefault(name, role) != role:
            hint = "write exp(x) for e^x" if name == "e" else f"write {name}*(...) for a product"
            raise InputError(
                f"{name} is used both as a number and as a function: "
                f"{hint}, or list {name} among the parameters"
            )


def _place_of_time(reader: Reader) -> int:
    """The first t that is not the start of a state's argument, or else the first t."""
    tokens = reader.tokens
    times = [index for index, token in enumerate(tokens) if token.text == "t"]
    bare = [index for index in times if tokens[index - 2].text not in reader.names.declared]
    return tokens[(bare or times or [0])[0]].position

"""What the names in a formula mean: symbols, calls, implied products, the past and integrals."""

from collections.abc import Iterable, Mapping

import sympy as sp

from derive.errors import InputError
from derive.model.guarded import apply, checked
from derive.model.names import suggestion
from derive.model.syntax import functions
from derive.model.syntax.formula import BRACKETS, Formula, Token
from derive.model.syntax.grammar import NEUTRAL, Grammar
from derive.model.syntax.words import integration_variable, top_level

TIME = sp.Symbol("t")

_DERIVATIVES = ("diff", "Derivative", "rateOf")


class Names:
    """The names that a formula may use. These are plain numbers; a model's `Scope` knows more."""

    def __init__(self, declared: Iterable[str] = ()) -> None:
        self.declared = frozenset(declared)
        self.functions: frozenset[str] = frozenset()
        self.varying: frozenset[sp.Symbol] = frozenset()  # the states and what depends on them
        # Conserved totals and forcing: no state moves them, but N(t - tau) is no product.
        self.with_past: frozenset[sp.Symbol] = frozenset()

    def symbol(self, name: str) -> sp.Expr:
        if name not in self.declared:
            raise InputError(f"{name} is not known here{suggestion(name, self.declared)}")
        return sp.Symbol(name)

    def called(self, name: str) -> None:
        """Take note that a name which nobody declared is read as a function."""

    def call(self, name: str, arguments: list[sp.Expr], depth: int) -> sp.Expr:
        raise InputError(f"{name} is not a known function")

    def at(self, value: sp.Expr, time: sp.Expr) -> sp.Expr:
        raise InputError("the past cannot be used here")

    def integral(self, f: sp.Expr, u: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
        raise InputError("an integral cannot be used here")


class Variable(sp.Dummy):
    """A variable of integration."""


class Reader(Grammar):
    """Reads one formula. `local` holds a function's arguments and the variables of integration."""

    def __init__(
        self,
        formula: Formula,
        tokens: list[Token],
        names: Names,
        local: Mapping[str, sp.Expr] | None = None,
        depth: int = 0,
    ) -> None:
        super().__init__(formula, tokens, depth)
        self.names, self.local = names, dict(local or {})

    def limit(self) -> sp.Expr:
        """The end of an integral or of a range, which may be infinite."""
        ahead = self.tokens[self.index : self.closers.get(self.index, self.index + 2)]
        if self.next.text in BRACKETS and self._is_infinity(ahead[-1]):
            return self.bracketed(self.limit)
        sign = self.next.text if self.next.text in ("+", "-") else ""
        if self._is_infinity(self.tokens[self.index + len(sign)]):
            self.index += len(sign) + 1
            return -sp.oo if sign == "-" else sp.oo
        return self.sum()

    def named(self) -> sp.Expr:
        token, name = self.next, self.next.text
        if self._is_infinity(token):
            raise InputError("infinity can only be the end of an integral or of a range")
        self.index += 1
        if name in self.local:
            return self._quantity(token, self.local[name])
        if name in self.names.functions:
            return self._own_function(name)
        if name in self.names.declared:
            return self._quantity(token, self.names.symbol(name))
        if name in ("t", "pi"):
            return TIME if name == "t" else sp.pi
        if name == "e" and self.next.text == "^":
            self.names.called(name)
            return sp.E
        if name == "dt" and self.tokens[self.index - 2].text == "/":
            raise InputError(NEUTRAL)
        if self.next.text in ("(", "[") or (name in functions.FUNCTIONS and self.next.text == "{"):
            return self._undeclared_call(token)
        if name in functions.RESERVED:
            raise InputError(f"{name} is a function and needs brackets: {name}(...)")
        return self.names.symbol(name)

    def _is_infinity(self, token: Token) -> bool:
        own = token.text in self.names.declared or token.text in self.local
        return token.text in functions.INFINITY and not own

    def _arguments(self) -> list[sp.Expr]:
        return self.bracketed(lambda: self.listed(self.sum))

    def _inside(self, opener: int) -> list[Token]:
        """The tokens in the bracket that opens at this index, without those in deeper ones."""
        indices = top_level(self.closers, opener + 1, self.closers[opener])
        return [self.tokens[index] for index in indices]

    def _mentions(self, opener: int, *kinds: sp.Basic | type) -> bool:
        values = {"t": TIME} | self.local
        inside = (token.text for token in self._inside(opener))
        return any(values[name].has(*kinds) for name in inside if name in values)

    def _quantity(self, token: Token, value: sp.Expr) -> sp.Expr:
        """A bracket after a number's name holds a time, as in I(t - tau), or is a factor."""
        varies = self._varies(value) or value in self.names.with_past
        if varies and self.next.text == "^":
            self._put_time_before_power()
        if self.next.text not in ("(", "["):
            return value
        if varies and self._mentions(self.index, TIME, Variable):
            return self.names.at(value, self.bracketed(self.sum))
        inside = self._inside(self.index)
        if [text for _, text, _ in inside] == ["t"] and "t" not in self.local:
            raise InputError(f"{token.text}(t) is not a state: {_as_forcing(token.text)}")
        of_time = self._mentions(self.index, TIME) and not self._mentions(self.index, Variable)
        if of_time and inside[0].text == "t":
            name, time = token.text, self.spelt(self.index + 1, self.closers[self.index])
            choices = [f"{name}*({time})", f"{name} alone for a constant"]
            raise self.formula.ambiguous(f"{name}({time})", choices, token.position)
        if len(inside) == 1 and inside[0].text not in BRACKETS:
            name, argument = token.text, inside[0].text
            other = (
                f"{name}(t - {argument}) for a delay" if varies else _as_function(name, argument)
            )
            choices = [f"{name}*{argument}", other]
            raise self.formula.ambiguous(f"{name}({argument})", choices, token.position)
        return value

    def _varies(self, value: sp.Expr) -> bool:
        return not self.names.varying.isdisjoint(value.free_symbols)

    def _put_time_before_power(self) -> None:
        """Papers write I^p(t - tau) for I(t - tau)^p."""
        caret, (kind, name, _) = self.index, self.tokens[self.index + 1]
        owns_bracket = name in self.names.functions or name in functions.VOCABULARY
        if kind == "name" and (owns_bracket or self._varies(self.local.get(name, sp.Symbol(name)))):
            return
        opener = self.closers.get(caret + 1, caret + 1) + 1
        if opener in self.closers and self._mentions(opener, TIME, Variable):
            tokens, stop = self.tokens, self.closers[opener] + 1
            self.tokens = (
                tokens[:caret] + tokens[opener:stop] + tokens[caret:opener] + tokens[stop:]
            )
            self.closers = self.formula.closers(self.tokens)

    def _own_function(self, name: str) -> sp.Expr:
        if self.next.text not in BRACKETS:
            raise InputError(f"{name} is a function and needs its argument: {name}(...)")
        return self.names.call(name, self._arguments(), self.depth)

    def _undeclared_call(self, token: Token) -> sp.Expr:
        name = token.text
        self.names.called(name)
        if name in functions.INTEGRAL:
            variable = integration_variable(self.tokens, self.closers, self.index)
            if variable is None or variable.text in functions.RESERVED:
                raise InputError("write integral(f, u, lower, upper), with a variable other than t")
            return self.bracketed(lambda: self._integral(variable.text))
        if name in functions.PIECEWISE:
            return apply(sp.Piecewise, *self.bracketed(lambda: self.listed(self._branch)))
        if name in functions.FUNCTIONS:
            return self._known_function(name)
        if name in _DERIVATIVES:
            raise InputError(NEUTRAL)
        if name == "g" or self._mentions(self.index, Variable):
            return self._own_function(name)
        inside = self.spelt(self.index + 1, self.closers[self.index])
        callable_names = [
            *functions.FUNCTIONS,
            *self.names.functions,
            *map(str, self.names.varying),
        ]
        meant = suggestion(name, callable_names)
        if self._mentions(self.index, TIME):
            raise InputError(f"{name} is not a state{meant}: {_as_forcing(name)}")
        raise InputError(
            f"{name} is not a known function{meant}, and only g and a kernel may be left abstract: "
            f"write {name}*({inside}) for a product, or define {name}(x)"
        )

    def _known_function(self, name: str) -> sp.Expr:
        if name == "sqrt" and self.next.text == "[":
            after = self.tokens[self.closers[self.index] + 1]
            if after.text == "{":  # LaTeX's \sqrt[3]{x}
                exponent = apply(sp.Pow, self.bracketed(self.sum), sp.S.NegativeOne)
                return apply(sp.Pow, self.bracketed(self.sum), exponent)
        counts = functions.argument_counts(name)
        if counts == range(1, 2):
            return checked(functions.FUNCTIONS[name](self.bracketed(self.sum)))
        arguments = self._arguments()
        if len(arguments) not in counts:
            raise InputError(f"{name} cannot take {len(arguments)} argument(s)")
        return checked(functions.FUNCTIONS[name](*arguments))

    def _branch(self) -> tuple[sp.Expr, sp.Basic]:
        inside = self._inside(self.index) if self.index in self.closers else []
        if "," not in [token.text for token in inside]:
            raise InputError("write Piecewise((value, condition), ..., (value, True))")
        return self.bracketed(lambda: self.pair(self.condition))

    def _integral(self, name: str) -> sp.Expr:
        def limits() -> tuple[sp.Expr, sp.Expr]:
            self.expect(name)
            self.expect(",")
            lower = self.limit()
            self.expect(",")
            return lower, self.limit()

        outer, variable = self.local, Variable(name)
        self.local = outer | {name: variable}
        integrand = self.sum()
        self.local = outer
        self.expect(",")
        ends = self.bracketed(limits) if self.next.text in BRACKETS else limits()
        return self.names.integral(integrand, variable, *ends)


def _as_forcing(name: str) -> str:
    return f'for forcing in t, define it, as in "{name}(t)" = "1 + cos(2*pi*t)/10"'


def _as_function(name: str, argument: str) -> str:
    if name.lower() == "gamma":
        return f"factorial({argument} - 1) for the Gamma function"
    return f"define a function {name}(x) in place of the number {name}"

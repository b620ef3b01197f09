"""The engine's arithmetic in rational functions.

Symbols are generators, and so is each value of another function: I^p, exp(-m I), cos(w tau).
Relations between those are not known here. So what comes out is true, but may not be in lowest
terms, and what is divided by has to be recorded as a condition.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from math import gcd, inf

import sympy as sp

from derive.algebra.symbolic.factoring import Key, factorisation
from derive.algebra.symbolic.fraction import (
    Fraction,
    Polynomial,
    Ring,
    TooLarge,
    coefficients,
    used,
)
from derive.algebra.symbolic.signs import ANY, NEGATIVE, POSITIVE, Facts, Signs
from derive.arithmetic.interface import Arithmetic, Number, Values
from derive.arithmetic.removable import Removable, X
from derive.errors import NotFound
from derive.model.guarded import LARGEST_PLAIN_ROOT, raised
from derive.model.memory import Moment

_HIGHEST_HARMONIC = 12
_MOST_WRITTEN = 1000
"""Terms. A longer polynomial is no use to a reader, and takes SymPy seconds to build."""
_SPARE = 48
"""Generators for values of functions, for roots and for abbreviations."""


@dataclass(frozen=True)
class Generator:
    formula: sp.Expr
    signs: Signs
    name: str = ""
    """Of the function whose value this is."""
    arguments: tuple[Fraction, ...] = ()
    again: Callable[..., Fraction] | None = None
    """Gives its value at other arguments."""


class General(Arithmetic):
    """An arithmetic whose numbers are 0 only if they are so for all values."""

    def removable(self, function: type[Removable], z: Number) -> Number:
        return self.evaluate(function.series(1) if z == 0 else function.formula, {X: z})


class Field(General):
    """All generators but the first are real. `facts` tell their signs."""

    def __init__(self, facts: Facts, symbols: int, longest_system: float = inf) -> None:
        self.facts, self.ring = facts, Ring(symbols + _SPARE)
        self.generators = [Generator(sp.I, ANY)]
        self._places: dict[sp.Expr, int] = {sp.I: 0}
        self.longest_system = longest_system
        """The most terms in a system of equations that is solved."""

    def symbol(self, formula: sp.Expr) -> Fraction:
        """The generator that stands for a symbol, or for any formula that is kept whole."""
        return self.ring.number(self.ring.generators[self.place(formula)])

    def place(self, formula: sp.Expr) -> int:
        if formula not in self._places:
            self._add(Generator(formula, self.facts.signs(formula)))
        return self._places[formula]

    def of(self, value: Number) -> Fraction:
        return self.ring.number(value) if isinstance(value, int) else value

    def constant(self, atom: sp.Expr) -> Fraction:
        if atom in (sp.nan, sp.zoo):
            raise ZeroDivisionError("the model is undefined there")
        if atom == sp.E:
            return self.function("exp", 1)
        return self.ring.number(atom.p, atom.q) if atom.is_Rational else self.symbol(atom)

    def function(self, name: str, *arguments: Number) -> Fraction:
        x, *others = map(self.of, arguments)
        real, imaginary = (x + x.mirrored(0)) / 2, (x - x.mirrored(0)) / self.symbol(sp.I) / 2
        if name in ("re", "im", "conjugate"):
            return {"re": real, "im": imaginary, "conjugate": x.mirrored(0)}[name]
        if name == "exp":
            return self._exponential(real, self._growth) * self._exponential(imaginary, self._turn)
        if imaginary != 0:
            raise NotFound(f"{name} of a complex number has no real formula")
        return self._call(name, getattr(sp, name), (x, *others), partial(self.function, name))

    def power(self, base: Number, exponent: Number) -> Fraction:
        base, exponent = self.of(base), self.of(exponent)
        if (whole := self.whole(exponent)) is not None:
            return base**whole
        if base != base.mirrored(0) or exponent != exponent.mirrored(0):
            raise NotFound("a root or a power of complex numbers has no real formula")
        if (halves := self.whole(2 * exponent)) is not None:
            return self.root(base) ** halves
        if base == 0 and self.sign(exponent) == 1:
            return base
        if base == 0:
            raise NotFound("a power of 0 has no formula unless its exponent is positive")
        for known in (g for g in self.generators if g.name == "Pow" and g.arguments[0] == base):
            if (shift := self.whole(exponent - known.arguments[1])) is not None:
                return self.symbol(known.formula) * base**shift
            if (shift := self.whole(exponent + known.arguments[1])) is not None:
                return base**shift / self.symbol(known.formula)
        return self._call("Pow", raised, (base, exponent), self.power)

    def root(self, square: Fraction, either: bool = False) -> Fraction:
        """The square root that is not negative, or `either` one if that is simpler."""
        if square == 0:
            return square
        outside = self.ring.number(1)
        for side, direction in (square.top, 1), (square.bottom, -1):
            content, parts = factorisation(side)
            found = [(self.ring.number(int(sp.sqrt(abs(int(content))).as_coeff_Mul()[0])), 1)]
            found += [(self.ring.number(part), n // 2) for part, n in parts if n > 1]
            for part, n in found:
                if sign := 1 if either or n % 2 == 0 else self.sign(part):
                    outside *= (sign * part) ** (direction * n)
        if (inside := square / outside**2) == 1:
            return outside
        formula = sp.sqrt(self.formula(inside))
        if formula not in self._places:
            signs = POSITIVE if self.sign(inside) == 1 else ANY - NEGATIVE
            self._add(Generator(formula, signs, "sqrt", (inside,), self.root))
            self.ring.squares[self._places[formula]] = inside
        return outside * self.symbol(formula)

    def take_as_positive(self, value: Fraction) -> None:
        """The newest root or power that is a factor of a length, a frequency or a power."""
        for k in sorted(used(value.top), reverse=True):
            if self.generators[k].name in ("sqrt", "Pow") and value.top.subs({k: 0}).is_zero():
                self.generators[k] = replace(self.generators[k], signs=POSITIVE)
                return

    def moment(self, m: int, z: Number) -> Fraction:
        z = self.of(z)
        if z == 0:
            return self.ring.number(1, m + 1)
        if self.re(z) == 0:
            return self.evaluate(Moment(m, x := sp.Dummy()).doit(), {x: z})
        # With decay the closed form is long, and formulas are shorter in the moment itself.
        if self.im(z) == 0:
            return self._call("Moment", partial(Moment, m), (z,), partial(self.moment, m))

        def part(name: str) -> Fraction:
            return self._call(
                name,
                lambda x: getattr(sp, name)(Moment(m, x), evaluate=False),
                (z,),
                lambda x: self.function(name, self.moment(m, x)),
            )

        return part("re") + self.symbol(sp.I) * part("im")

    def integral(self, integral: sp.Integral, values: Values) -> Number:
        raise NotFound("the Laplace transform of a kernel has no closed form")

    def size(self, value: Number) -> int:
        return -self.of(value).terms

    def whole(self, value: Fraction) -> int | None:
        """The whole number that it is, if it is one."""
        constant = value.top.is_constant() and value.bottom.is_one()
        return int(value.top.leading_coefficient()) if constant else None

    def sign(self, value: Fraction | Polynomial) -> int | None:
        """1 or -1 if all its terms have that sign, or are 0 while one is not."""
        if isinstance(value, Fraction):
            top, bottom = self.sign(value.top), self.sign(value.bottom)
            return top and bottom and top * bottom
        doubtful = [k for k in used(value) if self._signs(k) != POSITIVE]
        signs = {1 if c > 0 else -1 for c in value.coeffs()}
        if not doubtful or (len(signs) > 1 and all(1 in self._signs(k) for k in doubtful)):
            return signs.pop() if len(signs) == 1 else None
        found, strict = set[int](), False
        for exponents, c in value.terms():
            possible = {1 if c > 0 else -1}
            for k in doubtful:
                possible = {a * b ** int(exponents[k]) for a in possible for b in self._signs(k)}
            found, strict = found | possible - {0}, strict or 0 not in possible
            if len(found) > 1:
                return None
        return found.pop() if strict else None

    def buried(self, polynomial: Polynomial) -> set[int]:
        """The generators that it holds inside of functions and roots."""
        arguments = (x for k in used(polynomial) for x in self.generators[k].arguments)
        sides = [side for x in arguments for side in (x.top, x.bottom)]
        return {k for side in sides for k in (*used(side), *self.buried(side))}

    def holds_symbol(self, value: Fraction, symbol: sp.Expr) -> bool:
        sides = value.top, value.bottom
        return any(self.place(symbol) in (*used(side), *self.buried(side)) for side in sides)

    def substituted(self, value: Fraction, values: Mapping[sp.Expr, Fraction]) -> Fraction:
        """The `values` must be free of the symbols that they replace."""
        changed = {}
        for k in sorted({*used(value.top), *used(value.bottom)}):
            generator = self.generators[k]
            arguments = tuple(self.substituted(x, values) for x in generator.arguments)
            if generator.formula in values:
                changed[k] = values[generator.formula]
            elif generator.again and arguments != generator.arguments:
                changed[k] = generator.again(*arguments)
                if generator.name == "Pow" and generator.signs == POSITIVE:
                    self.take_as_positive(changed[k])

        def put(polynomial: Polynomial, places: list[int]) -> Fraction:
            if not places:
                return self.ring.number(polynomial)
            result = self.ring.number(0)
            for coefficient in reversed(coefficients(polynomial, places[0])):
                result = result * changed[places[0]] + put(coefficient, places[1:])
            return result

        return put(value.top, [*changed]) / put(value.bottom, [*changed]) if changed else value

    def formula(self, value: Fraction) -> sp.Expr:
        """Factored, with each factor multiplied out."""
        parts = []
        for side, direction in (value.top, 1), (value.bottom, -1):
            content, found = factorisation(side)
            parts += [sp.Integer(int(content)) ** direction]
            parts += [self.expanded(part) ** (direction * n) for part, n in found]
        return sp.Mul(*parts)

    def expanded(self, polynomial: Polynomial) -> sp.Expr:
        if len(polynomial) > _MOST_WRITTEN:
            raise TooLarge
        held = tuple((k, self.generators[k].formula) for k in used(polynomial))
        return _expanded(Key(polynomial), held)

    def _signs(self, k: int) -> Signs:
        return self.generators[k].signs

    def _add(self, generator: Generator) -> None:
        if len(self.generators) == len(self.ring.generators):
            raise TooLarge
        self._places[generator.formula] = len(self.generators)
        self.generators.append(generator)

    def _call(
        self,
        name: str,
        function: Callable[..., sp.Expr],
        arguments: tuple[Fraction, ...],
        again: Callable[..., Fraction],
    ) -> Fraction:
        formula = function(*map(self.formula, arguments))
        if formula.is_Rational or formula in (sp.nan, sp.zoo):
            return self.constant(formula)
        if formula not in self._places:
            self._add(Generator(formula, self.facts.signs(formula), name, arguments, again))
        return self.symbol(formula)

    def _exponential(self, x: Fraction, unit: Callable[[Fraction], Fraction]) -> Fraction:
        """unit(x), as a power of its value at the simplest multiple of x."""
        if x == 0:
            return self.ring.number(1)
        n = gcd(*map(int, x.top.coeffs()))
        return unit(x / n) ** n if n <= _HIGHEST_HARMONIC else unit(x)

    def _growth(self, x: Fraction) -> Fraction:
        if any(map(_is_long_root, sp.Add.make_args(self.formula(x)))):
            raise NotFound("a root of a number is too long to write: derive point gives its value")
        if (opposite := sp.exp(self.formula(-x))) in self._places:
            return 1 / self.symbol(opposite)
        return self._call("exp", sp.exp, (x,), partial(self.function, "exp"))

    def _turn(self, x: Fraction) -> Fraction:
        if x.top.leading_coefficient() < 0:
            return self._turn(-x).mirrored(0)
        return self.function("cos", x) + self.symbol(sp.I) * self.function("sin", x)


def _is_long_root(exponent: sp.Expr) -> bool:
    """SymPy turns exp(c log(24 x)) into 24^c x^c, in a call that may never end if c is long."""
    number, rest = exponent.as_coeff_Mul()
    if not isinstance(rest, sp.log) or number.q <= LARGEST_PLAIN_ROOT:
        return False
    return any(factor.is_number for factor in sp.Mul.make_args(rest.args[0]))


@lru_cache(maxsize=2**12)
def _expanded(key: Key, held: tuple[tuple[int, sp.Expr], ...]) -> sp.Expr:
    terms = (
        sp.Mul(int(c), *(x ** int(exponents[k]) for k, x in held if exponents[k]))
        for exponents, c in key.polynomial.terms()
    )
    return sp.Add(*terms)

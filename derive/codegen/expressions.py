"""SymPy expressions as Python text, in the dialect of each back end.

SymPy's own printers sort every sum and know nothing of which names are complex; these print the
steps of a large model in a small part of the time.
"""

from collections.abc import Iterable

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from derive.arithmetic.branches import as_branches
from derive.arithmetic.steps import is_complex
from derive.codegen.identifiers import Locals
from derive.errors import InputError
from derive.model.memory import Moment

CHOICE, SUM, PRODUCT, POWER, ATOM = range(5)
Text = tuple[str, int]
"""Python text, and how tightly its outermost operator binds."""

NUMPY_FUNCTIONS = {
    **{name: name for name in ("exp", "expm1", "log", "log1p", "sqrt")},
    **{name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
_SPECIAL_FUNCTIONS = ("gamma", "polygamma", "erf", "erfc")
_PARTS = {sp.re: "real", sp.im: "imag", sp.conjugate: "conjugate()"}
_RECIPROCALS = {
    **{sp.cot: sp.tan, sp.sec: sp.cos, sp.csc: sp.sin},
    **{sp.coth: sp.tanh, sp.sech: sp.cosh, sp.csch: sp.sinh},
}


class Doubles:
    """NumPy on arrays. `Precise` overrides what mpmath spells differently."""

    library = "np"

    def __init__(self, names: Locals, complex_symbols: Iterable[sp.Symbol] = ()) -> None:
        self.names, self._complex = names, set(complex_symbols)

    def __call__(self, expression: sp.Basic, at_least: int = CHOICE) -> str:
        text, binding = self._print(expression)
        return text if binding >= at_least else f"({text})"

    def is_complex(self, expression: sp.Basic) -> bool:
        return is_complex(expression, self._complex)

    def value(self, expression: sp.Expr) -> str:
        """Like printing, but never a Python int, whose division is not the back end's."""
        return f"np.float64({self(expression)})" if expression.is_Rational else self(expression)

    def rational(self, number: sp.Rational) -> Text:
        if not self.is_plain(number):
            return repr(float(number)).replace("inf", "np.inf"), SUM if number < 0 else ATOM
        text, binding = (
            (f"{number.p}", ATOM) if number.q == 1 else (f"{number.p} / {number.q}", PRODUCT)
        )
        return text, SUM if number.p < 0 else binding

    def is_plain(self, number: sp.Rational) -> bool:
        """Whether the numerator and the denominator may be written as integers."""
        return max(abs(number.p), number.q) < 2**31

    def call(self, name: str, arguments: tuple[sp.Expr, ...]) -> Text:
        function = f"np.{NUMPY_FUNCTIONS[name]}" if name in NUMPY_FUNCTIONS else f"_{name}"
        return f"{function}({', '.join(map(self, arguments))})", ATOM

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Text:
        return f"{self(base, ATOM)} ** {self(exponent, ATOM)}", POWER

    def choice(self, condition: sp.Basic, then: sp.Expr, otherwise: sp.Expr) -> Text:
        return f"np.where({self(condition)}, {self(then)}, {self(otherwise)})", ATOM

    def _print(self, e: sp.Basic) -> Text:
        if e.is_Symbol:
            return self.names.of(e), ATOM
        if e.is_Atom:
            return self._constant(e)
        if e.is_Add:
            return self._sum(e)
        if e.is_Mul or _is_divisor(e):
            return self._product(e)
        if e.is_Pow:
            return self.call("sqrt", (e.base,)) if e.exp is sp.S.Half else self.power(*e.args)
        if isinstance(e, sp.Rel):
            return f"{self(e.lhs, SUM)} {e.rel_op} {self(e.rhs, SUM)}", CHOICE
        if isinstance(e, sp.And | sp.Or):
            operator = " & " if isinstance(e, sp.And) else " | "
            return operator.join(self(part, ATOM) for part in e.args), CHOICE
        if isinstance(e, sp.Not | sp.ITE):
            return self._print(e.to_nnf())
        return self._function(e)

    def _function(self, e: sp.Expr) -> Text:
        name = type(e).__name__
        if e.func in _PARTS:
            return f"{self(e.args[0], ATOM)}.{_PARTS[e.func]}", ATOM
        if branches := as_branches(e):
            return self.choice(*branches)
        if isinstance(e, sp.Integral):
            return self._integral(e)
        if isinstance(e, Moment):
            return f"_moment({e.args[0]}, {self(e.args[1])})", ATOM
        if rewritten := accurate_form(e):
            return self._print(rewritten)
        if name not in NUMPY_FUNCTIONS and name not in _SPECIAL_FUNCTIONS:
            raise InputError(f"no code can be generated for the function {name}")
        return self.call(name, e.args)

    def _constant(self, atom: sp.Basic) -> Text:
        if atom.is_Rational:
            return self.rational(atom)
        if atom.is_Float:
            return self.rational(sp.Rational(atom))
        if atom in (sp.true, sp.false):
            return str(atom), ATOM
        if atom is sp.I:
            return "1j", ATOM
        if atom is -sp.oo:
            return f"-{self.library}.inf", SUM
        names = {sp.pi: "pi", sp.E: "e", sp.oo: "inf", sp.nan: "nan", sp.zoo: "nan"}
        name = "euler_gamma" if atom is sp.EulerGamma else names[atom]
        return f"{self.library}.{name}".replace("mp.euler_gamma", "mp.euler"), ATOM

    def _sum(self, e: sp.Add) -> Text:
        if rewritten := accurate_form(e):
            return self._print(rewritten)
        # Positive terms first, and among those of one sign the number last: p - 1, 1 - I.
        ordered = sorted(e.args, key=lambda term: (_is_negative(term), term.is_Number))
        text = self(ordered[0], SUM)
        for term in ordered[1:]:
            negative = _is_negative(term)
            text += (
                f" - {self(_negated(term), PRODUCT)}" if negative else f" + {self(term, PRODUCT)}"
            )
        return text, SUM

    def _product(self, e: sp.Expr) -> Text:
        number, factors = e.as_coeff_mul()
        above, below = [], []
        if not self.is_plain(number):
            above.append(self(abs(number), PRODUCT))
        else:
            above += [str(abs(number.p))] * (abs(number.p) != 1)
            if number.q != 1 and all(f is sp.I or _is_divisor(f) for f in factors):
                above = [self.value(sp.Integer(abs(number.p)))]  # 1 / 10 would be a double.
            below += [str(number.q)] * (number.q != 1)
        scaled, factors = self._scaled_power(factors)
        # 1j comes last: in front it would make a Python complex, which raises where NumPy does not.
        for factor in sorted(factors, key=lambda factor: factor is sp.I):
            if _is_divisor(factor):
                below.append(
                    self(
                        factor.base if factor.exp.p == -factor.exp.q else factor.base**-factor.exp,
                        POWER,
                    )
                )
            else:
                above.append(self(factor, POWER))
        text = " / ".join([" * ".join(above + scaled) or "1", *below])
        return (f"-{text}", SUM) if number.p < 0 else (text, PRODUCT)

    def _scaled_power(self, factors: tuple[sp.Expr, ...]) -> tuple[list[str], list[sp.Expr]]:
        """Take (p - 1) x^(p - 2) and its like out of a product: at p = 1 it is 0 even at x = 0."""
        powers = [f for f in factors if f.is_Pow and f.exp.is_Add and not self.is_complex(f)]
        if not powers:
            return [], list(factors)
        power = min(powers, key=lambda f: f.exp.as_coeff_Add()[0])
        names = power.exp.free_symbols
        scale = [f for f in factors if f.is_Add and f.free_symbols <= names]
        if not scale:
            return [], list(factors)
        arguments = self(sp.Mul(*scale)), self(power.base), self(power.exp)
        rest = [f for f in factors if f is not power and f not in scale]
        return [f"_scaled_power({', '.join(arguments)})"], rest

    def _integral(self, e: sp.Integral) -> Text:
        ((lag, lower, upper),) = e.limits
        gaps = (relation.lhs - relation.rhs for relation in _conditions(e.function))
        kinks = {
            -gap.subs(lag, 0) / slope
            for gap in gaps
            if (slope := gap.diff(lag)) != 0 and not slope.has(lag)
        }
        points = ", ".join(map(self, (lower, upper, *sp.ordered(kinks))))
        return f"_integral(lambda {self(lag)}: {self(e.function)}, {points})", ATOM


class Precise(Doubles):
    """mpmath. Only integers are written as Python numbers, so no double can leak in."""

    library = "mp"

    def value(self, expression: sp.Expr) -> str:
        return f"mp.mpf({expression})" if expression.is_Integer else self(expression)

    def rational(self, number: sp.Rational) -> Text:
        if number.is_Integer:
            return super().rational(number)
        return f"mp.mpf({number.p}) / {number.q}", PRODUCT

    def is_plain(self, number: sp.Rational) -> bool:
        return True

    def choice(self, condition: sp.Basic, then: sp.Expr, otherwise: sp.Expr) -> Text:
        return f"({self.value(then)}) if {self(condition)} else {self.value(otherwise)}", CHOICE

    def call(self, name: str, arguments: tuple[sp.Expr, ...]) -> Text:
        text = f"mp.{name}({', '.join(map(self, arguments))})"
        partial = name in ("log", "log1p", "sqrt", "asin", "acos", "acosh", "atanh")
        return f"_real({text})" if partial and not self.is_complex(arguments[0]) else text, ATOM

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Text:
        text, binding = super().power(base, exponent)
        if exponent.is_Integer or self.is_complex(base) or self.is_complex(exponent):
            return text, binding
        return f"_real({text})", ATOM


def accurate_form(e: sp.Expr) -> sp.Expr | None:
    """`e` without the cancellation of exp(x) - 1 or log(1 + x), and in fewer functions."""
    if e.func in _RECIPROCALS:
        return 1 / _RECIPROCALS[e.func](*e.args)
    if isinstance(e, sp.log) and e.args[0].is_Add and e.args[0].args[0] == 1 and not e.has(sp.I):
        return log1p(e.args[0] - 1)
    if e.is_Add and (constant := e.args[0]).is_Rational:
        for term in e.args[1:]:
            number, factor = term.as_coeff_Mul()
            if isinstance(factor, sp.exp) and number == -constant and not e.has(sp.I):
                return e - constant - term + number * expm1(factor.exp)
    return None


def _conditions(e: sp.Expr) -> set[sp.Rel]:
    """The comparisons at which `e` changes its branch."""
    if branches := as_branches(e):
        condition, *values = branches
        return condition.atoms(sp.Rel).union(*map(_conditions, values))
    return set().union(*map(_conditions, e.args))


def _negated(term: sp.Expr) -> sp.Expr:
    """-term for a negative one, without SymPy's search for a simpler form."""
    number, factors = term.as_coeff_mul()
    return sp.Mul._from_args([-number] * (number != -1) + [*factors])


def _is_divisor(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp.p < 0)


def _is_negative(term: sp.Expr) -> bool:
    number = term.as_coeff_Mul()[0]
    return bool(number.is_Rational and number.p < 0)

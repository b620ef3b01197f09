"""The engine's arithmetic on exact numbers."""

from typing import Any

import sympy as sp
from mpmath import mp

from derive.arithmetic.exact_field import Element, Field, NoClosedForm, Polynomial, by_powers
from derive.arithmetic.interface import Arithmetic, Number, Values
from derive.arithmetic.precise import PRECISE
from derive.model.memory import Moment

_HIGHEST_ROOT = 6
"""A root of a higher degree, as in I^1.76, is treated as transcendental."""
_X = sp.Dummy("x")


class HeldPower(sp.Function):
    """A power that SymPy leaves alone. It would merge exp(-1/10)^2 into a new constant, and
    would not return from (2/3)^(318547/1000001)."""


class _HeldBase(sp.UnevaluatedExpr):
    def _sympystr(self, printer: Any) -> str:
        return f"UnevaluatedExpr({printer.doprint(self.args[0])})"


def released(expression: sp.Expr) -> sp.Expr:
    """With ordinary powers, which are still safe to print and to read back."""

    def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        endless = base is not sp.E and base.is_number and exponent.as_coeff_Add()[0].q > 100
        return (_HeldBase(base) if endless else base) ** exponent

    return expression.replace(HeldPower, power)


class Exact(Arithmetic):
    """Every generator but i is real. `numbers` are the values of the symbols left standing."""

    def __init__(self, numbers: Values) -> None:
        self.field = Field()
        self._i = self.field.adjoin(sp.I, mp.mpc(0, 1), {0: 1}, degree=2)
        (self._i_slot,) = self.field.generators
        self._exponents: list[Element] = []
        self.symbols = {name: self.field.adjoin(name, value) for name, value in numbers.items()}

    def element(self, expression: sp.Expr) -> Element:
        return self.lifted(self.evaluate(expression, self.symbols))

    def lifted(self, number: Number) -> Element:
        return number if isinstance(number, Element) else self.field.rational(number)

    def evaluate(self, expression: sp.Expr, values: Values) -> Number:
        if isinstance(expression, HeldPower):
            base, exponent = (self.evaluate(argument, values) for argument in expression.args)
            is_exp = expression.args[0] is sp.E
            return self.function("exp", exponent) if is_exp else self.power(base, exponent)
        if not isinstance(expression, sp.CRootOf):
            return super().evaluate(expression, values)
        _, *lower = expression.poly.monic().all_coeffs()
        terms = {k: self.element(c).numerator for k, c in enumerate(reversed(lower))}
        value = expression.eval_approx(mp.dps + 5, return_mpmath=True)
        return self.field.adjoin(expression, +value, terms, degree=len(lower))

    def constant(self, atom: sp.Expr) -> Number:
        if atom.is_Rational:
            return self.field.rational(atom.p, atom.q)
        if atom is sp.E:
            return self.function("exp", 1)
        return self._i if atom is sp.I else self.field.adjoin(atom, PRECISE.constant(atom))

    def function(self, name: str, *arguments: Number) -> Number:
        if len(arguments) > 1:
            raise NoClosedForm(f"it would hold {name}")
        x = self.lifted(arguments[0])
        parts = by_powers(x.numerator, self._i_slot)
        real, imaginary = (self._over(parts.get(k), x.denominator) for k in (0, 1))
        if name in ("re", "im", "conjugate"):
            return {"re": real, "im": imaginary, "conjugate": real - self._i * imaginary}[name]
        if imaginary == 0:
            return self._real_function(name, x)
        if name != "exp":
            raise NoClosedForm(f"it would hold {name} of a complex number")
        cos, sin, exp = map(
            self._real_function, ("cos", "sin", "exp"), (imaginary, imaginary, real)
        )
        return exp * (cos + self._i * sin)

    def power(self, base: Number, exponent: Number) -> Number:
        x, n = self.lifted(base), self.lifted(exponent).expression()
        if n.is_Integer:
            return x ** int(n)
        if x == 0 or x == 1:
            return self.field.rational(int(PRECISE.power(x.value(), self.lifted(exponent).value())))
        if self.im(x) != 0 or self.compare(x, 0) <= 0:
            raise NoClosedForm("it would hold a root of a number that is not positive")
        # Taking out the whole part lets I^p and I^(p - 1) share a generator.
        whole = int(sp.floor(sp.expand(n).as_coeff_Add()[0]))
        if n.is_Rational and n.q <= _HIGHEST_ROOT:
            return x**whole * self._root(x, n.q) ** (n.p - whole * n.q)
        rest = self.lifted(exponent) - whole
        opaque = HeldPower(x.expression(), rest.expression())
        return x**whole * self.field.adjoin(opaque, x.value() ** rest.value())

    def moment(self, m: int, z: Number) -> Number:
        return self.evaluate(Moment(m, _X if z != 0 else 0).doit(), {_X: z})

    def integral(self, integral: sp.Integral, values: Values) -> Number:
        raise NoClosedForm("the kernel's transform has none")

    def size(self, value: Number) -> Any:
        return PRECISE.size(self.lifted(value).value())

    def compare(self, left: Number, right: Number) -> int:
        gap = self.lifted(left - right)
        return 0 if self.field.vanishes(gap.numerator) else int(mp.sign(mp.re(gap.value())))

    def _over(self, numerator: Polynomial | None, denominator: Polynomial) -> Element:
        return self.lifted(0) if numerator is None else self.field.element(numerator, denominator)

    def _real_function(self, name: str, x: Element) -> Element:
        """SymPy knows special values such as cos(pi/3); any other value is a new generator."""
        call = getattr(sp, name)(released(x.expression()), evaluate=False)
        simpler = sp.expand_trig(call.func(*call.args))
        if name == "exp" and (simpler.func == sp.exp or simpler is sp.E):
            return self._exponential(x)
        if simpler.func != call.func or simpler.args != call.args:
            return self.element(simpler)
        value = PRECISE.function(name, x.value())
        if name in ("sin", "cos", "log"):
            # Near their zeros these are rounding error, which would pass for a real value.
            value = mp.chop(value, mp.eps**0.8)
        if name != "sin":
            return self.field.adjoin(simpler, value)
        cos = self._real_function("cos", x)
        return self.field.adjoin(simpler, value, {0: (cos * cos - 1).numerator}, degree=2)

    def _exponential(self, x: Element) -> Element:
        """A power of an earlier exponential, if it is one."""
        for earlier in self._exponents:
            if (times := (x / earlier).expression()).is_Integer and abs(times) <= _HIGHEST_ROOT**2:
                break
        else:
            earlier, times = x, 1
            self._exponents.append(x)
        held = HeldPower(sp.E, earlier.expression())
        return self.field.adjoin(held, mp.exp(earlier.value())) ** int(times)

    def _root(self, x: Element, degree: int) -> Element:
        """The positive root, with all the perfect powers that can be seen taken out of it."""
        content, factors = (x.numerator * x.denominator ** (degree - 1)).factor()
        primes = sp.factorint(abs(int(content.p)) * int(content.q) ** (degree - 1), limit=10**4)
        pieces = [(self.field.element(factor), int(n)) for factor, n in factors]
        pieces += [(self.lifted(int(prime)), n) for prime, n in primes.items()]
        # Each factor gets a root of its own, so that sqrt(6) is sqrt(2) sqrt(3) however it arose.
        root = 1 / (self.field.element(x.denominator) * int(content.q))
        for piece, n in pieces:
            root *= piece ** (n // degree)
            if n % degree:
                root *= self._simple_root(piece * self.compare(piece, 0), degree) ** (n % degree)
        return root * self.compare(root, 0)

    def _simple_root(self, x: Element, degree: int) -> Element:
        root = sp.Pow(x.expression(), sp.Rational(1, degree))
        is_surd = degree == 2 and not root.atoms(sp.Symbol, sp.Function, sp.NumberSymbol)
        if is_surd and (flat := sp.sqrtdenest(root)) != root:
            return self.element(flat)
        return self.field.adjoin(root, mp.root(x.value(), degree), {0: -x.numerator}, degree)

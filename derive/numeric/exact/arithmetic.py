"""The engine's arithmetic on exact numbers."""

from math import prod
from typing import Any

import sympy as sp
from mpmath import mp

from derive.model.memory import Moment
from derive.numeric.exact.field import Element, Field, NoClosedForm, Polynomial, by_powers
from derive.numeric.precise import PRECISE
from derive.symbolic.arithmetic import Arithmetic, Number, Values

_HIGHEST_ROOT = 6
"""A root of a higher degree, as in I^1.76, is treated as transcendental."""
_X = sp.Dummy("x")


class Exact(Arithmetic):
    """Every generator but i is real. `numbers` are the values of the symbols left standing."""

    def __init__(self, numbers: Values) -> None:
        self.field = Field()
        self._i = self.field.adjoin(sp.I, mp.mpc(0, 1), {0: 1}, degree=2)
        (self._i_slot,) = self.field.generators
        self.symbols = {name: self.field.adjoin(name, value) for name, value in numbers.items()}

    def element(self, expression: sp.Expr) -> Element:
        return self.lifted(self.evaluate(expression, self.symbols))

    def lifted(self, number: Number) -> Element:
        return number if isinstance(number, Element) else self.field.rational(number)

    def evaluate(self, expression: sp.Expr, values: Values) -> Number:
        if not isinstance(expression, sp.CRootOf):
            return super().evaluate(expression, values)
        _, *lower = expression.poly.monic().all_coeffs()
        terms = {k: self.element(c).numerator for k, c in enumerate(reversed(lower))}
        value = expression.eval_approx(mp.dps + 5, return_mpmath=True)
        return self.field.adjoin(expression, +value, terms, degree=len(lower))

    def constant(self, atom: sp.Expr) -> Number:
        if atom.is_Rational:
            return self.field.rational(atom.p, atom.q)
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
        opaque = sp.Pow(x.expression(), rest.expression(), evaluate=False)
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
        call = getattr(sp, name)(x.expression(), evaluate=False)
        simpler = sp.expand_trig(call.func(*call.args))
        if name == "exp" and simpler.func == sp.exp:
            times, unit = simpler.args[0].as_coeff_Mul()
            if times.is_Integer and times != 1:
                return self._real_function(name, self.element(unit)) ** int(times)
        if simpler.func != call.func or simpler.args != call.args:
            return self.element(simpler)
        value = PRECISE.function(name, x.value())
        if name != "sin":
            return self.field.adjoin(simpler, value)
        cos = self._real_function("cos", x)
        return self.field.adjoin(simpler, value, {0: (cos * cos - 1).numerator}, degree=2)

    def _root(self, x: Element, degree: int) -> Element:
        """The positive root, with all the perfect powers that can be seen taken out of it."""
        field, outside, inside = self.field, self.lifted(1), self.lifted(1)
        content, factors = (x.numerator * x.denominator ** (degree - 1)).factor()
        for factor, n in factors:
            outside *= field.element(factor) ** (int(n) // degree)
            inside *= field.element(factor) ** (int(n) % degree)
        outside /= field.element(x.denominator) * int(content.q)
        inside *= self.compare(inside, 0)
        primes = sp.factorint(abs(int(content.p)) * int(content.q) ** (degree - 1), limit=10**4)
        outside *= prod(prime ** (n // degree) for prime, n in primes.items())
        # Small primes get roots of their own, so that sqrt(6) is sqrt(2) sqrt(3).
        for prime, n in primes.items():
            if n % degree:
                outside *= self._simple_root(self.lifted(prime), degree) ** (n % degree)
        root = outside if inside == 1 else outside * self._simple_root(inside, degree)
        return root * self.compare(root, 0)

    def _simple_root(self, x: Element, degree: int) -> Element:
        radicand = self.field.expression(x.numerator)
        root = sp.Pow(radicand, sp.Rational(1, degree))
        if degree == 2 and not radicand.free_symbols and (flat := sp.sqrtdenest(root)) != root:
            return self.element(flat)
        return self.field.adjoin(root, mp.root(x.value(), degree), {0: -x.numerator}, degree)

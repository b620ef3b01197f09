"""Complex numbers as pairs of real nodes, and the functions of them that have a tuned form."""

import math
from collections.abc import Iterable
from functools import reduce
from operator import add
from typing import NamedTuple

from derive.codegen.tuned.program import Real

_CANCELLATION = 8
"""How far the closed form of a moment may amplify rounding errors."""


class Complex(NamedTuple):
    """A real number is one whose imaginary part is a structural zero, and costs no more."""

    re: Real
    im: Real

    @classmethod
    def of(cls, re: Real) -> "Complex":
        return cls(re, re.program.real(0))

    def __bool__(self) -> bool:
        return bool(self.re or self.im)

    def __neg__(self) -> "Complex":
        return Complex(-self.re, -self.im)

    def __add__(self, other: "Complex") -> "Complex":  # type: ignore[override]
        return Complex(self.re + other.re, self.im + other.im)

    def __sub__(self, other: "Complex") -> "Complex":
        return self + -other

    def __mul__(self, other: "Complex") -> "Complex":  # type: ignore[override]
        if self.im.number == 0 == other.im.number:
            return Complex(self.re * other.re, self.im)
        return Complex(
            self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re
        )

    def scaled(self, factor: Real | float) -> "Complex":
        return Complex(self.re * factor, self.im * factor)

    def conjugate(self) -> "Complex":
        return Complex(self.re, -self.im)

    def size(self) -> Real:
        """Within a factor of sqrt(2) of the absolute value."""
        return abs(self.re) + abs(self.im)

    def squared_length(self) -> Real:
        square = self.re * self.re + self.im * self.im
        square.program.require_finite(square)
        return square

    def reciprocal(self) -> "Complex":
        if not self.im:
            return Complex(self.re.reciprocal(), self.im)
        if not self.re:
            return Complex(self.re, -self.im.reciprocal())
        return self.conjugate().scaled(self.squared_length().reciprocal())

    def exp(self) -> "Complex":
        length = self.re.call("exp") if self.re else self.re + 1
        if not self.im:
            return Complex.of(length)
        angle = self.im.unsigned
        return Complex(angle.call("cos"), angle.call("sin") * self.im.sign).scaled(length)

    def log(self) -> "Complex":
        if not self.im:
            return Complex.of(self.re.call("log"))
        return Complex(self.squared_length().call("log") * 0.5, self.im.call("arctan2", self.re))


def total(terms: Iterable[Complex], zero: Complex) -> Complex:
    """Each part is summed in the order of its nodes, so that equal sums are found equal."""
    terms = [zero, *terms]
    parts = ([z.re for z in terms], [z.im for z in terms])
    return Complex(*(reduce(add, sorted(part, key=lambda x: x.unsigned.index)) for part in parts))


def moment(m: int, z: Complex) -> Complex:
    """The integral of v^m exp(-z v) over 0 < v < 1.

    Models sit on z = 0 with a real z, so that has a series inside the radius where the closed
    form cancels. A complex z is there only near a double zero, and is left to the plain steps.
    """
    program, decay, inverse = z.re.program, (-z).exp(), z.reciprocal()
    closed = (Complex.of(program.real(1)) - decay) * inverse
    for j in range(1, m + 1):
        closed = (closed.scaled(j) - decay) * inverse
    radius = round((math.factorial(m + 1) / _CANCELLATION) ** (1 / (m + 1)), 3)
    if z.im:
        program.require(radius, z.size())
        return closed
    # exp(z) times the moment is the sum of z^k m!/(m + k + 1)!.
    coefficients = [1 / (m + 1)]
    while coefficients[-1] * radius ** (len(coefficients) - 1) > 2**-54 * coefficients[0]:
        coefficients.append(coefficients[-1] / (m + len(coefficients) + 1))
    series = program.real(0)
    for coefficient in reversed(coefficients[:-1]):
        series = series * z.re + coefficient
    return Complex.of(abs(z.re).call("<", radius).call("where", decay.re * series, closed.re))

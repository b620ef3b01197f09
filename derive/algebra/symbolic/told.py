"""A number as a formula in named steps, with its exact value while that is small."""

import operator
from collections.abc import Callable
from contextlib import suppress

import sympy as sp

from derive.algebra.symbolic.fraction import Fraction, TooLarge

_MOST_TERMS = 2_500


def exactly(function: Callable[..., Fraction], *values: Fraction | None) -> Fraction | None:
    if all(value is not None for value in values):
        with suppress(TooLarge):
            result = function(*values)
            return result if isinstance(result, int) or result.terms <= _MOST_TERMS else None
    return None


def _operation(function: Callable, reflected: bool = False) -> Callable:
    def apply(self: "Told", other: "Told | int") -> "Told":
        formula, exact = (other, other) if isinstance(other, int) else (other.formula, other.exact)
        pairs = [(self.formula, formula), (self.exact, exact)]
        formulas, values = (pair[::-1] if reflected else pair for pair in pairs)
        return Told(function(*formulas), exactly(function, *values))

    return apply


class Told:
    """A `formula` in named steps, and its `exact` value or None."""

    def __init__(self, formula: sp.Expr, exact: Fraction | None) -> None:
        self.formula, self.exact = sp.S.Zero if exact == 0 else formula, exact

    def __eq__(self, other: object) -> bool:
        return bool(self.formula == (other.formula if isinstance(other, Told) else other))

    def __neg__(self) -> "Told":
        return self * -1

    __add__ = __radd__ = _operation(operator.add)
    __mul__ = __rmul__ = _operation(operator.mul)
    __sub__, __rsub__ = _operation(operator.sub), _operation(operator.sub, True)
    __truediv__, __rtruediv__ = _operation(operator.truediv), _operation(operator.truediv, True)
    __pow__ = _operation(operator.pow)

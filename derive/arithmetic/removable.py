"""A removable 0/0, such as that of x/(exp(x) - 1), written so that it is smooth.

A factor F(z) with a zero of order m at z = 0 is z^m times F(z)/z^m. The second part is a smooth
function of its own, and the first cancels against the other factors.
"""

from functools import cache, lru_cache
from math import factorial
from typing import ClassVar

import sympy as sp

from derive.arithmetic.branches import as_branches

X = sp.Dummy("x")

_HIGHEST_ZERO = 4


class Removable(sp.Function):
    """A derivative of F(z)/z^m, with its limit at z = 0. Each has a subclass."""

    numerator: ClassVar[sp.Expr]
    zero_order: ClassVar[int]
    derivative: ClassVar[int]
    formula: ClassVar[sp.Expr]
    """In X. It is 0/0 at X = 0, and `lost_orders` powers of X cancel in it."""
    lost_orders: ClassVar[int]

    @classmethod
    def eval(cls, z: sp.Expr) -> sp.Expr | None:
        return cls.series(1) if z.is_zero else None

    @classmethod
    def series(cls, terms: int) -> sp.Expr:
        """The first terms of its Taylor series in X."""
        k, total = cls.derivative, sp.S.Zero
        for j in reversed(range(terms)):
            n = cls.zero_order + k + j
            weight = sp.Rational(factorial(k + j), factorial(j) * factorial(n))
            total = total * X + weight * _differentiated(cls.numerator, n).xreplace({X: sp.S.Zero})
        return total

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return _removable(self.numerator, self.zero_order, self.derivative + 1)(*self.args)

    def by_cases(self) -> sp.Expr:
        (z,) = self.args
        return sp.Piecewise((self.series(1), sp.Eq(z, 0)), (self.formula.xreplace({X: z}), True))


@lru_cache(maxsize=1024)
def smoothed(expression: sp.Expr) -> sp.Expr:
    """The same function, without the guards and the 0/0 that can be seen to be removable."""
    if not expression.has(sp.Function) and all(p.exp.is_Integer for p in expression.atoms(sp.Pow)):
        return expression
    if isinstance(expression, sp.Piecewise):
        return _unguarded(expression)
    if not (expression.is_Add or expression.is_Mul):
        return expression
    parts = tuple(map(smoothed, expression.args))
    whole = expression if parts == expression.args else expression.func(*parts)
    return _cancelled(whole) if whole.is_Mul else whole


def by_cases(expression: sp.Expr) -> sp.Expr:
    """With each smooth quotient written in elementary functions again."""
    return expression.replace(lambda part: isinstance(part, Removable), Removable.by_cases)


def _cancelled(product: sp.Expr) -> sp.Expr:
    powers = [factor.as_base_exp() for factor in product.args]
    if not any(n.is_Integer and n < 0 for _, n in powers):
        return product
    splits = [_split(base) if n.is_Integer else None for base, n in powers]
    if not any(splits):
        return product
    parts = [
        (split or (sp.factor(base) if base.is_polynomial() else base, 1), n)
        for (base, n), split in zip(powers, splits, strict=True)
    ]
    zeros = [
        {factor.as_base_exp()[0] for factor in sp.Mul.make_args(zero) if not factor.is_number}
        for (zero, _), _ in parts
    ]
    factors = list(product.args)
    for i, (_, n) in enumerate(powers):
        for j, (_, k) in enumerate(powers):
            if splits[i] and k.is_Integer and n * k < 0 and zeros[i] & zeros[j]:
                for place in (i, j):
                    (zero, rest), exponent = parts[place]
                    factors[place] = sp.Mul(zero**exponent, rest**exponent, evaluate=False)
    return sp.Mul(*factors)


def _split(factor: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(z^m, the rest) for a factor that is a function of some z alone, and 0 at z = 0."""
    if factor.find(as_branches) or factor.has(Removable, sp.Integral):
        return None
    scale, body = sp.factor_terms(factor).as_independent(*_insides(factor), as_Add=False)
    for inside in _insides(factor):
        for centre in (0, 1):
            numerator = body.xreplace({inside: X + centre})
            if numerator.free_symbols == {X} and (m := _order_of_zero(numerator)):
                z = inside - centre
                return sp.factor(z) ** m, scale * _removable(numerator, m, 0)(z)
    return None


def _insides(factor: sp.Expr) -> list[sp.Expr]:
    roots = (power for power in factor.atoms(sp.Pow) if not power.exp.is_Integer)
    calls = sp.ordered({*factor.atoms(sp.Function), *roots})
    return [call.args[0] for call in calls if not call.args[0].is_number]


def _order_of_zero(numerator: sp.Expr) -> int:
    """0 unless it is analytic and vanishes at X = 0."""
    origin = {X: sp.S.Zero}
    roots = (power for power in numerator.atoms(sp.Pow) if not power.exp.is_Integer)
    if any(power.base.xreplace(origin) == 0 for power in roots):
        return 0
    for order in range(_HIGHEST_ZERO + 1):
        if (value := _differentiated(numerator, order).xreplace(origin)) != 0:
            return order if value.is_real and value.is_nonzero else 0
    return 0


def _unguarded(choice: sp.Piecewise) -> sp.Expr:
    """The general formula, if the one special value is the value that it tends to."""
    (first, condition), *others = choice.args
    if len(others) != 1 or others[0][1] != sp.true or not isinstance(condition, sp.Eq | sp.Ne):
        return choice
    special, general = (first, others[0][0])[:: 1 if isinstance(condition, sp.Eq) else -1]
    general, gap = smoothed(general), condition.lhs - condition.rhs
    for x in sp.ordered(gap.free_symbols):
        if (slope := gap.diff(x)).is_number and slope != 0 and not general.find(as_branches):
            difference = (general - special).xreplace({x: x - gap / slope})
            return general if sp.expand(difference) == 0 else choice
    return choice


@cache
def _differentiated(numerator: sp.Expr, order: int) -> sp.Expr:
    return sp.expand_mul(_differentiated(numerator, order - 1).diff(X)) if order else numerator


@cache
def _removable(numerator: sp.Expr, zero_order: int, derivative: int) -> type[Removable]:
    fields = {
        "numerator": numerator,
        "zero_order": zero_order,
        "derivative": derivative,
        "formula": (numerator / X**zero_order).diff(X, derivative),
        "lost_orders": zero_order + derivative,
    }
    # SymPy tells functions apart by their names.
    return type(f"({numerator}, {zero_order}, {derivative})", (Removable,), fields)

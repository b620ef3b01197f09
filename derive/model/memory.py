"""Memory terms u = k(d/dt) F(x), where k is the Laplace transform of the term's kernel."""

from dataclasses import dataclass
from functools import cache

import sympy as sp

LAG = sp.Dummy("u", dummy_index=0)
"""The variable of every kernel: how long ago. Its index is fixed so that models can be pickled."""


class Moment(sp.Function):
    """Moment(m, z), the integral of v^m exp(-z v) over 0 < v < 1.

    It is entire in z, whereas its closed form, (1 - exp(-z))/z for m = 0, is 0/0 at z = 0.
    Each arithmetic evaluates it in a way that stays accurate there; `doit` gives the closed form.
    """

    nargs = 2

    @classmethod
    def eval(cls, m: sp.Integer, z: sp.Expr) -> sp.Expr | None:
        return 1 / (m + 1) if z.is_zero else None

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        m, z = self.args
        return -Moment(m + 1, z)

    def doit(self, **hints: object) -> sp.Expr:
        m, z = self.args
        partial_sum = sp.Add(*(z**j / sp.factorial(j) for j in range(m + 1)))
        return sp.factorial(m) * (1 - sp.exp(-z) * partial_sum) / z ** (m + 1)

    def _eval_evalf(self, prec: int) -> sp.Expr:
        m, z = self.args
        return (sp.hyper([m + 1], [m + 2], -z) / (m + 1))._eval_evalf(prec)


@dataclass(frozen=True)
class Delay:
    """x(t - tau)."""

    tau: sp.Expr

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.tau.free_symbols

    def transform(self, s: sp.Expr) -> sp.Expr:
        return sp.exp(-s * self.tau)


@dataclass(frozen=True)
class Window:
    """The integral of density(u) F(x(t - u)) over lower < u < upper, with LAG for u."""

    density: sp.Expr
    lower: sp.Expr
    upper: sp.Expr

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """Its parameters."""
        return sp.Tuple(self.density, self.lower, self.upper).free_symbols - {LAG}

    def transform(self, s: sp.Expr) -> sp.Expr:
        """Closed form for sums of u^m exp(-r u); an unevaluated Integral otherwise."""
        terms = self.terms()
        if terms is None:
            return sp.Integral(self.density * sp.exp(-s * LAG), (LAG, self.lower, self.upper))
        return sp.Add(*(factor * self._piece(power, s + rate) for factor, power, rate in terms))

    def terms(self) -> tuple[tuple[sp.Expr, sp.Expr, sp.Expr], ...] | None:
        """The density as a sum of factor * u^power * exp(-rate u), if it is one.

        Powers are whole numbers, except on the window from 0 to infinity (a gamma density).
        """
        terms = _exponential_terms(self.density)
        whole_line = self.lower == 0 and self.upper == sp.oo
        if terms is None or any((m + 1).is_nonpositive for _, m, _ in terms):
            return None
        return terms if whole_line or all(m.is_Integer for _, m, _ in terms) else None

    def _piece(self, power: sp.Expr, z: sp.Expr) -> sp.Expr:
        if self.lower == 0:
            return _from_zero(power, z, self.upper)
        length = sp.oo if self.upper == sp.oo else self.upper - self.lower
        shifted = (
            sp.binomial(power, j) * self.lower ** (power - j) * _from_zero(sp.Integer(j), z, length)
            for j in range(power + 1)
        )
        return sp.exp(-z * self.lower) * sp.Add(*shifted)


@dataclass(frozen=True)
class Memory:
    """One memory term: `symbol` stands in the equations for `kernel` applied to `integrand`."""

    symbol: sp.Symbol
    integrand: sp.Expr
    """A state, or under a Window any formula in states, parameters and g."""
    kernel: Delay | Window


def _from_zero(power: sp.Expr, z: sp.Expr, length: sp.Expr) -> sp.Expr:
    if length == sp.oo:
        return sp.gamma(power + 1) / z ** (power + 1)
    return length ** (power + 1) * Moment(power, z * length)


@cache
def _exponential_terms(density: sp.Expr) -> tuple[tuple[sp.Expr, sp.Expr, sp.Expr], ...] | None:
    lag = sp.Dummy(positive=True)
    expanded = sp.expand(density.xreplace({LAG: lag}), power_exp=False, log=False)
    factors: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = {}
    for term in sp.Add.make_args(expanded):
        factor, power, rate = sp.S.One, sp.S.Zero, sp.S.Zero
        for part in sp.Mul.make_args(sp.factor_terms(term)):
            base, exponent = part.as_base_exp()
            if not part.has(lag):
                factor *= part
            elif base == lag and not exponent.has(lag):
                power += exponent
            elif not base.has(lag) and not (slope := exponent.diff(lag)).has(lag):
                factor *= base ** exponent.xreplace({lag: sp.S.Zero})
                rate -= slope * sp.log(base)
            else:
                return None
        factors[power, rate] = factors.get((power, rate), sp.S.Zero) + factor
    return tuple((factor, power, rate) for (power, rate), factor in factors.items())

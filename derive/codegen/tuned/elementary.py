"""SymPy expressions as nodes: common factors are taken out, powers and reciprocals shared."""

from collections import Counter
from functools import reduce
from operator import mul

import sympy as sp

from derive.arithmetic.branches import as_branches
from derive.codegen.expressions import NUMPY_FUNCTIONS, accurate_form
from derive.codegen.tuned.numbers import Complex, moment, total
from derive.codegen.tuned.program import Program, Real, Untunable
from derive.model.memory import Moment

Factors = dict[Complex, int]
"""Each with its exponent."""
Term = tuple[float, Factors]

_LOG_TINY = -600
"""A power below exp of this could underflow before it is divided by its base."""


class Formulas:
    """`values` holds the symbols' values, and every expression's once it has been lowered."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.values: dict[sp.Basic, Complex] = {}
        self.zero, self.one = self.number(0), self.number(1)

    def number(self, value: float) -> Complex:
        return Complex.of(self.program.real(value))

    def __call__(self, e: sp.Expr) -> Complex:
        if e not in self.values:
            self.values[e] = self._lower(e)
        return self.values[e]

    def _lower(self, e: sp.Expr) -> Complex:
        if e is sp.I:
            return Complex(self.zero.re, self.one.re)
        if e.is_Atom:
            return self.number(float(sp.nan if e is sp.zoo else e))
        if rewritten := accurate_form(e):
            return self(rewritten)
        if e.is_Add or e.is_Mul or e.is_Pow:
            return self._sum([self._term(term) for term in sp.Add.make_args(e)])
        if branches := as_branches(e):
            condition, then, otherwise = self._condition(branches[0]), *map(self, branches[1:])
            pairs = (then.re, otherwise.re), (then.im, otherwise.im)
            return Complex(*(a if a is b else condition.call("where", a, b) for a, b in pairs))
        return self._function(e)

    def _function(self, e: sp.Expr) -> Complex:
        name = type(e).__name__
        if isinstance(e, Moment):
            return moment(int(e.args[0]), self(e.args[1]))
        if name not in (*NUMPY_FUNCTIONS, "re", "im", "conjugate"):
            raise Untunable(name)
        z = self(e.args[0])
        if name in ("exp", "log", "conjugate"):
            return getattr(z, name)()
        if name in ("re", "im"):
            return Complex.of(getattr(z, name))
        if z.im:
            raise Untunable(f"a complex {name}")
        return Complex.of(z.re.call(NUMPY_FUNCTIONS[name]))

    def _condition(self, e: sp.Basic) -> Real:
        if isinstance(e, sp.Rel):
            left, right = self(e.lhs).re, self(e.rhs).re
            for side in (left, right):
                self.program.require_finite(side)
            return left.call(e.rel_op, right)
        if isinstance(e, sp.And | sp.Or):
            operator = "&" if isinstance(e, sp.And) else "|"
            return reduce(lambda a, b: a.call(operator, b), map(self._condition, e.args))
        if isinstance(e, sp.Not | sp.ITE):
            return self._condition(e.to_nnf())
        raise Untunable(f"the condition {e}")

    def _term(self, e: sp.Expr) -> Term:
        number, parts = e.as_coeff_mul()
        powers: Factors = {}
        for part in parts:
            for base, n in (self._powers(*part.args) if part.is_Pow else {self(part): 1}).items():
                powers[base] = powers.get(base, 0) + n
        factors: Factors = {}
        for base, n in powers.items():
            factor = base if n >= 0 else base.reciprocal()
            factors[factor] = factors.get(factor, 0) + abs(n)
        return float(number), _without(factors, {})

    def _powers(self, base: sp.Expr, exponent: sp.Expr) -> Factors:
        """x^(2q - 3) as (x^q)^2 x^-3, so that all the derivatives of a power share one exp."""
        if exponent.is_Integer:
            return {self(base): exponent.p}
        x, powers = self(base), Counter[Complex]()
        for part in sp.Add.make_args(exponent):
            number, rest = part.as_coeff_Mul(rational=True)
            if rest == 1:
                whole, part = divmod(number, 1)
                powers[x] += int(whole)
                if part == sp.S.Half and not x.im:
                    powers[Complex.of(x.re.call("sqrt"))] += 1
                elif part != 0:
                    powers[self._power(x, part)] += 1
            elif number.is_Integer:
                powers[self._power(x, rest)] += int(number)
            else:
                powers[self._power(x, part)] += 1
        return powers

    def _power(self, base: Complex, exponent: sp.Expr) -> Complex:
        logarithm = self(exponent) * base.log()
        self.program.require(_LOG_TINY, logarithm.re)
        return logarithm.exp()

    def _sum(self, terms: list[Term]) -> Complex:
        """Horner's scheme in several variables: the commonest factor comes out first."""
        parts = []
        while terms[1:] and (counts := Counter(z for _, factors in terms for z in factors)):
            best = max(counts, key=lambda z: (counts[z] > 1, bool(z.im), counts[z]))
            if counts[best] < 2:
                break
            group = [term for term in terms if best in term[1]]
            terms = [term for term in terms if best not in term[1]]
            common = reduce(_shared, (factors for _, factors in group))
            scale = abs(group[0][0]) if len({abs(number) for number, _ in group}) == 1 else 1
            inner = self._sum(
                [(number / scale, _without(factors, common)) for number, factors in group]
            )
            parts.append(self._product(scale, common | {inner: common.get(inner, 0) + 1}))
        return total([*parts, *(self._product(*term) for term in terms)], self.zero)

    def _product(self, number: float, factors: Factors) -> Complex:
        """Real factors first, which costs least."""
        rest = {z: n for z, n in factors.items() if z.im}
        scale = self._by_levels(_without(factors, rest)).re * number
        for z in rest:
            while rest[z] and rest.get(mirrored := z.conjugate()):
                scale *= (z * mirrored).re
                rest[z], rest[mirrored] = rest[z] - 1, rest[mirrored] - 1
        return self._by_levels(_without(rest, {})).scaled(scale)

    def _by_levels(self, factors: Factors) -> Complex:
        """a^3 x^3 r^4 as (a x r)^3 r: the huge and the tiny meet before either is raised."""
        value = self.one
        while factors:
            n = min(factors.values())
            ordered = sorted(factors, key=lambda z: (z.re.unsigned.index, z.im.unsigned.index))
            value *= _raised(reduce(mul, ordered), n)
            factors = {z: m - n for z, m in factors.items() if m > n}
        return value


def _shared(some: Factors, others: Factors) -> Factors:
    return {z: min(n, others[z]) for z, n in some.items() if z in others}


def _without(factors: Factors, removed: Factors) -> Factors:
    """Those that are left with a positive exponent."""
    return {z: left for z, n in factors.items() if (left := n - removed.get(z, 0)) > 0}


def _raised(z: Complex, n: int) -> Complex:
    if n == 1:
        return z
    half = _raised(z, n // 2)
    return half * half * z if n % 2 else half * half

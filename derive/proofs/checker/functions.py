"""Roots, powers and functions as further unknowns, with the laws that they are known to obey.

What follows from the laws alone is true of the functions. The converse fails, so a solution of
the laws is no counterexample.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.model.names import unused_name
from derive.proofs.checker.lemma import OutOfReach
from derive.proofs.checker.logic import All, Some, Statement, relation

_HIGHEST_MULTIPLE = 12
_OPAQUE = (AppliedUndef, sp.Derivative, sp.Subs, sp.Integral, sp.atan, sp.asinh, sp.erf, sp.erfc)
_LEAST_SINC = sp.Rational(-21723363, 10**8)
"""sin(t)/t is never below -0.2172336282..."""


class Functions:
    """Rewrites formulas as rational functions. exp(2x) and exp(x) share an unknown, and so on."""

    def __init__(self, formulas: sp.Tuple) -> None:
        self.meanings: dict[sp.Symbol, sp.Expr] = {}
        self.transcendental: set[sp.Symbol] = set()
        self.definitions: list[Statement] = []
        """What fixes an algebraic unknown, or the sign of another."""
        self.laws: list[tuple[sp.Symbol, Statement]] = []
        self._taken = {x.name for x in formulas.free_symbols}
        self._unknowns: dict[sp.Expr, sp.Symbol] = {}
        self._done: dict[sp.Expr, sp.Expr] = {}
        self._multiples = defaultdict(list)
        for call in formulas.atoms(sp.exp, sp.sin, sp.cos):
            for multiple, term in _terms(call.args[0]):
                self._multiples[isinstance(call, sp.exp), term].append(multiple)

    def rational(self, formula: sp.Expr) -> sp.Expr:
        """Equal to `formula` wherever that is defined and `doubts` has nothing against it."""
        if formula not in self._done:
            self._done[formula] = self._rational(formula)
        return self._done[formula]

    def _rational(self, e: sp.Expr) -> sp.Expr:
        if e.is_Symbol or e.is_Rational:
            return e
        if e.is_Add or e.is_Mul:
            parts = tuple(map(self.rational, e.args))
            return e if parts == e.args else e.func(*parts)
        if e.is_Pow:
            return self._power(e.base, e.exp)
        if isinstance(e, sp.exp) or e is sp.E:
            pairs = self._units(e.args[0] if e.args else sp.S.One, exponential=True)
            return sp.Mul(*(self._unknown(sp.exp(unit)) ** k for k, unit in pairs))
        if isinstance(e, sp.sin | sp.cos):
            return self._turn(e.args[0])[isinstance(e, sp.sin)]
        if e is sp.pi or isinstance(e, (sp.log, sp.gamma, *_OPAQUE)):
            return self._unknown(e)
        raise OutOfReach(f"nothing is known here of {e.func.__name__ if e.args else e}")

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        factors = []
        for k, unit in power_units(exponent):
            power = sp.Pow(base, unit, evaluate=False)
            factors.append((self.rational(base) if unit == 1 else self._unknown(power)) ** k)
        return sp.Mul(*factors)

    def _turn(self, angle: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """Its cosine and sine, by the addition theorems."""
        cosine, sine = sp.S.One, sp.S.Zero
        for k, unit in self._units(angle, exponential=False):
            c, s = (self._unknown(f(unit, evaluate=False)) for f in (sp.cos, sp.sin))
            s *= sp.sign(k)
            for _ in range(abs(k)):
                cosine, sine = cosine * c - sine * s, sine * c + cosine * s
        return cosine, sine

    def _units(self, argument: sp.Expr, exponential: bool) -> Iterator[tuple[int, sp.Expr]]:
        """The argument as a sum of whole multiples."""
        for multiple, term in _terms(argument):
            others = [multiple, *self._multiples[exponential, term]]
            unit = abs(reduce(sp.gcd, others))
            unit = unit if max(map(abs, others)) <= _HIGHEST_MULTIPLE * unit else abs(multiple)
            yield int(multiple / unit), unit * term

    def _unknown(self, call: sp.Expr) -> sp.Symbol:
        if call not in self._unknowns:
            root = call.is_Pow and is_root(call.exp)
            stem = "root" if root else "e" if call is sp.E else type(call).__name__.lower()
            x = self._unknowns[call] = sp.Symbol(unused_name(stem, self._taken))
            self._taken.add(x.name)
            self.meanings[x] = call
            self.definitions += _definitions(call, x)
            if not root:
                self.transcendental.add(x)
                laws = list(_laws(call, x))
                self.laws += ((x, replace(s, law=True) if isinstance(s, Some) else s) for s in laws)
        return self._unknowns[call]


def is_root(exponent: sp.Expr) -> bool:
    return bool(exponent.is_Rational and exponent.q <= _HIGHEST_MULTIPLE)


def power_units(exponent: sp.Expr) -> list[tuple[int, sp.Expr]]:
    """An exponent as a sum of whole multiples: 2p - 1/2 is 2 of p and -1 of 1/2."""
    units = []
    for k, term in _terms(exponent):
        if is_root(k) and (term == 1 or abs(k.p) <= _HIGHEST_MULTIPLE):
            units.append((k.p, term / k.q))
        elif term == 1:
            units += [(int(k // 1), term), (1, k % 1)]
        else:
            units.append((int(sp.sign(k)), abs(k) * term))
    return [(k, unit) for k, unit in units if k]


def _terms(argument: sp.Expr) -> list[tuple[sp.Rational, sp.Expr]]:
    terms = sp.Add.make_args(sp.expand_mul(argument))
    return [term.as_coeff_Mul(rational=True) for term in terms if term != 0]


def _definitions(call: sp.Expr, x: sp.Symbol) -> Iterator[Statement]:
    if isinstance(call, sp.exp) or call in (sp.E, sp.pi):
        yield relation(x, ">")
    elif isinstance(call, sp.gamma):
        yield Some((relation(call.args[0], "<="), relation(x, ">")))
    elif call.is_Pow and is_root(call.exp):
        root = All((relation(x, ">="), relation(x**call.exp.q, "==", call.base)))
        yield Some((relation(call.base, "<"), root))
    elif call.is_Pow:
        base, t = call.args
        at_zero = All((relation(base, "=="), Some((relation(t, "<="), relation(x, "==")))))
        yield Some((relation(base, "<"), at_zero, All((relation(base, ">"), relation(x, ">")))))


def _laws(call: sp.Expr, x: sp.Symbol) -> Iterator[Statement]:
    t = call.args[0] if call.args else sp.S.One
    if call in (sp.pi, sp.E):
        below = sp.floor(call * 10**9) / 10**9
        yield from (relation(x, ">", below), relation(x, "<", below + sp.Rational(1, 10**9)))
    elif isinstance(call, sp.exp):
        yield _same_sign(x - 1, t)
        yield _same_sign(x - 1 - t - t**2 / 2, t)
        yield Some(
            (relation(t, "=="), All((relation(x, ">", 1 + t), relation(x * (1 - t), "<", 1))))
        )
    elif isinstance(call, sp.log):
        yield Some((relation(t, "<="), _same_sign(x, t - 1)))
        yield Some(
            (relation(t, "<="), All((relation(x, "<=", t - 1), relation(t * x, ">=", t - 1))))
        )
    elif isinstance(call, sp.sin):
        yield from _circle(t, sp.cos(t, evaluate=False), x)
    elif call.is_Pow and t != 0:
        yield Some((relation(t, "<="), _same_sign(x - 1, call.exp * (t - 1))))
        for base, power in (t, x), (1 / t, 1 / x):  # Bernoulli's inequality
            excess = (power - 1 - call.exp * (base - 1)) * call.exp * (call.exp - 1)
            yield Some((relation(t, "<="), relation(excess, ">=")))


def _circle(t: sp.Expr, c: sp.Expr, s: sp.Expr) -> Iterator[Statement]:
    yield from (relation(s**2 + c**2, "==", 1), relation(c, "<=", 1), relation(c, ">=", -1))
    yield relation(t * s, ">=", _LEAST_SINC * t**2)
    inside = All((relation(t * s, "<", t**2), relation(2 - 2 * c, "<", t**2)))
    yield Some((All((relation(t, "=="), relation(c, "==", 1))), inside))
    below, above = sp.Rational(314159, 10**5), sp.Rational(314160, 10**5)
    yield Some((relation(t, "<="), relation(t, ">", below), relation(s, ">")))
    yield Some((relation(t, "<", above), relation(t, ">", 2 * below), relation(s, "<")))
    yield Some((relation(t, "<="), relation(t, ">", 2 * below), relation(t * s, "<", 2 - 2 * c)))


def _same_sign(one: sp.Expr, other: sp.Expr) -> Statement:
    return Some(
        tuple(All((relation(other, sign), relation(one, sign))) for sign in ("<", "==", ">"))
    )

"""The linearisation at an equilibrium and its characteristic function, as formulas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from derive.algebra.derivative import derivative
from derive.algebra.substitution import Substitution, is_undefined, piecewise, without_moments
from derive.model.memory import LAG, Delay, Window
from derive.proofs.argument import Argument
from derive.proofs.checker import logic
from derive.proofs.checker.lemma import OutOfReach
from derive.proofs.checker.logic import Statement, relation
from derive.proofs.question import Question

Kernel = Delay | Window
Complex = tuple[sp.Expr, sp.Expr]
"""A real and an imaginary part."""

ROOT = sp.Dummy("z")
_LARGEST_BLOCK = 7


@dataclass(frozen=True)
class LinearTerms:
    """x' = present x + the sum of past[k] k(d/dt) x over the kernels k."""

    states: tuple[sp.Symbol, ...]
    present: sp.Matrix
    past: Mapping[Kernel, sp.Matrix]

    @property
    def at_rest(self) -> sp.Matrix:
        """With all delays at 0."""
        return sum((k.transform(sp.S.Zero) * B for k, B in self.past.items()), self.present)

    def among(self, states: Sequence[sp.Symbol]) -> "LinearTerms":
        rows = [self.states.index(x) for x in states]
        past = {k: B[rows, rows] for k, B in self.past.items() if any(B[rows, rows])}
        return LinearTerms(tuple(states), self.present[rows, rows], past)

    def blocks(self) -> list["LinearTerms"]:
        """The groups of states that act on each other. Their roots are the roots of the whole."""
        marks = (M.applyfunc(lambda e: int(e != 0)) for M in (self.present, *self.past.values()))
        groups = sum(marks, sp.zeros(len(self.states))).strongly_connected_components()
        return [self.among([self.states[k] for k in sorted(group)]) for group in groups]

    @cached_property
    def transforms(self) -> dict[Kernel, sp.Symbol]:
        """What stands for each kernel's transform in `characteristic`."""
        return {kernel: sp.Dummy("k") for kernel in self.past}

    @cached_property
    def characteristic(self) -> sp.Expr:
        """det Delta, as a polynomial in ROOT and the `transforms`."""
        entries: dict[sp.Expr, sp.Expr] = {}

        def marked(matrix: sp.Matrix) -> sp.Matrix:
            return matrix.applyfunc(lambda e: e and entries.setdefault(e, sp.Dummy()))

        past = (self.transforms[kernel] * marked(B) for kernel, B in self.past.items())
        terms = reversed(_charpoly(sum(past, marked(self.present))))
        polynomial = sp.Add(*(c * ROOT**k for k, c in enumerate(terms)))
        by_powers = sp.Poly(polynomial, ROOT, *self.transforms.values()).as_dict()
        names, variables = {v: k for k, v in entries.items()}, (ROOT, *self.transforms.values())
        monomials = {p: sp.Mul(*map(sp.Pow, variables, p)) for p in by_powers}
        return sp.Add(*(c.xreplace(names) * monomials[p] for p, c in by_powers.items()))

    def value(self, root: Complex, transforms: Mapping[Kernel, Complex] | None = None) -> Complex:
        """det Delta at a root that is not real. `transforms` replace those at that root."""
        transforms = transforms or {kernel: transform(kernel, root) for kernel in self.past}
        values = {self.transforms[kernel]: value for kernel, value in transforms.items()}
        return complex_value(self.characteristic, {ROOT: root, **values})


def linear_terms(
    question: Question, at: Substitution, argument: Argument | None = None
) -> LinearTerms:
    """An argument gets the lemma that the model is differentiable at that state."""
    states, needs = question.model.states, list[Statement]()

    def slopes(formulas: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> sp.Matrix:
        rows = [[derivative(f, x) for x in variables] for f in map(piecewise, formulas)]
        return sp.Matrix(rows).applyfunc(lambda slope: _at(question, slope, at, needs))

    rates, past = list(question.rates.values()), dict[Kernel, sp.Matrix]()
    present = slopes(rates, states)
    for u, term in question.memory.items():
        weights = slopes(rates, [u]) * slopes([term.integrand], states)
        past[term.kernel] = past.get(term.kernel, 0 * weights) + weights
    moving = sp.Tuple(*rates, *(term.integrand for term in question.memory.values()))
    for kink in (r for p in piecewise(moving).atoms(sp.Piecewise) for r in p.atoms(sp.Rel)):
        if kink.has(*states, *question.memory):
            needs.append(relation(question.at_rest(kink.lhs - kink.rhs, at), "!="))
    entries = [e for M in (present, *past.values()) for e in M if not e.is_polynomial()]
    needs += map(logic.defined, entries)
    goal = logic.All(tuple(dict.fromkeys(sorted(needs, key=logic.text))))
    if argument is not None:
        argument.need("the model is differentiable there", goal)
    return LinearTerms(states, present, past)


def polynomial_coefficients(matrix: sp.Matrix) -> list[sp.Expr]:
    """a1, a2, ... of det(z - matrix) = z^n + a1 z^(n - 1) + ..."""
    names = {entry: sp.Dummy() for entry in matrix if entry != 0}
    entries = {name: entry for entry, name in names.items()}
    return [c.xreplace(entries) for c in _charpoly(matrix.applyfunc(lambda e: names.get(e, e)))[1:]]


def kernel_conditions(question: Question, kernel: Kernel, positive: bool) -> Statement:
    """That it looks back in time and has a finite weight, and if asked that it is not negative."""
    if isinstance(kernel, Delay):
        return relation(kernel.tau, ">=")
    u = question.fresh("lag")
    needs: list[Statement] = [relation(kernel.lower, ">=")]
    inside = [relation(u, ">", kernel.lower)]
    if kernel.upper != sp.oo:
        needs.append(relation(kernel.upper, ">=", kernel.lower))
        inside.append(relation(u, "<", kernel.upper))
    elif (terms := kernel.terms()) is None:
        raise OutOfReach("the weight of a kernel has no formula")
    else:
        needs += (relation(x, ">") for _, power, rate in terms for x in (rate, power + 1))
    if positive:
        density = relation(kernel.density.xreplace({LAG: u}), ">=")
        needs.append(logic.some(logic.opposite(logic.every(*inside)), density))
    return logic.every(*needs)


def transform(kernel: Kernel, root: Complex) -> Complex:
    return complex_value(without_moments(kernel.transform(ROOT), {}), {ROOT: root})


def complex_value(formula: sp.Expr, values: Mapping[sp.Symbol, Complex]) -> Complex:
    """All other symbols are real."""
    if formula in values or not formula.has(*values):
        return values.get(formula, (formula, sp.S.Zero))
    if isinstance(formula, sp.sign) and (inner := complex_value(formula.args[0], values))[1] == 0:
        return sp.sign(inner[0]), inner[1]
    if isinstance(formula, sp.re | sp.im | sp.conjugate):
        (x, y), zero = complex_value(formula.args[0], values), sp.S.Zero
        return {sp.re: (x, zero), sp.im: (y, zero), sp.conjugate: (x, -y)}[formula.func]
    if isinstance(formula, sp.exp):
        x, y = complex_value(formula.args[0], values)
        return sp.exp(x) * sp.cos(y), sp.exp(x) * sp.sin(y)
    if formula.is_Pow and formula.exp.is_Integer:
        x, y = complex_value(formula.base, values)
        base = (x, y) if formula.exp > 0 else (x / (x**2 + y**2), -y / (x**2 + y**2))
        parts = [base] * abs(int(formula.exp))
    elif formula.is_Add or formula.is_Mul:
        parts = [complex_value(part, values) for part in formula.args]
    else:
        raise OutOfReach("a complex formula is not elementary")
    x, y = parts[0]
    for u, v in parts[1:]:
        x, y = (x + u, y + v) if formula.is_Add else (x * u - y * v, x * v + y * u)
    return x, y


def _charpoly(matrix: sp.Matrix) -> list[sp.Expr]:
    if matrix.rows > _LARGEST_BLOCK:
        raise OutOfReach(f"more than {_LARGEST_BLOCK} states act on each other")
    exact = DomainMatrix.from_Matrix(matrix)
    return [exact.domain.to_sympy(c) for c in exact.charpoly()]


@lru_cache(maxsize=2**10)
def _in_single_powers(formula: sp.Expr) -> sp.Expr:
    plain = not formula.has(sp.exp) and all(p.exp.is_Integer for p in formula.atoms(sp.Pow))
    return formula if plain else sp.powsimp(formula, combine="exp", deep=True)


def _at(question: Question, slope: sp.Expr, at: Substitution, needs: list[Statement]) -> sp.Expr:
    """I^(p - 1) is 0 at I = 0 only if p > 1, which joins the `needs`."""
    if slope.is_Rational:
        return slope
    slope = question.without_past(slope)
    if 0 in at.values():
        slope = _in_single_powers(slope)
        powers = (power for power in slope.atoms(sp.Pow) if not power.exp.is_Integer)
        vanishing = [power for power in powers if question.at_rest(power.base, at) == 0]
        needs += (relation(power.exp, ">") for power in vanishing)
        slope = slope.xreplace(dict.fromkeys(vanishing, sp.S.Zero))
    if is_undefined(value := question.at_rest(slope, at)):
        raise OutOfReach("the model has no linearisation there")
    return value

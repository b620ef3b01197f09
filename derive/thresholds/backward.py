"""The condition for a backward bifurcation at the disease-free state.

With q and p the right and left null vectors there, both positive in the infected states, endemic
equilibria branch off backwards when p . f''(q, q) > 0 (Castillo-Chavez and Song 2004, Theorem 4.1).
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import sympy as sp

from derive.algebra.balance import by_interest, conditions, largest_face, on_face, reduced
from derive.algebra.one_sided import SMALL, limit_at_zero
from derive.algebra.substitution import (
    Substitution,
    inverted,
    is_undefined,
    known_values,
    put,
    signed,
    without_moments,
)
from derive.algebra.tidy import by_parts, collected, compact, with_positive_sums
from derive.bounded import bounded
from derive.model.memory import Moment
from derive.model.model import Model, g
from derive.thresholds.next_generation import (
    NoFormula,
    branch_near_zero,
    disease_free_state,
    exponents,
    incidence_at_zero,
)

Face = frozenset[sp.Symbol]

_SECONDS = 5.0
_MOST_COUPLED = 3
_SLOPE, _CURVATURE = sp.Dummy("g1", positive=True), sp.Dummy("g2", real=True)


def backward_condition(
    model: Model, free: Any, state: Mapping[Any, Any] | None = None, *, abstract: bool = False
) -> sp.Basic | None:
    """An inequality that holds just when the bifurcation in `free` is backward, or None.

    It is in the parameters, with `free` at its critical value, and takes each of them to have
    the sign of its value. It is in g'(0) and g''(0) if `abstract` is true or g has no body.
    `state` is the equilibrium in question; by default it is the disease-free one. The result is
    SymPy's true or false if the direction is the same for all values.
    """
    given = {model.state(name): sp.Float(value) for name, value in (state or {}).items()}
    zeros = [x for x in given if not given[x]] or model.new_infections or model.states
    work = partial(_condition, model, model.parameter(free), zeros, given, abstract)
    with suppress(NoFormula):
        return bounded(work, _SECONDS)
    return None


def _condition(
    model: Model, free: sp.Symbol, zeros: Collection[sp.Symbol], given: Substitution, abstract: bool
) -> sp.Basic:
    face, values = largest_face(conditions(model), zeros), known_values(model)
    point = _equilibrium(model, face, free, given)
    numbers = values | {x: put(value, values) for x, value in point.items()}
    keep_g = abstract and not (model.incidence and model.incidence.has(free))
    slopes = _incidence_derivatives(model, keep_g)
    rates = [_local_form(model, rate, face, slopes, numbers) for rate in conditions(model).values()]
    value, q, p = _nearest_critical(model, sp.Matrix(rates), point, face, free)
    line = {x: point[x] + SMALL * slope for x, slope in zip(model.states, q, strict=True)}
    terms = (w * f.xreplace(line).diff(SMALL, 2) for w, f in zip(p, rates, strict=True) if w != 0)
    coefficient = sp.Add(*terms).xreplace({SMALL: sp.S.Zero}).xreplace({free: value})
    if is_undefined(coefficient):
        raise NoFormula("the equations have no second derivative there")
    sizes = [size.xreplace({free: value}) for x, size in point.items() if numbers[x].is_positive]
    return _inequality(model, coefficient, sizes)


def _equilibrium(model: Model, face: Face, free: sp.Symbol, given: Substitution) -> Substitution:
    """Formulas for the equilibrium on the face, if it is the one that was given."""
    rest = disease_free_state(model, list(face))
    if not face or len(rest) + len(face) < len(model.states):
        raise NoFormula("there is no formula for the disease-free state")
    for x in (x for x in given if x in rest and not rest[x].has(free)):
        number = put(rest[x], known_values(model))
        if number.is_number and abs(number - given[x]) > abs(given[x]) / 10**6:
            raise NoFormula("the formula is that of another equilibrium")
    return {x: rest.get(x, sp.S.Zero) for x in model.states}


def _nearest_critical(
    model: Model, rates: sp.Matrix, point: Substitution, face: Face, free: sp.Symbol
) -> tuple[sp.Expr, list, list]:
    """Each strain has its own block of the Jacobian, and its own critical value of `free`."""
    J = rates.jacobian(model.states).xreplace(point)
    order = [model.states.index(x) for x in reversed(by_interest(model)) if x in face]
    blocks = [] if is_undefined(J) else J.strongly_connected_components()
    leaders = (min(inside, key=order.index) for b in blocks if (inside := set(b) & set(order)))
    moved = [(k, q, gap) for k in leaders for q, gap in [_null_vector(J, k)] if gap.has(free)]
    solved = [(value, k, q) for k, q, gap in moved for value in _roots(gap, free)]
    if not solved and len(moved) == 1 and len(face) <= _MOST_COUPLED:
        solved = [(free, *moved[0][:2])]  # It is no explicit root, so it stays in the formula.
    if not solved:
        raise NoFormula(f"no value of {free} gives a root at 0")
    value, k, q = min(solved, key=lambda option: _distance(option[0] - free, known_values(model)))
    return value, q, _null_vector(J.T, k)[0]


def _distance(gap: sp.Expr, values: Substitution) -> sp.Expr:
    number = put(gap, {**values, _SLOPE: sp.S.One}).evalf()
    return abs(number) if number.is_Number and number.is_finite else sp.oo


def _incidence_derivatives(model: Model, keep_g: bool) -> tuple[sp.Expr, sp.Expr]:
    if keep_g or model.incidence is None:
        return _SLOPE, _CURVATURE
    values, signs = known_values(model), signed(model)
    body = branch_near_zero(put(model.incidence(SMALL), exponents(model)), values).xreplace(signs)
    first, second = (limit_at_zero(body.diff(SMALL, order)) for order in (1, 2))
    if first is None or second is None or is_undefined(first + second):
        raise NoFormula("g has no second derivative at 0")
    return first.xreplace(inverted(signs)), second.xreplace(inverted(signs))


def _local_form(
    model: Model,
    rate: sp.Expr,
    face: Face,
    derivatives: tuple[sp.Expr, sp.Expr],
    values: Substitution,
) -> sp.Expr:
    """The rate with g to second order, on the branch that holds next to the face."""

    def series(argument: sp.Expr) -> sp.Expr:
        if on_face(argument, face) != 0:
            return model.written_out(g(argument))
        return derivatives[0] * argument + derivatives[1] * argument**2 / 2

    rate = model.written_out(rate, keep_g=True).replace(g, series)
    return branch_near_zero(put(rate, exponents(model)), values, face)


def _roots(gap: sp.Expr, free: sp.Symbol) -> list[sp.Expr]:
    """The explicit values of `free`, other than 0, at which `gap` vanishes."""
    for rewrite in sp.S, lambda form: sp.numer(sp.factor(form)):
        factors = (factor for factor in sp.Mul.make_args(rewrite(gap)) if factor.is_Add)
        values = (reduced([factor], [free]).solved.get(free, 0) for factor in factors)
        if roots := [value for value in values if value != 0]:
            return roots
    return []


def _null_vector(matrix: sp.Matrix, k: int) -> tuple[list[sp.Expr], sp.Expr]:
    """The vector with 1 in place k that satisfies the other rows, and what is left of row k."""
    unknowns = [sp.S.One if j == k else sp.Dummy() for j in range(matrix.rows)]
    rows = list(matrix * sp.Matrix(unknowns))
    found = reduced(rows[:k] + rows[k + 1 :], unknowns[:k] + unknowns[k + 1 :]).solved
    if len(found) < matrix.rows - 1:
        raise NoFormula("the root at 0 is not simple")
    return [entry.xreplace(found) for entry in unknowns], rows[k].xreplace(found)


def _inequality(model: Model, coefficient: sp.Expr, sizes: list[sp.Expr]) -> sp.Basic:
    """coefficient > 0, without factors of known sign, and with gains apart from losses.

    The `sizes` of the compartments are positive, which gives the sign of the likes of r - mu.
    """
    signs = signed(model)
    values = known_values(model)

    def shown(side: sp.Expr) -> sp.Expr:
        return without_moments(with_positive_sums(compact(side), values), values).xreplace(
            derivatives
        )

    def sign(factor: sp.Expr) -> int:
        base, power = factor.as_base_exp()
        if (known := _sign(factor, signs)) or not power.is_odd:
            return known or int(bool(power.is_even))
        ratios = (_sign(sp.factor(base / size), signs) for size in sizes)
        return next(filter(None, ratios), 0)

    parts = by_parts(coefficient, [_CURVATURE])
    weight = sp.factor(parts.get(_CURVATURE, 0))
    derivatives = {_SLOPE: incidence_at_zero(1), _CURVATURE: incidence_at_zero(2)}
    if _sign(weight, signs) > 0:
        return sp.Gt(shown(_CURVATURE), shown(collected(-parts.get(1, 0) / weight, [_SLOPE])))
    factors = sp.Mul.make_args(sp.factor(coefficient))
    rest = sp.expand_mul(sp.Mul(*(sign(factor) or factor for factor in factors)))
    if rest.is_number:
        return rest > 0
    losses, gains = sp.sift(sp.Add.make_args(rest), lambda t: t.could_extract_minus_sign(), True)
    return sp.Gt(shown(sp.Add(*gains)), shown(-sp.Add(*losses)))


def _sign(expression: sp.Expr, signs: Substitution) -> int:
    """1 or -1 if the signs of the names decide it, else 0."""
    signed_form = expression.xreplace(signs).replace(Moment, lambda *_: sp.Dummy(positive=True))
    return 1 if signed_form.is_positive else -1 if signed_form.is_negative else 0

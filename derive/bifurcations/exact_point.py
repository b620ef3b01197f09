"""A point and its coefficients in closed form, or the reason why there is none."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import sympy as sp
from mpmath import mp

from derive.arithmetic.exact import Exact, released
from derive.arithmetic.exact_field import NoClosedForm
from derive.arithmetic.exact_solver import Solver
from derive.arithmetic.interface import Number
from derive.arithmetic.precise import to_mpf
from derive.arithmetic.settle import settle
from derive.bifurcations.defining_system import Solution
from derive.bifurcations.point import Point, frequency_names
from derive.bounded import bounded
from derive.engine import unfolding
from derive.errors import NotFound

SECONDS = 20
_DIGITS = 120


def with_closed_form(
    point: Point, solution: Solution, order: int, symbolic: Sequence[sp.Symbol]
) -> Point:
    """The point with `exact` filled in, or empty and with a note."""
    reason = f"none turned up in {SECONDS} seconds"
    try:
        with mp.workdps(_DIGITS):
            found = bounded(lambda: _closed_form(point, solution, order, symbolic), SECONDS)
    except (NoClosedForm, NotFound, ArithmeticError) as error:
        found, reason = None, str(error)
    return found or replace(point, exact={}).noting(f"No closed form was found: {reason}.")


def _closed_form(
    point: Point, solution: Solution, order: int, symbolic: Sequence[sp.Symbol]
) -> Point:
    system = solution.system
    names = [*map(str, system.names), *frequency_names(len(point.frequencies))]
    parameters = {name: to_mpf(system.model.values()[name]) for name in symbolic}
    formulas = _candidate(solution, parameters)

    # A new field, so that nothing from the search takes part in the verification.
    exact = Exact(parameters)
    x = [exact.element(formula) for formula in formulas]
    local, frequencies = system.local(exact, x, exact.symbols)
    if any(value != 0 for value in (*local.rhs(), *system.residual(local, frequencies))):
        raise NoClosedForm("the candidate could not be verified by substitution")
    found = system.with_invariants(local, frequencies, order) if point.coefficients else {}
    if "a3" in point.coefficients:
        found |= unfolding.lienard(local)
    if "d" in point.coefficients:
        found |= unfolding.codimension_three(found, "b" if point.coefficients["a"] else "a")

    numbers = {**point.state, **point.parameters}
    numeric = [*(numbers[name.name] for name in system.names), *point.frequencies]
    reported = {**point.coefficients, "transversality": point.transversality}
    pairs = [*zip(x, numeric, strict=True), *((found[name], reported[name]) for name in found)]
    if not all(
        _agree(exact.lifted(value).value(), number, point.digits) for value, number in pairs
    ):
        raise NoClosedForm("the candidate differs from the numeric point")
    place = {x.name: sp.S.Zero for x in system.model.states if x in system.face}
    place |= zip(names, (_written(exact, value) for value in x), strict=True)
    closed = {name: _written(exact, value) for name, value in found.items()}
    return replace(point, exact=closed, exact_point=place)


def _candidate(solution: Solution, parameters: dict[sp.Symbol, Number]) -> list[sp.Expr]:
    numbers = settle(lambda: dict(enumerate(solution.x)), _DIGITS).values()
    # Spotting the rational values shrinks the system. A wrong guess fails the verification.
    guesses = [None if parameters else _rational(number) for number in numbers]
    formulas = [sp.Dummy() if guess is None else guess for guess in guesses]
    unknowns = {name: +x for name, x in zip(formulas, numbers, strict=True) if name.is_Dummy}
    exact = Exact(parameters | unknowns)
    x = [exact.element(formula) for formula in formulas]
    equations = solution.system.residual(*solution.system.local(exact, x, exact.symbols))
    known = Solver(exact, unknowns).solve([exact.lifted(equation) for equation in equations])
    return [formula.xreplace(known) for formula in formulas]


def _rational(number: Number) -> sp.Rational | None:
    if number and abs(mp.log10(abs(number))) > _DIGITS // 3:
        return None
    guess = Fraction(mp.nstr(number, _DIGITS)).limit_denominator(10 ** (_DIGITS // 3))
    close = abs(number * guess.denominator - guess.numerator) <= abs(guess.numerator) * mp.eps**0.95
    return sp.Rational(guess) if close else None


def _agree(value: Number, number: Number, digits: int) -> bool:
    tolerance = mp.mpf(10) ** -min(digits, _DIGITS // 2)
    return bool(abs(value - number) <= tolerance * (abs(number) or 1))


def _written(exact: Exact, value: Number) -> sp.Expr:
    real, imaginary = (
        released(exact.lifted(part(value)).expression()) for part in (exact.re, exact.im)
    )
    return real + sp.Mul(sp.I, imaginary, evaluate=False) if imaginary else real

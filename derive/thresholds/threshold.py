"""`derive threshold`: R0 and the sharp threshold, as formulas where they exist and as values."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import sympy as sp
from mpmath import mp

from derive.algebra.balance import by_interest
from derive.algebra.substitution import (
    Substitution,
    is_undefined,
    known_values,
    put,
    signed,
    without_moments,
)
from derive.algebra.tidy import with_positive_sums
from derive.arithmetic.interface import Number
from derive.arithmetic.precise import PRECISE, to_mpf
from derive.bounded import bounded
from derive.errors import InputError, NotFound
from derive.formula_text import exact_text
from derive.limits import check_digits
from derive.model.inputs import Values
from derive.model.model import Model
from derive.solving.steady import parameter_values
from derive.thresholds import next_generation
from derive.thresholds.next_generation import NoFormula
from derive.thresholds.outcome import Threshold, Thresholds
from derive.thresholds.reproduction import (
    DiseaseFree,
    disease_free,
    not_unique,
    reproduction_number,
)
from derive.thresholds.sharp import sharp_threshold
from derive.thresholds.transmission import endemic_curve, peaks

_SECONDS = 4.0
_CHECKED_DIGITS = 25
_SLOW = "no formula was found in the time allowed"


def threshold(model: Model, *, digits: int = 30, near: Values | None = None) -> Thresholds:
    """The basic reproduction number `R0` and the `sharp` threshold.

    R0 is the spectral radius of the next-generation matrix. The sharp threshold is 1 over the
    least factor on the new infections at which an endemic equilibrium exists. Each has a SymPy
    `expression` and a `value`, or a `reason` why one is missing. `near`, such as {"S": 0.9},
    chooses the disease-free state where there is more than one.
    """
    model, start = model.near(near or {})
    problem = _problem(model, tuple(start.items()), check_digits(digits))
    R0, sharp = (
        replace(q, digits=min(q.digits, digits)) for q in (problem.R0, problem.sharp(digits))
    )
    known = {**problem.state_values(digits), **problem.formulas}
    state = {x.name: known.get(x, x) for x in model.states}
    notes = (problem.numbers.note,) if problem.numbers and problem.numbers.note else ()
    return Thresholds(R0, sharp, state, problem.curve, by_interest(model)[-1], notes)


def reproduction_at(model: Model, digits: int) -> tuple[Number, dict[sp.Symbol, Number]] | None:
    """The value of R0 and the disease-free state, without formulas; None if R0 has no value."""
    with suppress(NoFormula, InputError, NotFound):
        problem = _problem(model, (), digits)
        if (value := problem.R0_value[0]) is not None and problem.numbers:
            return value, {x: problem.numbers.state.get(x, mp.zero) for x in model.states}
    return None


@lru_cache(maxsize=1)
def _problem(model: Model, near: tuple[tuple[sp.Symbol, sp.Expr], ...], digits: int) -> "_Problem":
    """A run asks for the value of R0 first, then for all, and then checks the value."""
    return _Problem(model, dict(near), max(digits, _CHECKED_DIGITS))


class _Problem:
    """Numbers come first where there are values, and a formula counts only if it gives them."""

    def __init__(self, model: Model, near: Substitution, digits: int) -> None:
        self._model, self._digits = model, digits
        self._infected = next_generation.infected_states(model)
        self._values = known_values(model)
        self.numbers: DiseaseFree | None = None
        try:
            model.values()
        except InputError as error:
            self._no_values = str(error)
        else:
            self.numbers = disease_free(model, near, digits)

    @cached_property
    def formulas(self) -> Substitution:
        """The disease-free state, as far as there are formulas for it."""
        work = partial(next_generation.disease_free_state, self._model, self._infected)
        found = bounded(work, _SECONDS) or {}
        if numbers := self.numbers:
            found = {x: e for x, e in found.items() if self._gives(e, numbers.state[x])}
        return found | dict.fromkeys(self._infected, sp.S.Zero)

    def state_values(self, digits: int) -> Substitution:
        """The disease-free state in numbers, if nothing in it is left open."""
        state = self.numbers.state if self.numbers and not self.numbers.open else {}
        return {x: sp.Integer(v) if mp.isint(v) else sp.Float(v, digits) for x, v in state.items()}

    @cached_property
    def curve(self) -> sp.Expr | None:
        return bounded(partial(endemic_curve, self._model), _SECONDS)

    @cached_property
    def R0(self) -> Threshold:
        needed = dict(next_generation.exponents(self._model))
        try:
            value, reason = self.R0_value
        except NoFormula as failure:
            return Threshold(None, None, str(failure), self._digits)
        found = self._with_formula(self._R0_formulas, [needed, needed | self._zeros], value)
        return found.because(reason)

    def sharp(self, digits: int) -> Threshold:
        if self.numbers is None:
            return Threshold(None, None, self._no_values, self._digits)
        try:
            digits = digits if self.curve is None else self._digits  # no formula to check
            found = sharp_threshold(self._model, self.R0.value, self.curve, digits)
        except NoFormula as failure:
            return Threshold(None, None, str(failure), self._digits)
        if found.value == self.R0.value:
            result = self.R0.because("at these values it equals R0")
        elif (R0 := self.R0.value) and abs(found.value / R0 - 1) <= 10.0 ** (1 - found.digits):
            result = Threshold(None, found.value, "it equals R0 to the digits found", found.digits)
        else:
            powers = dict(next_generation.exponents(self._model))
            choices = [{}, self._zeros, powers, powers | self._zeros]
            result = self._with_formula(self._peak_formulas, choices, found.value)
        doubt = "the endemic equilibria were searched for, not proved complete" * found.searched
        return replace(result, digits=found.digits, searched=found.searched).because(doubt)

    @cached_property
    def R0_value(self) -> tuple[Number | None, str]:
        if self.numbers is None:
            return None, self._no_values
        F, V = self._matrices(self._values)
        used = sp.Tuple(*F, *V).xreplace(self.formulas).free_symbols
        if names := ", ".join(sorted(map(str, used & self.numbers.open))):
            return None, not_unique(names)
        return reproduction_number(F, V, self.numbers.state, self._digits), ""

    def _R0_formulas(self, fixed: Substitution) -> Iterator[sp.Expr]:
        state = {x: put(value, fixed) for x, value in self.formulas.items()}
        F, V = (matrix.xreplace(state) for matrix in self._matrices(fixed))
        yield next_generation.spectral_radius(F, V, signed(self._model))

    def _peak_formulas(self, fixed: Substitution) -> Iterator[sp.Expr]:
        if self.curve is None:
            raise NoFormula("the endemic equilibria do not reduce to one explicit equation")
        curve = put(self._model.written_out(self.curve), fixed)
        yield from peaks(curve, by_interest(self._model)[-1])
        raise NoFormula("the equation for the place of the maximum has no short solution")

    def _matrices(self, fixed: Substitution) -> tuple[sp.Matrix, sp.Matrix]:
        state = self.numbers.state if self.numbers else {}
        values = self._values | {x: sp.Float(value) for x, value in state.items()}
        model = self._model
        return next_generation.matrices(model, lambda e: put(model.written_out(e), fixed), values)

    def _with_formula(
        self,
        formulas: Callable[[Substitution], Iterable[sp.Expr]],
        choices: Sequence[Substitution],
        value: Number | None,
    ) -> Threshold:
        """The most general formula that gives `value`; each choice fixes some parameters."""

        def first(fixed: Substitution) -> sp.Expr:
            for formula in formulas(fixed):
                formula = without_moments(with_positive_sums(formula, self._values), {})
                if value is None or self._gives(formula, value):
                    return formula
            raise NoFormula("the general formula does not hold at these values")

        for fixed in (choice for k, choice in enumerate(choices) if choice not in choices[:k]):
            try:
                formula = bounded(partial(first, fixed), _SECONDS)
            except NoFormula as failure:
                reason = str(failure)
                continue
            if formula is None:
                return Threshold(None, value, _SLOW, self._digits)
            given = ", ".join(f"{name} = {exact_text(v)}" for name, v in fixed.items())
            return Threshold(formula, value, given and f"the formula is for {given}", self._digits)
        return Threshold(None, value, reason, self._digits)

    def _gives(self, formula: sp.Expr, value: Number) -> bool:
        if is_undefined(formula) or self.numbers is None:
            return formula == sp.oo and value == mp.inf
        with mp.workdps(4 * _CHECKED_DIGITS), suppress(ArithmeticError):
            result = PRECISE.evaluate(formula, parameter_values(self._model) | self.numbers.state)
            return abs(to_mpf(result) - value) <= abs(value) * mp.mpf(10) ** (5 - _CHECKED_DIGITS)
        return False

    @property
    def _zeros(self) -> dict[sp.Symbol, sp.Expr]:
        return {name: value for name, value in self._values.items() if value == 0}

"""A point of the search becomes a counterexample only if derive's numerical commands agree."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import combinations, islice
from typing import Any

import sympy as sp
from mpmath import mp

from derive.algebra.substitution import Substitution, put
from derive.algebra.symbolic.setting import FREQUENCY
from derive.arithmetic.precise import PRECISE, to_mpf
from derive.bifurcations.locate import point
from derive.bifurcations.point import Point
from derive.display import decimal, number_text
from derive.engine.kinds import KINDS
from derive.errors import DeriveError, NotFound
from derive.formula_text import exact_text
from derive.model.model import Model
from derive.proofs.checker import logic
from derive.proofs.checker.logic import Statement
from derive.proofs.question import EQUILIBRIA, Question
from derive.proofs.search.examples import Example, holds
from derive.proofs.verdict import MODEL, Counterexample
from derive.spectrum.roots import Roots, roots
from derive.theorems.assumptions import R0
from derive.thresholds.next_generation import NoFormula, matrices
from derive.thresholds.reproduction import disease_free, reproduction_number

_DIGITS = 30
_SHOWN = 15
_AGREEMENT = 20
_CHOICES = 6


class Candidate:
    """An example with the state `at`. Its methods raise a DeriveError if they do not confirm it."""

    def __init__(self, question: Question, example: Example, at: Substitution) -> None:
        self._question, usual = question, question.model.parameters
        unset = {x: sp.S.One if usual[x] is None else usual[x] for x in question.setting.symbols}
        self.example = unset | example
        self._parameters = {x: self.example[x] for x in unset}
        self.state = {x: self._value(formula) for x, formula in at.items()}
        self.model: Model = question.model.set(_exact(self._parameters))

    def fails(self, claim: Statement, free: Sequence[sp.Symbol] = ()) -> Counterexample:
        """The claim is false in numbers that owe nothing to the formulas of the search."""
        question, values = self._question, dict[sp.Symbol, Any]()
        if question.on in EQUILIBRIA:
            self.roots()
            command = self.command("roots")
        elif question.on:
            found = self.point(question.on, free)
            values = self._coefficients(found)
            values |= {FREQUENCY: found.frequency} if found.frequency else {}
            command = self.command(f"point {found.kind}", *self._point_options(found))
        elif question.uses_R0:
            command = self.command("threshold", near=False)
        else:
            pinned = [f"--assume '{x} == {_text(value)}'" for x, value in self.state.items()]
            command = self.command(
                "prove", f"'{logic.text(claim)}'", *pinned, near=False, every=True
            )
        return self.counterexample(self._sides(claim), command, values)

    def has_its_coefficients(self, free: Sequence[sp.Symbol]) -> bool:
        found = self._coefficients(self.point(str(self._question.on), free))
        return all(_agree(v, self.example[x]) for x, v in found.items() if v is not None)

    def roots(self) -> Roots:
        found = roots(self.model, _exact(self.state), digits=_DIGITS)
        self._require_state(found.state)
        return found

    def unstable(self) -> Counterexample:
        if not (found := self.roots()).unstable_roots:
            raise NotFound("no root is unstable")
        root = found.roots[0] if found.roots[0].imag else found.roots[0].real
        finding = f"This equilibrium has the root {number_text(root, 8)}, so it is unstable."
        return self.counterexample(finding, self.command("roots"))

    def stable(self) -> Counterexample:
        found = self.roots()
        if found.right_of >= 0 or any(root.real >= 0 for root in (*found.roots, *found.on_line)):
            raise NotFound("it is not shown to be stable")
        finding = "All roots of this equilibrium have negative real parts."
        return self.counterexample(finding, self.command("roots"))

    def point(self, kind: str, free: Sequence[sp.Symbol] = ()) -> Point:
        """With these free parameters, or else with any that make it a regular point."""
        symbols = sorted(self._parameters, key=lambda x: not self.example[x].is_Float)
        names = [x.name for x in free or dict.fromkeys([*symbols, *self.model.parameters])]
        options: dict[str, Any] = {"order": self._question.order}
        if KINDS[kind].pairs:
            options["frequency"] = sp.Rational(self.example[FREQUENCY])
        for some in islice(combinations(names, KINDS[kind].codimension), _CHOICES):
            with suppress(DeriveError):
                found = point(self.model, kind, some, _exact(self.state), **options)
                self._require_state(found.state)
                if all(
                    _agree(found.parameters[x], self.model.parameters[sp.Symbol(x)]) for x in some
                ):
                    return found
        raise NotFound(f"`point` finds no {kind} point there")

    def command(self, name: str, *options: str, near: bool = True, every: bool = False) -> str:
        """It sets `every` symbol, or else those that differ from the model's values."""
        usual = self._question.model.parameters
        values = {x: v for x, v in self._parameters.items() if every or v != usual[x]}
        words = ["derive", name, MODEL, *options]
        if values:
            words += "--set", ",".join(f"{x}={_text(value)}" for x, value in values.items())
        if near:
            words += "--near", ",".join(f"{x}={decimal(v, 10)}" for x, v in self.state.items())
        return " ".join(words)

    def counterexample(
        self, finding: str, command: str, values: Mapping[sp.Symbol, Any] | None = None
    ) -> Counterexample:
        """`values` and R0, as the numerical commands give them, must be those of the example."""
        values = {**(values or {}), **({R0: self._R0()} if self._question.uses_R0 else {})}
        if any(v is None or not _agree(v, self.example.get(x, v)) for x, v in values.items()):
            raise NotFound("the numerical commands give other values")
        tables = (self._parameters, self.state, values)
        parameters, state, more = ({x.name: _text(v) for x, v in t.items()} for t in tables)
        return Counterexample(parameters, state, more, finding, command)

    def _coefficients(self, found: Point) -> dict[sp.Symbol, Any]:
        values = {
            **found.coefficients,
            "backward": {"backward": 1, "forward": -1}.get(found.verdict),
        }
        return {x: values.get(name) for x, name in self._question.coefficients.items()}

    def _R0(self) -> Any:
        model, values = self.model, self.model.values()
        state = disease_free(model, {}, _DIGITS).state
        at = values | {x: sp.Float(value) for x, value in state.items()}
        try:
            F, V = matrices(model, lambda rate: put(model.written_out(rate), values), at)
            return reproduction_number(F, V, state, _DIGITS)
        except NoFormula as error:
            raise NotFound(str(error)) from None

    def _point_options(self, found: Point) -> list[str]:
        options = [f"--free {','.join(found.free)}"]
        options += [f"--frequency {decimal(found.frequency, 8)}"] if found.frequency else []
        return options + [f"--order {self._question.order}"] * (self._question.order > 1)

    def _sides(self, claim: Statement) -> str:
        at = self.example | self.state
        if not holds(logic.opposite(meant := self._question.meaning(claim)), at, _AGREEMENT):
            raise NotFound("the claim is not clearly false there")
        if not isinstance(meant, logic.Relation):
            return "There the claim is false."
        left, right = (_text(self._value(side, at)) for side in (meant.left, meant.right))
        return f"There the left side is {left}, and the right side is {right}."

    def _value(self, formula: sp.Expr, at: Example | None = None) -> sp.Expr:
        at = {x: (at or self.example)[x] for x in formula.free_symbols}
        if all(v.is_Rational for v in at.values()) and (value := put(formula, at)).is_Rational:
            return value
        with mp.workdps(3 * _DIGITS):
            return sp.Float(
                PRECISE.evaluate(formula, {x: to_mpf(v) for x, v in at.items()}), mp.dps
            )

    def _require_state(self, found: Mapping[str, Any]) -> None:
        if not all(_agree(found[x.name], value) for x, value in self.state.items()):
            raise NotFound("the numerical commands find another state")


def _exact(numbers: Example) -> Example:
    return {
        x: v if not v.is_Float else sp.Rational(decimal(v, 2 * _DIGITS)) for x, v in numbers.items()
    }


def _agree(one: Any, other: Any) -> bool:
    with mp.workdps(_DIGITS):
        one, other = (to_mpf(x) if isinstance(x, sp.Basic) else x for x in (one, other))
        return bool(
            abs(one - other) <= mp.mpf(10) ** -_AGREEMENT * (min(abs(one), abs(other)) or 1)
        )


def _text(value: Any) -> str:
    exact = isinstance(value, sp.Expr) and not value.is_Float and len(exact_text(value)) < 60
    return exact_text(value) if exact else decimal(value, _SHOWN)

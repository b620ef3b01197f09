"""A point of the search becomes a counterexample only if derive's numerical commands agree."""

from collections.abc import Mapping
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

    def fails(self, claim: Statement) -> Counterexample:
        """The claim is false in numbers that owe nothing to the formulas of the search."""
        question, values = self._question, dict[sp.Symbol, Any]()
        if question.on is None:
            fixed = ",".join(f"{x}={_text(v)}" for x, v in self._parameters.items())
            pinned = " and ".join(f"{x} == {_text(v)}" for x, v in self.state.items())
            words = f' --assume "{pinned}"' * bool(pinned)
            command = (
                f'derive prove {MODEL} "{logic.text(claim)}"{" --set " * bool(fixed)}{fixed}{words}'
            )
        elif question.on in EQUILIBRIA:
            self.roots()
            command = self.command("roots")
        else:
            found = self.point(question.on)
            values = {x: found.coefficients.get(name) for x, name in question.coefficients.items()}
            values |= {FREQUENCY: found.frequency} if found.frequency else {}
            command = self.command(f"point {found.kind}", found)
        if question.uses_R0:
            from derive.thresholds.threshold import threshold

            values[R0] = threshold(self.model).R0.value
            command = command if question.on else self.command("threshold")
        if None in values.values() or not all(
            _agree(v, self.example.get(x, v)) for x, v in values.items()
        ):
            raise NotFound("the numerical commands give other values")
        return self.counterexample(self._sides(claim), command, values)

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

    def stable(
        self, finding: str = "All roots of this equilibrium have negative real parts."
    ) -> Counterexample:
        found = self.roots()
        if found.right_of >= 0 or any(root.real >= 0 for root in (*found.roots, *found.on_line)):
            raise NotFound("it is not shown to be stable")
        return self.counterexample(finding, self.command("roots"))

    def point(self, kind: str) -> Point:
        """With free parameters that make it a regular point; the irrational ones are tried first."""
        names = sorted(
            self.model.parameters, key=lambda x: self.example.get(x, sp.S.One).is_Rational is True
        )
        names.sort(key=lambda x: x not in self._parameters)
        usual = self._question.coefficients.values()
        order = max([1, *(int(n[1:]) if n[0] == "l" else 1 + (n == "c") for n in usual)])
        frequency = self.example.get(FREQUENCY) if KINDS[kind].pairs else None
        for free in islice(combinations(map(str, names), KINDS[kind].codimension), _CHOICES):
            try:
                found = point(
                    self.model,
                    kind,
                    free,
                    _exact(self.state),
                    frequency=frequency and sp.Rational(frequency),
                    order=order,
                )
                self._require_state(found.state)
            except DeriveError:
                continue
            if all(_agree(found.parameters[x], self.model.parameters[sp.Symbol(x)]) for x in free):
                return found
        raise NotFound(f"`point` finds no {kind} point there")

    def command(self, name: str, found: Point | None = None) -> str:
        verb, usual = name.split(), self._question.model.parameters
        changed = [f"{x}={_text(v)}" for x, v in self._parameters.items() if v != usual[x]]
        words = ["derive", *verb, MODEL, *["--set", ",".join(changed)] * bool(changed)]
        if found:
            words += ["--free", ",".join(found.free)]
            words += ["--frequency", decimal(found.frequency, 8)] if found.frequency else []
            order = max([1, *(int(n[1:]) for n in found.coefficients if n[0] == "l")])
            words += ["--order", str(order + ("c" in found.coefficients))] * (
                order > 1 or "c" in found.coefficients
            )
        if name != "threshold":
            words += ["--near", ",".join(f"{x}={decimal(v, 10)}" for x, v in self.state.items())]
        return " ".join(words)

    def counterexample(
        self, finding: str, command: str, values: Mapping[sp.Symbol, Any] | None = None
    ) -> Counterexample:
        tables = (self._parameters, self.state, values or {})
        parameters, state, more = ({x.name: _text(v) for x, v in t.items()} for t in tables)
        return Counterexample(parameters, state, more, finding, command)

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

"""The disease-free and the endemic equilibria, and R0, as conditions on symbols."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from derive.algebra.balance import on_face
from derive.algebra.substitution import (
    Substitution,
    is_undefined,
    known_values,
    piecewise,
    replaced,
)
from derive.algebra.tidy import compact
from derive.arithmetic.branches import as_branches
from derive.errors import DeriveError
from derive.proofs.argument import Argument
from derive.proofs.arguments.linear_terms import linear_terms
from derive.proofs.checker import logic
from derive.proofs.checker.lemma import OutOfReach
from derive.proofs.checker.logic import Statement, relation
from derive.proofs.question import DISEASE_FREE, ENDEMIC, Question
from derive.proofs.search.prover import SIGNS_ONLY
from derive.theorems.assumptions import R0
from derive.thresholds import next_generation
from derive.thresholds.next_generation import NoFormula
from derive.thresholds.reproduction import disease_free

_DIGITS = 15


@dataclass(frozen=True)
class Place:
    """The values of the symbols that meet `given`, and the state `at` that goes with them."""

    at: Substitution
    given: tuple[Statement, ...]


class Equilibria:
    """The lemmas that its formulas need go into `argument`."""

    def __init__(self, question: Question, argument: Argument) -> None:
        self._question, self._argument = question, argument

    def place(self, on: str | None, mark: str = "") -> Place:
        """Under the assumptions. An endemic state x is written x + `mark`."""
        question = self._question
        place = self.bare(on, mark)
        assumed = (question.meaning(statement, place.at) for statement in question.assumed)
        return Place(place.at, (*place.given, *self.reproduction, *assumed))

    def bare(self, on: str | None, mark: str = "") -> Place:
        """Without the assumptions. With no kind, any state within the ranges."""
        question = self._question
        if on == DISEASE_FREE:
            return self.disease_free
        at = {x: question.fresh(x.name + mark) if mark else x for x in question.rates}
        given = [question.meaning(statement, at) for statement in question.ranges()]
        if on == ENDEMIC:
            given += (
                relation(question.at_rest(rate, at), "==") for rate in question.rates.values()
            )
        return Place(at, tuple(given))

    @cached_property
    def infected(self) -> list[sp.Symbol]:
        return next_generation.infected_states(self._question.model)

    @cached_property
    def disease_free(self) -> Place:
        """A state that stays at 0 once it is there, as a logistic one does, counts as positive.

        But it is 0 if it is so in the disease-free state at which `threshold` takes R0.
        """
        question, states, zero = self._question, self._question.model.states, sp.S.Zero
        at = {x: zero if x in self.infected else question.fresh(f"{x}_0") for x in states}
        rates = {x: question.at_rest(rate, at) for x, rate in question.rates.items()}
        stays = [x for x in states if at[x] != 0 and on_face(rates[x], [at[x]]) == 0]
        at |= dict.fromkeys(absent := self._absent(stays), zero)
        rates = {x: question.at_rest(rate, at) for x, rate in question.rates.items()}
        solved = next_generation.disease_free_state(question.model, [*self.infected, *absent])
        solved = {x: question.at_rest(question.formula(e), at) for x, e in solved.items()}
        positive = [x for x in stays if at[x] != 0 and solved.get(x) != 0]
        ranges = question.ranges(x for x in states if x not in positive)
        given = [question.meaning(statement, at) for statement in ranges]
        given += (relation(rates[x], "==") for x in states if x not in self.infected)
        none = logic.All(tuple(relation(rates[x], "==") for x in self.infected if rates[x] != 0))
        self._argument.need("without infection there is no new infection", none, given)
        formulas = logic.All(tuple(relation(at[x], "==", e) for x, e in solved.items()))
        if self._argument.holds("the disease-free state has these formulas", formulas, given):
            known = {at[x]: formula for x, formula in solved.items()}
            at |= solved
            given = [logic.with_sides(s, lambda e: replaced(e, known)) for s in given]
        needed = [s for s in given if not self._is_plain(s)]
        self._argument.assumed += needed
        return Place(at, tuple(needed))

    def _is_plain(self, statement: Statement, given: Iterable[Statement] = ()) -> bool:
        """Whether it goes without saying. To drop a hypothesis needs no lemma."""
        return replace(self._argument, lemmas=[]).holds("", statement, given, SIGNS_ONLY)

    def _absent(self, states: list[sp.Symbol]) -> list[sp.Symbol]:
        with suppress(DeriveError):  # a parameter has no value, or no state stands out
            if states and (found := disease_free(self._question.model, {}, _DIGITS)).note:
                return [x for x in states if found.state[x] == 0]
        return []

    @cached_property
    def next_generation(self) -> tuple[sp.Matrix, sp.Matrix, sp.Expr]:
        """F, V and the formula for R0."""
        question, place = self._question, self.disease_free
        try:
            both = next_generation.matrices(
                question.model, question.formula, known_values(question.model)
            )
            slope = {next_generation.incidence_at_zero(1): question.fresh("g1_0")}
            both = both[0].xreplace(slope), both[1].xreplace(slope)
            F, V = (replaced(matrix, place.at).applyfunc(compact) for matrix in both)
            radius = next_generation.spectral_radius(F, V)
        except NoFormula as error:
            raise OutOfReach(f"R0 has no formula in the symbols: {error}") from None
        if is_undefined(radius):
            raise OutOfReach("R0 is infinite")
        if sp.Tuple(*question.rates.values()).find(as_branches):
            # F and V took the branches that hold at the model's own values.
            argument = self._argument.under(*place.given)
            slopes = linear_terms(question, place.at, argument).among(self.infected).at_rest
            same = (relation(piecewise(a), "==", b) for a, b in zip(F - V, slopes, strict=False))
            goal = logic.All(tuple(same)) if F.shape == slopes.shape else logic.FALSE
            argument.need("the kinks leave F and V as they are", goal)
        return F, V, radius

    @cached_property
    def reproduction(self) -> tuple[Statement, ...]:
        """What R0 means, if it is mentioned. This assumes that its formula is defined."""
        question = self._question
        if not question.uses_R0:
            return ()
        radius, exists = self.next_generation[2], self.disease_free.given
        relations = (s for s in question.assumed if isinstance(s, logic.Relation))
        if not logic.sides(*relations).has(R0):  # as R0 < 1 says so already
            given = [*exists, *map(question.meaning, question.assumed)]
            if not self._is_plain(defined := logic.defined(radius), given):
                self._argument.assumed.append(defined)
        return (*(() if question.on == DISEASE_FREE else exists), relation(R0, "==", radius))

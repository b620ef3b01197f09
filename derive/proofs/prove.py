"""`derive prove`: look for a counterexample, then for a proof, and check whichever is found."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import islice

from derive.algebra.symbolic.setting import FREQUENCY
from derive.bounded import bounded
from derive.errors import DeriveError, InputError
from derive.formula_text import exact_text
from derive.model.model import Model, g
from derive.proofs import plans
from derive.proofs.argument import Argument
from derive.proofs.checker import logic
from derive.proofs.checker.facts import WrongStep
from derive.proofs.checker.lemma import Named, OutOfReach
from derive.proofs.checker.logic import relation
from derive.proofs.confirmation import Candidate
from derive.proofs.question import DISEASE_FREE, Question, asked
from derive.proofs.search.examples import Example, Examples
from derive.proofs.search.prover import (
    FULL,
    LONG_CHAIN,
    MODERATE,
    QUICK,
    SIGNS_ONLY,
    Deadline,
    Effort,
    OutOfTime,
)
from derive.proofs.verdict import PROVED, REFUTED, UNDECIDED, Certificate, Counterexample, Verdict
from derive.theorems.assumptions import NameList

SECONDS = 45.0
_STAGES = ((range(1), MODERATE), (range(1, 5), FULL))
"""Rounds of the search for a counterexample, and the effort of the next attempt at a proof."""
_LAST_ROUNDS = range(5, 12)
_DOUBT = 1 / 3
"""Of the time left, for a counterexample before a proof. With less effort, it is the rest."""
_CANDIDATES = 3
"""For one way of failing, how many points are put to the numerical commands."""


def prove(
    model: Model,
    claim: str,
    *,
    on: str | None = None,
    symbolic: NameList | None = None,
    fixed: NameList = (),
    assume: str | Iterable[str] = (),
) -> Verdict:
    """Settle a claim for all values of the parameters that have the signs of the model's values.

    `claim` is an equation or inequality, or "stable", "unstable", "attracts" or "no cycles". `on`
    is disease-free, endemic, transcritical, fold, hopf, gh, bt or cusp. The parameters `fixed` keep
    their values; or else all do but the `symbolic` ones. `assume` adds conditions.

    The `outcome` is "proved", with a `certificate`; "refuted", with a `counterexample`; or
    "undecided", with what was `tried`. Assumptions that no point meets raise InputError.
    """
    return settle(asked(model, claim, on, symbolic, fixed, assume), claim)


def settle(
    question: Question,
    text: str,
    effort: Effort = FULL,
    seconds: float = SECONDS,
    doubting: bool = True,
) -> Verdict:
    """`seconds` of processor time bound the search.

    Unless it is `doubting`, it looks for a counterexample only when no proof is found.
    """
    search = _Search(question, text, effort, seconds)
    with warnings.catch_warnings(), suppress(OutOfTime):
        warnings.simplefilter("ignore")  # they are about the trial values of the search
        if verdict := bounded(partial(search.verdict, doubting), seconds):
            return search.rechecked(verdict)
    return search.undecided(f"the limit of {seconds:.3g} s of processor time was reached")


def counterexample(question: Question) -> Counterexample | None:
    """The search for one alone. Raises InputError if no point is found to meet the assumptions."""
    search = _Search(question, "", FULL, SECONDS)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return search.counterexample()


class _Search:
    def __init__(self, question: Question, text: str, effort: Effort, seconds: float) -> None:
        self._question, self._text = question, " ".join(text.split())
        self._argument = Argument(question.signs, Deadline(seconds), effort)
        model, symbols = question.model, question.setting.symbols
        usual = {x: value for x in symbols if (value := model.parameters[x]) is not None}
        order = [*model.states, FREQUENCY, *symbols]
        self._examples = partial(Examples, order, usual, self._argument.deadline)

    def verdict(self, doubting: bool) -> Verdict:
        question, argument = self._question, self._argument
        self._require_consistent()
        try:
            plan = plans.plan(question, argument)
        except OutOfReach as failure:
            return self.undecided(str(failure))
        witness = cache(partial(self._witness, plan))
        if full := argument.effort == FULL:
            witness()
        for rounds, effort in _STAGES if full else _STAGES[:1]:
            seconds = argument.deadline.left() * (_DOUBT if full else 1 - _DOUBT)
            if doubting and (refuted := self._refuted(plan, rounds, seconds)):
                return refuted
            argument.tried.clear()
            stage = replace(argument, effort=min(effort, argument.effort))
            if stage.attempt("", lambda trial: self._argued(plan, trial, witness)):
                vacuous = "it holds wherever the assumptions do, but no such point was found"
                return self.undecided(vacuous) if witness() is None else self._proved()
        last = _LAST_ROUNDS if full else range(1, 1)
        if not full:  # The points at which lemmas failed lie far from the model's values.
            argument.hints.clear()
        if (rounds := last if doubting else range(last.stop)) and (
            refuted := self._refuted(plan, rounds, argument.deadline.left(), ask_z3=full)
        ):
            return refuted
        return self.undecided("a search for a counterexample found none")

    def counterexample(self) -> Counterexample | None:
        plan = plans.plan(self._question, self._argument)
        if self._witness(plan) is None:
            raise InputError(f"no point was found that meets the assumptions: {self._listed()}")
        refuted = self._refuted(plan, range(_LAST_ROUNDS.start), SECONDS)
        return refuted.counterexample if refuted else None

    def rechecked(self, verdict: Verdict) -> Verdict:
        try:
            if verdict.certificate:
                verdict.certificate.recheck()
        except (WrongStep, OutOfReach) as error:
            return self.undecided(f"a proof was found, but its check failed: {error}")
        return verdict

    def undecided(self, last: str) -> Verdict:
        tried = [*self._argument.tried, last]
        if bounds := " and ".join(f"{x} < 1" for x in self._question.unbounded_fractions):
            tried.append(f'a fraction is not taken to be below 1: try --assume "{bounds}"')
        return replace(self._verdict(UNDECIDED, "none"), tried=tuple(tried))

    def _argued(self, plan: plans.Plan, trial: Argument, witness: plans.Witness) -> None:
        try:
            plan.argue(trial, witness)
            if (example := witness()) is not None:
                plan.compare(example)
        except OutOfReach as failure:
            trial.tried.append(f"{' and '.join(trial.methods) or 'the proof'}: {failure}")
            raise

    def _require_consistent(self) -> None:
        question, scratch = self._question, self._scratch(QUICK)
        given = list(map(question.meaning, question.assumed))
        given += question.ranges(question.model.states if question.on else ())
        if question.assumed and scratch.holds("", logic.FALSE, given):
            raise InputError(f"the assumptions contradict each other: {self._listed()}")

    def _witness(self, plan: plans.Plan) -> Example | None:
        """A point of which the claim is made. It is an error if there is provably none."""
        hints: list[Example] = []
        for rounds, effort in (1, SIGNS_ONLY), (0, QUICK), (4, FULL), (0, None):
            for given, where in plan.places:
                for example in self._found(given, where, range(rounds), hints):
                    return example
            if effort is None:
                break
            hints = (scratch := self._scratch(effort)).hints
            with suppress(OutOfReach):
                for given, where in (*plan.places, *((gap, ()) for gap in plan.gaps)):
                    _exclude(given, where, scratch)
                what = f"{on} point" if (on := self._question.on) else "choice of values"
                raise InputError(f"no {what} meets the assumptions: {self._listed()}")
        return None

    def _found(
        self, given: plans.Conditions, where: Named, rounds: range, hints: list[Example]
    ) -> Iterator[Example]:
        conditions = [*self._question.signs, *given]
        return self._examples(where).found(conditions, rounds, hints[-_CANDIDATES:])

    def _refuted(
        self, plan: plans.Plan, rounds: range, seconds: float, ask_z3: bool = False
    ) -> Verdict | None:
        def search() -> Counterexample | None:
            with suppress(OutOfReach):
                found = (self._confirmed(failure, rounds, ask_z3) for failure in plan.failures())
                return next(filter(None, found), None)
            return None

        if self._question.model.abstract_functions or not (found := bounded(search, seconds)):
            return None
        verdict = self._verdict(REFUTED, "a counterexample, confirmed numerically")
        return replace(verdict, counterexample=found)

    def _confirmed(
        self, failure: plans.Failure, rounds: range, ask_z3: bool
    ) -> Counterexample | None:
        question, scratch = self._question, self._scratch(QUICK)
        with suppress(OutOfReach):
            if ask_z3:  # for sets that are too thin for doubles
                _exclude(failure.conditions, failure.where, scratch)
                return None
        hints = [*self._argument.hints, *scratch.hints]
        for example in islice(
            self._found(failure.conditions, failure.where, rounds, hints), _CANDIDATES
        ):
            with suppress(DeriveError, ArithmeticError):
                simple = self._examples(failure.where).simplest(
                    [*question.signs, *failure.conditions], example
                )
                return failure.confirm(Candidate(question, simple, failure.at))
        return None

    def _scratch(self, effort: Effort) -> Argument:
        """For lemmas that are no part of the proof."""
        own = self._argument
        return Argument(own.given, own.deadline, min(effort, own.effort))

    def _proved(self) -> Verdict:
        argument = self._argument
        cited = tuple(dict.fromkeys(argument.cited))
        certificate = Certificate(tuple(argument.lemmas), cited, tuple(argument.text))
        parts = (dict.fromkeys(argument.methods), certificate.deciders)
        method = ", by ".join(" and ".join(part) for part in parts if part) or "inspection"
        return replace(self._verdict(PROVED, method), certificate=certificate)

    def _verdict(self, outcome: str, method: str) -> Verdict:
        fixed = {x.name: exact_text(value) for x, value in self._question.setting.values.items()}
        fixed |= dict.fromkeys(sorted(self._question.model.source.switched_off), "0")  # a forcing
        on, states = self._question.on, self._question.model.states
        return Verdict(self._text, on, outcome, method, self._assumed(), fixed, states=states)

    def _assumed(self) -> tuple[logic.Statement, ...]:
        question = self._question
        may_vanish = question.model.states if question.on in (DISEASE_FREE, "transcritical") else ()
        known = [*question.signs, *question.ranges(may_vanish)]
        known += [logic.relation(g(0), "==")] * (g.__name__ in question.model.abstract_functions)
        return tuple(dict.fromkeys([*known, *self._argument.assumed, *question.assumed]))

    def _listed(self) -> str:
        return ", ".join(map(logic.text, self._assumed()))


def _exclude(conditions: plans.Conditions, where: Named, argument: Argument) -> None:
    """Prove that no point meets the conditions, or raise OutOfReach."""
    if len(where) > LONG_CHAIN:
        names = dict(where)
        conditions, where = tuple(s for s in conditions if not logic.sides(s).has(*names)), ()
    argument.need("", logic.FALSE, [*conditions, *(relation(x, "==", e) for x, e in where)])

"""For each kind of claim: where it is made, how it would fail, and how it is argued."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import sympy as sp

from derive.algebra.substitution import Substitution
from derive.algebra.symbolic.setting import FREQUENCY
from derive.errors import DeriveError
from derive.proofs.argument import Argument
from derive.proofs.arguments import stability
from derive.proofs.arguments.dulac import no_cycles
from derive.proofs.arguments.equilibrium import Equilibria, Place
from derive.proofs.arguments.extinction import extinction
from derive.proofs.arguments.linear_terms import LinearTerms, linear_terms, polynomial_coefficients
from derive.proofs.arguments.on_loci import away_from_rest, branches, claim_on
from derive.proofs.arguments.squares import squares
from derive.proofs.arguments.volterra import Volterra
from derive.proofs.checker import logic
from derive.proofs.checker.lemma import Named, OutOfReach
from derive.proofs.checker.logic import Statement, relation
from derive.proofs.confirmation import Candidate
from derive.proofs.question import (
    ATTRACTS,
    COEFFICIENTS,
    DISEASE_FREE,
    ENDEMIC,
    NO_CYCLES,
    STABLE,
    Question,
)
from derive.proofs.search.examples import Example
from derive.proofs.search.prover import FULL, LONG_CHAIN
from derive.proofs.verdict import Counterexample
from derive.theorems.assumptions import R0

Conditions = tuple[Statement, ...]
Witness = Callable[[], Example | None]
"""Looks for a point of which the claim is made."""


@dataclass(frozen=True)
class Failure:
    """A way for a claim to fail: a point that meets `conditions`, if `confirm` agrees."""

    conditions: Conditions
    at: Substitution
    confirm: Callable[[Candidate], Counterexample]
    where: Named = ()


@dataclass(frozen=True)
class Plan:
    places: Sequence[tuple[Conditions, Named]]
    """The claim is made of the points that meet one of these."""
    failures: Callable[[], Iterator[Failure]]
    argue: Callable[[Argument, Witness], object]
    """Raises OutOfReach unless the claim is proved."""
    gaps: Sequence[Conditions] = ()
    """And perhaps of some of these."""
    compare: Callable[[Example], None] = lambda _: None
    """Raises OutOfReach if the formulas of the plan and the numerical commands disagree there."""


def plan(question: Question, argument: Argument) -> Plan:
    """Lemmas that the formulas of the plan need go into `argument`."""
    equilibria = Equilibria(question, argument)
    if question.claim == NO_CYCLES:
        return _no_cycles(question, equilibria, argument.effort == FULL)
    if question.claim == ATTRACTS:
        return _attraction(question, equilibria)
    if isinstance(question.claim, str):
        return _stability(question, equilibria)
    if question.on in COEFFICIENTS:
        return _on_loci(question, question.claim, equilibria, argument.deadline.left())
    return _relation(question, question.claim, equilibria)


def _relation(question: Question, claim: Statement, equilibria: Equilibria) -> Plan:
    place = equilibria.place(question.on)
    goal = question.meaning(claim, place.at)
    if question.on is None:
        used = logic.sides(goal, *map(question.meaning, question.assumed)).free_symbols
        place = (
            place if used & place.at.keys() else Place({}, place.given[len(question.ranges()) :])
        )

    def argue(argument: Argument, _: Witness) -> None:
        argument.need("the claim", goal, place.given)
        _say_where(question, equilibria, place, argument)
        argument.say(
            "The claim follows from the assumptions and from that."
            if argument.text
            else "The claim follows from the assumptions."
        )

    failure = Failure((*place.given, logic.opposite(goal)), place.at, lambda c: c.fails(claim))
    return Plan([(place.given, ())], lambda: iter([failure]), argue)


def _on_loci(question: Question, claim: Statement, equilibria: Equilibria, seconds: float) -> Plan:
    kind, at = str(question.on), {x: x for x in question.model.states}
    (found, gaps), goal = branches(question, kind, seconds), question.meaning(claim)
    assumed = (*equilibria.reproduction, *map(question.meaning, question.assumed))
    places = [((*b.given, *b.unsolved, *assumed), b.steps) for b in found]
    unfolded = kind == "transcritical" and "b" in question.coefficients.values()
    free = found[0].free if found and unfolded else ()
    if unfolded and any(branch.free != free for branch in found):
        raise OutOfReach("b is taken in different parameters on different branches")

    def argue(argument: Argument, _: Witness) -> None:
        for reason, gap in ((reason, gap) for reason, parts in gaps.items() for gap in parts):
            argument.need(
                f"the claim where the formulas fail ({reason})", goal, (*gap.given, *assumed)
            )
        if (
            any(len(branch.steps) > LONG_CHAIN for branch in found)
            and question.memory
            and kind in ("hopf", "gh")
        ):
            argument = away_from_rest(
                question, (*equilibria.bare(ENDEMIC).given, *assumed), argument
            )
        for branch in found:
            claim_on(branch, goal, assumed, argument)
            argument.say(f"The claim follows on this branch of the {kind} points:", *branch.shown)
        argument.say(
            "It also holds where those formulas fail." if gaps else "No such point is left out."
        )
        if free:
            argument.say(f"The coefficient b is that for a change of `{free[0]}`.")
        argument.cited.append(f"the formulas of derive theorem {kind}")

    def failures() -> Iterator[Failure]:
        for given, steps in places:
            yield Failure((*given, logic.opposite(goal)), at, lambda c: c.fails(claim, free), steps)

    def compare(example: Example) -> None:
        with suppress(DeriveError, ArithmeticError):
            if question.coefficients and not Candidate(question, example, at).has_its_coefficients(
                free
            ):
                raise OutOfReach("the formulas of the locus and `derive point` disagree")

    left_out = [(*gap.given, *assumed) for parts in gaps.values() for gap in parts]
    return Plan(places, failures, argue, left_out, compare)


def _stability(question: Question, equilibria: Equilibria) -> Plan:
    place = equilibria.place(question.on)

    def failures() -> Iterator[Failure]:
        linear = linear_terms(question, place.at)
        yield from (_unstable if question.claim == STABLE else _stable)(question, linear, place)

    def argue(argument: Argument, _: Witness) -> None:
        _say_where(question, equilibria, place, argument)
        there = argument.under(*place.given)
        show = stability.stable if question.claim == STABLE else stability.unstable
        show(question, linear_terms(question, place.at, there), there)

    return Plan([(place.given, ())], failures, argue)


def _attraction(question: Question, equilibria: Equilibria) -> Plan:
    place = equilibria.place(question.on, "_star")

    def failures() -> Iterator[Failure]:
        other = equilibria.bare(ENDEMIC)
        apart = logic.some(*(relation(x, ">", place.at[x]) for x in other.at))

        def confirm(rival: Candidate) -> Counterexample:
            first = Candidate(question, rival.example, place.at)
            rival.roots(), first.roots()
            values = {place.at[x]: v for x, v in first.state.items() if question.on == ENDEMIC}
            which = (
                "Both this and the starred state are equilibria"
                if values
                else "This is an endemic equilibrium"
            )
            finding = f"{which}, and a solution that starts at one stays there."
            return rival.counterexample(finding, rival.command("equilibria", near=False), values)

        distinct = [apart] * (question.on == ENDEMIC)
        yield Failure((*place.given, *other.given, *distinct), other.at, confirm)
        yield from _unstable(question, linear_terms(question, place.at), place)

    def argue(argument: Argument, witness: Witness) -> None:
        _say_where(question, equilibria, place, argument)
        there = argument.under(*place.given)
        if question.on == DISEASE_FREE:
            return extinction(question, equilibria, there)
        if (sample := witness()) is None:
            raise OutOfReach("no endemic equilibrium was found to choose weights at")
        methods: dict[str, Callable[[Argument], object]] = {
            "a Volterra function": lambda trial: Volterra(
                question, place.at, sample, trial
            ).prove(),
            "a Lyapunov function of squares": partial(squares, question, place.at),
        }
        return there.first("that it attracts", methods)

    return Plan([(place.given, ())], failures, argue)


def _no_cycles(question: Question, equilibria: Equilibria, thorough: bool) -> Plan:
    given = (*equilibria.reproduction, *map(question.meaning, question.assumed))

    def failures() -> Iterator[Failure]:
        if not thorough:
            return
        from derive.proofs import cycles  # slow to import

        place = equilibria.place(ENDEMIC)
        blocks = linear_terms(question, place.at).blocks()
        allowed = logic.All((*question.signs, *map(_without_R0(equilibria, question), given)))
        for block in (b for b in blocks if b.past or len(b.states) > 1):
            crossing = (relation(part, "==") for part in block.value((sp.S.Zero, FREQUENCY)))
            conditions = (*place.given, relation(FREQUENCY, ">"), *crossing)
            yield Failure(conditions, place.at, partial(cycles.near_hopf, question, given=allowed))
        for block in (b for b in blocks if b.past or len(b.states) > 1):
            beside = {x: x * sp.Rational(21, 20) for x in place.at}
            conditions = (*place.given, *_growing_oscillation(question, block))
            yield Failure(conditions, beside, partial(cycles.found_cycle, question))

    def argue(argument: Argument, _: Witness) -> None:
        argument.methods.append("a Dulac function")
        no_cycles(question, argument.under(*given))

    return Plan([(given, ())], failures, argue)


def _without_R0(equilibria: Equilibria, question: Question) -> Callable[[Statement], Statement]:
    formula = {R0: equilibria.next_generation[2]} if question.uses_R0 else {}
    return lambda statement: logic.with_sides(statement, lambda side: side.xreplace(formula))


def _unstable(question: Question, linear: LinearTerms, place: Place) -> Iterator[Failure]:
    ways: list[Conditions] = [(sign,) for sign in stability.signs_of_instability(linear)]
    ways += (_growing_oscillation(question, block) for block in linear.blocks() if block.past)
    yield from (Failure((*place.given, *way), place.at, Candidate.unstable) for way in ways)


def _stable(question: Question, linear: LinearTerms, place: Place) -> Iterator[Failure]:
    """With delays, those points are tried that would be stable without them."""
    polynomials = (polynomial_coefficients(block.at_rest) for block in linear.blocks())
    signs = (relation(q, ">") for a in polynomials for q in stability.hurwitz_quantities(a))
    yield Failure((*place.given, *signs), place.at, Candidate.stable)


def _growing_oscillation(question: Question, block: LinearTerms) -> Conditions:
    growth, w = question.fresh("growth"), question.fresh("w")
    equations = (relation(part, "==") for part in block.value((growth, w)))
    return (relation(w, ">"), relation(growth, ">"), relation(growth, "<", w / 10), *equations)


def _say_where(
    question: Question, equilibria: Equilibria, place: Place, argument: Argument
) -> None:
    if question.on == ENDEMIC:
        equations = [
            relation(question.at_rest(rate, place.at), "==") for rate in question.rates.values()
        ]
        argument.say("At an endemic equilibrium", *equations)
    if question.on == DISEASE_FREE or question.uses_R0:
        rest = equilibria.disease_free
        equations = [
            s for s in rest.given if isinstance(s, logic.Relation) and s.signs == logic.ZERO
        ]
        argument.say("The disease-free state is", *rest.at.items(), *equations)
    if question.uses_R0:
        argument.say("The next-generation matrix gives", (R0, equilibria.next_generation[2]))

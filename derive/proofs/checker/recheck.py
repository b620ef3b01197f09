"""Replays the proof of a lemma from its statement, without any search.

A proof supposes that the lemma fails, and takes each case to a contradiction. Its rules are:

    laws f ...            at the start: these functions obey the laws of `functions`
    either k              a case for each part of the k-th pending alternative
    cases P op            the case P op 0, and the opposite case
    name P Q              the next spare variable is P/Q, where Q > 0
    solve P v             the fact P = A v + B = 0, where A or B is not 0, is solved for v
    signs                 a product cannot have its sign, since all terms of each factor have one
    roots                 one variable is left, and no root or interval between roots is a solution
    z3 n steps order      z3 finds no solution of the facts that have fewer than n terms
    boxes tree            on each box of a bisection some fact is false

or else it is the one step

    chain tree            on each box of a bisection a hypothesis is false, or the goal is true
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

from derive.proofs.checker.boxes import Box, Boxes, halves
from derive.proofs.checker.chain import Chain
from derive.proofs.checker.facts import Facts, WrongStep, possible
from derive.proofs.checker.lemma import Lemma, Step
from derive.proofs.checker.logic import OPERATORS, sides
from derive.proofs.checker.one_variable import solutions_on_a_line
from derive.proofs.checker.solver import ask_z3, shorter_than
from derive.proofs.checker.translation import Translation

_Z3_SECONDS = 60.0


def recheck(lemma: Lemma) -> None:
    """Raises WrongStep unless the lemma's steps prove it."""
    if lemma.proof is None:
        raise WrongStep("there is no proof")
    used = sides(*lemma.given).free_symbols
    for name, formula in lemma.where:
        if name in (used := used | formula.free_symbols):
            raise WrongStep(f"the name {name} is not new")
        used.add(name)
    if lemma.proof.rule == "chain":
        chain, (tree,) = Chain(lemma), lemma.proof.arguments
        leaves = _leaves(chain.whole, iter(tree.split()), [x.name for x in chain.axes])
        if not all(chain.verdict(box) for box, _ in leaves):
            raise WrongStep("a box is not settled")
        return
    translation = Translation(lemma)
    step, names = lemma.proof, ()
    if step.rule == "laws":
        names, (step,) = step.arguments, step.then
    _replay(
        translation,
        Facts(translation.ring, [*translation.statements, *translation.laws(names)]),
        step,
    )


def _replay(translation: Translation, facts: Facts, step: Step) -> None:
    cases = _cases(translation, facts, step)
    if len(cases) != len(step.then):
        raise WrongStep(f"the rule {step.rule} leaves a case open")
    for case, then in zip(cases, step.then, strict=True):
        _replay(translation, case, then)


def _cases(translation: Translation, facts: Facts, step: Step) -> list[Facts]:
    read = facts.ring.read
    words: tuple[Any, ...] = (step.rule, *step.arguments)
    match words:
        case "either", index:
            return facts.alternatives(index)
        case "cases", polynomial, operator:
            return facts.cases(read(polynomial), OPERATORS[operator])
        case "name", top, bottom:
            return [facts.naming(read(top), read(bottom))]
        case "solve", equation, name:
            return [facts.solving(read(equation), facts.ring.names.index(name))]
        case ("signs",):
            closed = facts.contradictory
        case ("roots",):
            closed = not list(solutions_on_a_line(facts.statements))
        case "z3", terms, steps, order:
            asked = shorter_than(facts.statements, terms)
            closed = ask_z3(asked, steps, order, _Z3_SECONDS)[0] == "unsat"
        case "boxes", tree:
            boxes = Boxes(facts, translation.calls)
            closed = all(
                not possible(facts.statements[k], partial(boxes.signs, box))
                for box, k in _leaves(boxes.whole, iter(tree.split()), facts.ring.names)
            )
        case _:
            raise WrongStep(f"there is no rule {step.rule}")
    return [] if closed else [facts]


def _leaves(box: Box, words: Iterator[str], names: list[str]) -> Iterator[tuple[Box, int]]:
    """A name halves the box along that variable, and a number says which fact is false on it."""
    if (word := next(words, "")).isdigit():
        yield box, int(word)
    elif word in names:
        for half in halves(box, names.index(word)):
            yield from _leaves(half, words, names)
    else:
        raise WrongStep("the boxes do not cover the set")

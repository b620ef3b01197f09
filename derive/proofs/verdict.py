"""What `derive prove` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from derive.display import Block, Formula, Heading, Result, Sentence, Table, Text, as_text
from derive.proofs.checker import logic
from derive.proofs.checker.lemma import Lemma
from derive.proofs.checker.logic import Statement
from derive.proofs.checker.recheck import recheck

PROVED, REFUTED, UNDECIDED = "proved", "refuted", "undecided"
MODEL = "MODEL"
"""Stands in a command for the model's file and options, which only the caller knows."""

_DECIDERS = {
    "signs": "signs of coefficients",
    "roots": "real-root isolation",
    "z3": "z3",
    "boxes": "bisection in balls",
    "chain": "bisection in balls",
}
_LONGEST_SHOWN = 600


@dataclass(frozen=True)
class Certificate:
    lemmas: tuple[Lemma, ...]
    cited: tuple[str, ...]
    """What takes the lemmas to the claim. The lemmas are its hypotheses."""
    text: tuple[Block, ...]

    @property
    def deciders(self) -> list[str]:
        rules = {step.rule for lemma in self.lemmas if lemma.proof for step in lemma.proof.walk()}
        return list(dict.fromkeys(name for rule, name in _DECIDERS.items() if rule in rules))

    @property
    def trusts(self) -> list[str]:
        tools = {"z3": "z3", "bisection in balls": "the ball arithmetic of Arb"}
        return [*self.cited, *(tools[name] for name in self.deciders if name in tools)]

    def recheck(self) -> None:
        """Replay the proof of every lemma from its statement. Raises an error if one is wrong."""
        for lemma in self.lemmas:
            recheck(lemma)

    def to_json(self) -> dict[str, Any]:
        return {
            "argument": [" ".join(as_text(block).split()) for block in self.text],
            "trusts": self.trusts,
            "lemmas": [lemma.to_json() for lemma in self.lemmas],
        }

    def blocks(self) -> Iterator[Block]:
        for block in self.text:
            long = isinstance(block, Formula) and len(as_text(block)) > _LONGEST_SHOWN
            yield Text("(A long formula, which --json gives.)") if long else block
        count = f"{len(self.lemmas)} lemmas were" if len(self.lemmas) != 1 else "One lemma was"
        trusts = f" Taken on trust: {'; '.join(self.trusts)}." if self.trusts else ""
        yield Text(f"{count} proved, and checked again by a separate routine.{trusts}")


@dataclass(frozen=True)
class Counterexample:
    """Numbers are text: exact, or decimals of which all digits are right."""

    parameters: Mapping[str, str]
    state: Mapping[str, str]
    values: Mapping[str, str]
    """What else the claim mentions."""
    finding: str
    command: str

    def to_json(self) -> dict[str, Any]:
        return {name: x if isinstance(x, str) else dict(x) for name, x in vars(self).items()}

    def blocks(self) -> Iterator[Block]:
        numbers = {**self.parameters, **self.state, **self.values}
        if numbers:
            yield Table((), [(sp.Symbol(name), value) for name, value in numbers.items()])
        yield Sentence(f"{self.finding} This shows it:")
        yield Table((), [(self.command,)])


@dataclass(frozen=True, repr=False)
class Verdict(Result):
    claim: str
    on: str | None
    outcome: str
    """proved, refuted or undecided."""
    method: str
    assumed: tuple[Statement, ...]
    fixed: Mapping[str, str]
    """The parameters that are not symbols, with their values."""
    certificate: Certificate | None = None
    counterexample: Counterexample | None = None
    tried: tuple[str, ...] = ()
    states: tuple[sp.Symbol, ...] = ()

    @property
    def failure(self) -> str | None:
        """None only if the claim is proved."""
        return None if self.outcome == PROVED else f"the claim is {self.outcome}"

    @property
    def statement(self) -> str:
        place = {
            "disease-free": "the disease-free equilibrium",
            "endemic": "every endemic equilibrium",
        }
        where = place.get(self.on or "", f"every {self.on} point")
        return f"{self.claim}, at {where}" if self.on else self.claim

    def _states_shown(self) -> tuple[sp.Symbol, ...]:
        return self.states

    def about(self, model: str) -> "Verdict":
        """With these words, such as a file's name and --g, for the model in its command."""
        if found := self.counterexample:
            command = found.command.replace(f" {MODEL}", f" {model}", 1)
            return replace(self, counterexample=replace(found, command=command))
        return self

    def to_json(self) -> dict[str, Any]:
        found = {"certificate": self.certificate, "counterexample": self.counterexample}
        return {
            "claim": self.claim,
            "on": self.on,
            "outcome": self.outcome,
            "method": self.method,
            "assumed": list(map(logic.text, self.assumed)),
            "fixed": dict(self.fixed),
            **{key: value and value.to_json() for key, value in found.items()},
            "tried": list(self.tried),
        }

    def blocks(self) -> list[Block]:
        known = [*map(logic.text, self.assumed), *(f"{x} = {v}" for x, v in self.fixed.items())]
        blocks: list[Block] = [Heading(f"{self.outcome.capitalize()}: {self.statement}")]
        blocks += [Text(f"Assumed: {', '.join(known)}.")] * bool(known)
        if self.certificate:
            return [*blocks, Text(f"Method: {self.method}."), *self.certificate.blocks()]
        if self.counterexample:
            return [*blocks, Text("A counterexample:"), *self.counterexample.blocks()]
        lead = "Neither a proof nor a counterexample was found. What was tried:"
        return [*blocks, Text(lead), *(Text(f"- {attempt}.") for attempt in self.tried)]

"""The [[claims]] of a model file, and the claims that are tried on every model of a run."""

import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import sympy as sp

from derive.display import Block, Heading, Result, Table, Text
from derive.errors import InputError
from derive.formula_text import exact_text
from derive.model.model import Model
from derive.model.values import split_assignments
from derive.proofs.checker.solver import processor_time
from derive.proofs.prove import settle
from derive.proofs.question import (
    ATTRACTS,
    DISEASE_FREE,
    ENDEMIC,
    NO_CYCLES,
    STABLE,
    UNSTABLE,
    Question,
    asked,
)
from derive.proofs.search.prover import QUICK
from derive.proofs.verdict import MODEL, PROVED, REFUTED, UNDECIDED, Verdict
from derive.theorems.assumptions import listed
from derive.thresholds.next_generation import exponents

_USUAL_SECONDS, _LONGEST_USUAL = 1.2, 0.6
_MOST_SYMBOLS = 20
_THOROUGH_SECONDS, _LONGEST_THOROUGH, _THOROUGH_STATES = 10.0, 3.0, 30


class _Usual(NamedTuple):
    claim: str
    on: str | None
    assume: str | None
    most_states: int
    """Beyond these it waits for a thorough run."""
    after: "_Usual | None" = None
    """So it does unless this weaker or easier claim is proved."""


_STABLE_AT_REST = _Usual(STABLE, DISEASE_FREE, "R0 < 1", 8)
_STABLE = _Usual(STABLE, ENDEMIC, None, 3)
_ATTRACTS = _Usual(ATTRACTS, ENDEMIC, None, 2, _STABLE)
_USUAL = (
    _STABLE_AT_REST,
    _Usual(UNSTABLE, DISEASE_FREE, "R0 > 1", 8, _STABLE_AT_REST),
    _Usual(ATTRACTS, DISEASE_FREE, "R0 < 1", 3, _STABLE_AT_REST),
    _STABLE,
    _ATTRACTS,
    _Usual(NO_CYCLES, None, None, 3, _STABLE),
)


@dataclass(frozen=True)
class StatedClaim:
    """One [[claims]] table."""

    table: Mapping[str, Any]

    @property
    def name(self) -> str:
        return self.table.get("name", self.table["claim"])

    @property
    def expected(self) -> str:
        return self.table.get("expect", PROVED)

    @property
    def values(self) -> Mapping[str, str]:
        given = self.table.get("set", {})
        return split_assignments(given) if isinstance(given, str) else given

    @property
    def conditions(self) -> str:
        given = self.table.get("assume", [])
        parts = [given] if isinstance(given, str) else given
        return " and ".join(f"({x})" if " or " in x and len(parts) > 1 else x for x in parts)

    def question(self, model: Model) -> Question:
        table, values = self.table, self.values
        if self.expected not in (PROVED, REFUTED):
            raise InputError(f'expect must be "{PROVED}" or "{REFUTED}", not "{self.expected}"')
        model = model.with_g(table["g"], **values) if "g" in table else model.set(values)
        options = table.get("on"), table.get("symbolic"), list(values), table.get("assume", ())
        return asked(model, table["claim"], *options)

    def words(self, model: str) -> str:
        """The model on a command line, as this claim changes it."""
        values = ",".join(f"{name}={value}" for name, value in self.values.items())
        options = {"--g": self.table.get("g"), "--set": values}
        return " ".join([model, *(f"{k} {shlex.quote(v)}" for k, v in options.items() if v)])

    def command(self, model: str) -> str:
        """The command that settles it."""
        options: list[tuple[str, Any]] = [
            ("--on", self.table.get("on")),
            ("--assume", self.conditions),
            ("--symbolic", ",".join(listed(self.table.get("symbolic", ())))),
        ]
        words = [self.table["claim"], *(word for pair in options if pair[1] for word in pair)]
        return f"derive prove {self.words(model)} {shlex.join(words)}"

    def assertion(self) -> str:
        """Python that asserts the expected outcome, for a model named `model`."""
        table, values = self.table, dict(self.values)
        changed = f"model.set({values!r})" if values else "model"
        if "g" in table:
            changed = f"model.with_g({table['g']!r}{f', **{values!r}' * bool(values)})"
        options = {key: table[key] for key in ("on", "symbolic", "assume") if key in table}
        options |= {"fixed": list(values)} if values else {}
        arguments = [changed, repr(table["claim"]), *(f"{k}={v!r}" for k, v in options.items())]
        call = f"verdict = derive.prove({', '.join(arguments)})"
        return f"{call}\nassert verdict.outcome == {self.expected!r}\nverdict"


@dataclass(frozen=True)
class Settled:
    claim: StatedClaim
    verdict: Verdict
    usual: bool = False
    """Whether derive tried it by itself."""

    @property
    def as_expected(self) -> bool:
        return self.verdict.outcome == self.claim.expected

    def to_json(self) -> dict[str, Any]:
        own = {"id": self.claim.name, "expected": self.claim.expected, "usual": self.usual}
        return own | {"note": self.claim.table.get("note")} | self.verdict.to_json()

    def row(self) -> tuple[str, ...]:
        conditions = self.claim.conditions
        statement = self.verdict.statement + f", if {conditions}" * bool(conditions)
        outcome = self.verdict.outcome + f", NOT {self.claim.expected}" * (not self.as_expected)
        return self.claim.table.get("name", ""), statement, outcome


@dataclass(frozen=True, repr=False)
class SettledClaims(Result):
    entries: tuple[Settled, ...]

    @property
    def failure(self) -> str | None:
        """None, or a sentence that names the claims which did not come out as expected."""
        failed = "; ".join(entry.claim.name for entry in self.entries if not entry.as_expected)
        return f"these claims did not come out as expected: {failed}" if failed else None

    def assertions(self) -> list[str]:
        """The code of a notebook's cell for each claim."""
        return [entry.claim.assertion() for entry in self.entries]

    def to_json(self) -> dict[str, Any]:
        return {"claims": [entry.to_json() for entry in self.entries], "failure": self.failure}

    def _states_shown(self) -> tuple[sp.Symbol, ...]:
        return self.entries[0].verdict.states if self.entries else ()

    def summary(self) -> list[Block]:
        rows = [entry.row() for entry in self.entries]
        first = 0 if any(name for name, *_ in rows) else 1
        table = Table(("name", "claim", "outcome")[first:], [row[first:] for row in rows])
        return [table] if rows else []

    def blocks(self) -> list[Block]:
        blocks = self.summary()
        for entry in self.entries:
            heading, *rest = entry.verdict.blocks()
            name, note = (entry.claim.table.get(key) for key in ("name", "note"))
            assert isinstance(heading, Heading)
            blocks.append(Heading(f"{name}. {heading.text}") if name else heading)
            blocks += [Text(note), *rest] if note else rest
        return blocks


def stated_claims(
    model: Model, words: str = MODEL, progress: Callable[[str], None] | None = None
) -> SettledClaims:
    """All are read before any is settled. `words` name the model in the commands that are shown."""
    claims, questions, entries = [StatedClaim(table) for table in model.claims], [], []
    for number, claim in enumerate(claims, 1):
        with _placed(number, claim):
            questions.append(claim.question(model))
    for number, (claim, question) in enumerate(zip(claims, questions, strict=True), 1):
        if progress:
            progress(f"claim {number} of {len(claims)}, {claim.name}")
        with _placed(number, claim):
            verdict = settle(question, claim.table["claim"])
        entries.append(Settled(claim, verdict.about(claim.words(words))))
    return SettledClaims(tuple(entries))


def claims_of_a_run(model: Model, thorough: bool = False) -> SettledClaims:
    """The file's claims, and those of the usual ones that are settled quickly.

    A claim that cannot be read, as after --g has replaced its parameters, counts as undecided.
    """
    claims, entries = [StatedClaim(table) for table in model.claims], []
    for claim in claims:
        text = claim.table["claim"]
        try:
            verdict = settle(claim.question(model), text).about(claim.words(MODEL))
        except InputError as error:
            verdict = Verdict(
                text, claim.table.get("on"), UNDECIDED, "none", (), {}, tried=(str(error),)
            )
        entries.append(Settled(claim, verdict))
    return SettledClaims((*entries, *_usual(model, entries, thorough)))


def _usual(model: Model, stated: Sequence[Settled], thorough: bool) -> Iterator[Settled]:
    """Parameters in exponents keep their values, since R0 has no formula in them."""
    end = processor_time() + (_THOROUGH_SECONDS if thorough else _USUAL_SECONDS)
    longest, size = _LONGEST_THOROUGH if thorough else _LONGEST_USUAL, len(model.states)
    small = size + len(model.parameters) <= _MOST_SYMBOLS
    fixed = {x.name: exact_text(value) for x, value in exponents(model).items()}
    verdicts: dict[_Usual | None, Verdict] = {}

    def came_out(usual: _Usual | None, outcome: str) -> bool:
        return usual in verdicts and verdicts[usual].outcome == outcome

    def verdict_on(usual: _Usual, claim: StatedClaim) -> Verdict | None:
        if usual == _ATTRACTS and came_out(_STABLE, REFUTED):
            return replace(verdicts[_STABLE], claim=ATTRACTS)  # by the same counterexample
        likely = size <= usual.most_states and (not usual.after or came_out(usual.after, PROVED))
        wanted = size <= _THOROUGH_STATES if thorough else likely and small
        if wanted and (left := end - processor_time()) > 0:
            with suppress(InputError):  # no table of new infections, or no such equilibrium
                question, doubting = claim.question(model), usual == _STABLE  # It mostly fails.
                return settle(question, usual.claim, QUICK, min(left, longest), doubting)
        return None

    # A state of that name, as in a model with groups 0, 1, ..., would be taken for the threshold.
    for usual in (u for u in _USUAL if not (u.assume and sp.Symbol("R0") in model.equations)):
        entries = {"claim": usual.claim, "on": usual.on, "assume": usual.assume, "set": fixed}
        table = {key: value for key, value in entries.items() if value}
        if same := [entry for entry in stated if table.items() <= entry.claim.table.items()]:
            if same[0].verdict.outcome == PROVED:
                verdicts[usual] = same[0].verdict
        elif (verdict := verdict_on(usual, StatedClaim(table))) and verdict.outcome != UNDECIDED:
            verdicts[usual], claim = verdict, StatedClaim(table | {"expect": verdict.outcome})
            yield Settled(claim, verdict.about(claim.words(MODEL)), usual=True)


@contextmanager
def _placed(number: int, claim: StatedClaim) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in claim {number} ({claim.name}): {error}") from None

"""What `derive run` returns: the summary for the terminal, and the content of results.json."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from derive.algebra.formulas import Formulas
from derive.arithmetic.interface import Number
from derive.bifurcations.point import Point
from derive.checks.comparison import Checks
from derive.display import Block, Heading, Result, Sentence, Text
from derive.engine.kinds import KINDS
from derive.job import findings
from derive.job.exploration import Survey
from derive.job.meanings import listed
from derive.job.stages import Omission, in_sentences
from derive.model.model import Model
from derive.proofs.stated_claims import SettledClaims
from derive.steady_states.equilibria import Equilibria
from derive.theorems.digest import Stated
from derive.thresholds.outcome import Threshold, Thresholds
from derive.version import __version__

if TYPE_CHECKING:
    from derive.orbits.cycle_point import CyclePoint

FORMAT, FORMAT_VERSION = "derive-results", 1
"""Within a version keys may be added, but none goes or changes its meaning: see docs/report.md."""

_MOST_ROWS = 12
_CONVENTIONS = {
    "numbers": "Real numbers are decimal strings, complex ones {re, im}, and counts integers.",
    "R0": "The spectral radius of the next-generation matrix.",
    "sharp": "1 over the least factor on the new infections that admits an endemic equilibrium.",
    **{name: kind.convention for name, kind in KINDS.items()},
}


class Check(NamedTuple):
    point: "Point | CyclePoint | None"
    """None for the check of R0 and the Jacobian."""
    outcome: Checks

    def to_json(self) -> dict[str, Any]:
        keys = ("kind", "free", "parameters", "state")
        where = self.point and {k: x for k, x in self.point.to_json().items() if k in keys}
        return {"point": where, **self.outcome.to_json()}


@dataclass(frozen=True, repr=False)
class Run(Result):
    """A part that does not apply, or that is among the `omissions`, is None or empty."""

    model: Model
    digits: int
    formulas: Formulas | None = None
    threshold: Thresholds | None = None
    equilibria: Equilibria | None = None
    surveys: tuple[Survey, ...] = ()
    checks: tuple[Check, ...] = ()
    notes: tuple[str, ...] = ()
    omissions: tuple[Omission, ...] = ()
    failure: str | None = None
    """A check failed or could not be made, or a claim of the model came out otherwise."""
    folder: Path | None = None
    files: tuple[str, ...] = ()
    theorems: tuple[Stated, ...] = ()
    claims: SettledClaims = field(default_factory=lambda: SettledClaims(()))
    """Those of the model file, and the usual ones that were quickly settled."""

    R0: Number | None = None
    """Its value, which is known before the rest of `threshold`."""
    thorough: bool = False

    @property
    def points(self) -> list[Point]:
        """Every bifurcation point found, survey by survey."""
        return [point for survey in self.surveys for point in survey.points]

    def findings(self, brief: bool = False) -> list[Block]:
        """The results in plain sentences. If `brief`, later surveys come as one table."""
        blocks: list[Block] = []
        if self.failure and self.failure == self.claims.failure:
            blocks.append(Text(f"{self.failure[0].upper()}{self.failure[1:]}."))
        elif self.failure:
            blocks.append(Text(f"Do not rely on these results, since {self.failure}."))
        leading = [survey for survey in self.surveys if survey.leading]
        blocks += self._main_findings(leading[:1] if brief else leading)
        if brief and (others := [point for survey in leading[1:] for point in survey.feasible]):
            blocks.append(findings.table_of(self.model, others, _MOST_ROWS))
        if not self.model.abstract_functions:
            blocks += map(Text, findings.remarks(leading))
            blocks.append(Sentence(findings.on_scope(self.model, self.surveys, self.thorough)))
            blocks += map(Text, findings.on_failures(self.surveys))
        if not self.thorough:
            blocks += map(Sentence, findings.on_waiting(self.model, self.surveys, self.theorems))
        return [*blocks, *map(Text, (*self.notes, *in_sentences(self.omissions)))]

    def so_far(self) -> list[Block]:
        """The findings of an unfinished run that no later stage adds to."""
        leading = [survey for survey in self.surveys if survey.leading]
        return [Heading("Findings"), *self._main_findings(leading[:1])]

    def _main_findings(self, surveys: list[Survey]) -> list[Block]:
        found, said = None if self.model.abstract_functions else self.threshold, []
        shares = " This is the threshold of the proportions, not of the numbers."
        if found or self.R0 is not None:
            R0 = found.R0 if found else Threshold(None, self.R0, "", self.digits)
            said.append(findings.on_R0(R0) + shares * bool(self.model.population))
        if self.equilibria is not None:
            said.append(findings.on_equilibria(self.model, self.equilibria))
        if found:
            said.append(findings.on_sharp(found.sharp, found.R0))
        said += [text for survey in surveys for text in findings.on_survey(survey)]
        return [*map(Sentence, said)]

    def sentences(self) -> list[str]:
        """The findings as plain text."""
        return [block.text for block in self.findings() if isinstance(block, Text | Sentence)]

    def blocks(self) -> list[Block]:
        blocks: list[Block] = [Heading("Findings"), *self.findings(brief=True)]
        if self.claims.entries:
            blocks += [Heading("Claims, for all values of the parameters"), *self.claims.summary()]
        if self.checks:
            blocks += [
                Heading("Checks"),
                *(Text(findings.on_check(self.model, *c)) for c in self.checks),
            ]
        if self.files:
            blocks.append(Text(f"Wrote {listed(list(self.files))} to {self.folder}"))
        return blocks

    def __repr__(self) -> str:
        return f"{self.model}\n\n{super().__repr__()}"

    def _repr_markdown_(self) -> str:
        return f"{self.model._repr_latex_()}\n\n{super()._repr_markdown_()}"

    def to_json(self) -> dict[str, Any]:
        parts = {name: getattr(self, name) for name in ("threshold", "equilibria", "formulas")}
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "derive_version": __version__,
            "model": self.model.to_dict(),
            "digits": self.digits,
            "conventions": _CONVENTIONS,
            "failure": self.failure,
            "findings": self.sentences(),
            "omissions": [omission._asdict() for omission in self.omissions],
            **{name: None if part is None else part.to_json() for name, part in parts.items()},
            "theorems": [stated.to_json() for stated in self.theorems],
            "claims": self.claims.to_json()["claims"],
            "surveys": [survey.to_json() for survey in self.surveys],
            "checks": [check.to_json() for check in self.checks],
            "files": list(self.files),
        }

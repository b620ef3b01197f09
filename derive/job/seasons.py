"""The run of a model with forcing in t, where periodic solutions stand in for equilibria.

SciPy and matplotlib are slow to import, so each waits for the stage that needs it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from derive.checks.comparison import Checks
from derive.checks.cross_check import cross_check
from derive.diagrams.diagram import Diagram, diagram
from derive.display import Block, Heading, Sentence, Text, decimal
from derive.formula_text import exact_text
from derive.job import findings, plan
from derive.job.cycle_findings import on_cycles, on_given_cycles
from derive.job.exploration import Survey
from derive.job.folder import Folder
from derive.job.meanings import listed
from derive.job.result import Check, Run
from derive.job.stages import Stages, in_sentences
from derive.model.forcing import amplitudes
from derive.model.model import Model
from derive.orbits.periodic_threshold import threshold

if TYPE_CHECKING:
    from derive.orbits.cycle_point import CyclePoint
    from derive.orbits.cycle_result import Cycle

_DIGITS = 4


@dataclass(frozen=True, repr=False)
class ForcedRun(Run):
    periodic_solution: "Cycle | None" = None
    """The one that the equilibrium of the mean rates leads to."""

    def findings(self, brief: bool = False) -> list[Block]:
        sentences = [f"Do not rely on these results, since {self.failure}."] * bool(self.failure)
        sentences += self._main_sentences()
        if self.surveys:
            covered = listed([findings.ranges(survey) for survey in self.surveys])
            sentences.append(f"The search covered {covered}; --vary sets another range.")
        remarks = (*self.notes, *in_sentences(self.omissions))
        return [*map(Sentence, sentences), *map(Text, remarks)]

    def so_far(self) -> list[Block]:
        return [Heading("Findings"), *map(Sentence, self._main_sentences())]

    def _main_sentences(self) -> list[str]:
        """As a rule, the first diagram finds the periodic solution again. It is told once."""
        said = [findings.on_R0(self.threshold.R0)] if self.threshold else []
        if self.periodic_solution:
            said.append(_on_solution(self.model, self.periodic_solution))
        for k, found in enumerate(_with_disease(survey.diagram) for survey in self.surveys):
            said += on_cycles(replace(found, cycles_at={}) if k else found)
        return list(dict.fromkeys(said))

    def to_json(self) -> dict[str, Any]:
        solution = self.periodic_solution and self.periodic_solution.to_json()
        return super().to_json() | {"periodic_solution": solution}


def forced_run(
    model: Model,
    folder: Folder | None,
    ranges: dict[sp.Symbol, Any],
    digits: int,
    stages: Stages,
    announce: Callable[[Run], None],
) -> Run:
    """The periodic R0, the periodic solutions, and their bifurcations in each of `ranges`."""
    announce(ForcedRun(model, digits))
    equilibria = f"Formulas, theorems and generated code need equilibria. {model.how_to_unforce}."
    if model.abstract_functions or model.period is None:
        why = (
            "a function has no body" if model.abstract_functions else "the forcing is not periodic"
        )
        note = f"There is no R0 and no cycle, since {why}: use derive simulate."
        found = ForcedRun(model, digits, notes=(note, equilibria))
    else:
        period = decimal(float(model.period.xreplace(model.values())), _DIGITS)
        notes = (f"The forcing has period {period}.", equilibria)
        found = _with_solutions(ForcedRun(model, digits, notes=notes), ranges, stages, announce)
    found = replace(found, omissions=tuple(stages.omissions))
    if folder is None:
        return found
    from derive.job.writer import Writer

    writer = Writer(folder)
    writer.draw(replace(s, diagram=replace(s.diagram, model=model.in_time)) for s in found.surveys)
    return replace(writer.write(replace(found, model=model.in_time), {}), model=model)


def _with_solutions(
    found: ForcedRun, ranges: dict[sp.Symbol, Any], stages: Stages, announce: Callable[[Run], None]
) -> ForcedRun:
    model, digits = found.model, found.digits
    if model.new_infections:
        work = partial(threshold, model, digits=digits)
        announce(found := replace(found, threshold=stages.attempt("R0", work)))
    from derive.orbits.cycle import from_mean_rates

    spans = plan.spans(model.in_time, ranges, 0) if ranges else _amplitude(model)
    if not spans:
        note = "There is no diagram, since no parameter scales the forcing; --vary names another."
        found = replace(found, notes=(*found.notes, note))
    vary = [{span.name: (exact_text(span.low), exact_text(span.high))} for span in spans]
    arguments: list[dict[str, Any]] = [
        {"vary": ends, "log": [span.name] * span.log, "digits": digits, "cycles": True}
        for span, ends in zip(spans, vary, strict=True)
    ]
    started = [
        stages.start(f"the diagram in {span.name}", partial(diagram, model, **given))
        for span, given in zip(spans, arguments, strict=True)
    ]
    solution = stages.attempt("a periodic solution", partial(from_mean_rates, model, digits))
    announce(found := replace(found, periodic_solution=solution))
    for span, given, finish in zip(spans, arguments, started, strict=True):
        if drawn := finish():
            survey = Survey((span,), given, replace(drawn, model=model))
            announce(found := replace(found, surveys=(*found.surveys, survey)))
    return _with_checks(found, stages)


def _amplitude(model: Model) -> list[plan.Span]:
    """From no forcing to twice as much. A share of 1 is not passed, or a rate may turn negative."""
    values = model.values()
    for name in amplitudes(sp.Tuple(*model.in_time.rhs), values)[:1]:
        far = sp.sign(value := values[name]) * max(abs(value), min(2 * abs(value), 1))
        if far:
            return [plan.Span(name.name, min(far, sp.S.Zero), max(far, sp.S.Zero), "chosen")]
    return []


def _with_checks(found: ForcedRun, stages: Stages) -> ForcedRun:
    """R0 is checked by Fourier series, and the first bifurcation of each kind by shooting."""
    from derive.checks.seasonal_cases import by_harmonics

    points = {p.kind: p for s in found.surveys[::-1] for p in s.diagram.cycle_points[::-1]}
    work: dict[CyclePoint | None, Callable[[], Checks]] = {
        point: partial(cross_check, found.model, point) for point in points.values()
    }
    if found.threshold and found.threshold.R0.value:
        work[None] = partial(by_harmonics, found.model, found.threshold)
    checks = []
    failures: list[str] = []
    for point, check in work.items():
        if outcome := stages.attempt("a check", check):
            checks.append(Check(point, outcome))
            failures += filter(None, [outcome.failure])
        else:
            failures.append(f"a check could not be made: {stages.omissions[-1].reason}")
    return replace(found, checks=tuple(checks), failure="; ".join(failures) or None)


def _is_healthy(model: Model, greatest: Mapping[str, Any]) -> bool:
    infected = [greatest[x.name] for x in model.new_infections]
    return bool(infected) and not np.any(infected)


def _with_disease(found: Diagram) -> Diagram:
    """R0 has told of the solution without disease, which is not to be counted as a wave."""
    curves = (c for c in found.curves if not _is_healthy(found.model, c.maximum))
    cycles_at = {
        value: tuple(c for c in cycles if not _is_healthy(found.model, c.max))
        for value, cycles in found.cycles_at.items()
    }
    return replace(found, curves=tuple(curves), cycles_at=cycles_at)


def _on_solution(model: Model, solution: "Cycle") -> str:
    if _is_healthy(model, solution.max):
        return "At the given values the search led to the solution without disease."
    return on_given_cycles(model, [solution])

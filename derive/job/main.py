"""The order of the work."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sympy as sp

from derive.algebra.formulas import Formulas, formulas
from derive.bifurcations.point import Point
from derive.checks.comparison import Checks
from derive.checks.cross_check import checks_of
from derive.codegen.loading import sources
from derive.engine.kinds import KINDS
from derive.job import plan
from derive.job.detail import nearest_first
from derive.job.effort import effort_for
from derive.job.exploration import Survey, chosen_surveys, named_surveys
from derive.job.folder import Folder
from derive.job.meanings import listed
from derive.job.opening import clocks, opened
from derive.job.result import Check, Run
from derive.job.stages import Stages
from derive.limits import check_digits
from derive.model.inputs import Intervals, Progress
from derive.model.model import Model
from derive.proofs.stated_claims import claims_of_a_run
from derive.theorems.digest import digest
from derive.thresholds.threshold import threshold

if TYPE_CHECKING:
    from derive.job.writer import Writer
    from derive.orbits.cycle_point import CyclePoint

_Checking = tuple["Point | CyclePoint | None", Callable[[], Checks | None]]
"""Where a check is made, and the function that waits for it."""


def run(
    model: Model,
    out: str | os.PathLike[str] | None = None,
    *,
    vary: Intervals | Iterable[str] | None = None,
    digits: int = 30,
    progress: Progress | None = None,
    thorough: bool = False,
) -> Run:
    """Derive a model's formulas, survey its bifurcations, generate code and check it.

    `vary` is {"a": (low, high)} or a list of names. By default the parameters with a range in the
    model are surveyed, or others that derive chooses, and each delay. With `out`, the code,
    report.html, derivation.tex, derivation.ipynb and results.json are written to that folder.
    A `thorough` run takes longer for more theorems, claims, parameters and cycles.

    The result's `failure` is None unless a check failed or could not be made, or one of the
    model's [[claims]] did not come out as expected.
    """
    return carry_out(model, out, vary, digits, progress, None, thorough)


def carry_out(
    model: Model,
    out: str | os.PathLike[str] | None,
    vary: Intervals | Iterable[str] | None,
    digits: int,
    progress: Progress | None,
    announce: Callable[[Run], None] | None,
    thorough: bool = False,
) -> Run:
    """`run`, which gives `announce` the run so far whenever that has more to tell."""
    announce = announce or (lambda found: None)
    check_digits(digits)
    if not model.abstract_functions:
        model.values()
    ranges = plan.requested(model, vary)
    delays = [] if vary else [name for name in plan.delays(model) if name not in ranges]
    figures = (len(ranges) or 3) + len(delays) + 1
    folder = None if out is None else Folder(Path(out), figures)
    with Stages(progress, effort_for(len(model.states), thorough)) as stages:
        if model.is_forced:
            from derive.job.seasons import forced_run

            return forced_run(model, folder, ranges, digits, stages, announce)
        found, coming = _begun(
            Run(model, digits, thorough=thorough), ranges, delays, stages, announce
        )
        announce(found := _with_thresholds(found, stages))
        writer = folder and _writer(folder)
        derived = stages.attempt("the formulas", partial(_derived, found.model))
        found, checking = _with_surveys(replace(found, formulas=derived), coming, stages, announce)
        if writer:
            stages.progress("the figures")
            writer.draw(found.surveys)
        found = _with_theorems(found, stages)
        generate = partial(sources, found.model, parameter=_hopf_parameter(found))
        code = stages.attempt("generated code", generate) or {}
        found = _with_claims(_with_checks(found, checking, stages), stages)
    found = replace(found, omissions=tuple(stages.omissions))
    return writer.write(found, code) if writer else found


def _writer(folder: Folder) -> "Writer":
    # matplotlib is slow to import, so that waits until the surveys are under way.
    from derive.job.writer import Writer

    return Writer(folder)


def _begun(
    found: Run,
    ranges: Mapping[sp.Symbol, Any],
    delays: list[sp.Symbol],
    stages: Stages,
    announce: Callable[[Run], None],
) -> tuple[Run, Iterable[Survey]]:
    """The run with its equilibria, and the surveys to come."""
    if names := list(found.model.abstract_functions):
        note = (
            f"{listed(names)} {'have' if names[1:] else 'has'} no body, so there are no numbers:"
            " no equilibria, diagrams or checks."
        )
        return replace(found, notes=(note,)), ()
    found = opened(found, stages, announce)
    if clocks(found.model):
        return found, ()
    unstable = max((item.unstable_roots or 0 for item in found.equilibria or ()), default=0)
    model, digits = found.model, found.digits
    lags = plan.spans(model, dict.fromkeys(delays), unstable) if delays else []
    spans = plan.spans(model, ranges, unstable)
    if ranges:
        return found, named_surveys(model, spans, lags, digits, stages)
    return found, chosen_surveys(model, spans, lags, digits, stages)


def _with_thresholds(found: Run, stages: Stages) -> Run:
    if not found.model.new_infections:
        return replace(found, notes=(*found.notes, "Thresholds need a [new_infections] table."))
    work = partial(threshold, found.model, digits=found.digits)
    return replace(found, threshold=stages.attempt("thresholds", work))


def _with_theorems(found: Run, stages: Stages) -> Run:
    """On the kinds of point that were found; without numbers, on the usual ones."""
    kinds: dict[str, list[str]] = {} if found.surveys else {"transcritical": [], "hopf": []}
    for point in (point for point in found.points if point.feasible):
        kinds.setdefault(point.kind, []).extend(point.free)
    work = partial(digest, found.model, kinds, found.thorough)
    return replace(found, theorems=stages.attempt("the theorems", work) or ())


def _with_claims(found: Run, stages: Stages) -> Run:
    """Each claim has a time limit of its own, so they are no stage."""
    stages.progress("the claims")
    claims = claims_of_a_run(found.model, found.thorough)
    failure = "; ".join(filter(None, [found.failure, claims.failure])) or None
    return replace(found, claims=claims, failure=failure)


def _derived(model: Model) -> Formulas:
    derived = formulas(model)
    derived.blocks()  # the work is done on first use
    return derived


def _with_surveys(
    found: Run, coming: Iterable[Survey], stages: Stages, announce: Callable[[Run], None]
) -> tuple[Run, list[_Checking]]:
    """The check of one point of each kind starts as soon as that is found."""

    def check(point: "Point | CyclePoint | None") -> _Checking:
        known = found.equilibria or ()
        state = None if point else max((e.state for e in known), key=_populated, default=None)
        work = partial(checks_of, found.model, point, state, _hopf_parameter(found))
        return point, stages.start("a check", work)

    checking: dict[str, _Checking] = {}
    for survey in coming:
        announce(found := replace(found, surveys=(*found.surveys, survey)))
        points = (_nearest(found, kind) for kind in KINDS if kind not in checking)
        checking |= {point.kind: check(point) for point in points if point}
        for point in sorted(survey.diagram.cycle_points, key=lambda point: len(point.times)):
            if point.kind not in checking:
                checking[point.kind] = check(point)
    model = found.model
    order = dict.fromkeys(["hopf", "bt", *KINDS, *checking])
    checks = [checking[kind] for kind in order if kind in checking]
    if checking.keys() & {"hopf", "gh", "bt"} and not model.new_infections:
        return found, checks
    return found, checks if model.abstract_functions else [*checks, check(None)]


def _hopf_parameter(found: Run) -> str | None:
    """The one in which the generated code takes the transversality."""
    hopf = _nearest(found, "hopf")
    return hopf.free[0] if hopf else None


def _populated(state: Mapping[str, Any]) -> int:
    return sum(map(bool, state.values()))


def _nearest(found: Run, kind: str) -> Point | None:
    """Of the first survey that has any: a point with a normal form, near the given values."""
    for survey in sorted(found.surveys, key=lambda survey: not survey.leading):
        points = [d.point for d in survey.details if _can_be_checked(d.point, kind)]
        if points := points or [p for p in survey.feasible if _can_be_checked(p, kind)]:
            return points[nearest_first(found.model, points)[0]]
    return None


def _can_be_checked(point: Point, kind: str) -> bool:
    return point.kind == kind and bool(point.coefficients) and not point.resonances


def _with_checks(found: Run, checking: Iterable[_Checking], stages: Stages) -> Run:
    checks, failures = [], []
    for point, finish in checking:
        if (outcome := finish()) is None:
            failures.append(f"a check could not be made: {stages.omissions[-1].reason}")
        else:
            checks.append(Check(point, outcome))
            failures += filter(None, [outcome.failure])
    return replace(found, checks=tuple(checks), failure="; ".join(failures) or None)

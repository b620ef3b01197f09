"""The cycles of a diagram in one parameter, and `derive point` for their bifurcations."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from derive import limits
from derive.bifurcations.in_ranges import Points
from derive.bifurcations.point import Point
from derive.bifurcations.refine import refined
from derive.continuation.axes import axes_of, is_forced
from derive.continuation.survey import Survey
from derive.diagrams.curve import DIGITS, Curve, rounded
from derive.diagrams.cycle_samples import Sample
from derive.errors import InputError, NotFound
from derive.model.inputs import Intervals, Progress
from derive.model.model import Model
from derive.orbits import accuracy
from derive.orbits.branch import CycleBranch
from derive.orbits.cycle_point import TITLES, CyclePoint
from derive.orbits.cycle_result import Cycle, described
from derive.orbits.cycle_survey import CycleSurvey
from derive.orbits.following import End
from derive.steady_states.rough import rough_equilibria

_ERROR = 5e-5
_HOPF_DIGITS = 15
_ENDS = {
    End.RANGE: "range",
    End.HOPF: "hopf",
    End.LOOP: "homoclinic",
    End.HALVED: "period-doubling",
    End.CLOSED: "closed",
    End.SLOW: "limit",
    End.VANISHED: "limit",
    End.LONG: "failure",
    End.FAILURE: "failure",
}
_WORDS = {True: "stable", False: "unstable", None: "undetermined"}


@np.errstate(all="ignore")
def cycle_points(
    model: Model, kind: str, free: Intervals, *, digits: int = 30, progress: Progress | None = None
) -> Points[CyclePoint]:
    """Find the bifurcations of cycles of a kind in a range, with no starting guess.

    `kind` is cycle-fold, period-doubling, torus or homoclinic, and `free` is {"a": (low, high)}.
    The work is in double precision, and `digits` only limits what is shown. Raises NotFound if the
    search meets no such point, which does not prove that there is none.
    """
    if kind not in TITLES:
        raise InputError(f"a bifurcation of cycles is one of {', '.join(TITLES)}, not {kind}")
    limits.check_digits(digits)
    axes = axes_of(model, free)
    if axes[1:]:
        raise InputError(f"a {TITLES[kind]} takes one free parameter; a diagram takes two")
    cycles, failures = CycleSurvey(model, axes[0], digits, progress), tuple[str, ...]()
    if is_forced(model, axes):
        cycles.from_forcing()
    else:
        survey = Survey(model, axes, progress)
        cycles.from_hopf_points(s.point for s in refined(survey, ["hopf"], digits=_HOPF_DIGITS))
        failures = survey.failures
        for value in (value for value in axes[0].samples(3) if not cycles.covers(value)):
            states = [np.array(state) for state in rough_equilibria(model, {axes[0].name: value})]
            cycles.from_sample(value, states, foci=True)
    notes = (*failures, *dict.fromkeys(cycles.notes))
    if not (found := tuple(point for point in cycles.points if point.kind == kind)):
        met = "" if cycles.branches else ", nor any cycle"
        raise NotFound(" ".join([f"no {TITLES[kind]} found for {axes[0]}{met}.", *notes]))
    return Points(found, notes)


@np.errstate(all="ignore")
def search_beside(cycles: CycleSurvey, points: Sequence[Point], samples: Sequence[Sample]) -> None:
    """From the Hopf points, and from simulations at those samples where nothing attracts yet."""
    cycles.from_hopf_points(points)
    for value, states in samples:
        # Past a doubling, a simulation would lead to just what a brief search leaves out.
        doubled = cycles.brief and any(branch.doublings for branch in cycles.branches)
        if not cycles.covers(value, stable=not doubled):
            cycles.from_sample(value, states, foci=False)


@np.errstate(all="ignore")
def cycles_at(cycles: CycleSurvey, value: float) -> tuple[Cycle, ...]:
    """Those of the branches at that value of the parameter, by rising period."""
    name, found = cycles.model.parameter(cycles.axis.name), list[Cycle]()
    for orbit in cycles.orbits_at(value):
        flow = cycles.flow.with_value(name, value)
        with suppress(ArithmeticError):
            found.append(described(flow, accuracy.refined(flow, orbit), DIGITS, ()))
    return tuple(sorted(found, key=lambda cycle: cycle.period))


def curve_of(cycles: CycleSurvey, branch: CycleBranch) -> Curve:
    """It runs on to the Hopf points at which it ends."""
    name, states = cycles.axis.name, list(branch.minimum)
    extremes = [*branch.minimum.values(), *branch.maximum.values()]
    table = np.column_stack([branch.parameter, branch.period, *extremes])
    verdicts = [branch.kinds.get(k, _WORDS[stable]) for k, stable in enumerate(branch.stable)]
    for end in (0, -1):
        if hopf := cycles.arrivals.get((branch, end)):
            state, place = [hopf.state[x] for x in states], len(table) if end else 0
            row = [hopf.parameters[name], 2 * np.pi / hopf.frequencies[0], *state, *state]
            table = np.insert(table, place, np.array(row, float), axis=0)
            verdicts.insert(place, "hopf")
    period, *extremes = (rounded(x, _ERROR * np.abs(x)) for x in table.T[1:])
    return Curve(
        "cycle",
        {name: rounded(table[:, 0])},
        (_ENDS[branch.ends[0]], _ENDS[branch.ends[1]]),
        minimum=dict(zip(states, extremes, strict=False)),
        maximum=dict(zip(states, extremes[len(states) :], strict=True)),
        values={"period": period},
        verdicts=verdicts,
    )

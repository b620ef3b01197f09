"""The cycles that are born at the Hopf points of a diagram in one parameter."""

from collections.abc import Sequence

import numpy as np

from derive.bifurcations.point import Point
from derive.continuation.survey import Survey
from derive.diagrams.curve import Curve, rounded
from derive.errors import DeriveError
from derive.orbits.branch import CycleBranch, cycle_branch

_ERROR = 5e-5
_ARRIVED = 0.02


def cycle_curves(survey: Survey, points: Sequence[Point]) -> list[Curve]:
    """A branch that joins two Hopf points comes once."""
    (axis,), curves = survey.field.axes, []
    waiting = [
        point
        for point in points
        if point.kind == "hopf" and point.feasible and not point.resonances
    ]
    while waiting:
        hopf = waiting.pop(0)
        place = f"{axis.name} = {float(hopf.parameters[axis.name]):.6g}"
        survey.progress(f"following the cycles from {place}")
        try:
            branch = cycle_branch(
                survey.field.model, axis.name, (axis.low, axis.high), hopf, log=axis.log
            )
        except DeriveError as error:
            survey.note(f"The cycles from {place} cannot be followed: {error}.")
            continue
        share = axis.share(branch.parameter[-1])
        end = "limit" if _ERROR < share < 1 - _ERROR else "range"
        if reached := [point for point in waiting if _ends_at(branch, point, axis.name)]:
            waiting.remove(reached[0])
            end = "hopf"
        if end == "limit" or len(branch.parameter) == 1:
            survey.note(branch.stopped)
        if len(branch.parameter) > 1:
            curves.append(_curve(branch, axis.name, end))
    return curves


def _ends_at(branch: CycleBranch, hopf: Point, name: str) -> bool:
    gap = abs(branch.parameter[-1] - float(hopf.parameters[name]))
    turns = branch.period[-1] * float(hopf.frequencies[0]) / (2 * np.pi)
    return bool(gap < _ARRIVED * np.ptp(branch.parameter) and abs(turns - 1) < _ARRIVED)


def _curve(branch: CycleBranch, name: str, end: str) -> Curve:
    def kept(x: np.ndarray) -> np.ndarray:
        return rounded(x, _ERROR * np.abs(x))

    words = {True: "stable", False: "unstable", None: "undetermined"}
    return Curve(
        "cycle",
        {name: rounded(branch.parameter)},
        ("hopf", end),
        minimum={state: kept(x) for state, x in branch.minimum.items()},
        maximum={state: kept(x) for state, x in branch.maximum.items()},
        values={"period": kept(branch.period)},
        verdicts=["hopf", *(words[stable] for stable in branch.stable[1:])],
    )

"""`derive point KIND --free a=lo:hi`: every point of a kind within ranges, without a guess."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from derive import limits
from derive.bifurcations.point import Point
from derive.bifurcations.refine import refined
from derive.continuation.axes import axes_of
from derive.continuation.survey import Survey
from derive.display import Block, Result, Text
from derive.engine.kinds import kind_named
from derive.errors import InputError, NotFound
from derive.model.inputs import Intervals, Progress
from derive.model.model import Model

P = TypeVar("P", bound=Result)


@dataclass(frozen=True, repr=False)
class Points(Result, Sequence[P]):
    """A sequence of points, by rising first parameter."""

    points: tuple[P, ...]
    notes: tuple[str, ...]
    """Where the search failed or stopped, so that points may be missing."""

    def __getitem__(self, index: Any) -> Any:
        return self.points[index]

    def __len__(self) -> int:
        return len(self.points)

    def to_json(self) -> dict[str, Any]:
        return {"points": [point.to_json() for point in self], "notes": list(self.notes)}

    def blocks(self) -> list[Block]:
        return [*(block for point in self for block in point.blocks()), *map(Text, self.notes)]


def points(
    model: Model,
    kind: str,
    free: Intervals,
    *,
    digits: int = 30,
    order: int | None = None,
    exact: bool = False,
    certify: bool = False,
    progress: Progress | None = None,
) -> Points[Point]:
    """Find every bifurcation point of a kind within ranges, with no starting guess.

    `free` is {"a": (low, high)} for a fold, transcritical, pitchfork or hopf point, and has two
    parameters for a cusp, bt, gh, zh or hh point. A range of None is the model's own.
    All branches within the states' ranges are searched. The other arguments are as for `point`.
    Raises NotFound if there is no such point.
    """
    wanted, axes = kind_named(kind), axes_of(model, free)
    limits.check_digits(digits)
    limits.check_order(1 if order is None else order)
    if len(axes) != wanted.codimension:
        needed = ("one free parameter", "two free parameters")[wanted.codimension - 1]
        raise InputError(f"a {wanted.title} takes {needed}, not {[axis.name for axis in axes]}")
    with np.errstate(all="ignore"):
        survey = Survey(model, axes, progress)
        found = refined(survey, [kind], digits=digits, order=order, exact=exact, certify=certify)
    if not found:
        where = " and ".join(map(str, axes))
        notes = f". {' '.join(survey.notes)}" if survey.notes else ""
        raise NotFound(f"no {wanted.title} found for {where}{notes}")
    return Points(tuple(special.point for special in found), survey.notes)

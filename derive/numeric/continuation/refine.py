"""From the events of a survey to points with all their digits and their normal forms."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from derive.errors import NotFound, NotSmooth
from derive.numeric.continuation.events import Event
from derive.numeric.continuation.survey import Survey
from derive.numeric.points.locate import point
from derive.numeric.points.point import Point
from derive.symbolic.kinds import KINDS

_SAME_EVENT = 1e-6
_SAME_POINT = 1e-12
_STRAYED = 1e-2


class Special(NamedTuple):
    point: Point
    place: np.ndarray
    """The states, the varied parameters and the frequencies, as doubles."""
    events: list[Event]
    """Where it was met: once on each curve through it."""


def refined(survey: Survey, kinds: Collection[str], **options: Any) -> list[Special]:
    """The distinct points of those kinds, by rising parameters. `options` are for `point`."""
    specials: list[Special] = []
    for event in (event for event in survey.events if event.kind in kinds):
        special = _known(specials, event, _place(event), _SAME_EVENT)
        if special is None and (new := _refine(survey, event, options)):
            special = _known(specials, event, new.place, _SAME_POINT)
            if special is None:
                specials.append(special := new)
        if special:
            special.events.append(event)
    columns = list(survey.field.parameter_columns)
    return sorted(specials, key=lambda special: (*special.place[columns], *special.place))


def _refine(survey: Survey, event: Event, options: dict[str, Any]) -> Special | None:
    field, title = survey.field, KINDS[event.kind].title
    survey.progress(f"refining the {title} near {field.place(event.row)}")
    start = [(name.name, float(x)) for name, x in zip(field.symbols, event.row, strict=False)]
    near, free = dict(start[: field.size]), dict(start[field.size :])
    frequency = [*map(float, event.frequencies)] or None
    try:
        found = point(
            field.model.set(free), event.kind, list(free), near, frequency=frequency, **options
        )
    except (NotFound, NotSmooth) as error:
        reason = str(error)
    else:
        numbers = *found.state.values(), *(found.parameters[name] for name in free)
        place = np.array([*numbers, *found.frequencies], float)
        if _distance(event, _place(event), place) < _STRAYED:
            return Special(found, place, [])
        reason = "Newton's method leads elsewhere"
    survey.note(f"There may be a {title} near {field.place(event.row)}, but {reason}.")
    return None


def _known(
    specials: list[Special], event: Event, place: np.ndarray, reach: float
) -> Special | None:
    alike = (special for special in specials if special.point.kind == event.kind)
    return next((s for s in alike if _distance(event, s.place, place) < reach), None)


def _place(event: Event) -> np.ndarray:
    return np.append(event.row[:-1], event.frequencies)


def _distance(event: Event, one: np.ndarray, other: np.ndarray) -> float:
    """The largest relative difference, on the scales of the event's curve."""
    chart = event.path.system.chart
    floors = np.append((chart.odd * chart.scale)[:-1], np.zeros(len(event.frequencies)))
    return float(np.nanmax(np.abs(one - other) / (np.abs(one) + np.abs(other) + floors)))

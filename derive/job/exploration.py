"""The diagrams of a run: one for each parameter, and one for the leading two together."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

from derive.bifurcations.point import Point
from derive.bounded import bounded
from derive.diagrams.diagram import Diagram, Draft
from derive.formula_text import exact_text
from derive.job.detail import Detail, details, on_hopf_curve
from derive.job.plan import Span, without_thicket
from derive.job.stages import Stages
from derive.model.model import Model

_OF_CYCLES = ("cycle", "homoclinic", "cycle-fold")


@dataclass(frozen=True, eq=False)
class Survey:
    spans: tuple[Span, ...]
    arguments: dict[str, Any]
    """With these, `derive.diagram` gives the same curves and points."""
    diagram: Diagram
    leading: bool = True
    """Whether it is drawn and described. The others are listed in a sentence."""
    details: tuple[Detail, ...] = ()
    """Its main points in depth. One may be an ordinary point of a Hopf curve."""

    @property
    def names(self) -> list[str]:
        return [span.name for span in self.spans]

    @property
    def points(self) -> tuple[Point, ...]:
        """The diagram's special points, then any other that was looked at in depth."""
        others = (d.point for d in self.details if d.point not in self.diagram.points)
        return (*self.diagram.points, *others)

    @property
    def feasible(self) -> list[Point]:
        """The points that say something of the disease."""
        return [point for point in self.points if point.feasible]

    @property
    def with_cycles(self) -> bool:
        return self.arguments["cycles"]

    def has(self, kind: str) -> bool:
        return any(point.kind == kind for point in self.feasible)

    def to_json(self) -> dict[str, Any]:
        ranges = [
            {"name": s.name, "low": exact_text(s.low), "high": exact_text(s.high)}
            | {"origin": s.origin}
            for s in self.spans
        ]
        return {
            "ranges": ranges,
            "complete": self.diagram.complete,
            "notes": list(self.diagram.notes),
            "points": [point.to_json() for point in self.points],
            "cycle_points": [point.to_json() for point in self.diagram.cycle_points],
            "curves": [curve.to_json() for curve in self.diagram.curves],
        }


def named_surveys(
    model: Model, spans: Sequence[Span], delays: Sequence[Span], digits: int, stages: Stages
) -> Iterator[Survey]:
    """Each of `spans`, the first two together, then each delay. The work starts at once."""
    groups = [(span,) for span in spans] + [tuple(spans[:2])] * (len(spans) > 1)
    thorough = stages.effort.thorough
    # With delays, cycles cost as much as all the rest of a diagram in two parameters.
    cyclic = [] if model.memory and spans[1:] else [groups[0], tuple(spans[:2])]
    started = [
        _start(model, group, thorough or group in cyclic, digits, stages) for group in groups
    ]
    further = [_start(model, (span,), thorough, digits, stages) for span in delays]
    named = (survey for finish in started for survey in finish())
    unnamed = (replace(s, leading=s.has("hopf")) for finish in further for s in finish())
    return _in_depth(chain(named, unnamed), digits, stages)


def chosen_surveys(
    model: Model, spans: Sequence[Span], delays: Sequence[Span], digits: int, stages: Stages
) -> Iterator[Survey]:
    """Each of `spans` until two have a Hopf point, each delay, then the two most telling together.

    The first that has any point is described too, since it shows how the disease invades.
    """
    found: list[Survey] = []
    thorough = stages.effort.thorough
    for k, span in enumerate(spans):
        with_hopf = sum(survey.has("hopf") for survey in found)
        if span in delays or (with_hopf < 2 and k < stages.effort.parameters):
            found += _start(model, (span,), thorough or not with_hopf, digits, stages)()
    telling = [survey for survey in found if survey.feasible]
    best = sorted(telling, key=lambda survey: not survey.has("hopf"))[:2]
    pair = tuple(without_thicket(s.spans[0], s.feasible) for s in found if s in best)
    started = (
        [_start(model, pair, thorough or not model.memory, digits, stages)] if pair[1:] else []
    )
    leading = [*(telling or [survey for survey in found if survey.leading])[:1], *best]
    leading += [survey for survey in found if survey.spans[0] in delays and survey.has("hopf")]
    marked = (replace(survey, leading=survey in leading) for survey in found)
    together = (survey for finish in started for survey in finish())
    yield from _in_depth(chain(marked, together), digits, stages)


def _start(
    model: Model, spans: tuple[Span, ...], cycles: bool, digits: int, stages: Stages
) -> Callable[[], list[Survey]]:
    """A function that waits for the survey, and gives none if it failed."""
    arguments: dict[str, Any] = {
        "vary": {span.name: (exact_text(span.low), exact_text(span.high)) for span in spans},
        "log": [span.name for span in spans if span.log],
        "brief": not stages.effort.thorough,
        "digits": digits,
    }
    seconds = stages.effort.cycle_seconds
    stage = f"the diagram in {' and '.join(span.name for span in spans)}"

    def work() -> tuple[Diagram, bool]:
        """Cycles that take long must not cost the rest of the diagram."""
        draft = Draft(model, **arguments)
        whole = bounded(partial(draft.finished, True), seconds) if cycles else None
        return whole or draft.finished(False), whole is not None

    def survey() -> list[Survey]:
        if (outcome := finish()) is None:
            return []
        found, followed = outcome
        has_cycles = followed and any(curve.kind in _OF_CYCLES for curve in found.curves)
        given = arguments | {"cycles": has_cycles}
        return [Survey(spans, given, replace(found, model=model), leading=not found.is_empty)]

    finish = stages.start(stage, work)
    return survey


def _in_depth(surveys: Iterable[Survey], digits: int, stages: Stages) -> Iterator[Survey]:
    """If no single parameter has led to a Hopf point, one is taken from a Hopf curve."""
    has_hopf, seen = False, set[str]()
    for survey in surveys:
        has_hopf |= survey.has("hopf")
        found = details(survey.diagram, seen, stages) if survey.leading else {}
        seen |= {detail.point.kind for detail in found.values()}
        points = tuple(found[k].point if k in found else p for k, p in enumerate(survey.points))
        extra = None if has_hopf else on_hopf_curve(survey.diagram, digits, stages)
        deeper = replace(survey.diagram, points=points)
        yield replace(survey, diagram=deeper, details=(*found.values(), *filter(None, [extra])))

"""The points of a diagram once more: with l2, a proof and, where it comes cheaply, a formula."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp

from derive.arithmetic.precise import to_mpf
from derive.bifurcations.locate import point
from derive.bifurcations.point import Point
from derive.bifurcations.verdicts import CORNER, UNDETERMINED
from derive.bounded import bounded
from derive.diagrams.diagram import Diagram
from derive.display import decimal
from derive.job.meanings import label
from derive.job.stages import Stages
from derive.model.model import Model

_START_DIGITS = 15
_HIGHER_ORDER = 4
_QUICK_SECONDS = 2.0
_SIMPLE_DENOMINATOR = 10
_LONGEST_FORMULA = 200


@dataclass(frozen=True)
class Detail:
    """`point` is what `derive.point(model.set(values), **arguments)` returns."""

    point: Point
    values: dict[str, str]
    arguments: dict[str, Any]


def details(diagram: Diagram, seen: Collection[str], stages: Stages) -> dict[int, Detail]:
    """By their places in `diagram.points`: the nearest point of each kind, and a few more.

    Once kinds have been `seen` in other diagrams, only a thorough run looks at those again.
    """
    points = diagram.points
    places = [k for k in nearest_first(diagram.model, points) if points[k].feasible]
    places = [k for k in places if points[k].verdict != CORNER]
    nearest_of_kind = {points[k].kind: k for k in reversed(places)}
    chosen, found = {k for kind, k in nearest_of_kind.items() if kind not in seen}, {}
    if stages.effort.thorough or not seen:
        chosen = {*nearest_of_kind.values(), *places[: stages.effort.nearest]}
    for k in sorted(chosen):
        work = partial(_detail, diagram.model, points[k], points[k].free, stages.effort.certifies)
        if detail := stages.attempt(
            f"a closer look at the {label(diagram.model, points[k])}", work
        ):
            found[k] = detail
    return found


def on_hopf_curve(diagram: Diagram, digits: int, stages: Stages) -> Detail | None:
    """A point from the middle of the first Hopf curve, with the second parameter held there."""
    curve = next((curve for curve in diagram.curves if curve.kind == "hopf"), None)
    if curve is None:
        return None
    names, middle = [axis.name for axis in diagram.axes], len(curve) // 2
    parameters, state = (
        {x: v[middle] for x, v in c.items()} for c in (curve.parameters, curve.state)
    )
    rough = Point(
        "hopf", state, parameters, (names[0],), (curve.values["frequency"][middle],), digits
    )
    return stages.attempt(
        "a point of the Hopf curve",
        partial(_detail, diagram.model, rough, names, stages.effort.certifies),
    )


def nearest_first(model: Model, points: Sequence[Point]) -> list[int]:
    """The places of the points, by their relative distance from the model's values."""
    values = {name.name: to_mpf(value) for name, value in model.values().items()}

    def distance(k: int) -> float:
        pairs = ((points[k].parameters[name], values[name]) for name in points[k].free)
        return sum(
            abs(x - given) / ((abs(x) + abs(given)) * bool(given) or 1) for x, given in pairs
        )

    return sorted(range(len(points)), key=distance)


def _detail(model: Model, rough: Point, moved: Sequence[str], certify: bool) -> Detail:
    values = {name: decimal(rough.parameters[name], _START_DIGITS) for name in moved}
    arguments: dict[str, Any] = {
        "kind": rough.kind,
        "free": list(rough.free),
        "near": {name: decimal(x, _START_DIGITS) for name, x in rough.state.items()},
        "frequency": [decimal(w, _START_DIGITS) for w in rough.frequencies] or None,
        "digits": rough.digits,
    }
    if rough.kind == "gh" and rough.verdict != UNDETERMINED:
        return Detail(rough, values, arguments)  # it has its l2, and a proof would take long
    arguments |= {"certify": certify, "order": 2 if rough.kind == "hopf" else None}
    started = model.set(values)

    def quickly(**more: Any) -> Detail | None:
        found = bounded(partial(point, started, **arguments | more), _QUICK_SECONDS)
        return Detail(found, values, arguments | more) if found else None

    detail = quickly(exact=True) if _has_simple_values(started, rough) else None
    if detail is None or not _is_short(detail.point):
        detail = Detail(point(started, **arguments), values, arguments)
    if detail.point.verdict == UNDETERMINED and "l1" in detail.point.coefficients:
        return quickly(order=_HIGHER_ORDER) or detail
    return detail


def _has_simple_values(model: Model, rough: Point) -> bool:
    """Measured rates, such as 0.0133, give closed forms that fill pages."""
    fixed = (value for name, value in model.values().items() if name.name not in rough.free)
    return all(sp.denom(value) <= _SIMPLE_DENOMINATOR for value in fixed)


def _is_short(found: Point) -> bool:
    formulas = [*(found.exact or {}).values(), *found.exact_point.values()]
    return all(len(str(f)) <= _LONGEST_FORMULA for f in formulas)

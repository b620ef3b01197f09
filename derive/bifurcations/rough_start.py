"""`derive point` from a start of any quality: Newton's method, then a search round the start."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from typing import Any

import sympy as sp

from derive.arithmetic.precise import to_mpf
from derive.bifurcations import locate
from derive.bifurcations.point import Point
from derive.bounded import bounded
from derive.errors import InputError, NotFound
from derive.model.model import Model
from derive.model.starts import Start
from derive.solving.steady import distance

Window = dict[sp.Symbol, tuple[sp.Expr, sp.Expr]]

_REACH = 20
"""A parameter without a range is searched up to this factor away from its start."""
_SECONDS = 20.0


@wraps(locate.point)
def point(
    model: Model, kind: str, free: str | Sequence[str], near: Mapping[Any, Any], **options: Any
) -> Point:
    model, parameters, start = locate.problem(model, kind, free, near)
    window = {name: _window(model, name) for name in parameters}
    found: Point | NotFound
    try:
        found = locate.point(model, kind, free, start, **options)
    except NotFound as failure:
        found = failure
    else:
        if all(low <= found.parameters[x.name] <= high for x, (low, high) in window.items()):
            return found
    others = bounded(lambda: _searched(model, kind, window, start), _SECONDS)
    where = " and ".join(f"{float(a):g} <= {x} <= {float(b):g}" for x, (a, b) in window.items())
    if not others:
        if isinstance(found, Point):
            return found
        outcome = "did not finish" if others is None else "found none"
        raise NotFound(f"{found}. A search of {where} {outcome}") from found
    given = {x.name: to_mpf(v) for x, v in start.items()}
    given |= {x.name: to_mpf(model.parameters[x]) for x in parameters}
    best = min(others, key=lambda other: distance(given, {**other.state, **other.parameters}))
    model = model.set({name: best.parameters[name] for name in best.free})
    options |= {"frequency": best.frequencies or None}
    return locate.point(model, kind, free, best.state, **options).noting(
        f"The start was too rough, so this is the nearest point that a search of {where} found."
    )


def _window(model: Model, name: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    value = model.values()[name]
    ends = model.ranges.get(name)
    if ends and all(end.is_finite for end in ends) and ends[0] <= value <= ends[1]:
        return ends
    low, high = sorted((value / _REACH, value * _REACH) if value else (0, _REACH))
    return sp.S(low), sp.S(high)


def _searched(model: Model, kind: str, window: Window, start: Start) -> Sequence[Point] | None:
    """None if the search cannot be made, as for sizes beyond those of doubles."""
    from derive.bifurcations.in_ranges import points  # slow to import
    from derive.steady_states.equilibria import rough_equilibria

    if any(value < 0 for value in start.values()) or not rough_equilibria(model):
        # The default range of a state is meant for populations, and these are none.
        model = replace(
            model, ranges=dict.fromkeys(model.states, (-sp.oo, sp.oo)) | {**model.ranges}
        )
    with suppress(InputError):
        try:
            return points(model, kind, window)
        except NotFound:
            return ()
    return None

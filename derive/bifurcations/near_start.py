"""`derive point` from a start of any quality: Newton's method, then a search round the start."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import sympy as sp

from derive.arithmetic.precise import to_mpf
from derive.bifurcations.locate import Request, located, request
from derive.bifurcations.point import Point
from derive.bifurcations.verdicts import CORNER
from derive.bounded import bounded
from derive.errors import InputError, NotFound, NotSmooth
from derive.model.inputs import Value, Values
from derive.model.model import Model
from derive.solving.steady import distance

Window = dict[sp.Symbol, tuple[sp.Expr, sp.Expr]]

_REACH = 20
"""A parameter without a range is searched up to this factor away from its start."""
_SECONDS = 20.0


def point(
    model: Model,
    kind: str,
    free: str | Sequence[str],
    near: Values,
    *,
    frequency: Value | Sequence[Value] | None = None,
    order: int | None = None,
    digits: int = 30,
    exact: bool = False,
    symbolic: Iterable[str] = (),
    certify: bool = False,
) -> Point:
    """Locate a bifurcation point and compute its normal form.

    `kind` is fold, transcritical, pitchfork, hopf, cusp, bt, gh, zh or hh. The one or two `free`
    parameters start from their values in `near` or else in the model. `near` may leave some states
    out. `frequency` (two for hh) defaults to that of the roots nearest the imaginary axis. `order`
    is the last Lyapunov coefficient wanted.

    `exact` asks for closed forms, in which the parameters `symbolic` stay symbols; the formulas
    then hold near those parameters' values. `certify` asks for a proof in ball arithmetic.
    Raises NotFound if no such point is reached.
    """
    asked = request(model, kind, free, near, frequency, order, digits, exact, symbolic, certify)
    window = {name: _window(asked.model, name) for name in asked.free}
    found: Point | NotFound | NotSmooth
    try:
        found = located(asked)
    except (NotFound, NotSmooth) as failure:
        if isinstance(failure, NotSmooth) and kind != "fold":  # only a fold can lie on a kink
            raise
        found = failure
    else:
        if all(low <= found.parameters[x.name] <= high for x, (low, high) in window.items()):
            return found
    others = bounded(lambda: _searched(asked, window), _SECONDS)
    where = " and ".join(f"{float(a):g} <= {x} <= {float(b):g}" for x, (a, b) in window.items())
    if others:
        return _nearest(asked, others).noting(
            f"The start was too rough, so this is the nearest point that a search of {where} found."
        )
    if isinstance(found, Point):
        return found
    outcome = "did not finish" if others is None else "found none"
    raise type(found)(f"{found}. A search of {where} {outcome}") from found


def _window(model: Model, name: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    value = model.values()[name]
    ends = model.ranges.get(name)
    if ends and all(end.is_finite for end in ends) and ends[0] <= value <= ends[1]:
        return ends
    low, high = sorted((value / _REACH, value * _REACH) if value else (0, _REACH))
    return sp.S(low), sp.S(high)


def _searched(asked: Request, window: Window) -> Sequence[Point] | None:
    """None if the search cannot be made, as for sizes beyond those of doubles."""
    from derive.bifurcations.in_ranges import points  # slow to import
    from derive.steady_states.rough import rough_equilibria

    model = asked.model
    negative = any(value < 0 for value in asked.start.values())
    if negative or not (model.new_infections or rough_equilibria(model)):
        # The default range of a state is meant for populations, and these are none.
        everywhere = dict.fromkeys(model.states, (-sp.oo, sp.oo))
        model = replace(model, ranges={**everywhere, **model.ranges})
    try:
        return points(model, asked.kind.name, window, digits=max(asked.digits, 30))
    except NotFound:
        return ()
    except InputError:
        return None


def _nearest(asked: Request, points: Sequence[Point]) -> Point:
    given = {x.name: to_mpf(value) for x, value in asked.start.items()}
    given |= {x.name: to_mpf(asked.model.parameters[x]) for x in asked.free}
    best = min(points, key=lambda p: (not p.feasible, distance(given, {**p.state, **p.parameters})))
    if best.verdict == CORNER:
        return asked.without_proof(replace(best, digits=asked.digits), "the point is a corner")
    model = asked.model.set({name: best.parameters[name] for name in best.free})
    start = {x: best.state[x.name] for x in model.states}
    return located(replace(asked, model=model, start=start, frequencies=best.frequencies))

"""What a diagram's cycles mean, in plain sentences with names in backquotes."""

from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from derive.diagrams.curve import Curve
from derive.diagrams.diagram import Diagram
from derive.display import decimal
from derive.job.meanings import DIGITS, by_prominence, is_endemic, listed
from derive.model.model import Model

if TYPE_CHECKING:
    from derive.orbits.cycle_point import CyclePoint
    from derive.orbits.cycle_result import Cycle

_ROUGH_DIGITS = 3
_MOST_DESCRIBED = 4
_STABILITY = {True: "a stable cycle", False: "an unstable cycle", None: "a cycle"}
_ESTABLISHED = ("hopf", "homoclinic", "period-doubling", "range", "closed")


def on_cycles(diagram: Diagram) -> list[str]:
    """Paragraphs on the cycles at the given values, their bifurcations and their extent."""
    if diagram.axes[1:]:
        return _on_curves(diagram)
    points = diagram.cycle_points
    sentences = [_meaning(diagram, point) for point in points[:_MOST_DESCRIBED]]
    if rest := points[_MOST_DESCRIBED:]:
        sentences.append(f"The cycles bifurcate at {len(rest)} more value{'s' * (len(rest) > 1)}.")
    return [*filter(None, [_at_given_values(diagram), *sentences, _extent(diagram)])]


def _at_given_values(diagram: Diagram) -> str:
    cycles = [cycle for cycle in diagram.given_cycles if _moves(diagram, cycle.min, cycle.max)]
    if not cycles:
        return ""
    equilibria = [curve for curve in diagram.curves if curve.kind == "equilibrium"]
    at_rest = "stable" in _verdicts(equilibria, diagram.given_value or 0.0)
    return on_given_cycles(diagram.model, cycles, at_rest)


def on_given_cycles(model: Model, cycles: Sequence["Cycle"], at_rest: bool = False) -> str:
    """`at_rest` says that an equilibrium is stable beside them."""
    items = "; and ".join(_described(model, cycle) for cycle in cycles[:_MOST_DESCRIBED])
    text = f"At the given values the search found {items}."
    stable = [cycle for cycle in cycles if cycle.stable]
    if any(is_endemic(model, cycle.max) for cycle in stable):
        text += " The disease can come in regular waves."
    if stable and (at_rest or stable[1:]):
        other = "an equilibrium is stable too" if at_rest else "more than one cycle is stable"
        text += f" Since {other}, the outcome depends on the start."
    return text


def _described(model: Model, cycle: "Cycle") -> str:
    state, shown = by_prominence(model)[0].name, cycle.shown(_ROUGH_DIGITS)
    swing = f"`{state}` from {shown['min'][state]} to {shown['max'][state]}"
    return f"{_STABILITY[cycle.stable]} of period {shown['period']}, with {swing}"


def _meaning(diagram: Diagram, point: "CyclePoint") -> str:
    lead = f"At `{point.free[0]}` = {point.text(point.free[0], DIGITS)}"
    if point.period is None:
        state = by_prominence(diagram.model)[0].name
        saddle = f"the saddle with `{state}` = {decimal(point.saddle[state], _ROUGH_DIGITS)}"
        text = (
            f"{lead} a cycle ends in a homoclinic loop to {saddle}: its period grows without bound."
        )
        if point.saddle_focus:
            text += " The saddle's leading roots are complex, so many more cycles lie near."
        return text
    period, stable = point.text("period", _ROUGH_DIGITS), not point.unstable_multipliers
    if point.kind == "cycle-fold":
        pair = "a stable and an unstable cycle" if stable else "two unstable cycles"
        return f"{lead} {pair} of period {period} meet and vanish, in a fold of cycles."
    cycle = f"{'a' if stable else 'an unstable'} cycle of period {period}"
    what = "changes its stability" if stable else "bifurcates"
    if point.kind == "torus":
        return f"{lead} {cycle} {what} in a torus bifurcation, which brings in a second frequency."
    return f"{lead} {cycle} {what} in a period doubling: cycles of twice the period branch off."


def _extent(diagram: Diagram) -> str:
    """Between the special values, the number of cycles and their stability do not change."""
    (axis,) = diagram.axes
    branches = [
        c for c in diagram.curves if c.kind == "cycle" and _moves(diagram, c.minimum, c.maximum)
    ]
    marks = [x for curve in branches for x in _special_values(curve, axis.name)]
    edges = sorted(set(marks))
    spans = [(a, b, _verdicts(branches, (a + b) / 2)) for a, b in pairwise(edges)]
    sentences = []
    for words, holds in (
        ("A stable cycle was found", ["stable" in verdicts for *_, verdicts in spans]),
        ("Two or more cycles, stable or not, coexist", [len(found) > 1 for *_, found in spans]),
        ("Two or more are stable", [found.count("stable") > 1 for *_, found in spans]),
    ):
        groups = groupby(zip(holds, spans, strict=True), itemgetter(0))
        runs = [[span for _, span in run] for held, run in groups if held]
        if parts := [_interval(run[0][0], run[-1][1]) for run in runs]:
            sentences.append(f"{words} for `{axis.name}` {listed(parts)}.")
    if any(end not in _ESTABLISHED for curve in branches for end in curve.ends):
        sentences.append("Not every branch of cycles was followed to its end.")
    doubles = any(point.kind == "period-doubling" for point in diagram.cycle_points)
    if doubles and not any("period-doubling" in curve.ends for curve in branches):
        sentences.append("The doubled cycles are left to the command derive diagram.")
    return " ".join(sentences)


def _moves(diagram: Diagram, least: Mapping[str, Any], greatest: Mapping[str, Any]) -> bool:
    """Under forcing, the disease-free state counts among the periodic solutions."""
    names = [x.name for x in diagram.model.new_infections] or list(least)
    return any(np.any(least[name] != greatest[name]) for name in names)


def _verdicts(curves: list[Curve], value: float) -> list[str]:
    return [verdict for curve in curves for _, verdict in curve.passing(value)]


def _interval(low: float, high: float) -> str:
    """A branch stops a little short of its loop, so its ends are not known to many digits."""
    for digits in (3, 4, 5):
        if (high - low) * 10 ** (digits - 2) > max(abs(low), abs(high)):
            break
    ends = [f"{x:.{digits}g}" for x in (low, high)]
    return f"near {ends[0]}" if ends[0] == ends[1] else f"from {ends[0]} to {ends[1]}"


def _special_values(curve: Curve, name: str) -> np.ndarray:
    changes = [k for k, (one, other) in enumerate(pairwise(curve.verdicts)) if one != other]
    special = [k for k in changes if curve.verdicts[k] not in ("stable", "unstable")]
    return curve.parameters[name][[0, *special, -1]]


def _on_curves(diagram: Diagram) -> list[str]:
    sentences = []
    for curve in diagram.curves:
        if curve.kind in ("homoclinic", "cycle-fold"):
            first, last = (
                ", ".join(f"`{name}` = {x[k]:.4g}" for name, x in curve.parameters.items())
                for k in (0, -1)
            )
            what = "end in homoclinic loops" if curve.kind == "homoclinic" else "meet in folds"
            sentences.append(
                f"Cycles {what} along a curve that was followed from {first} to {last}."
            )
    advice = "The command derive diagram with --regions lists the attractors between the curves."
    return [" ".join([*sentences[:_MOST_DESCRIBED], advice])] if sentences else []

"""Path -> Curve: as many points as were asked for, with their stability or their l1.

The search has already made sure of the curve's shape, so these points do not depend on one
another and are solved for in batches.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from derive.bifurcations.refine import Special
from derive.continuation.curve_equations import lengths
from derive.continuation.path import End, Path
from derive.continuation.survey import Survey
from derive.diagrams.curve import Curve, rounded
from derive.spectrum.counting import unstable_roots

_CHECKS = (0.1, 0.5, 0.9)
"""Roots are counted at these shares of the way from one event to the next."""
_CLOSER_CHECKS = 50
_FLOOR = 1e-6
"""A state that varies by less than this share of its size is as good as constant."""
_ESTIMATES = 1_000
"""On a longer curve, neighbouring points share their Jacobian and the estimate of an error."""
_BATCH = 4_096


def sampled(survey: Survey, path: Path, specials: Sequence[Special], steps: int) -> Curve | None:
    """`steps` + 1 points along the path, and the special points that lie on it.

    None if no point can be solved for, as on a path that only runs along a kink.
    """
    system, field, marks = path.system, survey.field, _marks(path, specials)
    s = _spread(path, steps)
    s = s[np.abs(s[:, None] - [position for position, *_ in marks]).min(axis=1, initial=1) > 1e-7]
    group = 1 + steps // _ESTIMATES
    u, error = path.at(s, group)
    solved = np.isfinite(u).all(axis=1)
    if not solved.any():
        return None
    s, u, error = s[solved], u[solved], error[solved]
    rows = rounded(system.chart.values(u), system.chart.slopes(u) * error[:, None])
    values, verdicts = {}, np.full(len(s), "", object)
    if system.kind == "equilibrium":
        counts = values["unstable_roots"] = _counts(survey, path, s)
        verdicts = _by_sign(counts - 0.5, "stable", "unstable")
    elif system.kind == "hopf":
        values["l1"] = _l1(path, u, error, group)
        verdicts = _by_sign(values["l1"], "supercritical", "subcritical")

    places = np.searchsorted(s, [position for position, *_ in marks])
    rows = np.insert(rows, places, np.reshape([row for *_, row in marks], (-1, u.shape[1])), axis=0)
    kinds = [kind for _, kind, _ in marks]
    values = {
        name: np.insert(x, places, [0 if kind == "gh" else np.nan for kind in kinds])
        for name, x in values.items()
    }
    labels = np.insert(verdicts, places, kinds).tolist()
    columns = [(name.name, column) for name, column in zip(field.symbols, rows.T, strict=False)]
    return Curve(
        "pitchfork" if system.kind == "transcritical" and _is_symmetric(path) else system.kind,
        parameters=dict(columns[field.size :]),
        ends=(_end(path.ends[0], labels[0], kinds), _end(path.ends[1], labels[-1], kinds)),
        state=dict(columns[: field.size]),
        values=({"frequency": rows[:, -1]} if system.kind == "hopf" else {}) | values,
        verdicts=labels,
    )


def _is_symmetric(path: Path) -> bool:
    """Whether the quadratic coefficient is 0 all along a curve on which branches cross."""
    system = path.system
    return bool((system.field.fold_coefficient(system.chart.values(path.nodes)) == 0).all())


def _marks(path: Path, specials: Sequence[Special]) -> list[tuple[float, str, np.ndarray]]:
    """The arclength, kind and row of each special point on the path."""
    marks, width = [], len(path.system.field.symbols)
    for special in specials:
        kind, place = special.point.kind, special.place[:width]
        met = [(e.position, e.row[-1]) for e in special.events if e.path is path]
        if not met and (position := path.position_of(np.append(place, 0))) is not None:
            met = [(position, 0.0)]
        for position, frequency in met:
            own = min(special.place[width:], key=lambda w: abs(w - frequency)) if frequency else 0
            marks.append((position, kind, rounded(np.append(place, own))))
    return sorted(marks, key=lambda mark: mark[0])


def _spread(path: Path, steps: int) -> np.ndarray:
    """Arclengths that are spread evenly along the curve as drawn, and closer where it turns."""
    field, rows = path.system.field, path.system.chart.values(path.nodes)
    states = rows[:, : field.size]
    extents = np.fmax(np.ptp(states, axis=0), _FLOOR * np.abs(states).max(axis=0))
    drawn = [
        axis.share(rows[:, k]) for axis, k in zip(field.axes, field.parameter_columns, strict=True)
    ]
    if len(drawn) == 1:
        drawn += list(np.nan_to_num(states / extents).T / np.sqrt(field.size))
    apparent = lengths(np.diff(np.column_stack(drawn), axis=0))
    measure = np.append(0, (apparent + (apparent.mean() or 1) / 2).cumsum())
    return np.interp(np.linspace(0, measure[-1], steps + 1), measure, path.positions)


def _l1(path: Path, u: np.ndarray, error: np.ndarray, group: int) -> np.ndarray:
    """A `group` of neighbouring points shares one estimate of the error."""
    system, firsts = path.system, np.arange(0, len(u), group)
    _, noise = path.measure(system.field.l1, u[firsts], np.maximum.reduceat(error, firsts))
    if group > 1:
        noise = np.fmax(noise, np.append(noise[1:], 2 * noise[-1]))
    batches = np.array_split(system.chart.values(u), 1 + len(u) // _BATCH)
    return rounded(np.concatenate([*map(system.field.l1, batches)]), noise.repeat(group)[: len(u)])


def _counts(survey: Survey, path: Path, s: np.ndarray) -> np.ndarray:
    """The number of unstable roots. That it is constant between events checks the search."""
    counts = np.full(len(s), np.nan)
    breaks = {event.position for event in survey.events if event.path is path}
    for start, stop in pairwise(sorted({0, *breaks, path.positions[-1]})):
        inside = (start <= s) & (s <= stop)
        found = {_count(path, start + share * (stop - start)) for share in _CHECKS}
        if len(found) == 1:
            counts[inside] = np.array([*found], float)
            continue
        places = np.linspace(start, stop, _CLOSER_CHECKS)
        closer = np.array([_count(path, place) for place in places], float)
        after = np.searchsorted(places, s[inside]).clip(1, len(places) - 1)
        counts[inside] = np.where(closer[after] == closer[after - 1], closer[after], np.nan)
        # On an unstable face, further roots across it need negative populations.
        if len(found - {None}) > 1 and (
            0 in found or not survey.field.empty_populations(path.system.face)
        ):
            first, last = (survey.field.place(path.row(end)) for end in (start, stop))
            survey.fail(f"Stability changes between {first} and {last}, at no known kind of point.")
    return counts


def _count(path: Path, s: float) -> int | None:
    with suppress(ArithmeticError):
        return unstable_roots(path.system.field.linearisation(path.row(s)))
    return None


def _by_sign(values: np.ndarray, negative: str, positive: str) -> np.ndarray:
    words = np.array(["undetermined", positive, negative], object)
    return words[np.sign(np.nan_to_num(values)).astype(int)]


def _end(end: End, label: str, kinds: Sequence[str]) -> str:
    if end.failed:
        return "failure"
    return label if end in (End.LIMIT, End.CORNER) and label in kinds else end.value

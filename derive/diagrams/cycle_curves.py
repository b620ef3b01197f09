"""In two parameters: the curves of loops from Bogdanov-Takens points, and of folds of cycles."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.interpolate import make_interp_spline

from derive.bifurcations.point import Point
from derive.bifurcations.refine import Special
from derive.continuation.events import Event
from derive.continuation.survey import Survey
from derive.diagrams.curve import Curve, rounded
from derive.diagrams.cycle_samples import starts_a_curve
from derive.orbits.condensation import NoOrbit
from derive.orbits.family import Varied
from derive.orbits.flow import Flow
from derive.orbits.following import End, Hopf
from derive.orbits.two_parameters import Traced, fold_curve, homoclinic_curve

_KINDS = {"bt": "homoclinic", "gh": "cycle-fold"}
_TITLES = {"bt": "homoclinic curve", "gh": "curve of folds of cycles"}
_MOST_STEPS, _FEW_STEPS = 150, 6
_OFFSET = 0.02
"""How far along the Hopf curve from a Bogdanov-Takens point a loop is looked for first."""
_ARRIVED = 0.05
_ERROR = 2e-6
_CUSP = 0.5


@np.errstate(all="ignore")
def cycle_curves(
    survey: Survey, specials: Sequence[Special], steps: int, whole: bool
) -> Iterator[Curve]:
    """A curve that joins two points comes once. If not `whole`, only how loops start."""
    model, axes = survey.field.model, survey.field.axes
    flow = Flow.of(model.set({axis.name: axis.high for axis in axes}))
    waiting = [s for s in specials if starts_a_curve(s.point, whole)]
    while waiting:
        special = waiting.pop(0)
        point, title = special.point, _TITLES[special.point.kind]
        family = Varied(flow, axes, _values(point, survey))
        origin = family.place(_values(point, survey))
        survey.progress(f"following the {title} from {family.text(origin)}")
        try:
            traced = traced_from(family, special, _MOST_STEPS if whole else _FEW_STEPS)
        except ArithmeticError as error:
            survey.note(f"The {title} from {family.text(origin)} cannot be started: {error}.")
            continue
        last = traced.nodes[-1].orbit.parameter
        gaps = [
            (np.hypot(*(family.place(_values(s.point, survey)) - last)), k)
            for k, s in enumerate(waiting)
            if s.point.kind == point.kind and traced.end is End.SHRUNK
        ]
        ends = [point]
        if gaps and min(gaps)[0] < _ARRIVED:
            ends.append(waiting.pop(min(gaps)[1]).point)
        elif traced.end is not End.RANGE and (whole or traced.end is not End.LONG):
            survey.note(f"The {title} stops at {family.text(last)}: {traced.reason}.")
        yield _curve(family, survey, traced, ends, steps)


def _values(point: Point, survey: Survey) -> list[float]:
    return [float(point.parameters[axis.name]) for axis in survey.field.axes]


def traced_from(family: Varied, special: Special, most: int) -> Traced:
    event = next((e for e in special.events if e.path.system.kind == "hopf"), None)
    if event is None:
        raise NoOrbit("its Hopf curve was not found")
    if special.point.kind == "gh":
        ahead = event.position < event.path.positions[-1] / 2
        step = 1e-3 if ahead else -1e-3
        return fold_curve(family, *_on_hopf_curve(family, event, event.position, step), most)
    # The Hopf curve ends at the point, and its coordinates go on to ever lower frequencies.
    path, columns = event.path, event.path.system.chart.parameters
    origin = family.place(event.row[columns])
    places = family.place(path.system.chart.values(path.nodes)[:, columns])
    sense = 1 if event.position < path.positions[-1] / 2 else -1
    travel = np.maximum.accumulate(np.hypot(*(places - origin).T)[::sense])

    def from_offset(offset: float) -> Traced:
        position = np.interp(min(offset, travel[-1] / 4), travel, path.positions[::sense])
        start = _on_hopf_curve(family, event, position, 1e-3 * sense)
        return homoclinic_curve(family, *start, most)

    try:
        return from_offset(_OFFSET)
    except ArithmeticError:
        return from_offset(_OFFSET / 10)


def _on_hopf_curve(
    family: Varied, event: Event, position: float, step: float
) -> tuple[Hopf, np.ndarray]:
    """The Hopf point at that arclength, and the direction in which the step leads."""
    row, ahead = (event.path.row(position + s) for s in (0, step))
    place, beside = (family.place(x[event.path.system.chart.parameters]) for x in (row, ahead))
    along = (beside - place) / np.hypot(*(beside - place))
    return Hopf(row[: len(family.flow.names)], 1j * row[-1], place), along


def _curve(family: Varied, survey: Survey, traced: Traced, ends: list[Point], steps: int) -> Curve:
    def row(point: Point) -> list[float]:
        period = np.log(2 * np.pi / float(point.frequency)) if point.frequency else 0
        return [*family.place(_values(point, survey)), period]

    inner = [[*node.orbit.parameter, np.log(node.orbit.period)] for node in traced.nodes]
    table, errors = _interpolated(np.array([row(ends[0]), *inner, *map(row, ends[1:])]), steps)
    values = family.values(table[:, :2])
    spread = np.abs(family.values(table[:, :2] + errors[:, :2] + _ERROR) - values)
    columns = rounded(values, spread).T
    kind, period = _KINDS[ends[0].kind], np.exp(table[:, 2])
    periods = {"period": rounded(period, period * (errors[:, 2] + 20 * _ERROR))}
    last = {End.RANGE: "range", End.FAILURE: "failure"}.get(traced.end, "limit")
    return Curve(
        kind,
        {axis.name: column for axis, column in zip(family.axes, columns, strict=True)},
        (ends[0].kind, ends[1].kind if ends[1:] else last),
        values=periods if kind == "cycle-fold" else {},
    )


def _interpolated(table: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows at even distances in the first two columns, by splines that break at cusps.

    Their errors are estimated by splines of a lower degree.
    """
    table = table[np.append(True, np.hypot(*np.diff(table[:, :2], axis=0).T) > 1e-9)]
    chords = np.diff(table[:, 0] + 1j * table[:, 1])
    travel = np.append(0, np.abs(chords).cumsum())
    cusps = 1 + np.flatnonzero(np.abs(np.angle(chords[1:] / chords[:-1])) > _CUSP)
    wanted = np.union1d(np.linspace(0, travel[-1], steps + 1), travel[cusps])
    rows, errors = np.zeros((2, len(wanted), table.shape[1]))
    for first, last in zip([0, *cusps], [*cusps, len(chords)], strict=True):
        x, y = travel[first : last + 1], table[first : last + 1]
        inside, degree = (x[0] <= wanted) & (wanted <= x[-1]), min(5, int(last - first))
        rows[inside], rough = (
            make_interp_spline(x, y, k)(wanted[inside])
            for k in (degree, max(degree - 2, min(degree - 1, 1)))
        )
        errors[inside] = np.abs(rows[inside] - rough)
    return rows, errors

"""`derive simulate`: a solution from a given history, with an estimate of its error."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from derive.display import Block, Heading, Table, Text, decimal
from derive.errors import InputError
from derive.model.inputs import Progress, Value
from derive.model.model import Model
from derive.model.values import parse_number
from derive.orbits.course import Course
from derive.orbits.flow import VANISHED, Flow
from derive.orbits.histories import Histories, read_history
from derive.orbits.landmarks import landmarks
from derive.orbits.series import Series, confirmed, right_digits
from derive.orbits.stepping import Stopped
from derive.orbits.switches import Switches

MOST_POINTS = 10_000_000
_MOST_SOLVER_POINTS = 1e8
_POINTS_PER_LOOK = 20_000
_CHECK_LOOSENESS = 30
_DRIFT = 0.01


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Series):
    """A solution at evenly spaced `times`, as NumPy arrays."""

    errors: dict[str, np.ndarray]
    """A cautious estimate at each time: the distance from a run with a looser tolerance."""
    failure: str | None
    """Where and why the solver stopped early, if it did. The arrays hold what it had reached."""
    notes: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        def texts(columns: dict[str, np.ndarray]) -> dict[str, list[str]]:
            return {
                name: [_text(*pair) for pair in zip(values, self.errors[name], strict=True)]
                for name, values in columns.items()
            }

        return {
            "times": [decimal(time, 15) for time in self.times],
            "states": texts(self.states),
            "definitions": texts(self.definitions),
            "error": {name: decimal(errors.max(), 2) for name, errors in self.errors.items()},
            "failure": self.failure,
            "notes": list(self.notes),
        }

    def blocks(self) -> list[Block]:
        rows = []
        for name, values in self.columns.items():
            places = (0, len(values) - 1, values.argmin(), values.argmax())
            pairs = [(values[k], self.errors[name][k]) for k in places]
            cells = [_text(x, error) + ("?" if abs(x) < 10 * error else "") for x, error in pairs]
            rows.append([sp.Symbol(name), *cells])
        return [
            Heading(f"Simulation from t = 0 to {self.times[-1]:.6g}, at {len(self.times)} times"),
            Table(("", "start", "end", "least", "greatest"), rows),
            *(Text(note) for note in (*self.notes, self.failure) if note),
        ]


def simulate(
    model: Model,
    start: Histories | None = None,
    until: Value | None = None,
    *,
    points: int = 1001,
    tolerance: float = 1e-10,
    progress: Progress | None = None,
) -> Simulation:
    """Integrate the model from t = 0 to `until`, and keep `points` evenly spaced times.

    `start` gives every state a number or its history for t <= 0: a formula in t and the
    parameters, such as "0.1*exp(t)", or a Python function of t. An SBML file's initial values
    stand in for what it leaves out. `tolerance` is the relative error of one step.
    """
    times = _times(until, points)
    if not 1e-13 <= tolerance <= 1e-4:
        raise InputError(f"the tolerance must be between 1e-13 and 1e-4, not {tolerance}")
    model, history, remarks = read_history(model, {} if start is None else start)
    switches = Switches(model)
    try:
        stops = landmarks(model, history(np.zeros(1))[0], times[-1])
        course = Course(switches, history, stops, tolerance, pushed=False)
        run = _sampled(course, times, progress)
        times = times[: len(run.lost)]
        stops = np.append(stops[stops < times[-1]], times[-1])
        check = Course(switches, history, stops, _CHECK_LOOSENESS * tolerance, pushed=True)
        rough = _sampled(check, times, progress)
    except ArithmeticError as error:
        raise InputError(str(error)) from error
    columns, checked = run.columns, len(rough.lost)
    errors = {name: np.full(len(times), np.inf) for name in columns}
    for name, values in rough.columns.items():
        errors[name][:checked] = _error(columns[name][:checked], values)
        errors[name][run.lost] = np.inf
    states = {name: columns.pop(name) for name in switches.flow.names}
    notes = (*remarks, *_slides(switches, course), *_notes(times, states, errors, check.pushes))
    return Simulation(model.name, times, states, columns, errors, run.failure, notes)


def _times(until: Value | None, points: int) -> np.ndarray:
    if until is None:
        raise InputError("a simulation needs its last time, `until`")
    end = float(parse_number(until, "the last time"))
    if not 0 < end < np.inf:
        raise InputError(f"the last time must be positive and within a double's range, not {until}")
    if not isinstance(points, Integral) or not 2 <= points <= MOST_POINTS:
        raise InputError(f"points must be a whole number from 2 to {MOST_POINTS}, not {points}")
    return np.linspace(0, end, points)


class _Run(NamedTuple):
    """A course at those of the times that it reaches."""

    columns: dict[str, np.ndarray]
    lost: np.ndarray
    """At which times rounding error has grown by more than any tolerance can mend."""
    failure: str | None


def _sampled(course: Course, times: np.ndarray, progress: Progress | None) -> _Run:
    stretches: list[tuple[Flow, list[np.ndarray]]] = []
    filled, work, mark, failure = 0, 0, 0.0, None
    try:
        for step, flow in course:
            now = step.times[-1]
            if now >= times[filled]:
                if not stretches or stretches[-1][0] is not flow:
                    stretches.append((flow, []))
                reached = int(np.searchsorted(times, now, side="right"))
                stretches[-1][1].append(step.at(times[filled:reached]))
                if (filled := reached) == len(times):
                    break
                if progress:
                    progress(f"t = {now:.6g} of {times[-1]:.6g}")
            if (work := work + len(step.times)) >= _POINTS_PER_LOOK:
                if (times[-1] - now) * work > _MOST_SOLVER_POINTS * (now - mark):
                    raise Stopped("at this pace the rest would take over 1e8 steps")
                work, mark = 0, now
    except Stopped as reason:
        state = ", ".join(f"{x} = {v:.6g}" for x, v in zip(flow.names, step.rows[-1], strict=False))
        failure = f"The solver stopped at t = {now:.6g}, where {state}: {reason}."
    parts, growths, done = [], [], 0
    for flow, pieces in stretches:
        rows = np.vstack(pieces)
        rows[np.abs(rows) < VANISHED] = 0
        parts.append(flow.observed(rows))
        growths.append(flow.lost_growth(times[done : (done := done + len(rows))], rows))
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return _Run(columns, np.maximum.accumulate(np.vstack(growths).max(axis=1)) > 1, failure)


def _slides(switches: Switches, course: Course) -> Iterator[str]:
    for k in range(len(switches)):
        held = np.array([False, *(slides[k] for _, slides in course.changes)])
        if ends := [course.changes[i][0] for i in np.flatnonzero(np.diff(held))]:
            span = f"From t = {ends[0]:.5g} " + (f"to {ends[1]:.5g}" if ends[1:] else "on")
            yield (
                f"{span}{', and again later,' * (len(ends) > 2)} both sides push towards "
                f"{switches.names[k]}. The solution slides along it, on the mixture of the two "
                "rates that keeps it there (Filippov)."
            )


def _error(values: np.ndarray, rough: np.ndarray) -> np.ndarray:
    """Two runs agree by accident where they cross, so neighbouring times have a say too."""
    gaps = np.pad(np.abs(values - rough), 1)
    shares = gaps / np.maximum(np.pad(np.abs(values), 1), 1e-300)
    beside = np.minimum(
        np.maximum(gaps[:-2], gaps[2:]),
        np.abs(values) * np.maximum(shares[:-2], shares[2:]).clip(0, 1),
    )
    return np.maximum(gaps[1:-1], beside / 2)


def _notes(
    times: np.ndarray,
    states: dict[str, np.ndarray],
    errors: dict[str, np.ndarray],
    pushes: list[float],
) -> tuple[str, ...]:
    notes = []
    drifted = np.any([errors[x] > _DRIFT * np.abs(v).max() for x, v in states.items()], axis=0)
    if drifted.any():
        notes.append(
            f"From t = {times[drifted.argmax()]:.4g} on, the error may be over 1%: the solution "
            "is sensitive to the solver's error or to rounding, so single values mean little."
        )
        if pushes and pushes[0] < times[drifted.argmax()]:
            notes.append(
                f"By t = {pushes[0]:.4g} it rests at a state that is unstable. When it leaves "
                "depends on a disturbance below the tolerance, and may be long before it does here."
            )
    for name, values in states.items():
        lost = (values[1:] == 0) & (values[:-1] != 0) & (np.abs(values[:-1]) < 1e-30)
        if lost.any():
            notes.append(
                f"By t = {times[lost.argmax() + 1]:.4g}, {name} is below {VANISHED:g} and counts "
                "as 0. If it recovers later, the time of that is not to be trusted."
            )
    return tuple(notes)


def _text(value: float, error: float) -> str:
    """The digits that are right, or three of which none is known to be."""
    return confirmed(value, error, 12) if right_digits(value, error) else decimal(value, 3)

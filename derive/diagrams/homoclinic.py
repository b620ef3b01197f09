"""The homoclinic curve that a Bogdanov-Takens point predicts, as far as it can be trusted.

To leading order it lies beyond the Hopf curve by 24/25 of the gap between the fold and Hopf
curves. Measuring that gap on the computed curves takes out the bend that all three share. The
same leading order holds several things constant along those curves, and the prediction ends
where one of them has changed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from derive.bifurcations.refine import Special
from derive.continuation.axes import Axis
from derive.continuation.events import Event
from derive.diagrams.curve import Curve, rounded

_TOLERANCE = 0.15
_SAMPLES = 400


class _Parabola(NamedTuple):
    """A computed curve as y = bend * x^2 for x > 0, and how far its leading order holds."""

    x: np.ndarray
    bend: np.ndarray
    reach: float


def predicted_homoclinic(special: Special, axes: Sequence[Axis], steps: int) -> Curve | None:
    """None if the point predicts no such curve, or the other two have not been found."""
    unfolding = special.point.unfolding
    if unfolding is None or "homoclinic" not in unfolding.curves:
        return None
    origin, along, _ = np.array([unfolding.curves["hopf"][axis.name] for axis in axes], float).T
    sizes = np.hypot(origin, [axis.floor for axis in axes])
    frame = np.array([along, along[::-1] * [1, -1] * sizes / sizes[::-1]])
    curves = {e.path.system.kind: _parabola(e, origin, sizes, frame) for e in special.events}
    if not ((fold := curves.get("fold")) and (hopf := curves.get("hopf"))):
        return None

    def gap(x: np.ndarray) -> np.ndarray:
        return np.interp(x, hopf.x, hopf.bend) - np.interp(x, fold.x, fold.bend)

    x = np.linspace(0, min(fold.reach, hopf.reach, _reach(hopf.x, gap(hopf.x))), 2 + steps // 4)
    y = (np.interp(x, hopf.x, hopf.bend) + 24 / 25 * gap(x)) * x**2
    points = origin + np.column_stack([x, y]) @ frame
    low, high = np.array([(axis.low, axis.high) for axis in axes]).T
    inside = _while(((low <= points) & (points <= high)).all(axis=1))
    if not x[-1] or inside.sum() < 2:
        return None
    points = rounded(points, 1e-3 * np.abs(np.outer(gap(x) * x**2, frame[1])))[inside]
    parameters = {axis.name: column for axis, column in zip(axes, points.T, strict=True)}
    return Curve("homoclinic", parameters, ("bt", "limit" if inside.all() else "range"))


def _parabola(
    event: Event, origin: np.ndarray, sizes: np.ndarray, frame: np.ndarray
) -> _Parabola | None:
    path, system, inverse = event.path, event.path.system, np.linalg.inv(frame)
    rounding = 1e-10 * sizes @ np.abs(inverse[:, 1])
    for end in (0, path.positions[-1]):
        shares = np.linspace(0, 1, _SAMPLES) ** 2
        rows = system.chart.values(path.at(event.position + (end - event.position) * shares)[0])
        x, y = ((rows[:, system.chart.parameters] - origin) @ inverse).T
        x, y, rows = (part[x**2 > rounding] for part in (x, y, rows))
        x, y, rows = (part[_while(np.diff(x, prepend=0) > 0)] for part in (x, y, rows))
        if len(x):
            # A state that cannot pass 0 bends the loop long before it gets there.
            constants = [rows[:, i] for i in system.inner if not system.chart.odd[i]]
            if system.kind == "hopf":
                constants += [rows[:, -1] ** 2 / x, system.field.l1(rows) * rows[:, -1] ** 3]
            return _Parabola(x, y / x**2, min((_reach(x, c) for c in constants), default=x[-1]))
    return None


def _reach(x: np.ndarray, constant: np.ndarray) -> float:
    return float(x[_while(np.abs(constant / constant[0] - 1) < _TOLERANCE)].max(initial=0))


def _while(holds: np.ndarray) -> np.ndarray:
    return np.logical_and.accumulate(holds)

"""The homoclinic curve that a Bogdanov-Takens point predicts, as far as it can be trusted.

The same series predicts the fold and Hopf curves, and those have been computed. It is trusted
while it misses them by only a small part of the gap between the Hopf and homoclinic curves.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyval

from derive.numeric.continuation.axes import Axis
from derive.numeric.continuation.curve import Curve, rounded
from derive.numeric.continuation.path import Path
from derive.numeric.continuation.refine import Special

TOLERANCE = 0.2
_SAMPLES = 200


def predicted_homoclinic(special: Special, axes: Sequence[Axis], steps: int) -> Curve | None:
    """None if the point predicts no such curve, or there is no Hopf curve to judge it by."""
    unfolding = special.point.unfolding
    if unfolding is None or "homoclinic" not in unfolding.curves:
        return None
    series = {
        name: np.array([terms[axis.name] for axis in axes], float).T
        for name, terms in unfolding.curves.items()
    }
    reaches = {"fold": 0.0, "hopf": 0.0}
    for event in special.events:
        if (kind := event.path.system.kind) in reaches:
            for side in (-1, 1):
                points = _outwards(event.path, event.position, side)
                reaches[kind] = max(reaches[kind], _reach(points, series, kind))
    s = np.linspace(0, min(reaches.values()), 2 + steps // 4)
    points = polyval(s, series["homoclinic"])
    within = [(a.low <= x) & (x <= a.high) for a, x in zip(axes, points, strict=True)]
    count = np.logical_and.accumulate(np.all(within, axis=0)).sum()
    if not s[-1] or count < 2:
        return None
    columns = {a.name: rounded(x[:count]) for a, x in zip(axes, points, strict=True)}
    return Curve("homoclinic", columns, ("bt", "limit" if count == len(s) else "range"))


def _outwards(path: Path, position: float, side: int) -> np.ndarray:
    """The parameters along a path from a position to one of its ends, closely spaced at first."""
    end = path.positions[-1] if side > 0 else 0.0
    u, _ = path.at(position + (end - position) * np.linspace(0, 1, _SAMPLES + 1)[1:] ** 2)
    return path.system.chart.values(u)[:, path.system.chart.parameters]


def _reach(points: np.ndarray, series: dict[str, np.ndarray], kind: str) -> float:
    """The last s at which the series of that kind still agrees with the computed points."""
    origin, along, bend = series[kind]
    # In these coordinates the homoclinic curve lies s^2 above the Hopf curve.
    frame = np.linalg.inv(np.column_stack([along, series["homoclinic"][2] - series["hopf"][2]]))
    (x, y), (drift, rise) = frame @ (points - origin).T, frame @ bend
    s = 2 * x / (1 + np.sqrt(1 + 4 * drift * x))  # x = s + drift s^2
    rounding = 1e-10 * np.abs(frame[1]) @ np.abs(origin)
    agrees = np.abs(y - rise * s**2) <= TOLERANCE * s**2 + rounding
    return float(s[np.logical_and.accumulate(agrees)].max(initial=0))

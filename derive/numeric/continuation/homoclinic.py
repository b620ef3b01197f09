"""The homoclinic curve that a Bogdanov-Takens point predicts, as far as it can be trusted.

To leading order it lies beyond the Hopf curve by 24/25 of the gap between the fold and Hopf
curves. Measuring that gap on the computed curves takes out the bend that all three share. The
prediction ends where the gap no longer has the size that the same leading order gives it.
"""

from collections.abc import Sequence

import numpy as np

from derive.numeric.continuation.axes import Axis
from derive.numeric.continuation.curve import Curve, rounded
from derive.numeric.continuation.refine import Special

_TOLERANCE = 0.25
_SAMPLES = 400


def predicted_homoclinic(special: Special, axes: Sequence[Axis], steps: int) -> Curve | None:
    """None if the point predicts no such curve, or the other two have not been found."""
    unfolding = special.point.unfolding
    if unfolding is None or "homoclinic" not in unfolding.curves:
        return None
    (origin, along, hopf), (_, _, homoclinic) = (
        np.array([unfolding.curves[name][axis.name] for axis in axes], float).T
        for name in ("hopf", "homoclinic")
    )
    # In this frame the Hopf curve is y = k x^2 and the homoclinic curve y = (k + 1) x^2.
    sizes = np.hypot(origin, [axis.floor for axis in axes])
    normal = (along / sizes)[::-1] * [1, -1]
    across = normal * sizes * (normal @ ((homoclinic - hopf) / sizes)) / (normal @ normal)
    frame = np.array([along, across])
    x_fold, k_fold = _bends(special, "fold", origin, frame)
    x_hopf, k_hopf = _bends(special, "hopf", origin, frame)
    if not (len(x_fold) and len(x_hopf)):
        return None

    def gap(x: np.ndarray) -> np.ndarray:
        return (np.interp(x, x_hopf, k_hopf) - np.interp(x, x_fold, k_fold, right=np.nan)) * 24 / 25

    trusted = _while(np.abs(gap(x_hopf) - 1) < _TOLERANCE)
    x = np.linspace(0, x_hopf[trusted].max(initial=0), 2 + steps // 4)
    points = origin + np.column_stack([x, (np.interp(x, x_hopf, k_hopf) + gap(x)) * x**2]) @ frame
    low, high = np.array([(axis.low, axis.high) for axis in axes]).T
    inside = _while(((low <= points) & (points <= high)).all(axis=1))
    if not x[-1] or inside.sum() < 2:
        return None
    points = rounded(points, 1e-3 * np.outer(x**2, np.abs(frame[1])))[inside]
    parameters = {axis.name: column for axis, column in zip(axes, points.T, strict=True)}
    return Curve("homoclinic", parameters, ("bt", "limit" if inside.all() else "range"))


def _bends(
    special: Special, kind: str, origin: np.ndarray, frame: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """x and y/x^2 along the computed curve of that kind, for as long as x rises from 0."""
    inverse = np.linalg.inv(frame)
    rounding = 1e-11 * np.abs(origin) @ np.abs(inverse[:, 1])
    for event in (event for event in special.events if event.path.system.kind == kind):
        path, chart = event.path, event.path.system.chart
        for end in (0, path.positions[-1]):
            u, _ = path.at(
                event.position + (end - event.position) * np.linspace(0, 1, _SAMPLES) ** 2
            )
            x, y = ((chart.values(u)[:, chart.parameters] - origin) @ inverse).T
            x, y = (part[x**2 > rounding] for part in (x, y))
            rising = _while(np.diff(x, prepend=0) > 0)
            if rising.any():
                return x[rising], y[rising] / x[rising] ** 2
    return np.empty(0), np.empty(0)


def _while(holds: np.ndarray) -> np.ndarray:
    return np.logical_and.accumulate(holds)

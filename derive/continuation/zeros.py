"""Every zero of a smooth function, close pairs included, by sampling more where one could hide."""

from collections.abc import Callable, Sequence

import numpy as np

_ROUNDS = 12
_STRAIGHT = 1e-3
_MOST_BESIDE_DOUBT = 12
_HALVINGS = 16
_MOST_SAMPLES = 100_000
_MOST_CELLS = 300_000


class Unresolved(ArithmeticError):
    """The function stays so close to 0, or varies so fast, that its zeros cannot be counted."""


def zeros_on_line(
    function: Callable[[np.ndarray], np.ndarray],
    s: np.ndarray,
    values: np.ndarray,
    closed: Sequence[bool],
) -> list[tuple[float, int]]:
    """(s, column) for each change of sign in a column of the function, but no pole or jump.

    It has `values` at s, and is 0 where its sign is in doubt. A zero at a `closed` end counts.
    """
    coarse = s, np.nan_to_num(np.abs(values))
    for _ in range(_ROUNDS):
        j = np.flatnonzero(_without_flicker(_suspicious(s, values), s, values, coarse[0]))
        if not len(j):
            break
        if len(s) > _MOST_SAMPLES:
            raise Unresolved
        more = np.linspace(s[j], s[j + 1], 5)[1:-1].ravel()
        s, order = np.unique(np.append(s, more), return_index=True)
        values = np.concatenate([values, function(more)])[order]
    found = []
    for k, column in enumerate(values.T):
        usual = np.interp(s, coarse[0], coarse[1][:, k])
        zeros = _crossings(s, column, usual) + _end_zeros(s, column, usual, closed)
        found += [(zero, k) for zero in zeros]
    return sorted(found)


def _suspicious(s: np.ndarray, values: np.ndarray) -> np.ndarray:
    """In each column, the intervals where a straight line through the ends may misplace a zero."""
    if len(s) < 3:
        return np.ones(values[1:].shape, bool)
    widths, rises = np.diff(s)[:, None], np.diff(values, axis=0)
    curvature = np.abs(np.diff(rises / widths, axis=0)) / (widths[1:] + widths[:-1])
    curvature = np.pad(curvature, ((1, 1), (0, 0)), mode="edge")
    bend = np.fmax(curvature[1:], curvature[:-1]) * widths**2  # four times the sag of a parabola
    left, right = values[:-1], values[1:]
    dips = (np.minimum(np.abs(left), np.abs(right)) < 2 * bend) & (rises != 0)
    crosses = np.sign(left) * np.sign(right) < 0
    return np.where(crosses, bend > _STRAIGHT * np.abs(rises), dips)


def _without_flicker(
    suspicious: np.ndarray, s: np.ndarray, values: np.ndarray, coarse: np.ndarray
) -> np.ndarray:
    """Where a value is about as small as its error, it is in doubt at one sample and not at the
    next. More samples would only show more of that."""
    doubt = np.pad(values == 0, ((1, 1), (0, 0)))
    beside = suspicious & (doubt[:-3] | doubt[1:-2] | doubt[2:-1] | doubt[3:])
    stretch, counts = np.searchsorted(coarse, s[1:]), np.zeros(values.shape, int)
    np.add.at(counts, stretch, beside)
    return (suspicious & ~(beside & (counts[stretch] > _MOST_BESIDE_DOUBT))).any(axis=1)


def _crossings(s: np.ndarray, values: np.ndarray, usual: np.ndarray) -> list[float]:
    """At a pole or a jump the samples close in, but the values stay at their usual size."""
    known = np.abs(values) > 0
    s, values, usual = s[known], values[known], usual[known]
    j = np.flatnonzero(np.sign(values[1:]) != np.sign(values[:-1]))
    rise, width = values[j + 1] - values[j], s[j + 1] - s[j]
    straight = ~_suspicious(s, values[:, None])[j, 0]
    small = np.abs(rise) < _STRAIGHT * usual[j]
    return list((s[j] - values[j] * width / rise)[straight | small])


def _end_zeros(
    s: np.ndarray, values: np.ndarray, usual: np.ndarray, closed: Sequence[bool]
) -> list[float]:
    """The function must fall to 0 just at the end: not before it, and not in a jump."""
    known = np.flatnonzero(np.abs(values) > 0)
    return [
        s[end]
        for end in (0, -1)
        if closed[end] and values[end] == 0 and len(known)
        if abs(s[known[end]] - s[end]) < _STRAIGHT * s[-1]
        if abs(values[known[end]]) < 1e3 * usual[known[end]]
    ]


def zeros_in_plane(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray], centres: np.ndarray, radii: np.ndarray
) -> np.ndarray:
    """The zeros (x, y) of a complex function in rectangles. One on an edge may come twice."""
    offsets = np.array([-1.0, 0.0, 1.0])
    quarters = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 2
    for halvings in range(_HALVINGS + 1):
        if len(centres) > _MOST_CELLS:
            raise Unresolved
        x, y = (centres[:, k, None] + radii[:, k, None] * offsets for k in (0, 1))
        z = function(*np.broadcast_arrays(x[:, :, None], y[:, None, :]))
        z /= np.abs(z).max(axis=(1, 2), keepdims=True)
        kept = _may_vanish(z)
        centres, radii, z = centres[kept], radii[kept], z[kept]
        if halvings == _HALVINGS or not len(z):
            break
        centres = (centres[:, None] + radii[:, None] * quarters).reshape(-1, 2)
        radii = np.repeat(radii / 2, 4, axis=0)
    value, along_x, along_y = _linear_part(z)
    shifts = np.column_stack([_cross(along_y, value), _cross(value, along_x)])
    shifts /= _cross(along_x, along_y)[:, None]
    return (centres + shifts * radii)[np.abs(shifts).max(axis=1) < 1.2]


def _may_vanish(z: np.ndarray) -> np.ndarray:
    """Not if the 3 by 3 samples lie to one side of a line through 0, by more than they bend."""
    possible = np.isfinite(z).all(axis=(1, 2))
    value, along_x, along_y = _linear_part(z)
    for line in (1j * value, along_x, along_y):
        side = _cross(line[:, None, None], z)
        bend = sum(np.abs(np.diff(side, 2, axis=k)).max(axis=(1, 2)) for k in (1, 2))
        possible &= np.maximum(side.min(axis=(1, 2)), -side.max(axis=(1, 2))) <= bend
    return possible


def _linear_part(z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return z[:, 1, 1], (z[:, 2, 1] - z[:, 0, 1]) / 2, (z[:, 1, 2] - z[:, 1, 0]) / 2


def _cross(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return (left.conj() * right).imag

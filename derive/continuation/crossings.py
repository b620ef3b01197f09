"""Where along a curve a pair of characteristic roots crosses the imaginary axis.

The roots themselves are tested, so a neutral saddle is never a candidate. Those of an ODE are
eigenvalues. With memory they are the zeros of det Delta(iw) over arclength and frequency, which
finds the later pairs as surely as the first.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from derive.continuation.curve_equations import System
from derive.continuation.path import Path
from derive.continuation.zeros import Unresolved, zeros_in_plane
from derive.spectrum.counting import quiet_height
from derive.spectrum.structure import blocks

_ROUNDING = 1e-14
_MOST_STRETCHES = 12
_MOST_RADIANS = 5_000
_BATCH_ENTRIES = 200_000


def crossings(path: Path) -> Iterable[tuple[float, float]]:
    """(arclength, frequency) of each, leaving out the roots that define the curve.

    The real roots of an ODE come too, with the frequency 0.
    """
    return _with_memory(path) if path.system.field.model.memory else _without_memory(path)


def independent_blocks(path: Path, frequency: float) -> list[list[int]]:
    """Each has its own determinant, so two strains with equal roots do not hide each other."""
    system = path.system
    delta = system.field.delta(system.chart.values(path.nodes), frequency)
    return blocks((np.nan_to_num(delta) != 0).any(axis=0))


def _critical(system: System, rows: np.ndarray) -> list[np.ndarray]:
    """The roots that stay on the axis along the curve."""
    root = 1j * rows[:, -1]
    return {"equilibrium": [], "hopf": [root, -root]}.get(system.kind, [root])


def _without_memory(path: Path) -> Iterator[tuple[float, float]]:
    system = path.system

    def real_parts(rows: np.ndarray) -> np.ndarray:
        roots = _eigenvalues(system, rows)
        resolved = np.abs(roots.real) > _ROUNDING * np.abs(roots).max(axis=1, keepdims=True)
        return roots.real * resolved

    if system.field.size - len(_critical(system, path.nodes)) >= 2:
        for s, k in path.zeros(real_parts, isolated=True):
            (roots,) = _eigenvalues(system, path.row(s)[None])
            if roots[k].imag >= 0:
                yield s, roots[k].imag * (roots[k].imag > 100 * _ROUNDING * np.abs(roots).max())


def _eigenvalues(system: System, rows: np.ndarray) -> np.ndarray:
    """By rising real part, without the critical ones."""
    jacobians = -system.field.delta(rows).real
    finite = np.isfinite(jacobians).all(axis=(1, 2))
    roots = np.full(jacobians.shape[:2], np.nan, complex)
    roots[finite] = np.linalg.eigvals(jacobians[finite])
    for critical in _critical(system, rows):
        gaps = np.abs(roots - critical[:, None])
        # Rounding can split a double root at 0 into a complex pair.
        roots.imag[np.abs(roots.imag) < 100 * gaps.min(axis=1, keepdims=True)] = 0
        roots = np.take_along_axis(roots, gaps.argsort(axis=1)[:, 1:], axis=1)
    return np.sort(roots, axis=1)


def _with_memory(path: Path) -> list[tuple[float, float]]:
    system, held = path.system, path.system.field.empty_populations(path.system.face)
    if system.kind != "equilibrium":
        # The root that defines a transcritical curve lies across the face.
        critical = not (held and system.kind == "transcritical")
        parts = [[k for k in range(system.field.size) if k not in held]]
        return _in_blocks(path, parts, critical)
    parts = independent_blocks(path, system.rate)
    found = _in_blocks(path, [part for part in parts if part[0] not in held], False)
    if not system.field.axes[1:]:
        # These would oscillate below 0, so it is no failure if they are too many to list.
        with suppress(Unresolved):
            found += _in_blocks(path, [part for part in parts if part[0] in held], False)
    return found


def _in_blocks(path: Path, parts: list[list[int]], critical: bool) -> list[tuple[float, float]]:
    """With `critical`, the roots that define the curve are divided out."""
    system = path.system
    now = system.field.delta(system.chart.values(path.nodes), system.rate)
    # One state with no memory of its own has a real root alone.
    remembers = np.abs(now.imag.diagonal(axis1=1, axis2=2) / system.rate - 1).max(axis=0) > 1e-12
    parts = [part for part in parts if part[1:] or remembers[part].any()]
    if not parts:
        return []

    def determinant(part: list[int], s: np.ndarray, frequency: np.ndarray) -> np.ndarray:
        distinct, index = np.unique(s.ravel(), return_inverse=True)
        rows = path.system.chart.values(path.at(distinct)[0])
        count = 1 + len(index) * path.system.field.size**2 // _BATCH_ENTRIES
        batches = zip(*(np.array_split(x, count) for x in (index, frequency.ravel())), strict=True)
        values = [_deflated(system, part, rows[k], w, critical) for k, w in batches]
        return np.concatenate(values).reshape(s.shape)

    count = min(_MOST_STRETCHES, 2 + int(path.positions[-1] / 3))
    marks = np.unique(np.linspace(0, len(path.nodes) - 1, count + 1).astype(int))
    scales = [_scales(path, j) for j in marks]
    found = []
    for (first, last), pair in zip(pairwise(marks), pairwise(scales), strict=True):
        if known := [scale for scale in pair if scale]:
            found.append(_cells(path, path.positions[first : last + 1], np.array(known)))
    if not found:
        return []
    centres, radii = map(np.concatenate, zip(*found, strict=True))
    zeros = (zeros_in_plane(partial(determinant, part), centres, radii) for part in parts)
    return [(s, frequency) for some in zeros for s, frequency in some]


def _deflated(
    system: System, part: list[int], rows: np.ndarray, frequency: np.ndarray, critical: bool
) -> np.ndarray:
    value = np.linalg.det(system.field.delta(rows, frequency)[:, part][:, :, part] / system.rate)
    for root in _critical(system, rows) if critical else ():
        value *= system.rate / (1j * frequency - root)
    return value


class _Scales(NamedTuple):
    span: float
    """The memory's scale of time."""
    loud: float
    """Up to this frequency the memory feeds back strongly, so that det Delta winds."""
    lowest: float
    highest: float


def _scales(path: Path, node: int) -> _Scales | None:
    """The frequencies that are worth a look at one node; None if it has no linearisation."""
    system = path.system
    try:
        linear = system.field.linearisation(system.chart.values(path.nodes[node]))
        radius, loud = linear.radius(0), quiet_height(linear, 0.0)
    except ArithmeticError:
        return None
    span = max((kernel.span for kernel in linear.kernels), default=0.0)
    rate = min(radius, 1 / span) if span else radius
    highest = max(loud, np.abs(linear.eigenvalues.imag).max(), min(radius, 15 * rate))
    # Dividing out a critical root costs digits at low frequencies.
    lowest = rate * (1e-7 if system.kind == "equilibrium" else 1e-4)
    return _Scales(span, 1.5 * loud, lowest, 2 * highest) if rate else None


def _cells(path: Path, s: np.ndarray, scales: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rectangles over which the phase of the memory turns by a radian or so."""
    span, loud, _, highest = scales.max(axis=0)
    lowest = scales[:, 2].min()
    if span * loud > _MOST_RADIANS:
        raise Unresolved
    frequencies = np.union1d(
        np.geomspace(lowest, highest, 2 + int(np.log2(highest / lowest))),
        np.linspace(0, loud, 1 + int(span * loud))[1:],
    )
    pieces = 1 + int(loud * np.ptp(scales[:, 0]) / (len(s) - 1))
    s = np.interp(np.linspace(0, len(s) - 1, (len(s) - 1) * pieces + 1), range(len(s)), s)
    lows, highs = (
        np.stack(np.meshgrid(s[part], frequencies[part]), axis=-1).reshape(-1, 2)
        for part in (slice(-1), slice(1, None))
    )
    return (highs + lows) / 2, (highs - lows) / 2

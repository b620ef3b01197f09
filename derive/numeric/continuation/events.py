"""The special points along a curve, in double precision."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from derive.numeric.continuation.crossings import crossings
from derive.numeric.continuation.path import End, Path
from derive.numeric.continuation.system import System


class Event(NamedTuple):
    kind: str
    path: Path
    position: float
    row: np.ndarray
    """The states and the parameters. Its frequency is the curve's own."""
    frequencies: tuple[float, ...] = ()


def events(path: Path) -> Iterator[Event]:
    """Raises Unresolved, after those it has found, if a test stays too close to 0."""
    system = path.system
    if system.kind == "equilibrium":
        yield from _zero_roots(path)
    elif system.kind == "hopf":
        yield from _on_hopf_curve(path)
    else:
        for s, k in path.zeros(partial(_fold_tests, system)):
            yield Event(("bt", "cusp")[k], path, s, path.row(s))
    for s, frequency in crossings(path):
        row = path.row(s)
        kind = {"equilibrium": "hopf", "hopf": "hh"}.get(system.kind, "zh")
        own = [row[-1]] if system.kind == "hopf" else []
        yield Event(kind, path, s, row, tuple(sorted([frequency, *own], reverse=True)))


def _zero_roots(path: Path) -> Iterator[Event]:
    system = path.system
    kinds = ("fold", "transcritical") if system.face else ("fold",)

    def determinants(rows: np.ndarray) -> np.ndarray:
        delta = system.field.delta(rows)
        return np.column_stack([np.linalg.det(system.block(delta, kind)) for kind in kinds])

    for s, k in path.zeros(determinants):
        yield Event("transcritical" if path.is_crossed(s) else kinds[k], path, s, path.row(s))


def _fold_tests(system: System, rows: np.ndarray) -> np.ndarray:
    """The slope of det Delta at 0; and a times that, which removes its pole at a double root."""
    delta = system.block(system.field.delta(rows), system.kind)
    change = system.block(system.field.delta_slope(rows), system.kind)
    slope = sum(np.linalg.det(np.where(one, change, delta)) for one in np.eye(delta.shape[1]))
    return np.column_stack([slope, slope * system.field.fold_coefficient(rows)])


def _on_hopf_curve(path: Path) -> Iterator[Event]:
    system = path.system

    def tests(rows: np.ndarray) -> np.ndarray:
        """det Delta(0); and l1 times that, which removes its pole at a zero root."""
        at_zero = np.linalg.det(system.block(system.field.delta(rows), "hopf").real)
        return np.column_stack([at_zero, at_zero * system.field.l1(rows) * rows[:, -1]])

    for s, k in path.zeros(tests):
        row = path.row(s)
        yield Event(("zh", "gh")[k], path, s, row, (row[-1],))
    for end, outward in ((0, -1), (-1, 1)):
        only_the_frequency_falls = outward * path.tangents[end, -1] < -0.999
        if path.ends[end] is End.LIMIT and only_the_frequency_falls:
            row = system.chart.rounded(path.nodes[end])
            yield Event("bt", path, path.positions[end], np.append(row[:-1], 0))

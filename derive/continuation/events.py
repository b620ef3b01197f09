"""The special points along a curve, in double precision."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from derive.continuation.crossings import crossings, independent_blocks
from derive.continuation.junctions import Corner
from derive.continuation.path import End, Path
from derive.continuation.zeros import Unresolved

_SAME_PLACE = 1e-7
_SAME_ZERO = 1e-3
"""A determinant and an eigenvalue that vanish this close together tell of one event."""


class Event(NamedTuple):
    kind: str
    path: Path
    position: float
    row: np.ndarray
    """The states and the parameters. Its frequency is the curve's own."""
    frequencies: tuple[float, ...] = ()
    corner: Corner | None = None
    """For a fold at which the model changes its formula."""


def events(path: Path) -> tuple[list[Event], bool]:
    """The events, and whether the tests for them could be decided all along the path."""
    own = {"equilibrium": _on_branch, "hopf": _on_hopf_curve}.get(path.system.kind, _on_fold_curve)
    found: list[Event] = []
    decided = True
    for search in (own, partial(_of_further_roots, known=found)):
        try:
            found += search(path)  # keeps those that came before an exception
        except Unresolved:
            decided = False
    return _distinct(found), decided


def _distinct(found: list[Event]) -> list[Event]:
    """Each of several equal roots is seen on its own."""
    kept: list[Event] = []
    for event in found:
        alike = (
            e
            for e in kept
            if e.kind == event.kind and np.allclose(e.frequencies, event.frequencies, 1e-6, 0)
        )
        if all(abs(other.position - event.position) > _SAME_PLACE for other in alike):
            kept.append(event)
    return kept


def _of_further_roots(path: Path, known: list[Event]) -> Iterator[Event]:
    kind = {"equilibrium": "hopf", "hopf": "hh"}.get(path.system.kind, "zh")
    for s, frequency in crossings(path):
        row = path.row(s)
        if not frequency:
            # An even number of equal roots, as symmetry brings, leaves det Delta(0) of one sign.
            seen = any(not e.frequencies and abs(e.position - s) < _SAME_ZERO for e in known)
            if kind == "hopf" and not seen and _is_inside(path, s):
                yield Event("transcritical", path, s, row)
            continue
        own = [row[-1]] if kind == "hh" else []
        yield Event(kind, path, s, row, tuple(sorted([frequency, *own], reverse=True)))


def _on_branch(path: Path) -> Iterator[Event]:
    system = path.system
    parts = independent_blocks(path, 0.0)

    def determinants(rows: np.ndarray) -> np.ndarray:
        delta = system.field.delta(rows).real / system.rate
        return np.column_stack([np.linalg.det(delta[:, part][:, :, part]) for part in parts])

    for s, k in path.zeros(determinants, isolated=True):
        if _is_inside(path, s):
            # Where several branches cross at once, as symmetry brings, the orientation may stay.
            crossing = parts[k][0] in system.face or path.is_crossed(s) or path.goes_straight_on(s)
            yield Event("transcritical" if crossing else "fold", path, s, path.row(s))


def _is_inside(path: Path, s: float) -> bool:
    """A rate that ends its range at 0 brings a continuum of equilibria, not a bifurcation."""
    return bool(path.row(s)[path.system.moving[0]] or 0 < s < path.positions[-1])


def _on_fold_curve(path: Path) -> Iterator[Event]:
    system, field = path.system, path.system.field

    def tests(rows: np.ndarray) -> np.ndarray:
        """The slope of det Delta at 0; and a times that, which removes its pole there."""
        delta, change = (
            system.block(f(rows), system.kind) for f in (field.delta, field.delta_slope)
        )
        slope = sum(np.linalg.det(np.where(one, change, delta)) for one in np.eye(delta.shape[1]))
        return np.column_stack([slope, slope * field.fold_coefficient(rows)])

    for s, k in path.zeros(tests):
        if not path.is_crossed(s):  # there two unrelated roots are 0, as for two strains
            yield Event(("bt", "cusp")[k], path, s, path.row(s))


def _on_hopf_curve(path: Path) -> Iterator[Event]:
    system = path.system

    def tests(rows: np.ndarray) -> np.ndarray:
        """det Delta(0); and l1 times that, which removes its pole at a zero root."""
        at_zero = np.linalg.det(system.block(system.field.delta(rows), "hopf").real)
        return np.column_stack([at_zero, at_zero * system.field.l1(rows) * rows[:, -1]])

    for s, k in path.zeros(tests):
        row = path.row(s)
        yield Event(("zh", "gh")[k], path, s, row, (row[-1],))
    for end in (end for end in (0, -1) if path.ends[end] is End.LIMIT):
        *others, frequency = path.vanishing(end)
        if frequency and not any(others):
            row = system.chart.rounded(path.nodes[end])
            yield Event("bt", path, path.positions[end], np.append(row[:-1], 0))

"""Where a branch of equilibria goes on as another path: past a corner, or at a branch point."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from derive.continuation.curve_equations import System, lengths
from derive.continuation.path import End, Path
from derive.spectrum.counting import unstable_roots

_ASIDE = 1e-5
"""How far past a corner the next path starts: well clear of the finite differences."""
_NEAR = 1e-2
_BRANCHING = (1e-3, 1e-5, 1e-7, 1e-10)
"""How far from a branch point to look for the new branch, beside the sizes of the states."""


class Corner(NamedTuple):
    """Two rows close together, on either side of the zero of one of the field's switches."""

    switch: int
    before: np.ndarray
    after: np.ndarray | None
    """None if no equilibrium was found on the far side."""
    jumps: bool
    """Whether the rates are discontinuous there."""

    def is_fold(self, system: System) -> bool:
        if self.after is None:
            return False
        delta = system.block(system.field.delta(np.array([self.before, self.after])), "fold")
        return bool(np.linalg.slogdet(delta)[0].prod() < 0)

    def stabilities(self, system: System) -> list[bool]:
        """Whether each side is stable, as far as that can be told."""
        rows = [self.before] if self.after is None else [self.before, self.after]
        counts = []
        with suppress(ArithmeticError):
            counts = [unstable_roots(system.field.linearisation(row)) for row in rows]
        return [count == 0 for count in counts if count is not None]


def corner_at(path: Path, end: int) -> Corner:
    """For an end (0 or -1) at which the path has met a switch."""
    system, u = path.system, path.nodes[end]
    steps = np.eye(len(u))[system.unknown] * _ASIDE
    gaps = system.field.gaps(system.chart.values(np.vstack([u, u + steps, u - steps])))
    slopes = (gaps[1 : len(steps) + 1] - gaps[len(steps) + 1 :]) / 2
    switch = int(np.nan_to_num(np.abs(gaps[0]) / lengths(slopes.T), nan=np.inf).argmin())
    normal = slopes[:, switch] @ steps
    normal *= (-np.sign(gaps[0, switch]) or np.sign(normal @ path.heading(end))) / lengths(normal)
    guesses = u + np.outer([-_ASIDE, _ASIDE], normal)
    before, after = system.solve(guesses, np.array([normal, normal])).u
    before = before if lengths(before - u) < _NEAR else u
    # Half as far past the switch, continuous rates are half as large.
    far, close = np.abs(system.residual(u + np.outer([16 * _ASIDE, _ASIDE], normal)))
    jumps = bool(((close > far / 2) & (close > 1e-6 * far.max())).any())
    found = system.chart.values(after) if lengths(after - u) < _NEAR else None
    return Corner(switch, system.chart.values(before), found, jumps and found is None)


def ends_beside(other: Path, path: Path, end: int) -> bool:
    """Whether `other` has a corner at that end of `path`."""
    chart = path.system.chart
    corners = (
        other.system.chart.values(other.nodes[k]) for k in (0, -1) if other.ends[k] is End.CORNER
    )
    return any(lengths(chart.coordinates(row) - path.nodes[end]) < _NEAR for row in corners)


def branching_off(path: Path, position: float) -> Iterator[np.ndarray]:
    """Rows beside the branch that crosses `path` at that arclength, one to either side."""
    system, row = path.system, path.row(position)
    field = system.field
    delta = field.delta(row[None])[0].real
    if not np.isfinite(delta).all():
        return
    units = np.where(row[: field.size] == 0, system.typical, np.abs(row[: field.size]))
    scaled = delta * units
    sizes = np.abs(scaled).max(axis=1) + system.rate * units
    mode = np.linalg.svd(scaled / sizes[:, None])[2][-1]
    mode *= np.abs(mode) > 1e-7
    for side in (1, -1):
        guesses = (row + np.pad(side * step * mode * units, (0, 2)) for step in _BRANCHING)
        found = (_solved(system, guess, int(np.abs(mode).argmax())) for guess in guesses)
        yield from islice((beside for beside in found if beside is not None), 1)


def _solved(old: System, guess: np.ndarray, held: int) -> np.ndarray | None:
    """The equilibrium with that state as in `guess`, which the old branch does not have."""
    low, high = np.transpose(old.field.state_ranges)
    if not ((low <= guess[: len(low)]) & (guess[: len(low)] <= high)).all():
        return None
    system = System.through(old.field, "equilibrium", guess, old.moving, old.typical)
    chart = system.chart
    (u,) = system.solve(chart.coordinates(guess)[None], np.eye(len(guess))[[held]]).u
    return chart.values(u) if ((chart.low <= u) & (u <= chart.high)).all() else None

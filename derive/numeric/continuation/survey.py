"""Every curve within the ranges, found without a starting guess, and the events on them.

Branches start from the equilibria at sample values. With two parameters they are followed along
a grid of lines, and each fold, transcritical or Hopf point on them starts a curve. So does each
special point at which curves meet.
"""

from collections.abc import Callable, Iterable
from itertools import product

import numpy as np

from derive.errors import InputError
from derive.model.model import Model
from derive.numeric.continuation.axes import LARGEST, SMALLEST, Axis
from derive.numeric.continuation.events import Event, events
from derive.numeric.continuation.field import Field
from derive.numeric.continuation.follow import follow
from derive.numeric.continuation.path import Path
from derive.numeric.continuation.system import System, lengths
from derive.numeric.continuation.zeros import Unresolved
from derive.numeric.equilibria import rough_equilibria
from derive.numeric.spectrum.kernels import kernels_of
from derive.symbolic.kinds import KINDS

Progress = Callable[[str], None]

_SAMPLES = 13
_LINES = 5
_MARGIN = 1e-4
"""The outer lines run just inside the ranges, whose ends are often special: p = 1, for one."""


class Survey:
    """`paths` are branches of equilibria in one parameter, and curves of bifurcations in two.

    `notes` say where the search failed. Run it with NumPy's warnings off.
    """

    def __init__(self, model: Model, axes: tuple[Axis, ...], progress: Progress | None) -> None:
        self.field, self.progress = Field(model, axes), progress or (lambda text: None)
        self.paths: list[Path] = []
        self.events: list[Event] = []
        self.notes: list[str] = []
        samples = [a.samples(_LINES, _MARGIN) if axes[1:] else a.samples(_SAMPLES) for a in axes]
        seeds = [row for values in product(*samples) for row in self._equilibria(values)]
        self._typical = self._typical_sizes(seeds)
        if len(axes) == 1:
            self.paths, self.events = self._branches(seeds, self.field.size)
            return
        columns = self.field.parameter_columns
        for held, moving, values in zip(columns, columns[::-1], samples, strict=True):
            for value in values:
                line = [row for row in seeds if row[held] == value]
                self._curves(self._branches(line, moving)[1])

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def _equilibria(self, values: tuple[float, ...]) -> list[np.ndarray]:
        model = self.field.model
        named = dict(zip(self.field.symbols[self.field.size :], values, strict=True))
        place = ", ".join(f"{name} = {value:.6g}" for name, value in named.items())
        self.progress(f"equilibria at {place}")
        try:
            kernels_of(model, model.values() | named)
        except ArithmeticError as error:
            raise InputError(f"at {place}, {error}: narrow the range") from error
        rows = [np.array([*state, *values, 0]) for state in rough_equilibria(model, named)]
        return [row for row in rows if all(SMALLEST < abs(x) < LARGEST for x in row if x)]

    def _typical_sizes(self, seeds: list[np.ndarray]) -> np.ndarray:
        sizes = np.abs(seeds).reshape(-1, len(self.field.symbols) + 1).max(axis=0, initial=0)
        sizes = sizes[: self.field.size]
        return np.where(sizes > 0, sizes, sizes.max() or 1)

    def _branches(self, seeds: list[np.ndarray], moving: int) -> tuple[list[Path], list[Event]]:
        paths: list[Path] = []
        found = [e for row in seeds for e in self._add(paths, "equilibrium", row, (moving,))]
        return paths, found

    def _curves(self, starts: list[Event]) -> None:
        for event in starts:
            for kind, row in self._curves_through(event):
                found = self._add(self.paths, kind, row, self.field.parameter_columns)
                self.events += found
                starts += found

    def _curves_through(self, event: Event) -> Iterable[tuple[str, np.ndarray]]:
        place = event.row[:-1]
        for frequency in event.frequencies if event.kind != "gh" else ():
            yield "hopf", np.append(place, frequency)
        if event.kind in ("fold", "transcritical"):
            yield event.kind, event.row
        elif event.path.system.kind == "hopf" and event.kind in ("bt", "zh"):
            yield self._zero_root_kind(event), np.append(place, 0)
        elif event.kind == "bt":
            yield from self._hopf_beside(event)

    def _zero_root_kind(self, event: Event) -> str:
        """On a face, the curve of the block whose determinant vanishes at the event."""
        path, system = event.path, event.path.system
        if not system.face:
            return "fold"
        delta = self.field.delta(np.array([event.row, *system.chart.values(path.nodes)]))
        sizes = {
            k: np.abs(np.linalg.det(system.block(delta, k))) for k in ("fold", "transcritical")
        }
        return min(sizes, key=lambda kind: sizes[kind][0] / np.nanmax(sizes[kind]))

    def _hopf_beside(self, event: Event) -> Iterable[tuple[str, np.ndarray]]:
        """The Hopf point near a Bogdanov-Takens point, trying frequencies of every size."""
        row = np.append(event.row[:-1], 1)
        system = System.through(self.field, "hopf", row, event.path.system.moving, self._typical)
        guesses = np.tile(system.chart.coordinates(row), (120, 1))
        guesses[:, -1] = np.linspace(-60, 60, len(guesses))
        normals = np.tile(np.eye(len(row))[-1], (len(guesses), 1))
        u = system.solve(guesses, normals).u
        inside = ((system.chart.low <= u) & (u <= system.chart.high)).all(axis=1)
        near = u[inside & (lengths(u - guesses) > 1e-5)]
        return [("hopf", system.chart.values(near[0]))] if len(near) else []

    def _add(
        self, paths: list[Path], kind: str, row: np.ndarray, moving: tuple[int, ...]
    ) -> list[Event]:
        """Follow the curve through `row` unless it is among `paths`, and return its events."""
        if any(p.system.kind == kind and p.position_of(row) is not None for p in paths):
            return []
        title = (
            "branch of equilibria" if kind == "equilibrium" else f"curve of {KINDS[kind].title}s"
        )
        self.progress(f"following the {title} through {self.field.place(row)}")
        path = follow(System.through(self.field, kind, row, moving, self._typical), row)
        if path is None:
            self.note(f"The {title} through {self.field.place(row)} is singular there.")
            return []
        paths.append(path)
        for end, node in zip(path.ends, path.nodes[[0, -1]], strict=True):
            if end.failed:
                place = self.field.place(path.system.chart.values(node))
                self.note(f"The {title} stops at {place}: {end.value}.")
        found: list[Event] = []
        try:
            found.extend(events(path))
        except Unresolved:
            self.note(
                f"Points may be missing on the {title} through {self.field.place(row)}:"
                " its roots stay too close to the imaginary axis, or are too many."
            )
        return found

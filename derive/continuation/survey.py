"""Every curve within the ranges, found without a starting guess, and the events on them.

Branches start from the equilibria at sample values. With two parameters they are followed along
a grid of lines, and each fold, transcritical or Hopf point on them starts a curve. So does each
special point at which curves meet; a branch goes on past a corner, and another starts where it is
crossed. Last comes a search for curves that lie between the samples.
"""

from collections.abc import Iterable
from itertools import product

import numpy as np

from derive.continuation import islands
from derive.continuation.axes import Axis
from derive.continuation.curve_equations import System
from derive.continuation.events import Event, events
from derive.continuation.field import Field
from derive.continuation.follow import follow, start_near
from derive.continuation.junctions import branching_off, corner_at, ends_beside
from derive.continuation.path import End, Path
from derive.continuation.seeds import curves_through, equilibrium_rows, typical_sizes
from derive.model.inputs import Progress
from derive.model.model import Model

_SAMPLES = 9
_LINES, _LINES_IF_LARGE, _LARGE = 5, 3, 12
_CORNER_DIGITS = 5
_MARGIN = 1e-4
"""The outer lines run just inside the ranges, whose ends are often special: p = 1, for one."""
_TITLES = {
    "equilibrium": "branch of equilibria",
    "fold": "fold curve",
    "transcritical": "transcritical curve",
    "hopf": "Hopf curve",
}
_CORNER_FOLDS = "Folds at a corner are found in one parameter, but their curve is not followed."


class Survey:
    """`paths` are branches of equilibria in one parameter, and curves of bifurcations in two.

    Run it with NumPy's warnings off: NaN marks what is undefined.
    """

    def __init__(self, model: Model, axes: tuple[Axis, ...], progress: Progress | None) -> None:
        self.field, self.progress = Field(model, axes), progress or (lambda text: None)
        self.paths: list[Path] = []
        self.events: list[Event] = []
        self._notes: dict[object, str] = {}
        self._failures: set[str] = set()
        self._dead_ends: list[tuple[list[Path], Path, int]] = []
        self.progress("finding equilibria")
        lines = _LINES_IF_LARGE if self.field.size > _LARGE else _LINES
        samples = [a.samples(lines, _MARGIN) if axes[1:] else a.samples(_SAMPLES) for a in axes]
        seeds = list(equilibrium_rows(self.field, product(*samples)))
        defined = [row for row in seeds if np.isfinite(self.field.rates(row[None])).all()]
        if len(defined) < len(seeds):
            self.note("An equilibrium at which the equations are 0/0 is not followed.")
        seeds = defined
        self._typical = typical_sizes(self.field, seeds)
        if len(axes) == 1:
            self._in_one(seeds)
        else:
            self._in_two(seeds, samples)
        for paths, path, end in self._dead_ends:
            # The far side may leave along the switch, as sqrt(I - c) does, and be met from afar.
            if not any(ends_beside(other, path, end) for other in paths if other is not path):
                place = self.field.place(path.system.chart.values(path.nodes[end]), _CORNER_DIGITS)
                sentence = f"A branch of equilibria cannot be followed past the corner at {place}."
                self.fail(sentence, None if paths is self.paths else End.CORNER)

    @property
    def notes(self) -> tuple[str, ...]:
        """The failures, and what else a reader of the curves should know."""
        return tuple(self._notes.values())

    @property
    def failures(self) -> tuple[str, ...]:
        """Where the search failed, so that points may be missing."""
        return tuple(note for note in self.notes if note in self._failures)

    def note(self, sentence: str, topic: object = None) -> None:
        """Only the first sentence on a topic is kept."""
        self._notes.setdefault(topic or sentence, sentence)

    def fail(self, sentence: str, topic: object = None) -> None:
        self._failures.add(sentence)
        self.note(sentence, topic)

    def _in_one(self, seeds: list[np.ndarray]) -> None:
        moving = self.field.parameter_columns
        for row in seeds:
            self.events += self._add(self.paths, "equilibrium", row, moving)
        signs = [-1 if high <= 0 else 1 for _, high in self.field.state_ranges]
        inside = np.array([*self._typical * signs, self.field.axes[0].high, 0])
        systems = {path.system.face: path.system for path in self.paths}
        systems[()] = System.through(self.field, "equilibrium", inside, moving, self._typical)
        for system in (system for system in systems.values() if system.inner):
            for row in self._unseen("equilibrium", islands.scattered(system)):
                self.events += self._add(self.paths, "equilibrium", row, moving)
        for event in self.events:  # the list grows meanwhile
            others = (path for path in self.paths if path is not event.path)
            if event.kind == "transcritical" and all(
                p.position_of(event.row) is None for p in others
            ):
                for row in branching_off(event.path, event.position):
                    self.events += self._add(self.paths, "equilibrium", row, moving)

    def _in_two(self, seeds: list[np.ndarray], samples: list[list[float]]) -> None:
        columns, by_face = self.field.parameter_columns, dict[tuple[int, ...], list[Path]]()
        for held, moving, values in zip(columns, columns[::-1], samples, strict=True):
            for value in values:
                branches: list[Path] = []
                for row in (row for row in seeds if row[held] == value):
                    for event in self._add(branches, "equilibrium", row, (moving,)):
                        if event.corner:
                            self.note(_CORNER_FOLDS)
                        else:
                            self._curves(curves_through(event))
                for branch in branches:
                    by_face.setdefault(branch.system.face, []).append(branch)
        for branches, kind in product(by_face.values(), ("fold", "hopf", "transcritical")):
            first = branches[0].system
            if {"fold": first.inner, "transcritical": first.face}.get(kind, True):
                row = np.append(branches[0].row(0)[:-1], first.rate if kind == "hopf" else 0)
                rows = islands.beside(first.of_kind(kind, row), branches)
                self._curves((kind, row) for row in self._unseen(kind, rows))

    def _curves(self, starts: Iterable[tuple[str, np.ndarray]]) -> None:
        for kind, row in starts:
            if not self.field.is_feasible(row):
                continue
            found = self._add(self.paths, kind, row, self.field.parameter_columns)
            self.events += found
            self._curves(start for event in found for start in curves_through(event))

    def _unseen(self, kind: str, rows: np.ndarray) -> Iterable[np.ndarray]:
        """Those that lie on no curve, though more curves are followed meanwhile."""
        known = 0
        while len(rows):
            for path in (path for path in self.paths[known:] if path.system.kind == kind):
                rows = rows[~path.are_near(rows)]
            known = len(self.paths)
            yield from rows[:1]
            rows = rows[1:]

    def _add(
        self, paths: list[Path], kind: str, row: np.ndarray, moving: tuple[int, ...]
    ) -> list[Event]:
        """Follow the curve through `row` unless it is among `paths`, and return its events."""
        # An equilibrium to start from is exact, so most need not be solved for again.
        if kind == "equilibrium" and _is_among(paths, kind, row):
            return []
        system = System.through(self.field, kind, row, moving, self._typical)
        if kind == "transcritical" and not system.face:
            cause = "neither of the branches that cross there has a state that stays at 0"
            self.note(f"No curve is followed from {self.field.place(row)}: {cause}.", cause)
            return []
        if start := start_near(system, row):
            row = system.chart.rounded(start.u)
        if _is_among(paths, kind, row):
            return []
        name = f"{_TITLES[kind]} through {self.field.place(row)}"
        self.progress(f"following the {name}")
        path = start and follow(system, start)
        if path is None:
            self.fail(f"The {name} cannot be followed: its equations are singular there.", kind)
            return []
        paths.append(path)
        for end in (0, -1):
            self._note_end(path, end)
        found, decided = events(path)
        if not decided:
            cause = "its roots are too many, or doubles cannot tell them from the imaginary axis"
            self.fail(f"Points may be missing on the {name}: {cause}.", (kind, cause))
        for end in (0, -1):
            if kind == "equilibrium" and path.ends[end] is End.CORNER:
                found += self._past_corner(paths, path, end)
        return found

    def _past_corner(self, paths: list[Path], path: Path, end: int) -> list[Event]:
        """The fold there, if it is one, and the events on the far side."""
        system, corner = path.system, corner_at(path, end)
        row = system.chart.values(path.nodes[end])
        place, drawn = self.field.place(row, _CORNER_DIGITS), paths is self.paths
        if corner.after is None:
            if not corner.jumps:
                self._dead_ends.append((paths, path, end))
            elif drawn:
                self.note(f"A branch of equilibria ends at {place}, where the model jumps.")
            return []
        found = self._add(paths, "equilibrium", corner.after, system.moving)
        if corner.is_fold(system):
            found.append(Event("fold", path, path.positions[end], row, corner=corner))
        elif drawn and corner.stabilities(system) == [True, False]:
            side = "above" if path.heading(end)[system.moving[0]] > 0 else "below"
            self.note(
                f"At {place}, where the model changes its formula, an equilibrium loses its"
                f" stability abruptly: it is unstable just {side} this value."
            )
        return found

    def _note_end(self, path: Path, k: int) -> None:
        system, chart, model = path.system, path.system.chart, self.field.model
        end, row, title = path.ends[k], chart.values(path.nodes[k]), _TITLES[system.kind]
        if end.failed:
            topic = None if path in self.paths else end  # one grid line speaks for the rest
            self.fail(f"The {title} stops at {self.field.place(row)}: {end.value}.", topic)
        room = np.minimum(path.nodes[k] - chart.low, chart.high - path.nodes[k])
        if end is End.LIMIT and not model.new_infections and room[[*system.moving]].min() > _MARGIN:
            vanishing = path.vanishing(k)
            leaving = {*np.flatnonzero(vanishing)} - {*self.field.face(row * ~vanishing)}
            for i, state in enumerate(model.states):
                if i in leaving and state not in model.ranges:
                    advice = f"to follow it, give {state} a range in [ranges]"
                    self.note(f"A {title} goes on to negative {state}: {advice}.", state)


def _is_among(paths: list[Path], kind: str, row: np.ndarray) -> bool:
    return any(path.system.kind == kind and path.position_of(row) is not None for path in paths)

"""`derive diagram`: a bifurcation diagram in one or two parameters, from the model alone."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from derive import limits
from derive.bifurcations.point import Point
from derive.bifurcations.refine import refined
from derive.continuation.axes import Axis, axes_of, is_forced
from derive.continuation.events import Event
from derive.continuation.survey import Survey
from derive.diagrams.curve import DIGITS, Curve, as_csv
from derive.diagrams.cycle_samples import restless_samples, starts_a_curve
from derive.diagrams.sampling import sampled
from derive.display import Block, Heading, Result, Table, Text, decimal
from derive.engine.kinds import KINDS
from derive.errors import InputError, NotFound
from derive.model.inputs import Intervals, Progress
from derive.model.model import Model
from derive.model.names import canonical, unknown
from derive.spectrum.counting import unstable_roots

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from derive.diagrams.regions import Region
    from derive.orbits.cycle_point import CyclePoint
    from derive.orbits.cycle_result import Cycle

_STEPS, _MOST_STEPS = 200, 10_000_000
_QUICKLY_REFINED = 48
"""Infeasible points times states."""
_MOST_IN_TWO = 8
_ABRIDGED = (
    "The Hopf curves have further special points, which are not listed: at those the equilibrium"
    " is unstable anyway."
)
_CONVENTION = KINDS["hopf"].convention


@dataclass(frozen=True, repr=False)
class Diagram(Result):
    model: Model
    axes: tuple[Axis, ...]
    log: tuple[str, ...]
    """The parameters and states that are drawn on logarithmic axes."""
    curves: tuple[Curve, ...]
    points: tuple[Point, ...]
    """The special points, by rising first parameter."""
    notes: tuple[str, ...]
    """Where and why a solver failed or a curve ends. What was found by then is in `curves`."""
    failures: tuple[str, ...]
    """Those notes that say why points may be missing."""
    remarks: tuple[str, ...]
    """Those that tell of the equilibria and are no failure, such as where the model jumps."""
    cycle_points: tuple["CyclePoint", ...] = ()
    """In one parameter, the bifurcations of cycles, by rising parameter."""
    cycles_at: Mapping[float, tuple["Cycle", ...]] = field(default_factory=dict)
    """In one parameter, the cycles of its branches at the model's own value of that parameter and
    at each subcritical Hopf point."""
    regions: tuple["Region", ...] = ()
    """In two parameters and on request, the regions between the curves, with their attractors."""

    left_out: int = 0
    """How many points need a negative population, and are not among `points` for that reason."""
    is_abridged: bool = False
    """Whether a brief diagram has left out others too."""

    @property
    def complete(self) -> bool:
        """Whether the search ran without a failure, cycles aside. It is a search, not a proof."""
        return not self.failures

    @property
    def is_empty(self) -> bool:
        """Whether one parameter was varied, and no isolated equilibrium found."""
        return not (self.curves or self.axes[1:])

    @property
    def given_value(self) -> float | None:
        """The model's own value of the first parameter."""
        name = self.model.parameter(self.axes[0].name)
        return None if self.model.parameters[name] is None else float(self.model.values()[name])

    @property
    def given_cycles(self) -> tuple["Cycle", ...]:
        return () if self.given_value is None else self.cycles_at.get(self.given_value, ())

    def figure(self, state: str | None = None) -> "Figure":
        """In one parameter `state` is drawn against it: by default I, or else the first state."""
        from derive.diagrams.figure import diagram_figure

        points = [point for point in self.points if point.feasible]
        up, marked = self._vertical(state), (points, self.cycle_points, self.regions)
        return diagram_figure(self.axes, up, self.log, self.curves, *marked)

    @property
    def has_portraits(self) -> bool:
        return bool(self.regions) and len(self.model.states) == 2 and not self.model.memory

    def portraits(self) -> "Figure":
        """A phase portrait for each of the `regions`, if the model has two states and no memory."""
        from derive.diagrams.portraits import portraits_figure

        if not self.has_portraits:
            raise InputError("phase portraits need regions=True, two states and no memory")
        return portraits_figure(self.model, self.regions)

    def _vertical(self, state: str | None) -> str:
        if self.axes[1:]:
            return self.axes[1].name
        if state is not None:
            return self.model.state(state).name
        states = [state.name for state in self.model.states]
        return next(name for name in (*self.log, "I", "i", *states) if name in states)

    def to_csv(self) -> str:
        return as_csv(self.curves)

    def to_json(self) -> dict[str, Any]:
        return {
            "curves": [curve.to_json() for curve in self.curves],
            "points": [point.to_json() for point in self.points],
            "cycle_points": [point.to_json() for point in self.cycle_points],
            "regions": [region.to_json() for region in self.regions],
            "convention": _CONVENTION,
            "notes": list(self.notes),
        }

    def blocks(self) -> list[Block]:
        names = [*(axis.name for axis in self.axes), *map(str, self.model.states[:3])]
        blocks: list[Block] = [Heading(f"Diagram for {' and '.join(map(str, self.axes))}")]
        if self.curves:
            rows = [[c.kind, *(_end_text(c, k) for k in (0, -1))] for c in self.curves]
            blocks.append(Table(["curve", "from", "to"], rows))
        else:
            blocks.append(Text("No fold, transcritical or Hopf curve was found in these ranges."))
        if self.points:
            header = ["point", *map(sp.Symbol, names), "verdict"]
            blocks.append(Table(header, [_point_row(point, names) for point in self.points]))
        if self.cycle_points:
            header = ["bifurcation of cycles", sp.Symbol(names[0]), "period"]
            rows = [
                [p.title, p.text(names[0], DIGITS), p.text("period", DIGITS) if p.period else ""]
                for p in self.cycle_points
            ]
            blocks.append(Table(header, rows))
        if self.regions:
            header = ["region", *map(sp.Symbol, names[:2]), "attractors found", "also found"]
            rows = [
                [str(r.number), *r.parameters.values(), "; ".join(r.attractors) or "none", r.others]
                for r in self.regions
            ]
            blocks.append(Table(header, rows))
        return [*blocks, *map(Text, self.notes)]


def diagram(
    model: Model,
    vary: Intervals,
    *,
    log: Iterable[str] = (),
    steps: int = 200,
    cycles: bool = False,
    regions: bool = False,
    brief: bool = False,
    digits: int = 30,
    progress: Progress | None = None,
) -> Diagram:
    """Compute a bifurcation diagram. No starting guess is needed.

    With `vary={"a": (low, high)}` it holds the branches of equilibria with their stability and,
    if `cycles`, those of cycles with their bifurcations. With two parameters it holds the fold,
    transcritical and Hopf curves and, if `cycles`, the homoclinic curves and the curves of folds
    of cycles. Without `cycles` a homoclinic curve is followed only a short way. `regions` implies
    `cycles`, numbers the regions between the curves, and searches each for its attractors.
    A range of None is taken from the model's [ranges].

    `log` names parameters or states for logarithmic axes. Each curve has `steps` steps, which
    changes nothing about what is found. Special points are refined to `digits` digits.

    `brief` saves time on large models. With more than three infected states, transcritical points
    go without `backward_if`; and where infeasible points are many, they are only counted.
    Beyond eight points on Hopf curves, those at an otherwise unstable equilibrium are left out.
    Doublings of cycles are located, but the doubled cycles are not followed.
    """
    if regions and len(axes_of(model, vary)) == 1:
        raise InputError("regions need two parameters to vary")
    draft = Draft(model, vary, log, steps, brief, digits, progress)
    found = draft.finished(cycles or regions)
    if found.is_empty:
        nothing = f"no isolated equilibrium found for {found.axes[0]}"
        raise NotFound(". ".join([nothing, *found.notes]))
    if regions:
        from derive.diagrams.regions import regions_of

        numbered, notes = regions_of(model, found.axes, list(found.curves), progress)
        return replace(found, regions=numbered, notes=(*found.notes, *notes))
    return found


class Draft:
    """The equilibria and their bifurcations, which are kept if the cycles take too long."""

    def __init__(
        self,
        model: Model,
        vary: Intervals,
        log: Iterable[str],
        steps: int = _STEPS,
        brief: bool = False,
        digits: int = 30,
        progress: Progress | None = None,
    ) -> None:
        self._steps, self._digits, self._progress = _checked(steps), digits, progress
        self._brief = brief
        limits.check_digits(digits)
        logged = tuple(canonical(str(name)) for name in ([log] if isinstance(log, str) else log))
        axes = axes_of(model, vary, logged)
        drawn = [*(axis.name for axis in axes), *map(str, model.states)]
        for name in set(logged).difference(drawn):
            raise unknown(name, drawn, "varied parameter or state")
        self._found = Diagram(model, axes, logged, (), (), (), (), ())
        self._is_forced = is_forced(model, axes)
        if self._is_forced and axes[1:]:
            advice = f". {model.how_to_unforce}" if model.is_forced else ""
            raise InputError(f"with forcing in t, a diagram takes one parameter{advice}")
        if not self._is_forced:
            self._search(brief)

    @np.errstate(all="ignore")
    def _search(self, brief: bool) -> None:
        model, axes = self._found.model, self._found.axes
        survey = self._survey = Survey(model, axes, self._progress)
        wanted = [event for event in survey.events if not brief or _may_be_feasible(event)]
        if (len(survey.events) - len(wanted)) * len(model.states) <= _QUICKLY_REFINED:
            wanted = survey.events
        left_out = len(survey.events) - len(wanted)
        spared = _beyond_need(wanted) if brief else []
        if spared:
            survey.note(_ABRIDGED)
        wanted = [event for event in wanted if all(event is not other for other in spared)]
        specials = self._specials = refined(survey, KINDS, wanted, digits=self._digits, brief=brief)
        curves = tuple(
            filter(None, (sampled(survey, p, specials, self._steps) for p in survey.paths))
        )
        self._found = replace(
            self._found,
            curves=curves,
            points=tuple(special.point for special in specials),
            remarks=tuple(note for note in survey.notes if note not in survey.failures),
            left_out=left_out,
            is_abridged=bool(spared),
        )

    def finished(self, cycles: bool) -> Diagram:
        found = self._found
        if self._is_forced:
            return _with_cycles(found, self._brief, self._digits, self._progress)
        if any(starts_a_curve(point, cycles) for point in found.points):
            from derive.diagrams.cycle_curves import cycle_curves  # it brings in SciPy

            more = cycle_curves(self._survey, self._specials, self._steps, whole=cycles)
            found = replace(found, curves=(*found.curves, *more))
        found = replace(found, notes=self._survey.notes, failures=self._survey.failures)
        if not cycles or found.axes[1:] or found.is_empty:
            return found
        return _with_cycles(found, self._brief, self._digits, self._progress)


def _checked(steps: int) -> int:
    is_whole = isinstance(steps, int | np.integer) and not isinstance(steps, bool)
    if not (is_whole and 1 < steps <= _MOST_STEPS):
        raise InputError(f"steps must be a whole number from 2 to {_MOST_STEPS}, not {steps}")
    return steps


def _may_be_feasible(event: Event) -> bool:
    """Judged at a simple crossing or Hopf point alone."""
    if event.kind not in ("transcritical", "hopf"):
        return True
    return event.path.system.field.is_feasible(np.append(event.row[:-1], sum(event.frequencies)))


def _beyond_need(events: list[Event]) -> list[Event]:
    """With a delay, each later pair of roots has a Hopf curve with its own special points."""
    on_hopf_curves = [event for event in events if event.kind in ("gh", "hh", "zh")]
    if len(on_hopf_curves) <= _MOST_IN_TWO:
        return []
    counted = [(_other_unstable_roots(event), event) for event in on_hopf_curves]
    counted.sort(key=lambda pair: pair[0])
    return [event for count, event in counted[_MOST_IN_TWO:] if count]


def _other_unstable_roots(event: Event) -> int:
    """0 where it is not known."""
    critical = [*(1j * w for w in event.frequencies), *[0j] * KINDS[event.kind].zero_roots]
    with suppress(ArithmeticError):
        return unstable_roots(event.path.system.field.linearisation(event.row), critical) or 0
    return 0


def _with_cycles(found: Diagram, brief: bool, digits: int, progress: Progress | None) -> Diagram:
    """A forced model has periodic solutions in place of equilibria."""
    samples = list(restless_samples(found.model, found.axes[0], found.curves))
    has_hopf = any(point.kind == "hopf" and point.feasible for point in found.points)
    if found.curves and not samples and not has_hopf:
        return replace(found, cycles_at={x: () for x in [found.given_value] if x is not None})
    # These bring in SciPy.
    from derive.diagrams.cycles import curve_of, cycles_at, search_beside
    from derive.orbits.cycle_survey import CycleSurvey

    cycles = CycleSurvey(found.model, found.axes[0], digits, progress, brief)
    if found.curves:
        search_beside(cycles, found.points, samples)
    else:
        cycles.from_forcing()
        if not cycles.branches:
            raise NotFound(f"no periodic solution found for {found.axes[0]}")
    subcritical = (p for p in found.points if (p.kind, p.verdict) == ("hopf", "subcritical"))
    values = [found.given_value, *(float(p.parameters[cycles.axis.name]) for p in subcritical)]
    return replace(
        found,
        curves=(*found.curves, *(curve_of(cycles, branch) for branch in cycles.branches)),
        notes=(*found.notes, *dict.fromkeys(cycles.notes)),
        cycle_points=tuple(cycles.points),
        cycles_at={x: cycles_at(cycles, x) for x in values if x is not None},
    )


def _end_text(curve: Curve, end: int) -> str:
    place = ", ".join(f"{name} = {x[end]:.6g}" for name, x in curve.parameters.items())
    return place if curve.ends[end] == "range" else f"{place} ({curve.ends[end]})"


def _point_row(point: Point, names: list[str]) -> list[str]:
    values = {**point.parameters, **point.state}
    place = (decimal(values[name], min(DIGITS, point.digits)) for name in names)
    return [KINDS[point.kind].title, *place, point.verdict if point.feasible else "infeasible"]

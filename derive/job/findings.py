"""The threshold, the equilibria and the surveys in plain sentences, names in backquotes."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mpmath import mp

from derive.arithmetic.interface import Number
from derive.bifurcations.point import Point
from derive.bifurcations.verdicts import TURNS_BACKWARD
from derive.checks.comparison import Checks
from derive.display import Sentence, Table, decimal
from derive.engine.kinds import KINDS
from derive.job.cycle_findings import on_cycles
from derive.job.detail import nearest_first
from derive.job.exploration import Survey
from derive.job.meanings import (
    DIGITS,
    equilibrium_name,
    is_endemic,
    label,
    listed,
    meaning,
    place,
    shown,
)
from derive.model.model import Model
from derive.steady_states.equilibria import Equilibria, Equilibrium
from derive.theorems.digest import Stated
from derive.thresholds.outcome import Threshold

if TYPE_CHECKING:
    from derive.orbits.cycle_point import CyclePoint

_MOST_DESCRIBED = 5
_NO_HOPF = "No Hopf point was found"


def on_R0(R0: Threshold) -> str:
    lead = "The basic reproduction number `R0`"
    if R0.value is None:
        return f"{lead} has no value here: {R0.reason}."
    if R0.value < 1:
        outcome = "a few cases cannot start an outbreak"
    elif R0.value > 1:
        outcome = "a few cases can start an outbreak"
    else:
        outcome = "the disease is on the threshold of invading"
    return f"{lead} is {_beside_one(R0.value, R0.digits)}, so {outcome}."


def on_sharp(sharp: Threshold, R0: Threshold) -> str:
    if sharp.value is None:
        return f"The sharp threshold has no value: {sharp.reason}."
    value = _beside_one(sharp.value, sharp.digits)
    if sharp.value == R0.value:
        value = "the same as `R0`"
    elif R0.value and abs(sharp.value - R0.value) <= R0.value * 10.0 ** (1 - sharp.digits) < mp.inf:
        value = f"the same as `R0`, to the {sharp.digits} digits that were found"
    lead = f"The sharp threshold is {value}"
    if sharp.value == 0:
        return f"{lead}: no rate of transmission gives an endemic equilibrium."
    if sharp.value == mp.inf:
        return f"{lead}: there are endemic equilibria at arbitrarily low rates of transmission."
    factor = shown(1 / sharp.value, sharp.digits)
    none = "the search found no" if sharp.searched else "there is no"
    return (
        f"{lead}: {none} endemic equilibrium while transmission is below {factor} times its"
        " present rate."
    )


def _beside_one(value: Number, digits: int) -> str:
    """The value, which must not be rounded to the 1 that it is compared with."""
    text = shown(value, digits).replace("inf", "infinite")
    if text == "1" and value != 1:
        return "just above 1" if value > 1 else "just below 1"
    return text


def on_equilibria(model: Model, found: Equilibria) -> str:
    count = {0: "no isolated equilibrium", 1: "one equilibrium"}.get(
        len(found), f"{len(found)} equilibria"
    )
    verb = "the search found" if found.doubts else "there are" if len(found) > 1 else "there is"
    if found.continua:
        count += ", beside a continuum of equilibria"
    items = [_described(model, item, found.digits) for item in found.equilibria[:_MOST_DESCRIBED]]
    items += ["others"] * (len(found) > _MOST_DESCRIBED)
    sentences = [f"At the given values {verb} {count}{': ' * bool(items)}{listed(items)}."]
    if found.doubts:
        sentences.append("It is not proved that there are no others.")
    stable = [item for item in found if item.stability == "stable"]
    if stable[1:]:
        fates = {is_endemic(model, item.state) for item in stable}
        what = "Whether the disease persists" if len(fates) > 1 else "Which one is reached"
        sentences.append(f"{what} depends on the start.")
    return " ".join(sentences)


def _described(model: Model, item: Equilibrium, digits: int) -> str:
    name = equilibrium_name(model, item.state, digits)
    if item.stability == "undetermined":
        words = f"{name} whose stability is undetermined"
    else:
        words = f"{item.stability} {name}"
    return f"{'an' if words[0] in 'eu' else 'a'} {words}"


def on_survey(survey: Survey) -> list[str]:
    """A paragraph for each of the points nearest the given values, and a count of the rest."""
    points = survey.feasible
    places = nearest_first(survey.diagram.model, points)
    # However far it lies, the point at which the disease invades is a main result.
    places.sort(key=lambda k: points[k].kind != "transcritical" or bool(points[k].unstable_roots))
    sentences = [meaning(survey.diagram, points[k]) for k in sorted(places[:_MOST_DESCRIBED])]
    if rest := [points[k] for k in places[_MOST_DESCRIBED:]]:
        sentences.append(f"Further from the given values the search found {_counted(rest)}.")
    if survey.spans[1:] and not points:
        curves = [KINDS[c.kind].title for c in survey.diagram.curves if c.kind in KINDS]
        found = f"curves of {listed([f'{title}s' for title in dict.fromkeys(curves)])}"
        found = f"{found}, but no special point on them" if curves else "no bifurcation"
        sentences.append(f"For {ranges(survey)} together, the search found {found}.")
    return sentences + on_cycles(survey.diagram)


def table_of(model: Model, points: Sequence[Point], most: int | None = None) -> Table:
    rows = [
        (
            KINDS[p.kind].title,
            Sentence(place(model, p)).text,
            Sentence(equilibrium_name(model, p.state, p.digits, brief=True)).text,
            _verdict(p),
        )
        for p in points[:most]
    ]
    if left := len(points) - len(rows):
        rows.append((f"and {left} more", "", "", ""))
    return Table(("point", "at", "equilibrium", "verdict"), rows)


def _verdict(point: Point) -> str:
    if not point.feasible:
        return "infeasible"
    return "forward turns backward" if TURNS_BACKWARD in point.notes else point.verdict


def remarks(surveys: Sequence[Survey]) -> list[str]:
    """What the diagrams say of corners and of curves that were not followed."""
    return list(dict.fromkeys(note for survey in surveys for note in survey.diagram.remarks))


def on_failures(surveys: Sequence[Survey]) -> list[str]:
    """Which searches met trouble, and the first of it."""
    troubled = [survey for survey in surveys if survey.diagram.failures]
    names = listed(list(dict.fromkeys(name for survey in troubled for name in survey.names)))
    return [f"The search in {names} is incomplete. {s.diagram.failures[0]}" for s in troubled[:1]]


def on_scope(model: Model, surveys: Sequence[Survey], thorough: bool) -> str:
    """What was searched and what was not."""
    single = [survey for survey in surveys if not survey.spans[1:]]
    searched = [name for survey in single for name in survey.names]
    parts = [ranges(survey) + _outcome(survey) for survey in single]
    covered = f"The search covered {listed(parts)}" if parts else "There is no diagram"
    covered += ", one at a time" * (len(parts) > 1)
    covered += "".join(f", and {_names(s.names)} together" for s in surveys if s.spans[1:])
    sentences = [covered] if any(s.has("hopf") for s in surveys) else [_NO_HOPF, covered]
    if chosen := [s.spans[0].name for s in single if s.spans[0].origin == "chosen"]:
        whose = "" if chosen == searched else f" for {_names(chosen)}"
        sentences.append(f"No range was given{whose}, so derive chose; --vary sets another")
    if left := [name.name for name in model.parameters if name.name not in searched]:
        sentences.append(f"Not varied: {_names(left)}")
    if thorough and (names := _without_cycles(surveys)):
        sentences.append(f"The command derive diagram follows the cycles further in {names}")
    if any(state not in model.ranges for state in model.states):
        sentences.append("States without a range were taken to be 0 or more")
    infeasible = sum(not point.feasible for survey in surveys for point in survey.points)
    if count := infeasible + sum(survey.diagram.left_out for survey in surveys):
        points = "one point that needs" if count == 1 else f"{count} points that need"
        sentences.append(f"Left out: {points} a negative population")
    return ". ".join(sentences) + "."


def on_waiting(model: Model, surveys: Sequence[Survey], theorems: Sequence[Stated]) -> list[str]:
    """What a thorough run would try, of the things that this one has left."""
    kinds = [
        KINDS[t.kind].title if t.kind in KINDS else "endemic state" for t in theorems if t.waits
    ]
    parts = [f"theorems on {listed([f'{kind}s' for kind in kinds])}"] if kinds else []
    if names := _without_cycles(surveys):
        parts.append(f"the cycles in {names}")
    if any(survey.diagram.is_abridged for survey in surveys):
        parts.append("the special points that are not listed")
    single = [survey for survey in surveys if not survey.spans[1:]]
    is_chosen = any(survey.spans[0].origin == "chosen" for survey in single[:1])
    if is_chosen and not any(s.has("hopf") for s in single) and len(single) < len(model.parameters):
        parts.append("more parameters")
    return [f"With --thorough, a run also tries {'; '.join(parts)}."] if parts else []


def _without_cycles(surveys: Sequence[Survey]) -> str:
    left = [s for s in surveys if s.leading and not s.with_cycles and _may_have_cycles(s)]
    return listed([" with ".join(f"`{name}`" for name in s.names) for s in left]) if left else ""


def _outcome(survey: Survey) -> str:
    """In brackets, for one that is not described."""
    if survey.diagram.is_empty:
        return " (no isolated equilibrium, so no diagram)"
    return "" if survey.leading and survey.feasible else f" ({_counted(survey.feasible)})"


def _may_have_cycles(survey: Survey) -> bool:
    return any(map(survey.has, ("bt", "gh") if survey.spans[1:] else ("hopf",)))


def on_check(model: Model, point: "Point | CyclePoint | None", outcome: Checks) -> str:
    """The fewest digits that each route shares with what it is compared with."""
    digits: dict[str, int] = {}
    for comparison in outcome.comparisons:
        digits[comparison.route] = min(comparison.digits, digits.get(comparison.route, mp.inf))
    names = (
        "the Jacobian" if c.quantity.startswith("d(") else c.quantity for c in outcome.comparisons
    )
    where, skipped = where_checked(model, point), [s for s in outcome.skipped if "not checked" in s]
    if not digits:
        return " ".join([f"Nothing could be compared {where}.", *skipped])
    routes = ", ".join(f"{route} {count}" for route, count in digits.items())
    return " ".join(
        [f"Digits that agree {where}, in {listed(list(dict.fromkeys(names)))}: {routes}.", *skipped]
    )


def where_checked(model: Model, point: "Point | CyclePoint | None") -> str:
    return f"at the {label(model, point)}" if point else "at the given values"


def ranges(survey: Survey) -> str:
    ends = ((s.name, decimal(s.low, DIGITS), decimal(s.high, DIGITS)) for s in survey.spans)
    return listed([f"`{name}` from {low} to {high}" for name, low, high in ends])


def _names(names: Sequence[str]) -> str:
    return listed([f"`{name}`" for name in names])


def _counted(points: Sequence[Point]) -> str:
    counts = Counter(KINDS[point.kind].title for point in points)
    return (
        listed([f"{n} {title}{'s' * (n > 1)}" for title, n in counts.items()])
        or "no bifurcation found"
    )

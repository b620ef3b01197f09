"""What a bifurcation point means, in plain sentences that claim only what was computed."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp
from mpmath import mp

from derive.algebra.balance import by_interest
from derive.algebra.numerical import equilibrium_equations
from derive.arithmetic.interface import Number
from derive.arithmetic.precise import PRECISE
from derive.bifurcations.point import Point
from derive.bifurcations.verdicts import CORNER, UNDETERMINED
from derive.diagrams.curve import Curve
from derive.diagrams.diagram import Diagram
from derive.display import Sentence, decimal
from derive.engine.kinds import KINDS
from derive.model.model import Model

if TYPE_CHECKING:
    from derive.orbits.cycle_point import CyclePoint

State = Mapping[str, Number]

DIGITS = 6
_ROUGH_DIGITS = 3
_SAME_PLACE = 1e-6
_FEW = 1e-9
_ADJECTIVES = ("supercritical", "subcritical", "forward", "backward")
_OPPOSITE = {"above": "below", "below": "above"}


def meaning(diagram: Diagram, point: Point) -> str:
    """Names are in backquotes, as for a Sentence."""
    title = KINDS["transcritical" if point.verdict == "transcritical" else point.kind].title
    if point.kind in ("hopf", "transcritical", "pitchfork") and point.verdict in _ADJECTIVES:
        title = f"{point.verdict} {title}"
    title += " at a corner, where the model changes its formula" * (point.verdict == CORNER)
    where = equilibrium_name(diagram.model, point.state, point.digits)
    lead = f"At {place(diagram.model, point)}, the {where} has a {title}."
    if point.resonances and not point.castillo_chavez_song:
        unstable = " It is unstable on both sides." * bool(point.unstable_roots)
        cause = f"There is a {point.resonances[0]}"
        return f"{lead}{unstable} {cause}, so the usual normal form does not tell what happens."
    if point.verdict == UNDETERMINED and not point.resonances:
        return f"{lead} The coefficients that were computed do not decide its type."
    return " ".join([lead, *_MEANINGS[point.kind](diagram, point)])


def place(model: Model, point: Point) -> str:
    """The free parameters, and any other that is not at the model's value."""
    values = {x.name: value for x, value in model.values().items()}
    moved = (x for x in values if not _same(point.parameters[x], values[x]))
    names = dict.fromkeys([*point.free, *moved])
    return listed([f"`{x}` = {shown(point.parameters[x], point.digits)}" for x in names])


def label(model: Model, point: "Point | CyclePoint") -> str:
    """Plain text, such as "Hopf point at sigma = 28.2604"."""
    if not isinstance(point, Point):
        return f"{point.title} at {point.free[0]} = {point.text(point.free[0], DIGITS)}"
    return f"{KINDS[point.kind].title} at {Sentence(place(model, point)).text}"


def equilibrium_name(model: Model, state: State, digits: int, brief: bool = False) -> str:
    """Such as "endemic equilibrium with `I` = 0.147", or "endemic, `I` = 0.147" if `brief`."""
    if is_disease_free(model, state):
        kind, names = "disease-free", _extinct(model, state)[:1]
    else:
        ranked = [x.name for x in by_prominence(model)]
        kind = "endemic" * is_endemic(model, state)
        names = [next(name for name in ranked if state[name] or not model.new_infections)]
        names += [x.name for x in model.new_infections if not state[x.name]][:1]
    values = [f"`{name}` = {shown(state[name], min(digits, _ROUGH_DIGITS))}" for name in names]
    if brief:
        return ", ".join(filter(None, [kind, *values]))
    return f"{kind} equilibrium{' with ' * bool(values)}{listed(values)}".lstrip()


def _extinct(model: Model, state: State) -> list[str]:
    """The uninfected states that are 0 but would grow, such as mosquitoes."""
    rates, found = equilibrium_equations(model), []
    values = {x: mp.mpf(state[x.name]) for x in model.states}
    few = mp.mpf(_FEW) * (max(values.values()) or 1)
    for x in (x for x in model.states if not (values[x] or x in model.new_infections)):
        with suppress(ArithmeticError):
            found += [x.name] * (PRECISE.evaluate(rates[x], {**values, x: few}) > 0)
    return found


def by_prominence(model: Model) -> list[sp.Symbol]:
    """The states, with the one that best shows the level of disease first: I_h before E_h."""

    def is_infectious(x: sp.Symbol) -> bool:
        return x in model.new_infections and x.name[0] in "Ii"

    return sorted(by_interest(model.in_time), key=is_infectious)[::-1]


def is_disease_free(model: Model, state: State) -> bool:
    return bool(model.new_infections) and not any(state[x.name] for x in model.new_infections)


def is_endemic(model: Model, state: State) -> bool:
    infected = [state[x.name] for x in model.new_infections]
    return any(infected) and min(infected) >= 0


def shown(value: Number, digits: int) -> str:
    return decimal(value, min(digits, DIGITS))


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _hopf(diagram: Diagram, point: Point) -> list[str]:
    sentences, cycle = [], point.cycle
    if point.unstable_roots:
        sentences.append("It is unstable on both sides.")
    elif point.unstable_roots == 0 and point.transversality:
        side = "below" if point.transversality > 0 else "above"
        sentences.append(
            f"It is stable just {side} this value and unstable just {_OPPOSITE[side]}."
        )
    if cycle is None:
        return sentences
    stability = {True: "stable ", False: "unstable ", None: ""}[cycle.stable]
    period = shown(cycle.period, min(point.digits, _ROUGH_DIGITS))
    sentence = f"Just {cycle.side}, a small {stability}cycle of period about {period} surrounds it"
    endemic = is_endemic(diagram.model, point.state)
    if cycle.stable:
        sentence += ": the disease comes in regular waves" * endemic
    elif point.unstable_roots == 0:
        swings = "swings in prevalence" if endemic else "oscillations"
        sentence += f"; just {_OPPOSITE[cycle.side]}, {swings} grow"
        sentence += _large_cycle(diagram, point) or " and leave its neighbourhood"
    return [*sentences, sentence + "."]


def _large_cycle(diagram: Diagram, point: Point) -> str:
    """On a stable cycle that the diagram holds at a subcritical Hopf point."""
    value = float(point.parameters[point.free[0]])
    for cycle in (cycle for cycle in diagram.cycles_at.get(value, ()) if cycle.stable):
        return (
            f", and there is a large stable cycle of period {cycle.shown(_ROUGH_DIGITS)['period']}"
        )
    return ""


def _fold(diagram: Diagram, point: Point) -> list[str]:
    if point.verdict == "transcritical":
        return ["Two branches of equilibria cross there."]
    side, endemic = _side_of_pair(diagram, point), is_endemic(diagram.model, point.state)
    pair = f"{'endemic ' * endemic}equilibria"
    if point.unstable_roots is not None:
        pair += ", both unstable," if point.unstable_roots else ", one stable and one unstable,"
    if side is None:
        return [f"Two {pair} meet there and vanish."]
    sentence = f"Two {pair} exist just {side} this value and vanish {_OPPOSITE[side]} it"
    if endemic and point.unstable_roots == 0:
        sentence += ": the disease leaves this level abruptly, not by degrees"
    return [sentence + "."]


def _side_of_pair(diagram: Diagram, point: Point) -> str | None:
    """Where the branch lies on both sides of the fold, if the diagram shows that."""
    sides = set()
    for curve, k in _curves_through(diagram, point):
        values = curve.parameters[point.free[0]]
        sides |= set(np.sign(values[max(k - 1, 0) : k + 2] - values[k])) - {0}
    return None if len(sides) != 1 else "above" if 1 in sides else "below"


def _curves_through(diagram: Diagram, point: Point) -> Iterator[tuple[Curve, int]]:
    """Each with the place of the point along it."""
    for curve in diagram.curves:
        for k in (k for k, verdict in enumerate(curve.verdicts) if verdict == point.kind):
            here = {**curve.parameters, **curve.state}.items()
            if all(_same(x[k], {**point.parameters, **point.state}[name]) for name, x in here):
                yield curve, k


def _same(one: Number, other: Number) -> bool:
    return math.isclose(float(one), float(other), rel_tol=_SAME_PLACE)


def _transcritical(diagram: Diagram, point: Point) -> list[str]:
    model, side = diagram.model, "above" if point.coefficients["b"] > 0 else "below"
    if point.unstable_roots != 0:
        unstable = " It is unstable on both sides." * bool(point.unstable_roots)
        return [f"Another branch of equilibria crosses it there.{unstable}"]
    if not is_disease_free(model, point.state):
        if is_endemic(model, point.state) and not all(
            point.state[x.name] for x in model.new_infections
        ):
            return [
                f"Just {side} this value it is unstable, and what is absent from it can invade."
            ]
        return [f"Another branch crosses it there, and it is unstable just {side} this value."]
    sentence = f"Just {side} this value the disease can invade"
    if point.resonances:
        sentence += ", in several strains at once"
    elif point.verdict == "forward":
        sentence += ", and settles at a level that rises from zero"
    if point.verdict == "backward":
        sentence += (
            f". Just {_OPPOSITE[side]} it a few cases die out, but an unstable endemic equilibrium"
            " is near, so that a larger number need not"
        )
    a, b = (shown(x, point.digits) for x in (point.castillo_chavez_song or {}).values())
    return [f"{sentence}.", f"Castillo-Chavez and Song's coefficients are `a` = {a} and `b` = {b}."]


def _pitchfork(diagram: Diagram, point: Point) -> list[str]:
    b, c = point.coefficients["b"], point.coefficients["c"]
    side = "above" if b * c < 0 else "below"
    stability = (
        "unstable " if c > 0 or point.unstable_roots else "stable " * (point.unstable_roots == 0)
    )
    if is_disease_free(diagram.model, point.state):
        return [f"Just {side} this value a small {stability}endemic equilibrium branches off it."]
    return [f"Just {side} this value two {stability}equilibria branch off it, one to either side."]


def _cusp(diagram: Diagram, point: Point) -> list[str]:
    if any(curve.kind == "transcritical" for curve, _ in _curves_through(diagram, point)):
        return ["There the transcritical bifurcation changes between forward and backward."]
    sentence = "Two fold curves meet there, and between them there are three equilibria"
    if point.unstable_roots == 0 and point.coefficients["c"] < 0:
        sentence += ", two of them stable: which one is reached depends on the start"
    return [sentence + "."]


def _bogdanov_takens(diagram: Diagram, point: Point) -> list[str]:
    if point.verdict.startswith("codimension"):
        return [f"It is degenerate: a {point.verdict}."]
    if not (point.unfolding and point.unfolding.determinant):
        return ["These two parameters do not unfold it in the usual way."]
    if point.verdict == "subcritical" or point.unstable_roots:
        stability = "unstable "
    else:
        stability = "stable " * (point.unstable_roots == 0)
    waves = stability == "stable " and is_endemic(diagram.model, point.state)
    slower = "the waves of disease come ever further apart" if waves else "its period grows"
    return [
        "A Hopf curve and a homoclinic curve leave the fold curve there. Between them lies a"
        f" small {stability}cycle; towards the homoclinic curve {slower}, and there it ends."
    ]


def _generalised_hopf(diagram: Diagram, point: Point) -> list[str]:
    if not point.coefficients["l2"]:
        return ["Both `l1` and `l2` vanish there."]
    outer = "attracts" if point.coefficients["l2"] < 0 else "repels"
    within = "" if point.unstable_roots == 0 else " within the centre manifold"
    return [
        "There `l1` vanishes, which generically turns a supercritical Hopf curve into a"
        f" subcritical one and gives two nested cycles nearby; the outer one {outer}{within}."
    ]


def _zero_hopf(diagram: Diagram, point: Point) -> list[str]:
    curve = "A" if point.verdict == "torus" else "No"
    return [
        f"A zero root and an imaginary pair coincide. {curve} curve of torus bifurcations, where a"
        " cycle gains a second frequency, starts there."
    ]


def _double_hopf(diagram: Diagram, point: Point) -> list[str]:
    periods = (shown(2 * np.pi / w, min(point.digits, _ROUGH_DIGITS)) for w in point.frequencies)
    return [f"Oscillations of the periods {listed(list(periods))} set in together there."]


_MEANINGS: dict[str, Callable[[Diagram, Point], list[str]]] = {
    "fold": _fold,
    "transcritical": _transcritical,
    "pitchfork": _pitchfork,
    "hopf": _hopf,
    "cusp": _cusp,
    "bt": _bogdanov_takens,
    "gh": _generalised_hopf,
    "zh": _zero_hopf,
    "hh": _double_hopf,
}

"""Every formula of a locus, against the numbers of `derive point` at random points of it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, islice

import sympy as sp
from mpmath import mp

from derive.algebra.symbolic.samples import DIGITS, Chart, Point
from derive.algebra.symbolic.space import Space
from derive.arithmetic.interface import Number
from derive.arithmetic.newton import newton
from derive.arithmetic.precise import PRECISE
from derive.bifurcations.defining_system import Solution, System
from derive.engine.kinds import KINDS
from derive.engine.local import Local
from derive.engine.modes import zero_mode
from derive.errors import DeriveError, NotFound
from derive.model.values import parse_number
from derive.theorems.coefficients import unfolding
from derive.theorems.locus import Locus
from derive.thresholds.backward import infected_part

CHECKED_DIGITS = 25

_SAMPLES = 4_000
_MOST_CHOICES = 6


class Disagreement(DeriveError):
    """A formula is not what the numbers say. That is a fault of derive, so nothing is shown."""


def confirmed(locus: Locus, kind: str, order: int) -> Locus:
    """With the number of admissible points at which it was checked."""
    checked, chart = 0, chart_of(locus)

    def check(start: Point, digits: int) -> None:
        with mp.workdps(digits):
            point = chart.point({x: start[x] for x in chart.variables})
            _compare(locus, point, _numbers(locus, kind, order, point))

    for start in _points(locus):
        with suppress(NotFound, ArithmeticError):  # as at a point that is too degenerate
            try:
                check(start, DIGITS)
            except Disagreement:  # Digits may have cancelled.
                check(start, 4 * DIGITS)
            checked += 1
    return replace(locus, checked=checked)


def chart_of(locus: Locus) -> Chart:
    return Chart(locus.piece.chart.variables, locus.steps, locus.equations)


def _points(locus: Locus) -> Iterator[Point]:
    piece, chart = locus.piece, chart_of(locus)
    if len(locus.equations) > len(piece.equations):
        samples = chart.samples(piece.space.facts, piece.space.model.parameters, _SAMPLES)
        yield from islice(chart.points(samples, piece.given), 2)
    else:
        yield from piece.points


def _numbers(locus: Locus, kind: str, order: int, point: Point) -> dict[str, Number]:
    """The point and its coefficients, by Newton's method on the defining equations."""
    space = locus.piece.space
    values = space.inputs(PRECISE, {x: mp.re(point[x]) for x in space.symbols})
    exact = {x: parse_number(mp.mpf(values[x])) for x in space.model.parameters}
    model = replace(space.model, parameters=exact)
    states = [values[x] for x in space.states]
    if kind == "endemic":

        def rates(x: Sequence[Number]) -> list[Number]:
            return Local(model, PRECISE, values | dict(zip(space.states, x, strict=True))).rhs()

        return dict(zip(map(str, space.states), newton(rates, states), strict=True))
    frequencies = [mp.re(point[space.frequency])] if space.frequency else []
    for free in islice(_free_parameters(space, locus, KINDS[kind].codimension), _MOST_CHOICES):
        system = System(model, KINDS[kind], free, space.face)
        start = [*states, *(values[x] for x in free), *frequencies]
        with suppress(NotFound, ZeroDivisionError):
            solution = Solution(system, start, [abs(x) or mp.one for x in start])
            local, found = system.local(PRECISE, solution.x)
            break
    else:
        raise NotFound("Newton's method is singular there")
    numbers = {x.name: local.values[x] for x in system.names}
    numbers |= {space.frequency.name: found[0]} if space.frequency else {}
    system = replace(system, free=locus.free or free)
    numbers |= {f"{name}'": x for name, x in system.coefficients(local, found, order).items()}
    if kind == "transcritical":
        vector = [x * (abs(x) > mp.sqrt(mp.eps)) for x in zero_mode(local).vector]
        numbers["backward'"] = numbers["a'"] * infected_part(space, vector)
    elif locus.free:
        further = unfolding(kind, local, next(iter(found), None), locus.free)
        numbers |= {f"{name}'": x for name, x in further.items()}
    return numbers


def _free_parameters(space: Space, locus: Locus, count: int) -> Iterator[tuple[sp.Symbol, ...]]:
    solved = (x for x, _ in locus.steps if x in space.model.parameters)
    return combinations(dict.fromkeys((*locus.free, *solved, *space.model.parameters)), count)


def _compare(locus: Locus, point: Point, numbers: Mapping[str, Number]) -> None:
    """Coefficients have a prime in `numbers`, to tell them from a model's own a and b."""
    floor = mp.mpf(10) ** (20 - mp.dps)

    def agree(what: object, value: Number, number: Number) -> None:
        if abs(value - number) > abs(number) * mp.mpf(10) ** -CHECKED_DIGITS + floor * (not value):
            raise Disagreement(
                f"the formula for {what} gives {mp.nstr(value, 12)} where the number is "
                f"{mp.nstr(number, 12)}. This is a fault of derive: please report the model"
            )

    usual = {symbol: f"{name}'" for name, symbol in locus.coefficients.items()}
    for x, value in point.items():
        if (key := usual.get(x, x.name)) in numbers:
            agree(x, value, numbers[key])
    for x, formula in locus.explicit.items():
        agree(x, PRECISE.evaluate(formula, point), point[x])
    for name, formula in locus.signs.items():
        value = mp.re(PRECISE.evaluate(formula, point))
        agree(
            f"the sign of {name}",
            mp.sign(value),
            mp.sign(numbers[f"{name}'"]) if value else numbers[f"{name}'"],
        )
    for condition in locus.conditions:
        agree(f"the condition {condition}", int(PRECISE.holds(condition, point)), 1)

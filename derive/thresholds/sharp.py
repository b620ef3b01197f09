"""The sharp threshold: 1 over the least factor on new infections that allows an endemic state.

Candidates come from R0 and from the turning points of the endemic branch. A candidate counts only
if endemic equilibria exist just above its factor and none just below; bisection does the rest.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import sympy as sp
from mpmath import mp

from derive.algebra.balance import compartments
from derive.algebra.derivative import derivative
from derive.algebra.numerical import state_ranges, with_values
from derive.algebra.substitution import piecewise, put
from derive.arithmetic.branches import switches
from derive.arithmetic.interface import Number, Values
from derive.arithmetic.precise import PRECISE, to_mpf
from derive.arithmetic.settle import GUARD_DIGITS
from derive.errors import NotFound
from derive.model.model import Model
from derive.solving.multistart import Multistart, polished
from derive.solving.solutions import Solutions, eliminated, solutions
from derive.steady_states.rough import is_too_hard
from derive.thresholds.next_generation import NoFormula
from derive.thresholds.transmission import (
    FACTOR,
    relative_slope,
    scaled_conditions,
)

_MARGIN_DIGITS = 6
_WIDE_MARGIN = 1.001
_LEAP = 10**4
_LEAPS = 15
_SECONDS = 2.0


@dataclass(frozen=True)
class Sharp:
    value: Number
    digits: int
    """How many digits of the value are right."""
    searched: bool
    """Whether it rests on lists of equilibria that are not proved complete."""


def sharp_threshold(model: Model, R0: Number | None, curve: sp.Expr | None, digits: int) -> Sharp:
    """`curve` is the endemic branch, if there is a formula for it. Raises NoFormula."""
    family = _Family(model)
    with mp.workdps(digits + 2 * GUARD_DIGITS):
        if mp.inf == R0 and family.endemic(mp.mpf(1) / _LEAP):
            return Sharp(R0, digits, family.searched)
        peaks = [] if curve is None else list(_peaks(model, curve, digits))
        candidates = [x for x in (R0, *peaks) if x is not None and 0 < x < mp.inf]
        best = next((x for x in sorted(candidates)[::-1] if family.begins_at(x, x is R0)), None)
        if best is None:
            return family.bisected(family.first_endemic(), digits)
        # Without the curve a fold could hide close below, so look as closely as the digits ask.
        close = digits + 2 if curve is None and not family.searched else _MARGIN_DIGITS
        if family.endemic(factor := (1 - mp.mpf(10) ** -close) / best, close):
            return family.bisected(factor, digits)
        for factor in 1 / (2 * best), 1 / (_LEAP * best):
            if family.endemic(factor):
                return family.bisected(factor, digits)
        return Sharp(best, digits, family.searched)


def _peaks(model: Model, curve: sp.Expr, digits: int) -> Iterator[Number]:
    """The curve's values at its turning points, at its kinks and at the end of the range."""
    x, bounds = list(state_ranges(model).items())[-1]
    curve = piecewise(with_values(model, {x: curve})[x])
    kinks = dict.fromkeys(switches(curve))
    ends = [x - bounds[1]] if bounds[1].is_finite else []
    for equation in (relative_slope(curve, x), *kinks, *ends):
        for point in solutions({x: equation}, {x: bounds}, digits + GUARD_DIGITS).points:
            with suppress(ArithmeticError):
                yield PRECISE.evaluate(curve, point) if point[x] else 0


def _between(points: list[dict[sp.Symbol, Number]]) -> dict[sp.Symbol, Number]:
    """Close to a fold its two equilibria are far from it, but their middle is not."""

    def gap(pair: tuple[Values, Values]) -> Number:
        p, q = pair
        return max(abs(p[x] - q[x]) / (abs(p[x]) + abs(q[x]) or 1) for x in p)

    one, other = min(combinations(points, 2), key=gap, default=(points[0], points[0]))
    return {x: (one[x] + other[x]) / 2 for x in one} if gap((one, other)) < 1 else points[0]


@dataclass
class _Family:
    """The model for every factor on its new infections."""

    model: Model
    searched: bool = False
    _search: Multistart | None = None
    """Once elimination has failed, it is not tried again."""
    _last: dict[sp.Symbol, Number] = field(default_factory=dict)
    """The place of the endemic equilibria found last, with their factor."""

    def __post_init__(self) -> None:
        self._equations = with_values(self.model, scaled_conditions(self.model))
        self._compartments = with_values(self.model, compartments(self.model)).values()

    def begins_at(self, threshold: Number, is_R0: bool) -> bool:
        """Whether there are endemic equilibria just above the factor 1/threshold."""
        # A branch leaves the disease-free state at R0 = 1, though a search may miss its start.
        leaves = is_R0 and all(self.model.range_of(x)[0] <= 0 for x in self.model.new_infections)
        wide, narrow = _WIDE_MARGIN / threshold, (1 + mp.mpf(10) ** -_MARGIN_DIGITS) / threshold
        if leaves and is_too_hard(self.model):
            return self.endemic(wide) or self.endemic(narrow)
        return self.endemic(narrow) or (leaves and self.searched and self.endemic(wide))

    def endemic(self, factor: Number, closeness: int = 0) -> bool:
        """Whether there is an endemic equilibrium within the ranges.

        `closeness` is the number of digits that the factor may share with a bifurcation.
        """
        exact = {FACTOR: sp.Rational(mp.nstr(factor, mp.dps - GUARD_DIGITS))}
        found, ranges, digits = (
            Solutions(searched=True),
            state_ranges(self.model),
            GUARD_DIGITS + closeness,
        )
        if self._search is None and not is_too_hard(self.model):
            found = eliminated(
                {x: put(e, exact) for x, e in self._equations.items()}, ranges, digits, _SECONDS
            )
        if found.searched:
            self._search = self._search or Multistart(self._equations, ranges)
            if closeness > _MARGIN_DIGITS:
                found.complete_by(self._search, exact, digits)
            else:
                (rough,) = self._search.rough([exact])
                found.points += ({x: mp.mpf(v) for x, v in point.items()} for point in rough)
        self.searched |= found.searched or bool(found.doubts)
        self.searched |= sp.Tuple(*self._equations.values()).has(sp.Integral)
        infected = self.model.new_infections.keys()
        points = [point for point in found.points if any(point[x] for x in infected)]
        points = [p for p in points if all(self._sign(size, p) >= 0 for size in self._compartments)]
        if points:
            self._last = _between(points) | {FACTOR: factor}
        return bool(points) or any(not infected <= set(family) for family in found.continua)

    def _sign(self, expression: sp.Expr, point: Values) -> int:
        constant, rest = expression.as_independent(*point, as_Add=True)
        return PRECISE.compare(PRECISE.evaluate(rest, point), -to_mpf(constant))

    def first_endemic(self) -> Number:
        for factor in (mp.mpf(_LEAP) ** k for k in range(_LEAPS)):
            if self.endemic(factor):
                return factor
        raise NoFormula(
            f"no factor tried, up to {mp.nstr(factor, 1)}, gives an endemic equilibrium"
        )

    def bisected(self, high: Number, digits: int) -> Sharp:
        """From a factor that is known to be endemic."""
        for _ in range(_LEAPS):
            if not self.endemic(low := high / _LEAP):
                break
            high = low
        else:
            raise NoFormula(f"every factor tried, down to {mp.nstr(low, 1)}, is endemic")
        # Newton's method for the fold as a rule succeeds from afar, which spares most halvings.
        for known in 1, _MARGIN_DIGITS - 2:
            low, high = self._narrowed(low, high, known)
            with suppress(NotFound, ArithmeticError):
                if self._begins_between(low, fold := self._fold(digits), high):
                    return Sharp(1 / fold, digits, self.searched)
        digits = min(digits, _MARGIN_DIGITS - 3 if self.searched else 50)
        return Sharp(1 / self._narrowed(low, high, digits + 1)[1], digits, self.searched)

    def _begins_between(self, low: Number, fold: Number, high: Number) -> bool:
        """Whether endemic equilibria begin at `fold`, given that they do between the others."""
        known = _MARGIN_DIGITS - 2
        below, above = (fold * (1 + side * mp.mpf(10) ** -known) for side in (-1, 1))
        return (
            low <= fold <= high
            and (below <= low or not self.endemic(below, known))
            and (high <= above or self.endemic(above, known))
        )

    def _narrowed(self, low: Number, high: Number, digits: int) -> tuple[Number, Number]:
        while high - low > high * mp.mpf(10) ** -digits:
            middle = mp.sqrt(low * high)
            low, high = (low, middle) if self.endemic(middle, digits) else (middle, high)
        return low, high

    def _fold(self, digits: int) -> Number:
        """The factor at the fold next to the last equilibrium: f = 0 and f_x v = 0."""
        start = {x: value for x, value in self._last.items() if value}
        states = [x for x in self.model.states if x in start]
        if not states:
            raise NotFound("the endemic equilibria are not isolated")
        zeros = dict.fromkeys(self._last.keys() - start.keys(), sp.S.Zero)
        rates = [piecewise(put(self._equations[x], zeros)) for x in states]
        slopes = [[derivative(rate, x) * x for x in states] for rate in rates]
        rows = np.array([[PRECISE.evaluate(e, start) for e in row] for row in slopes], float)
        guess = np.linalg.svd(rows / (np.abs(rows).max(axis=1, keepdims=True) + 1e-300))[2][-1]
        vector = {sp.Dummy(): to_mpf(component) for component in guess}
        length = sp.Add(*(v**2 for v in vector)) - 1
        along = (sp.Add(*(s * v for s, v in zip(row, vector, strict=True))) for row in slopes)
        equations = [*rates, *along, length]
        return polished(equations, start | vector, digits + 3)[FACTOR]

"""Solutions by Newton's method from many starts, for systems that elimination cannot solve."""

from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import sympy as sp
from mpmath import mp
from sympy.logic.boolalg import BooleanAtom

from derive.algebra.balance import largest_face, on_face
from derive.algebra.substitution import Substitution, is_undefined, put
from derive.algebra.tidy import by_parts
from derive.arithmetic.interface import Number, Values
from derive.arithmetic.newton import Newton
from derive.arithmetic.precise import PRECISE, Precise, to_mpf
from derive.arithmetic.settle import settle
from derive.errors import NotFound
from derive.solving.balances import Balances
from derive.solving.batched_newton import zeros_from
from derive.solving.triangular import Ranges

_FACES = 256
_STARTS = 40
_SLACK = 1e-6


class Multistart:
    """Searches inside the ranges, and inside each face on which some unknowns stay at 0.

    The equations may hold parameters, so that the symbolic work is done once for all their values.
    """

    def __init__(self, equations: Mapping[sp.Symbol, sp.Expr], ranges: Ranges) -> None:
        self._unknowns, self._faces = list(equations), []
        for face in _faces(equations, ranges):
            zeros = dict.fromkeys(face, sp.S.Zero)
            rates = {x: put(equation, zeros) for x, equation in equations.items()}
            if not any(map(is_undefined, rates.values())):
                self._faces.append(
                    _OnFace({x: e for x, e in rates.items() if x not in face}, ranges)
                )

    def rough(
        self, values: Sequence[Substitution], starts: int | None = None, regular: bool = False
    ) -> list[list[dict[sp.Symbol, float]]]:
        """In doubles, for each set of values, from that many starts in each face.

        With `regular`, those are left out that may lie on a continuum.
        """
        found: list[list[dict[sp.Symbol, float]]] = [[] for _ in values]
        for face in self._faces:
            for k, point in face.roots(values, starts or _STARTS, regular):
                if face.holds(point):
                    found[k].append({x: point.get(x, 0.0) for x in self._unknowns})
        return found

    def solutions(self, values: Substitution, digits: int) -> Iterator[dict[sp.Symbol, Number]]:
        for face in self._faces:
            equations = [put(e, values) for e in face.equations.values()]
            for _, start in face.roots([values], _STARTS, False):
                # One just outside may be on the boundary.
                if face.holds(start, _SLACK):
                    with suppress(NotFound):
                        if face.holds(point := polished(equations, start, digits)):
                            yield {x: point.get(x, mp.zero) for x in self._unknowns}


def polished(
    equations: Sequence[sp.Expr], start: Mapping[sp.Symbol, Number], digits: int
) -> dict[sp.Symbol, Number]:
    """The solution near `start`, to that many digits. Raises NotFound."""
    point = dict(start)
    scales = [abs(value) or 1 for value in start.values()]

    def residual(x: Sequence[Number]) -> list[Number]:
        values, once = dict(zip(point, x, strict=True)), _EachPartOnce()
        return [once.evaluate(equation, values) for equation in equations]

    iteration = Newton(residual, scales)

    def refine() -> dict[sp.Symbol, Number]:
        point.update(zip(list(point), iteration.zero_near(list(point.values())), strict=True))
        return point

    return settle(refine, digits)


class _EachPartOnce(Precise):
    """For one set of values. Written-out equations repeat their definitions many times."""

    def __init__(self) -> None:
        self._values: Values | None = None
        self._known: dict[sp.Expr, Number] = {}

    def evaluate(self, expression: sp.Expr, values: Values) -> Number:
        if self._values is None:
            self._values = values
        if values is not self._values:  # inside a special function
            return super().evaluate(expression, values)
        if expression not in self._known:
            self._known[expression] = super().evaluate(expression, values)
        return self._known[expression]


def _faces(equations: Mapping[sp.Symbol, sp.Expr], ranges: Ranges) -> list[frozenset[sp.Symbol]]:
    faces = [largest_face(equations, [x for x, (a, b) in ranges.items() if a <= 0 <= b])]
    for face in faces:
        for x in sp.ordered(face) if len(faces) < _FACES else ():
            smaller = largest_face(equations, face - {x})
            # A state that only decays there, as R does without infection, is 0 all the same.
            rate = by_parts(on_face(equations[x], smaller), equations.keys())
            if smaller not in faces and rate.keys() != {x}:
                faces.append(smaller)
    return faces if frozenset() in faces else [*faces, frozenset()]


class _OnFace:
    """Positive unknowns are sought by their logarithms, and each equation as the logarithm of
    its gains over its losses. That is free of units, and nearly linear far from a solution."""

    def __init__(self, equations: Mapping[sp.Symbol, sp.Expr], ranges: Ranges) -> None:
        self.equations, self._ranges = equations, ranges
        names: dict[sp.Expr, sp.Symbol] = {}
        rates = [sp.expand_mul(_named(e, equations.keys(), names)) for e in equations.values()]
        self._constants = list(names)
        self._positive = np.array([ranges[x][0] >= 0 for x in equations], bool)
        relative = bool(self._positive.all())
        self._balances = Balances(rates, list(equations), list(names.values()), relative)

    def holds(self, point: Mapping[sp.Symbol, Number], slack: float = 0) -> bool:
        ends = ((*map(to_mpf, self._ranges[x]), value) for x, value in point.items())
        return all(low - slack * abs(x) <= x <= high + slack * abs(x) for low, high, x in ends)

    def roots(
        self, values: Sequence[Substitution], starts: int, regular: bool
    ) -> Iterator[tuple[int, dict[sp.Symbol, float]]]:
        """Each with the place of its values."""
        constants = np.array([self._constants_at(some) for some in values], float)
        defined = np.flatnonzero(~np.isnan(constants).any(axis=1))
        if not self.equations:
            yield from ((int(k), {}) for k in defined)
        if not (self.equations and len(defined)):
            return
        low, high = np.array([self._ranges[x] for x in self.equations], dtype=float).T
        residual = _Stretched(self._balances, self._positive, constants)
        with np.errstate(all="ignore"):
            x = _starts(low, high, starts * len(defined))
            u = np.where(self._positive, np.log(x), np.arcsinh(x))
            found, problems = zeros_from(residual, u, defined.repeat(starts), regular)
            points = residual.placed(found).tolist()
        for k, point in zip(problems, points, strict=True):
            yield k, dict(zip(self.equations, point, strict=True))

    def _constants_at(self, values: Substitution) -> list[Number]:
        numbers = {name: to_mpf(value) for name, value in values.items()}
        try:
            return [PRECISE.evaluate(constant, numbers) for constant in self._constants]
        except ArithmeticError:
            return [np.nan] * len(self._constants)


class _Stretched(NamedTuple):
    """The balances as functions of the unknowns' logarithms, or of asinh if they have any sign."""

    balances: Balances
    positive: np.ndarray
    constants: np.ndarray

    def placed(self, u: np.ndarray) -> np.ndarray:
        return np.exp(u) if self.positive.all() else np.where(self.positive, np.exp(u), np.sinh(u))

    def at(self, u: np.ndarray, problems: np.ndarray) -> np.ndarray:
        return self.balances.at(self.placed(u), self.constants[problems])

    def around(
        self, u: np.ndarray, problems: np.ndarray, step: float
    ) -> tuple[np.ndarray, np.ndarray]:
        return self.balances.around(self.placed(u), self.placed(u + step), self.constants[problems])


def _named(part: sp.Basic, unknowns: Set[sp.Symbol], names: dict[sp.Expr, sp.Symbol]) -> sp.Basic:
    """With a name for each part that is free of the unknowns, such as a kernel's integral."""
    if part.is_Rational or part in unknowns or isinstance(part, BooleanAtom):
        return part
    if isinstance(part, sp.Expr) and not part.free_symbols & unknowns:
        return names.setdefault(part, sp.Dummy())
    return part.func(*(_named(argument, unknowns, names) for argument in part.args))


def _starts(low: np.ndarray, high: np.ndarray, count: int) -> np.ndarray:
    """Spread evenly over the ranges and over orders of magnitude, by turns."""
    random, wide = np.random.default_rng(0), np.arange(count)[:, None] % 2
    share = random.random((count, len(low)))
    size = 10 ** (random.uniform(-3, 9, (count, 1)) * wide + 2 * share - 1)
    share *= 10 ** (random.uniform(-12, 0, (count, 1)) * wide)
    choices = [low + share * (high - low), low + size, high - size]
    bounds = [np.isfinite(high - low), np.isfinite(low), np.isfinite(high)]
    return np.select(bounds, choices, size * random.choice([-1, 1], share.shape))

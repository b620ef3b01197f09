"""Solutions by Newton's method from many starts, for systems that elimination cannot solve."""

from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import suppress

import numpy as np
import sympy as sp
from mpmath import mp
from sympy.logic.boolalg import BooleanAtom

from derive.algebra.balance import largest_face, on_face
from derive.algebra.substitution import Substitution, is_undefined, put
from derive.algebra.tidy import by_parts
from derive.arithmetic.interface import Number
from derive.arithmetic.newton import newton
from derive.arithmetic.precise import PRECISE, to_mpf
from derive.arithmetic.settle import settle
from derive.errors import NotFound
from derive.solving.batched_newton import zeros_from
from derive.solving.triangular import Ranges

_FACES = 256
_STARTS = 40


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

    def rough(self, values: Substitution, seed: int = 0) -> Iterator[dict[sp.Symbol, float]]:
        """In doubles."""
        for face in self._faces:
            for point in filter(face.holds, face.roots(values, seed)):
                yield {x: point.get(x, 0.0) for x in self._unknowns}

    def solutions(self, values: Substitution, digits: int) -> Iterator[dict[sp.Symbol, Number]]:
        for face in self._faces:
            for start in face.roots(values, 0):
                with suppress(NotFound):
                    point = polished(
                        [put(e, values) for e in face.equations.values()], start, digits
                    )
                    if face.holds(point):
                        yield {x: point.get(x, mp.zero) for x in self._unknowns}


def polished(
    equations: Sequence[sp.Expr], start: Mapping[sp.Symbol, Number], digits: int
) -> dict[sp.Symbol, Number]:
    """The solution near `start`, to that many digits. Raises NotFound."""
    point = dict(start)
    scales = [abs(value) or 1 for value in start.values()]

    def residual(x: Sequence[Number]) -> list[Number]:
        values = dict(zip(point, x, strict=True))
        return [PRECISE.evaluate(equation, values) for equation in equations]

    def refine() -> dict[sp.Symbol, Number]:
        point.update(zip(list(point), newton(residual, list(point.values()), scales), strict=True))
        return point

    return settle(refine, digits)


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
        terms = [list(sp.Add.make_args(rate)) for rate in rates]
        self._constants = list(names)
        arguments = [list(equations), list(names.values())]
        self._terms = sp.lambdify(arguments, terms, ["scipy", "numpy"], dummify=True, cse=_shared)

    def holds(self, point: Mapping[sp.Symbol, Number]) -> bool:
        return all(self._ranges[x][0] <= value <= self._ranges[x][1] for x, value in point.items())

    def roots(self, values: Substitution, seed: int) -> Iterator[dict[sp.Symbol, float]]:
        numbers = {name: to_mpf(value) for name, value in values.items()}
        try:
            constants = np.array([PRECISE.evaluate(c, numbers) for c in self._constants], float)
        except ArithmeticError:
            return
        if not self.equations:
            yield {}
            return
        low, high = np.array([self._ranges[x] for x in self.equations], dtype=float).T
        positive = low >= 0

        def placed(u: np.ndarray) -> np.ndarray:
            with np.errstate(over="ignore"):
                return np.where(positive, np.exp(u), np.sinh(u))

        def residual(u: np.ndarray) -> np.ndarray:
            rows, zero = self._terms(placed(u).T, constants), np.zeros(len(u))
            net = np.column_stack([sum(row, zero) for row in rows])
            if not positive.all():
                return net
            gross = np.column_stack([sum(map(abs, row), zero) for row in rows])
            return np.arctanh((1 - 1e-15) * net / gross)

        with np.errstate(all="ignore"):
            x = np.array([*_starts(low, high, seed)])
            found = zeros_from(residual, np.where(positive, np.log(x), np.arcsinh(x)))
        for u in found:
            yield dict(zip(self.equations, map(float, placed(u)), strict=True))


def _named(part: sp.Basic, unknowns: Set[sp.Symbol], names: dict[sp.Expr, sp.Symbol]) -> sp.Basic:
    """With a name for each part that is free of the unknowns, such as a kernel's integral."""
    if part.is_Rational or part in unknowns or isinstance(part, BooleanAtom):
        return part
    if isinstance(part, sp.Expr) and not part.free_symbols & unknowns:
        return names.setdefault(part, sp.Dummy())
    return part.func(*(_named(argument, unknowns, names) for argument in part.args))


def _shared(
    terms: list[list[sp.Expr]],
) -> tuple[list[tuple[sp.Symbol, sp.Expr]], list[list[sp.Expr]]]:
    """Common subexpressions, for a list of lists."""
    steps, flat = sp.cse([term for row in terms for term in row], order="none")
    rest = iter(flat)
    return steps, [[next(rest) for _ in row] for row in terms]


def _starts(low: np.ndarray, high: np.ndarray, seed: int) -> Iterator[np.ndarray]:
    """Spread evenly over the ranges and over orders of magnitude, by turns."""
    random = np.random.default_rng(seed)
    for k in range(_STARTS):
        share = random.random(len(low))
        size = 10 ** (random.uniform(-3, 9) * (k % 2) + 2 * share - 1)
        if k % 2:
            share = share * 10 ** random.uniform(-12, 0)
        with np.errstate(invalid="ignore"):
            choices = [low + share * (high - low), low + size, high - size]
        bounds = [np.isfinite(high - low), np.isfinite(low), np.isfinite(high)]
        yield np.select(bounds, choices, size * random.choice([-1, 1], len(low)))

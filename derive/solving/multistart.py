"""Solutions by Newton's method from many starts, for systems that elimination cannot solve."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
import sympy as sp

from derive.algebra.balance import largest_face
from derive.algebra.substitution import is_undefined, put
from derive.arithmetic.interface import Number
from derive.arithmetic.newton import newton
from derive.arithmetic.precise import PRECISE, to_mpf
from derive.arithmetic.settle import settle
from derive.errors import NotFound
from derive.solving.triangular import Ranges

_FACES = 256
_STARTS = 40
_SAME = 1e-6


def searched_solutions(
    equations: Mapping[sp.Symbol, sp.Expr], ranges: Ranges, digits: int
) -> Iterator[dict[sp.Symbol, Number]]:
    """Search inside the ranges, and inside each face on which some unknowns stay at 0."""
    for face in _faces(equations, ranges):
        zeros = dict.fromkeys(face, sp.S.Zero)
        rates = {x: put(equation, zeros) for x, equation in equations.items()}
        if any(map(is_undefined, rates.values())):
            continue
        rest = {x: rate for x, rate in rates.items() if x not in face}
        for start in _rough_solutions(rest, ranges) if rest else [{}]:
            with suppress(NotFound):
                point = polished(list(rest.values()), start, digits)
                if all(ranges[x][0] <= value <= ranges[x][1] for x, value in point.items()):
                    yield point | {x: to_mpf(0) for x in face}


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
            if (smaller := largest_face(equations, face - {x})) not in faces:
                faces.append(smaller)
    return faces if frozenset() in faces else [*faces, frozenset()]


def _rough_solutions(
    equations: Mapping[sp.Symbol, sp.Expr], ranges: Ranges
) -> Iterator[dict[sp.Symbol, float]]:
    """Positive unknowns are sought by their logarithms, and each equation as the logarithm of
    its gains over its losses. That is free of units, and nearly linear far from a solution."""
    from scipy.optimize import root

    unknowns = list(equations)
    low, high = np.array([ranges[x] for x in unknowns], dtype=float).T
    positive = low >= 0
    terms = [list(sp.Add.make_args(_in_doubles(e, unknowns))) for e in equations.values()]
    evaluate = sp.lambdify([unknowns], terms, ["scipy", "numpy"], dummify=True, cse=False)

    def placed(u: np.ndarray) -> np.ndarray:
        return np.where(positive, np.exp(u), np.sinh(u))

    def residual(u: np.ndarray) -> np.ndarray:
        sums = [(sum(row), sum(map(abs, row))) for row in evaluate(placed(u))]
        net, gross = np.array(sums, dtype=float).T
        return np.arctanh((1 - 1e-15) * net / gross) if positive.all() else net

    seen: list[np.ndarray] = []
    for start in _starts(low, high):
        with np.errstate(all="ignore"):
            result = root(residual, np.where(positive, np.log(start), np.arcsinh(start)))
            u, x = result.x, placed(result.x)
        is_new = all(np.abs(u - known).max() > _SAME for known in seen)
        if np.abs(result.fun).max() < _SAME and np.isfinite(x).all() and is_new:
            seen.append(u)
            yield dict(zip(unknowns, map(float, x), strict=True))


def _in_doubles(expression: sp.Expr, unknowns: Sequence[sp.Symbol]) -> sp.Expr:
    constants = (c for c in expression.atoms(sp.Function, sp.Integral) if not c.has(*unknowns))
    numbers = {c: sp.Float(to_mpf(c)) for c in constants if not c.free_symbols}
    return sp.expand_mul(expression.xreplace(numbers))


def _starts(low: np.ndarray, high: np.ndarray) -> Iterator[np.ndarray]:
    """Spread evenly over the ranges and over orders of magnitude, by turns."""
    random = np.random.default_rng(0)
    for k in range(_STARTS):
        share = random.random(len(low))
        size = 10 ** (random.uniform(-3, 9) * (k % 2) + 2 * share - 1)
        if k % 2:
            share = share * 10 ** random.uniform(-12, 0)
        with np.errstate(invalid="ignore"):
            choices = [low + share * (high - low), low + size, high - size]
        bounds = [np.isfinite(high - low), np.isfinite(low), np.isfinite(high)]
        yield np.select(bounds, choices, size * random.choice([-1, 1], len(low)))

"""A proof in ball arithmetic that a point exists and that its coefficients have their signs.

Krawczyk's test: for a box X with centre c and any matrix Y, if c - Y F(c) + (1 - Y F'(X))(X - c)
lies inside X, then F has exactly one zero in X, and it lies in that smaller box.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from flint import acb, arb, arb_mat, ctx
from mpmath import mp

from derive.arithmetic.balls import Balls, SamePivot, exact_ball, real_ball
from derive.arithmetic.dual import Dual
from derive.arithmetic.interface import Number
from derive.bifurcations.defining_system import Solution, System
from derive.bifurcations.point import Point, frequency_names
from derive.bifurcations.verdicts import UNDETERMINED

_PROVED = (
    "Certified: exactly one solution of the defining equations lies within the bounds, and its"
    " coefficients lie within theirs. The count of other unstable roots is not part of the proof."
)


def with_certificate(point: Point, solution: Solution, order: int) -> Point:
    """The point with `certified` set, and with whatever enclosures could be proved."""
    point, precision = replace(point, certified=False), 2 * point.digits + 60
    try:
        with mp.workdps(precision), ctx.workdps(precision):
            box = _krawczyk(solution)
            names = [*map(str, solution.system.names), *frequency_names(len(point.frequencies))]
            point = _enclosing(point, dict(zip(names, box, strict=True)))
            balls = _coefficients(solution.system, box, order, bool(point.coefficients))
            taken = {name: f"coefficient {name}" for name in names}
            point = _enclosing(point, {taken.get(name, name): b for name, b in balls.items()})
            _require_signs(point, balls, solution.system.kind.vanishing)
    except ArithmeticError as error:
        return point.noting(f"Not certified: {str(error) or 'a division by zero'}.")
    return replace(point, certified=True).noting(_PROVED)


def _krawczyk(solution: Solution) -> list[arb]:
    system = solution.system
    if system.persistent:
        raise ArithmeticError("that this equilibrium persists exactly cannot be proved in balls")
    arithmetic, n = SamePivot(), len(solution.x)

    def residual(x: Sequence[arb], direction: int | None = None) -> list[Dual]:
        duals = [Dual(acb(ball), int(j == direction)) for j, ball in enumerate(x)]
        local, frequencies = system.local(arithmetic, duals)
        rates = dict(zip(system.model.states, local.rhs(), strict=True))
        if any(rates[state] != 0 for state in system.face):
            raise ArithmeticError("the states held at 0 could not be proved to stay there")
        return [Dual.of(value) for value in system.residual(local, frequencies)]

    centre = [exact_ball(x) for x in solution.x]
    sizes = [max(abs(x), scale) for x, scale in zip(solution.x, solution.scales, strict=True)]
    offsets = [arb(0, 1) * exact_ball(size * mp.eps**0.6) for size in sizes]
    box = [c + offset for c, offset in zip(centre, offsets, strict=True)]
    columns = [[real_ball(value.slope) for value in residual(box, j)] for j in range(n)]
    jacobian = arb_mat(columns).transpose()
    inverse = jacobian.mid().inv().mid()
    identity = arb_mat([[int(i == j) for j in range(n)] for i in range(n)])
    image = (
        _column(centre)
        - inverse * _column([real_ball(value) for value in residual(centre)])
        + (identity - inverse * jacobian) * (_column(box) - _column(centre))
    ).entries()
    if not all(outer.contains_interior(inner) for outer, inner in zip(box, image, strict=True)):
        raise ArithmeticError("Krawczyk's test failed, as it must at a degenerate point")
    return image


def _column(entries: Sequence[arb]) -> arb_mat:
    return arb_mat([[entry] for entry in entries])


def _coefficients(system: System, box: Sequence[arb], order: int, exist: bool) -> dict[str, arb]:
    if not exist:
        raise ArithmeticError("the point exists, but has no normal form")
    arithmetic = Balls()
    found = system.coefficients(*system.local(arithmetic, [Dual(acb(x)) for x in box]), order)
    found |= system.kind.invariants(arithmetic, found)
    found.pop("inward", None)
    balls = {name: real_ball(value) for name, value in found.items()}
    if not all(ball.is_finite() for ball in balls.values()):
        raise ArithmeticError("the point exists, but its coefficients could not be enclosed")
    return balls


def _require_signs(point: Point, balls: Mapping[str, arb], vanishing: str | None) -> None:
    """Each number reported must be in its ball to the digits shown, and of the ball's sign."""
    reported: dict[str, Number] = {**point.coefficients, "transversality": point.transversality}
    for name, ball in balls.items():
        # Re ck is lk times the frequency, so it needs no test of its own.
        if name == vanishing or (name.startswith("c") and f"l{name[1:]}" in balls):
            continue
        value = exact_ball(mp.re(reported[name]))
        if not abs(ball - value) <= abs(value) * arb(10) ** -point.digits:
            raise ArithmeticError(f"the point exists, but the value of {name} is not proved")
    if point.verdict == UNDETERMINED or point.coefficients.keys() - balls.keys():
        raise ArithmeticError("the point exists, but the verdict does not follow from the bounds")


def _enclosing(point: Point, balls: Mapping[str, arb]) -> Point:
    """Complex coefficients are listed by their real parts."""
    complex_ones = {name for name, c in point.coefficients.items() if isinstance(c, mp.mpc)}
    bounds = {
        f"Re {name}" if name in complex_ones and point.enclosures else name: (
            _rounded(ball.lower(), point.digits, ROUND_FLOOR),
            _rounded(ball.upper(), point.digits, ROUND_CEILING),
        )
        for name, ball in balls.items()
    }
    return replace(point, enclosures={**point.enclosures, **bounds})


def _rounded(bound: arb, digits: int, direction: str) -> str:
    mantissa, exponent = map(int, bound.man_exp())
    top, bottom = mantissa << max(exponent, 0), 1 << max(-exponent, 0)
    return f"{Context(digits, direction).divide(Decimal(top), Decimal(bottom)):g}"

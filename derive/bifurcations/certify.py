"""A proof in ball arithmetic that a point exists and that its coefficients have their signs.

Krawczyk's test: for a box X with centre c and any matrix Y, if c - Y F(c) + (1 - Y F'(X))(X - c)
lies inside X, then F has exactly one zero in X, and it lies in that smaller box. X is made to hold
the bounds that are printed, since it is within those that the solution is said to be the only one.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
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
from derive.spectrum.ball_count import unstable_in_balls

_PROVED = (
    "Certified: exactly one solution of the defining equations lies within the bounds, and its"
    " coefficients lie within theirs."
)


def with_certificate(point: Point, solution: Solution, order: int) -> Point:
    """The point with `certified` set, and with whatever enclosures could be proved."""
    point, precision = replace(point, certified=False), 2 * point.digits + 60
    try:
        with mp.workdps(precision), ctx.workdps(precision):
            box, shown = _isolated(solution, point.digits)
            names = [*map(str, solution.system.names), *frequency_names(len(point.frequencies))]
            point = _enclosing(point, dict(zip(names, box, strict=True)), shown)
            balls = _coefficients(solution.system, box, order, bool(point.coefficients))
            taken = {name: f"coefficient {name}" for name in names}
            named = {taken.get(name, name): ball for name, ball in balls.items()}
            point = _enclosing(point, named, point.digits)
            _require_signs(point, balls, solution.system.kind.vanishing)
            counted = _other_roots(point, solution.system, box)
    except ArithmeticError as error:
        return point.noting(f"Not certified: {str(error) or 'a division by zero'}.")
    return replace(point, certified=True).noting(f"{_PROVED} {counted}")


def _other_roots(point: Point, system: System, box: Sequence[arb]) -> str:
    """Whether their count is proved too, and with it the stability of a cycle."""
    with suppress(ArithmeticError):
        local, _ = system.local(Balls(), [Dual(acb(x)) for x in box])
        count = unstable_in_balls(local, system.kind.zero_roots + 2 * system.kind.pairs)
        if count == point.unstable_roots:
            cycle = point.cycle and f" So the cycle is {'un' * (not point.cycle.stable)}stable."
            right = f"{count} right of it" if count else "none right of it"
            return f"Of the other roots, none is on the imaginary axis and {right}.{cycle or ''}"
    return "The count of other unstable roots is not part of the proof."


def _isolated(solution: Solution, digits: int) -> tuple[list[arb], int]:
    """A tight box round the solution, and enough digits for its bounds to hold no other."""
    if solution.system.persistent:
        raise ArithmeticError("that this equilibrium persists exactly cannot be proved in balls")
    most = 2 * mp.dps // 3
    while digits < most:
        with suppress(ArithmeticError):
            return _krawczyk(solution, digits), digits
        digits = 2 * digits + 2
    return _krawczyk(solution, most), most


def _krawczyk(solution: Solution, digits: int) -> list[arb]:
    system = solution.system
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
    offsets = [arb(0, 1) * exact_ball(2 * size * mp.mpf(10) ** (1 - digits)) for size in sizes]
    box = [c + offset for c, offset in zip(centre, offsets, strict=True)]
    columns = [[real_ball(value.slope) for value in residual(box, j)] for j in range(n)]
    jacobian = arb_mat(columns).transpose()
    inverse = jacobian.mid().inv().mid()
    identity = arb_mat([[int(i == j) for j in range(n)] for i in range(n)])
    newton = _column(centre) - inverse * _column([real_ball(value) for value in residual(centre)])
    contraction = identity - inverse * jacobian

    def image(balls: Sequence[arb]) -> list[arb]:
        return (newton + contraction * (_column(balls) - _column(centre))).entries()

    tight = image(box)
    if not all(outer.contains_interior(inner) for outer, inner in zip(box, tight, strict=True)):
        raise ArithmeticError("Krawczyk's test failed, as it must at a degenerate point")
    for _ in range(mp.prec):
        wide, tight = tight, image(tight)
        if not any(new.rad() < old.rad() * 0.99 for new, old in zip(tight, wide, strict=True)):
            break
    printed = (arb(end) for ball in tight for end in _bounds(ball, digits))
    if not all(box[k // 2].contains(end) for k, end in enumerate(printed)):
        raise ArithmeticError("the bounds are wider than the box that holds no other solution")
    return tight


def _column(entries: Sequence[arb]) -> arb_mat:
    return arb_mat([[entry] for entry in entries])


def _coefficients(system: System, box: Sequence[arb], order: int, exist: bool) -> dict[str, arb]:
    if not exist:
        raise ArithmeticError("the point exists, but has no normal form")
    found = system.with_invariants(*system.local(Balls(), [Dual(acb(x)) for x in box]), order)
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


def _enclosing(point: Point, balls: Mapping[str, arb], digits: int) -> Point:
    """Complex coefficients are listed by their real parts."""
    complex_ones = {name for name, c in point.coefficients.items() if isinstance(c, mp.mpc)}
    bounds = {
        f"Re {name}" if name in complex_ones and point.enclosures else name: _bounds(ball, digits)
        for name, ball in balls.items()
    }
    return replace(point, enclosures={**point.enclosures, **bounds})


def _bounds(ball: arb, digits: int) -> tuple[str, str]:
    return _rounded(ball.lower(), digits, ROUND_FLOOR), _rounded(
        ball.upper(), digits, ROUND_CEILING
    )


def _rounded(bound: arb, digits: int, direction: str) -> str:
    mantissa, exponent = map(int, bound.man_exp())
    top, bottom = mantissa << max(exponent, 0), 1 << max(-exponent, 0)
    return f"{Context(digits, direction).divide(Decimal(top), Decimal(bottom)):g}"

"""Second routes that watch the critical roots move."""

from collections.abc import Callable
from typing import Any

from flint import acb_mat, ctx
from mpmath import mp

from derive.checks.black_box import BlackBox, Number, Vector, natural_size, null_vector

_STEP = "1e-14"
"""The relative step of a central difference, which is then right to about 28 digits."""


def root_velocity(box: BlackBox, state: Vector, frequency: Number, parameter: str) -> Number:
    """d(lambda)/d(parameter), from the root near i * frequency on either side of the point."""
    h = mp.mpf(_STEP) * (abs(box.parameters[parameter]) or 1)
    moved = (box.shifted(parameter, step) for step in (h, -h))
    up, down = (root_near(at.linearised(at.equilibrium(state)), mp.j * frequency) for at in moved)
    return (up - down) / (2 * h)


def bogdanov_takens(box: BlackBox, state: Vector) -> dict[str, Number]:
    """a and b. A shift of the state by w q0 splits the double root into a pair of roots with
    sum b w and product -2 a w."""
    q = oriented(null_vector(box.linearised(state)(0)))
    w = mp.mpf(_STEP) * natural_size(state, q)
    up, down = (_small_pair(box.linearised(state + shift * q)) for shift in (w, -w))
    return {
        "a": mp.re(mp.fprod(down) - mp.fprod(up)) / (4 * w),
        "b": mp.re(mp.fsum(up) - mp.fsum(down)) / (2 * w),
    }


def crossing_speed(box: BlackBox, state: Vector, parameter: str, a: Number) -> Number:
    """b where two branches cross: the speed of the real root along the one that persists.

    That is the one on a face, or else the one that moves less. The other is lambda/a away.
    """
    h = mp.mpf(_STEP) ** 1.5 * (abs(box.parameters[parameter]) or 1)
    q = oriented(null_vector(box.linearised(state)(0)))
    roots = []
    for step in (h, -h):
        moved = box.shifted(parameter, step)
        found = moved.equilibrium(state)
        root = mp.re(root_near(moved.linearised(found), step))
        on_face = any(
            not x and not y and abs(z) > h for x, y, z in zip(state, found, q, strict=True)
        )
        is_other = a and mp.norm(found - q * root / a - state) < mp.norm(found - state)
        roots.append(-root if is_other and not on_face else root)
    return (roots[0] - roots[1]) / (2 * h)


def oriented(q: Vector) -> Vector:
    """With its first component that is not rounding error positive."""
    return q * next(mp.sign(entry) for entry in q if abs(entry) > mp.mpf(_STEP) ** 1.5)


def _small_pair(delta: Callable[[Number], Any]) -> list[Number]:
    h = mp.eps**0.25
    below, at, above = (_determinant(delta(s)) for s in (-h, mp.zero, h))
    guess = mp.sqrt(-2 * at * h * h / (above - 2 * at + below))
    return [root_near(delta, guess), root_near(delta, -guess)]


def root_near(delta: Callable[[Number], Any], guess: Number) -> Number:
    """The secant method on det Delta, from very near a simple root."""
    old, new = guess * (1 + mp.mpf(_STEP)), guess
    before = _determinant(delta(old))
    for _ in range(30):
        value = _determinant(delta(new))
        old, new, before = new, new - value * (new - old) / (value - before), value
        if abs(new - old) <= mp.eps**0.4 * abs(new):
            return new
    raise ArithmeticError("the root could not be followed")


def _determinant(matrix: Any) -> Number:
    # A pivot may be as small as the working precision, and the balls widen with every row.
    with ctx.workprec(2 * mp.prec + 8 * matrix.rows):
        value = acb_mat(matrix.tolist()).det()
    real, imag = mp.mpf(value.real.mid()), mp.mpf(value.imag.mid())
    return mp.mpc(real, imag) if imag else real

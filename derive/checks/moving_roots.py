"""Second routes that watch the critical roots move."""

from collections.abc import Callable
from typing import Any

from mpmath import mp

from derive.checks.black_box import BlackBox, Number, Vector, natural_size, null_vector

_STEP = "1e-14"
"""The relative step of a central difference, which is then right to about 28 digits."""


def root_velocity(box: BlackBox, state: Vector, frequency: Number, parameter: str) -> Number:
    """d(lambda)/d(parameter), from the root near i * frequency on either side of the point."""
    h = mp.mpf(_STEP) * (abs(box.parameters[parameter]) or 1)
    moved = (box.shifted(parameter, step) for step in (h, -h))
    up, down = (_root(at.linearised(at.equilibrium(state)), mp.j * frequency) for at in moved)
    return (up - down) / (2 * h)


def bogdanov_takens(box: BlackBox, state: Vector) -> dict[str, Number]:
    """a and b. A shift of the state by w q0 splits the double root into a pair of roots with
    sum b w and product -2 a w."""
    q = null_vector(box.linearised(state)(0))
    q *= next(mp.sign(entry) for entry in q if abs(entry) > mp.mpf(_STEP) ** 1.5)
    w = mp.mpf(_STEP) * natural_size(state, q)
    up, down = (_small_pair(box.linearised(state + shift * q)) for shift in (w, -w))
    return {
        "a": mp.re(mp.fprod(down) - mp.fprod(up)) / (4 * w),
        "b": mp.re(mp.fsum(up) - mp.fsum(down)) / (2 * w),
    }


def _small_pair(delta: Callable[[Number], Any]) -> list[Number]:
    h = mp.eps**0.25
    below, at, above = (_determinant(delta(s)) for s in (-h, mp.zero, h))
    guess = mp.sqrt(-2 * at * h * h / (above - 2 * at + below))
    return [_root(delta, guess), _root(delta, -guess)]


def _root(delta: Callable[[Number], Any], guess: Number) -> Number:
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
    # mpmath calls a determinant 0 when a pivot is as small as the working precision.
    with mp.extraprec(mp.prec):
        return mp.det(matrix)

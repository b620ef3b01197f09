"""Numbers whose digits are right: compute again at more digits until they stop changing."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from mpmath import mp

from derive.arithmetic.interface import Number
from derive.errors import NotFound

Key = TypeVar("Key")

GUARD_DIGITS = 15


class Unsettled(NotFound):
    """Some number kept changing as the precision rose."""


def settle(compute: Callable[[], Mapping[Key, Number]], digits: int) -> dict[Key, Number]:
    """The real or complex numbers that `compute` gives, each right to `digits` digits.

    `compute` runs at rising working precisions. A number, or a real or imaginary part, that
    keeps shrinking with the rounding error cannot be told from zero and comes back as exactly 0.
    """
    second = digits + GUARD_DIGITS + 20
    precisions = [digits + GUARD_DIGITS, second, 2 * second, 4 * second, 8 * second]
    runs = []
    for count, precision in enumerate(precisions, 1):
        with mp.workdps(precision):
            runs.append({key: mp.convert(value) for key, value in compute().items()})
            settled = {
                key: _settled([run[key] for run in runs], precisions[:count], digits)
                for key in runs[-1]
            }
        moving = [str(key) for key, value in settled.items() if value is None]
        if not moving:
            return settled
    raise Unsettled(f"{', '.join(moving)} kept changing up to {precisions[-1]} digits")


def _settled(history: Sequence[Number], precisions: Sequence[int], digits: int) -> Number | None:
    if any(isinstance(value, mp.mpc) for value in history):
        parts = [_settled([*map(part, history)], precisions, digits) for part in (mp.re, mp.im)]
        return None if None in parts else mp.mpc(*parts)
    *earlier, last = history
    if earlier and last and abs(last - earlier[-1]) <= abs(last) * mp.mpf(10) ** -(digits + 3):
        return last
    if len(history) < 3:
        return None
    # Rounding error falls by all the added digits, or by half of them at a double root.
    shrinkage = mp.mpf(10) ** (0.4 * (precisions[-2] - precisions[-1]))
    noise = next((abs(value) for value in reversed(earlier) if value), 0)
    return mp.zero if abs(last) <= shrinkage * noise else None

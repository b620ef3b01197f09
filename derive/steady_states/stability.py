"""What the linearisation says of one equilibrium, or why it says nothing."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import sympy as sp
from mpmath import mp

from derive.arithmetic.interface import Number
from derive.arithmetic.precise import PRECISE
from derive.engine.local import Local
from derive.errors import DeriveError
from derive.model.model import Model
from derive.solving.steady import parameter_values
from derive.spectrum.counting import unstable_roots
from derive.spectrum.equilibrium import Spectrum
from derive.spectrum.linearisation import Linearisation

ZERO_ROOT = "a root lies at 0"


class Stability(NamedTuple):
    unstable_roots: int | None
    note: str = ""
    """Empty if the count is known and no root lies on the imaginary axis."""


def stability(model: Model, state: Mapping[sp.Symbol, Number], digits: int) -> Stability:
    """For a `state` that is right to that many digits."""
    try:
        with mp.workdps(digits + 20):
            system, at_zero = _linearised(model, state, digits)
    except ArithmeticError as error:
        return Stability(
            None,
            f"no linearisation could be formed: {str(error) or 'a part has an infinite slope'}",
        )
    if not at_zero:
        counts = (unstable_roots(system, [0] * multiplicity) for multiplicity in (1, 2, 3))
        count = next((count for count in counts if count is not None), None)
        return Stability(count if system.f_x.any() or system.kernels else 0, ZERO_ROOT)
    if (count := unstable_roots(system)) is not None:
        return Stability(count)
    if (count := unstable_roots(system, [0])) is not None:
        # One root is too close to 0 for doubles. det Delta(0) < 0 just when the count is odd.
        return Stability(count + (count + (at_zero < 0)) % 2)
    try:
        sides = [root.side for root in Spectrum(model, state, digits).right_of(sp.S.Zero)]
    except (DeriveError, ArithmeticError):
        return Stability(None, "the roots near the imaginary axis could not be placed")
    return Stability(sides.count(1), "roots lie on the imaginary axis" if 0 in sides else "")


def _linearised(
    model: Model, state: Mapping[sp.Symbol, Number], digits: int
) -> tuple[Linearisation, Number]:
    """The system, and det Delta(0). What the last digit of the state changes is 0."""

    def numbers(nudge: Number) -> list[Number]:
        moved = {x: v * (1 + nudge * mp.sin(k + 1)) for k, (x, v) in enumerate(state.items())}
        local = Local(model, PRECISE, parameter_values(model) | moved)
        return [*(entry for column in local.columns() for entry in column), local.characteristic(0)]

    exact = numbers(0)
    with mp.workdps(digits + 10):
        nudged = numbers(mp.mpf(10) ** -digits)
    *entries, determinant = (
        a * (abs(a - b) < abs(a) / 2) for a, b in zip(exact, nudged, strict=True)
    )
    f_x, f_u = np.hsplit(np.array(entries, float).reshape(-1, len(state)).T, [len(state)])
    return Linearisation.of(model, f_x, f_u, model.values()), determinant

"""The coefficients that classify each kind of point, from the engine on any arithmetic."""

from collections.abc import Sequence

import sympy as sp

from derive.arithmetic.interface import Number
from derive.engine import normal_forms
from derive.engine.local import Local
from derive.engine.modes import jordan_modes, length, zero_mode
from derive.engine.normal_forms import Coefficients
from derive.engine.reduction import Reduction


def normal_form(kind: str, local: Local, frequency: Number, order: int) -> Coefficients:
    """Without the one that vanishes by definition."""
    if kind in ("hopf", "gh"):
        found = normal_forms.hopf(local, frequency, order)
        return {f"l{k}": found[f"l{k}"] for k in range(1 + (kind == "gh"), order + 1)}
    if kind == "bt":
        return normal_forms.bogdanov_takens(local)
    name = "c" if kind == "cusp" else "a"
    return {name: normal_forms.fold(local, cubic=kind == "cusp")[name]}


def unfolding(
    kind: str, local: Local, frequency: Number, free: Sequence[sp.Symbol]
) -> Coefficients:
    """What must not vanish if the `free` parameters are to unfold the point."""
    if kind in ("hopf", "gh"):
        velocity = normal_forms.root_velocity(local, frequency, free[0])
        return {"transversality": local.arithmetic.re(velocity)}
    if kind == "fold":
        local = local.varying(free[0])
        mode = zero_mode(local)
        return {"transversality": Reduction(local, [mode]).G(0, (0, 1)) * length(local, mode)}
    if len(free) < 2:
        return {}
    local, changes = local.varying(*free[:2]), ((1, 0), (0, 1))
    modes = jordan_modes(local) if kind == "bt" else [zero_mode(local)]
    G = Reduction(local, modes).G
    if kind == "cusp":
        (a, b), (c, d) = ((G(0, (0, *m)), G(0, (1, *m))) for m in changes)
    else:
        # A shift of w0 takes out the terms mu w0, and changes the terms mu w1.
        shift = G(1, (1, 1, 0, 0)) / (2 * G(1, (2, 0, 0, 0)))
        (a, b), (c, d) = (
            (G(1, (0, 0, *m)), G(1, (0, 1, *m)) - shift * G(1, (1, 0, *m))) for m in changes
        )
    return {"determinant": (a * d - b * c) * length(local, modes[0])}

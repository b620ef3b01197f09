"""The coefficients of each normal form, read off the engine. docs/mathematics.md defines them."""

import sympy as sp

from derive.arithmetic.interface import Number
from derive.engine.local import Local
from derive.engine.modes import (
    jordan_modes,
    length,
    oscillating_modes,
    squared_length,
    zero_mode,
)
from derive.engine.reduction import Reduction

Coefficients = dict[str, Number]


def hopf(local: Local, frequency: Number, order: int = 1) -> Coefficients:
    """c1, l1, ... up to `order`, in z' = iwz + c1 z|z|^2 + c2 z|z|^4 + ..."""
    arithmetic, modes = local.arithmetic, oscillating_modes(local, frequency)
    reduction, norm2 = Reduction(local, modes, [frequency]), squared_length(local, modes[0])
    coefficients: Coefficients = {}
    for k in range(1, order + 1):
        c = arithmetic.name(f"c{k}", reduction.G(0, (k + 1, k)) / norm2**k)
        coefficients |= {f"c{k}": c, f"l{k}": arithmetic.re(c) / frequency}
    return coefficients


def root_velocity(local: Local, frequency: Number, parameter: sp.Symbol) -> Number:
    """d(lambda)/d(parameter) at lambda = iw, along the branch of equilibria."""
    local = local.varying(parameter)
    return Reduction(local, oscillating_modes(local, frequency), [frequency]).G(0, (1, 0, 1))


def fold(local: Local, cubic: bool = False) -> Coefficients:
    """a, and c if `cubic`, in w' = a w^2 + c w^3."""
    mode = zero_mode(local)
    reduction = Reduction(local, [mode])
    coefficients = {"a": reduction.G(0, (2,)) / length(local, mode)}
    if cubic:
        coefficients["c"] = reduction.G(0, (3,)) / squared_length(local, mode)
    return coefficients


def bogdanov_takens(local: Local) -> Coefficients:
    """a and b in w0' = w1, w1' = a w0^2 + b w0 w1."""
    modes = jordan_modes(local)
    reduction, norm = Reduction(local, modes), length(local, modes[0])
    return {"a": reduction.G(1, (2, 0)) / norm, "b": reduction.G(1, (1, 1)) / norm}


def zero_hopf(local: Local, frequency: Number) -> Coefficients:
    """g200, g011 and g110 in w' = g200 w^2 + g011 |z|^2, z' = iwz + g110 w z."""
    modes = [zero_mode(local, frequencies=1), *oscillating_modes(local, frequency)]
    G, norm = Reduction(local, modes, [frequency]).G, length(local, modes[0])
    return {
        "g200": G(0, (2, 0, 0)) / norm,
        "g011": G(0, (0, 1, 1)) * norm / squared_length(local, modes[1]),
        "g110": G(1, (1, 1, 0)) / norm,
    }


def double_hopf(local: Local, first: Number, second: Number) -> Coefficients:
    """g2100 and g1011 in z1' = i w1 z1 + g2100 z1|z1|^2 + g1011 z1|z2|^2, and likewise for z2."""
    modes = oscillating_modes(local, first, second)
    G = Reduction(local, modes, [first, second]).G
    norm2_1, norm2_2 = squared_length(local, modes[0]), squared_length(local, modes[2])
    return {
        "g2100": G(0, (2, 1, 0, 0)) / norm2_1,
        "g1011": G(0, (1, 0, 1, 1)) / norm2_2,
        "g1110": G(2, (1, 1, 1, 0)) / norm2_1,
        "g0021": G(2, (0, 0, 2, 1)) / norm2_2,
    }

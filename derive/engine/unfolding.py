"""Normal forms with their parameters, and the terms that decide degenerate cases."""

from collections.abc import Collection

import sympy as sp

from derive.arithmetic.interface import Number, Vector, dot
from derive.engine.local import Local
from derive.engine.modes import jordan_modes, unit, zero_mode
from derive.engine.normal_forms import Coefficients
from derive.engine.reduction import Reduction
from derive.engine.taylor import Monomial


def drift(local: Local, parameter: sp.Symbol) -> Number:
    """p . df/d(parameter) at a root 0. It vanishes if an equilibrium persists through the point."""
    blank = ((), ())
    _, left = local.arithmetic.null_vectors(blank, local.delta(0), real=False)
    return dot(left, local.varying(parameter).partials(parameter))


def transcritical(local: Local, parameter: sp.Symbol, face: Collection[sp.Symbol]) -> Coefficients:
    """a and b in w' = b mu w + a w^2, with w = 0 on the branch that persists.

    That is the branch in `face`; without a face, the one whose state moves less.
    """
    arithmetic, local = local.arithmetic, local.varying(parameter)
    (mode,) = unit(local, [zero_mode(local)])
    reduction = Reduction(local, [mode])
    a, b, q, tangent = (
        reduction.G(0, (2, 0)),
        reduction.G(0, (1, 1)),
        mode.vector,
        reduction.H((0, 1)),
    )
    if face:
        across = off_face_part(local, q, face)
        shift = dot(across, off_face_part(local, tangent, face)) / dot(across, across)
        return {"a": a, "b": b - 2 * a * shift}
    c = reduction.G(0, (0, 2))
    # The branches are w = k mu with a k^2 + b k + c = 0. The state moves least at k = -q.tangent.
    root = arithmetic.power(b * b - 4 * a * c, arithmetic.constant(sp.S.Half))
    sign = arithmetic.compare(b, 2 * a * dot(q, tangent)) or 1
    return {"a": a, "b": sign * root}


def off_face_part(local: Local, vector: Vector, face: Collection[sp.Symbol]) -> Vector:
    return [x for state, x in zip(local.model.states, vector, strict=True) if state in face]


def bogdanov_takens(local: Local, first: sp.Symbol, second: sp.Symbol) -> Coefficients:
    """The map to w1' = beta1 + beta2 w1 + a w0^2 + b w0 w1 from changes in two parameters.

    `beta1_20` is the coefficient in beta1 of the first change squared, and so on. Near the point
    beta1 is of the order of beta2^2, so it is needed to second order and beta2 to first.
    """
    local = local.varying(first, second)
    reduction = Reduction(local, unit(local, jordan_modes(local)))

    def F(*m: int) -> Number:
        return reduction.G(1, m)

    # Shifting w0 removes the terms mu w0.
    a, b = F(2, 0, 0, 0), F(1, 1, 0, 0)
    u, v = F(1, 0, 1, 0), F(1, 0, 0, 1)
    return {
        "beta1_10": F(0, 0, 1, 0),
        "beta1_01": F(0, 0, 0, 1),
        "beta1_20": F(0, 0, 2, 0) - u * u / (4 * a),
        "beta1_11": F(0, 0, 1, 1) - u * v / (2 * a),
        "beta1_02": F(0, 0, 0, 2) - v * v / (4 * a),
        "beta2_10": F(0, 1, 1, 0) - b * u / (2 * a),
        "beta2_01": F(0, 1, 0, 1) - b * v / (2 * a),
    }


def lienard(local: Local) -> Coefficients:
    """a3, b3, a4, b4 in w1' = sum of ak w0^k + bk w0^(k-1) w1."""
    modes = unit(local, jordan_modes(local))
    gauge: dict[Monomial, Number] = {}
    # Adding k w0^i w1^j to the first coordinate takes k i (i - 1) w0^(i-2) w1^(j+2) out of w1'.
    for degree in (2, 3, 4):
        for i in range(degree, 1, -1):
            unwanted = Reduction(local, modes, gauge=gauge).G(1, (i - 2, degree - i + 2))
            gauge[i, degree - i] = unwanted * local.at.constant(sp.Rational(1, i * (i - 1)))
    G = Reduction(local, modes, gauge=gauge).G
    return {"a3": G(1, (3, 0)), "b3": G(1, (2, 1)), "a4": G(1, (4, 0)), "b4": G(1, (3, 1))}


def codimension_three(terms: Coefficients, zero: str) -> Coefficients:
    """What is left of the Lienard `terms` after a change of time, if "a" or "b" is `zero`."""
    a, b, a3, b3, a4, b4 = (terms[name] for name in ("a", "b", "a3", "b3", "a4", "b4"))
    if zero == "b":
        return {"d": b4 - a3 * b3 / a}
    return {"d": b3 - 3 * b * a4 / (5 * a3), "discriminant": b * b + 8 * a3}

"""Faces of the state space that the flow cannot leave, such as the disease-free one.

An equilibrium on a face persists as the parameters move, which makes the usual conditions for
a bifurcation singular there. With the face's states held at 0 they are regular again.
"""

from collections.abc import Collection

import sympy as sp
from mpmath import mp

from derive.arithmetic.interface import Number, Values
from derive.arithmetic.precise import PRECISE, Precise
from derive.engine.local import Local
from derive.model.model import Model

Face = frozenset[sp.Symbol]


def face_through(
    model: Model,
    values: Values,
    zeros: Collection[sp.Symbol],
    spare: Collection[sp.Symbol] = (),
    free: Collection[sp.Symbol] = (),
) -> Face:
    """As many of `zeros` as can stay at 0, with as few of `spare` as that takes.

    They must stay there whatever the other states and the `free` parameters are.
    """
    generic = dict(values)
    for k, name in enumerate((*model.states, *free)):
        generic[name] = (values[name] or 1 / mp.pi**3) * (1 + mp.sin(k + 1) / 64)
    face = _largest_face(model, generic, frozenset((*zeros, *spare)))
    for state in spare:
        smaller = _largest_face(model, generic, face - {state})
        if smaller >= face.intersection(zeros):
            face = smaller
    return face if face and _rates(model, generic, face, PRECISE) else frozenset()


class _Lenient(Precise):
    """Takes 0/0 to be 0. S I/N is that while a candidate for a face still holds all of N."""

    def power(self, base: Number, exponent: Number) -> Number:
        return super().power(base, exponent) if base or exponent > 0 else mp.one


def _largest_face(model: Model, generic: Values, face: Face) -> Face:
    while face:
        rates = _rates(model, generic, face, PRECISE) or _rates(model, generic, face, _Lenient())
        leaving = {state for state in face if not rates or rates[state]}
        if not leaving:
            break
        face -= leaving
    return face


def _rates(model: Model, generic: Values, face: Face, arithmetic: Precise) -> Values | None:
    """The right-hand sides on the face, if they are defined there."""
    local = Local(model, arithmetic, {**generic, **dict.fromkeys(face, mp.zero)})
    try:
        return dict(zip(model.states, local.rhs(), strict=True))
    except ArithmeticError:
        return None

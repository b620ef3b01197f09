"""Hopf points in the length tau of one fixed delay (Cooke and van den Driessche 1986).

The characteristic function is P + Q exp(-lambda tau). Roots at +-iw need F(w^2) = |P|^2 - |Q|^2
to vanish, which leaves tau out, and as tau rises they cross the axis in the direction of F'(w^2).
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from derive.algebra.symbolic.fraction import Fraction, coefficients
from derive.algebra.symbolic.piece import Piece
from derive.algebra.symbolic.samples import Step
from derive.algebra.symbolic.signs import Facts
from derive.algebra.symbolic.solver import MUST, NEVER, Gap, Solver
from derive.algebra.symbolic.space import Space
from derive.theorems import equations
from derive.theorems.assembly import Draft
from derive.theorems.coefficients import told_draft
from derive.theorems.locus import Crossing, Locus
from derive.theorems.polynomials import counted

_LAST = 300

Parts = tuple[list[Fraction], list[Fraction]]


def delay_parts(space: Space, delay: sp.Symbol) -> Parts | None:
    """The coefficients of P, which is monic, and of Q; None for a function of another form."""
    field, found = space.field, equations.oscillating_factors(space)
    if len(found) != 1:
        return None
    parts = coefficients(found[0].top, field.place(sp.exp(-equations.ROOT * delay)))
    if len(parts) != 2:
        return None
    P, Q = ([*map(field.ring.number, coefficients(p, field.place(equations.ROOT)))] for p in parts)
    return [c / P[-1] for c in P], [c / P[-1] for c in Q]


def critical_delays(
    space: Space, delay: sp.Symbol, parts: Parts, order: int
) -> Iterator[Locus | Gap]:
    field, frequency, names = space.field, space.frequency, space.names.copy()
    assert frequency is not None
    letters = [names.from_zero(len(parts[0]) - 1, "PACG"), names.from_zero(len(parts[1]), "QBDH")]
    values = dict(zip([*letters[0], *letters[1]], [*parts[0][:-1], *parts[1]], strict=True))
    P, Q = ([x if values[x] != 0 else sp.S.Zero for x in row] for row in letters)
    (a, b), (c, d) = _on_axis([*P, sp.S.One], frequency), _on_axis(Q, frequency)
    F = sp.Poly(a * a + b * b - c * c - d * d, frequency).all_coeffs()[::-2]
    named = [*names.from_zero(len(F) - 1, "FBEK"), sp.S.One]
    square = frequency**2
    polynomial = sp.Add(*(f * square**k for k, f in enumerate(named)))
    cosine, sine = names.new("cos_theta"), names.new("sin_theta")
    modulus = c * c + d * d
    front: list[Step] = [
        (x, space.forms.as_sum(v, space.forms.formula(v)))
        for x, v in reversed(values.items())
        if v != 0
    ]
    front += reversed([*zip(named[:-1], F, strict=False)])
    back = [
        (cosine, -(a * c + b * d) / modulus),
        (sine, (b * c - a * d) / modulus),
        (delay, (sp.pi - 2 * sp.atan(sine / (1 - cosine))) / frequency),
    ]
    exact = [space.value(f, values) for f in F]
    costs = dict.fromkeys(space.states, float(MUST)) | {square: 0}
    costs[space.primary] = NEVER if space.abstract else _LAST
    solver = Solver(field, space.states, costs)
    equation = sum((f * field.symbol(square) ** k for k, f in enumerate(exact)), field.of(0))
    required = [
        sp.Ne(cosine, 1),
        *([] if space.facts.sign(modulus.xreplace(dict(front))) else [sp.Ne(modulus, 0)]),
    ]
    resting = solver.branches(space.balances)
    for branch in (found for rest in resting for found in solver.branches([equation], rest)):
        piece = Piece(space, branch, [*front, *back], required)
        if piece.is_empty:
            continue
        draft = told_draft(Draft.of(piece, names.copy()), "hopf", order, [])
        draft.conditions = [c for c in draft.conditions if not c.has(sp.atan)]
        whole = [
            k
            for k, (e,) in enumerate(branch.equations)
            if e.degrees()[field.place(square)] == len(F) - 1
        ]
        for k in whole:
            draft.equations[k] = polynomial
        draft.signs["transversality"] = sp.Add(
            *(k * f * square ** (k - 1) for k, f in enumerate(named))
        )
        facts = Facts((c for c in piece.given if not c.has(frequency)), piece.samples)
        written = [piece.written_out(field.formula(f)) for f in exact]
        root = names.copy().new("lambda", "xi", "zeta")
        function = [c * root**k for k, c in enumerate([*P, 1])][::-1]
        function.append(sp.Add(*(c * root**k for k, c in enumerate(Q))) * sp.exp(-root * delay))
        crossing = Crossing(delay, tuple(function), (cosine, sine))
        polynomial_in_z = counted(names.copy().new("z", "Z"), named, written, facts, square)
        yield replace(draft.locus([delay]), polynomial=polynomial_in_z, crossing=crossing)
        yield Gap(f"the later critical delays, each 2 pi/{frequency} after the last")
        yield Gap(
            f"roots that are on the axis at {delay} = 0 too", (sp.Eq(sp.cos(frequency * delay), 1),)
        )
        if len(required) > 1:
            yield Gap("roots that are on the axis for every delay")
    yield from space.gaps(solver.missed)


def _on_axis(row: list[sp.Expr], frequency: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The real and imaginary part of a polynomial at i frequency."""
    terms = [c * (-1) ** (k // 2) * frequency**k for k, c in enumerate(row)]
    return sp.Add(*terms[::2]), sp.Add(*terms[1::2])

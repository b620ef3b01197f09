"""The coefficients that classify each kind of point, from the engine on any arithmetic."""

from collections.abc import Sequence
from contextlib import suppress

import sympy as sp

from derive.algebra.symbolic.telling import Telling
from derive.arithmetic.interface import Number
from derive.engine import normal_forms
from derive.engine.local import Local
from derive.engine.modes import jordan_modes, length, zero_mode
from derive.engine.normal_forms import Coefficients
from derive.engine.reduction import Reduction
from derive.errors import NotFound
from derive.theorems.assembly import Draft


def told_draft(
    draft: Draft, kind: str, order: int, free: Sequence[sp.Symbol], unsolved: bool = False
) -> Draft:
    """With the coefficients. If the one that should vanish is `unsolved`, that is an equation."""
    if draft.piece.general_point is None:
        if unsolved:
            raise NotFound("no real point of a branch was found, nor a proof that it has none")
        return draft
    telling, space = Telling(draft.piece), draft.piece.space
    local, frequency = telling.local, telling.values.get(space.frequency)
    if unsolved and kind == "gh" and (third := _third_derivative(draft)):
        local, unsolved = _without_l1(telling, third), False
        draft.variables.remove(third)
    simpler = {"gh": "hopf", "cusp": "fold"}.get(kind, kind)
    values = normal_form(simpler, local, frequency, 1) if unsolved else {}
    values |= normal_form(kind, local, frequency, order)
    with suppress(ZeroDivisionError):  # A point that is degenerate all along has no unfolding.
        values |= unfolding(kind, local, frequency, free) if free else {}
    draft.add(
        telling,
        {name: telling.of(value) for name, value in values.items()},
        list(values)[:unsolved],
    )
    if unsolved:
        draft.equations.append(draft.signs.pop(next(iter(values))))
    return draft


def _third_derivative(draft: Draft) -> sp.Symbol | None:
    """That of an abstract g, or its elasticity, if nothing is assumed of it."""
    space = draft.piece.space
    third = space.abstract.symbols[3] if space.abstract else None
    return None if third is None or sp.Tuple(*space.facts.conditions).has(third) else third


def _without_l1(telling: Telling, third: sp.Symbol) -> Local:
    """With the third derivative of g at which l1, being linear in it, is 0."""
    frequency = telling.values[telling.space.frequency]
    hopf = (normal_forms.hopf(telling.at({third: telling.of(k)}), frequency) for k in (0, 1))
    at_zero, at_one = (telling.re(found["c1"]) for found in hopf)
    return telling.at({third: telling.name(third.name, at_zero / (at_zero - at_one))})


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

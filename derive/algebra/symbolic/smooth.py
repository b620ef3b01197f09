"""A model with kinks, as one smooth model for each side of them."""

from dataclasses import replace

import sympy as sp

from derive.algebra.balance import at_rest, on_face
from derive.algebra.substitution import put
from derive.algebra.symbolic.setting import Setting
from derive.algebra.symbolic.signs import Facts
from derive.algebra.symbolic.solver import Gap
from derive.arithmetic.branches import as_branches
from derive.model.model import Model, g


def smooth_sides(
    setting: Setting, face: frozenset[sp.Symbol] = frozenset()
) -> tuple[list[Setting], list[Gap]]:
    """Each side assumes what selects it. A kink on the `face` counts as its side off the face."""
    model = setting.model
    if model.incidence is not None and model.incidence.expr.find(as_branches):
        model = replace(_changed(model, g, model.incidence), incidence=None)
    formulas = sp.Tuple(*model.equations.values(), *model.definitions.values())
    part = next((p for p in sp.postorder_traversal(formulas) if as_branches(p)), None)
    if part is None:
        return [setting], []
    condition, *bodies = as_branches(part) or ()
    condition = put(model.written_out(at_rest(model, condition)), setting.values)
    facts = Facts([*setting.parameter_signs, *setting.state_ranges(), *setting.assumed])
    kinks = [sp.Eq(*relation.args) for relation in sp.ordered(condition.atoms(sp.Rel))]
    sides, gaps = (
        [],
        [Gap("points on a kink", (kink,)) for kink in kinks if not facts.exclude(kink)],
    )
    for side, body in zip((condition, sp.Not(condition)), bodies, strict=True):
        strict = side.replace(
            lambda c: isinstance(c, sp.Rel), lambda c: c.strict if hasattr(c, "strict") else c
        )
        if body is sp.nan or facts.exclude(strict):
            continue
        assumed = () if facts.imply(strict) else (on_face(strict, face),)
        if not (assumed and Facts(setting.parameter_signs).exclude(*assumed)):
            smooth = replace(
                setting, model=_changed(model, part, body), assumed=(*setting.assumed, *assumed)
            )
            found, missed = smooth_sides(smooth, face)
            sides, gaps = [*sides, *found], [*gaps, *missed]
    return sides, gaps


def _changed(model: Model, old: sp.Basic, new: sp.Basic) -> Model:
    tables = {
        name: {x: formula.replace(old, new) for x, formula in getattr(model, name).items()}
        for name in ("equations", "definitions", "new_infections")
    }
    return replace(model, **tables)

"""`derive threshold` for any model: by the next-generation matrix, or by its periodic analogue."""

from dataclasses import dataclass

import sympy as sp
from mpmath import mp

from derive.display import Block, Heading, Table, Text, decimal
from derive.errors import InputError
from derive.limits import check_digits
from derive.model.inputs import Values
from derive.model.model import Model
from derive.thresholds import threshold as at_rest
from derive.thresholds.next_generation import NoFormula
from derive.thresholds.outcome import Threshold, Thresholds

_NO_SHARP = "it is defined by equilibria, and a model with forcing has none"


@dataclass(frozen=True, repr=False)
class PeriodicThresholds(Thresholds):
    """`disease_free` holds the periodic solution without disease at t = 0."""

    def blocks(self) -> list[Block]:
        state = [(sp.Symbol(name), "=", value) for name, value in self.disease_free.items()]
        rows = [row if row[0] != row[2] else (row[0], "", "any") for row in state]
        return [
            Heading("Basic reproduction number"),
            *map(Text, self.notes),
            *([Table((), rows)] if rows else []),
            *self.R0.blocks(sp.Symbol("R0")),
        ]


def threshold(model: Model, *, digits: int = 30, near: Values | None = None) -> Thresholds:
    """The basic reproduction number `R0` and the `sharp` threshold.

    R0 is the spectral radius of the next-generation matrix. The sharp threshold is 1 over the
    least factor on the new infections at which an endemic equilibrium exists. Each has a SymPy
    `expression` and a `value`, or a `reason` why one is missing. `near`, such as {"S": 0.9},
    chooses the disease-free state where there is more than one.

    Under periodic forcing R0 is that of Bacaer and Guernaoui, to the digits that a finer mesh
    confirms, and there is no sharp threshold.
    """
    if not model.is_forced:
        return at_rest.threshold(model, digits=digits, near=near)
    # SciPy is slow to import, and only forced models need it here.
    from derive.orbits.periodic_reproduction import periodic_reproduction
    from derive.orbits.series import confirmed, right_digits

    check_digits(digits)
    model, start = model.near(near or {})
    if model.period is None:
        raise InputError(f"the forcing is not periodic, so there is no R0. {model.how_to_unforce}")
    period = decimal(float(model.period.xreplace(model.values())), 6)
    notes = [
        f"The forcing has period {period}. R0 is the number by which the new infections must be "
        "divided for a few cases neither to grow nor to shrink from one period to the next."
    ]
    state: dict[str, sp.Expr] = {}
    try:
        found = periodic_reproduction(model, start)
    except NoFormula as failure:
        R0 = Threshold(None, None, str(failure), digits)
    else:
        right = min(right_digits(found.value, found.error), digits) if found.value else digits
        why = "it comes from the multipliers of a periodic equation"
        value = mp.mpf(found.value) if right else None
        R0 = Threshold(None, value, why if right else "finer meshes do not agree on it", right)
        for name, pair in found.state.items():
            text = confirmed(*pair, digits)
            number = sp.Integer(text) if text.isdigit() else sp.Float(text, right_digits(*pair))
            state[name] = sp.Symbol(name) if name in found.open else number
        notes.append(
            "The state without disease varies over the period. At t = 0 it is:"
            if found.varies
            else "The state without disease is constant:"
        )
    sharp = Threshold(None, None, _NO_SHARP, digits)
    return PeriodicThresholds(R0, sharp, state, None, model.states[-1], tuple(notes))

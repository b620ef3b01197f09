"""A periodic orbit, as users get it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from mpmath import mp

from derive.display import Block, Heading, Table, Text, decimal, json_number, number_text
from derive.orbits.accuracy import Twice
from derive.orbits.floquet import multipliers
from derive.orbits.flow import Flow
from derive.orbits.periodic_equations import Mesh
from derive.orbits.series import SAFETY, Series, confirmed, confirmed_complex, right_digits

_UNDERFLOW = -650
_VERDICTS = {True: "Stable cycle", False: "Unstable cycle", None: "Cycle of undetermined stability"}


@dataclass(frozen=True, repr=False, eq=False)
class Cycle(Series):
    """One period of a periodic orbit. Its numbers are doubles, with estimated `errors`."""

    period: float
    min: dict[str, float]
    max: dict[str, float]
    stable: bool | None
    """None if the multipliers cannot tell."""
    multipliers: tuple[complex, ...]
    """The leading Floquet multipliers that are resolved, largest first, without the trivial 1."""
    errors: dict[str, Any]
    """Laid out as `period`, `min`, `max` and `multipliers` are."""
    notes: tuple[str, ...]
    digits: int
    driven: bool = False
    """Whether it follows a periodic forcing. It then has no trivial multiplier."""
    troughs: dict[str, tuple[float, float]] = field(default_factory=dict)
    """For a minimum that is too small for a double, and so 0 in `min`: its logarithm and error."""

    def shown(self, digits: int) -> dict[str, Any]:
        """`period`, `min` and `max` as text, with at most that many digits."""
        period = confirmed(self.period, self.errors["period"], digits)
        troughs = {name: _power_of_e(*log, digits) for name, log in self.troughs.items()}
        least, greatest = self._texts("min", digits), self._texts("max", digits)
        return {"period": period, "min": least | troughs, "max": greatest}

    def to_json(self) -> dict[str, Any]:
        return {
            **self.shown(self.digits),
            "stable": self.stable,
            "multipliers": [json_number(z, 15) for z in self._rounded_multipliers()],
            "notes": list(self.notes),
        }

    def blocks(self) -> list[Block]:
        shown = self.to_json()
        rows = [(sp.Symbol(x), shown["min"][x], shown["max"][x]) for x in self.states]
        values = [number_text(z if z.imag else z.real, 15) for z in self._rounded_multipliers()]
        listed = [listed_multipliers(values, self.driven)]
        return [
            Heading(f"{_VERDICTS[self.stable]} with period {shown['period']}"),
            Table(("", "least", "greatest"), rows),
            *map(Text, [*(listed if values else []), *self.notes]),
        ]

    def _texts(self, side: str, digits: int) -> dict[str, str]:
        values = getattr(self, side).items()
        return {name: confirmed(x, self.errors[side][name], digits) for name, x in values}

    def _rounded_multipliers(self) -> list[complex]:
        pairs = zip(self.multipliers, self.errors["multipliers"], strict=True)
        return [confirmed_complex(z, error, self.digits) for z, error in pairs]


def listed_multipliers(values: Iterable[str], driven: bool) -> str:
    besides = "" if driven else ", besides the trivial 1"
    return f"Leading Floquet multipliers{besides}: {', '.join(values)}."


def described(flow: Flow, twice: Twice, digits: int, notes: Sequence[str]) -> Cycle:
    fine, coarse = twice
    extremes = fine.extremes()
    gaps = SAFETY * np.abs(extremes - coarse.extremes())
    gaps = np.maximum(gaps, 1e-14 * fine.scales * np.where(fine.logs, extremes, 1))
    low, high, low_error, high_error = (
        dict(zip(flow.names, row.tolist(), strict=False)) for row in (*extremes, *gaps)
    )
    stable, values, errors, note = _stability(flow, twice)
    mesh = Mesh(fine.edges)
    rows = mesh.rows(flow, fine)
    columns = flow.observed(np.vstack([rows[-1], rows]))
    return Cycle(
        title=flow.model.name,
        times=fine.period * np.append(0, mesh.phases),
        states={name: columns.pop(name) for name in flow.names},
        definitions=columns,
        period=float(fine.period),
        min=low,
        max=high,
        stable=stable,
        multipliers=tuple(values.tolist()),
        errors={
            "period": SAFETY * abs(fine.period - coarse.period) + 1e-15 * fine.period,
            "min": low_error,
            "max": high_error,
            "multipliers": tuple(errors.tolist()),
        },
        notes=(*note, *notes),
        digits=digits,
        driven=fine.driven,
        troughs=_troughs(flow, twice),
    )


def _troughs(flow: Flow, twice: Twice) -> dict[str, tuple[float, float]]:
    minima = (orbit.path.extremes[0] for orbit in twice)
    return {
        name: (x, SAFETY * abs(x - rough) + 1e-14 * abs(x))
        for name, is_log, x, rough in zip(flow.names, twice.fine.logs, *minima, strict=False)
        if is_log and x < _UNDERFLOW
    }


def _power_of_e(exponent: float, error: float, digits: int) -> str:
    return decimal(mp.exp(exponent), max(min(right_digits(1, 10 * error), digits), 1))


def _stability(flow: Flow, twice: Twice) -> tuple[bool | None, np.ndarray, np.ndarray, list[str]]:
    """The verdict, the multipliers that both meshes agree on, their errors, and any note."""
    fine, coarse = (multipliers(flow, orbit) for orbit in twice)
    if not len(fine.values) or not len(coarse.values):
        why = f"There are no multipliers: {fine.failure or coarse.failure}."
        return None, np.zeros(0), np.zeros(0), [why]
    errors = SAFETY * fine.gaps(coarse) + fine.defect + 1e-12 * np.abs(fine.values)
    stable = fine.stable(errors[0])
    # An Erlang kernel's stages bring multipliers of their own, where its integral diverges.
    floor = np.exp(flow.abscissa * twice.fine.period)
    good = [
        abs(z) > floor and right_digits(z, e) > 1 for z, e in zip(fine.values, errors, strict=True)
    ]
    count = [*good, False].index(False)
    note = []
    if stable is None:
        note = ["The largest multiplier cannot be told from the unit circle."]
    elif stable and not count:
        bound = min(1.5 * max(abs(fine.values[0]) + errors[0], floor, 1e-300), 1)
        lead = "The" if flow.forced else "Besides the trivial 1, the"
        note = [f"{lead} Floquet multipliers are below {bound:.1g} in size."]
    return stable, fine.values[:count], errors[:count], note

"""A curve of a diagram, as users get it."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

DIGITS = 10
"""Curves are computed in doubles, and never shown to more digits than this."""

Columns = Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Curve:
    """Arrays with an entry for each point along the curve.

    Numbers are rounded to the digits that are right, and are NaN where there is none.
    """

    kind: str
    """equilibrium, cycle, fold, transcritical, pitchfork, hopf, homoclinic or cycle-fold."""
    parameters: Columns
    ends: tuple[str, str]
    """At each end: "range", "closed", "limit", "corner", "failure" or the kind of a point."""
    state: Columns = field(default_factory=dict)
    minimum: Columns = field(default_factory=dict)
    maximum: Columns = field(default_factory=dict)
    values: Columns = field(default_factory=dict)
    """Those that apply of unstable_roots, frequency, l1 and period."""
    verdicts: Sequence[str] = ()
    """stable or unstable; supercritical or subcritical; undetermined; or the kind of a point."""

    def __len__(self) -> int:
        return len(next(iter(self.parameters.values())))

    def __repr__(self) -> str:
        return f"<{self.kind} curve of {len(self)} points, from {self.ends[0]} to {self.ends[1]}>"

    def passing(self, value: float) -> list[tuple[int, str]]:
        """Each entry after which a branch passes that value of its parameter, and its stability."""
        (parameter,), found = self.parameters.values(), []
        for k in np.flatnonzero(np.diff(parameter < value)).tolist():
            known = {"stable", "unstable"}.intersection(self.verdicts[k : k + 2])
            found.append((k, known.pop() if len(known) == 1 else "undetermined"))
        return found

    def to_json(self) -> dict[str, Any]:
        groups = {"parameters": self.parameters, "state": self.state}
        groups |= {"min": self.minimum, "max": self.maximum}
        result: dict[str, Any] = {"kind": self.kind, "ends": list(self.ends)}
        for key, group in groups.items():
            result |= {key: {name: _texts(x) for name, x in group.items()}} if group else {}
        result |= {name: _texts(x) for name, x in self.values.items()}
        if "unstable_roots" in result:
            result["unstable_roots"] = [count and int(count) for count in result["unstable_roots"]]
        return result | ({"verdict": list(self.verdicts)} if self.verdicts else {})


def as_csv(curves: Sequence[Curve]) -> str:
    """One row for each point of each curve, and a column for all that any of them has."""
    tables = [_columns(number, curve) for number, curve in enumerate(curves, 1)]
    keys = list(dict.fromkeys(key for table in [_HEAD, *tables] for key in table))
    # A user's name yields to one of ours, so that each header means one thing.
    ours = {name for name, is_users in keys if not is_users}
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(
        f"model {name}" if is_users and name in ours else name for name, is_users in keys
    )
    for curve, table in zip(curves, tables, strict=True):
        writer.writerows(zip(*(table.get(key, [""] * len(curve)) for key in keys), strict=True))
    return file.getvalue()


_HEAD = (("curve", False), ("kind", False), ("verdict", False))


def _columns(number: int, curve: Curve) -> dict[tuple[str, bool], Sequence[Any]]:
    head = ([cell] * len(curve) for cell in (number, curve.kind))
    table: dict[tuple[str, bool], Sequence[Any]]
    table = dict(zip(_HEAD, [*head, curve.verdicts or [""] * len(curve)], strict=True))
    users = {**curve.parameters, **curve.state}
    for prefix, group in (("min", curve.minimum), ("max", curve.maximum)):
        users |= {f"{prefix} {name}": x for name, x in group.items()}
    table |= {(name, True): _texts(x) for name, x in users.items()}
    return table | {(name, False): _texts(x) for name, x in curve.values.items()}


def rounded(values: np.ndarray, errors: ArrayLike = 0.0) -> np.ndarray:
    """Without the digits that the errors reach. A value that is smaller than its error is 0."""
    with np.errstate(all="ignore"):
        last = np.floor(np.log10(np.abs(values))) + 1 - DIGITS
        unit = 10.0 ** np.fmax(last, np.ceil(np.log10(np.multiply(2, errors))))
        kept = np.where(unit > 0, np.round(values / unit) * unit, values) + 0.0
    return np.where(np.isfinite(kept), kept, np.nan)


def _texts(values: np.ndarray) -> list[str | None]:
    return [_text(x) if x == x else None for x in values.tolist()]


def _text(value: float) -> str:
    """6.0366e+09 rather than 6036600000, whose zeros would pass for digits."""
    text = f"{value:.{DIGITS}g}"
    padded = abs(value) >= 1000 and text.lstrip("-").isdigit() and text.endswith("0")
    return np.format_float_scientific(float(text), trim="-") if padded else text

"""`derive roots`: every characteristic root right of a line."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import sympy as sp
from mpmath import mp

from derive.arithmetic.interface import Number
from derive.display import Block, Heading, Result, Table, Text, decimal, json_number, number_text
from derive.errors import InputError, NotFound
from derive.limits import check_digits
from derive.model.inputs import Value, Values
from derive.model.model import Model
from derive.model.values import parse_number
from derive.spectrum.counting import unstable_roots
from derive.spectrum.equilibrium import Root, Spectrum
from derive.spectrum.linearisation import Linearisation
from derive.spectrum.nearest import nearest_roots
from derive.spectrum.transforms import Gammas

_MOST_BY_DEFAULT = 100


@dataclass(frozen=True, repr=False)
class Roots(Result):
    """The characteristic roots of an equilibrium, as mpmath numbers."""

    state: dict[str, Number]
    right_of: sp.Expr
    """The real part of the line; minus infinity if the roots are all there are."""
    roots: tuple[Number, ...]
    """Strictly right of the line: rightmost first, both of a pair, a multiple root repeated."""
    on_line: tuple[Number, ...]
    unstable_roots: int
    """How many roots have a positive real part, wherever the line is."""
    notes: tuple[str, ...]
    digits: int

    def to_json(self) -> dict[str, Any]:
        return {
            "state": {name: decimal(value, self.digits) for name, value in self.state.items()},
            "right_of": decimal(self.right_of, self.digits),
            "roots": [json_number(root, self.digits) for root in self.roots],
            "on_line": [json_number(root, self.digits) for root in self.on_line],
            "unstable_roots": self.unstable_roots,
            "notes": list(self.notes),
        }

    def blocks(self) -> list[Block]:
        state = [(sp.Symbol(name), decimal(x, self.digits)) for name, x in self.state.items()]
        blocks: list[Block] = [Heading("Characteristic roots at the equilibrium"), Table((), state)]
        blocks += [Text(self._summary()), *self._table(self.roots)]
        if self.on_line:
            blocks += [Text("On the line itself:"), *self._table(self.on_line)]
        return blocks + [Text(note) for note in self.notes]

    def _summary(self) -> str:
        unstable = f"With positive real part: {self.unstable_roots or 'none'}."
        if not self.right_of.is_finite:
            return f"Roots in all: {len(self.roots)}. {unstable}"
        return f"Roots right of Re = {decimal(self.right_of, 15)}: {len(self.roots)}. {unstable}"

    def _table(self, roots: tuple[Number, ...]) -> list[Block]:
        texts = Counter(number_text(z if z.imag else z.real, self.digits) for z in roots)
        rows = [(text, f"multiplicity {n}" if n > 1 else "") for text, n in texts.items()]
        return [Table((), rows)] if rows else []


def roots(model: Model, near: Values, *, right_of: Value | None = None, digits: int = 30) -> Roots:
    """Every characteristic root with a real part above `right_of`, to that many digits.

    The roots are those of the equilibrium closest to `near`, such as {"I": 0.2}, which may leave
    states out. Without `right_of` an ODE gives all its roots and a delay equation its leading ones.
    """
    line = None if right_of is None else parse_number(right_of, "the line", infinite=True)
    spectrum = Spectrum(model, near, check_digits(digits))
    try:
        axis = spectrum.system()
        line, notes = _usable(axis, _default_line(spectrum, axis) if line is None else line)
        found = spectrum.right_of(line)
        unstable = unstable_roots(axis) if line > 0 and axis.kernels else None
        if unstable is None:
            known = spectrum.right_of(sp.S.Zero) if line > 0 else found
            unstable = sum(root.value.real > 0 for root in known)
    except ArithmeticError as error:
        raise NotFound(f"the characteristic roots were not found: {error}") from error
    if axis.kernels:
        notes.append("The argument principle confirms that no root right of the line is missing.")
    state = {name.name: value for name, value in spectrum.state.items()}
    right, on_line = (_rightmost_first(found, side, digits) for side in (1, 0))
    return Roots(state, line, right, on_line, unstable, tuple(notes), digits)


def _default_line(spectrum: Spectrum, axis: Linearisation) -> sp.Expr:
    """A line with a few stable roots to its right, unless that takes in a great many."""
    if not axis.kernels:
        return -sp.oo
    stable = [root.real for root in nearest_roots(axis) if root.real < 0][:3]
    guess = min([*stable, -0.01 * axis.spacing]) if stable else -axis.spacing
    line, _ = _usable(axis, sp.Rational(f"{1.1 * guess:.2g}"))
    with suppress(InputError, ArithmeticError):
        if spectrum.count(float(line))[2] <= _MOST_BY_DEFAULT:
            return line
    return sp.S.Zero


def _usable(axis: Linearisation, line: sp.Expr) -> tuple[sp.Expr, list[str]]:
    """The line, moved right if need be to where every kernel's integral converges."""
    if line == sp.oo:
        raise InputError("nothing is right of infinity: give a finite line")
    if line == -sp.oo and axis.kernels and axis.abscissa == -mp.inf:
        raise InputError("a delay equation has infinitely many roots: give a finite line")
    # Quadrature needs more room from the abscissa than a closed form does.
    limits = [k.abscissa * (0.999 if isinstance(k, Gammas) else 0.9) for k in axis.kernels]
    if line >= (limit := max(limits, default=-mp.inf)):
        return line, []
    moved = sp.Rational(f"{limit:.5g}")
    if not axis.abscissa:
        return moved, [
            "The line was moved to Re = 0. A kernel's tail is heavier than any exponential, so its "
            "integral diverges for every solution that decays: no roots lie left of the axis."
        ]
    return moved, [
        f"The line was moved to Re = {decimal(moved, 5)}. The integral over the past diverges for "
        f"solutions that decay as fast as exp({axis.abscissa:.6g} t), where the kernel's transform "
        "has a pole or a branch point, so no characteristic roots lie left of that rate."
    ]


def _rightmost_first(found: list[Root], side: int, digits: int) -> tuple[Number, ...]:
    with mp.workdps(digits + 20):
        values = [mp.mpc(root.value) for root in found if root.side == side]
    with mp.workdps(digits):
        return tuple(sorted(values, key=lambda z: (-z.real, abs(z.imag), -z.imag)))

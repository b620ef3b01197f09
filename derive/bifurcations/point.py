"""A bifurcation point, as users get it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp
from mpmath import mp

from derive.arithmetic.interface import Number
from derive.arithmetic.precise import to_mpf
from derive.arithmetic.settle import GUARD_DIGITS
from derive.bifurcations.bt_curves import Unfolding
from derive.bifurcations.hopf_cycle import HopfCycle
from derive.display import (
    Block,
    Formula,
    Heading,
    Result,
    Table,
    Text,
    decimal,
    json_number,
    number_text,
)
from derive.engine.kinds import KINDS
from derive.errors import InputError

CONVENTIONS = ("matcont", "guckenheimer-holmes", "stech")
_CASTILLO_CHAVEZ_SONG = (
    "The first a and b are as in Theorem 4.1 of Castillo-Chavez and Song (2004), for a right"
    " eigenvector w of length 1 whose infected components are not negative, and v.w = 1. With"
    " b > 0, a > 0 is backward. Another length of w changes the size of a, but not its sign."
)


@dataclass(frozen=True, repr=False)
class Point(Result):
    """Numbers are mpmath's and right to `digits`. One that cannot be told from zero is 0."""

    kind: str
    state: Mapping[str, Number]
    parameters: Mapping[str, Number]
    free: tuple[str, ...]
    frequencies: tuple[Number, ...]
    digits: int
    coefficients: Mapping[str, Number] = field(default_factory=dict)
    verdict: str = "undetermined"
    notes: tuple[str, ...] = ()
    unstable_roots: int | None = None
    """How many of the other roots have a positive real part; None if that cannot be told."""
    feasible: bool = True
    """False if what bifurcates needs a negative population."""
    resonances: tuple[str, ...] = ()
    transversality: Number | None = None
    eigenvector: Mapping[str, Number] | None = None
    cycle: HopfCycle | None = None
    unfolding: Unfolding | None = None
    castillo_chavez_song: Mapping[str, Number] | None = None
    """For a transcritical point, a and b of their Theorem 4.1 (2004): a > 0 is backward."""
    backward_if: sp.Basic | None = None
    """For a transcritical point, the inequality under which it is backward, in g''(0)."""
    backward_if_this_g: sp.Basic | None = None
    exact: Mapping[str, sp.Expr] | None = None
    """The coefficients in closed form; empty if none was found, None if not asked for."""
    exact_point: Mapping[str, sp.Expr] = field(default_factory=dict)
    """The states, free parameters and frequencies in closed form."""
    certified: bool | None = None
    enclosures: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """Proven lower and upper bounds on the point and its real coefficients."""

    @property
    def frequency(self) -> Number | None:
        """The frequency; the higher one at a double Hopf point."""
        return self.frequencies[0] if self.frequencies else None

    def noting(self, *notes: str) -> "Point":
        return replace(self, notes=(*self.notes, *notes))

    def l1_as(self, convention: str, state: str | None = None, time_unit: Any = 1) -> Number:
        """The first Lyapunov coefficient in another convention.

        "matcont" is Re c1. "guckenheimer-holmes" is their a, in coordinates of which `state` is
        the first. "stech" is K3, with the eigenvector scaled to the equilibrium value of `state`.
        `state` defaults to the first that oscillates, and time is counted in `time_unit`.
        """
        if convention not in CONVENTIONS:
            raise InputError(f"the conventions are {', '.join(CONVENTIONS)}, not {convention}")
        if self.eigenvector is None or "c1" not in self.coefficients:
            raise InputError("this point has no Lyapunov coefficient")
        moving = [name for name, entry in self.eigenvector.items() if entry]
        state = state or moving[0]
        if state not in moving:
            raise InputError(f"{state} is not a state that oscillates; {', '.join(moving)} do")
        with mp.workdps(self.digits + GUARD_DIGITS):
            share = abs(self.eigenvector[state]) ** 2
            scale = (1, 1 / (4 * share), self.state[state] ** 2 / share)
            rate = self.coefficients["c1"].real * to_mpf(time_unit)
            return rate * scale[CONVENTIONS.index(convention)]

    def to_json(self) -> dict[str, Any]:
        frequencies = [decimal(value, self.digits) for value in self.frequencies]
        optional = {
            "frequency": frequencies[0] if len(frequencies) == 1 else frequencies or None,
            "transversality": self._json(self.transversality),
            "eigenvector": self._json(self.eigenvector),
            "l1_as": self._json(self._conversions() or None),
            "cycle": self.cycle and self.cycle.to_json(self.digits),
            "unfolding": self.unfolding and self.unfolding.to_json(self.digits),
            "resonances": list(self.resonances) or None,
            "castillo_chavez_song": self._json(self.castillo_chavez_song),
            "backward_if": _text(self.backward_if),
            "backward_if_this_g": _text(self.backward_if_this_g),
            "exact": None if self.exact is None else _formulas(self.exact),
            "exact_point": _formulas(self.exact_point) or None,
            "certified": self.certified,
            "enclosures": {name: list(ends) for name, ends in self.enclosures.items()} or None,
        }
        return {
            "kind": self.kind,
            "state": self._json(self.state),
            "parameters": self._json(self.parameters),
            "free": list(self.free),
            "coefficients": self._json(self.coefficients),
            "verdict": self.verdict,
            "feasible": self.feasible,
            "unstable_roots": self.unstable_roots,
            **{key: value for key, value in optional.items() if value is not None},
            "convention": KINDS[self.kind].convention,
            "notes": list(self.notes),
        }

    def blocks(self) -> list[Block]:
        kind = KINDS[self.kind]
        verdict = self.verdict + ", infeasible" * (not self.feasible)
        blocks: list[Block] = [
            Heading(f"{kind.title[0].upper()}{kind.title[1:]}: {verdict}"),
            Table((), [(label, number_text(x, self.digits)) for label, x in self._numbers()]),
            *map(Text, self.notes),
        ]
        if theirs := self.castillo_chavez_song:
            falling = f" Here b < 0: their parameter is minus {self.free[0]}." * (theirs["b"] < 0)
            blocks.append(Text(_CASTILLO_CHAVEZ_SONG + falling))
        if prediction := self.cycle or self.unfolding:
            blocks += prediction.blocks(self.digits)
        blocks += self._backward_blocks()
        if self.exact:
            formulas = [*self.exact_point.items(), *self.exact.items()]
            blocks.append(Text("In closed form, verified by substitution:"))
            blocks += [Formula(sp.Symbol(name), value) for name, value in formulas]
        if self.enclosures:
            rows = [(name, *ends) for name, ends in self.enclosures.items()]
            blocks.append(Table(("proved for", "at least", "at most"), rows))
        lead = "Normal form" if self.castillo_chavez_song else "Convention"
        return [*blocks, Text(f"{lead}: {kind.convention}")] if self.coefficients else blocks

    def _states_shown(self) -> list[sp.Symbol]:
        return [*map(sp.Symbol, self.state)]

    def _backward_blocks(self) -> list[Block]:
        blocks: list[Block] = []
        cases = {self.backward_if_this_g: "With this g", self.backward_if: "For any g"}
        if len(cases) == 1:
            cases[self.backward_if] = "For any parameter values"
        for condition, scope in reversed(cases.items()):
            if isinstance(condition, sp.Rel):
                implicit = condition.has(sp.Symbol(self.free[0]))
                where = f", with {self.free[0]} at its critical value," * implicit
                blocks += [Text(f"{scope} it is backward if{where}"), Formula(None, condition)]
            elif condition is not None:
                blocks.append(Text(f"{scope} it is {'always' if condition else 'never'} backward."))
        return blocks

    def _numbers(self) -> list[tuple[str | sp.Symbol, Number]]:
        located = [*((name, self.parameters[name]) for name in self.free), *self.state.items()]
        numbers: list[tuple[str | sp.Symbol, Number]] = [(sp.Symbol(n), x) for n, x in located]
        numbers += zip(frequency_names(len(self.frequencies)), self.frequencies, strict=True)
        if theirs := self.castillo_chavez_song:
            numbers += [(f"{name} (Castillo-Chavez and Song)", x) for name, x in theirs.items()]
            numbers += [(f"{name} (normal form)", x) for name, x in self.coefficients.items()]
        else:
            numbers += [(sp.Symbol(name), value) for name, value in self.coefficients.items()]
        if self.transversality is not None:
            numbers.append(("transversality", self.transversality))
        return numbers

    def _conversions(self) -> dict[str, Number]:
        if "c1" not in self.coefficients:
            return {}
        return {convention: self.l1_as(convention) for convention in CONVENTIONS}

    def _json(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: json_number(number, self.digits) for name, number in value.items()}
        return None if value is None else json_number(value, self.digits)


def frequency_names(count: int) -> list[str]:
    return ["frequency"] if count == 1 else [f"frequency{k + 1}" for k in range(count)]


def _text(condition: sp.Basic | None) -> str | None:
    return None if condition is None else str(condition)


def _formulas(formulas: Mapping[str, sp.Expr]) -> dict[str, str | dict[str, str]]:
    """Complex values come in two parts, since I is the name of a state."""
    return {
        name: dict(zip(("re", "im"), map(str, _parts(value)), strict=True))
        if value.has(sp.I)
        else str(value)
        for name, value in formulas.items()
    }


def _parts(value: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    real, imaginary = value.as_independent(sp.I, as_Add=True)
    return real, imaginary.xreplace({sp.I: sp.S.One})

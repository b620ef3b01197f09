"""The kinds of point: the conditions that define each, and the coefficients that classify it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp

from derive.arithmetic.interface import Arithmetic, Number
from derive.engine import normal_forms
from derive.engine.local import Local
from derive.engine.normal_forms import Coefficients
from derive.errors import InputError


@dataclass(frozen=True)
class Kind:
    name: str
    title: str
    zero_roots: int
    pairs: int
    """How many pairs of roots are on the imaginary axis."""
    convention: str
    coefficients: Callable[[Local, Sequence[Number], int], Coefficients]
    """From the point, its frequencies and the order asked for."""
    vanishing: str | None = None
    """The coefficient that is zero by definition."""

    @property
    def codimension(self) -> int:
        return self.zero_roots + self.pairs + bool(self.vanishing)

    @property
    def is_crossing(self) -> bool:
        """Whether two branches of equilibria cross there."""
        return self.name in ("transcritical", "pitchfork")

    def conditions(self, local: Local, frequencies: Sequence[Number]) -> list[Number]:
        """Real numbers that vanish at an equilibrium of this kind."""
        arithmetic = local.arithmetic
        at_zero = (local.characteristic, local.characteristic_slope)[: self.zero_roots]
        conditions = [arithmetic.re(function(0)) for function in at_zero]
        for frequency in frequencies:
            value = local.characteristic(arithmetic.constant(sp.I) * frequency)
            # Without the division every fold would be a solution, at frequency 0.
            conditions += [arithmetic.re(value), arithmetic.im(value) / frequency]
        if self.vanishing == "l1":
            conditions.append(normal_forms.hopf(local, frequencies[0])["l1"])
        elif self.vanishing == "a":
            conditions.append(normal_forms.fold(local)["a"])
        return conditions

    def invariants(self, arithmetic: Arithmetic, coefficients: Coefficients) -> Coefficients:
        """The ratios of the coefficients that no scaling changes, where they exist."""
        real = {name: arithmetic.re(value) for name, value in coefficients.items()}
        found = {
            name: real[top] / real[bottom]
            for name, top, bottom in _RATIOS.get(self.name, ())
            if real[bottom] != 0
        }
        if self.name == "zh":
            found["s"] = arithmetic.name("s", arithmetic.compare(real["g200"] * real["g011"], 0))
        return found


_RATIOS = {
    "zh": [("theta", "g110", "g200")],
    "hh": [("theta", "g1011", "g0021"), ("delta", "g1110", "g2100")],
}


def _hopf(local: Local, frequencies: Sequence[Number], order: int) -> Coefficients:
    return normal_forms.hopf(local, frequencies[0], order)


def _generalised_hopf(local: Local, frequencies: Sequence[Number], order: int) -> Coefficients:
    return normal_forms.hopf(local, frequencies[0], max(order, 2))


def _fold(local: Local, frequencies: Sequence[Number], order: int) -> Coefficients:
    return normal_forms.fold(local, cubic=order > 1)


def _cusp(local: Local, frequencies: Sequence[Number], order: int) -> Coefficients:
    return normal_forms.fold(local, cubic=True)


def _bogdanov_takens(local: Local, frequencies: Sequence[Number], order: int) -> Coefficients:
    return normal_forms.bogdanov_takens(local)


def _zero_hopf(local: Local, frequencies: Sequence[Number], order: int) -> Coefficients:
    return normal_forms.zero_hopf(local, *frequencies)


def _double_hopf(local: Local, frequencies: Sequence[Number], order: int) -> Coefficients:
    return normal_forms.double_hopf(local, *frequencies)


_LENGTH = " Right eigenvectors have length 1."
_SIGN = " Right eigenvectors have length 1, and a real one starts with a positive component."
_HOPF = (
    "x = zq + conj(zq) + ..., z' = iwz + c1 z|z|^2 + c2 z|z|^4 + ..., and lk = Re(ck)/w as in"
    " Kuznetsov's book and DDE-BifTool; MatCont omits the 1/w." + _LENGTH
)
_FOLD = "w' = a w^2 + c w^3." + _SIGN
_TRANSCRITICAL = "w' = b mu w + a w^2, where mu is the change in the free parameter." + _SIGN
_PITCHFORK = "w' = b mu w + c w^3, where mu is the change in the free parameter." + _SIGN
_BOGDANOV_TAKENS = "w0' = w1, w1' = a w0^2 + b w0 w1." + _SIGN
_ZERO_HOPF = (
    "w' = g200 w^2 + g011 |z|^2, z' = iwz + g110 w z; s = sign(g200 g011) and"
    " theta = Re g110 / g200." + _SIGN
)
_DOUBLE_HOPF = (
    "w1 > w2; z1' = i w1 z1 + g2100 z1|z1|^2 + g1011 z1|z2|^2 and z2' = i w2 z2 +"
    " g1110 z2|z1|^2 + g0021 z2|z2|^2; theta = Re g1011 / Re g0021 and"
    " delta = Re g1110 / Re g2100." + _LENGTH
)

KINDS = {
    kind.name: kind
    for kind in (
        Kind("fold", "fold", 1, 0, _FOLD, _fold),
        Kind("transcritical", "transcritical point", 1, 0, _TRANSCRITICAL, _fold),
        Kind("pitchfork", "pitchfork", 1, 0, _PITCHFORK, _cusp),
        Kind("hopf", "Hopf point", 0, 1, _HOPF, _hopf),
        Kind("cusp", "cusp", 1, 0, _FOLD, _cusp, vanishing="a"),
        Kind("bt", "Bogdanov-Takens point", 2, 0, _BOGDANOV_TAKENS, _bogdanov_takens),
        Kind("gh", "generalised Hopf point", 0, 1, _HOPF, _generalised_hopf, vanishing="l1"),
        Kind("zh", "zero-Hopf point", 1, 1, _ZERO_HOPF, _zero_hopf),
        Kind("hh", "double Hopf point", 0, 2, _DOUBLE_HOPF, _double_hopf),
    )
}


def kind_named(name: str) -> Kind:
    if name not in KINDS:
        raise InputError(f"{name} is not a kind of point; the kinds are {', '.join(KINDS)}")
    return KINDS[name]

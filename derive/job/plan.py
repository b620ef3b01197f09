"""Which parameters to survey and over what ranges, when the user may have said nothing."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from derive.bifurcations.point import Point
from derive.continuation.axes import axes_of
from derive.display import decimal
from derive.errors import InputError
from derive.model.memory import Delay, Window
from derive.model.model import Model
from derive.model.values import parse_number, parse_range
from derive.spectrum.transforms import kernels_of

_SPREAD, _TRANSMISSION_SPREAD, _EXPONENT_SPREAD = 10, 100, 3
"""A chosen range runs from the value divided by this to the value multiplied by it."""
_FEW_UNSTABLE_ROOTS = 6
_LOG_RATIO = 30


@dataclass(frozen=True)
class Span:
    """A parameter's range. `origin` is "given" (by `vary`), "model" or "chosen"."""

    name: str
    low: sp.Expr
    high: sp.Expr
    origin: str

    @property
    def log(self) -> bool:
        return bool(self.low > 0 and self.high >= _LOG_RATIO * self.low)


def requested(model: Model, vary: Mapping[Any, Any] | Iterable[Any] | None) -> dict[sp.Symbol, Any]:
    """The parameters that the user or the model names, with `vary`'s checked ranges or None."""
    if not vary:
        return {name: None for name in model.ranges if name in model.parameters}
    if not isinstance(vary, Mapping):
        vary = dict.fromkeys([vary] if isinstance(vary, str | sp.Symbol) else vary)
    ranges = {model.parameter(name): ends for name, ends in vary.items()}
    for name, ends in ranges.items():
        if ends is not None:
            axes_of(model, {name: ends})
            _check_kernels(model, name, ends)
    return ranges


def delays(model: Model) -> list[sp.Symbol]:
    """For each memory term, the parameters of its lag or window; else those of its kernel alone."""
    elsewhere, found = sp.Tuple(*model.in_time.rhs, *model.integrands).free_symbols, set()
    for kernel in (term.kernel for term in model.memory):
        lags = [kernel.tau] if isinstance(kernel, Delay) else [kernel.lower, kernel.upper]
        found |= sp.Tuple(*lags).free_symbols or _in_kernel(kernel) - elsewhere
    return [name for name in model.parameters if name in found]


def _check_kernels(model: Model, name: sp.Symbol, ends: Any) -> None:
    """A delay may start at 0, but a range in which it is negative is bad input."""
    for end in () if model.abstract_functions else filter(None, parse_range(name, ends)):
        try:
            kernels_of(model, model.values() | {name: end})
        except ArithmeticError as error:
            raise InputError(f"at {name} = {decimal(end, 6)}, {error}: narrow the range") from error


def spans(model: Model, ranges: Mapping[sp.Symbol, Any], unstable_roots: int) -> list[Span]:
    """The ranges in order; if there are none, every parameter's, the most promising first.

    `unstable_roots` is the most that an equilibrium has at the model's values.
    """
    names = ranges or sorted(model.parameters, key=lambda name: _rank(model, name))
    return [_span(model, name, ranges.get(name), unstable_roots) for name in names]


def without_thicket(span: Span, points: Sequence[Point]) -> Span:
    """For two parameters: a chosen range stops short of where Hopf points come by the dozen.

    With a delay they follow one another for ever, and only the first changes the stability.
    """
    hopf = [point for point in points if point.kind == "hopf"]
    first, further = (
        [point.parameters[span.name] for point in hopf if bool(point.unstable_roots) == later]
        for later in (False, True)
    )
    if span.origin != "chosen" or not first or len(further) <= _FEW_UNSTABLE_ROOTS:
        return span
    below, above = [x for x in further if x < min(first)], [x for x in further if x > max(first)]
    low = parse_number(decimal((max(below) + min(first)) / 2, 3)) if below else span.low
    high = parse_number(decimal((min(above) + max(first)) / 2, 3)) if above else span.high
    return replace(span, low=low, high=high) if low < high else span


def _span(model: Model, name: sp.Symbol, ends: Any, unstable_roots: int) -> Span:
    if ends is not None:
        return Span(name.name, *parse_range(name, ends), "given")
    least, most = model.ranges.get(name, (-sp.oo, sp.oo))
    if least.is_finite and most.is_finite:
        return Span(name.name, least, most, "model")
    low, high = _around(model, name, unstable_roots)
    if high <= least or most <= low:  # the value is far outside the model's half-open range
        low, high = (least, least + high - low) if least.is_finite else (most + low - high, most)
    return Span(name.name, max(low, least), min(high, most), "chosen")


def _around(model: Model, name: sp.Symbol, unstable_roots: int) -> list[sp.Expr]:
    value = model.values()[name]
    if value == 0:
        is_rate_or_delay = model.new_infections or any(
            name in _in_kernel(m.kernel) for m in model.memory
        )
        return [sp.Integer(0 if is_rate_or_delay else -1), sp.S.One]
    spread = _SPREAD
    if unstable_roots > _FEW_UNSTABLE_ROOTS:
        # Each pair came through a Hopf point, so a wide range would hold hundreds of those.
        spread = 1 + sp.Rational(_FEW_UNSTABLE_ROOTS, unstable_roots)
    elif name in _exponents(model):
        spread = _EXPONENT_SPREAD
    elif _scales_infections(model, name):
        spread = _TRANSMISSION_SPREAD
    return sorted(parse_number(decimal(end, 3)) for end in (value / spread, value * spread))


def _rank(model: Model, name: sp.Symbol) -> tuple[bool, ...]:
    """Transmission first; last, exponents, and rates of 0, which mean that a process is absent."""
    is_absent = bool(model.new_infections) and model.parameters[name] == 0
    scales_all = any(name in sp.Mul.make_args(sp.factor_terms(x)) for x in _inflows(model))
    return not _scales_infections(model, name), not scales_all, is_absent, name in _exponents(model)


def _scales_infections(model: Model, name: sp.Symbol) -> bool:
    """Whether it is a factor of the new infections; where none are named, of a nonlinear term."""
    terms = _inflows(model)
    if not terms:
        every = (term for right in model.rhs for term in sp.Add.make_args(right))
        terms = [term for term in every if len(term.free_symbols & set(model.states)) > 1]
    parts = (part for term in terms for part in sp.Add.make_args(term))
    return any(name in sp.Mul.make_args(part) for part in parts)


def _inflows(model: Model) -> list[sp.Expr]:
    return [model.written_out(inflow) for inflow in model.new_infections.values()]


def _exponents(model: Model) -> set[sp.Symbol]:
    powers = sp.Tuple(*model.rhs, *model.integrands).atoms(sp.Pow)
    return sp.Tuple(*(power.exp for power in powers)).free_symbols


def _in_kernel(kernel: Delay | Window) -> set[sp.Symbol]:
    return sp.Tuple(*vars(kernel).values()).free_symbols

"""Find one bifurcation point from a start near it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp
from mpmath import mp

from derive import limits
from derive.arithmetic.newton import NoConvergence
from derive.arithmetic.precise import to_mpf
from derive.bifurcations.classify import classify
from derive.bifurcations.defining_system import System
from derive.bifurcations.from_start import find
from derive.bifurcations.point import Point
from derive.engine.kinds import Kind, kind_named
from derive.errors import InputError, NotFound
from derive.model.model import Model
from derive.model.names import canonical
from derive.model.values import parse_number

_SEARCH_DIGITS = 45


def point(
    model: Model,
    kind: str,
    free: str | Sequence[str],
    near: Mapping[Any, Any],
    *,
    frequency: Any = None,
    order: int | None = None,
    digits: int = 30,
    exact: bool = False,
    symbolic: Iterable[str] = (),
    certify: bool = False,
) -> Point:
    """Locate a bifurcation point and compute its normal form.

    `kind` is fold, transcritical, hopf, cusp, bt, gh, zh or hh. The one or two `free` parameters
    start from their values in `near` or else in the model. `near` may leave some states out.
    `frequency` (two for hh) defaults to that of the roots nearest the imaginary axis. `order` is
    the last Lyapunov coefficient wanted.

    `exact` asks for closed forms, in which the parameters `symbolic` stay symbols; the formulas
    then hold near those parameters' values. `certify` asks for a proof in ball arithmetic.
    Raises NotFound if no such point is reached.
    """
    order = limits.check_order(1 if order is None else order)
    limits.check_digits(digits)
    model, parameters, start = problem(model, kind, free, near)
    wanted = kind_named(kind)
    system = System(model, wanted, parameters)
    symbols = [model.parameter(name) for name in _names(symbolic)]
    if both := set(symbols).intersection(system.free):
        raise InputError(f"{both.pop()} is solved for, so it cannot stay symbolic")
    with mp.workdps(_SEARCH_DIGITS):
        solution = find(system, start, [to_mpf(w) for w in _frequencies(wanted, frequency)])
    try:
        found = classify(solution, order, digits)
    except NoConvergence as failure:
        cause = f"the nearest {wanted.title} is too degenerate to refine, as at a pitchfork"
        raise NotFound(cause) from failure
    if exact or symbols:
        from derive.bifurcations.exact_point import with_closed_form

        found = with_closed_form(found, solution, order, symbols)
    if certify:
        from derive.bifurcations.certify import with_certificate

        found = with_certificate(found, solution, order)
    return found


def problem(
    model: Model, kind: str, free: str | Sequence[str], near: Mapping[Any, Any]
) -> tuple[Model, tuple[sp.Symbol, ...], dict[sp.Symbol, sp.Expr]]:
    """The model with any start of the free parameters that `near` has, those, and the states."""
    parameters = _free_parameters(model, kind_named(kind), free)
    values = {name: near[name] for name in near if sp.Symbol(canonical(name)) in parameters}
    states = {name: near[name] for name in near if name not in values}
    model, start = (model.set(values) if values else model).near(states)
    model.values()
    return model, parameters, start


def _names(names: str | Iterable[Any]) -> list[Any]:
    if isinstance(names, str | sp.Symbol):
        return [name.strip() for name in str(names).split(",")]
    return list(names)


def _free_parameters(model: Model, kind: Kind, free: str | Sequence[str]) -> tuple[sp.Symbol, ...]:
    parameters = tuple(model.parameter(name) for name in _names(free))
    if len(parameters) != kind.codimension or len(set(parameters)) != len(parameters):
        needed = ("one free parameter", "two different free parameters")[kind.codimension - 1]
        raise InputError(f"a {kind.title} takes {needed}, not {list(parameters)}")
    return parameters


def _frequencies(kind: Kind, frequency: Any) -> list[sp.Expr]:
    if frequency is None:
        return []
    given = _names(frequency) if isinstance(frequency, Iterable) else [frequency]
    frequencies = [parse_number(value) for value in given]
    if len(frequencies) != kind.pairs:
        needed = ("no frequency", "one frequency", "two frequencies")[kind.pairs]
        raise InputError(f"a {kind.title} has {needed}, but {len(frequencies)} came with it")
    if not all(value.is_positive and value.is_finite for value in frequencies):
        raise InputError(f"a frequency must be positive, not {min(frequencies)}")
    return frequencies

"""One bifurcation point by Newton's method, from a start that is near it."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp
from mpmath import mp

from derive import limits
from derive.arithmetic.interface import Number, Values
from derive.arithmetic.newton import NoConvergence
from derive.arithmetic.precise import to_mpf
from derive.arithmetic.settle import Unsettled
from derive.bifurcations.classify import classify, with_backward_condition
from derive.bifurcations.defining_system import Solution, System
from derive.bifurcations.from_start import find
from derive.bifurcations.point import Point
from derive.engine import normal_forms
from derive.engine.kinds import KINDS, Kind, kind_named
from derive.errors import InputError, NotFound
from derive.model.model import Model
from derive.model.names import canonical
from derive.model.values import parse_number

_SEARCH_DIGITS = 45
_FEW_INFECTED = 3


@dataclass(frozen=True)
class Request:
    """The arguments of `derive.point`, read and checked. The model holds the start of `free`."""

    model: Model
    kind: Kind
    free: tuple[sp.Symbol, ...]
    start: Values
    frequencies: Sequence[Number]
    order: int
    digits: int
    exact: bool
    symbolic: Sequence[sp.Symbol]
    certify: bool
    brief: bool
    """Whether to go without the backward condition if many states are infected."""

    def without_proof(self, found: Point, reason: str) -> Point:
        return without_proof(found, reason, self.exact, self.certify)


def request(
    model: Model,
    kind: str,
    free: str | Sequence[str],
    near: Mapping[Any, Any],
    frequency: Any = None,
    order: int | None = None,
    digits: int = 30,
    exact: bool = False,
    symbolic: Iterable[str] = (),
    certify: bool = False,
    brief: bool = False,
) -> Request:
    order = limits.check_order(1 if order is None else order)
    limits.check_digits(digits)
    wanted = kind_named(kind)
    parameters = _free_parameters(model, wanted, free)
    values = {name: near[name] for name in near if sp.Symbol(canonical(name)) in parameters}
    states = {name: near[name] for name in near if name not in values}
    model, start = (model.set(values) if values else model).near(states)
    model.values()
    symbols = [model.parameter(name) for name in _names(symbolic)]
    if both := set(symbols).intersection(parameters):
        raise InputError(f"{both.pop()} is solved for, so it cannot stay symbolic")
    options = order, digits, exact or bool(symbols), symbols, certify, brief
    return Request(model, wanted, parameters, start, _frequencies(wanted, frequency), *options)


def point(
    model: Model, kind: str, free: str | Sequence[str], near: Mapping[Any, Any], **options: Any
) -> Point:
    """Like `derive.point`, for a start that is known to be good: there is no search."""
    return located(request(model, kind, free, near, **options), is_close=True)


def located(asked: Request, is_close: bool = False) -> Point:
    """Raises NotFound if Newton's method reaches no such point."""
    system = System(asked.model, asked.kind, asked.free)
    with mp.workdps(_SEARCH_DIGITS):
        solution = find(system, asked.start, [to_mpf(w) for w in asked.frequencies], is_close)
    try:
        solution = _of_its_kind(solution)
        found = classify(solution, asked.order, asked.digits)
    except NoConvergence as failure:
        raise NotFound(f"the nearest {asked.kind.title} is too degenerate to refine") from failure
    if solution.system.multiplicity > 1:
        return asked.without_proof(found, "the critical root is repeated")
    if not asked.brief or len(solution.system.face) <= _FEW_INFECTED:
        found = with_backward_condition(found, solution)
    if asked.exact:
        from derive.bifurcations.exact_point import with_closed_form

        found = with_closed_form(found, solution, asked.order, asked.symbolic)
    if asked.certify:
        from derive.bifurcations.certify import with_certificate

        found = with_certificate(found, solution, asked.order)
    return found


def without_proof(found: Point, reason: str, exact: bool, certify: bool) -> Point:
    """A point for which neither a closed form nor a certificate can be tried."""
    if exact:
        found = replace(found, exact={}).noting(f"No closed form was sought: {reason}.")
    return replace(found, certified=False).noting(f"Not certified: {reason}.") if certify else found


def _of_its_kind(solution: Solution) -> Solution:
    """Two branches cross in a pitchfork if a is zero and c is not."""
    system = solution.system
    if not system.kind.is_crossing or system.multiplicity > 1:
        return solution
    quadratic = cubic = 0
    with suppress(Unsettled, ArithmeticError):
        quadratic = solution.settled(lambda local, _: normal_forms.fold(local), 5)["a"]
        if not quadratic:
            cubic = solution.settled(lambda local, _: normal_forms.fold(local, True), 5)["c"]
    if quadratic and system.kind.name == "pitchfork":
        raise NotFound("the nearest crossing of two branches is transcritical, and no pitchfork")
    if not cubic:
        return solution
    solution.system = replace(system, kind=KINDS["pitchfork"])
    return solution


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

"""Source -> Model."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from derive.errors import InputError
from derive.model import validation
from derive.model.forcing import ForcedEquations, amplitudes
from derive.model.guarded import in_time
from derive.model.inputs import Name, Value
from derive.model.model import Model
from derive.model.names import as_declared, canonical, unknown
from derive.model.reading.assembly import assemble
from derive.model.reading.changes import changed
from derive.model.reading.scope import Scope
from derive.model.reading.tables import is_formula, is_open, named_values
from derive.model.rewriting import conserved_totals
from derive.model.rewriting.stages import rewritten_model
from derive.model.source import Source
from derive.model.syntax.formula import Formula
from derive.model.syntax.reader import TIME
from derive.model.values import parse_number


def build(
    read: Callable[[], Source],
    definitions: Mapping[Any, Any] | None = None,
    values: Mapping[Any, Any] | None = None,
) -> Model:
    """The model of the source that `read` gives, with these definitions and values put in."""
    return in_time(lambda: _build(read(), definitions or {}, values or {}))


def rebuild(
    model: Model,
    definitions: Mapping[str, Value | None],
    values: list[tuple[Name, Value | None]],
) -> Model:
    """The model with these changes. Its source is not read again for plain numbers."""
    given = named_values(values)
    if definitions or not all(_is_plain(model, *entry) for entry in given.items()):
        return build(model.current_source, definitions, given)
    numbers = {sp.Symbol(x): parse_number(v, f"the value of {x}") for x, v in given.items()}
    if model.is_forced and 0 in numbers.values():  # that may switch the forcing off
        return build(model.current_source, definitions, given)
    moved = {x for x, number in numbers.items() if number != model.parameters[x]}
    new = model._with_parameters({**model.parameters, **numbers})
    validation.check_values(new.in_time, moved)
    if model.incidence is not None and model.incidence.has(*moved):
        validation.check_incidence(new)
    return new


def unreduced(model: Model) -> Model:
    """The model with all the states that its author wrote, whatever false roots they bring."""
    if len(model.states) == len(model.source.equations) and not model.stays:
        return model
    values = {x.name: value for x, value in model.parameters.items()}
    source = replace(model.source, parameters={**model.source.parameters, **values})
    return _with_period(_guarded(replace(assemble(Scope(source)), source=source, rebuild=rebuild)))


def _build(original: Source, definitions: Mapping[Any, Any], values: Mapping[Any, Any]) -> Model:
    source = replace(changed(original, definitions, values), switched_off=frozenset())
    model = rewritten_model(source)
    zeros = [name for name, value in model.parameters.items() if value == 0]
    if off := [name.name for name in amplitudes(sp.Tuple(*model.rhs), zeros)]:
        source = replace(source, switched_off=frozenset(off))
        model = rewritten_model(source)
        note = f"With {' = '.join(off)} = 0 the forcing is off, and its terms are left out."
        model = replace(model, notes=(*model.notes, note))
    totals = {total.parameter.name for total in model.totals if total is not model.population}
    known = {*source.mentioned, *totals}
    _check_given(model, [*values], original.declared | known)
    _check_tables(source, known, totals)
    for name in source.definitions.keys() - original.declared - known:
        raise unknown(name, list(original.definitions), "definition")
    model = replace(model, source=source, rebuild=rebuild)
    validation.check_values(model)
    validation.check_incidence(model)
    if not (model := _with_period(_guarded(model))).is_forced:
        conserved_totals.warn_of_zero_roots(model)
    return model


def _guarded(model: Model) -> Model:
    if not (rates := sp.Tuple(*model.rhs)).has(TIME):
        return model
    off = amplitudes(rates, model.parameters)
    return replace(model, equations=ForcedEquations(model.equations, off))


def _with_period(model: Model) -> Model:
    """A wrong period is refused at once, if there are values to try it on."""
    source = model.source
    if source.period is None or (source.switched_off and not model.is_forced):
        return model
    if not model.is_forced:
        raise InputError("a period is given, but the equations do not depend on t")
    period = Scope(source).read_end(Formula(source.period, "the period"))
    for name in sorted(map(str, period.free_symbols - model.parameters.keys())):
        raise InputError(f"the period depends on {name}, which is no parameter of the equations")
    model = replace(model, given_period=period)
    if None not in model.parameters.values() and not model.abstract_functions:
        _ = model.period
    return model


def _is_plain(model: Model, name: str, value: Value | None) -> bool:
    """Whether a value is a number that goes into `parameters` and nowhere else."""
    if (x := sp.Symbol(name)) not in model.parameters or x in model.shaping or is_open(value):
        return False
    return not is_formula(value, model.source.declared, f"the value of {name}")


def _check_given(model: Model, given: list[Any], known: frozenset[str]) -> None:
    for name in map(canonical, given):
        if as_declared(name, known) not in known:
            model.parameter(name)


def _check_tables(source: Source, known: set[str], totals: set[str]) -> None:
    for name in sorted(source.ranges.keys() - source.declared - known):
        choices = [*source.equations, *source.parameters]
        raise InputError(f"in [ranges]: {unknown(name, choices, 'state or parameter')}")
    for name in sorted(source.definitions.keys() & source.parameters.keys() - totals):
        if name in source.varying:
            raise InputError(f"{name} depends on the states, so it cannot be given a value")
        raise InputError(f"{name} is given both in [definitions] and in [parameters]")

"""Source -> Model."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from derive import limits
from derive.errors import InputError
from derive.model import totals, validation
from derive.model.guarded import in_time, substitute
from derive.model.memory import LAG, Memory
from derive.model.model import Model, g
from derive.model.names import as_declared, canonical, unknown, unused_name
from derive.model.reading.changes import changed
from derive.model.reading.kernel_pieces import check_kernel
from derive.model.reading.past import Delayed, Distributed
from derive.model.reading.scope import Scope
from derive.model.source import Source
from derive.model.values import parse_range


def build(
    read: Callable[[], Source],
    definitions: Mapping[Any, Any] | None = None,
    values: Mapping[Any, Any] | None = None,
) -> Model:
    """The model of the source that `read` gives, with these definitions and values put in."""
    return in_time(lambda: _build(read(), definitions or {}, values or {}))


def unreduced(model: Model) -> Model:
    """The model with all the states that its author wrote, whatever false roots they bring."""
    if len(model.states) == len(model.source.equations):
        return model
    values = {x.name: value for x, value in model.parameters.items()}
    source = replace(model.source, parameters={**model.source.parameters, **values})
    return replace(_assemble(Scope(source)), source=source)


def _build(original: Source, definitions: Mapping[Any, Any], values: Mapping[Any, Any]) -> Model:
    source = changed(original, definitions, values)
    scope = Scope(source)
    model = _assemble(scope)
    conserved = totals.find(model, scope)
    if (idle := totals.counters(model, conserved)) or conserved:
        reduced = _assemble(Scope(totals.eliminated(source, conserved, idle)))
        model = totals.recorded(reduced, conserved, idle)
    known = {*source.mentioned, *(total.parameter.name for total in conserved)}
    _check_given(model, [*values], original.declared | known)
    _check_tables(source, known, {total.parameter.name for total in conserved})
    for name in source.definitions.keys() - original.declared - known:
        raise unknown(name, list(original.definitions), "definition")
    model = replace(model, source=source)
    validation.check_values(model)
    validation.check_incidence(model)
    totals.warn_of_zero_roots(model)
    return model


def _assemble(scope: Scope) -> Model:
    source = scope.source
    equations = {sp.Symbol(x): scope.read(source.equation(x)) for x in source.equations}
    inflows = {sp.Symbol(x): scope.read(source.inflow(x)) for x in source.new_infections}
    formulas = [*equations.values(), *inflows.values()]
    definitions = _needed(scope.definitions, formulas)
    formulas += definitions.values()
    incidence = scope.incidence if any(formula.has(g) for formula in formulas) else None
    used = sp.Tuple(*formulas, incidence or 0).free_symbols - {*equations, *definitions, LAG}
    parameters = _parameters(source, used)
    memory = dict(_memory(formulas, {*source.declared, *map(str, used)}))
    symbols = {term: entry.symbol for term, entry in memory.items()}
    equations, definitions, inflows = (
        {name: _only_g_abstract(formula.xreplace(symbols)) for name, formula in table.items()}
        for table in (equations, definitions, inflows)
    )
    ranges, in_ranges = _ranges(scope, {*equations, *parameters})
    return Model(
        name=source.name,
        equations=equations,
        definitions=definitions,
        memory=tuple(memory.values()),
        parameters=parameters,
        incidence=incidence,
        ranges=ranges,
        new_infections=inflows,
        shaping=frozenset(in_ranges | _checked_for_kernels(scope)),
    )


def _needed(
    definitions: Mapping[sp.Symbol, sp.Expr], formulas: list[sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    used = sp.Tuple(*formulas).free_symbols
    for name, body in reversed(list(definitions.items())):
        if name in used:
            used |= body.free_symbols
    return {name: body for name, body in definitions.items() if name in used}


def _parameters(source: Source, used: set[sp.Symbol]) -> dict[sp.Symbol, sp.Expr | None]:
    names = dict.fromkeys([*source.parameters, *sorted(map(str, used))])
    limits.check_at_most(len(names), limits.NAMES, "parameters")
    return {x: source.parameters.get(x.name) for x in map(sp.Symbol, names) if x in used}


def _memory(formulas: list[sp.Expr], taken: set[str]) -> Iterator[tuple[sp.Expr, Memory]]:
    found = (term for f in formulas for term in sp.ordered(f.atoms(Delayed, Distributed)))
    terms = dict.fromkeys(found)
    limits.check_at_most(len(terms), limits.MEMORY_TERMS, "delayed and distributed terms")
    for term in terms:
        state, lag = term.args[:2]
        suffix = "past" if isinstance(term, Distributed) else lag if lag.is_Symbol else "delayed"
        taken.add(name := unused_name(f"{state}_{suffix}", taken))
        yield term, Memory(sp.Symbol(name), state, term.kernel)


def _only_g_abstract(formula: sp.Expr) -> sp.Expr:
    outside = formula.xreplace({area: sp.Dummy() for area in formula.atoms(sp.Integral)})
    for name in sorted({call.name for call in outside.atoms(AppliedUndef)} - {"g"}):
        raise InputError(f"{name} has no body, and only g and a kernel may be left abstract")
    return formula


def _known_values(source: Source) -> dict[sp.Symbol, sp.Expr]:
    values = source.parameters.items()
    return {sp.Symbol(name): value for name, value in values if value is not None}


def _ranges(
    scope: Scope, names: set[sp.Symbol]
) -> tuple[dict[sp.Symbol, tuple[sp.Expr, sp.Expr]], set[sp.Symbol]]:
    """The ranges whose ends are numbers by now, and the parameters that any end depends on."""
    source, ranges, mentioned = scope.source, {}, set()
    for name in source.ranges:
        ends = sp.Tuple(*map(scope.read_end, source.ends(name)))
        mentioned |= ends.free_symbols
        for stray in sorted(ends.free_symbols - (names - scope.varying), key=str):
            if stray.name not in source.parameters:
                raise InputError(f"the range of {name} depends on {stray}, which is no parameter")
        ends = substitute(ends, _known_values(source))
        if sp.Symbol(name) in names and not ends.free_symbols:
            ranges[sp.Symbol(name)] = parse_range(name, ends)
    return ranges, mentioned


def _checked_for_kernels(scope: Scope) -> set[sp.Symbol]:
    """Check what was assumed in cutting up and integrating kernels; return the parameters."""
    values = _known_values(scope.source)
    for name in sorted(scope.past.assumed_positive & values.keys(), key=str):
        if values[name].is_negative:
            raise InputError(f"{name} says where a kernel switches, so it must not be negative")
    areas = scope.past.areas
    for window in areas:
        check_kernel(window, validation.as_floats(values))
    parts = (part for window in areas for part in (window.density, window.lower, window.upper))
    return scope.past.assumed_positive | sp.Tuple(*parts).free_symbols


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

"""The formulas of a Source -> a Model with just the states that the Source has."""

from collections.abc import Iterator, Mapping

import sympy as sp
from sympy.core.function import AppliedUndef

from derive import limits
from derive.errors import InputError
from derive.model import validation
from derive.model.guarded import substitute
from derive.model.memory import LAG, Memory
from derive.model.model import Model, g
from derive.model.names import unused_name
from derive.model.reading.kernel_pieces import check_kernel
from derive.model.reading.past import Delayed, Distributed
from derive.model.reading.scope import Scope
from derive.model.source import Source
from derive.model.syntax.reader import TIME
from derive.model.values import parse_range


def assemble(scope: Scope) -> Model:
    source = scope.source
    equations = {sp.Symbol(x): scope.read(source.equation(x)) for x in source.equations}
    inflows = {sp.Symbol(x): scope.read(source.inflow(x)) for x in source.new_infections}
    formulas = [*equations.values(), *inflows.values()]
    definitions = _needed(scope.definitions, formulas)
    formulas += definitions.values()
    incidence = scope.incidence if any(formula.has(g) for formula in formulas) else None
    used = sp.Tuple(*formulas, incidence or 0).free_symbols - {*equations, *definitions, LAG, TIME}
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
        integrand, lag = term.args[:2]
        stem = integrand if integrand.is_Symbol else "F"
        suffix = "past" if isinstance(term, Distributed) else lag if lag.is_Symbol else "delayed"
        taken.add(name := unused_name(f"{stem}_{suffix}", taken))
        yield term, Memory(sp.Symbol(name), _only_g_abstract(integrand), term.kernel)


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
    return scope.past.assumed_positive.union(*(window.free_symbols for window in areas))

"""SBML's initial values -> parameter values, and the start of the states."""

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from derive.model.guarded import substitute
from derive.model.reading.scope import Scope
from derive.model.source import Definition, Source
from derive.model.syntax.reader import TIME
from derive.model.values import parse_number


def with_constants(source: Source, starts: Mapping[str, str | None]) -> Source:
    """Add the quantities that do not change as parameters, and leave out what is not needed."""
    formulas = {name: Definition((), start) for name, start in starts.items() if start}
    unset = dict.fromkeys(starts.keys() - formulas)
    at_start = Source(definitions={**source.definitions, **formulas}, parameters=unset)
    definitions, parameters = dict(source.definitions), {}
    for name in (name for name in starts if name not in source.equations):
        uses = at_start.uses.get(name, set()) & at_start.declared
        if uses and not _reached(at_start, {name}) & {*source.equations, "t"}:
            definitions[name] = formulas[name]
        else:
            parameters[name] = _initial_value(at_start, name)
    source = replace(source, definitions=definitions, parameters=parameters)
    roots = set().union(*(source.names_in(source.equation(x)) for x in source.equations))
    # The constants stay as names, so that the start follows a change in their values.
    of_states = {x: formulas[x] for x in source.equations if x in formulas}
    unknown = dict.fromkeys([*parameters, *(source.equations.keys() - of_states)])
    general = Source(definitions=definitions | of_states, parameters=unknown)
    source = replace(source, start={x: _initial_formula(general, x) for x in of_states})
    initial = {name: value for name, value in parameters.items() if value is not None}
    return replace(_only(source, _reached(source, roots)), initial=initial | source.start_values())


def _reached(source: Source, names: set[str]) -> set[str]:
    reached = set(names)
    for name, uses in reversed(source.uses.items()):
        if name in reached:
            reached |= uses
    return reached


def _only(source: Source, names: set[str]) -> Source:
    return replace(source, definitions={n: d for n, d in source.definitions.items() if n in names})


def _initial_value(at_start: Source, name: str) -> sp.Expr | None:
    if name not in at_start.definitions:
        return None
    value = _initial_formula(at_start, name)
    return value if value.is_number else None


def _initial_formula(at_start: Source, name: str) -> sp.Expr:
    if not at_start.uses[name]:
        return parse_number(at_start.definitions[name].text, f"the value of {name}")
    scope = Scope(_only(at_start, _reached(at_start, {name})))
    return substitute(scope.written_out(sp.Symbol(name), with_g=True), {TIME: sp.S.Zero})

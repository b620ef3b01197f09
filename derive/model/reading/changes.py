"""A Source with another incidence, other definitions or other values: --g, --define and --set."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from derive.errors import InputError
from derive.model.catalog import INCIDENCES, named_incidence
from derive.model.names import as_declared, canonical, suggestion
from derive.model.reading.tables import named_values, read_definition, with_symbols, with_values
from derive.model.source import Definition, Source
from derive.model.syntax.formula import BRACKETS, Formula, Token
from derive.model.syntax.functions import VOCABULARY
from derive.model.validation import warn


def changed(source: Source, definitions: Mapping[Any, Any], values: Mapping[Any, Any]) -> Source:
    """The source with these definitions and values in place of its own."""
    given = {as_declared(n, source.declared): v for n, v in named_values(values.items()).items()}
    for name in given.keys() & {read_definition(*entry)[0] for entry in definitions.items()}:
        raise InputError(f"{name} is given both a definition and a value")
    # The values come first because they declare names, which decides how formulas are read.
    new = with_symbols(with_values(source, given), given.values())
    for name in sorted(given.keys() - new.parameters.keys()):
        _check_known(new, Formula(new.definitions[name].text or "", f"the value of {name}"))
    new = _with_named_incidence(_with_incidence_argument(new))
    for left, right in definitions.items():
        new = _with_definition(new, left, right)
    return _without_displaced(new, set(given))


def _check_known(source: Source, formula: Formula) -> None:
    """A value may be a formula in the model's names; any other word in it is a slip."""
    if strays := source.names_in(formula) - source.declared - VOCABULARY - {"e"}:
        meant = suggestion(min(strays), source.declared)
        raise InputError(f"in {formula.where}: {min(strays)} is no number and no parameter{meant}")


def _with_incidence_argument(source: Source) -> Source:
    """Read g = "I^2" as a function if the equations hold g(I)."""
    definition = source.definitions.get("g")
    if definition is None or definition.arguments:
        return source
    calls = (call for call in _arguments_of_g(source) if call[0].text in source.varying)
    if not any(call[1].text in BRACKETS.values() for call in calls):
        return source
    function = definition._replace(arguments=_incidence_arguments(source, definition))
    return replace(source, definitions={**source.definitions, "g": function})


def _with_named_incidence(source: Source) -> Source:
    """Write out an incidence that is given by its name."""
    text = source.definitions.get("g", Definition((), None)).text
    body = named_incidence(text or "")
    if body is None or text in source.declared:
        return source
    source = replace(source, definitions={**source.definitions, "g": Definition(("I",), None)})
    shared = source.names_in(Formula(body, "g"), ("I",)) - VOCABULARY
    for name in sorted(shared & {*_in_equations(source), *source.equations}):
        warn(f"the {text} incidence {body} uses {name}, which has a meaning in the model already")
    return replace(source, definitions={**source.definitions, "g": Definition(("I",), body)})


def _in_equations(source: Source) -> set[str]:
    equations = (source.names_in(source.equation(state)) for state in source.equations)
    return set().union(*equations, *source.uses.values())


def _with_definition(source: Source, left: Any, right: Any) -> Source:
    name, definition = read_definition(left, right)
    name = as_declared(name, source.declared)
    if name in source.equations:
        raise InputError(f"{name} is a state, and cannot be given a definition")
    old = source.definitions.get(name)
    if name == "g" and (old is None or old.arguments):
        if not _arguments_of_g(source) or "g" in source.parameters:
            raise InputError("the model has no incidence g to replace: write g(I) in its equations")
        arguments = definition.arguments or _incidence_arguments(source, definition)
    else:
        arguments = definition.arguments or (old.arguments if old else ())
    definition = Definition(arguments, definition.text)
    if definition.text is None and not definition.arguments:
        raise InputError(f"{name} is not a function, so it cannot be abstract")
    source = replace(
        source,
        definitions={**source.definitions, name: definition},
        parameters={other: value for other, value in source.parameters.items() if other != name},
    )
    if isinstance(right, sp.Expr):
        free = [x for x in right.free_symbols if canonical(x) not in definition.arguments]
        source = with_symbols(source, free)
    return _with_named_incidence(source) if name == "g" else source


def _incidence_arguments(source: Source, definition: Definition) -> tuple[str, ...]:
    """The variable of a g that comes without "g(x) =": the old one, or what g is applied to."""
    old = source.definitions.get("g", Definition((), None)).arguments
    if len(old) > 1:
        return old
    applied = _applied_to(source)
    candidates = tuple(dict.fromkeys([*old, *applied, *({"I"} - source.declared)]))
    if definition.text is None or named_incidence(definition.text):
        return candidates[:1]
    mentioned = source.tokens(Formula(definition.text, "the incidence g"), candidates)
    for candidate in candidates:
        if any(token.text == candidate for token in mentioned):
            return (candidate,)
    raise InputError(
        f"g = {definition.text} does not depend on {' or '.join(candidates)}"
        f"{suggestion(definition.text, INCIDENCES)}. Name its variable, as in "
        f'"g(x) = x^2", or give one of {", ".join(INCIDENCES)}'
    )


def _applied_to(source: Source) -> list[str]:
    """The first state in the argument of each g(...)."""
    arguments = _arguments_of_g(source)
    states = ([t.text for t in tokens if t.text in source.varying][:1] for tokens in arguments)
    return [name for names in states for name in names] or ["I"]


def _arguments_of_g(source: Source) -> list[list[Token]]:
    """For each "g(" in the model, the tokens that follow it."""
    formulas = [source.tokens(source.equation(state)) for state in source.equations]
    for name, definition in source.definitions.items():
        formulas.append(source.tokens(source.definition(name), definition.arguments))
    return [
        tokens[index + 2 :]
        for tokens in formulas
        for index, token in enumerate(tokens)
        if token.text == "g" and tokens[index + 1].text in BRACKETS
    ]


def _without_displaced(source: Source, given: set[str]) -> Source:
    """Drop the definitions in parameters alone that now have a value."""
    displaced = (given & source.definitions.keys() & source.parameters.keys()) - source.varying
    if not displaced:
        return source
    kept = {name: body for name, body in source.definitions.items() if name not in displaced}
    new = replace(source, definitions=kept)
    for name in sorted(given & source.mentioned - new.mentioned):
        warn(f"{name} has no effect once {', '.join(sorted(displaced))} has a value of its own")
    return new

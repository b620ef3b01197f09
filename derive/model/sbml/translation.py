"""SBML -> Source: reactions, rate and assignment rules and function definitions."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import libsbml
import sympy as sp

from derive import limits
from derive.errors import InputError
from derive.model.names import spell, unused_name
from derive.model.sbml.mathml import MathWriter, double_text
from derive.model.scope import Scope
from derive.model.source import Definition, Source
from derive.model.syntax.functions import VOCABULARY
from derive.model.values import parse_number

_XML_DEPTH = 500


def read_sbml(text: str, origin: Path) -> Source:
    """The model in an SBML document. A species stands for what it does in SBML's formulas."""
    document = _document(text, origin)
    _refuse_what_is_out_of_scope(document)
    return _Translation(document.getModel()).source()


def _document(text: str, origin: Path) -> Any:
    if re.search("<!(DOCTYPE|ENTITY)", text):
        raise InputError(f"{origin} is not SBML: it declares a document type or entities")
    depth = 0
    for tag in re.finditer(r"<(/?)[^!?<>][^<>]*>", text):  # libsbml recurses without a limit
        depth += -1 if tag[1] else not tag[0].endswith("/>")
        limits.check_at_most(depth, _XML_DEPTH, "levels of nesting")
    body = re.sub(r"^\s*<\?xml[^>]*>", "", text)
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{body}')
    for problem in map(document.getError, range(document.getNumErrors())):
        unreadable = problem.getCategory() in (libsbml.LIBSBML_CAT_XML, libsbml.LIBSBML_CAT_SYSTEM)
        if problem.isFatal() or (problem.isError() and (unreadable or _is_about_math(problem))):
            reason = problem.getShortMessage()
            raise InputError(f"{origin}, line {problem.getLine()}: not valid SBML: {reason}")
    if document.getModel() is None:
        raise InputError(f"{origin} is XML, but holds no SBML model")
    return document


def _is_about_math(problem: Any) -> bool:
    return problem.getCategory() == libsbml.LIBSBML_CAT_MATHML_CONSISTENCY


def _refuse_what_is_out_of_scope(document: Any) -> None:
    model = document.getModel()
    plugins = (document.getPlugin(i).getPackageName() for i in range(document.getNumPlugins()))
    packages = {name for name in plugins if document.getPackageRequired(name) or name == "fbc"}
    packages |= set(map(document.getUnknownPackagePrefix, range(document.getNumUnknownPackages())))
    found = {
        "events": [event.getId() for event in model.getListOfEvents()],
        "algebraic rules": [r.getFormula() for r in model.getListOfRules() if r.isAlgebraic()],
        "fast reactions": [r.getId() for r in model.getListOfReactions() if r.getFast()],
        "packages": sorted(packages - {"l3v2extendedmath", "layout", "render", "groups"}),
        "reactions without a kinetic law": [
            r.getId() for r in model.getListOfReactions() if not r.isSetKineticLaw()
        ],
    }
    for kind, names in found.items():
        if names:
            raise InputError(f"SBML {kind} are out of scope: {', '.join(n or '?' for n in names)}")


class _Translation:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.names: dict[str, str] = {}
        self.taken = {*VOCABULARY, *(part.getId() for part in model.getListOfAllElements())}
        self.equations: dict[str, str] = {}
        self.definitions: dict[str, Definition] = {}
        self.parameters: dict[str, sp.Expr | None] = {}
        self.starts: dict[str, str | None] = {}
        """Each quantity -> the formula of its initial value."""

    def source(self) -> Source:
        for function in self.model.getListOfFunctionDefinitions():
            self._function(function)
        self._quantities()
        self._reactions()
        self._rules()
        if not self.equations:
            raise InputError("the SBML model has no reactions and no rate rules")
        limits.check_at_most(len(self.equations), limits.STATES, "states")
        order = [name for name in self.starts if name in self.equations]
        title = self.model.getName() or self.model.getId()
        equations = {state: self.equations[state] for state in order}
        return _with_constants(
            Source(title, equations, self.definitions, self.parameters), self.starts
        )

    def _name(self, identifier: str) -> str:
        """The identifier itself, unless formulas cannot hold it."""
        if identifier not in self.names:
            usable = identifier[:1].isalpha() and spell(identifier) == identifier
            keep = usable and identifier not in VOCABULARY - {"Gamma"}
            self.names[identifier] = identifier if keep else self._fresh(identifier)
        return self.names[identifier]

    def _fresh(self, wanted: str) -> str:
        wanted = wanted.strip("_")
        self.taken.add(
            name := unused_name(wanted if wanted[:1].isalpha() else f"x{wanted}", self.taken)
        )
        return name

    def _text(self, node: Any, local: Mapping[str, str] | None = None) -> str:
        def name_of(identifier: str) -> str:
            return (local or {}).get(identifier) or self._name(identifier)

        return MathWriter(name_of, self._delayed).text(node)

    def _delayed(self, formula: str) -> str:
        if formula.isidentifier():
            return formula
        self.definitions[name := self._fresh("delayed")] = Definition((), formula)
        return name

    def _function(self, function: Any) -> None:
        count = function.getNumArguments()
        arguments = tuple(self._name(function.getArgument(i).getName()) for i in range(count))
        body = self._text(function.getBody())
        self.definitions[self._name(function.getId())] = Definition(arguments, body)

    def _quantities(self) -> None:
        for species in self.model.getListOfSpecies():
            amount, size = species.isSetInitialAmount(), self._name(species.getCompartment())
            given = species.getInitialAmount() if amount else species.getInitialConcentration()
            start = _value(given) if amount or species.isSetInitialConcentration() else None
            if start is not None and amount == self._is_concentration(species):
                start = f"({start}){'/' if amount else '*'}{size}"
            self.starts[self._name(species.getId())] = start
        for parameter in self.model.getListOfParameters():
            start = _value(parameter.getValue()) if parameter.isSetValue() else None
            self.starts[self._name(parameter.getId())] = start
        for compartment in self.model.getListOfCompartments():
            start = _value(compartment.getSize()) if compartment.isSetSize() else "1"
            self.starts[self._name(compartment.getId())] = start
        for assignment in self.model.getListOfInitialAssignments():
            self.starts[self._name(assignment.getSymbol())] = self._text(assignment.getMath())

    def _is_concentration(self, species: Any) -> bool:
        compartment = self.model.getCompartment(species.getCompartment())
        if compartment is None:
            raise InputError(f"the SBML species {species.getId()} is in no known compartment")
        has_size = compartment.getSpatialDimensionsAsDouble() != 0
        return has_size and not species.getHasOnlySubstanceUnits()

    def _reactions(self) -> None:
        flows: dict[str, list[str]] = {}
        for reaction in self.model.getListOfReactions():
            law, rate = reaction.getKineticLaw(), self._name(reaction.getId())
            local = {}
            for parameter in map(law.getParameter, range(law.getNumParameters())):
                local[parameter.getId()] = name = self._fresh(f"{parameter.getId()}_{rate}")
                self.starts[name] = _value(parameter.getValue()) if parameter.isSetValue() else None
            self.definitions[rate] = Definition((), self._text(law.getMath(), local))
            for sign, side in (
                ("-", reaction.getListOfReactants()),
                ("+", reaction.getListOfProducts()),
            ):
                for part in side:
                    term = f"{sign} ({self._stoichiometry(part)})*{rate}"
                    flows.setdefault(part.getSpecies(), []).append(term)
        for identifier, terms in flows.items():
            if (species := self.model.getSpecies(identifier)) is None:
                raise InputError(f"an SBML reaction names {identifier}, which is no species")
            if not (species.getBoundaryCondition() or species.getConstant()):
                scale = "".join(self._conversions(species))
                self.equations[self._name(identifier)] = f"({' '.join(terms)}){scale}"

    def _stoichiometry(self, part: Any) -> str:
        if part.isSetStoichiometryMath():
            return self._text(part.getStoichiometryMath().getMath())
        stated = _value(part.getStoichiometry()) or "1"
        identifier = part.getId()
        if identifier and (self._name(identifier) in self.starts or self.model.getRule(identifier)):
            self.starts.setdefault(self._name(identifier), stated)
            return self._name(identifier)
        if identifier:
            self.definitions[self._name(identifier)] = Definition((), stated)
        return stated if part.getDenominator() == 1 else f"{stated}/{part.getDenominator()}"

    def _conversions(self, species: Any) -> Iterator[str]:
        """The factors that turn a reaction's rate into the species' own."""
        if factor := species.getConversionFactor() or self.model.getConversionFactor():
            yield f"*{self._name(factor)}"
        if self._is_concentration(species):
            yield f"/{self._name(species.getCompartment())}"

    def _rules(self) -> None:
        for rule in self.model.getListOfRules():
            name, formula = self._name(rule.getVariable()), self._text(rule.getMath())
            if name in self.equations:
                raise InputError(
                    f"{name} is changed both by an SBML rule and by a reaction or rule"
                )
            if rule.isRate():
                self.equations[name] = formula
                self.starts.setdefault(name, None)
            else:
                self.definitions[name] = Definition((), formula)
                self.starts.pop(name, None)
        self._settle_compartments()

    def _settle_compartments(self) -> None:
        """A fixed size is a number in the equations, so that conserved totals can be seen."""
        varying = Source("", self.equations, self.definitions, dict.fromkeys(self.starts)).varying
        for species in filter(self._is_concentration, self.model.getListOfSpecies()):
            size = self._name(species.getCompartment())
            if size in varying and self.model.getRule(species.getId()) is None:
                raise InputError(f"an SBML compartment that changes size is out of scope: {size}")
        for size in (self._name(c.getId()) for c in self.model.getListOfCompartments()):
            if size not in varying and (start := self.starts.get(size)) and start[0].isdigit():
                self.definitions[size] = Definition((), self.starts.pop(size))


def _value(number: float) -> str | None:
    return double_text(number) if math.isfinite(number) else None


def _with_constants(source: Source, starts: Mapping[str, str | None]) -> Source:
    """Add the quantities that do not change as parameters, and leave out what is not needed."""
    formulas = {name: Definition((), start) for name, start in starts.items() if start}
    at_start = Source(
        "", {}, {**source.definitions, **formulas}, dict.fromkeys(starts.keys() - formulas)
    )
    definitions, parameters = dict(source.definitions), {}
    for name in (name for name in starts if name not in source.equations):
        uses = at_start.uses.get(name, set()) & at_start.declared
        if uses and not _reached(at_start, uses) & source.equations.keys():
            definitions[name] = formulas[name]
        else:
            parameters[name] = _initial_value(at_start, name)
    source = replace(source, definitions=definitions, parameters=parameters)
    roots = set().union(*(source.names_in(source.equation(x)) for x in source.equations))
    values = parameters | {x: _initial_value(at_start, x) for x in source.equations}
    initial = {name: value for name, value in values.items() if value is not None}
    return replace(_only(source, _reached(source, roots)), initial=initial)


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
    if not at_start.uses[name]:
        return parse_number(at_start.definitions[name].text, f"the value of {name}")
    scope = Scope(_only(at_start, _reached(at_start, {name})))
    value = scope.written_out(sp.Symbol(name), with_g=True)
    return value if value.is_number else None

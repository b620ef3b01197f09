"""SBML -> Source: reactions, rate and assignment rules and function definitions."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from derive import limits
from derive.errors import InputError
from derive.model.names import spell, unused_name
from derive.model.sbml.constants import with_constants
from derive.model.sbml.document import read_model
from derive.model.sbml.mathml import MathWriter, double_text
from derive.model.source import Definition, Source
from derive.model.syntax.functions import VOCABULARY

_SHORTENED = 60


def read_sbml(text: str, origin: Path, ignore_events: bool) -> Source:
    """The model in an SBML document. A species stands for what it does in SBML's formulas."""
    return _Translation(read_model(text, origin, ignore_events)).source()


class _Translation:
    """Collects the formulas of one libsbml model as text."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.names: dict[str, str] = {}
        self.taken = {*VOCABULARY, *(part.getId() for part in model.getListOfAllElements())}
        for function in model.getListOfFunctionDefinitions():
            self.taken.update(_arguments(function))
        self.equations: dict[str, str] = {}
        self.definitions: dict[str, Definition] = {}
        self.starts: dict[str, str | None] = {}
        """Each quantity -> the formula of its initial value."""

    def source(self) -> Source:
        for function in self.model.getListOfFunctionDefinitions():
            if function.getId() != "rateOf":  # COPASI declares it, with NaN for a body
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
        return with_constants(Source(title, equations, self.definitions), self.starts)

    def _name(self, identifier: str) -> str:
        """The identifier itself, unless formulas cannot hold it."""
        if identifier not in self.names:
            usable = identifier[:1].isalpha() and spell(identifier) == identifier
            usable = usable and len(identifier) <= limits.NAME_CHARACTERS
            keep = usable and identifier not in VOCABULARY - {"Gamma"}
            self.names[identifier] = identifier if keep else self._fresh(identifier)
        return self.names[identifier]

    def _fresh(self, wanted: str) -> str:
        too_long = len(wanted) > limits.NAME_CHARACTERS - 10  # there must be room for a number
        wanted = wanted[: _SHORTENED if too_long else None].strip("_")
        name = unused_name(wanted if wanted[:1].isalpha() else f"x{wanted}", self.taken)
        self.taken.add(name)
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
        arguments = tuple(map(self._name, _arguments(function)))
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
            rate = self._rate(reaction)
            sides = {"-": reaction.getListOfReactants(), "+": reaction.getListOfProducts()}
            for sign, side in sides.items():
                for part in side:
                    term = f"{sign} ({self._stoichiometry(part)})*{rate}"
                    flows.setdefault(part.getSpecies(), []).append(term)
        for identifier, terms in flows.items():
            if (species := self.model.getSpecies(identifier)) is None:
                raise InputError(f"an SBML reaction names {identifier}, which is no species")
            if not (species.getBoundaryCondition() or species.getConstant()):
                scale = "".join(self._conversions(species))
                self.equations[self._name(identifier)] = f"({' '.join(terms)}){scale}"

    def _rate(self, reaction: Any) -> str:
        """Define the rate of a reaction and its local parameters; return its name."""
        law, rate, local = reaction.getKineticLaw(), self._name(reaction.getId()), {}
        for parameter in map(law.getParameter, range(law.getNumParameters())):
            local[parameter.getId()] = name = self._fresh(f"{parameter.getId()}_{rate}")
            self.starts[name] = _value(parameter.getValue()) if parameter.isSetValue() else None
        self.definitions[rate] = Definition((), self._text(law.getMath(), local))
        return rate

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


def _arguments(function: Any) -> list[str]:
    return [function.getArgument(i).getName() for i in range(function.getNumArguments())]


def _value(number: float) -> str | None:
    return double_text(number) if math.isfinite(number) else None

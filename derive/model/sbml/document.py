"""Text -> libsbml's model, if it is SBML and holds nothing that is out of scope."""

import re
from pathlib import Path
from typing import Any

import libsbml

from derive import limits
from derive.errors import InputError
from derive.model.validation import warn

_XML_DEPTH = 500


def read_model(text: str, origin: Path, ignore_events: bool) -> Any:
    """The model of an SBML document."""
    document = _document(text, origin)
    _refuse_what_is_out_of_scope(document)
    _check_events(document.getModel(), ignore_events)
    return document.getModel().clone()  # the document owns its model, and takes it along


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


def _check_events(model: Any, ignore: bool) -> None:
    events = model.getListOfEvents()
    names = ", ".join(event.getId() or event.getName() or "?" for event in events)
    if names and not ignore:
        raise InputError(
            f"SBML events are out of scope: {names}. To take the model without them, "
            "give --ignore-events (in Python, ignore_events=True); with `derive models FILE "
            "--ignore-events --copy model.toml` you get a file to edit"
        )
    if names:
        targets = (a.getVariable() for event in events for a in event.getListOfEventAssignments())
        warn(
            f"the SBML events {names} are left out, so nothing resets "
            f"{', '.join(dict.fromkeys(targets)) or 'anything'}: results may differ from the file's"
        )


def _refuse_what_is_out_of_scope(document: Any) -> None:
    model = document.getModel()
    plugins = (document.getPlugin(i).getPackageName() for i in range(document.getNumPlugins()))
    packages = {name for name in plugins if document.getPackageRequired(name) or name == "fbc"}
    packages |= set(map(document.getUnknownPackagePrefix, range(document.getNumUnknownPackages())))
    found = {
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

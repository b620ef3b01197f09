"""A Run -> the Document that report.html and derivation.tex both show."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np
import sympy as sp

from derive.algebra.conventions import coefficient_names, normal_form
from derive.algebra.naming import Names
from derive.algebra.symbolic.brevity import size
from derive.algebra.worked import MOMENT
from derive.bifurcations.point import Point
from derive.display import (
    Block,
    Formula,
    Heading,
    Result,
    Sentence,
    Table,
    Text,
    renamed,
    sentence,
    series_of,
)
from derive.engine.kinds import KINDS
from derive.formula_text import exact_text
from derive.job.exploration import Survey
from derive.job.findings import ranges, table_of, where_checked
from derive.job.meanings import by_prominence, label, listed
from derive.job.result import Run
from derive.model.model import Model
from derive.report.document import Document, Picture, Section
from derive.report.outlines import as_png_and_pdf
from derive.version import __version__

_PNG_DPI = 160
_DIGITS = 8
_LONGEST_SHARP = 60
"""Operations in a maximum that is still printed beside the curve that it is the top of."""
_APPENDIX = "Appendix: the normal forms, step by step"


def picture(survey: Survey, name: str) -> Picture:
    """The survey's figure, to be saved under that name."""
    what = "Bifurcation curves" if survey.spans[1:] else "Equilibria"
    if survey.with_cycles and not survey.spans[1:]:
        what += ", and the highest and lowest values on cycles,"
    if all(curve.kind == "cycle" for curve in survey.diagram.curves):
        what = "The highest and lowest values on periodic solutions"
    kinds = [
        f"{title}s"
        for title in dict.fromkeys(KINDS[p.kind].title for p in survey.diagram.points if p.feasible)
    ]
    kinds += ["bifurcations of cycles"] * bool(survey.diagram.cycle_points)
    marks = f" Letters mark {listed(kinds)}." * bool(kinds)
    caption = Sentence(f"{what} for {ranges(survey)}.{marks}")
    figure = survey.diagram.figure(drawn_state(survey.diagram.model))
    description = repr(figure)
    png, pdf = as_png_and_pdf(figure, _PNG_DPI)
    lines = [np.asarray(line.get_xydata()) for line in figure.axes[0].lines]
    return Picture(name, pdf, png, caption, description, lines)


def document(run: Run, drawn: dict[Survey, Picture]) -> Document:
    derivation, steps = _derivation(run)
    sections: dict[str, Sequence[Block | Picture]] = {
        "Findings": run.findings(),
        "Diagrams": list(_diagrams(run, drawn)),
        "The model": _model(run.model),
        "Theorems": [block for stated in run.theorems for block in stated.blocks()],
        "Derivation": derivation,
        "At the given values": _at_given_values(run),
        "Bifurcation points": list(_points(run)),
        "Checks": list(_checks(run)),
        _APPENDIX: steps,
    }
    return Document(
        title(run.model),
        f"Bifurcation analysis by derive {__version__}",
        [Section(name, blocks, name == _APPENDIX) for name, blocks in sections.items() if blocks],
        run.model.moving,
    )


def drawn_state(model: Model) -> str:
    return by_prominence(model)[0].name


def title(model: Model) -> str:
    return " ".join(model.name.split()) or "An unnamed model"


def _diagrams(run: Run, drawn: dict[Survey, Picture]) -> Iterator[Block | Picture]:
    for survey in run.surveys:
        if survey in drawn:
            yield drawn[survey]
        elif survey.diagram.notes:
            yield Sentence(f"Notes on the search for {ranges(survey)}:")
        yield from map(Text, survey.diagram.notes)


def _model(model: Model) -> list[Block]:
    blocks: list[Block] = [Formula(*equation.args) for equation in model.display_equations()]
    if model.new_infections:
        blocks.append(Text("The new infections are these inflows:"))
        inflows = [(x, model.with_history(inflow)) for x, inflow in model.new_infections.items()]
        blocks.append(Table(("into", "inflow"), inflows))
    if model.parameters:
        values = model.parameters.items()
        rows = [(name, "none" if x is None else exact_text(x)) for name, x in values]
        blocks.append(Table(("parameter", "value"), rows))
    return [*blocks, *map(Text, model.notes)]


def _derivation(run: Run) -> tuple[list[Block], list[Block]]:
    """What the theorems leave to say, and the engine's steps."""
    if run.formulas is None:
        return [], []
    sections, names = dict(run.formulas.sections), Names(run.model)
    steps = sections.pop("normal_forms")
    if any(stated.kind == "endemic" and stated.is_general for stated in run.theorems):
        explained = MOMENT in sections.pop("equilibria")
        sections["linearisation"] = [*sections["linearisation"], *[MOMENT] * explained]
    # a, c, c1, c2, ... are the coefficients of the normal forms everywhere else.
    lefts = {str(block.left) for block in sections["characteristic"] if isinstance(block, Formula)}
    count = sum(bool(re.fullmatch(r"c\d+", x)) and names.is_free(x) for x in lefts)
    new = {f"c{k}": x for k, x in enumerate(names.numbered(count, "abCK"), 1)}
    new |= {x: names.new(x.upper(), f"{x}_0") for x in "ac" if x in lefts and names.is_free(x)}
    letters = {
        sp.Symbol(x + prime): sp.Symbol(f"{new[x]}{prime}") for x in new for prime in ("", "'")
    }
    sections["characteristic"] = [renamed(b, letters) for b in sections["characteristic"]]
    return [block for blocks in sections.values() for block in blocks], steps


def _at_given_values(run: Run) -> list[Block]:
    blocks = []
    if found := run.threshold:
        R0, sharp = (replace(x, digits=min(x.digits, _DIGITS)) for x in (found.R0, found.sharp))
        if sharp.expression == R0.expression is not None:
            sharp = replace(sharp, expression=sp.Symbol("R0"))
        elif (
            sharp.expression is not None
            and found.curve is not None
            and size(sharp.expression) > _LONGEST_SHARP
        ):
            sharp = (
                replace(sharp, expression=None, reason="")
                .because("the closed form is long, and is in results.json")
                .because(sharp.reason)
            )
        state = {x: v.evalf(_DIGITS) if v.is_Float else v for x, v in found.disease_free.items()}
        blocks += replace(found, R0=R0, sharp=sharp, disease_free=state).blocks()
    if run.equilibria is not None:
        blocks += replace(run.equilibria, digits=min(run.equilibria.digits, _DIGITS)).blocks()
    return blocks


def _points(run: Run) -> Iterator[Block]:
    """The points that were taken further in full, and all others in a table."""
    detailed = [detail.point for survey in run.surveys for detail in survey.details]
    if run.points and run.digits > _DIGITS:
        yield Text(f"Tables show {_DIGITS} digits; results.json has {run.digits}.")
    names, said = coefficient_names(run.model), []
    for point in detailed:
        if any(stated.kind == point.kind and stated.is_general for stated in run.theorems):
            point = replace(point, backward_if=None, backward_if_this_g=None)
        heading = f"{label(run.model, point)}: {point.verdict}"
        blocks = _headed(heading[0].upper() + heading[1:], _shortened(point, names))
        yield from (b for b in blocks if KINDS[point.kind].convention not in getattr(b, "text", ""))
        yield from _second_routes(run, point, names)
        if (convention := normal_form(point.kind, run.model)) not in said:
            said.append(convention)
            yield convention
    if rest := [point for point in run.points if point not in detailed]:
        yield from (Heading("Further points"), table_of(run.model, rest))
        yield Text("The points in this table were not checked by a second route.")
    for survey in run.surveys:
        yield from (block for point in survey.diagram.cycle_points for block in point.blocks())


def _second_routes(run: Run, point: Point, names: Mapping[str, sp.Symbol]) -> Iterator[Block]:
    routed = {name for check in run.checks if check.point is point for name in check.outcome.routed}
    real = [name for name, value in point.coefficients.items() if not value.imag]
    real += ["transversality"] * (point.transversality is not None)
    groups = {"Checked": routed.intersection(real), "Not checked": set(real) - routed}
    for words, group in groups.items():
        if shown := [names.get(name, name) for name in real if name in group]:
            yield sentence(f"{words} by a second route: ", series_of(shown), ".")


def _shortened(point: Point, names: Mapping[str, sp.Symbol]) -> Point:
    """With fewer digits, bounds rounded outwards, and no coefficient named like a parameter."""

    def name(usual: str) -> str:
        return usual if usual in (*point.free, *point.state) else str(names.get(usual, usual))

    down, up = (Context(_DIGITS + 2, rounding) for rounding in (ROUND_FLOOR, ROUND_CEILING))
    enclosures = {
        name(x): (f"{down.create_decimal(low):g}", f"{up.create_decimal(high):g}")
        for x, (low, high) in point.enclosures.items()
    }
    coefficients = {str(names.get(x, x)): value for x, value in point.coefficients.items()}
    digits = min(point.digits, _DIGITS)
    # The solution is proved to be the only one within the bounds as they were, not the wider ones.
    within = "lies within the bounds in results.json, which are rounded outwards here"
    notes = tuple(note.replace("lies within the bounds", within) for note in point.notes)
    point = replace(point, notes=notes)
    return replace(point, digits=digits, enclosures=enclosures, coefficients=coefficients)


def _checks(run: Run) -> Iterator[Block]:
    if run.checks:
        yield Text(
            "The three generated modules are compared with mpmath, and the derivation with second"
            " methods that share no code with it."
        )
    for point, outcome in run.checks:
        yield from _headed(f"Checks {where_checked(run.model, point)}", outcome)


def _headed(heading: str, result: Result) -> list[Block]:
    return [Heading(heading), *(b for b in result.blocks() if not isinstance(b, Heading))]

"""A Run -> the Document that report.html and derivation.tex both show."""

from collections.abc import Iterator, Sequence

from derive.algebra.balance import by_interest
from derive.display import Block, Formula, Heading, Result, Sentence, Table, Text
from derive.engine.kinds import KINDS
from derive.figures import to_bytes
from derive.formula_text import exact_text
from derive.job.exploration import Survey
from derive.job.findings import ranges, table_of, where_checked
from derive.job.meanings import label, listed
from derive.job.result import Run
from derive.model.model import Model
from derive.report.document import Document, Picture, Section
from derive.version import __version__

_PNG_DPI = 160


def picture(survey: Survey, name: str) -> Picture:
    """The survey's figure, to be saved under that name."""
    what = "Bifurcation curves" if survey.spans[1:] else "Equilibria"
    if survey.arguments["cycles"]:
        what += ", and the highest and lowest values on cycles,"
    kinds = [
        f"{title}s" for title in dict.fromkeys(KINDS[p.kind].title for p in survey.diagram.points)
    ]
    marks = f" Letters mark {listed(kinds)}." * bool(kinds)
    caption = Sentence(f"{what} for {ranges(survey)}.{marks}")
    figure = survey.diagram.figure(drawn_state(survey.diagram.model))
    png = to_bytes(figure, "png", _PNG_DPI)
    figure.set_layout_engine(None)  # it is laid out now, and that takes half the time
    return Picture(name, to_bytes(figure, "pdf"), png, caption, repr(figure))


def document(run: Run, drawn: dict[Survey, Picture]) -> Document:
    found = [part for part in (run.threshold, run.equilibria) if part is not None]
    sections: dict[str, Sequence[Block | Picture]] = {
        "Findings": run.findings(),
        "Diagrams": list(_diagrams(run, drawn)),
        "The model": _model(run.model),
        "At the given values": [block for part in found for block in part.blocks()],
        "Derivation": run.formulas.blocks() if run.formulas else [],
        "Bifurcation points": list(_points(run)),
        "Checks": list(_checks(run)),
    }
    return Document(
        title(run.model),
        f"Bifurcation analysis by derive {__version__}",
        [Section(name, blocks) for name, blocks in sections.items() if blocks],
    )


def drawn_state(model: Model) -> str:
    return by_interest(model)[-1].name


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


def _points(run: Run) -> Iterator[Block]:
    """The points that were taken further in full, and all others in a table."""
    detailed = [detail.point for survey in run.surveys for detail in survey.details]
    for point in detailed:
        heading = f"{label(run.model, point)}: {point.verdict}"
        yield from _headed(heading[0].upper() + heading[1:], point)
    if rest := [point for point in run.points if point not in detailed]:
        yield from (Heading("Further points"), table_of(run.model, rest))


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

"""A Run -> the cells of a notebook that repeats it on the public API and asserts its numbers."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from pprint import pformat
from typing import Any

import numpy as np

from derive.arithmetic.interface import Number
from derive.display import decimal, escaped_markdown
from derive.engine.kinds import KINDS
from derive.job.contents import drawn_state, title
from derive.job.detail import Detail
from derive.job.exploration import Survey
from derive.job.meanings import listed
from derive.job.result import Run
from derive.report.document import Picture
from derive.report.notebook import Code, Markdown

Cells = Iterator[Code | Markdown]

_WIDTH = 84
_CYCLE_DIGITS = 8
_SETUP = '''import warnings

import numpy as np
from mpmath import mp

import derive

# The run has shown these. Here they would bring the paths of one machine into the outputs.
warnings.simplefilter("ignore", derive.DeriveWarning)


def agrees(value, stated, digits={digits}):
    """Whether a number is the stated one, up to the rounding of that many digits."""
    with mp.workdps(digits + 10):
        stated = mp.mpf(stated)
        if stated == 0 or mp.isinf(stated):
            return value == stated
        return abs(value / stated - 1) <= mp.mpf(10) ** (1 - digits)'''
_OUTLINE = '''def has_outline(figure, stated):
    """Whether the lines of a figure have the stated least, mean and greatest coordinates."""
    lines = [line.get_xydata() for line in figure.axes[0].lines]
    found = [[f(xy, axis=0) for f in (np.nanmin, np.nanmean, np.nanmax)] for xy in lines]
    stated = np.reshape(stated, (-1, 3, 2))
    room = 1e-3 * np.abs(stated).max(axis=1, keepdims=True) + 1e-9 * np.abs(stated).max(axis=(0, 1))
    return len(found) == len(stated) and bool((np.abs(found - stated) <= room).all())'''


def cells(run: Run, drawn: Mapping[Survey, Picture]) -> Cells:
    yield Markdown(
        f"# {escaped_markdown(title(run.model))}\n\n"
        "This notebook repeats a run of `derive` and asserts its numbers. "
        "`pytest --nbval derivation.ipynb` also compares the outputs."
    )
    yield Markdown("\n\n".join(["## Findings", *map(escaped_markdown, run.sentences())]))
    yield Code(f"{_SETUP.format(digits=run.digits)}\n\n\n{_OUTLINE}")
    yield Markdown("## The model")
    yield Code(f"model = {_call('derive.define', **run.model.to_dict())}\nmodel", run.model)
    if stated := [item for item in run.theorems if item.theorem]:
        yield Markdown("## Theorems")
    for item in stated:
        call = _call("derive.theorem", "model", repr(item.kind), symbolic=[*(item.symbolic or ())])
        yield Code(call, item.theorem)
    if run.claims.entries:
        yield Markdown("## Claims")
        # With more time the same claim may get another proof, so only the outcome is compared.
        yield from (Code(text.removesuffix("\nverdict")) for text in run.claims.assertions())
    if run.formulas:
        yield Markdown("## Derivation")
        yield Code("formulas = derive.formulas(model)\nformulas", run.formulas)
    yield from _at_given_values(run)
    for survey in run.surveys:
        if survey.leading:
            yield from _survey(run, survey, drawn.get(survey))
    if any(check.point is None for check in run.checks):
        yield Markdown("## The generated code and R0 against second methods")
        yield Code("assert derive.cross_check(model, None).failure is None")


def _at_given_values(run: Run) -> Cells:
    if run.threshold:
        lines = [f"threshold = derive.threshold(model, digits={run.digits})"]
        for name in ("R0", "sharp"):
            found = getattr(run.threshold, name)
            if found.value is not None:
                lines.append(_assertion(f"threshold.{name}.value", found.value, found.digits, run))
        yield Markdown("## Thresholds")
        yield Code("\n".join([*lines, "threshold"]), run.threshold)
    if run.equilibria is not None:
        lines = [f"equilibria = derive.equilibria(model, digits={run.digits})"]
        stabilities = [item.stability for item in run.equilibria]
        lines.append(f"assert [item.stability for item in equilibria] == {stabilities}")
        for k, item in enumerate(run.equilibria):
            lines += _assertions(f"equilibria[{k}].state", item.state, run)
        yield Markdown("## Equilibria")
        yield Code("\n".join([*lines, "equilibria"]), run.equilibria)


def _survey(run: Run, survey: Survey, picture: Picture | None) -> Cells:
    kinds = [point.kind for point in survey.diagram.points]
    lines = [
        f"diagram = {_call('derive.diagram', 'model', **survey.arguments)}",
        f"assert [point.kind for point in diagram.points] == {kinds}",
    ]
    for k, point in enumerate(survey.diagram.points):
        free = {name: point.parameters[name] for name in point.free}
        lines += _assertions(f"diagram.points[{k}].parameters", free, run)
    for k, found in enumerate(survey.diagram.cycle_points):
        stated, place = found.text(found.free[0], _CYCLE_DIGITS), f"diagram.cycle_points[{k}]"
        digits = len(Decimal(stated).as_tuple().digits)
        lines.append(f"assert {place}.kind == {found.kind!r}")
        lines.append(f"assert agrees({place}.value, {stated!r}, digits={digits})")
    yield Markdown(f"## Varying {escaped_markdown(listed(survey.names))}")
    yield Code("\n".join(lines + (_figure(run, picture) if picture else [])), picture)
    for detail in survey.details:
        yield from _point(run, detail)


def _figure(run: Run, picture: Picture) -> list[str]:
    """nbval does not compare pictures, so what is drawn is asserted."""
    state, drawn = drawn_state(run.model), picture.lines
    summaries = ([f(xy, axis=0) for f in (np.nanmin, np.nanmean, np.nanmax)] for xy in drawn)
    rows = (", ".join(f"{x:.5g}" for x in np.ravel(summary)) for summary in summaries)
    stated = "".join(f"    [{row}],\n" for row in rows)
    return [
        f"figure = diagram.figure({state!r})",
        f"outline = [\n{stated}]",
        "assert has_outline(figure, outline)",
        "figure",
    ]


def _point(run: Run, detail: Detail) -> Cells:
    point = detail.point
    real = {name: value for name, value in point.coefficients.items() if not value.imag}
    lines = [
        f"point = {_call('derive.point', f'model.set({detail.values})', **detail.arguments)}",
        f"assert point.verdict == {point.verdict!r}",
        *["assert point.certified"] * bool(point.certified),
        *_assertions("point.coefficients", real, run),
    ]
    if point.transversality is not None:
        lines.append(_assertion("point.transversality", point.transversality, run.digits, run))
    yield Code("\n".join([*lines, "point"]), point)
    if any(check.point is point for check in run.checks):
        kind = KINDS[point.kind].title
        yield Markdown(f"At this {kind}, a second method must agree.")
        yield Code("assert derive.cross_check(model, point).failure is None")


def _assertions(table: str, values: Mapping[str, Number], run: Run) -> list[str]:
    return [_assertion(f"{table}[{name!r}]", x, run.digits, run) for name, x in values.items()]


def _assertion(place: str, value: Number, digits: int, run: Run) -> str:
    fewer = f", digits={digits}" * (digits != run.digits)
    return f"assert agrees({place}, {decimal(value.real, digits)!r}{fewer})"


def _call(function: str, *first: str, **named: Any) -> str:
    """Python's own quoting keeps a user's text inside its string."""
    lines = list(first)
    for name, value in named.items():
        text = pformat(value, width=_WIDTH - len(name), sort_dicts=False)
        lines += [f"{name}={text}".replace("\n", "\n" + " " * (len(name) + 5))] * bool(value)
    return "".join([f"{function}(\n", *(f"    {line},\n" for line in lines), ")"])

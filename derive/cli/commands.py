"""One function for each command."""

import json
import shlex
import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import derive
from derive.cli.arguments import CYCLE_KINDS
from derive.cli.progress import progress_line
from derive.display import Block, Heading, Result, Table, as_text
from derive.errors import InputError
from derive.limits import check_digits
from derive.model import catalog
from derive.model.model import Model
from derive.model.values import (
    parse_assignments,
    parse_definitions,
    parse_ranges,
    split_assignments,
)
from derive.report.files import check_folder, write_folder


class Outcome(NamedTuple):
    text: str
    json: dict[str, Any]
    failure: str | None = None
    """Why the exit status is 1 although there is a result."""


def run(options: Namespace) -> Outcome:
    model, folder = _model(options), options.out or Path(Path(options.model).stem)
    vary = _ranges(options.vary) or None
    from derive.cli.running import Commentary
    from derive.job.main import carry_out

    with progress_line() as progress:
        commentary = Commentary(progress)
        announce = None if options.json else commentary
        result = carry_out(
            model, folder, vary, options.digits, progress, announce, options.thorough
        )
    return Outcome(
        commentary.rest(result), result.to_json() if options.json else {}, result.failure
    )


def formulas(options: Namespace) -> Outcome:
    model = _model(options)
    return _shown(derive.formulas(model.abstract() if options.abstract else model), model=model)


def point(options: Namespace) -> Outcome:
    model, free, near = _model(options), _ranges(options.free), _assignments(options.near)
    if options.kind in CYCLE_KINDS:
        return _cycle_points(options, model, free)
    asked = {name: getattr(options, name) for name in ("digits", "order", "exact", "certify")}
    if near and not any(free.values()):
        found = derive.point(
            model, options.kind, list(free), near, frequency=options.frequency, **asked
        )
        return Outcome(_shown(found, model=model).text, {"points": [found.to_json()]})
    if near or options.frequency:
        raise InputError("a search over --free a=lo:hi needs no start: drop --near and --frequency")
    with progress_line() as progress:
        return _shown(
            derive.points(model, options.kind, free, progress=progress, **asked), model=model
        )


def _cycle_points(options: Namespace, model: Model, free: dict[str, Any]) -> Outcome:
    for flag in ("near", "frequency", "order", "exact", "certify"):
        if getattr(options, flag):
            cause = "they are searched for in a range, --free a=lo:hi, and in double precision"
            raise InputError(f"--{flag} does not apply to bifurcations of cycles: {cause}")
    with progress_line() as progress:
        found = derive.cycle_points(
            model, options.kind, free, digits=options.digits, progress=progress
        )
    return _shown(found, model=model)


def threshold(options: Namespace) -> Outcome:
    model, near = _model(options), _assignments(options.near) or None
    return _shown(derive.threshold(model, near=near, digits=options.digits), model=model)


def theorem(options: Namespace) -> Outcome:
    model = _model(options)
    model = model.abstract() if options.abstract else model
    asked = {name: getattr(options, name) for name in ("order", "limit", "terms")}
    asked |= _in_symbols(options) | {"solve": _names(options.solve) or None}
    return _shown(derive.theorem(model, options.kind, **asked), model=model)


def prove(options: Namespace) -> Outcome:
    model = _model(options)
    result = derive.prove(model, options.claim, on=options.on, **_in_symbols(options))
    words = [options.model, *["--g", options.g] * bool(options.g)]
    words += (word for text in options.define for word in ("--define", text))
    words += (word for text in options.set for word in ("--set", text))
    return _shown(result.about(shlex.join(words)), result.failure, model)


def equilibria(options: Namespace) -> Outcome:
    model = _model(options)
    return _shown(derive.equilibria(model, digits=options.digits), model=model)


def roots(options: Namespace) -> Outcome:
    model, near = _model(options), _assignments(options.near)
    found = derive.roots(model, near, right_of=options.right_of, digits=options.digits)
    return _shown(found, model=model)


def diagram(options: Namespace) -> Outcome:
    if options.regions and options.no_cycles:
        raise InputError("--regions needs the cycles: drop --no-cycles")
    asked = {
        "log": _names(options.log),
        "steps": options.steps,
        "cycles": not options.no_cycles,
        "regions": options.regions,
        "digits": options.digits,
    }
    return _drawn(options, derive.diagram, _ranges(options.vary), **asked)


def cycle(options: Namespace) -> Outcome:
    return _drawn(options, derive.cycle, _assignments(options.near), digits=options.digits)


def simulate(options: Namespace) -> Outcome:
    start = split_assignments(",".join(options.start)) if options.start else {}
    return _drawn(options, derive.simulate, start, options.until, points=options.points)


def models(options: Namespace) -> Outcome:
    if options.name:
        built_in = options.name in catalog.builtin_names()
        text = (
            catalog.builtin_text(options.name)
            if built_in
            else derive.load(options.name, ignore_events=options.ignore_events).to_toml()
        )
        if options.copy:
            _save_new(options.copy, text)
        return Outcome(f"Wrote {options.copy}" if options.copy else text.rstrip(), {"text": text})
    if options.copy:
        raise InputError("--copy needs a model to copy")
    titles = {name: derive.load(name).name for name in catalog.builtin_names()}
    blocks: tuple[Block, ...] = (
        Heading("Models"),
        Table((), list(titles.items())),
        Heading("Incidences for --g"),
        Table((), list(catalog.INCIDENCES.items())),
    )
    listing = {"models": titles, "incidences": dict(catalog.INCIDENCES)}
    return Outcome("\n\n".join(map(as_text, blocks)), listing)


def check(options: Namespace) -> Outcome:
    with progress_line() as progress:
        result = derive.check(options.paper, progress=progress)
    return _shown(result, result.failure)


def regenerate(options: Namespace) -> Outcome:
    from derive.codegen.regenerate import regenerate as rewrite

    stale = [str(path) for path in rewrite(options.out or Path("generated"), options.check)]
    lines = [f"{'stale:' if options.check else 'wrote'} {path}" for path in stale]
    failure = "run `derive regenerate` to bring it up to date" if stale and options.check else None
    return Outcome(
        "\n".join(lines) or "The generated code is up to date.", {"stale": stale}, failure
    )


def _model(options: Namespace) -> Model:
    """A start may fix a conserved total, and the echo and the warnings must not say otherwise."""
    check_digits(options.digits)
    define, values = parse_definitions(options.define), _assignments(options.set)
    with warnings.catch_warnings(record=True) as caught:
        loaded = derive.load(
            options.model,
            g=options.g,
            define=define,
            values=values,
            ignore_events=options.ignore_events,
            period=options.period,
        )
        model = loaded.near(_constant_start(options))[0] if loaded.totals else loaded
    for warning in caught:
        if str(warning.message) not in {*loaded.notes} - {*model.notes}:
            warnings.warn(warning.message, stacklevel=1)
    return model


def _constant_start(options: Namespace) -> dict[str, Any]:
    with suppress(InputError):  # A history in t is no number; the command reads it.
        return _assignments(getattr(options, "near", None) or getattr(options, "start", []))
    return {}


def _assignments(flags: list[str]) -> dict[str, Any]:
    """A later flag overrides an earlier one."""
    return {name: value for flag in flags for name, value in parse_assignments(flag).items()}


def _names(flags: list[str]) -> list[str]:
    return [name.strip() for names in flags for name in names.split(",")]


def _in_symbols(options: Namespace) -> dict[str, Any]:
    return {
        "symbolic": _names(options.symbolic) or None,
        "fixed": list(_assignments(options.set)),
        "assume": options.assume,
    }


def _ranges(flags: list[str]) -> dict[str, Any]:
    return parse_ranges(",".join(flags)) if flags else {}


def _shown(result: Result, failure: str | None = None, model: Model | None = None) -> Outcome:
    """With `model`, the text starts with the model as it was understood."""
    return Outcome(f"{model}\n\n{result}" if model else str(result), result.to_json(), failure)


def _drawn(options: Namespace, compute: Callable[..., Any], *given: Any, **asked: Any) -> Outcome:
    """Compute a result that has a figure and a table, and save them if --out says where."""
    model, stem = _model(options), options.command
    pictures = {f"{stem}.{format_}": format_ for format_ in ("png", "svg", "pdf")}
    if options.out:
        check_folder(options.out, [*pictures, f"{stem}.csv", f"{stem}.json"])
    with progress_line() as progress:
        result = compute(model, *given, progress=progress, **asked)
    outcome = _shown(result, getattr(result, "failure", None), model)
    if not options.out:
        return outcome
    from derive.figures import to_bytes

    figure = result.figure()
    files: dict[str, str | bytes] = {name: to_bytes(figure, f) for name, f in pictures.items()}
    if getattr(result, "has_portraits", False):
        figure = result.portraits()
        files |= {f"portraits.{f}": to_bytes(figure, f) for f in pictures.values()}
    files |= {f"{stem}.csv": result.to_csv(), f"{stem}.json": json.dumps(outcome.json, indent=2)}
    write_folder(options.out, files)
    return outcome._replace(text=f"{outcome.text}\n\nWrote {', '.join(files)} to {options.out}")


def _save_new(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error

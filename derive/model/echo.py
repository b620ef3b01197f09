"""The parts of a model as text and LaTeX, and its source as a model file."""

import re
import textwrap
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import deepcopy
from typing import NotRequired, TypedDict

import sympy as sp

from derive import notation
from derive.formula_text import as_text, exact_text
from derive.model.inputs import Claim
from derive.model.memory import LAG, Delay, Memory
from derive.model.names import unused_name
from derive.model.source import UNKNOWN, Source
from derive.model.syntax.reader import TIME

Parameters = Mapping[sp.Symbol, sp.Expr | None]

_WIDTH = 100


class Tables(TypedDict):
    """The content of a model file."""

    name: str
    equations: dict[str, str]
    definitions: dict[str, str]
    parameters: dict[str, str]
    ranges: dict[str, list[str]]
    new_infections: dict[str, str]
    claims: NotRequired[list[Claim]]
    period: NotRequired[str]


def lag_symbol(taken: Iterable[object]) -> sp.Symbol:
    """A variable of integration that is none of these names."""
    return sp.Symbol(unused_name("u", set(map(str, taken))))


def spelt_out(term: Memory, states: Iterable[sp.Symbol], u: sp.Symbol) -> sp.Expr:
    """A memory term as x(t - tau), or as an integral over `u`."""
    kernel = term.kernel
    lag = kernel.tau if isinstance(kernel, Delay) else u
    earlier = term.integrand.xreplace({x: sp.Function(x.name)(TIME - lag) for x in states})
    if isinstance(kernel, Delay):
        return earlier
    return sp.Integral(kernel.density.xreplace({LAG: u}) * earlier, (u, kernel.lower, kernel.upper))


def text(
    name: str, equations: Sequence[sp.Eq], parameters: Parameters, notes: Sequence[str]
) -> str:
    """The echo of a model, in the notation of model files."""
    title = "".join(character if character.isprintable() else " " for character in name)
    lines = [title] if title else []
    for left, right in (equation.args for equation in equations):
        shown = f"d{left.expr}/dt" if isinstance(left, sp.Derivative) else as_text(left)
        lines.append(f"  {shown} = {as_text(right)}")
    values = ", ".join(f"{x}\0=\0{_value_text(value)}" for x, value in parameters.items())
    for paragraph in (values, *notes):
        wrapped = textwrap.wrap(paragraph, _WIDTH, break_long_words=False, break_on_hyphens=False)
        lines += ["  " + line.replace("\0", " ") for line in wrapped]  # \0 held "a = 1" together
    return "\n".join(lines)


def latex(equations: Sequence[sp.Eq], parameters: Parameters) -> str:
    """The equations, definitions and values for Jupyter."""
    rows = [" &= ".join(map(notation.latex, equation.args)) for equation in equations]
    values = [
        f"{notation.latex(name)} = {_value_latex(value)}"
        for name, value in parameters.items()
        if value is not None
    ]
    rows += ["&" + r",\; ".join(values[i : i + 6]) for i in range(0, len(values), 6)]
    return "$$\\begin{aligned}" + r" \\ ".join(rows) + "\\end{aligned}$$"


def tables(source: Source, totals: Collection[str]) -> Tables:
    """The source without the parameters that nothing uses, other than these totals."""
    idle = source.parameters.keys() - source.mentioned - set(totals)
    values = {name: value for name, value in source.parameters.items() if name not in idle}
    content: Tables = {
        "name": source.name,
        "equations": dict(source.equations),
        "definitions": {d.head(name): d.text or UNKNOWN for name, d in source.definitions.items()},
        "parameters": {name: _value_text(value) for name, value in values.items()},
        "ranges": {name: list(ends) for name, ends in source.ranges.items() if name not in idle},
        "new_infections": dict(source.new_infections),
    }
    if source.claims:
        content["claims"] = deepcopy(list(source.claims))
    if source.period is not None:
        content["period"] = source.period
    return content


def toml(content: Tables) -> str:
    """The text of a model file."""
    top = _lines({key: x for key in ("name", "period") if (x := content.get(key))}, False)
    blocks = [top] if top else []
    for title, table in content.items():
        if isinstance(table, dict) and table:
            blocks.append(f"[{title}]\n" + _lines(table, title in ("parameters", "ranges")))
    blocks += ["[[claims]]\n" + _lines(claim, False) for claim in content.get("claims", [])]
    return "\n".join(blocks)


def _lines(table: Mapping[str, object], numbers: bool) -> str:
    return "".join(f"{_pair(key, entry, numbers)}\n" for key, entry in table.items())


def _pair(key: str, entry: object, numbers: bool) -> str:
    bare = key.isidentifier() and key.isascii()
    return f"{key if bare else _quoted(key)} = {_entry(entry, numbers)}"


def _value_text(value: sp.Expr | None) -> str:
    return UNKNOWN if value is None else exact_text(value)


def _value_latex(value: sp.Expr) -> str:
    decimal = exact_text(value)
    if not re.fullmatch(r"[-0-9.e]+", decimal):
        return notation.latex(value)
    return re.sub(r"e(.*)", r" \\cdot 10^{\1}", decimal)


def _entry(entry: object, numbers: bool) -> str:
    """With `numbers`, text that TOML reads as a number goes without quotes."""
    if isinstance(entry, list):
        return f"[{', '.join(_entry(item, numbers) for item in entry)}]"
    if isinstance(entry, dict):
        return f"{{ {', '.join(_pair(key, item, True) for key, item in entry.items())} }}"
    plain = re.fullmatch(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?(e-?[0-9]+)?", str(entry))
    return str(entry) if plain and numbers else _quoted(str(entry))


def _quoted(content: str) -> str:
    """A TOML string. Control characters go by number: \\t and \\n could start LaTeX commands."""

    def escaped(match: re.Match[str]) -> str:
        return "\\" + match[0] if match[0] in '"\\' else f"\\u{ord(match[0]):04x}"

    return '"' + re.sub(r'["\\\x00-\x1f\x7f]', escaped, content) + '"'

"""A Model -> what it was understood to be, as text and LaTeX; and back to a model file."""

import re
import textwrap
from typing import Any

import sympy as sp

from derive import notation
from derive.formula_text import as_text, exact_text
from derive.model.memory import LAG, Delay
from derive.model.model import Model, g
from derive.model.names import unused_name
from derive.model.source import UNKNOWN
from derive.model.syntax.reader import TIME

_WIDTH = 100


def with_history(model: Model, expression: sp.Expr) -> sp.Expr:
    """See `Model.with_history`."""
    taken = map(str, [*model.states, *model.definitions, *model.parameters])
    u = sp.Symbol(unused_name("u", set(taken)))
    written = {}
    for term in model.memory:
        x, kernel = sp.Function(term.integrand.name), term.kernel
        if isinstance(kernel, Delay):
            written[term.symbol] = x(TIME - kernel.tau)
        else:
            integrand = kernel.density.xreplace({LAG: u}) * x(TIME - u)
            written[term.symbol] = sp.Integral(integrand, (u, kernel.lower, kernel.upper))
    return expression.xreplace(written)


def display_equations(model: Model) -> list[sp.Eq]:
    """See `Model.display_equations`."""
    sides = [(sp.Derivative(x, TIME), right) for x, right in model.equations.items()]
    place = {name: index for index, name in enumerate(model.source.definitions)}
    sides += sorted(model.definitions.items(), key=lambda side: place.get(side[0].name, -1))
    if model.incidence is not None:
        sides.append((g(*model.incidence.variables), model.incidence.expr))
    return [sp.Eq(left, with_history(model, right), evaluate=False) for left, right in sides]


def text(model: Model) -> str:
    """The equations, definitions, values and notes, in the notation of model files."""
    title = "".join(character if character.isprintable() else " " for character in model.name)
    lines = [title] if title else []
    for left, right in (equation.args for equation in display_equations(model)):
        shown = f"d{left.expr}/dt" if isinstance(left, sp.Derivative) else as_text(left)
        lines.append(f"  {shown} = {as_text(right)}")
    values = ", ".join(f"{x}\0=\0{_value_text(value)}" for x, value in model.parameters.items())
    notes = [f"{name} is abstract." for name in model.abstract_functions]
    for paragraph in (values, *notes, *model.notes):
        wrapped = textwrap.wrap(paragraph, _WIDTH, break_long_words=False, break_on_hyphens=False)
        lines += ["  " + line.replace("\0", " ") for line in wrapped]  # \0 held "a = 1" together
    return "\n".join(lines)


def latex(model: Model) -> str:
    """The equations, definitions and values for Jupyter."""
    rows = [
        " &= ".join(map(notation.latex, equation.args)) for equation in display_equations(model)
    ]
    values = [
        f"{notation.latex(name)} = {_value_latex(value)}"
        for name, value in model.parameters.items()
        if value is not None
    ]
    rows += ["&" + r",\; ".join(values[i : i + 6]) for i in range(0, len(values), 6)]
    return "$$\\begin{aligned}" + r" \\ ".join(rows) + "\\end{aligned}$$"


def tables(model: Model) -> dict[str, Any]:
    """See `Model.to_dict`."""
    source = model.current_source()
    totals = {total.parameter.name for total in model.totals}
    idle = source.parameters.keys() - source.mentioned - totals
    values = {name: value for name, value in source.parameters.items() if name not in idle}
    return {
        "name": source.name,
        "equations": dict(source.equations),
        "definitions": {d.head(name): d.text or UNKNOWN for name, d in source.definitions.items()},
        "parameters": {name: _value_text(value) for name, value in values.items()},
        "ranges": {name: list(ends) for name, ends in source.ranges.items() if name not in idle},
        "new_infections": dict(source.new_infections),
    }


def toml(model: Model) -> str:
    """See `Model.to_toml`."""
    content = tables(model)
    blocks = [f"name = {_quoted(name)}\n"] if (name := content.pop("name")) else []
    for title, table in content.items():
        write = _number if title in ("parameters", "ranges") else _quoted
        lines = [
            f"{k if k.isidentifier() else _quoted(k)} = {write(v)}\n" for k, v in table.items()
        ]
        blocks += [f"[{title}]\n" + "".join(lines)] if lines else []
    return "\n".join(blocks)


def _value_text(value: sp.Expr | None) -> str:
    return UNKNOWN if value is None else exact_text(value)


def _value_latex(value: sp.Expr) -> str:
    decimal = exact_text(value)
    if not re.fullmatch(r"[-0-9.e]+", decimal):
        return notation.latex(value)
    return re.sub(r"e(.*)", r" \\cdot 10^{\1}", decimal)


def _number(entry: str | list[str]) -> str:
    if isinstance(entry, list):
        return f"[{', '.join(map(_number, entry))}]"
    plain = re.fullmatch(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?(e-?[0-9]+)?", entry)
    return entry if plain else _quoted(entry)


def _quoted(content: str) -> str:
    """A TOML string. Control characters go by number: \\t and \\n could start LaTeX commands."""

    def escaped(match: re.Match[str]) -> str:
        return "\\" + match[0] if match[0] in '"\\' else f"\\u{ord(match[0]):04x}"

    return '"' + re.sub(r'["\\\x00-\x1f\x7f]', escaped, content) + '"'

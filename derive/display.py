"""What every result is shown as: a few kinds of block, for the terminal, Jupyter and reports."""

import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, TypeAlias, cast

import sympy as sp
from mpmath import mp

from derive.formula_text import states_last
from derive.notation import InOrder, latex, plain

_WIDTH = 100


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    """A paragraph of plain text, never markup."""

    text: str


@dataclass(frozen=True)
class Sentence:
    """A paragraph of derive's own words, in which a `name` in backquotes is typeset.

    Each pair of backquotes with nothing between them stands for the next of the `formulas`.
    """

    marked: str
    formulas: Sequence[sp.Basic] = ()

    @property
    def parts(self) -> list[str | sp.Basic]:
        parts, formulas = re.split(r"`(\w*)`", self.marked), iter(self.formulas)
        names = (sp.Symbol(part) if part else next(formulas) for part in parts[1::2])
        return [next(names) if k % 2 else part for k, part in enumerate(parts)]

    @property
    def text(self) -> str:
        return "".join(part if isinstance(part, str) else plain(part) for part in self.parts)


def sentence(*parts: str | sp.Basic | Sentence) -> Sentence:
    """Words, formulas and other sentences, one after the other."""
    whole = [
        p
        if isinstance(p, Sentence)
        else Sentence(p)
        if isinstance(p, str)
        else Sentence("``", (p,))
        for p in parts
    ]
    return Sentence("".join(s.marked for s in whole), tuple(f for s in whole for f in s.formulas))


def series_of(items: Sequence[str | sp.Basic | Sentence], last: str = "and") -> Sentence:
    """a, b and c."""
    joins = [*[", "] * (len(items) - 2), f" {last} "][: len(items) - 1]
    return sentence(*(part for pair in zip_longest(items, joins, fillvalue="") for part in pair))


@dataclass(frozen=True)
class Formula:
    """A SymPy object on a line of its own, as `left = right` if there is a left side."""

    left: sp.Basic | None
    right: sp.Basic


Cell: TypeAlias = str | sp.Basic | Sentence


@dataclass(frozen=True)
class Table:
    """The header may be empty."""

    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]


Block = Heading | Text | Sentence | Formula | Table


class Result(ABC):
    """Prints as text and typesets itself in Jupyter. Dataclasses pass `repr=False`."""

    @abstractmethod
    def blocks(self) -> list[Block]: ...

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""

    def _states_shown(self) -> Sequence[sp.Symbol]:
        """These come last in each product, as in beta S I."""
        return ()

    def __repr__(self) -> str:
        with states_last(self._states_shown()):
            return "\n\n".join(map(as_text, self.blocks()))

    def _repr_markdown_(self) -> str:
        with states_last(self._states_shown()):
            return "\n\n".join(map(as_markdown, self.blocks()))


def renamed(block: Block, letters: Mapping[sp.Symbol, sp.Symbol]) -> Block:
    """With other letters for some symbols. Nothing in it is evaluated anew."""

    def change(part: Any) -> Any:
        if isinstance(part, Sentence):
            parts = (p if isinstance(p, str) else change(p) for p in part.parts)
            return sentence(*parts)
        if not isinstance(part, sp.Basic) or not part.has(*letters):
            return part
        if isinstance(part, InOrder):
            return InOrder.of(*map(change, part.args))
        if isinstance(part, sp.Rel | sp.re):
            return part.func(*map(change, part.args), evaluate=False)
        return part.func(*map(change, part.args)) if part.has(sp.re) else part.xreplace(letters)

    match block:
        case Formula():
            return Formula(change(block.left), change(block.right))
        case Table():
            return Table(block.header, [[*map(change, row)] for row in block.rows])
    return cast(Block, change(block))


def decimal(value: Any, digits: int) -> str:
    """A real number to that many significant digits, without trailing zeros."""
    if value == 0:
        return "0"
    with mp.workdps(digits + 10):
        number = value.evalf(mp.dps)._to_mpmath(mp.prec) if isinstance(value, sp.Basic) else value
        if mp.isinf(number):
            return "inf" if number > 0 else "-inf"
        text = mp.nstr(mp.convert(number), digits, min_fixed=-6, max_fixed=min(digits, 16) + 1)
    return re.sub(r"\.0(?=e|$)", "", text)


def json_number(value: Any, digits: int) -> str | dict[str, str]:
    """A decimal string, or {"re", "im"} for a number of a complex type."""
    if isinstance(value, complex | mp.mpc):
        return {"re": decimal(value.real, digits), "im": decimal(value.imag, digits)}
    return decimal(value, digits)


def number_text(value: Any, digits: int) -> str:
    """A real or complex number as people write it."""
    parts = json_number(value, digits)
    if isinstance(parts, str):
        return parts
    return f"{parts['re']} + {parts['im']}i".replace("+ -", "- ")


def as_text(block: Block) -> str:
    match block:
        case Heading():
            return f"{block.text}\n{'-' * len(block.text)}"
        case Text() | Sentence():
            return textwrap.fill(block.text, _WIDTH, break_long_words=False, break_on_hyphens=False)
        case Formula():
            return "  " + " = ".join(plain(side) for side in _sides(block))
    rows = [[*map(_text_cell, row)] for row in _all_rows(block)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows)


def as_markdown(block: Block) -> str:
    match block:
        case Heading():
            return f"**{escaped_markdown(block.text)}**"
        case Sentence() if block.formulas:
            parts = (p if isinstance(p, str) else f"${latex(p)}$" for p in block.parts)
            return "".join(p if k % 2 else _escaped(p) for k, p in enumerate(parts))
        case Text() | Sentence():
            return escaped_markdown(block.text)
        case Formula():
            return "$$" + " = ".join(latex(side) for side in _sides(block)) + "$$"
    header = block.header or [""] * len(block.rows[0])
    lines = [" | ".join(map(_markdown_cell, row)) for row in (header, *block.rows)]
    lines.insert(1, " | ".join([":--"] * len(header)))
    return "\n".join(f"| {line} |" for line in lines)


def _sides(formula: Formula) -> list[sp.Basic]:
    return [side for side in (formula.left, formula.right) if side is not None]


def _all_rows(table: Table) -> list[Sequence[Cell]]:
    return [row for row in (table.header, *table.rows) if row]


def _text_cell(cell: Cell) -> str:
    return (
        cell if isinstance(cell, str) else cell.text if isinstance(cell, Sentence) else plain(cell)
    )


def _markdown_cell(cell: Cell) -> str:
    if isinstance(cell, Sentence):
        return as_markdown(cell)
    if isinstance(cell, str):
        return escaped_markdown(cell)
    return "$" + latex(cell).replace("|", r"\vert ") + "$"


def escaped_markdown(text: str) -> str:
    """Text that Markdown, HTML and MathJax all leave as it is."""
    return _escaped(" ".join(text.split()))


def _escaped(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>&|$#~]", lambda m: f"&#{ord(m[0])};", text)

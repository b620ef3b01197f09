"""A Document as LaTeX source for pdflatex, with none but its standard packages."""

import re
from collections.abc import Sequence

import sympy as sp

from derive.display import Block, Cell, Formula, Heading, Sentence, Table, Text
from derive.formula_text import states_last
from derive.notation import latex
from derive.report.breaking import pieces, width, without_large_matrices
from derive.report.document import Document, Picture, around_powers
from derive.report.tex_text import tex_text

_PREAMBLE = r"""\documentclass[11pt,a4paper]{article}
\usepackage[margin=25mm]{geometry}
\usepackage{amsmath,amssymb,array,booktabs,graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6ex plus 0.2ex}
\setlength{\emergencystretch}{10em}
\setlength{\LTleft}{0pt}
\setlength{\LTpre}{1.2ex}
\setlength{\LTpost}{0.6ex}
\setlength{\tabcolsep}{0.5em}
\raggedbottom
% A formula is a numbered paragraph of pieces. A piece that is wider than a line is scaled down.
\newenvironment{formula}
  {\par\refstepcounter{equation}\raggedright\leftskip=3em \rightskip=3em plus 1fil
   \lineskiplimit=0.6ex \lineskip=0.9ex \noindent\hspace*{-2em}\ignorespaces}
  {\unpenalty\nobreak\hspace*{\fill}\rlap{\makebox[3em][r]{(\theequation)}}\par}
\newsavebox{\piecebox}
\newcommand{\piece}[1]{\leavevmode\sbox{\piecebox}{$\displaystyle #1$}%
  \ifdim\wd\piecebox>\dimexpr\linewidth-\leftskip-\rightskip\relax
    \resizebox{\dimexpr\linewidth-\leftskip-\rightskip\relax}{!}{\usebox{\piecebox}}%
  \else\usebox{\piecebox}\fi\allowbreak\ignorespaces}
\newcolumntype{P}[1]{>{\raggedright\arraybackslash}p{#1}}
\renewcommand{\arraystretch}{1.15}
"""
_TABLE_WIDTH = 45.0
"""In em of the smaller type that tables are set in."""
_GAP, _SLACK = 1.1, 0.4


def as_tex(document: Document) -> str:
    """The text of derivation.tex. Its pictures are separate PDF files."""
    parts = [
        _PREAMBLE + r"\begin{document}",
        rf"{{\raggedright\LARGE {tex_text(document.title)}\par}}",
        tex_text(document.subtitle),
    ]
    with states_last(document.states):
        for section in document.sections:
            parts += [r"\appendix"] * (section.appendix and r"\appendix" not in parts)
            parts.append(rf"\section{{{tex_text(section.title)}}}")
            parts += map(_block, without_large_matrices(section.blocks))
    return "\n\n".join([*parts, "\\end{document}\n"])


def _block(block: Block | Picture) -> str:
    match block:
        case Heading():
            return rf"\subsection*{{\raggedright {tex_text(block.text)}}}"
        case Text():
            return _text(block.text)
        case Sentence():
            return _sentence(block)
        case Formula():
            return "\\begin{formula}\n" + _formula(block.left, block.right) + "\n\\end{formula}"
        case Table():
            return _table(block)
    return (
        "\\begin{center}\\begin{minipage}{0.8\\linewidth}\n"
        f"\\includegraphics[width=\\linewidth]{{{block.file}}}\n\n"
        f"\\small {_sentence(block.caption)}\n\\end{{minipage}}\\end{{center}}"
    )


def _text(text: str) -> str:
    return "".join(tex_text(base) + (n and f"$^{{{n}}}$") for base, n in around_powers(text))


def _sentence(sentence: Sentence) -> str:
    return "".join(tex_text(p) if isinstance(p, str) else f"${latex(p)}$" for p in sentence.parts)


def _formula(*sides: sp.Basic | None) -> str:
    return "\n".join(rf"\piece{{{tex}}}" for tex in pieces(*sides))


def _table(table: Table) -> str:
    widths = _column_widths([row for row in (table.header, *table.rows) if row])
    columns = "".join(f"P{{{em:.1f}em}}" for em in widths)
    head = [_row(table.header), r"\midrule\endhead"] if table.header else []
    lines = [rf"{{\small\begin{{longtable}}{{{columns}}}", r"\toprule", *head]
    return "\n".join([*lines, *map(_row, table.rows), r"\bottomrule", r"\end{longtable}}"])


def _row(cells: Sequence[Cell]) -> str:
    return " & ".join(map(_cell, cells)) + r" \\"


def _cell(cell: Cell) -> str:
    if isinstance(cell, Sentence):
        return _sentence(cell)
    return _text(cell) if isinstance(cell, str) else _formula(cell)


def _column_widths(rows: Sequence[Sequence[Cell]]) -> list[float]:
    """Each column as wide as it needs. If room is short, lines break first, and then words."""
    columns = list(zip(*rows, strict=True))
    room = _TABLE_WIDTH - _GAP * len(columns)
    least = [max(max(_word_widths(cell), default=0) for cell in c) + _SLACK for c in columns]
    most = [max(sum(_word_widths(cell)) for cell in column) + _SLACK for column in columns]
    if sum(least) >= room:
        longest = room / len(columns)
        while sum(min(em, longest + _SLACK) for em in least) < room:
            longest += _SLACK
        return [min(em, longest) for em in least]
    share = min(1, (room - sum(least)) / (sum(most) - sum(least) or 1))
    return [low + share * (high - low) for low, high in zip(least, most, strict=True)]


def _word_widths(cell: Cell) -> list[float]:
    if isinstance(cell, Sentence):
        return [em + _SLACK for part in cell.parts for em in _word_widths(part)]
    if not isinstance(cell, str):
        return [1.3 * width(piece) for piece in pieces(cell)]
    words = re.findall(r"\S+ *", cell)
    return [sum(0.85 if c.isupper() or c in "mw+-<>=" else 0.5 for c in word) for word in words]

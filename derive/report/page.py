"""A Document as one HTML file that needs no network, no script and no installed font."""

import re
from base64 import b64encode
from collections.abc import Sequence
from html import escape, unescape
from importlib.resources import files

import sympy as sp

from derive.display import Block, Cell, Formula, Heading, Sentence, Table, Text
from derive.formula_text import states_last
from derive.notation import latex
from derive.report.breaking import pieces, without_large_matrices
from derive.report.document import Document, Picture, Section, around_powers
from derive.report.font import font_for
from derive.report.mathml import mathml

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<header>
<h1>{title}</h1>
<p>{subtitle}</p>
<nav>{links}</nav>
</header>
<main>
{body}
</main>
<style>@font-face {{ font-family: "Report Math"; src: url({font}); }}</style>
</body>
</html>
"""
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:"


def as_html(document: Document) -> str:
    """The text of report.html."""
    numbered = list(enumerate(document.sections, 1))
    with states_last(document.states):
        body = "\n".join(_section(number, section) for number, section in numbered)
    return _PAGE.format(
        policy=_POLICY,
        title=escape(document.title),
        subtitle=escape(document.subtitle),
        style=(files("derive.report") / "page.css").read_text(encoding="utf-8"),
        links=" ".join(f'<a href="#section-{k}">{escape(s.title)}</a>' for k, s in numbered),
        body=body,
        font=_data("font/woff", font_for({*unescape(re.sub(r"<[^>]*>", "", body)), "√"})),
    )


def _section(number: int, section: Section) -> str:
    blocks = "\n".join(map(_block, without_large_matrices(section.blocks)))
    return (
        f'<section id="section-{number}">\n<h2>{escape(section.title)}</h2>\n{blocks}\n</section>'
    )


def _block(block: Block | Picture) -> str:
    match block:
        case Heading():
            return f"<h3>{escape(block.text)}</h3>"
        case Text():
            return f"<p>{_text(block.text)}</p>"
        case Sentence():
            return f"<p>{_sentence(block)}</p>"
        case Formula():
            return f'<div class="formula">{_formula(block.left, block.right)}</div>'
        case Table():
            head = f"<thead>{_row('th', block.header)}</thead>" if block.header else ""
            rows = "\n".join(_row("td", row) for row in block.rows)
            return f'<div class="table"><table>{head}<tbody>\n{rows}\n</tbody></table></div>'
    image = f'<img alt="{escape(block.caption.text)}" src="{_data("image/png", block.png)}">'
    return f"<figure>{image}<figcaption>{_sentence(block.caption)}</figcaption></figure>"


def _text(text: str) -> str:
    return "".join(escape(base) + (n and f"<sup>{n}</sup>") for base, n in around_powers(text))


def _sentence(sentence: Sentence) -> str:
    """A name stays on one line with its value, or with the comma after it."""
    parts = (escape(p) if isinstance(p, str) else mathml(latex(p)) for p in sentence.parts)
    return re.sub(r"<math>.*?</math>(?: = )?[^ <]*", r"<span>\g<0></span>", "".join(parts))


def _formula(*sides: sp.Basic | None) -> str:
    return "<wbr>".join(mathml(tex, display=True) for tex in pieces(*sides))


def _row(tag: str, cells: Sequence[Cell]) -> str:
    return "<tr>" + "".join(f"<{tag}>{_cell(cell)}</{tag}>" for cell in cells) + "</tr>"


def _cell(cell: Cell) -> str:
    if isinstance(cell, Sentence):
        return _sentence(cell)
    return _text(cell) if isinstance(cell, str) else _formula(cell)


def _data(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{b64encode(content).decode()}"

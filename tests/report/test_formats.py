"""The renderers on a document made to be awkward."""

import base64
import io
import re
import subprocess
from importlib.metadata import distribution

import pytest
import sympy as sp
from fontTools import subset
from fontTools.ttLib import TTFont
from report_support import HOSTILE, compiled, in_browser, program

from derive.display import Formula, Heading, Sentence, Table, Text, sentence
from derive.report.document import Document, Section
from derive.report.font import font_for
from derive.report.page import as_html
from derive.report.tex import as_tex
from derive.report.tex_text import tex_text

h, x, beta, Lambda = sp.symbols("h x beta Lambda")
LONG = sp.Add(*(sp.Symbol(f"birth_rate_{k}") * x**k for k in range(25)))
DOCUMENT = Document(
    HOSTILE,
    HOSTILE,
    [
        Section(
            "Text",
            [
                Heading(HOSTILE),
                Text(HOSTILE),
                Sentence("At `beta` = 3, <b> is no tag."),
                Table([HOSTILE, beta], [["[1]", LONG], ["*", "3" * 300]]),
            ],
        ),
        Section(
            "Formulas",
            [
                Formula(Lambda, h / (x + beta)),
                Formula(None, sp.Matrix(4, 4, lambda i, j: x**i + j)),
                Formula(beta, sp.sqrt(LONG) / (1 + LONG) ** 2),
                Formula(None, sp.Matrix(12, 12, lambda i, j: LONG * int(i == j == 3))),
                Formula(h, sp.Integral(LONG, (x, 0, sp.oo))),
                Formula(h, sp.Piecewise((sp.Abs(x), x < 1), (sp.Min(x, beta), True))),
                Formula(h, sp.Integer(7) ** 200),
            ],
        ),
    ],
)


@pytest.fixture(scope="module")
def page():
    return as_html(DOCUMENT)


def test_the_page_refers_to_nothing_outside_itself(page):
    tags = " ".join(re.findall(r"<[^>]*>", page))
    assert set(re.findall(r'(?:src|href)="(#|data:|)', tags)) == {"#"}
    assert re.findall(r"url\((\w+):", page) == ["data"]


def test_the_font_holds_the_italic_letters_and_the_table_for_stretching(page):
    font = TTFont(io.BytesIO(base64.b64decode(re.search(r"woff;base64,([^)]*)", page)[1])))
    assert set("ℎ𝑥𝛽Λ∫√∞ö") <= set(map(chr, font.getBestCmap()))
    assert font["MATH"].table.MathVariants.VertGlyphCount


def test_the_font_keeps_the_outlines_that_fonttools_would():
    whole = TTFont(distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf"))
    text, numbers = "ö()|√∫∑→𝑥𝛽", whole.getReverseGlyphMap()
    cut = TTFont(io.BytesIO(font_for(set(text))), checkChecksums=2)
    for table in cut["cmap"].tables:
        expected = {ord(c): numbers[whole.getBestCmap()[ord(c)]] for c in text}
        expected = {k: n for k, n in expected.items() if k < 2**16 or table.format == 12}
        assert {k: cut.getGlyphID(name) for k, name in table.cmap.items()} == expected
    drawn = {k for k, name in enumerate(cut.getGlyphOrder()) if cut["glyf"][name].numberOfContours}
    subsetter = subset.Subsetter(subset.Options(layout_features=[]))
    subsetter.populate(text=text)
    subsetter.subset(whole)
    assert drawn == {numbers[name] for name in whole.getGlyphOrder()}


def test_a_browser_typesets_the_page_within_a_narrow_screen(page, tmp_path):
    question = """{
      title: page.title,
      intruders: all("script, img, b").length,
      fonts: [...page.fonts].map((font) => font.status),
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      stacked: all("mfrac").map((f) => box(f.firstChild).bottom <= box(f.lastChild).top),
      brackets: all("mtable").map((t) => box(t.previousSibling).height / box(t).height),
      lines: new Set([...all(".formula")[2].querySelectorAll("math")].map((m) => box(m).top)).size,
    }"""
    seen = in_browser(page, tmp_path, 360, question)
    assert seen["title"] == " ".join(HOSTILE.split())
    assert (seen["intruders"], seen["fonts"], seen["overflow"]) == (0, ["loaded"], 0)
    assert set(seen["stacked"]) == {True}
    assert min(seen["brackets"]) > 0.85
    assert seen["lines"] > 10


def test_pdflatex_fits_everything_on_the_page_and_prints_text_as_text(tmp_path):
    (tmp_path / "derivation.tex").write_text(as_tex(DOCUMENT), encoding="ascii")
    assert compiled(tmp_path) == []
    command = [program("pdftotext"), tmp_path / "derivation.pdf", "-"]
    printed = "".join(
        subprocess.run(command, capture_output=True, check=True).stdout.decode().split()
    )
    assert r"\input{x}\end{document}$x_1^2$100%#1&~]]" in printed
    assert "[U+4E2D]" in printed


def test_every_character_becomes_ascii_that_pdflatex_prints(tmp_path):
    codes = [*range(0x530), *range(0x1E00, 0x2300), *range(0xFF00, 0xFF60), 0xD800, 0x1F9A0]
    document = Document("All", " ".join(map(chr, codes)), [])
    (tmp_path / "derivation.tex").write_text(as_tex(document), encoding="ascii")
    assert compiled(tmp_path) == []


@pytest.mark.parametrize(
    ("text", "tex"),
    [("Gödel", r"G\"{o}del"), ("β", r"\ensuremath{{\beta}}"), ("--set", "-{}-set")],
)
def test_accents_greek_letters_and_flags_keep_their_look(text, tex):
    assert tex_text(text) == tex


def test_equations_are_numbered_and_sentences_hold_formulas():
    beta, S = sp.symbols("beta S")
    cell = sentence("where ", beta * S > 1)
    blocks = [Formula(S, beta * S), Table(("case",), [(cell,)])]
    document = Document("A", "B", [Section("C", blocks), Section("D", [cell], appendix=True)], [S])
    tex = as_tex(document)
    assert r"\refstepcounter{equation}" in tex
    assert tex.count(r"where $\beta S > 1$") == 2
    assert tex.index(r"\section{C}") < tex.index(r"\appendix") < tex.index(r"\section{D}")
    assert "counter(equation)" in as_html(document)

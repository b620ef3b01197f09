"""Long formulas in pieces between which a line may break. Neither MathML nor TeX does this alone.

A sum comes apart at its signs. A term that is still too wide comes apart at its factors, and a
factor at its brackets, which then no longer have to stay on one line.
"""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import zip_longest
from typing import TypeVar

import sympy as sp

from derive.display import Formula, Sentence
from derive.notation import latex

_Other = TypeVar("_Other")

_WIDEST_PIECE = 28
_WIDEST_MATRIX = 36
"""Widths are in em, of which a line has about 40."""
_EM_PER_LETTER = 0.5
_MOST_COLUMNS = 10
"""LaTeX's limit."""

_OPENING = r"\{|\\left(?![a-z])|\\begin"
_CLOSING = r"\}|\\right(?![a-z])|\\end"
_SIGN = r"(?:[-+=<>]|\\(?:leq|geq|neq|wedge|vee|cdot)) "
_BRACKETED = (
    r"(?P<before>.*?)(?P<brace>\{)?\\left\((?P<inside>.*)\\right\)(?(brace)\})(?P<after>.*)"
)


def pieces(*sides: sp.Basic | None) -> list[str]:
    """The LaTeX of a formula, or of an equation between several."""
    tex = " = ".join(latex(side) for side in sides if side is not None)
    first, *rest = _terms(tex.replace("+ - ", "- "))
    return [first, *("{}" + piece for piece in rest)]  # so that a leading sign keeps its spaces


@lru_cache(maxsize=4096)
def width(tex: str) -> float:
    """About how many em the formula takes."""
    return _EM_PER_LETTER * len(_outline(tex))


def _outline(tex: str) -> str:
    """A string with as many letters as would fill the formula's width."""
    tex = re.sub(r"\\begin\{\w+\}(.*?)\\end\{\w+\}", _table_outline, tex)
    tex = re.sub(r"\\(left|right|math[a-z]+|operatorname|overline|limits)\b|[ _^,']", "", tex)
    tex = re.sub(r"\\[A-Za-z]+", "x", tex.replace(r"\frac", "\0"))
    tex, before = re.sub(r"[-+=]", "xxx", tex), ""
    while tex != before:
        before = tex
        tex = re.sub(r"\0\{([^{}]*)\}\{([^{}]*)\}", lambda m: max(m[1], m[2], key=len), tex)
        tex = re.sub(r"(?<![\0}])\{([^{}]*)\}", r"\1", tex)
    return tex


def _table_outline(table: re.Match[str]) -> str:
    rows = [map(_outline, row.split("&")) for row in table[1].split(r"\\")]
    return "".join(max(column, key=len) + "xx" for column in zip_longest(*rows, fillvalue=""))


def without_large_matrices(blocks: Iterable[_Other]) -> Iterator[_Other | Formula | Sentence]:
    """The blocks, with each matrix that does not fit on a page given entry by entry."""
    for block in blocks:
        if isinstance(block, Formula):
            yield from _by_entries(block)
        else:
            yield block


def _by_entries(formula: Formula) -> list[Formula | Sentence]:
    sides = formula.left, formula.right
    large = [matrix for side in sides for matrix in _matrices(side) if _is_large(matrix)]
    if not large:
        return [formula]
    names = {m: sp.Symbol(f"matrix{k}") for k, m in enumerate(dict.fromkeys(large), 1)}
    placeholders = {
        matrix: sp.MatrixSymbol(name.name, *matrix.shape) for matrix, name in names.items()
    }
    left, right = (None if s is None else sp.Tuple(s).xreplace(placeholders)[0] for s in sides)
    blocks: list[Formula | Sentence] = [Formula(left, right)]
    for matrix, name in names.items():
        rest = ", and 0 elsewhere" * (0 in list(matrix))
        size = f"{matrix.rows} by {matrix.cols}"
        blocks.append(Sentence(f"where the {size} matrix `{name}` has these entries{rest}:"))
        entry = sp.IndexedBase(name)
        blocks += [Formula(entry[i + 1, j + 1], x) for (i, j), x in sorted(matrix.todok().items())]
    return blocks


def _matrices(side: sp.Basic | None) -> list[sp.ImmutableMatrix]:
    parts = sp.preorder_traversal(sp.Tuple(side)) if side is not None else ()
    return [part for part in parts if isinstance(part, sp.MatrixBase)]


def _is_large(matrix: sp.ImmutableMatrix) -> bool:
    return max(matrix.shape) > _MOST_COLUMNS or width(latex(matrix)) > _WIDEST_MATRIX


@lru_cache(maxsize=4096)
def _terms(tex: str) -> tuple[str, ...]:
    terms = _split(tex, f"(?<![=<>]) (?={_SIGN})")
    return tuple(piece for term in terms for piece in _factors(term))


def _factors(term: str) -> list[str]:
    if width(term) <= _WIDEST_PIECE or r"\int" in term:
        return [term]
    signs = re.match(f"(?:{_SIGN})*", term)
    sign = signs[0] if signs else ""
    parts: list[str] = []
    for factor in _split(term[len(sign) :], " +"):
        first, *rest = _opened(factor)
        parts += [(r"\cdot " if parts else sign) + first, *rest]
    return parts


def _opened(factor: str) -> list[str]:
    if width(factor) <= _WIDEST_PIECE or r"\begin" in factor:
        return [factor]
    if factor.startswith(r"\frac{"):
        top, bottom, *_ = _split(factor.removeprefix(r"\frac"), r"(?<=\})(?=\{)")
        return _in_brackets("", top[1:-1], "") + _in_brackets("", bottom[1:-1], "^{-1}")
    for start, before, after in ((r"\sqrt{", "", "^{1/2}"), ("e^{", r"\exp", "")):
        if factor.startswith(start):
            return _in_brackets(before, factor[len(start) : -1], after)
    match = re.fullmatch(_BRACKETED, factor)
    if match and all(map(_is_balanced, match.group("before", "inside", "after"))):
        return _in_brackets(*match.group("before", "inside", "after"))
    return [factor]


def _in_brackets(before: str, inside: str, after: str) -> list[str]:
    parts = list(_terms(inside.strip()))
    parts[0] = before + r"\Bigl(" + parts[0]
    parts[-1] += r"\Bigr)" + after
    return parts


def _split(tex: str, separator: str) -> list[str]:
    """Split at the separators that are outside all braces and brackets."""
    parts, start = [], 0
    for match, depth in _scan(tex, separator):
        if match["separator"] is not None and depth == 0:
            parts.append(tex[start : match.start()])
            start = match.end()
    return [part for part in (*parts, tex[start:]) if part]


def _is_balanced(tex: str) -> bool:
    depths = [depth for _, depth in _scan(tex, "$")]
    return min(depths) == depths[-1] == 0


def _scan(tex: str, separator: str) -> Iterator[tuple[re.Match[str], int]]:
    """Each bracket and separator, with the depth of nesting after it."""
    depth = 0
    pattern = rf"(?P<separator>{separator})|\\[{{}}\\]|(?P<open>{_OPENING})|(?P<close>{_CLOSING})"
    for match in re.finditer(pattern, tex):
        depth += bool(match["open"]) - bool(match["close"])
        yield match, depth

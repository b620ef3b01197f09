"""Text pasted from a paper or from LaTeX -> plain text, in which Greek letters are still Greek."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import groupby

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
_SMALL = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _GREEK_NAMES.split(), strict=True))
GREEK = _SMALL | {letter.upper(): name.title() for letter, name in _SMALL.items()}
"""Letter -> its name."""

_SPACING = "left right big Big bigl bigr Bigl Bigr bigg Bigg quad qquad displaystyle"
_OPERATORS = "exp log ln sqrt sin cos tan cot sinh cosh tanh coth arcsin arccos arctan min max"
_COMMANDS = {
    **{name: f" {letter}" for letter, name in GREEK.items()},
    **{f"var{name}": f" {letter}" for letter, name in GREEK.items()},
    **dict.fromkeys(_SPACING.split(), " "),
    **{name: f" {name} " for name in _OPERATORS.split()},
    **dict.fromkeys(["frac", "dfrac", "tfrac"], "\\frac "),
    **dict.fromkeys(["cdot", "times", "ast"], "*"),
    **dict.fromkeys(["lvert", "rvert", "vert"], "|"),
    **{"le": "<=", "leq": "<=", "ge": ">=", "geq": ">=", "ne": "!=", "neq": "!="},
    **{"div": "/", "infty": " oo ", "partial": "∂", "prime": "'"},
}
COMMANDS = frozenset({*_COMMANDS, "text", "textrm", "begin", "bar", "tilde"})
"""Enough LaTeX commands to tell all that matter from the escapes of a string."""
_CHARACTERS = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys("·⋅∙•×∗✕\u2062", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("′’´\u0307", "'"),
    **dict.fromkeys("$\u200b\u200c\u200d\u2060\u2061\ufeff\u00ad", " "),
    **{"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "∞": " oo ", "ˆ": "^"},
    **{"ς": "σ", "ɛ": "ε", "∆": "Δ", "ℯ": "e"},
}
_MARKUP = re.compile(
    r"""
      (?P<integral> (?:\\int(?![A-Za-z])|∫) \s* (?:\\limits)? \s* _? )
    | \\(?:mathrm|mathit|text|textrm|operatorname) \s* \{ (?P<upright> [^{}]* ) \}
    | \\dot \s* (?P<dotted> \{[^{}]*\} | \\[A-Za-z]+ | [A-Za-z] ) (?P<index> _\w+ | _\{\w+\} )?
    | _\{ (?P<subscript> (?:[\w,\ \\]|-(?=\d)|\{\w*\})+ ) \}
    | _(?=\\) (?P<greek_subscript> \\[A-Za-z]+ )
    | \\ (?P<command> [A-Za-z]+ )
    | \\ (?P<escaped> [,;:!\ {}\\] )
    | (?P<unicode> [^\x00-\x7f]+ | \$ )
    | .
    """,
    re.VERBOSE | re.DOTALL,
)


def plain(text: str) -> tuple[str, list[int]]:
    """The plain text, and for each of its characters and its end the position in `text`."""
    parts = [part for match in _MARKUP.finditer(text) for part in _rewrite(match)]
    positions = [position for part, position in parts for _ in part]
    return "".join(part for part, _ in parts), [*positions, len(text)]


def _rewrite(match: re.Match[str]) -> Iterator[tuple[str, int]]:
    if not match["unicode"]:
        yield _latex(match), match.start()
        return
    position = match.start()
    for style, group in groupby(match["unicode"], _style):
        run = "".join(group)
        after_digit = match.string[position - 1 : position].isdigit()
        if style in ("<super>", "<sub>") or (style == "<fraction>" and not after_digit):
            yield _raised_or_lowered(style, "".join(map(_character, run))), position
        elif style == "<fraction>":
            yield run, position  # 1½ is no product: leave it for the reader to refuse
        else:
            yield from ((_character(c), position + i) for i, c in enumerate(run))
        position += len(run)


def _latex(match: re.Match[str]) -> str:
    if match["integral"]:
        return " ∫ "
    if match["upright"]:
        return f" {plain(match['upright'])[0]} "
    if match["dotted"]:
        return f" {_squeezed(match['dotted'].strip('{}') + (match['index'] or ''))}'"
    if subscript := match["subscript"] or match["greek_subscript"]:
        return "_" + _squeezed(subscript).replace(",", "_").replace("-", "m") + " "
    if match["command"]:
        return _COMMANDS.get(match["command"], match[0])
    if match["escaped"]:
        return match["escaped"] if match["escaped"] in "{}" else " "
    return match[0]


def _squeezed(text: str) -> str:
    return plain(text)[0].replace(" ", "")


def _style(character: str) -> str:
    return unicodedata.decomposition(character).partition(" ")[0]


def _raised_or_lowered(style: str, text: str) -> str:
    if style == "<sub>":
        return f"{text} " if text.isdigit() else f"_{text} "
    return f"^({text})" if style == "<super>" else f"({text})"


def _character(character: str) -> str:
    if character in _CHARACTERS:
        return _CHARACTERS[character]
    parts = unicodedata.normalize("NFKD", character)
    accented = any(unicodedata.combining(part) and part not in _CHARACTERS for part in parts)
    return character if accented else "".join(_CHARACTERS.get(part, part) for part in parts)

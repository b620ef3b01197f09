"""Any text -> ASCII that pdflatex prints as that text, with the standard fonts alone."""

import re
import unicodedata

import sympy as sp

from derive.model.syntax.typeset import GREEK
from derive.notation import latex

_LONGEST_WORD = 24
_BREAK = r"\penalty9000{}"

_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_LETTERS = dict(zip("ßæÆœŒøØłŁı", "ss ae AE oe OE o O l L i".split(), strict=True))  # noqa: SIM905
_MATHEMATICS = {
    **{sign: sign for sign in "<>|"},
    **{letter: latex(sp.Symbol(name)) for letter, name in GREEK.items()},
    **{"−": "-", "×": r"\times", "·": r"\cdot", "±": r"\pm", "≤": r"\leq", "≥": r"\geq"},
    **{"≠": r"\neq", "≈": r"\approx", "∞": r"\infty", "→": r"\to", "°": r"^\circ", "′": "'"},
}
_CHARACTERS = {
    **{sign: rf"\symbol{{{ord(sign)}}}" for sign in "#$%&"},
    # Only the typewriter font has these where ASCII has them.
    **{sign: rf"\texttt{{\symbol{{{ord(sign)}}}}}" for sign in '\\{}^_~"'},
    # After \\ these would be read as its options.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **{letter: rf"\{name}{{}}" for letter, name in _LETTERS.items()},
    **{sign: rf"\ensuremath{{{{{tex}}}}}" for sign, tex in _MATHEMATICS.items()},
    **{"`": "{}`", "‘": "{}`", "’": "'", "“": "{}``", "”": "''", "–": "--", "—": "---"},
}


def tex_text(text: str) -> str:
    """A character that the fonts lack is printed by its number, such as [U+4E2D]."""
    return re.sub(r"\S+|\s+", _word, unicodedata.normalize("NFC", text))


def _word(match: re.Match[str]) -> str:
    word = match[0]
    if word.isspace():
        return " "
    characters = [_character(character) for character in word]
    is_long = len(word) > _LONGEST_WORD or any("U+" in tex for tex in characters)
    for k, character in enumerate(word[:-1]):
        if character == word[k + 1] == "-":
            characters[k] = "-{}"  # --set must not turn into a dash
    if re.match(r"-(\d|$)", word):
        characters[0] = _CHARACTERS["−"]
    return (_BREAK if is_long else "").join(characters)


def _character(character: str) -> str:
    if character in _CHARACTERS:
        return _CHARACTERS[character]
    if character.isascii() and character.isprintable():
        return character
    accented = re.fullmatch("([A-Za-z])(.)", unicodedata.normalize("NFD", character))
    if accented and accented[2] in _ACCENTS:
        return rf"\{_ACCENTS[accented[2]]}{{{accented[1]}}}"
    plain = unicodedata.normalize("NFKC", character)
    if plain == character or " " in plain:
        return f"{{[}}U+{ord(character):04X}{{]}}"
    tex, form = "".join(map(_character, plain)), unicodedata.decomposition(character)
    command = {"<sup": r"\textsuperscript", "<sub": r"\textsubscript"}.get(form[:4], "")
    return f"{command}{{{tex}}}"

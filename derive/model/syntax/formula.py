"""Text -> tokens that remember their place, so that every error can point at it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from derive import limits
from derive.errors import InputError
from derive.model.names import WORD
from derive.model.syntax.typeset import plain

BRACKETS = {"(": ")", "[": "]", "{": "}"}

_TOKEN = re.compile(
    rf"""
      (?P<number> (?:[0-9]+\.?[0-9]*|\.[0-9]+) (?:[eE][-+]?[0-9]+)? )
    | (?P<name> {WORD} )
    | (?P<sign> \*\* | [<>=!]= | \\frac\b | [-+*/^,<>=!&|~'√∫()\[\]{{}}] )
    | (?P<other> \\[A-Za-z]+ | \S )
    """,
    re.VERBOSE,
)
# What a Python string that is not raw makes of \alpha, \beta, \frac, \tau, \rho and the like.
_LOST_BACKSLASH = re.compile(r"[\a\b\f\v]|\t(?=au|heta|imes)|\r(?=ho|ight)")
_RAISED_DECIMAL_POINT = re.compile(r"(?<![\w.^])([0-9]+)·(?!10(?:\^|\*\*|[^ -~]))([0-9]+)")
_SHOWN = 60


class Token(NamedTuple):
    kind: Literal["number", "name", "sign", "end"]
    text: str
    position: int


class FormulaError(InputError):
    """An error that already shows its place."""


@dataclass(frozen=True)
class Formula:
    """Text as it was typed, and `where` it stands, such as "the equation for I"."""

    text: str
    where: str

    def error(self, message: str, position: int) -> FormulaError:
        """An error that shows the text, with a mark under `position`."""
        start = max(0, position - _SHOWN)
        shown = "".join(c if c.isprintable() else " " for c in self.text[start : position + _SHOWN])
        mark = " " * (position - start) + "^"
        return FormulaError(f"in {self.where}: {message}\n    {shown}\n    {mark}")

    def ambiguous(self, what: str, choices: list[str], position: int) -> FormulaError:
        """An error that offers the possible readings."""
        return self.error(f"{what} is ambiguous: write {' or '.join(choices)}", position)

    def tokens(self) -> list[Token]:
        """The tokens, closed by one of kind "end". Names may still run together."""
        self._check_text()
        text, positions = plain(self.text)
        text = text.rstrip().rstrip(",;.")  # a displayed equation ends with the sentence
        tokens = [*self._scan(text, positions), Token("end", "", positions[len(text)])]
        self.closers(tokens)
        return tokens

    def closers(self, tokens: list[Token]) -> dict[int, int]:
        """The index of each opening bracket -> that of its closing one."""
        pairs, opened = {}, []
        for index, (_, text, position) in enumerate(tokens):
            if text in BRACKETS:
                opened.append(index)
            elif text in BRACKETS.values():
                if not opened:
                    raise self.error(f'this "{text}" closes no bracket', position)
                if BRACKETS[opener := tokens[opened[-1]].text] != text:
                    raise self.error(f'"{opener}" is closed by "{text}"', position)
                pairs[opened.pop()] = index
        if opened:
            _, text, position = tokens[opened[-1]]
            raise self.error(f'this "{text}" is never closed', position)
        return pairs

    def _check_text(self) -> None:
        length, limit = len(self.text), limits.FORMULA_CHARACTERS
        limits.check_at_most(length, limit, f"characters in {self.where}")
        if lost := _LOST_BACKSLASH.search(self.text):
            raise self.error(
                'a backslash was lost: put LaTeX in a raw string, r"..."', lost.start()
            )
        if dot := _RAISED_DECIMAL_POINT.search(self.text):
            raise self.ambiguous(dot[0], [dot.expand(r"\1.\2"), dot.expand(r"\1*\2")], dot.start())

    def _scan(self, text: str, positions: list[int]) -> Iterator[Token]:
        for match in _TOKEN.finditer(text):
            found, position = match[0], positions[match.start()]
            if match["other"]:
                raise self.error(_unreadable(found), position)
            if match["name"] and len(found) > limits.NAME_CHARACTERS:
                raise self.error(f"a name is past the limit of {limits.NAME_CHARACTERS}", position)
            if match["sign"]:
                yield Token("sign", "^" if found == "**" else found, position)
            else:
                yield Token("name" if match["name"] else "number", found, position)


def _unreadable(found: str) -> str:
    if found in "∂∇":
        return "partial differential equations are out of scope"
    if len(found) > 1:
        return f"the LaTeX command {found} is not understood"
    if found == "_" or found.isalpha():
        return f"{found!r} cannot stand here: a name starts with a plain Latin or Greek letter"
    return f"{found!r} has no meaning in a formula"

"""Which names a run of letters stands for: βSI is a product, beta is not, and betaSI is unclear."""

import re
from collections.abc import Iterator, Set

from derive.model.names import GREEK_LETTER, as_declared, spell
from derive.model.syntax.formula import Formula, Token
from derive.model.syntax.functions import INTEGRAL, VOCABULARY
from derive.model.syntax.typeset import GREEK

_GREEK_NAMES = frozenset(GREEK.values())
_PIECE = re.compile(
    rf"(?:{GREEK_LETTER}[0-9]*|[A-Za-z][A-Za-z0-9]*)(?:_(?:{GREEK_LETTER}[0-9]*|[A-Za-z0-9]*))*"
)
_ONE_LETTER = re.compile(r"[A-Za-z](?:[0-9]*|_\w+)")


def read_words(formula: Formula, declared: Set[str]) -> list[Token]:
    """The tokens of a formula, with one ASCII name in each, and ∫ written as integral(...)."""
    tokens = formula.tokens()
    while signs := [index for index, token in enumerate(tokens) if token.text == "∫"]:
        tokens = _integral_as_call(formula, tokens, signs[-1])
    closers = formula.closers(tokens)
    calls = (i + 1 for i, token in enumerate(tokens) if token.text in INTEGRAL and i + 1 in closers)
    variables = (integration_variable(tokens, closers, opener) for opener in calls)
    known = {*declared, *(spell(variable.text) for variable in variables if variable)}
    return [new for index in range(len(tokens)) for new in _read(formula, tokens, index, known)]


def top_level(closers: dict[int, int], start: int, stop: int) -> Iterator[int]:
    """The indices from `start` to `stop`, without what is inside brackets."""
    while start < stop:
        yield start
        start = closers.get(start, start) + 1


def integration_variable(tokens: list[Token], closers: dict[int, int], opener: int) -> Token | None:
    """The u of integral(f, u, a, b) or of Integral(f, (u, a, b))."""
    for index in top_level(closers, opener + 1, closers[opener]):
        if tokens[index].text == ",":
            variable = tokens[index + 2 if index + 1 in closers else index + 1]
            return variable if variable.kind == "name" else None
    return None


def _read(formula: Formula, tokens: list[Token], index: int, known: Set[str]) -> list[Token]:
    kind, text, position = token = tokens[index]
    if kind == "number":
        _check_exponent_letter(formula, token, known)
    if kind != "name":
        return [token]
    whole = as_declared(spell(text), known)
    pieces = [as_declared(spell(piece), known) for piece in _PIECE.findall(text)]
    if whole in known:
        if len(pieces) > 1 and known >= set(pieces):
            raise formula.ambiguous(text, ["*".join(pieces), whole], position)
        pieces = [whole]
    exponential = {"e"} if tokens[index + 1].text == "^" else set()
    names = (n for piece in pieces for n in _factors(formula, piece, known, exponential, position))
    return [Token("name", name, position) for name in names]


def _factors(
    formula: Formula, name: str, known: Set[str], extra: Set[str], position: int
) -> list[str]:
    if name in known or name in VOCABULARY or name.rstrip("_0123456789") in _GREEK_NAMES:
        return [name]
    splits = [s for s in _splits(name, {*known, *_GREEK_NAMES, *extra}) if not known.isdisjoint(s)]
    # In print and in LaTeX, unlike in a program, letters side by side are always a product.
    printed = "\\" in formula.text or "^{" in formula.text or not formula.text.isascii()
    if not splits:
        new_factor = printed and len(name) == 2 and name[0].islower() and name[1] in known
        return list(name) if new_factor else [name]
    if printed and len(splits) == 1 and all(map(_ONE_LETTER.fullmatch, splits[0])):
        return splits[0]
    choices = [*("*".join(split) for split in splits), f"list {name} among the parameters"]
    raise formula.ambiguous(name, choices, position)


def _splits(name: str, pieces: Set[str]) -> list[list[str]]:
    """Up to three ways to put `name` together from `pieces`."""
    ways: list[list[list[str]]] = [[[]]]
    for stop in range(1, len(name) + 1):
        starts = (start for start in range(stop) if name[start:stop] in pieces)
        ways.append([[*way, name[start:stop]] for start in starts for way in ways[start]][:3])
    return ways[-1]


def _check_exponent_letter(formula: Formula, number: Token, known: Set[str]) -> None:
    """2E-3 and 2E1 may be products in a model that has E or E1."""
    match = re.fullmatch(r"([0-9.]+)([eE][0-9]*)(.*)", number.text)
    if match and match[2] in known and match[1] != "1":
        digits, name, rest = match.groups()
        choices = [f"{digits}*{name}{rest}", f"{digits}*10^({name[1:]}{rest})"]
        raise formula.ambiguous(number.text, choices, number.position)


def _integral_as_call(formula: Formula, tokens: list[Token], sign: int) -> list[Token]:
    """Rewrite ∫ a ^ b f du, which starts at index `sign`, as integral(f, u, a, b)."""
    closers, position, last = formula.closers(tokens), tokens[sign].position, len(tokens) - 1

    def after_limit(index: int) -> int:
        index += tokens[index].text in ("-", "+")
        return min(closers.get(index, index) + 1, last)

    caret = after_limit(sign + 1)
    if tokens[caret].text == "^":
        start = after_limit(caret + 1)
        enclosing = min((b for a, b in closers.items() if a < sign < b), default=last)
        for index in top_level(closers, start, enclosing):
            stop = index + (2 if tokens[index].text == "d" else 1)
            differential = "".join(token.text for token in tokens[index:stop])
            letter, integrand = differential[1:], tokens[start:index]
            is_differential = re.fullmatch(rf"d(?:[A-Za-z]|{GREEK_LETTER})", differential)
            if is_differential and any(letter in token.text for token in integrand):
                opener, comma, closer = (Token("sign", text, position) for text in "(,)")
                return [
                    *(*tokens[:sign], Token("name", "integral", position), opener, *integrand),
                    *(comma, Token("name", letter, position), comma, *tokens[sign + 1 : caret]),
                    *(comma, *tokens[caret + 1 : start], closer, *tokens[stop:]),
                ]
    raise formula.error("an integral needs both limits and its variable: ∫_a^b f(u) du", position)

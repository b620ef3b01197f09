"""Names: their one ASCII spelling, and the name that was probably meant."""

import difflib
import keyword
import re
from collections.abc import Collection, Container
from itertools import count

from derive import limits
from derive.errors import InputError
from derive.model.syntax.typeset import GREEK, plain

GREEK_LETTER = f"[{''.join(GREEK)}]"
WORD = rf"(?:[A-Za-z]|{GREEK_LETTER})(?:[A-Za-z0-9_]|{GREEK_LETTER})*"


def spell(word: str) -> str:
    """Spell out Greek letters. Python's `lambda_` is `lambda`."""
    name = "".join(GREEK.get(letter, letter) for letter in word)
    return name[:-1] if name.endswith("_") and keyword.iskeyword(name[:-1]) else name


def canonical(name: object) -> str:
    """The ASCII spelling of a name given as text or as a SymPy symbol."""
    text = str(getattr(name, "name", name))
    limits.check_at_most(len(text), limits.NAME_CHARACTERS, "characters in a name")
    word = plain(text)[0].strip()
    if not re.fullmatch(WORD, word):
        raise InputError(
            f"{text!r} is not a name: use a Latin or Greek letter, then letters, digits or _"
        )
    return spell(word)


def as_declared(name: str, known: Container[str]) -> str:
    """`k1` for `k_1` and the reverse, if only the other is known: print shows both as k₁."""
    match = re.fullmatch(r"(.*[A-Za-z])(_?)([0-9]+)", name)
    if name in known or not match:
        return name
    other = match[1] + ("" if match[2] else "_") + match[3]
    return other if other in known else name


def unused_name(wanted: str, taken: Container[str]) -> str:
    """`wanted`, with a number after it if it is taken."""
    numbered = (f"{wanted}_{n}" for n in count(2))
    return wanted if wanted not in taken else next(n for n in numbered if n not in taken)


def suggestion(name: str, known: Collection[str]) -> str:
    """Words to put after a misspelt name, or nothing if no known name is like it."""
    alike = [other for other in known if other.lower() == name.lower() and other != name]
    alike = alike or difflib.get_close_matches(name, set(known) - {name}, n=1, cutoff=0.7)
    return f" (did you mean {alike[0]}?)" if alike else ""


def unknown(name: str, known: Collection[str], role: str) -> InputError:
    """The error for a name that is not among the `known` ones."""
    choices = f"the {role}s are {', '.join(known)}" if known else f"there are no {role}s"
    return InputError(f"{name} is not a {role}{suggestion(name, known)}; {choices}")

"""Lines of Python that fit the page."""

import re
import textwrap
from collections.abc import Iterable

WIDTH = 100
INDENT = "    "
_GLUE = "\0"
_BREAK = re.compile(r" (?=([-+*/&|]|<=|if|else) )|(?<=,) (?=..)")


def statement(head: str, value: str) -> str:
    """`head value` in a function's body, in brackets over several lines if it is long."""
    line = f"{INDENT}{head} {value}"
    if len(line) <= WIDTH:
        return line
    lines, room = [], WIDTH - 2 * len(INDENT)
    while len(value) > room and (cut := _best_cut(value, room)):
        lines.append(value[:cut])
        value = value[cut + 1 :]
    return "\n".join(
        [f"{INDENT}{head} (", *(2 * INDENT + x for x in [*lines, value]), f"{INDENT})"]
    )


def bracketed(opening: str, items: Iterable[str], closing: str, indent: str = "") -> str:
    """A list of items, on one line if it fits."""
    items = list(items)
    line = f"{indent}{opening}{', '.join(items)}{closing}"
    if len(line) <= WIDTH:
        return line
    glued = (item.replace(" ", _GLUE) if len(item) < WIDTH - 20 else item for item in items)
    return f"{indent}{opening}\n{_filled(', '.join(glued), indent + INDENT)}\n{indent}{closing}"


def function(name: str, arguments: Iterable[str], summary: str, body: Iterable[str]) -> str:
    head = bracketed(f"def {name}(", arguments, "):")
    return "\n".join([head, docstring(summary, INDENT), *body])


def docstring(text: str, indent: str = "") -> str:
    """Whatever `text` holds stays text."""
    escaped = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    escaped = escaped.replace("\\", "\\\\").replace('"', '\\"')
    lines = [_filled(line, indent, hanging=True) for line in f'"""{escaped}'.split("\n")]
    short = len(lines) == 1 and len(lines[0]) + 3 <= WIDTH
    return "\n".join(lines) + ('"""' if short else f'\n{indent}"""')


def _best_cut(text: str, room: int) -> int:
    """A space before an operator or after a comma: outside brackets and between terms if it can."""
    cuts = [found.start() for found in _BREAK.finditer(text, 0, room + 3)]

    def merit(cut: int) -> tuple[bool, int, bool, int]:
        depth = text.count("(", 0, cut) - text.count(")", 0, cut)
        return cut > room // 3, -depth, text[cut + 1] not in "*/", cut

    return max(cuts, key=merit, default=0)


def _filled(text: str, indent: str, hanging: bool = False) -> str:
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + (2 * INDENT if hanging and text.startswith(INDENT) else ""),
        break_long_words=False,
        break_on_hyphens=False,
    ).replace(_GLUE, " ")

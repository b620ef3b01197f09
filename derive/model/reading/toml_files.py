"""A file, however it was saved -> its text and its tables."""

import codecs
import re
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

from derive import limits
from derive.errors import InputError
from derive.model.syntax.typeset import COMMANDS
from derive.model.validation import warn

_MARKS = {  # the mark of UTF-32 starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_STRING_OR_COMMENT = re.compile(
    r"""(?P<comment>\#[^\n]*)|'''.*?'''|(?<![\w)'])'[^'\n]*'"""
    r'''|(?P<basic>"""(?:\\.|[^\\])*?(?:"""|\\?\Z)|"(?:\\[^\n]|[^"\\\n])*"?)''',
    re.DOTALL,
)
_TITLE = re.compile(r"^[ \t]*name[ \t]*=.*", re.MULTILINE)
_ACCENTED = re.compile("[À-ÖØ-öø-ÿ]")
_CURLY_QUOTES = str.maketrans(dict.fromkeys("“”„‟«»", '"'))


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or a Windows code page, with any line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.SBML_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(data) > limits.SBML_BYTES:
        raise InputError(f"{path} is past the limit of {limits.SBML_BYTES} bytes")
    try:
        text = _decode(data, path)
    except (UnicodeError, LookupError) as error:
        raise InputError(f"cannot read {path} as text ({error}): save it as UTF-8") from None
    return re.sub(r"\r\r?\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a\0")


def read_toml(text: str, origin: object) -> dict[str, Any]:
    """The tables of a model file. A line that only lacks quotes is read as if it had them."""
    limits.check_at_most(len(text), limits.FILE_BYTES, f"characters in {origin}")
    lines = _STRING_OR_COMMENT.sub(_keep_latex, text).split("\n")
    typed, mended = text.split("\n"), set()
    while True:
        try:
            return tomllib.loads("\n".join(lines), parse_float=Decimal)
        except tomllib.TOMLDecodeError as error:
            reason, _, place = str(error).rpartition(" (at ")
            row = int(found[1]) - 1 if (found := re.match(r"line (\d+)", place)) else len(lines) - 1
        except (ValueError, ArithmeticError):
            raise InputError(f"{origin} holds a number past the limit on digits") from None
        if row in mended or "overwrite" in reason:
            reason = "this name is given twice" if "overwrite" in reason else reason
            raise InputError(
                f"{origin}, line {row + 1}: {reason}\n    {typed[row].strip()[:200]}\n"
                'A model file holds [tables] of lines such as I = "beta*S*I" and beta = 0.5.'
            )
        mended.add(row)
        lines[row] = _mended(lines[row])


def _decode(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:100].rstrip(b"\0"):
        little_endian = data[1:100:2].count(0) > data[0:100:2].count(0)
        return data.decode("utf-16-le" if little_endian else "utf-16-be")
    if declared := re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", data):
        return data.decode(declared[1].decode())
    try:
        return data.decode()
    except UnicodeDecodeError:
        return _decode_by_guess(data, path)


def _decode_by_guess(data: bytes, path: Path) -> str:
    text = data.decode(errors="replace")
    if 2 * text.count("\ufffd") <= sum(not character.isascii() for character in text):
        encoding = "UTF-8"  # with a few stray bytes
    else:  # formulas hold no accented letters: where the Western page shows some, they are Greek
        formulas = _without_comments(_TITLE.sub("", data.decode("latin-1")))
        encoding = "Windows-1253" if _ACCENTED.search(formulas) else "Windows-1252"
    text = data.decode(encoding, errors="replace")
    if not _without_comments(text).isascii():
        warn(f"{path} is not valid UTF-8 and was read as {encoding}: check the echo of the model")
    return text


def _without_comments(text: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda match: "" if match["comment"] else match[0], text)


def _keep_latex(match: re.Match[str]) -> str:
    """In TOML's double quotes \\tau would be a tab and "au", and \\beta a backspace and "eta"."""

    def kept(escape: re.Match[str]) -> str:
        is_latex = escape[1] in COMMANDS or not re.match(r'[btnfruU"\\\n]', escape[1])
        return "\\" + escape[0] if is_latex else escape[0]

    return (
        re.sub(r"\\([A-Za-z]+|.)", kept, match[0], flags=re.DOTALL) if match["basic"] else match[0]
    )


def _mended(line: str) -> str:
    """The line with straight quotes round its name and its formula."""
    line = re.sub(r"[^\S\n]|[\u200b-\u200d]", " ", line).translate(_CURLY_QUOTES)
    line = _STRING_OR_COMMENT.sub(_keep_latex, line)
    key, equals, value = (part.strip() for part in line.partition("="))
    if key.startswith("```"):  # the fence round an example that was copied from a page
        return ""
    if not equals or key.startswith(("#", "[")):
        return line
    value = value if _is_toml(f"key = {value}") else _quoted(value.partition("#")[0].strip())
    return f"{key if _is_toml(f'{key} = 0') else _quoted(key)} = {value}"


def _quoted(text: str) -> str:
    if text.startswith("[") and text.endswith("]") and "," in text and "(" not in text:
        return f"[{', '.join(_quoted(end.strip()) for end in text[1:-1].split(','))}]"
    if '"' in text or text.startswith("'") or not text:
        return text
    return '"' + re.sub(r"^‘(.*)’$", r"\1", text).replace("\\", "\\\\") + '"'


def _is_toml(line: str) -> bool:
    try:
        tomllib.loads(line)
    except ValueError:
        return False
    return True

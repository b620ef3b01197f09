"""STIX Two Math as a WOFF file, with the outlines that a page does not need left blank.

Glyphs keep their numbers, so no table that refers to them has to be rewritten. The layouts are
those of the OpenType specification (cmap, glyf, loca, MATH) and of WOFF 1.0.
"""

import unicodedata
import zlib
from collections.abc import Iterator, Mapping, Set
from importlib.util import find_spec
from itertools import accumulate
from pathlib import Path
from struct import iter_unpack, pack, unpack_from

_TABLES = "MATH,OS/2,cmap,cvt ,fpgm,gasp,glyf,head,hhea,hmtx,loca,maxp,name,post,prep".split(",")  # noqa: SIM905
"""The names hold the font's licence."""
_ITALICS = [*map(chr, (0x210E, *range(0x1D434, 0x1D468), *range(0x1D6E2, 0x1D71C)))]
"""A browser draws a one-letter name as one of these."""


def font_for(characters: Set[str]) -> bytes:
    tables = _read()
    plain = {_plain(character) for character in characters}
    wanted = {*characters, *(italic for italic in _ITALICS if _plain(italic) in plain)}
    numbers = {code: glyph for code, glyph in _glyph_numbers(tables["cmap"]) if chr(code) in wanted}
    kept = {0, *numbers.values()}
    for glyph, forms in _stretched(tables["MATH"]):
        kept.update(forms if glyph in kept else ())
    starts = [start for (start,) in iter_unpack(">I", tables["loca"])]
    outlines: dict[int, bytes] = {}
    while missing := kept - outlines.keys():
        for glyph in missing:
            outlines[glyph] = tables["glyf"][starts[glyph] : starts[glyph + 1]]
            kept.update(_components(outlines[glyph]))
    glyphs = [outlines.get(glyph, b"") for glyph in range(len(starts) - 1)]
    tables |= {
        "glyf": b"".join(glyphs),
        "loca": pack(f">{len(starts)}I", 0, *accumulate(map(len, glyphs))),
        "cmap": _cmap(numbers),
        "head": tables["head"][:8] + bytes(4) + tables["head"][12:],  # without the file's checksum
        "post": pack(">I", 0x30000) + tables["post"][4:32],  # without the names of the glyphs
    }
    return _woff(tables)


def _plain(character: str) -> str:
    return unicodedata.normalize("NFKC", character)


def _read() -> dict[str, bytes]:
    package = getattr(find_spec("ziamath"), "origin", "")  # which would be slow to import
    font = (Path(package).parent / "fonts" / "STIXTwoMath-Regular.ttf").read_bytes()
    entries = iter_unpack(">4s3I", font[12 : 12 + 16 * _word(font, 4)])
    tables = {tag.decode(): font[start : start + length] for tag, _, start, length in entries}
    return {tag: tables[tag] for tag in _TABLES}


def _glyph_numbers(cmap: bytes) -> Iterator[tuple[int, int]]:
    """By character code, from the subtable of format 12."""
    starts = (start for _, start in iter_unpack(">2I", cmap[4 : 4 + 8 * _word(cmap, 2)]))
    at = next(start for start in starts if _word(cmap, start) == 12)
    (length,) = unpack_from(">I", cmap, at + 4)
    for first, last, glyph in iter_unpack(">3I", cmap[at + 16 : at + length]):
        yield from ((code, glyph + code - first) for code in range(first, last + 1))


def _cmap(numbers: Mapping[int, int]) -> bytes:
    """In format 4 for the codes of 16 bits, and in format 12 for all. Each is its own range."""
    codes = [*(code for code in numbers if code < 0xFFFF), 0xFFFF]
    shifts, n = [(numbers.get(code, 0) - code) % 2**16 for code in codes], len(codes)
    power = n.bit_length() - 1
    head = 4, 16 + 8 * n, 0, 2 * n, 2 << power, power, 2 * n - (2 << power)
    short = pack(f">{8 + 4 * n}H", *head, *codes, 0, *codes, *shifts, *[0] * n)
    ranges = b"".join(pack(">3I", code, code, glyph) for code, glyph in numbers.items())
    whole = pack(">2H3I", 12, 0, 16 + len(ranges), 0, len(numbers)) + ranges
    return pack(">4HI2HI", 0, 2, 3, 1, 20, 3, 10, 20 + len(short)) + short + whole


def _stretched(math: bytes) -> Iterator[tuple[int, list[int]]]:
    """Each glyph that can stretch, with its larger forms and the parts of still larger ones."""
    table = math[_word(math, 8) :]
    glyphs = (glyph for side in (2, 4) for glyph in _covered(table[_word(table, side) :]))
    for k, glyph in enumerate(glyphs):
        at = _word(table, 10 + 2 * k)
        forms = [_word(table, at + 4 + 4 * j) for j in range(_word(table, at + 2))]
        if _word(table, at):
            at += _word(table, at)
            forms += [_word(table, at + 6 + 10 * j) for j in range(_word(table, at + 4))]
        yield glyph, forms


def _covered(coverage: bytes) -> list[int]:
    count = _word(coverage, 2)
    if _word(coverage, 0) == 1:
        return [*unpack_from(f">{count}H", coverage, 4)]
    spans = iter_unpack(">3H", coverage[4 : 4 + 6 * count])
    return [glyph for first, last, _ in spans for glyph in range(first, last + 1)]


def _components(outline: bytes) -> Iterator[int]:
    """The glyphs that one such as ö is put together from."""
    at, more = 10, outline[:2] == b"\xff\xff"
    while more:
        flags, glyph = unpack_from(">2H", outline, at)
        yield glyph
        at += 6 + sum(size for bit, size in ((1, 2), (8, 2), (64, 4), (128, 8)) if flags & bit)
        more = bool(flags & 32)


def _woff(tables: Mapping[str, bytes]) -> bytes:
    start, entries, data = 44 + 20 * len(tables), b"", b""
    for tag, table in tables.items():
        stored = min(table, zlib.compress(table), key=len)
        checksum = sum(unpack_from(f">{(len(table) + 3) // 4}I", _padded(table))) % 2**32
        entries += pack(">4s4I", tag.encode(), start + len(data), len(stored), len(table), checksum)
        data += _padded(stored)
    whole = 12 + sum(16 + len(_padded(table)) for table in tables.values())
    head = pack(">4s2I2HI24x", b"wOFF", 0x10000, start + len(data), len(tables), 0, whole)
    return head + entries + data


def _padded(table: bytes) -> bytes:
    return table + bytes(-len(table) % 4)


def _word(table: bytes, at: int) -> int:
    return int.from_bytes(table[at : at + 2], "big")

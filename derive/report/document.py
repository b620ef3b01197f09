"""A report before it has a format: a title, and sections of blocks and pictures."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from derive.display import Block, Sentence


@dataclass(frozen=True)
class Picture:
    file: str
    """The name of the PDF file, which lies beside the LaTeX source."""
    pdf: bytes
    png: bytes
    caption: Sentence
    description: str
    """What the figure prints as where it cannot be shown."""
    lines: Sequence[np.ndarray] = ()
    """The points of each line that is drawn."""


@dataclass(frozen=True)
class Section:
    """A Heading among the blocks starts a subsection."""

    title: str
    blocks: Sequence[Block | Picture]
    appendix: bool = False


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: Sequence[Section]
    states: Sequence[object] = ()
    """These come last in each product."""


def around_powers(text: str) -> list[tuple[str, str]]:
    """Stretches of text, each with the exponent that follows it as ^2 or ^(1/2), if any."""
    parts = re.split(r"(?<=[\w|)])\^(\d+(?!\.?\d)|\(\d+/\d+\))", text)
    return [
        (base, power.strip("()"))
        for base, power in zip(parts[::2], [*parts[1::2], ""], strict=True)
    ]

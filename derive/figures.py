"""The style that all figures share, and figures as files. Nothing here uses pyplot."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.figure
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.rcsetup import cycler
from sympy.printing.latex import greek_letters_set

from derive.errors import InputError
from derive.figure_ticks import PLAIN_POWERS, LinearLabels, LogLabels, LogTicks

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""

_UNDATED: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Creator": None, "Date": None, "Format": None, "Type": None},
    "pdf": {"Creator": None, "Producer": None, "CreationDate": None},
}
FORMATS = tuple(_UNDATED)

_STYLE: dict[str, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 11,
    "mathtext.fontset": "stix",
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": PLAIN_POWERS,
    "axes.labelsize": 12,
    "axes.titlesize": 11,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # journals refuse the default Type 3 fonts
    "svg.hashsalt": "derive",  # the same ids on every run
}
_CAPITALS = {"Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"}
_GREEK = (greek_letters_set - {"omicron", "lamda"}) | _CAPITALS


class Figure(matplotlib.figure.Figure):
    """A matplotlib figure that shows itself in Jupyter although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        return to_bytes(self, "png", dpi=100)


@contextmanager
def drawing(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (6.0, 4.2), **options: Any
) -> Iterator[tuple[Figure, list[Axes]]]:
    """A new figure of that size in inches and its axes, row by row. Draw inside the block.

    `options` go to `Figure.subplots`. The user's own matplotlib settings are left as they were.
    """
    with styled():
        figure = Figure(figsize=size, layout="constrained")
        yield figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)
        for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
            if axis.get_scale() == "log":
                axis.set(major_locator=LogTicks(), major_formatter=LogLabels())
                axis.minorticks_off()
            else:
                axis.set_major_formatter(LinearLabels())


def to_bytes(figure: matplotlib.figure.Figure, format: str, dpi: int | None = None) -> bytes:
    """The figure as a PNG, SVG or PDF file, the same on every run."""
    if format not in FORMATS:
        raise InputError(f"a figure can be written as {', '.join(FORMATS)}, not as '{format}'")
    file = io.BytesIO()
    with styled():
        figure.savefig(file, format=format, dpi=dpi, metadata=_UNDATED[format])
    return file.getvalue()


def literal(text: str) -> str:
    """A user's text, such as a model's name, kept from being read as mathematics."""
    return " ".join(text.split()).replace("$", r"\$")


def symbol(name: str) -> str:
    """A state's or a parameter's name as a label: gamma_r is typeset, other words stay words."""
    match = re.fullmatch(r"([A-Za-z]+)(?:_?(\d+)|_([A-Za-z0-9]+))?", name)
    if not match or (len(match[1]) > 1 and match[1] not in _GREEK):
        return literal(name)
    base, subscript = _letter(match[1]), match[2] or match[3]
    return f"${base}_{{{_letter(subscript)}}}$" if subscript else f"${base}$"


def _letter(word: str) -> str:
    return "\\" + word if word in _GREEK else word


@contextmanager
def styled() -> Iterator[None]:
    """Figures are made and drawn within this."""
    with matplotlib.style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # it is drawn as a box
        yield

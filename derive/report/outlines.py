"""A figure as PNG and PDF from one drawing, in which all is outlines, the letters too.

`savefig` draws anew for each format and cuts down two fonts for each PDF, which takes three times
as long. This knows only what diagrams hold: opaque lines and shapes, clipped to rectangles.
"""

import io
import zlib
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase, GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import Transform
from PIL import Image

from derive.figures import styled

_POINTS_AN_INCH = 72
_MOVE, _LINE, _QUADRATIC, _CUBIC, _CLOSE = map(
    int, (Path.MOVETO, Path.LINETO, Path.CURVE3, Path.CURVE4, Path.CLOSEPOLY)
)
_CURVE = "%.2f " * 6 + "c"
_CAPS, _JOINS = ("butt", "round", "projecting"), ("miter", "round", "bevel")


def as_png_and_pdf(figure: Figure, dpi: int) -> tuple[bytes, bytes]:
    """The figure is not to be used afterwards."""
    figure.set_dpi(dpi)
    renderer = _Canvas(figure).get_renderer()
    with styled():
        figure.draw(renderer)
    return renderer.png(), renderer.pdf()


class _Canvas(FigureCanvasBase):
    """The layout asks this for its renderer, and so shares the sizes of texts with the drawing."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        self._renderer = _Renderer(*self.get_width_height(), figure.dpi)

    def get_renderer(self) -> "_Renderer":
        return self._renderer


class _Renderer(RendererBase):
    """Its base class turns texts and markers into paths. Lengths are in pixels."""

    def __init__(self, width: int, height: int, dpi: float) -> None:
        super().__init__()
        self._size, self._scale = (width, height), dpi / _POINTS_AN_INCH
        self._pixels = RendererAgg(width, height, dpi)
        self._page = [f"{1 / self._scale} 0 0 {1 / self._scale} 0 0 cm"]

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[int, int]:
        return self._size

    def points_to_pixels(self, points: Any) -> Any:
        return points * self._scale

    def draw_path(
        self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None
    ) -> None:
        self._pixels.draw_path(gc, path, transform, rgbFace)
        filled = rgbFace is not None and tuple(rgbFace[3:]) != (0,)
        stroked = gc.get_linewidth() > 0 and gc.get_rgb()[3] > 0
        self._page.append("q")
        if (box := gc.get_clip_rectangle()) is not None:
            self._page.append(f"{_numbers(*box.bounds)} re W n")
        if filled:
            self._page.append(f"{_numbers(*rgbFace[:3])} rg")
        if stroked:
            self._page.append(self._pen(gc))
        page = None if filled else (-9, -9, self._size[0] + 9, self._size[1] + 9)
        cleaned = path.cleaned(transform, True, page, simplify=path.should_simplify, curves=True)
        self._page += [*_segments(cleaned), "nfSB"[filled + 2 * stroked], "Q"]

    def _pen(self, gc: GraphicsContextBase) -> str:
        offset, dashes = gc.get_dashes()
        lengths = _numbers(*(() if dashes is None else self._scale * np.asarray(dashes)))
        return (
            f"{_numbers(*gc.get_rgb()[:3])} RG {_numbers(self._scale * gc.get_linewidth())} w"
            f" {_CAPS.index(gc.get_capstyle())} J {_JOINS.index(gc.get_joinstyle())} j"
            f" [{lengths}] {_numbers(self._scale * offset)} d"
        )

    def png(self) -> bytes:
        image = Image.frombuffer("RGBA", self._size, self._pixels.buffer_rgba().tobytes())
        image.convert("RGB").save(file := io.BytesIO(), "png", compress_level=4)
        return file.getvalue()

    def pdf(self) -> bytes:
        content = zlib.compress("\n".join(self._page).encode())
        box = _numbers(0, 0, *(length / self._scale for length in self._size)).encode()
        objects = [
            b"<</Type/Catalog/Pages 2 0 R>>",
            b"<</Type/Pages/Kids[3 0 R]/Count 1>>",
            b"<</Type/Page/Parent 2 0 R/MediaBox[%s]/Resources<<>>/Contents 4 0 R>>" % box,
            b"<</Filter/FlateDecode/Length %d>>\nstream\n%s\nendstream" % (len(content), content),
        ]
        file, places = b"%PDF-1.4\n%\xff\xff\xff\xff\n", b"xref\n0 5\n0000000000 65535 f \n"
        for number, body in enumerate(objects, 1):
            places += b"%010d 00000 n \n" % len(file)
            file += b"%d 0 obj\n%s\nendobj\n" % (number, body)
        return (
            file + places + b"trailer\n<</Size 5/Root 1 0 R>>\nstartxref\n%d\n%%%%EOF\n" % len(file)
        )


def _segments(path: Path) -> list[str]:
    """PDF has no quadratic curves, of which letters are made, so they become cubic ones."""
    codes, (across, up) = np.asarray(path.codes).tolist(), np.transpose(path.vertices).tolist()
    points = zip(codes, across, up, strict=True)
    segments, x, y = [], 0.0, 0.0
    for code, a, b in points:
        if code == _QUADRATIC:
            _, c, d = next(points)
            handles = (x + 2 * a) / 3, (y + 2 * b) / 3, (c + 2 * a) / 3, (d + 2 * b) / 3
            segments.append(_CURVE % (*handles, x := c, y := d))
        elif code == _CUBIC:
            (_, c, d), (_, x, y) = next(points), next(points)
            segments.append(_CURVE % (a, b, c, d, x, y))
        elif code == _CLOSE:
            segments.append("h")
        elif code in (_MOVE, _LINE):
            segments.append(f"{(x := a):.2f} {(y := b):.2f} {'m' if code == _MOVE else 'l'}")
    return segments


def _numbers(*values: float) -> str:
    return " ".join(f"{value:.3f}" for value in values)

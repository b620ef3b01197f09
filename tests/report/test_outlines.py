import io
import subprocess

import numpy as np
from PIL import Image, ImageFilter
from report_support import program

from derive.figures import drawing, to_bytes
from derive.report.outlines import as_png_and_pdf


def sample():
    with drawing() as (figure, (axes,)):
        axes.plot([0, 1, np.nan, 2, 9], [1, 2, 0, 3, 1e9], "--", c="#D55E00", label="a line")
        axes.plot(1.5, 2.5, "o", ms=30, mfc="white", mec="black")
        axes.set(xlim=(0.5, 3), ylim=(0.5, 5), yscale="log", xlabel=r"$\beta_1$", ylabel="cases")
        figure.legend(loc="outside upper center")
    return figure


def distance(*files):
    one, other = (Image.open(io.BytesIO(file)).convert("RGB") for file in files)
    blurred = (np.asarray(x.filter(ImageFilter.GaussianBlur(5)), int) for x in (one, other))
    return np.abs(np.subtract(*blurred)).max()


def test_the_png_is_what_matplotlib_draws():
    assert distance(as_png_and_pdf(sample(), 100)[0], to_bytes(sample(), "png", 100)) < 25


def test_the_pdf_shows_the_same():
    png, pdf = as_png_and_pdf(sample(), 100)
    command = [program("pdftoppm"), "-png", "-r", "100", "-"]
    done = subprocess.run(command, input=pdf, capture_output=True, check=True)
    assert not done.stderr
    assert distance(png, done.stdout) < 25

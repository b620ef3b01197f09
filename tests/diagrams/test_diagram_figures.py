import numpy as np
from support import example

from derive import diagram
from derive.figures import to_bytes


def test_a_branch_is_drawn_without_gaps_and_labelled():
    result = diagram(example("planar"), {"B": (9, 13)}, log=["x"], digits=10)
    figure = result.figure()
    (axes,) = figure.axes
    assert axes.get_yscale() == "log"
    assert [text.get_text() for text in axes.texts] == ["F", "H"]
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert legend == ["stable equilibrium", "unstable equilibrium"]
    at_hopf = [line for line in axes.lines if np.isclose(line.get_xydata(), (11, 0.5)).all(1).any()]
    assert len(at_hopf) == 3  # the stable line, the unstable one and the marker
    assert result.figure("y").axes[0].get_ylabel() == "$y$"
    assert to_bytes(figure, "pdf").startswith(b"%PDF")


def test_an_empty_diagram_shows_its_ranges():
    (axes,) = diagram(example("wright"), {"a": (0.1, 1), "tau": (0.5, 1)}).figure().axes
    assert (axes.get_xlim(), axes.get_ylim()) == ((0.1, 1), (0.5, 1))

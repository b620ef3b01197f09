import subprocess
import sys

import matplotlib
import pytest

from derive.errors import InputError
from derive.figures import drawing, literal, symbol, to_bytes


def sample(title="A title"):
    with drawing() as (figure, (axes,)):
        axes.plot([0, 1], [1, 2], "o-")
        axes.set(title=literal(title), xlabel=symbol("gamma_r"), ylabel=symbol("I"))
    return figure


@pytest.mark.parametrize(
    ("format", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_files_are_the_same_on_every_run(format, start):
    first = to_bytes(sample(), format)
    assert first.startswith(start)
    assert first == to_bytes(sample(), format)


def test_the_users_settings_neither_change_nor_matter():
    plain = to_bytes(sample(), "svg")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        assert to_bytes(sample(), "svg") == plain
        assert matplotlib.rcParams["font.size"] == 30


def test_pyplot_is_not_imported():
    code = "import sys, derive.figures; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_text_is_never_read_as_markup():
    svg = to_bytes(sample(r"costs $5, or $\nonsense{ --> <script> 感染"), "svg")
    assert b"<script>" not in svg


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("sigma", r"$\sigma$"),
        ("k2", "$k_{2}$"),
        ("R_alpha", r"$R_{\alpha}$"),
        ("a_b_c", "a_b_c"),
        ("rate", "rate"),
    ],
)
def test_names_are_typeset(name, label):
    assert symbol(name) == label


def test_an_unknown_format_is_refused():
    with pytest.raises(InputError, match="png, svg, pdf"):
        to_bytes(sample(), "jpg")


@pytest.mark.parametrize(
    ("limits", "labels"),
    [
        ((0.2, 20), ["0.2", "0.5", "1", "2", "5", "10", "20"]),
        ((0.003, 30), ["0.01", "0.1", "1", "10"]),
        ((100, 104), ["100", "101", "102", "103", "104"]),
        ((1e-6, 1e-5), ["$10^{-6}$", r"$2{\times}10^{-6}$", r"$5{\times}10^{-6}$", "$10^{-5}$"]),
        ((1e-12, 1e12), [f"$10^{{{k}}}$" for k in range(-12, 13, 3)]),
    ],
)
def test_a_logarithmic_axis_has_round_numbers_whatever_its_range(limits, labels):
    with drawing() as (_, (axes,)):
        axes.set(xscale="log", xlim=limits)
    assert [label.get_text() for label in axes.get_xticklabels()] == labels

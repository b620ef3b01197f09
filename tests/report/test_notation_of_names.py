import pytest
import sympy as sp

from derive.notation import latex


@pytest.mark.parametrize(
    ("name", "tex"),
    [
        ("worm", r"\mathit{worm}"),
        ("tabs", r"\mathit{tabs}"),
        ("birth_rate", r"\mathit{birth}_{\mathrm{rate}}"),
        ("gamma_r", r"\gamma_{r}"),
        ("lambda", r"\lambda"),
        ("Lambda", r"\Lambda"),
        ("h20_E", "h_{20,E}"),
        ("x__y_", "x_{y}"),
    ],
)
def test_every_letter_of_a_name_is_shown(name, tex):
    assert latex(sp.Symbol(name)) == tex


def test_the_left_side_of_an_equation_is_one_fraction():
    assert latex(sp.Derivative(*sp.symbols("E t"))) == r"\frac{d E}{d t}"


def test_functions_and_the_imaginary_unit_stay_upright():
    assert latex(sp.I * sp.sin(sp.Symbol("y"))) == r"\mathrm{i} \sin{\left(y \right)}"

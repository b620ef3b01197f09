import re

import pytest
import sympy as sp

from derive.display import Formula
from derive.notation import latex
from derive.report.breaking import pieces, width, without_large_matrices

a, b, c = sp.symbols("a b c")
LONG = sp.Add(*(k * sp.Symbol(f"x{k}") * a for k in range(2, 16)))


def value_of(tex, values):
    """Read broken LaTeX back, by rules that know nothing of how it was broken."""
    text = re.sub(r"\\(Big[lr]|left|right)|\{\}|_", "", tex).replace(r"\cdot", "*")
    text = re.sub(r"x\{(\d+)\}", r"x\1", text).replace("\\", " ")
    text = text.translate(str.maketrans("{}", "()"))
    return sp.parse_expr(text, transformations="all", local_dict={x.name: x for x in values}).subs(
        values
    )


@pytest.mark.parametrize(
    "formula",
    [
        LONG,
        c - b * LONG,
        c + LONG**3 * (b - LONG),
        c - (LONG + b) / (LONG - b),
        b * sp.sqrt(LONG),
        sp.exp(LONG),
        b * sp.log(LONG),
        sp.cos(b + c) * (b + LONG) / (c * LONG),
    ],
)
def test_the_pieces_are_short_and_still_mean_the_formula(formula):
    parts = pieces(formula)
    assert max(map(width, parts)) < 30 < width(latex(formula))
    values = {x: sp.Rational(k + 2, 97) for k, x in enumerate(sp.ordered(formula.free_symbols))}
    assert abs(sp.N(value_of(" ".join(parts), values) / formula.subs(values), 30) - 1) < 1e-25


def test_a_short_term_stays_whole_and_a_sign_stays_with_its_equals_sign():
    assert pieces(a, -b / (a + c)) == ["a", r"{}= - \frac{b}{a + c}"]


def test_a_matrix_that_fits_is_kept():
    formula = Formula(None, sp.Matrix([[a, b], [c, a + b]]))
    assert list(without_large_matrices([formula])) == [formula]


def test_a_wide_matrix_is_named_and_listed_by_entries():
    matrix, vector = sp.ImmutableMatrix([[LONG, 0], [b, c]]), sp.ImmutableMatrix([a, b])
    equation, sentence, *entries = without_large_matrices(
        [Formula(sp.MatMul(matrix, vector), vector)]
    )
    assert equation.left.args == (sp.MatrixSymbol("matrix1", 2, 2), vector)
    assert "0 elsewhere" in sentence.text
    assert [(e.left.indices, e.right) for e in entries] == [
        ((1, 1), LONG),
        ((2, 1), b),
        ((2, 2), c),
    ]

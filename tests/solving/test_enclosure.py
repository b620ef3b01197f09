import random

import pytest
import sympy as sp
from flint import arb, ctx, fmpq

from derive.solving.enclosure import Expansion, Outside, enclose

y = sp.Symbol("y", positive=True)
HALF = sp.Rational(1, 2)


def expansion(formula, width):
    return enclose(formula, {y: Expansion({fmpq(1): arb(1)}, arb(width))})


@pytest.mark.parametrize(
    "formula",
    [
        (1 - sp.exp(-3 * y)) / y - 3,
        y**HALF / (1 + 2 * y ** sp.Rational(17, 10)),
        sp.log(1 + y) * sp.tanh(y + HALF) - sp.sin(5 * y),
        (2 - y) ** sp.sqrt(2) * (1 + y) ** 9,
        sp.exp(-1 / y) + sp.cos(1 / y) + (1 + y) ** y,
    ],
)
@pytest.mark.parametrize("width", [0.25, 1e-3, 1e-30])
def test_the_bound_holds_the_function(formula, width):
    rng = random.Random(1)
    with ctx.workprec(200):
        terms = expansion(formula, width).terms
        for point in (width * rng.random() ** 4 for _ in range(10)):
            bound = sum(c * arb(point) ** arb(power) for power, c in terms.items())
            value = formula.evalf(120, subs={y: sp.Rational(point)})
            assert bound.is_finite()
            assert bound.overlaps(arb(str(value if abs(value) > 1e-300 else 0)))


def test_signs_are_proved_through_a_cancellation_and_never_guessed():
    assert expansion(1 - sp.exp(-y) - y, 0.1).sign() == -1
    assert expansion(y - y**HALF / 100, 0.1).sign() == 0
    with pytest.raises(Outside):
        expansion(sp.sqrt(y - 1), 0.5)

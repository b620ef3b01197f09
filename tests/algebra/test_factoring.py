import random

import pytest
import sympy as sp

from derive.algebra.derivative import derivative, symbols_of
from derive.algebra.factoring import factored, factored_within

a, x, beta, S, k2, k10 = LETTERS = sp.symbols("a x beta S k2 k10")


def formula(choose, depth):
    if not depth:
        return choose.choice([*LETTERS, sp.Rational(-2, 3), sp.Integer(2)])
    left, right = formula(choose, depth - 1), formula(choose, choose.randrange(depth))
    return choose.choice([left + right, left - right, left * right, left / (right**2 + a), left**2])


@pytest.mark.parametrize("seed", range(40))
def test_the_forms_are_sympys_own(seed):
    expression = formula(random.Random(seed), 4)
    assert factored(expression) == sp.factor(expression)
    assert symbols_of(expression) == expression.free_symbols
    for whole in expression, sp.exp(expression) * expression**beta:
        assert derivative(whole, a) == whole.diff(a)


def test_functions_and_roots_are_letters():
    inner = sp.exp(x**2 - 1)
    assert factored(inner * sp.sqrt(S) + a * inner) == inner * (a + sp.sqrt(S))


def test_a_hidden_zero_is_found():
    zero = (a + x) ** 2 - a**2 - 2 * a * x - x**2
    assert (factored(zero * S), factored(S / zero)) == (0, sp.zoo)


def test_what_would_be_long_is_not_written_out():
    huge = sum(LETTERS) ** 200 + 1
    assert factored(huge) == huge
    assert factored_within(sum(LETTERS) ** 2 + 1, 10) is None

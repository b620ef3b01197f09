import random

import pytest
import sympy as sp
from flint import fmpq_mpoly_ctx, fmpz_mpoly_ctx

from derive.algebra.symbolic.factoring import factorisation
from derive.algebra.symbolic.field import Field
from derive.algebra.symbolic.forms import Forms
from derive.algebra.symbolic.signs import Facts
from derive.errors import NotFound
from derive.formula_text import as_text, states_last
from derive.notation import latex

x, y, z = SYMBOLS = sp.symbols("x y z")
POSITIVE = [x > 0, y > 0, z > 0]


def random_formula(chance, depth):
    if not depth:
        return chance.choice([x, y, z, sp.I, sp.sqrt(x + 1), sp.exp(-y), sp.Rational(3, 2), x**z])
    left, right = (random_formula(chance, depth - 1) for _ in range(2))
    return chance.choice([left + right, left - 2 * right, left * right, left / (right + 2)])


@pytest.mark.parametrize("seed", range(12))
def test_the_field_and_its_short_forms_keep_the_value(seed):
    formula, field = random_formula(random.Random(seed), 3), Field(Facts(POSITIVE), 3)
    value = field.of(field.evaluate(formula, {s: field.symbol(s) for s in SYMBOLS}))
    forms = Forms(field, [(x + y, field.symbol(x) + field.symbol(y))])
    at = {x: sp.Rational(7, 5), y: sp.Rational(2, 3), z: sp.Rational(1, 7)}
    assert abs(sp.N((forms.formula(value) - formula).xreplace(at), 30)) < 1e-25


@pytest.mark.parametrize("power", [(1 + sp.I * x) ** sp.Rational(-3, 2), y ** (sp.I * x)])
def test_a_complex_power_is_not_taken_for_a_real_generator(power):
    field = Field(Facts(POSITIVE), 3)
    with pytest.raises(NotFound, match="complex"):
        field.evaluate(power, {s: field.symbol(s) for s in SYMBOLS})


@pytest.mark.parametrize("argument", [sp.Integer(12), 12 * x])
def test_a_long_root_of_a_number_is_refused_and_one_of_a_symbol_is_not(argument):
    field, c = Field(Facts(POSITIVE), 3), sp.Rational(1001, 1009)

    def power(base):
        exponent = field.evaluate(c * sp.log(base), {x: field.symbol(x)})
        return field.formula(field.function("exp", exponent))

    assert power(x) == x**c
    with pytest.raises(NotFound, match="too long"):
        power(argument)


def test_factors_with_large_coefficients():
    field = Field(Facts(POSITIVE), 3)
    a, b = field.symbol(x).top, field.symbol(y).top
    parts = [10**30 * a * a + b * b + 1, 3 * 10**30 * a * a + b * b + 7]
    number, found = factorisation(-6 * parts[0] * parts[1])
    assert (number, sorted(str(part) for part, _ in found)) == (-6, sorted(map(str, parts)))


@pytest.mark.parametrize(
    ("formula", "sign"),
    [
        (x**2 - x * y + y**2, 1),
        ((x - y) ** 2, None),
        ((x - 1) ** 2 - sp.Rational(1, 10**40), None),
        (sp.exp(-x) - 1, -1),
        (sp.exp(x) - 1 - 2 * x, None),
        (x - sp.sin(x), 1),
        (1 - sp.cos(x), None),
        (sp.sqrt(x**2 + y) - x, 1),
        (1 / (x - y), None),
        (sp.pi - sp.Rational(355, 113) - x, -1),
    ],
)
def test_a_sign_is_claimed_only_if_it_holds_everywhere(formula, sign):
    assert Facts(POSITIVE).sign(formula) == sign


def test_a_root_does_not_vouch_for_what_lies_under_it():
    conditions = [sp.sqrt(x - 1) > -y, x - 1 > 0, x - 1 >= 0]
    assert Facts(POSITIVE).fewest(conditions) == [x - 1 > 0]


def test_parameters_come_before_states():
    alpha, beta, gamma, mu, S, I = sp.symbols("alpha beta gamma mu S I")
    rate = beta * S * I / (1 + alpha * I**2) - (gamma + mu) * I / 2
    with states_last([S, I]):
        assert as_text(rate) == "beta*S*I/(1 + alpha*I^2) - (gamma + mu)*I/2"
        assert latex(rate) == (
            r"\frac{\beta S I}{1 + \alpha I^{2}} - \frac{\left(\gamma + \mu\right) I}{2}"
        )


@pytest.mark.parametrize("kind", [fmpz_mpoly_ctx, fmpq_mpoly_ctx])
def test_the_shortcuts_give_the_factors_that_flint_does(kind):
    chance, context = random.Random(0), kind.get(("x", 9), "lex")
    some = context.gens()[1::2]
    for _ in range(200):
        whole = context.constant(chance.choice([-6, 1, 4]))
        whole /= 8 if kind is fmpq_mpoly_ctx else 1
        for _ in range(chance.randint(0, 4)):
            terms = (
                chance.randint(-3, 3) * chance.choice(some) ** chance.randint(0, 2) for _ in "abc"
            )
            whole *= sum(terms) ** chance.choice([1, 1, 2])
        (number, parts), (expected, flints) = factorisation(whole), whole.factor()
        assert (number, sorted(map(str, parts))) == (expected, sorted(map(str, flints)))

"""Past the limits there is a refusal; and any text gives a model or an InputError."""

import contextlib
import random

import pytest
import sympy as sp

from derive import limits
from derive.errors import InputError
from derive.model.catalog import builtin_text
from derive.model.load import define, load

pytestmark = pytest.mark.filterwarnings("ignore::derive.errors.DeriveWarning")

x, y, a = sp.symbols("x y a")
DOUBLING = {f"d{i}": f"sin(d{i + 1}) + cos(d{i + 1})" for i in range(25)} | {"d25": "x"}


@pytest.mark.parametrize(
    ("text", "tables"),
    [
        ("x*9^9^9^9", {}),
        ("(2*x)^(10^100)", {}),
        ("2^(x + 10^100)", {}),
        ("x*(10^999)^999", {}),
        ("x*1e999999999", {}),
        ("x*1e99999999999999999999", {}),
        ("x*" + "9" * 5000, {}),
        ("x*exp(exp(exp(exp(9))))", {}),
        ("x*exp(x - 10^100*log(2))", {}),
        ("x*erfc(exp(46000))", {}),
        ("x*(10^9)!", {}),
        ("((x + 1)^999 + 1)^999", {}),
        ("(" * 500 + "x" + ")" * 500, {}),
        ("x^" * 500 + "x", {}),
        ("√" * 500 + "x", {}),
        ("x+" * 20000 + "x", {}),
        ("x" * 500, {}),
        ("x*a^a^a^a", {"parameters": {"a": 9}}),
        ("x^a", {"parameters": {"a": 10**9}}),
        ("x*((a^p + 1)^p - 1)^p", {"parameters": {"a": 0.5, "p": 999}}),
        ("x*c", {"definitions": {"a": "9", "b": "a^a", "c": "a^b"}}),
        ("x*f(f(f(9)))", {"definitions": {"f(z)": "z^z"}}),
        ("x*g(g(g(9)))", {"definitions": {"g(z)": "z^z"}}),
        ("x(t - a^a^a^a)", {"parameters": {"a": 9}}),
        ("integral(a^a^a^a*x(t - u), u, 0, 1)", {"parameters": {"a": 9}}),
        ("x", {"parameters": {"a": 9}, "ranges": {"x": [0, "a^a^a^a"]}}),
        ("d0", {"definitions": DOUBLING}),
        ("d0", {"definitions": {f"d{i}": f"sin(d{i + 1})" for i in range(200)}}),
        ("+".join(f"x(t - {i})" for i in range(300)), {}),
    ],
    ids=lambda value: str(value)[:25],
)
def test_refused_past_a_limit(text, tables):
    with pytest.raises(InputError, match="limit") as caught:
        define({"x": text}, **tables)
    assert "seconds" not in str(caught.value)


def test_values_that_are_set_later_are_limited_too():
    model = define({"x": "x*a^a^a^a"}, parameters={"a": 1})
    with pytest.raises(InputError, match=r"value of a: .*limit"):
        model.set(a=9)


def test_real_use_is_well_inside_the_limits():
    assert load("seirs").set(sigma=4.6e86, p=120.963, mu=1e-300).values()
    chain = {f"x{i}": f"k*(x{i - 1} - x{i}) - mu*x{i}" for i in range(1, limits.STATES)}
    assert len(define({"x0": "1 - k*x0"} | chain).states) == limits.STATES
    with pytest.raises(InputError, match="states"):
        define({"x0": "1", "y": "1"} | chain)


def test_a_long_decimal_exponent_is_exact_and_does_not_swell():
    value = define({"x": "(x/12)^0.923456789011"}).rhs[0].evalf(subs={x: 5})
    assert float(value) == pytest.approx((5 / 12) ** 0.923456789011, rel=1e-14)


@pytest.mark.parametrize(
    ("check", "limit"), [(limits.check_digits, limits.DIGITS), (limits.check_order, limits.ORDER)]
)
def test_digits_and_order(check, limit):
    assert (check(1), check(limit)) == (1, limit)
    for count in (0, limit + 1, 2.5, True, "3"):
        with pytest.raises(InputError, match=f"limit {limit}"):
            check(count)


SCRAP_TEXT = r"""
    x y a t u 0 1 2 9 0.5 1e9 oo pi e β ² ⁻ ₁ − · √ ∫ ∞ ½ é _ ' " , . = < >= & | ! # \\ \ [a]
    + - * / ^ ** ( ) [ ] { } exp( log( min( g( x( x(t- integral( Piecewise(( True du ,u,0,1)
    \frac{ \int_0^ \left( \dot _{ ^{
"""
FORM_TEXT = """
    ({}+{}) ({}-{}) ({}*{}) ({}/{}) ({})^({}) {}{} -{} |{}| ({})! exp({}) log({}) sqrt({}) tan({})
    asin({}) atanh({}) erf({}) sign({}) Heaviside({}) g({}) f({}) x({}) S({}) min({},{}) x(t-{})
    S(t-{}) Piecewise(({},{}<{}),({},True)) Piecewise(({},{}=={})) integral({},u,0,1)
    integral({}*x(t-u),u,{},{}) integral({}*y(t-u),u,0,oo)
"""
SCRAPS, FORMS = [*SCRAP_TEXT.split(), *" \n\0"], FORM_TEXT.split()


def nonsense(rng, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice([*"xyabuuS012", "0.5", "-1", "999", "pi"])
    form = rng.choice(FORMS)
    return form.format(*(nonsense(rng, depth - 1) for _ in range(form.count("{}"))))


def mutated(rng, text):
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(text) + 1)
        text = text[:place] + rng.choice(SCRAPS) + text[place + rng.randint(0, 2) :]
    return text


def outcomes(read, texts):
    """How many of the texts give a model. Any error but an InputError fails the test."""
    models = 0
    for text in texts:
        with contextlib.suppress(InputError):
            model = read(text)
            models += 1
            assert f"d{model.states[0]}/dt" in str(model)
    return models


def with_formula(text):
    definitions = {"S": "1 - x", "g(z)": "z^a", "f(z)": "1/z"}
    return define({"x": text, "y": "x - y"}, definitions=definitions, parameters={"a": 2})


@pytest.mark.parametrize("seed", range(3))
def test_fuzzed_formulas(seed):
    rng = random.Random(seed)
    texts = [nonsense(rng, 3) for _ in range(100)]
    texts += [mutated(rng, text) for text in texts]
    texts += ["".join(rng.choices(SCRAPS, k=rng.randint(1, 8))) for _ in range(200)]
    assert 30 < outcomes(with_formula, texts) < 300


def test_fuzzed_files(tmp_path):
    def from_file(text):
        (tmp_path / "model.toml").write_text(text, encoding="utf-8")
        return load(tmp_path / "model.toml")

    rng = random.Random(0)
    texts = [mutated(rng, builtin_text("sirs-immunity")) for _ in range(200)]
    assert 20 < outcomes(from_file, texts) < 180


def formula_and_value(rng, depth, point):
    """A random formula in a random style, and its value computed without any parser."""
    if depth == 0:
        name, value = rng.choice([*point.items(), ("3", 3), ("0.25", 0.25)])
        return rng.choice(["α", "alpha", r"\alpha "]) if name == "alpha" else name, value
    (left, u), (right, v) = (formula_and_value(rng, rng.randrange(depth), point) for _ in "uv")
    styles, value = rng.choice(
        [
            (["({0} + {1})", "[{1}+{0}]", r"\left({0} - -{1}\right)"], u + v),
            (["({0}*{1})", "({0}·({1}))", r"{{{0} \times {1}}}", "(({0})({1}))"], u * v),
            (["({0}/{1})", r"(\frac{{{0}}}{{{1}}})", "({0}*{1}⁻¹)"], u / v),
            (["({0}^2)", "({0}**2)", "({0}²)", "({0}^{{2}})"], u**2),
            (["sqrt({0})", "(√{0})", r"\sqrt{{{0}}}", "({0}^0.5)"], u**0.5),
        ]
    )
    return rng.choice(styles).format(left, right), value


def test_random_formulas_have_the_value_they_were_built_with():
    rng, point = random.Random(0), {"x": 0.7, "alpha": 1.3}
    for _ in range(200):
        text, value = formula_and_value(rng, 4, point)
        right = define({"x": text}, parameters={"alpha": None}).rhs[0]
        assert float(right.subs(point)) == pytest.approx(value, rel=1e-12), text

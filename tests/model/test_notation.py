"""Input as people type and paste it gives the same model as the clean form."""

import pytest
import sympy as sp
from support import MODELS

from derive.errors import InputError
from derive.model.load import define, load

I, S, E, alpha, beta, a, k, p, x, y = sp.symbols("I S E alpha beta a k p x y")
HILL = I**2 / (1 + 5 * I**2)


def right_side(text, **parameters):
    declared = {"alpha": 1, "beta": 2, "a": 3, "k": 4, "p": 2} | parameters
    model = define({"I": text, "S": "1 - S", "E": "I - 7*E"}, parameters=declared)
    return model.with_history(model.equations[I])


@pytest.mark.parametrize(
    "text",
    [
        "I**2/(1+5*I**2)",
        "I^2/(1 + 5I^2)",
        "I^2 / [1 + 5 I^2]",
        "I²/(1+5·I²)",
        "I²÷(1＋5×I²)",
        "𝐼²∕(1 +\u00a05𝐼²)",
        r"\frac{I^{2}}{1+5I^{2}}",
        r"$\dfrac{I^2}{\left(1 + 5\,I^2\right)}$.",
        r"I^2 \cdot \left\{1 + 5 I^2\right\}^{-1}",
        "I²(1+5I²)⁻¹",
        "g(I) = I^2/(1+5*I^2)",
        "f(z) := z^2/(1 + 5z^2),",
        "0.1*I^2/(0.1 + 0.5*I^2)",
        "1e-3 I^2/(.001 + 5×10⁻³ I^2)",
        "I(t)^2/(1 + 5I^2(t))",
        HILL,
        sp.Lambda(x, x**2 / (1 + 5.0 * x**2)),
    ],
)
def test_spellings_of_one_incidence(text):
    assert sp.cancel(load("sirs-delay", g=text).incidence(I) - HILL) == 0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("beta S I", beta * S * I),
        ("βSI − αI", beta * S * I - alpha * I),
        (r"\beta SI^p", beta * S * I**p),
        (r"\frac{kI^pS}{1+aI}", k * I**p * S / (1 + a * I)),
        ("beta(1 - I(t))^2 S(t)", beta * (1 - I) ** 2 * S),
        ("I(1 - I)(S + 1)", I * (1 - I) * (S + 1)),
        ("-I^2^3", -(I**8)),
        ("2^-1 * I^-p", I**-p / 2),
        ("I/2/a*S", I * S / (2 * a)),
        ("1 - e^{-aI}", 1 - sp.exp(-a * I)),
        (r"1 - \mathrm{e}^{-a I}", 1 - sp.exp(-a * I)),
        ("1 − e⁻ᵃᴵ", 1 - sp.exp(-a * I)),
        (r"\ln(1 + I) + \sqrt{S} + \sqrt[3]{I}", sp.log(1 + I) + sp.sqrt(S) + sp.cbrt(I)),
        ("√I + ½S + 3!", sp.sqrt(I) + S / 2 + 6),
        ("log(I, 2) + log10(S)", sp.log(I) / sp.log(2) + sp.log(S) / sp.log(10)),
        ("a|I - 1||S|", a * sp.Abs(I - 1) * sp.Abs(S)),
        ("min(I,1) + Max(I, S, 0)", sp.Min(I, 1) + sp.Max(I, S, 0)),
        ("sign(I)*Heaviside(I - a)", sp.sign(I) * sp.Heaviside(I - a)),
        ("abs(exp(I) - 2)", sp.Abs(sp.exp(I) - 2)),
        ("Piecewise((I, I ≤ a), (a, True))", sp.Piecewise((I, a >= I), (a, True))),
        (
            "Piecewise((I, 0 < I < a or (S + 1) > 2), (0, otherwise))",
            sp.Piecewise((I, ((I > 0) & (a > I)) | (S + 1 > 2)), (0, True)),
        ),
        ("1E-3*I", I / 1000),
        ("Gamma(p)*I + pi", sp.gamma(p) * I + sp.pi),
    ],
)
def test_readings(text, expected):
    assert right_side(text) == expected


@pytest.mark.parametrize("text", ["I^p(t - a)", "I^{p}(t − a)", "Iᵖ(t-a)", "I(-a + t)^p"])
def test_a_power_may_stand_before_the_time(text):
    assert right_side(text) == sp.Function("I")(sp.Symbol("t") - a) ** p


@pytest.mark.parametrize("name", ["beta_1", "beta1", "β₁", "β_1", r"\beta_{1}", "𝛽1"])
@pytest.mark.parametrize("declared", ["beta_1", "β₁"])
def test_one_name_in_several_spellings(name, declared):
    model = define({"x": f"-{name} x"}, parameters={declared: 3})
    assert model.rhs[0].subs(model.values()) == -3 * x
    assert list(model.set({name: 4}).values().values()) == [4]


def test_greek_variants_are_one_letter():
    model = define({"x": r"µ x + μ + ϵ ε \varepsilon + λ τ_α"})
    assert list(map(str, model.parameters)) == ["epsilon", "lambda", "mu", "tau_alpha"]


@pytest.mark.parametrize(
    "left",
    [
        *("I", "I'", "I′(t)", "I(t)", "dI/dt", "d I(t) / d t", "d/dt I", "İ", r"\dot{I}"),
        *(r"\frac{dI}{dt}", r"\frac{\mathrm{d}I}{\mathrm{d}t}", r"\frac{d}{dt} I(t)"),
    ],
)
def test_left_sides(left):
    assert define({left: "-I"}).equations == {I: -I}
    assert define(f"{left} = -I").equations == {I: -I}


def test_a_model_pasted_from_a_paper():
    pasted = load(MODELS / "as_typed.toml")
    clean = load("sirs-delay", g="I^2/(1 + alpha*I^2)", values={"alpha": 5, "sigma": 88})
    assert sp.cancel(pasted.rhs[0] - clean.rhs[0]) == 0
    assert (pasted.memory, pasted.values()) == (clean.memory, clean.values())


def test_own_names_win():
    names = ["gamma", "Gamma", "E", "N", "S", "lambda", "e", "sign", "max", "inf", "g", "O"]
    model = define({"x": "x(" + " + ".join(names) + ")"}, parameters=dict.fromkeys(names, 1))
    assert model.rhs[0] == x * sum(map(sp.Symbol, names))
    assert model.set(lambda_=5).values()[sp.Symbol("lambda")] == 5


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("1/2I", ["(1/2)*I", "1/(2*I)"]),
        ("beta I/k S", ["(beta I/k)*S", "beta I/(k*S)"]),
        ("I/(1 + I)(2 + S)", ["(I/(1+I))*(2+S)", "I/((1+I)*(2+S))"]),
        ("0,5*I", ["0.5"]),
        ("exp(-1,500*I)", ["1.500", "1500"]),
        ("0·5 I", ["0.5", "0*5"]),
        ("betaSI", ["beta*S*I", "list betaSI"]),
        ("aI", ["a*I"]),
        ("e^-aI²", ["e^(-a)*I", "e^(-a*I"]),
        ("√2I", ["√(2)*I", "√(2*I)"]),
        ("2E-3", ["2*E-3", "2*10^(-3)"]),
        ("I(a)", ["I*a", "I(t - a)"]),
        ("beta(I)", ["beta*I", "function"]),
    ],
)
def test_ambiguous_readings_are_offered(text, choices):
    with pytest.raises(InputError, match="ambiguous") as caught:
        right_side(text)
    assert all(choice in str(caught.value) for choice in choices)


def test_a_declared_name_is_never_split():
    assert right_side("betaSI*I", betaSI=1) == sp.Symbol("betaSI") * I


@pytest.mark.parametrize(
    ("text", "words", "at"),
    [
        ("I^2/(1 + I", '"(" is never closed', "(1"),
        ("I + 1)", "closes no bracket", ")"),
        ("I*[1 + I)", '"[" is closed by ")"', ")"),
        ("I + * 2", "where a number", "*"),
        ("βI² + 5 % 2", "no meaning", "%"),
        (r"\alpha + \sum I", r"\sum", r"\sum"),
        ("I + sin I", "needs brackets", "sin"),
        ("I + expp(I)", "did you mean exp?", "expp"),
        ("I 2", "operator", "2"),
        ("I + 1½", "no meaning", "½"),
        ("I + I/(2 - 2)", "division by zero", "/"),
        ("I + sqrt(-4)", "not real", "sqrt"),
        ("I + __import__('os')", "cannot stand here", "__"),
        ("I + \beta", "raw string", "\b"),
        ("I + beta(t)", "forcing in t", "beta"),
        ("1 - I(t - S)", "state-dependent delay", "I("),
        ("-I(t/2)", "delay that changes with t", "t"),
        ("I + I'(t - 1)", "neutral", "'"),
        ("I + dS/dt", "neutral", "dt"),
        ("I + ∂I", "partial differential", "∂"),
        ("I + Piecewise((1, I < Piecewise((0, S > E))), (2, True))", "(value, True)", "Piecewise"),
        ("I*oo", "infinity", "oo"),
    ],
)
def test_errors_name_the_cause_and_point_at_it(text, words, at):
    with pytest.raises(InputError) as caught:
        right_side(text)
    message, _, mark = str(caught.value).split("\n")
    assert "the equation for I" in message
    assert words in message
    assert mark.index("^") - 4 == text.index(at)

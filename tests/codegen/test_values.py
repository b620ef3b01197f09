"""Every back end against independent values, and against the engine run in mpmath."""

import numpy as np
import pytest
from generated_support import BACKENDS, engine
from mpmath import mp
from support import agrees, example

import derive

SEIRS_HOPF = {
    "sigma": "29.87068558869759266837652597986096",
    "E": "0.002103507266452832571747553198570268",
    "I": "0.157684202882521182289921529128206",
    "R": "0.6279041611789017139089689632949521",
    "frequency": "0.01084547859038174721751428179041771",
}
SEIRS_BT = {
    "sigma": "3.460514033213330909539311406283347",
    "p": "1.318546635123197840181163255498716",
    "E": "0.0006451566527027698292256701122330701",
    "I": "0.04836256766887330054165443120187932",
    "R": "0.192581482034734999162875429636226",
}
DELAY_HOPF = {
    "sigma": "27.62066583079212287175300571308724",
    "I": "0.1830769344676522200794634724478984",
    "frequency": "4.995333286576756052139442682376221",
}
NEARLY_SINGULAR = {
    "mu": "1e-12",
    "sigma": "27.62066583071886816658146706799144",
    "I": "0.1830769344676819416910852459004339",
    "frequency": "4.995333286575887577371964835664155",
}
DELAY_BT = {
    "sigma": "6.272310825528083087587095624317646",
    "gamma": "4.828427124746190097603377448419396",
    "I": "0.05719095841793663413220751719353461",
}
ERLANG_HOPF = {
    "sigma": "23.75166353650304013273926414745474",
    "I": "0.077640785692102464455026679982868",
    "frequency": "7.347602840206240247571412350198708",
}
KNOWN = [
    ("seirs", "l1", SEIRS_HOPF, ["-2.043989577565229876760106757315524"]),
    ("seirs", "transversality", SEIRS_HOPF, ["-0.0002808898185325875171714675"]),
    (
        "seirs",
        "bogdanov_takens",
        SEIRS_BT,
        ["-0.00004631235121658955968375071051626", "-0.005553097584386425494871815517305"],
    ),
    ("immune_period", "l1", DELAY_HOPF, ["-1.695115908907300788538504393425496"]),
    ("immune_period", "transversality", DELAY_HOPF, ["-0.01629590818695640773526866"]),
    ("immune_period", "l1", NEARLY_SINGULAR, ["-1.695115908919431083210844975944874"]),
    (
        "immune_period",
        "bogdanov_takens",
        DELAY_BT,
        ["-94.97970773009195789705699444207731", "31.19391231902758736911709833262319"],
    ),
    ("erlang_immunity", "l1", ERLANG_HOPF, ["-6.737047904243956661871239535014787"]),
]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("name", "function", "point", "expected"), KNOWN)
def test_known_values(backend, name, function, point, expected):
    module = derive.generate(example(name), backend, parameter="sigma")
    with mp.workdps(30):
        values = np.ravel(getattr(module, function)(**point))
    digits = 23 if backend == "precise" else 12
    assert all(agrees(*pair, digits) for pair in zip(values, expected, strict=True))


def test_precise_follows_the_callers_precision():
    """38 sqrt(5)/575 to 200 digits shows that no double has leaked in."""
    module = derive.generate(example("planar"), "precise")
    with mp.workdps(200):
        value = module.l1(x="1/2", y=5.5, B=11, frequency=2 / mp.sqrt(5))
        assert agrees(value, 38 * mp.sqrt(5) / 575, 197)
        assert mp.dps == 200


def test_precise_keeps_decimal_and_irrational_defaults_exact():
    model = derive.define({"x": "a*x + b*x^2 + x^3/3"}, parameters={"a": "0.1", "b": "pi/sqrt(2)"})
    with mp.workdps(60):
        expected = mp.mpf(1) / 10 + mp.pi / mp.sqrt(2) + mp.mpf(1) / 3
        assert agrees(derive.generate(model, "precise").rhs(x=1)[0], expected, 58)


@pytest.mark.parametrize(
    ("name", "kind", "free", "near"),
    [
        ("seirs", "hopf", {"sigma": 29}, {"E": 0.0021, "I": 0.157, "R": 0.625}),
        ("immune_period", "hopf", {"sigma": 27}, {"I": 0.183}),
        ("immune_period", "fold", {"sigma": 5.8}, {"I": 0.07}),
        ("wright", "hopf", {"tau": 1}, {"x": 0}),
        ("planar", "fold", {"B": 10.5}, {"x": 0.35, "y": 4}),
    ],
)
def test_higher_coefficients_agree_with_the_engine(name, kind, free, near):
    model = example(name, **free)
    found = derive.point(model, kind, list(free), near)
    point = found.state | found.parameters
    point |= {"frequency": found.frequency} if kind == "hopf" else {}
    for function in ["jacobian", *(["l2", "transversality"] if kind == "hopf" else ["fold"])]:
        expected = engine(model, function, point, *free)
        for backend in BACKENDS:
            module = derive.generate(model, backend, parameter=next(iter(free)))
            values = np.array(getattr(module, function)(**point), float)
            np.testing.assert_allclose(values, expected, rtol=1e-11, atol=1e-13)


ELEMENTARY = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
INVERSES = ("asin", "acos", "atan", "asinh", "atanh")
TERMS = [
    [*(f"{name}(x/2)" for name in ELEMENTARY + INVERSES), "acosh(2 + x)", "tan(pi/2 - x)"],
    ["erf(x)", "erfc(2*x)", "Gamma(x)"],
    ["x^x", "2^x", "x^(1/3)", "x^(-3/2)", "x^(a/2 + 1/3)"],
    ["abs(x - 1)^3", "min(x^2, a*x, 3)", "max(x^3, 1/9)", "sign(x)*x^3", "x^2*Heaviside(x - 1/2)"],
]


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize("backend", BACKENDS)
def test_every_function_of_the_model_language(backend, terms):
    right = " + ".join(f"{k + 1}*{term}" for k, term in enumerate(terms))
    model = derive.define({"x": f"a + {right}"}, parameters={"a": 3})
    module = derive.generate(model, backend)
    for function in ("rhs", "jacobian", "fold"):
        values = np.array(getattr(module, function)(x=0.7), float)
        np.testing.assert_allclose(values, engine(model, function, {"x": 0.7}), rtol=1e-13)


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_abstract_g_is_given_by_its_derivatives(backend):
    module = derive.generate(example("immune_period").abstract(), backend)
    I = float(DELAY_HOPF["I"])
    g = {"g0": I**1.5, "g1": 1.5 * I**0.5, "g2": 0.75 * I**-0.5, "g3": -0.375 * I**-1.5}
    assert agrees(module.l1(**DELAY_HOPF, **g), "-1.6951159089073007885", 12)
    with pytest.raises(TypeError, match="g4"):
        module.l2(**DELAY_HOPF, **g)


@pytest.mark.parametrize("backend", BACKENDS)
def test_each_argument_of_an_abstract_g_has_its_own_values(backend):
    model = derive.define({"x": "g(x) - y", "y": "x*g(2*x + y)"}, definitions={"g(I)": ""})
    module = derive.generate(model, backend)
    assert "g0_2, g1_2" in module.__doc__
    jacobian = module.jacobian(x=3, y=1, g1=5, g0_2=7, g1_2=11)
    assert np.array(jacobian, float).tolist() == [[5, -1], [7 + 66, 33]]


@pytest.mark.parametrize("backend", BACKENDS)
def test_one_state_without_memory_has_no_hopf_point(backend):
    module = derive.generate(derive.define({"x": "1 - x^2"}), backend)
    assert np.isnan(float(module.l1(x=1, frequency=1)))
    assert list(module.fold(x=0)) == [-1, 0]

"""`derive.point` against values from an independent 50-digit calculation and from theory."""

import pytest
import sympy as sp
from mpmath import mp
from support import agrees, example

import derive

REFERENCES = [
    # model, values, kind, free, near, expected
    ("planar", {}, "hopf", "B", {"x": 0.5, "y": 5.5},
     {"B": "11", "l1": "0.1477749272086817538496497381074583", "transversality": "-0.4"}),
    ("planar", {"q": 5.1, "B": 9.1}, "bt", "q,B", {"x": 0.51},
     {"q": "5", "a": "-0.62757163244218890215731989034127"}),
    ("seirs", {"sigma": 29}, "hopf", "sigma", {"I": 0.157},
     {"sigma": "29.87068558869759266837652597986096",
      "l1": "-2.043989577565229876760106757315524"}),
    ("seirs", {"sigma": 3.46, "p": 1.32}, "bt", "sigma,p", {"I": 0.048},
     {"p": "1.318546635123197840181163255498716", "b": "-0.005553097584386425494871815517304802"}),
    ("seirs", {"sigma": 15.3, "p": 1.76}, "gh", "sigma,p", {"I": 0.143},
     {"p": "1.757834280843605525733762927534502", "l2": "52.34771638772980656389836255134034"}),
    ("seirs", {"sigma": "1e86", "p": 120}, "gh", "sigma,p", {"I": 0.1998},
     {"p": "120.9625861018354836044826607149951",
      "sigma": "4.59768825889989144733928444232048e86"}),
    ("immune_period", {"sigma": 27, "mu": "1e-12"}, "hopf", "sigma", {"I": 0.183},
     {"l1": "-1.695115908919431083210844975944874"}),
    ("immune_period", {}, "hopf", "sigma", {"I": 0.093},
     {"sigma": "6.139897352905710324478247001520787",
      "l1": "-80.67643706664769758240290436824984"}),
    ("immune_period", {"sigma": 6.3, "gamma": 4.8}, "bt", "sigma,gamma", {"I": 0.057},
     {"a": "-94.97970773009195789705699444207731", "b": "31.19391231902758736911709833262319"}),
    ("immune_period", {"sigma": 40, "gamma": 5}, "gh", "sigma,gamma", {"I": 0.155},
     {"gamma": "5.045143336404121963663742899305977", "l2": "160.0657086658838993814811541040166"}),
    ("erlang_immunity", {"sigma": 24}, "hopf", "sigma", {"I": 0.078},
     {"l1": "-6.737047904243956661871239535014787"}),
    ("co_oxidation", {}, "cusp", "k2,lam", {"x": 0.036, "y": 0.352, "s": 0.451},
     {"c": "0.3627886568894505529764"}),
    ("lorenz84", {}, "hh", "F,T", {"X": 1.11, "Y": -0.022, "Z": 0.22, "U": -0.56},
     {"theta": "-3.648551163184332847231", "delta": "-1.052985765280898970194"}),
]  # fmt: skip


@pytest.mark.parametrize(("name", "values", "kind", "free", "near", "expected"), REFERENCES)
def test_reference_values_and_their_certificates(name, values, kind, free, near, expected):
    point = derive.point(example(name, **values), kind, free, near, certify=True)
    found = {**point.parameters, **point.coefficients, "transversality": point.transversality}
    assert point.certified
    for key, value in expected.items():
        digits = 20 if name in ("co_oxidation", "lorenz84") else 28
        assert agrees(found[key], value, digits), key
        assert all(agrees(end, value, digits) for end in point.enclosures[key])


def test_five_hundred_digits_of_wrights_equation():
    point = derive.point(example("wright"), "hopf", "a", {"x": 0}, digits=500)
    with mp.workdps(520):
        expected = (1 - 3 * mp.pi / 2) / (5 * (1 + mp.pi**2 / 4))
    assert agrees(point.to_json()["coefficients"]["l1"], expected, 499)


@pytest.mark.parametrize(("people", "unit"), [("1e9", "1"), ("1e-9", "1e6"), ("1e30", "1e-12")])
def test_units_do_not_matter(people, unit):
    model = derive.define(
        {"x": "c*N*((x/N)^2/(1 + (x/N)^2)*(B - x/N - y) - 2*x/N)", "y": "c*(1 + 9*x/N - y)"},
        parameters={"N": people, "c": unit, "B": 11.3},
    )
    point = derive.point(model, "hopf", "B", {"x": 0.53 * float(people), "y": 5.7})
    with mp.workdps(40):
        length = (mp.mpf(people) ** 2 + 45) / 46
        assert agrees(point.coefficients["l1"] * length, 38 * mp.sqrt(5) / 575, 28)


def test_a_tiny_coefficient_keeps_its_sign_and_a_centre_gets_none():
    def verdict(c4):
        model = example("lienard", c4=c4, c5=0)
        return derive.point(model, "hopf", "c1", {"x": 0, "y": 0}, order=3).verdict

    assert [verdict(c4) for c4 in ("1e-60", "-1e-60", 0)] == [
        "subcritical", "supercritical", "undetermined",
    ]  # fmt: skip


def test_conventions():
    planar = derive.point(example("planar"), "hopf", "B", {"x": 0.5})
    with mp.workdps(40):
        # Xie and Xue's (4.4) counts time in units of 1/w, and quotes 16 a.
        sixteen_a = 16 * planar.l1_as("guckenheimer-holmes", "x", 1 / planar.frequency)
        assert agrees(sixteen_a, 304 * mp.sqrt(5) / 25, 28)
        assert agrees(planar.l1_as("matcont"), mp.mpf(76) / 575, 28)
        delay = derive.point(example("immune_period", sigma=27), "hopf", "sigma", {"I": 0.183})
        k3 = delay.coefficients["l1"] * delay.frequency * delay.state["I"] ** 2
        assert agrees(delay.l1_as("stech"), k3, 28)


SIR = {"S": "mu*(1 - S) - beta*S*I*(1 + nu*I)", "I": "beta*S*I*(1 + nu*I) - (mu + gamma)*I"}


@pytest.mark.parametrize("free", ["beta", "gamma"])
@pytest.mark.parametrize("near", [{"I": 0}, {"S": 0.98, "I": 0.01}])
@pytest.mark.parametrize(("nu", "verdict"), [(2.9, "forward"), (3.1, "backward")])
def test_direction_does_not_depend_on_the_parameter_or_the_first_state(free, near, nu, verdict):
    """Backward if nu > (mu + gamma)/mu = 3."""
    values = {"mu": 1, "gamma": 2, "beta": 3, "nu": nu}
    model = derive.define(SIR, parameters=values).set({free: values[free] + 0.1})
    point = derive.point(model, "transcritical", free, near, certify=True)
    assert (point.verdict, point.state["I"], point.certified) == (verdict, 0, True)
    assert agrees(point.coefficients["b"], 1 if free == "beta" else -1, 28)


def test_backward_condition_comes_with_the_point():
    model = example("immune_period", g="I*(1 + nu*I)", nu=6, sigma=1.1)
    point = derive.point(model, "transcritical", "sigma", {"I": 0})
    values = {**model.values(), sp.Symbol("sigma"): 1}
    holds = [point.backward_if_this_g.subs({**values, sp.Symbol("nu"): nu}) for nu in (4.99, 5.01)]
    assert holds == [False, True]
    assert "g''(0)" in repr(point)


def test_equilibrium_that_persists_away_from_zero():
    model = derive.define({"x": "(2*m - 1)*(x - 0.3) - 3*(x - 0.3)^2"}, parameters={"m": 0.6})
    point = derive.point(model, "transcritical", "m", {"x": 0.31}, certify=True)
    assert agrees(point.coefficients["a"], -3, 28)
    assert agrees(point.coefficients["b"], 2, 28)
    assert point.certified is False
    assert derive.point(model, "fold", "m", {"x": 0.31}).verdict == "transcritical"


def test_cusp_on_the_disease_free_state_is_where_the_direction_changes():
    model = example("immune_period", g="I*(1 + nu*I)", nu=4, sigma=1.1)
    point = derive.point(model, "cusp", "sigma,nu", {"I": 0})
    assert agrees(point.parameters["nu"], 5, 28)


def test_zero_hopf_on_a_face():
    model = derive.define(
        {"I": "I*(m + 2*I)", "u": "(n + 3*I)*u - v", "v": "u + (n + 3*I)*v"},
        parameters={"m": 0.1, "n": -0.1},
    )
    point = derive.point(model, "zh", "m,n", {"I": 0.01, "u": 0, "v": 0})
    assert agrees(point.coefficients["theta"], 1.5, 28)
    assert (point.coefficients["g011"], point.verdict) == (0, "undetermined")


def test_hopf_beside_a_zero_root_gets_no_coefficient():
    model = derive.define({"w": "w^2", "u": "m*u - v", "v": "u + m*v"}, parameters={"m": 0.1})
    point = derive.point(model, "hopf", "m", {"w": 0, "u": 0, "v": 0})
    assert point.coefficients == {}
    assert point.resonances[0].startswith("0:1")


@pytest.mark.parametrize(
    "g", ["min(I^1.5, 1)", "abs(I)^1.5", "Piecewise((0, I < 0.01), (I^1.5, True))"]
)
def test_non_smooth_incidence_away_from_its_kink(g):
    point = derive.point(example("immune_period", g=g, sigma=27), "hopf", "sigma", {"I": 0.183})
    assert agrees(point.coefficients["l1"], "-1.695115908907300788538504393425496", 28)


@pytest.mark.parametrize(
    ("g", "cause"),
    [
        ("abs(I - I^2)", "kink"),
        ("I + I^1.5", "no derivative of order 2"),
    ],
)
def test_a_missing_derivative_is_refused(g, cause):
    with pytest.raises(derive.InputError, match=cause):
        derive.point(example("immune_period", g=g, sigma=1.1), "transcritical", "sigma", {"I": 0})


def test_incidence_with_a_removable_singularity():
    """g = I - I^3/2 + ..., so a is that of mass action: -gamma (1 + gamma omega)."""
    model = example("immune_period", g="(1 - exp(-I^2))/I", sigma=1.1)
    assert agrees(
        derive.point(model, "transcritical", "sigma", {"I": 0}).coefficients["a"], -20, 28
    )


def test_incidence_written_per_infective():
    equation = {"I": "I*(beta*I^(p - 1) + c)*(1 - I) - I"}
    model = derive.define(equation, parameters={"beta": 3, "p": 2.5, "c": 1.1})
    assert agrees(derive.point(model, "transcritical", "c", {"I": 0}).coefficients["a"], -1, 28)


def test_kernel_without_a_closed_form():
    """The kernel 1/sqrt(u) has a transform in the error function."""
    model = derive.define(
        {"x": "-a*integral(x(t - 1 - u)/sqrt(u), u, 0, 1)"}, parameters={"a": 0.6}
    )
    point = derive.point(model, "hopf", "a", {"x": 0}, digits=6)
    with mp.workdps(30):
        s = mp.j * point.frequency
        transform = mp.exp(-s) * mp.sqrt(mp.pi / s) * mp.erf(mp.sqrt(s))
        assert agrees(-point.parameters["a"] * transform, s, 6)


def test_nothing_there():
    with pytest.raises(derive.NotFound, match="no Hopf point"):
        derive.point(example("immune_period", p=0.4), "hopf", "sigma", {"I": 0.18})


@pytest.mark.parametrize(
    ("kind", "free", "options", "words"),
    [
        ("torus", "B", {}, "kinds are"),
        ("bt", "B", {}, "two different"),
        ("bt", "B,B", {}, "two different"),
        ("hopf", "B", {"frequency": "1,2"}, "one frequency"),
        ("hopf", "B", {"frequency": -1}, "positive"),
        ("hopf", "B", {"order": 0}, "order"),
        ("hopf", "B", {"symbolic": "B"}, "symbolic"),
    ],
)
def test_bad_requests(kind, free, options, words):
    with pytest.raises(derive.InputError, match=words):
        derive.point(example("planar"), kind, free, {"x": 0.5}, **options)


@pytest.mark.parametrize(("deaths", "verdict"), [(4, "forward"), (6, "backward")])
def test_direction_with_standard_incidence(deaths, verdict):
    # By expanding the endemic branch, it is backward if d > 1 + gamma + bv.
    model = derive.define(
        {
            "S": "1 - b*S*V/N - S",
            "I": "b*S*V/N - (1 + gamma + d)*I",
            "R": "gamma*I - R",
            "V": "bv*(1 - V)*I/N - V",
        },
        definitions={"N": "S + I + R"},
        parameters={"b": 3, "gamma": 2, "bv": 2, "d": deaths},
    )
    assert derive.point(model, "transcritical", "b", {"I": 0}).verdict == verdict


def test_a_start_among_real_roots_leads_to_a_search():
    brusselator = derive.define(
        {"x": "a - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"}, parameters={"a": 2, "b": 4}
    )
    point = derive.point(brusselator, "hopf", "b", {"x": 1, "b": 50})
    assert agrees(point.parameters["b"], 5, 29)
    assert "too rough" in point.notes[-1]
    with pytest.raises(derive.NotFound, match=r"search of 0.2 <= b <= 80 found none"):
        derive.point(brusselator, "fold", "b", {"x": 1})


def test_a_delay_is_not_taken_from_many_periods_away():
    # On the imaginary axis w = 2 sin w, and w tau = pi - w + 2 pi k.
    model = derive.define({"x": "-x(t - 1) - x(t - tau) - x^3"}, parameters={"tau": 2})
    point = derive.point(model, "hopf", "tau", {"x": 0})
    w = mp.findroot(lambda w: w - 2 * mp.sin(w), 2)
    assert agrees(point.parameters["tau"], 3 * mp.pi / w - 1, 12)


def test_direction_when_the_infectives_are_no_state():
    model = derive.define(
        {"S": "m - b*S*(1 - S - R) - m*S", "R": "(1 - S - R) - m*R"}, parameters={"m": 0.1, "b": 1}
    )
    point = derive.point(model, "transcritical", "b", {"S": 1, "R": 0}, digits=10)
    assert (point.verdict, point.state["R"]) == ("forward", 0)


def test_the_search_round_a_negative_start_covers_negative_states():
    # The trace 1 - v^2 - e b vanishes at v = -0.9, which is an equilibrium for c = 0.257.
    model = derive.define(
        {"v": "v - v^3/3 - w + c", "w": "0.19*(v + 0.5 - w)"}, parameters={"c": -1}
    )
    point = derive.point(model, "hopf", "c", {"v": -3, "c": 0.02})
    assert agrees(point.parameters["c"], "0.257", 29)


@pytest.mark.parametrize(("turns", "start"), [(15, 0.9581858010875943), (16, 1.021017651595808)])
def test_rounding_at_a_double_equilibrium_does_not_pass_for_a_state(turns, start):
    # Robertson's kinetics with a delay. At b = 0 the roots are 0 and those of
    # s + 0.04 + 10000 N exp(-s/100), of which a pair has crossed for each full turn of w/100.
    rates = {"b": "0.04*(N - b - c) - 10000*b(t - 0.01)*c - 30000000*b^2", "c": "30000000*b^2"}
    model = derive.define(rates, parameters={"N": start})
    found = derive.diagram(model, {"N": (0.842, 1.19)})
    (point,) = (p for p in found.points if abs(p.parameters["N"] - start) < 1e-6)
    assert point.state["b"] == 0
    assert (point.verdict, point.coefficients) == ("undetermined", {})
    assert point.unstable_roots == 2 * turns


@pytest.mark.parametrize("power", [20, 60, 100])
def test_a_tiny_state_is_not_taken_for_rounding(power):
    rates = {"w": f"10^(-{power})/3 - w", "u": "(m - 1)*u - v - u^3", "v": "u + w"}
    model = derive.define(rates, parameters={"m": 1.1})
    point = derive.point(model, "hopf", "m", {"w": 0, "u": 0, "v": 0})
    assert agrees(point.state["w"], f"{'3' * 35}e-{power + 35}", 29)
    assert agrees(point.state["u"], f"-{'3' * 35}e-{power + 35}", 29)

"""True claims are proved; their neighbours, which fail only in a thin strip, are not."""

import json
import shlex

import pytest
import sympy as sp
from support import example

import derive
from derive.cli import main
from derive.proofs.argument import Argument
from derive.proofs.arguments.equilibrium import Equilibria
from derive.proofs.arguments.on_loci import away_from_rest
from derive.proofs.prove import settle
from derive.proofs.question import asked
from derive.proofs.search.prover import MODERATE, QUICK, Deadline

MODELS = {
    "sir": derive.define(
        {"S": "b - beta*S*I - d*S", "I": "beta*S*I - (d + gamma)*I"},
        parameters={"b": 1, "beta": 0.5, "d": 0.1, "gamma": 0.3},
        new_infections={"I": "beta*S*I"},
    ),
    "sis": derive.define(
        {"I": "sigma*I^2*(1 - I) - I"},
        parameters={"sigma": 3},
        new_infections={"I": "sigma*I^2*(1 - I)"},
    ),
    "any g": derive.define({"I": "sigma*g(I)*(1 - I) - I"}, parameters={"sigma": 3}),
    "hayes": derive.define({"x": "1 - a*x - b*x(t - tau)"}, parameters={"a": 2, "b": 1, "tau": 1}),
    "planar": example("planar"),
    # McCluskey (2010), SIR with a delay in the force of infection.
    "mccluskey": derive.define(
        {
            "S": "B - mu1*S - beta*S*I(t - tau)",
            "I": "beta*S*I(t - tau) - (mu2 + gamma)*I",
            "R": "gamma*I - mu3*R",
        },
        parameters={
            "B": 1,
            "mu1": 0.1,
            "mu2": 0.2,
            "mu3": 0.1,
            "beta": 0.5,
            "gamma": 0.3,
            "tau": 2,
        },
        new_infections={"I": "beta*S*I(t - tau)"},
    ),
    # Herz and others (1996), a virus with an intracellular delay.
    "herz": derive.define(
        {
            "x": "lambda - d*x - beta*x*v",
            "y": "beta*exp(-m*tau)*x(t - tau)*v(t - tau) - a*y",
            "v": "k*y - u*v",
        },
        parameters={
            "lambda": 1,
            "d": 0.1,
            "beta": 0.5,
            "a": 0.3,
            "k": 2,
            "u": 1,
            "m": 0.1,
            "tau": 1,
        },
        new_infections={"y": "beta*exp(-m*tau)*x(t - tau)*v(t - tau)", "v": "0"},
    ),
    # Liu, Takeuchi and Iwami (2008), SVIR.
    "svir": derive.define(
        {
            "S": "mu - mu*S - beta*S*I - alpha*S",
            "V": "alpha*S - beta1*V*I - gamma1*V - mu*V",
            "I": "beta*S*I + beta1*V*I - gamma*I - mu*I",
            "R": "gamma1*V + gamma*I - mu*R",
        },
        parameters={
            "mu": 0.02,
            "beta": 1,
            "alpha": 0.1,
            "beta1": 0.2,
            "gamma1": 0.05,
            "gamma": 0.1,
        },
        new_infections={"I": "beta*S*I + beta1*V*I"},
    ),
}


def undoubted(model, claim, on=None, assume=()):
    """The verdict, without the search for a counterexample that would come first."""
    return settle(asked(model, claim, on, None, (), assume), claim, doubting=False)


def argued(model, claim, on=None, assume=()):
    """The outcome when nothing but the proof stands between a claim and "proved"."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("derive.proofs.prove._Search._refuted", lambda *_, **__: None)
        return settle(asked(model, claim, on, None, (), assume), claim, MODERATE).outcome


@pytest.mark.parametrize(
    ("name", "claim", "on", "assume"),
    [
        ("sir", "R0 >= beta*b/(d*(d + gamma)) + max(0, {e} - abs(beta - 7))", None, ""),
        ("sir", "stable", "disease-free", "R0 < 1 + {e}"),
        ("sir", "unstable", "disease-free", "R0 > 1 - {e}"),
        ("sir", "attracts", "disease-free", "R0 <= 1 + {e}"),
        ("sir", "R0 > 1 + {e}", "endemic", ""),
        ("sis", "attracts", "disease-free", "sigma < 4 + {e}"),
        ("sis", "stable", "endemic", "I > 1/2 - {e}"),
        ("planar", "l1 > 0", "hopf", "x*(B - n)*(1 - 3*p*x^2) < 4*x^2*(1 + p) + 4 + {e}"),
    ],
)
def test_a_claim_and_its_false_neighbour(name, claim, on, assume):
    def asking(strip):
        return claim.format(e=strip), on, [assume.format(e=strip)] * bool(assume)

    text, _, conditions = asking(0)
    assert derive.prove(MODELS[name], text, on=on, assume=conditions).failure is None
    assert argued(MODELS[name], *asking("1e-12")) == "undecided"
    text, _, conditions = asking("1e-12")
    assert derive.prove(MODELS[name], text, on=on, assume=conditions).outcome == "refuted"


def test_stability_for_all_delays_ends_at_hayes_bound():
    model = MODELS["hayes"]
    assert "all delays" in derive.prove(model, "stable", on="endemic", assume="b <= a").method
    assert argued(model, "stable", "endemic", "b < a*(1 + 1e-12)") == "undecided"
    assert derive.prove(model, "stable", on="endemic", assume="b*tau < 1").outcome == "proved"
    found = derive.prove(model, "stable", on="endemic").counterexample
    a, b, tau = (float(found.parameters[name]) for name in ("a", "b", "tau"))
    assert tau > sp.acos(-a / b) / sp.sqrt(b**2 - a**2)


def test_a_parameter_of_0_may_be_0():
    """Without crowding these are Lotka and Volterra's equations, all of whose orbits are cycles."""
    equations = {"x": "x*(1 - y - e*x)", "y": "y*(x - 1)"}
    crowded, maybe = (derive.define(equations, parameters={"e": e}) for e in (0.1, 0))
    assert "D = 1/(x*y)" in str(derive.prove(crowded, "no cycles"))
    assert derive.prove(crowded, "attracts", on="endemic").outcome == "proved"
    assert argued(maybe, "no cycles") == "undecided"
    assert argued(maybe, "attracts", "endemic") == "undecided"
    assert argued(maybe, "stable", "endemic") == "undecided"


def test_a_convex_incidence_has_no_volterra_function():
    equations = {"S": "b - g(I)*S - d*S", "I": "g(I)*S - (d + gamma)*I"}
    values = {"b": 1, "d": 0.1, "gamma": 0.3}
    for g, outcome in ("I/(1 + I)", "proved"), ("I + I^2/10^12", "undecided"):
        model = derive.define(equations, definitions={"g(I)": g}, parameters=values)
        assert argued(model, "attracts", "endemic") == outcome


@pytest.mark.parametrize("name", ["mccluskey", "herz", "svir"])
def test_published_threshold_theorems(name):
    extinction = undoubted(MODELS[name], "attracts", "disease-free", "R0 < 1")
    endemic = undoubted(MODELS[name], "attracts", "endemic")
    assert (extinction.outcome, endemic.outcome) == ("proved", "proved")
    assert "_star*Phi(" in str(endemic)
    assert "LaSalle's invariance principle" in endemic.to_json()["certificate"]["trusts"]


def test_waning_immunity_needs_squares():
    """SIRS with deaths from the disease. With a convex incidence it has a second equilibrium."""
    equations = {
        "S": "b - g(I)*S - d*S + w*R",
        "I": "g(I)*S - (d + k + a)*I",
        "R": "k*I - (d + w)*R",
    }
    values = {"b": 1, "d": 0.1, "k": 0.3, "a": 0.1, "w": 0.2}
    bilinear, saturated, convex = (
        derive.define(equations, definitions={"g(I)": g}, parameters=values)
        for g in ("I", "I/(1 + I^2)", "I + I^2/10^12")
    )
    assert "V' = -(I - I_star)^2 - " in str(derive.prove(bilinear, "attracts", on="endemic"))
    assert argued(saturated, "attracts", "endemic") == "proved"
    assert argued(convex, "attracts", "endemic") == "undecided"


@pytest.mark.parametrize(
    ("incidence", "outcome"),
    [
        ("x*v/(1 + a*x + b*v)", "proved"),
        ("x*v/(1 + a*x^2/10^12 + b*v)", "undecided"),
        ("(a + b)*x^2*v", "undecided"),
    ],
)
def test_an_incidence_that_saturates_in_both_states(incidence, outcome):
    """Beddington and DeAngelis' rises with x. The second falls far out; the third is convex."""
    equations = {"x": f"s - d*x - {incidence}", "y": f"{incidence} - p*y", "v": "k*y - u*v"}
    values = {"s": 1, "d": 0.1, "a": 0.1, "b": 0.2, "p": 0.3, "k": 2, "u": 1}
    assert argued(derive.define(equations, parameters=values), "attracts", "endemic") == outcome


def test_that_an_abstract_g_vanishes_at_0_is_listed():
    for name, listed in ("any g", True), ("sir", False):
        assumed = derive.prove(MODELS[name], "I > 0", on="endemic").to_json()["assumed"]
        assert ("g(0) == 0" in assumed) == listed


def test_a_claim_about_any_g_sees_the_slope_that_is_solved_for():
    model = MODELS["any g"]
    assert argued(model, "kappa1*(1 - I) == 1", "fold") == "proved"
    assert argued(model, "g1*(1 - I) == g0", "fold") == "undecided"


def test_the_disease_free_state_is_the_one_of_R0():
    """Bauch's model has two: nobody is vaccinated, or all are. A logistic one has 0 and K."""
    verdict = derive.prove(example("imitation"), "stable", on="disease-free", assume="R0 < 1")
    assert (verdict.outcome, "x = 0" in str(verdict)) == ("proved", True)
    equations = {"S": "S*(1 - S/K) - S*I", "I": "S*I - I"}
    logistic = derive.define(equations, parameters={"K": 2}, new_infections={"I": "S*I"})
    assert derive.prove(logistic, "R0 == K").outcome == "proved"


@pytest.mark.parametrize(
    ("gamma", "assume", "listed"),
    [(0, (), True), (0, "R0 > 1 or beta > 1", True), (0, "R0 > 1", False), (1, (), False)],
)
def test_that_R0_is_defined_is_listed_unless_it_follows(gamma, assume, listed):
    """R0 is beta/gamma, and a gamma of 0 may be 0: there the claim is false."""
    model = derive.define(
        {"I": "beta*I*(1 - I) - gamma*I"},
        parameters={"beta": 2, "gamma": gamma},
        new_infections={"I": "beta*I*(1 - I)"},
    )
    verdict = derive.prove(model, "gamma > 0 and R0 > 0", assume=assume)
    assert verdict.outcome == "proved"
    assert ("beta/gamma is defined" in verdict.to_json()["assumed"]) == listed


def test_a_parameter_named_frequency_gets_no_bound_from_the_roots():
    """If i*frequency is a root here, it is at least pi/2. But that parameter may be any."""
    model = derive.define({"x": "frequency*x*(1 - x(t - 1))"}, parameters={"frequency": 1})
    question = asked(model, "l1 < 0", "hopf", None, (), ())
    argument = Argument(question.signs, Deadline(30))
    given = Equilibria(question, argument).bare("endemic").given
    assert away_from_rest(question, given, argument).given == question.signs


def test_a_long_power_with_a_multiple_root():
    """It vanishes at x = -1, and has too many terms to be factored."""
    model = derive.define({"x": "1 - x"}, ranges={"x": [-5, 5]})
    assert derive.prove(model, "(1 + x)^42 >= 0").outcome == "proved"
    assert argued(model, "(1 + x)^42 > 0") == "undecided"


def test_a_forgotten_bound_on_a_fraction_is_named():
    leaky = derive.define(
        {"x": "1 - x", "y": "(1 - v)*x - y", "z": "y - z*x"}, parameters={"v": 0.5}
    )
    question = asked(leaky, "attracts", "endemic", None, (), ())
    assert 'try --assume "v < 1"' in settle(question, "attracts", QUICK).tried[-1]


def test_a_forcing_that_is_switched_off_is_listed():
    model = derive.define({"x": "1 + e*cos(t) - x"}, parameters={"e": 0})
    assert derive.prove(model, "stable", on="endemic").fixed == {"e": "0"}


def test_extinction_at_the_threshold_with_a_delay():
    assert "Integral" in str(undoubted(MODELS["herz"], "attracts", "disease-free", "R0 <= 1"))
    assert argued(MODELS["herz"], "attracts", "disease-free", "R0 < 1 + 1e-12") == "undecided"


def test_a_kink_or_a_jump_is_not_argued_away():
    jumping = {"S": "1 - S*I - S", "I": "S*I - 2*I + e*Heaviside(I - 1/2)"}
    model = derive.define(jumping, parameters={"e": 3}, new_infections={"I": "S*I"})
    assert argued(model, "attracts", "disease-free") == "undecided"
    assert argued(model, "no cycles") == "undecided"
    kinked = derive.define({"x": "min(a - x, 2*(a - x))"}, parameters={"a": 1})
    assert argued(kinked, "stable", "endemic") == "undecided"


def test_only_the_symbols_vary():
    claim, model = "R0 == 10*b*beta/(0.1 + gamma)", MODELS["sir"]
    outcomes = [
        derive.prove(model, claim, **options).outcome
        for options in ({}, {"fixed": "d"}, {"symbolic": ["b", "gamma"]})
    ]
    assert outcomes == ["refuted", "proved", "proved"]


@pytest.mark.parametrize(
    ("claim", "options", "message"),
    [
        ("b > 0", {"assume": "d > 2 and d < 1"}, "contradict"),
        ("b > 0", {"assume": "d < 0"}, "contradict"),
        ("stable", {"on": "endemic", "assume": "R0 < 1"}, "no endemic point"),
        ("l1 > 0", {"on": "hopf"}, "no hopf point"),
        ("stabel", {"on": "endemic"}, "did you mean stable"),
        ("stable", {}, "add --on"),
        ("no cycles", {"on": "endemic"}, "leave out --on"),
        ("no cycles", {"assume": "I < 1"}, "about parameters"),
        ("l1 > 0", {}, "needs --on hopf"),
        ("frequency > 0", {"on": "fold"}, "only a Hopf point"),
        ("gama > 0", {}, "did you mean gamma"),
        ("b > 0", {"on": "endemc"}, "did you mean endemic"),
    ],
)
def test_what_is_no_claim_is_refused(claim, options, message):
    with pytest.raises(derive.InputError, match=message):
        derive.prove(MODELS["sir"], claim, **options)


def test_out_of_time_is_undecided():
    question = asked(MODELS["svir"], "attracts", "endemic", None, (), ())
    verdict = settle(question, "attracts", seconds=0.01)
    assert (verdict.outcome, verdict.certificate) == ("undecided", None)
    assert "processor time" in verdict.tried[-1]


def test_the_command_of_a_counterexample_shows_it(capsys):
    assert main(["prove", "seirs", "stable", "--on", "endemic", "--g", "I^2", "--json"]) == 1
    command = json.loads(capsys.readouterr().out)["counterexample"]["command"]
    assert main([*shlex.split(command)[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["unstable_roots"] > 0


def test_a_cycle_refutes_no_cycles():
    """The circle of radius sqrt(a - 1) round (3, 3) is an orbit of period 2 pi."""
    shifted = {"u": "x - 3", "v": "y - 3", "growth": "a - 1 - u^2 - v^2"}
    equations = {"x": "growth*u - v", "y": "growth*v + u"}
    model = derive.define(equations, definitions=shifted, parameters={"a": 0.5})
    found = derive.prove(model, "no cycles").counterexample
    assert float(found.parameters["a"]) > 1
    assert "a stable cycle with the period 6.28318" in found.finding


def test_the_direction_at_the_threshold():
    """With the incidence (1 + k I) I, the branch of SIS is backward just when k > 1."""
    equation = {"I": "beta*(1 + k*I)*I*(1 - I) - I"}
    inflow = {"I": "beta*(1 + k*I)*I*(1 - I)"}
    model = derive.define(equation, parameters={"beta": 2, "k": 0.5}, new_infections=inflow)
    outcomes = [
        derive.prove(model, "backward < 0", on="transcritical", assume=bound).outcome
        for bound in ("k < 1", "k < 1 + 1e-12 and k != 1")
    ]
    assert outcomes == ["proved", "refuted"]

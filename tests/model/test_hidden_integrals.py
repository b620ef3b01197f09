"""Compartments with a fixed stay, in their differentiated form."""

import numpy as np
import pytest
import sympy as sp
from support import MODELS

import derive

SIRS = derive.load(MODELS / "immune_period_differentiated.toml")
VALUES = {"beta": 3, "gamma": 1, "mu": 0.1, "tau": 0.5, "omega": 10, "p": 0.9}
CLOSED_SEIRS = {
    "S": "gamma*I(t - omega) - beta*S*I",
    "E": "beta*(S*I - S(t - tau)*I(t - tau))",
    "I": "beta*S(t - tau)*I(t - tau) - gamma*I",
    "R": "gamma*(I - I(t - omega))",
}


def names(model):
    return "".join(map(str, model.states))


def test_the_immune_period_has_its_endemic_state():
    assert names(SIRS) == "I"
    assert "R = gamma*integral(I(t - u), u, 0, omega)" in str(SIRS)
    # S = gamma/beta and R = gamma omega I.
    assert [float(e.state["I"]) for e in derive.equilibria(SIRS)] == pytest.approx([0, 2 / 33])
    assert derive.define(**SIRS.to_dict()).fingerprint == SIRS.fingerprint


def test_with_deaths_the_states_stay_and_the_further_root_is_named():
    written = derive.define(
        {
            "S": "mu*N - beta*S*I/N - mu*S + gamma*exp(-mu*omega)*I(t - omega)",
            "I": "beta*S*I/N - (gamma + mu)*I",
            "R": "gamma*I - gamma*exp(-mu*omega)*I(t - omega) - mu*R",
        },
        definitions={"N": "S + I + R"},
        parameters={**VALUES, "N": 1},
    )
    values = {name: VALUES[name] for name in ("beta", "gamma", "mu", "omega")}
    built_in = derive.load("sirs-delay-births", g="I", values=values)
    assert names(written) == "IR"
    assert "further root -mu" in str(written)
    found = (derive.roots(model, {"I": 0.1}, right_of=-0.3) for model in (written, built_in))
    ours, theirs = (np.array(each.roots, complex) for each in found)
    assert np.sort(ours) == pytest.approx(np.sort(np.append(theirs, -0.1)), rel=1e-14)
    assert names(derive.load(MODELS / "two_delays.toml")) == "SEIR"


def test_a_latent_period_hands_on_its_new_infections():
    late = "beta*exp(-d*tau)*S(t - tau)*I(t - tau)"
    model = derive.define(
        {"S": "1 - beta*S*I - mu*S", "E": f"beta*S*I - {late} - d*E", "I": f"{late} - gamma*I"},
        parameters={**VALUES, "d": 0},
        new_infections={"E": "beta*S*I", "I": "0"},
    )
    assert names(model) == "SI"
    assert float(derive.threshold(model.set(d=2)).R0.value) == pytest.approx(30 / np.e)


@pytest.mark.parametrize("inflows", [{}, {"E": "beta*S*I", "I": "0"}])
def test_an_integral_that_needs_its_own_state_loses_its_zero_root(inflows):
    model = derive.define(CLOSED_SEIRS, parameters={**VALUES, "N": 1}, new_infections=inflows)
    free, endemic = derive.equilibria(model)
    I = (1 - 1 / 3) / (1 + 0.5 + 10)
    assert [float(x) for x in endemic.state.values()] == pytest.approx([I / 2, I, 10 * I])
    assert (free.note, endemic.note, free.unstable_roots) == ("", "", 1)
    assert float(derive.threshold(model).R0.value) == pytest.approx(3)
    # The leading root is one of the system in S and I as it was written.
    s = complex(derive.roots(model, endemic.state).roots[0])
    late, back = np.exp(-s / 2), np.exp(-10 * s)
    assert abs((s + 3 * I) * (s + 1 - late) + 3 * I * late * (1 - back)) < 1e-12 < abs(s)


@pytest.mark.parametrize(
    "recovered",
    [
        "gamma*I - gamma*I(t - omega) - mu*R",
        "gamma*I - p*gamma*I(t - omega) - mu*R",
        "gamma*I - gamma*exp(-mu*tau)*I(t - omega) - mu*R",
        "gamma*I - gamma*exp(-mu*omega)*I(t - omega) - mu*R + p",
        "gamma*I - gamma*exp(-mu*omega)*I(t - omega) - mu*R*I",
        "gamma*exp(-mu*omega)*I(t - omega) - gamma*I - mu*R",
    ],
)
def test_other_equations_stay(recovered):
    model = derive.define({"I": "beta*I*(1 - I - R) - gamma*I", "R": recovered}, parameters=VALUES)
    assert (names(model), model.stays) == ("IR", ())


def test_a_stay_may_start_late_and_have_two_entrances():
    rate = "exp(-mu*tau)*I(t - tau) - exp(-mu*(tau + omega))*I(t - tau - omega) - mu*R"
    rate += " + p*I^2 - p*exp(-mu*tau)*I(t - tau)^2"
    model = derive.define(
        {"I": "beta*I*(1 - I - R) - gamma*I", "R": rate}, parameters={**VALUES, "mu": 0}
    ).set(mu=0.1)
    tau, omega, I = sp.symbols("tau omega I")
    windows = {(m.integrand, m.kernel.lower, m.kernel.upper) for m in model.memory}
    assert windows == {(I, tau, tau + omega), (I**2, 0, tau)}
    x = float(derive.equilibria(model)[1].state["I"])
    R = (x * (np.exp(-0.05) - np.exp(-1.05)) + 0.9 * x**2 * (1 - np.exp(-0.05))) / 0.1
    assert 1 - x - R == pytest.approx(1 / 3)


def test_simulations_start_from_the_integral_and_say_when_they_do_not():
    run = derive.simulate(SIRS, {"I": "0.01*exp(t)"}, 1, points=2)
    R = 0.01 * (1 - np.exp(-10))
    assert [run.states[x][0] for x in "SIR"] == pytest.approx([0.99 - R, 0.01, R])
    assert not run.notes
    run = derive.simulate(SIRS, {"S": 0.99, "I": 0.01, "R": 0}, 1, points=2)
    assert run.notes[0].startswith("R starts at 0, but the history has put 0.1 there")

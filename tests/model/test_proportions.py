"""Populations that grow or shrink for ever."""

import pytest
from support import MODELS

import derive

MODEL = derive.load(MODELS / "growing_population.toml")


def test_the_threshold_is_that_of_the_proportions():
    # lambda/(b + c + epsilon), as in Busenberg and van den Driessche (1990).
    assert float(derive.threshold(MODEL).R0.value) == pytest.approx(2 / 0.63)
    assert "proportion" in MODEL.notes[0]


def test_simulated_numbers_approach_the_endemic_proportions():
    run = derive.simulate(MODEL, {"S": 990, "I": 10, "R": 0}, 600, points=2)
    assert run.states["S"][0] == 990
    end = {x: values[-1] / run.definitions["N"][-1] for x, values in run.states.items()}
    for name, share in derive.equilibria(MODEL)[1].state.items():
        assert float(share) == pytest.approx(end[name], rel=1e-7)
    with pytest.raises(derive.InputError, match="no value for S"):
        derive.simulate(MODEL, {"I": 10, "R": 0}, 1)


@pytest.mark.parametrize(
    "start",
    [{"S": 700, "I": 100, "R": 200}, {"S": 0.7, "I": 0.1}, {"I": 100, "R": 200, "N": 1000}],
)
def test_a_start_may_be_in_numbers(start):
    assert [float(x) for x in MODEL.near(start)[1].values()] == [0.1, 0.2]


def test_the_size_may_be_a_state():
    rates = {"N": "(b - d)*N - a*I", "I": "beta*(N - I)*I/N - (d + a + c)*I"}
    model = derive.define(rates, parameters={"b": 2, "d": 1, "a": 1, "c": 1, "beta": 9})
    # i' = beta i (1 - i) - (b + a + c) i + a i^2
    assert [float(e.state["I"]) for e in derive.equilibria(model)][:2] == [0, 5 / 8]


@pytest.mark.parametrize(
    "rates",
    [
        {"S": "1 - S*I/(S + I) - S", "I": "S*I/(S + I) - I"},
        {"S": "-S*I/(S + I)", "I": "S*I/(S + I) - I"},
        {"S": "S - S*I", "I": "S*I - I"},
        {"S": "S - 2*I", "I": "S - I"},
        {"S": "S(t - 1) - S*I/(S + I)", "I": "S*I/(S + I) - I"},
        {"S": "S - S*I/(S + I)", "I": "S*I/(S + I) - min(I, 1)"},
    ],
)
def test_other_models_stay_in_numbers(rates):
    assert derive.define(rates).population is None

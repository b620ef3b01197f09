"""`derive run` on models with forcing in t."""

import json
import math

import pytest

from derive import define, run
from derive.job.main import carry_out

# 1/I obeys a linear equation, and the one multiplier is exp(-(b - 1)).
INFLOW = "b*(1 + a*cos(2*pi*t))*(1 - I)*I"
SEASONAL_SIS = define(
    {"I": f"{INFLOW} - I"}, parameters={"b": 2, "a": 0.3}, new_infections={"I": INFLOW}
)


def test_a_periodic_model(tmp_path):
    found = run(SEASONAL_SIS, tmp_path)
    assert (found.failure, found.omissions) == (None, ())
    saved = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))
    assert float(saved["threshold"]["R0"]["value"]) == pytest.approx(2, 1e-9)
    assert found.periodic_solution.multipliers == pytest.approx((math.exp(-1),), 1e-8)
    assert [check.outcome.routed for check in found.checks] == [["R0"]]
    assert saved["periodic_solution"]["stable"] is True
    assert saved["surveys"][0]["ranges"] == [
        {"name": "a", "low": "0", "high": "0.6", "origin": "chosen"}
    ]
    text = " ".join(saved["findings"])
    assert "a stable cycle of period 1" in text
    assert "coexist" not in text
    assert "--set a=0" in text
    assert "diagram-1.pdf" in found.files


def test_forcing_that_is_not_periodic():
    found = run(define({"x": "a*exp(-t) - x"}, parameters={"a": 1}))
    assert "not periodic: use derive simulate" in found.sentences()[0]
    assert "--set a=0" in found.sentences()[1]


def test_R0_is_announced_before_the_solution_and_that_before_the_diagram():
    told = []
    found = carry_out(SEASONAL_SIS, None, None, 30, None, lambda run: told.append(run.so_far()))
    assert [len(blocks) for blocks in told[:3]] == [1, 2, 3]
    assert "R0 is 2, so" in told[1][-1].text
    assert "a stable cycle of period 1" in told[2][-1].text
    assert [block.text for block in told[-1][1:]] == found.sentences()[: len(told[-1]) - 1]
    assert sum("At the given values" in text for text in found.sentences()) == 1

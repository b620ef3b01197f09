"""The [[claims]] of a model file."""

import json
from fractions import Fraction

import pytest

import derive
from derive.cli import main
from derive.proofs.stated_claims import claims_of_a_run

MODEL = """
[equations]
I = "beta*g(I)*(1 - I) - gamma*I"
[definitions]
"g(I)" = "I"
[parameters]
beta = 2
gamma = 1
[new_infections]
I = "beta*g(I)*(1 - I)"
"""
CLAIMS = """
[[claims]]
name = "Lemma 1"
claim = "R0 = beta"
set = { gamma = 1 }

[[claims]]
claim = "stable"
on = "endemic"
g = "I^2"
expect = "refuted"
"""


def written(folder, claims):
    (folder / "paper.toml").write_text(MODEL + claims, encoding="utf-8")
    return str(folder / "paper.toml")


def test_the_exit_status_says_whether_all_came_out_as_expected(tmp_path, capsys):
    path = written(tmp_path, CLAIMS)
    assert main(["check", path, "--json"]) == 0
    first, second = json.loads(capsys.readouterr().out)["claims"]
    assert (first["id"], first["outcome"], second["outcome"]) == ("Lemma 1", "proved", "refuted")
    assert second["counterexample"]["command"].startswith(f"derive roots {path} --g 'I^2'")
    assert main(["check", written(tmp_path, CLAIMS.replace("gamma = 1", "gamma = 2"))]) == 1
    assert "as expected: Lemma 1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        ("", "has no claims"),
        (CLAIMS.replace("refuted", "false"), r"in claim 2 \(stable\): expect must be"),
        (CLAIMS.replace("= beta", "= delta"), r"in claim 1 \(Lemma 1\).*delta"),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, claims, message):
    with pytest.raises(derive.InputError, match=message):
        derive.check(written(tmp_path, claims))


def test_a_run_adds_the_usual_claims_and_asserts_them_all(tmp_path):
    model = derive.load(written(tmp_path, CLAIMS))
    found = claims_of_a_run(model)
    assert found.failure is None
    assert [entry.usual for entry in found.entries][:3] == [False, False, True]
    for cell in found.assertions()[:3]:
        exec(cell, {"derive": derive, "model": model})
    other = derive.define(
        {"I": "beta*I*(1 - I) - 2*gamma*I"}, new_infections={"I": "beta*I*(1 - I)"}
    )
    with pytest.raises(AssertionError):
        exec(found.assertions()[0], {"derive": derive, "model": other})


def test_a_dear_claim_waits_for_a_thorough_run(monkeypatch):
    monkeypatch.setattr("derive.proofs.stated_claims._USUAL_SECONDS", 30)
    monkeypatch.setattr("derive.proofs.stated_claims._LONGEST_USUAL", 10)
    # SEIR with births has a sharp threshold, and a global one (Li and Muldowney 1995).
    model = derive.define(
        {"S": "A - beta*S*I - mu*S", "E": "beta*S*I - (mu + k)*E", "I": "k*E - (mu + gamma)*I"},
        parameters={"A": 1, "beta": 2, "mu": 0.1, "k": 1, "gamma": 1},
        new_infections={"E": "beta*S*I", "I": "0"},
    )
    quick, thorough = (
        {(e.verdict.claim, e.verdict.on): e.verdict.outcome for e in found.entries}
        for found in (claims_of_a_run(model), claims_of_a_run(model, thorough=True))
    )
    assert list(quick.values()) == ["proved"] * 4
    assert thorough == quick | {("attracts", "endemic"): "proved"}


def test_an_unstable_equilibrium_refutes_both_claims_on_endemic_states():
    model = derive.define({"I": "beta*I^2*(1 - I) - I"}, parameters={"beta": 8})
    stable, attracts = (entry.verdict for entry in claims_of_a_run(model).entries[-2:])
    assert (stable.claim, attracts.claim, attracts.outcome) == ("stable", "attracts", "refuted")
    assert float(Fraction(attracts.counterexample.state["I"])) < 0.5  # the lower of the two


def test_a_run_survives_a_claim_that_cannot_be_read(tmp_path):
    found = claims_of_a_run(derive.load(written(tmp_path, '[[claims]]\nclaim = "delta > 0"')))
    assert "delta > 0" in found.failure
    assert "delta is not known" in found.entries[0].verdict.tried[0]


def test_a_condition_may_end_in_a_bracket():
    model = derive.define({"x": "a - b*x"}, parameters={"a": 1, "b": 1})
    verdict = derive.prove(model, "a + b > 1", assume="a < 9 and (a > 1 or b > 1)")
    assert verdict.outcome == "proved"

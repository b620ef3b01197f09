"""The ledger passes, keeps its own rules, and agrees with the page of errata."""

import json
import re
from pathlib import Path

import pytest
import sympy as sp
from mpmath import mp

import derive
from derive.cli import main
from derive.papers import ledger, require, stated
from derive.papers.paper import Claim, Method, Outcome
from derive.papers.require import Refuted

CLAIMS = {
    f"{paper}:{claim.where}": claim for paper in ledger.PAPERS for claim in ledger.claims_of(paper)
}
ERRATA = [name for name, claim in CLAIMS.items() if claim.outcome is Outcome.ERRATUM]
x, y = sp.symbols("x y")


@pytest.mark.parametrize("paper", ledger.PAPERS)
def test_every_claim_comes_out_as_recorded(paper):
    found = derive.check(paper)
    assert {entry.id: entry.failure for entry in found.entries if entry.failure} == {}
    assert all(entry.claim.where in str(found) for entry in found.entries)


def test_only_analytic_arguments_go_unchecked():
    unchecked = {claim.outcome for claim in CLAIMS.values() if not claim.routes}
    assert unchecked == {Outcome.ANALYTIC}


def test_few_claims_rest_on_samples_or_nothing():
    assert sum(claim.footing in ("samples", "nothing") for claim in CLAIMS.values()) <= 15


def test_a_claim_that_is_proved_in_part_says_so(capsys):
    assert main(["check", "hethcote-1989:section-7-large-p", "--json"]) == 0
    (claim,) = json.loads(capsys.readouterr().out)["claims"]
    assert (claim["outcome"], claim["footing"]) == ("holds", "proof in part")
    assert "sampled" in claim["unproved"]


def test_the_search_sees_through_a_false_theorem():
    """Theorem 5.4 of 1989 as printed, put to the search that stands in for some proofs."""
    tables = stated.tables("derive.papers.hethcote_1989", "claims.toml")["claims"]
    (printed,) = (table for table in tables if table.get("expect") == "refuted")
    with pytest.raises(Refuted):
        stated.route(printed | {"expect": "unrefuted", "model": "sirs-delay"}, stated.PLANE)()


def test_every_erratum_has_two_routes_and_a_correction():
    assert ERRATA
    assert [name for name in ERRATA if len(CLAIMS[name].routes) < 2 or not CLAIMS[name].found] == []


def test_the_docs_give_a_command_for_each_erratum():
    page = (Path(__file__).parents[2] / "docs" / "errata.md").read_text(encoding="utf-8")
    named = set(re.findall(r"derive check ([\w-]+:[\w.-]+\w)", page))
    assert set(ERRATA) <= named <= set(CLAIMS)


def test_one_claim_shows_its_routes(capsys):
    assert main(["check", "xie-xue-2008:section-2-D1", "--json"]) == 0
    (claim,) = json.loads(capsys.readouterr().out)["claims"]
    assert claim["outcome"] == "erratum"
    assert [route["method"] for route in claim["routes"]] == ["proof", "proof"]
    assert claim["routes"][1]["evidence"].startswith("refuted: derive roots")
    assert "We find: D1 = -p (mp + p + 1)" in str(derive.check("xie-xue-2008:section-2-D1"))


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ("xie-xue", "did you mean xie-xue-2008"),
        ("xie-xue-2008:lemma5", "did you mean lemma-5"),
        ("", "the papers are"),
    ],
)
def test_an_unknown_name_is_refused(wanted, message):
    with pytest.raises(derive.InputError, match=message):
        derive.check(wanted)


def test_an_erratum_that_stops_being_one_fails(monkeypatch):
    from derive.papers.hethcote_1989 import paper

    monkeypatch.setitem(paper.meanings, "H2_A20_printed", "H2_A20")
    found = derive.check("hethcote-1989:section-6-H2")
    assert "section-6-H2" in found.failure
    assert all(route.failure for route in found.entries[0].routes)


def test_a_failure_does_not_stop_the_other_claims(monkeypatch):
    tests = {
        "first": lambda: require.equal(1, 2),
        "second": lambda: str(1 / 0),
        "third": lambda: require.equal(1, 1),
    }
    claims, said = [Claim(x, "", routes=[(Method.PRECISE, t)]) for x, t in tests.items()], []
    monkeypatch.setattr(ledger, "claims_of", lambda paper: claims)
    found = derive.check("births", progress=said.append)
    assert [entry.outcome for entry in found.entries] == ["FAILED", "FAILED", "holds"]
    assert "first FAILED: 1 stands where 2 should" in str(found)
    assert len(said) == 3


@pytest.mark.parametrize(
    "false",
    [
        lambda: require.identical(sp.sin(2 * x), 2 * sp.sin(x)),
        lambda: require.identical(x, x + sp.Rational(1, 10**80)),
        lambda: require.different(sp.sin(x) ** 2, 1 - sp.cos(x) ** 2),
        lambda: require.same_powers((x * y) ** x, x**x * y**y),
        lambda: stated.route({"claim": "x^2 > 0", "model": ""}, stated.PLANE)(),
        lambda: stated.route(
            {"claim": "x + y > 0", "assume": "x > 0", "model": ""}, stated.PLANE
        )(),
        lambda: require.order(lambda h: h**2, 1),
        lambda: require.order(lambda h: h + mp.mpf("1e-12"), 1),
        lambda: require.order(lambda h: mp.nan, 1),
        lambda: require.close(mp.nan, 1),
        lambda: require.close("1.001", 1, 4),
        lambda: require.digits(mp.pi, "3.143"),
        lambda: require.digits(mp.pi, "3.140"),
    ],
)
def test_the_tools_refuse_what_is_false(false):
    with pytest.raises(Refuted):
        false()

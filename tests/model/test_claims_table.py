"""[[claims]] are kept as written, through every change and every round trip."""

import json
import pickle

import pytest

from derive.errors import InputError
from derive.model.load import define, load

FILE = """
[equations]
I = "beta*g(I)*(1 - I) - gamma*I"
[definitions]
"g(I)" = "I"
[parameters]
beta = 2
gamma = 1
[[claims]]
name = "Theorem 1"
claim = "R0 == beta/gamma"
assume = ["beta > 1", "gamma < 3"]
set = { gamma = 0.1, "β" = "4/3" }
[[claims]]
claim = "stable"
on = "endemic"
symbolic = "beta,gamma"
"""
CLAIMS = (
    {
        "name": "Theorem 1",
        "claim": "R0 == beta/gamma",
        "assume": ["beta > 1", "gamma < 3"],
        "set": {"gamma": "0.1", "β": "4/3"},
    },
    {"claim": "stable", "on": "endemic", "symbolic": "beta,gamma"},
)


def test_claims_survive(tmp_path):
    (path := tmp_path / "model.toml").write_text(FILE, encoding="utf-8")
    model = pickle.loads(pickle.dumps(load(path))).set(beta=3).with_g("I^2").set(gamma="beta/2")
    assert model.claims == CLAIMS
    assert define(**json.loads(json.dumps(model.to_dict()))).claims == CLAIMS
    path.write_text(model.to_toml(), encoding="utf-8")
    assert load(path).claims == CLAIMS


def test_no_claims_no_key():
    assert "claims" not in define({"x": "-x"}).to_dict()


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        ({"claim": "stable"}, "list of tables"),
        ([{"on": "hopf"}], "claim 1 has no line"),
        ([{"claim": "stable"}, {"claim": "stable", "asume": "a > 1"}], "claim 2.*mean assume"),
        ([{"claim": "stable", "on": 3}], "on must be text"),
        ([{"claim": "stable", "symbolic": [1]}], "each of symbolic must be text"),
    ],
)
def test_wrong_shapes(claims, message):
    with pytest.raises(InputError, match=message):
        define({"x": "-x"}, claims=claims)

import pytest
import sympy as sp
from mpmath import mp
from support import agrees, example

import derive
from derive.arithmetic.precise import PRECISE
from derive.theorems.confirmation import Disagreement
from derive.theorems.series import Expanding

p, kappa1, kappa2 = sp.symbols("p kappa1 kappa2")
APPENDIX = {"fixed": "omega", "limit": "frequency=2*pi-"}


@pytest.fixture(scope="module")
def appendix():
    return derive.theorem(derive.load("sirs-delay"), "hopf", **APPENDIX)


def stech_limit(locus):
    """K3 is l1 times the frequency and I^2."""
    small = locus.limit.small
    leading = (
        min(sp.Add.make_args(locus[x]), key=lambda t: t.as_coeff_exponent(small)[1])
        for x in ("l1", "I")
    )
    return 2 * sp.pi * next(leading) * next(leading) ** 2


def test_k3_tends_to_the_same_limit_on_both_branches(appendix):
    assert len(appendix.loci) == 2
    for locus in appendix.loci:
        assert sp.simplify(stech_limit(locus) - 3 * p**2 * (p - 1) / 4) == 0


def test_two_terms_against_a_located_point():
    options = {"symbolic": "sigma,gamma", "limit": APPENDIX["limit"], "terms": 2}
    (locus,) = derive.theorem(derive.load("sirs-delay"), "hopf", **options).loci
    model = derive.load("sirs-delay", values={"gamma": 5200, "sigma": 10**6})
    point = derive.point(model, "hopf", "sigma", {"I": 1.92e-4}, frequency="6.282")
    with mp.workdps(30):
        at = {locus.limit.small: 2 * mp.pi - point.frequency}
        for name in "gamma", "sigma", "I", "l1":
            known = (point.state | point.parameters | point.coefficients)[name]
            assert agrees(PRECISE.evaluate(locus[name], at), known, 5)


def test_any_g_has_the_power_law_as_a_case():
    found = derive.theorem(derive.load("sirs-delay").abstract(), "hopf", **APPENDIX)
    power = {kappa1: sp.Rational(5, 2), kappa2: sp.Rational(15, 4)}
    assert stech_limit(found.loci[0]).subs(power) == (3 * p**2 * (p - 1) / 4).subs(p, power[kappa1])
    assert {"I", "g0", "g1", "g2"} <= set(found.to_json()["loci"][0]["variables"])


def test_a_limit_at_infinity():
    (locus,) = derive.theorem(example("planar"), "fold", solve="m,B", limit={"q": "oo"}).loci
    assert locus.limit.approach == 1 / locus.limit.small
    model = example("planar", q=10**12, m=5 * 10**11, B=2 * 10**12)
    point = derive.point(model, "fold", "B", {"x": 0.6})
    at = {
        sp.Symbol("x"): point.state["x"],
        p: 1,
        sp.Symbol("n"): 1,
        locus.limit.small: mp.mpf("1e-12"),
    }
    assert agrees(PRECISE.evaluate(locus["B"], at), point.parameters["B"], 9)


def test_a_wrong_series_is_never_shown(monkeypatch):
    power = Expanding.power
    monkeypatch.setattr(Expanding, "power", lambda on, x, n: power(on, x, n) * (1 + (n == -1)))
    with pytest.raises(Disagreement, match="does not fall"):
        derive.theorem(example("planar"), "fold", solve="m,B", limit="q=oo")

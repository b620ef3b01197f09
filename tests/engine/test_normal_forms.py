"""A known normal form, disguised by a random change of coordinates, gives its invariants back."""

import random
from itertools import combinations_with_replacement

import pytest
import sympy as sp
from mpmath import mp
from support import agrees, example

import derive
from derive.arithmetic.precise import PRECISE
from derive.engine import derivations, normal_forms
from derive.engine.local import Local

SEEDS = range(3)
u, v, w, y, z, m, n = sp.symbols("u v w y z m n")
R = sp.Rational


def disguised(field, seed, order=3):
    """The flow of `field` in x, where its own variables are x + random quadratics and cubics.

    A stable direction is mixed in. The linear part is unchanged, and so are the coefficients.
    """
    rng, field = random.Random(seed), {**field, sp.Symbol("stable"): -2 * sp.Symbol("stable")}
    x = sp.symbols(f"x0:{len(field)}")
    monomials = [sp.Mul(*c) for d in (2, 3) for c in combinations_with_replacement(x, d)]
    bends = sp.Matrix(
        [sum(R(rng.randint(-9, 9), 7) * t for t in rng.sample(monomials, 7)) for _ in x]
    )
    definitions = {old: new + bend for old, new, bend in zip(field, x, bends, strict=True)}
    # The inverse of 1 + bends' as a Neumann series, as far as the order needs.
    rates = own = sp.Matrix(list(field.values()))
    for step in range(order):
        names = sp.Matrix(sp.symbols(f"rate{step}_0:{len(x)}"))
        definitions |= zip(names, rates, strict=True)
        rates = own - bends.jacobian(x) * names
    parameters = dict.fromkeys(own.free_symbols & {m, n}, 0)
    return derive.Model(
        "disguised", dict(zip(x, rates, strict=True)), definitions, (), sp.S(parameters)
    )


def locate(model, kind, **options):
    free = sorted(map(str, model.parameters))
    return derive.point(model, kind, free, dict.fromkeys(model.states, 0), **options)


def rotation(a, b, rate):
    """(a + ib)' = rate (a + ib), for which |z|^2 = (a^2 + b^2)/2."""
    real, imaginary = rate
    return {a: real * a - imaginary * b, b: imaginary * a + real * b}


def assert_coefficients(point, **expected):
    for name, value in expected.items():
        assert agrees(point.coefficients[name], sp.N(value, 40)._to_mpmath(140), 28), name


@pytest.mark.parametrize("seed", SEEDS)
def test_hopf(seed):
    r = (u**2 + v**2) / 2
    field = rotation(u, v, (3 * m - R(2, 3) * r + 5 * r**2, 2 + r))
    point = locate(disguised(field, seed, 4), "hopf", order=2)
    assert_coefficients(point, c1=R(-2, 3) + sp.I, l1=R(-1, 3), l2=R(5, 2))
    assert agrees(point.transversality, 3, 28)
    assert (point.verdict, point.unstable_roots) == ("supercritical", 0)


def test_weak_focus_of_order_three():
    r = (u**2 + v**2) / 2
    point = locate(disguised(rotation(u, v, (m + 7 * r**3, 2 + r)), 0, 6), "hopf", order=3)
    assert [point.coefficients[name] for name in ("l1", "l2")] == [0, 0]
    assert_coefficients(point, l3=R(7, 2))
    assert point.verdict == "subcritical"


@pytest.mark.parametrize("seed", SEEDS)
def test_fold_and_cusp(seed):
    assert_coefficients(locate(disguised({w: m - R(3, 4) * w**2}, seed), "fold"), a=R(-3, 4))
    assert_coefficients(locate(disguised({w: m + n * w + 5 * w**3}, seed), "cusp"), a=0, c=5)


@pytest.mark.parametrize("seed", SEEDS)
def test_bogdanov_takens(seed):
    field = {u: v, v: 2 * m + n + (m - 3 * n) * v + 3 * u**2 - 5 * u * v}
    point = locate(disguised(field, seed), "bt")
    assert_coefficients(point, a=3, b=-5)
    assert agrees(point.unfolding.determinant, -7, 28)
    assert point.verdict == "supercritical"


@pytest.mark.parametrize("seed", SEEDS)
def test_bogdanov_takens_with_b_zero(seed):
    field = {u: v, v: m + n * v + 3 * u**2 - 2 * u**3 * v}
    point = locate(disguised(field, seed, 4), "bt")
    assert_coefficients(point, b=0, d=-2)
    assert point.verdict == "codimension-three cusp"


@pytest.mark.parametrize(("a3", "case"), [(1, "saddle"), (-2, "focus"), (-1, "elliptic")])
def test_bogdanov_takens_with_a_zero(a3, case):
    field = {u: v, v: m + n * u + a3 * u**3 + 3 * u * v + 4 * u**2 * v}
    point = locate(disguised(field, abs(a3), 4), "bt")
    assert_coefficients(point, a=0, b=3, a3=a3, d=4)
    assert point.verdict == f"codimension-three {case}"


@pytest.mark.parametrize("seed", SEEDS)
def test_zero_hopf(seed):
    field = {w: m + 2 * w**2 - 3 * (u**2 + v**2) / 2, **rotation(u, v, (n + 5 * w, 1 + w))}
    point = locate(disguised(field, seed, 2), "zh")
    assert_coefficients(point, g200=2, g011=-3, g110=5 + sp.I, s=-1, theta=R(5, 2))
    assert point.verdict == "torus"


def two_oscillators(first, second):
    r1, r2 = (u**2 + v**2) / 2, (y**2 + z**2) / 2
    fast = rotation(u, v, (m - 2 * r1 + 3 * r2, first + r2))
    return fast | rotation(y, z, (n + 5 * r1 + 7 * r2, second - r1))


@pytest.mark.parametrize("seed", SEEDS)
def test_double_hopf(seed):
    point = locate(disguised(two_oscillators(R(17, 10), 1), seed, 2), "hh")
    assert_coefficients(point, g1011=3 + sp.I, theta=R(3, 7), delta=R(-5, 2))
    assert (point.verdict, point.resonances) == ("difficult", ())


@pytest.mark.parametrize(
    ("first", "ratio", "has_coefficients"),
    [(1, "1:1", False), (2, "1:2", False), (3, "1:3", True), (R(3, 2), "2:3", True)],
)
def test_resonances_are_named(first, ratio, has_coefficients):
    point = locate(disguised(two_oscillators(first, 1), 0, 2), "hh", frequency=(first, 1))
    assert [name.split()[0] for name in point.resonances] == [ratio]
    assert point.verdict == "resonant"
    assert bool(point.coefficients) == has_coefficients


def erlang_chain(**values):
    """The Erlang example with its immune class as three stages."""
    equations = {
        "I": "sigma*(gamma + mu)*I^p*(1 - I - R1 - R2 - R3) - (gamma + mu)*I",
        "R1": "gamma*I - (k + mu)*R1",
        "R2": "k*R1 - (k + mu)*R2",
        "R3": "k*R2 - (k + mu)*R3",
    }
    return derive.define(equations, parameters=example("erlang_immunity", **values).parameters)


@pytest.mark.parametrize("seed", SEEDS)
def test_erlang_kernel_agrees_with_its_chain(seed):
    rng = random.Random(seed)
    values = {"sigma": 24, "mu": R(rng.randint(0, 20), 1000), "k": R(rng.randint(290, 310), 100)}
    models = example("erlang_immunity", **values), erlang_chain(**values)
    kernel, chain = (
        derive.point(model, "hopf", "sigma", {"I": 0.078}, order=3) for model in models
    )
    assert agrees(kernel.transversality, chain.transversality, 28)
    with mp.workdps(40):
        share = abs(chain.eigenvector["I"]) ** 2
        for k in (1, 2):
            assert agrees(kernel.coefficients[f"l{k}"] * share**k, chain.coefficients[f"l{k}"], 27)


def test_erlang_kernel_and_chain_unfold_alike():
    values = {"sigma": 5.8, "gamma": 3.8}
    models = example("erlang_immunity", **values), erlang_chain(**values)
    kernel, chain = (derive.point(model, "bt", "sigma,k", {"I": 0.07}) for model in models)

    def gap_between_hopf_and_fold(point):
        """Free of how the curves are parametrised."""
        curves = point.unfolding.curves
        (_, ds, fold_s), (_, dk, fold_k) = curves["fold"].values()
        (_, _, hopf_s), (_, _, hopf_k) = curves["hopf"].values()
        return ((hopf_s - fold_s) * dk - (hopf_k - fold_k) * ds) / dk**3

    with mp.workdps(40):
        assert agrees(gap_between_hopf_and_fold(kernel), gap_between_hopf_and_fold(chain), 25)


@pytest.mark.parametrize(
    ("name", "sigma", "near"), [("seirs", 29, 0.157), ("immune_period", 27, 0.183)]
)
def test_recorded_steps_give_what_the_engine_computes(name, sigma, near):
    model = example(name, sigma=sigma)
    point = derive.point(model, "hopf", "sigma", {"I": near})
    with mp.workdps(30):
        values = {sp.Symbol(k): x for k, x in {**point.parameters, **point.state}.items()}
        derivation = derivations.lyapunov(model, 3)
        steps = derivation.evaluate(PRECISE, {**values, derivation.inputs[-1]: point.frequency})
        direct = normal_forms.hopf(Local(model, PRECISE, values), point.frequency, 3)
    assert all(agrees(steps[name], direct[name], 24) for name in ("l1", "l2", "l3"))

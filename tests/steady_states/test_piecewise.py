"""Kinks, jumps and 0/0: nothing is called complete or stable that is not."""

import numpy as np
import pytest
from mpmath import mp
from scipy.integrate import solve_ivp
from support import agrees, example

import derive


def states(found, name="I"):
    return [float(item.state[name]) for item in found]


def test_a_kink_inside_a_branch_that_is_not_taken():
    found = derive.equilibria(example("nested_kink"))
    assert (states(found), found.complete) == ([0, 0.25], True)
    assert agrees(derive.threshold(example("nested_kink")).R0.value, mp.mpf(4) / 3, 14)


def test_a_condition_that_has_no_value_where_it_is_not_needed():
    rate = "1 - 4*x - Piecewise((1, x > 1/2 and sqrt(x - 1/2) < 1), (0, True))"
    (found,) = derive.equilibria(derive.define({"x": rate}))
    assert (found.state["x"], found.stability) == (0.25, "stable")


def test_the_root_of_a_square_is_no_polynomial():
    found = derive.equilibria(example("radius"))
    assert (states(found, "x"), found.complete) == ([-1, 0, 1], True)


@pytest.mark.parametrize("rate", ["-x + 2*sqrt(x^2)", "3*x*Heaviside(x)/2 - x", "x*sign(x) - x/2"])
def test_a_state_that_repels_on_one_side_is_not_called_stable(rate):
    (found,) = derive.equilibria(derive.define({"x": rate}, ranges={"x": (-1, 1)}))
    assert found.stability == "undetermined"


def sis(incidence, loss="0", **definitions):
    inflow = f"b*(1 - I)*({incidence})"
    return derive.define(
        {"I": f"{inflow} - I - {loss}"},
        definitions=definitions,
        parameters={"b": 1.5},
        ranges={"I": (0, 1)},
        new_infections={"I": inflow},
    )


@pytest.mark.parametrize(
    "incidence",
    [
        "I*Heaviside(I)",
        "max(I, 0)",
        "I*min(1, 0.1/I)",
        "(1 - exp(-I^2))/I",
        "Piecewise((0, I == 0), ((1 - exp(-I^2))/I, True))",
    ],
)
@pytest.mark.parametrize("in_g", [False, True])
def test_the_disease_free_state_is_judged_from_positive_infectives(incidence, in_g):
    model = sis("g(I)", **{"g(I)": incidence}) if in_g else sis(incidence)
    assert [item.stability for item in derive.equilibria(model)] == ["unstable", "stable"]
    if "exp" not in incidence:  # there the sharp threshold takes long
        assert derive.threshold(model).R0.value == 1.5


def test_R0_is_not_taken_across_a_jump():
    R0 = derive.threshold(example("constant_removal")).R0
    assert R0.value is None
    assert "jumps by -5" in R0.reason


@pytest.mark.parametrize("contact", ["min(E, I)", "I^2/(E + I)"])
def test_R0_is_not_taken_where_a_few_cases_do_not_add_up(contact):
    inflow = f"3*(1 - I)*{contact}"
    model = derive.define(
        {"E": f"{inflow} - E", "I": "E - I"}, new_infections={"E": inflow, "I": 0}
    )
    assert derive.equilibria(model)[0].state == {"E": 0, "I": 0}
    assert "not linear" in derive.threshold(model).R0.reason


def test_the_disease_free_state_survives_a_search_that_meets_0_over_0():
    found = derive.equilibria(example("malaria", sigma_v=0.5), digits=12)
    (stable,) = [item.state for item in found if item.stability == "stable"]
    # Both populations are logistic without disease.
    growth = 7.666e-5 - 4.212e-5
    assert agrees(stable["S_h"], (growth + (growth**2 + 4e-7 * 3.285e-2) ** 0.5) / 2e-7, 11)
    assert agrees(stable["S_v"], (0.4 - 0.1429) / 2.279e-4, 11)


def random_piece(random, depth):
    """A formula in x, and the same as a function that shares no code with derive."""
    a, c = (int(k) / 4 for k in random.integers(-6, 7, 2))
    if depth == 0:
        n = int(random.integers(1, 3))
        return f"({a}*x^{n} + {c})", lambda x: a * x**n + c
    (p, f), (q, g) = (random_piece(random, depth - 1) for _ in range(2))
    kinds = [
        (f"min({p}, {q})", lambda x: min(f(x), g(x))),
        (f"max({p}, {q})", lambda x: max(f(x), g(x))),
        (f"(abs({p}) + {c})", lambda x: abs(f(x)) + c),
        (f"(sqrt((x - {c})^2) + {q})", lambda x: abs(x - c) + g(x)),
        (f"((x - {c})*Heaviside(x - {c})*{p})", lambda x: max(x - c, 0) * f(x)),
        (f"Piecewise(({p}, x < {c}), ({q}, True))", lambda x: f(x) if x < c else g(x)),
        (
            f"Piecewise(({a}, x <= {c}), (min(sqrt(x - {c}), {q}), True))",
            lambda x: a if x <= c else min((x - c) ** 0.5, g(x)),
        ),
    ]
    return kinds[random.integers(len(kinds))]


@pytest.mark.parametrize("seed", range(24))
def test_random_piecewise_models_against_a_dense_search_and_a_simulation(seed):
    random = np.random.default_rng(seed)
    text, piece = random_piece(random, 2)
    slope = (int(random.integers(-9, 10)) + 0.5) / 8
    model = derive.define(
        {"x": f"{text} + {slope}*x - y", "y": "x/8 - y"}, ranges={"x": (-2, 2), "y": (-2, 2)}
    )
    found = derive.equilibria(model, digits=12)

    def rest(x):
        return piece(x) + (slope - 1 / 8) * x

    grid = np.linspace(-2, 2, 4002)
    values = np.array([rest(x) for x in grid])
    listed = np.array(states(found, "x"))
    assert all(abs(rest(x)) < 1e-6 for x in listed)
    for k in np.flatnonzero(values[1:] * values[:-1] < 0) if found.complete else ():
        low, high = grid[k : k + 2]
        for _ in range(45):
            middle = (low + high) / 2
            low, high = (middle, high) if rest(middle) * rest(low) > 0 else (low, middle)
        if abs(rest(low) - rest(high)) < 1e-6:  # a root, and no jump
            assert np.abs(listed - low).min(initial=1) < 1e-9
    for x in (float(item.state["x"]) for item in found if item.stability == "stable"):
        for push in (-1e-5, 1e-5):
            end = solve_ivp(
                lambda _, z: [piece(z[0]) + slope * z[0] - z[1], z[0] / 8 - z[1]],
                (0, 150),
                [x + push, x / 8],
                rtol=1e-9,
                atol=1e-11,
            ).y[0, -1]
            assert abs(end - x) < abs(push)

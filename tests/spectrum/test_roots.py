"""`derive roots` against closed forms."""

import numpy as np
import pytest
from mpmath import mp
from numpy.polynomial import chebyshev
from support import agrees, example

from derive import InputError, define, roots

ORIGIN = {"x": 0}


def same(found, expected, digits=30):
    """As sets with multiplicity."""
    return len(found) == len(expected) and all(
        sum(agrees(z, x, digits) for z in found) == sum(agrees(y, x, digits) for y in expected)
        for x in expected
    )


def test_every_root_of_a_long_delay_is_a_branch_of_lambert_w():
    result = roots(example("long_delay"), ORIGIN, right_of=0, digits=50)
    with mp.workdps(70):
        exact = [mp.lambertw(-200 * mp.exp(100), k) / 100 - 1 for k in range(-40, 40)]
    assert same(result.roots, [z for z in exact if z.real > 0], 50)
    assert result.unstable_roots == 56
    assert [z.real for z in result.roots] == sorted((z.real for z in result.roots), reverse=True)


@pytest.mark.parametrize("seed", range(3))
def test_coupled_states_with_two_delays_agree_with_a_chebyshev_generator(seed):
    a, b, c = np.random.default_rng(seed).integers(-4, 5, (3, 3, 3))
    rates = [
        " + ".join(
            f"{a[i, j]}*{x} + {b[i, j]}*{x}(t - 1) + {c[i, j]}*{x}(t - 1/2)"
            for j, x in enumerate("xyz")
        )
        for i in range(3)
    ]
    model = define({x: f"{rate} + x^2" for x, rate in zip("xyz", rates, strict=True)})
    found = roots(model, dict.fromkeys("xyz", 0), right_of="-1.3", digits=12).roots
    # The generator of the flow on the history, at 81 Chebyshev points from 0 back to -1.
    points = np.cos(np.pi * np.arange(81) / 80)
    basis = chebyshev.chebvander(points, 80)
    slopes = 2 * basis[:, :-1] @ chebyshev.chebder(np.linalg.inv(basis))
    generator = np.kron(slopes, np.eye(3))
    generator[:3] = sum(np.kron(np.eye(81)[k], m) for k, m in ((0, a), (80, b), (40, c)))
    expected = [z for z in np.linalg.eigvals(generator) if z.real > -1.3 and abs(z) < 90]
    assert same(found, expected, 6)


def test_unstable_roots_are_counted_wherever_the_line_is():
    result = roots(example("long_delay"), ORIGIN, right_of=1)
    assert (result.roots, result.unstable_roots) == ((), 56)


@pytest.mark.parametrize(
    ("rate", "line", "root", "multiplicity"),
    [
        ("-exp(-1)*x(t - 1)", -2, -1, 2),
        ("x - x(t - 1) + x^2", -1, 0, 2),
        ("3/2*x - 2*x(t - 1) + x(t - 2)/2 + x^2", "-1/10", 0, 3),
    ],
)
def test_multiple_roots(rate, line, root, multiplicity):
    result = roots(define({"x": rate}), ORIGIN, right_of=line)
    assert result.to_json()["roots"] == [{"re": str(root), "im": "0"}] * multiplicity
    assert f"multiplicity {multiplicity}" in str(result)


def test_a_pair_that_doubles_cannot_part_is_parted():
    result = roots(define({"x": "-(exp(-1) + 1e-40)*x(t - 1)"}), ORIGIN, right_of=-2)
    with mp.workdps(100):
        exact = mp.lambertw(-mp.exp(-1) - mp.mpf("1e-40"))
    assert agrees(result.roots[0].imag, exact.imag, 30)


def test_an_ode_gives_all_its_roots_even_in_a_jordan_block():
    # A nilpotent Jacobian, at an equilibrium that is not a binary fraction.
    model = define({"x": "y - x + 1/3", "y": "z - x + 1/3 + y", "z": "y*z"})
    result = roots(model, {"x": "1/3", "y": 0, "z": 0})
    assert result.to_json()["roots"] == [{"re": "0", "im": "0"}] * 3


def test_roots_on_the_line_are_listed_apart():
    result = roots(define({"x": "-pi/2*x(t - 1)"}), ORIGIN, right_of=0)
    assert (result.roots, result.unstable_roots) == ((), 0)
    assert result.to_json()["on_line"][0] == {"re": "0", "im": "1.57079632679489661923132169164"}


def test_a_root_a_hair_from_the_line_is_on_its_own_side():
    for shift, count in (("+ 1e-25", 2), ("- 1e-25", 0)):
        result = roots(define({"x": f"-(pi/2 {shift})*x(t - 1)"}), ORIGIN, right_of=0)
        assert len(result.roots) == result.unstable_roots == count


def test_a_window_adds_no_false_root_at_zero():
    result = roots(define({"x": "-integral(x(t - u), u, 0, 1)"}), ORIGIN, right_of=-6)
    with mp.workdps(40):
        assert all(abs(z + (1 - mp.exp(-z)) / z) < 1e-29 and abs(z) > 1 for z in result.roots)
    assert result.roots


def test_an_erlang_kernel_has_the_roots_of_its_chain_right_of_its_pole():
    kernel = define({"x": "-5*integral(u*exp(-u)*x(t - u), u, 0, oo)"})
    with mp.workdps(40):
        chain = mp.polyroots([1, 2, 1, 5], extraprec=200)
    result = roots(kernel, ORIGIN, right_of=-10)
    assert same(result.roots, [z for z in chain if z.real > -1])
    assert float(result.right_of) == pytest.approx(-1, rel=2e-3)
    assert "diverges" in result.notes[0]


def test_a_kernel_without_a_closed_form():
    model = define({"x": "-3*integral(x(t - u)/(1 + u), u, 0, 2)"})
    first, _ = roots(model, ORIGIN, right_of=-1, digits=20).roots
    with mp.workdps(30):
        assert abs(first + 3 * mp.exp(first) * (mp.e1(first) - mp.e1(3 * first))) < 1e-19


def test_head_counts_and_seconds_only_scale_the_roots():
    scaled = define(
        {"I": "80e-7*sqrt(I/1e9)*I*(1 - I/1e9 - 4e-16*integral(I(t - u), u, 0, 1e7)) - 4e-7*I"}
    )
    found = roots(scaled, {"I": 1.7e8}, right_of=-3e-7).roots
    with mp.workdps(40):
        expected = roots(example("immune_period"), {"I": 0.17}, right_of=-3).roots
        assert same([z * 10**7 for z in found], expected)


def test_without_a_line_the_leading_stable_roots_are_shown():
    result = roots(example("wright", a=1), ORIGIN)
    with mp.workdps(40):
        assert agrees(result.roots[0], mp.lambertw(-1), 30)


@pytest.mark.parametrize(
    ("line", "words"), [(-1, "too many"), ("-0.055", "15[0-9]+ roots"), ("-oo", "finite")]
)
def test_a_line_too_far_left_is_refused(line, words):
    with pytest.raises(InputError, match=words):
        roots(example("long_delay"), ORIGIN, right_of=line)


def test_a_double_equilibrium_is_found_from_a_rough_start():
    result = roots(example("immune_period", p=2, sigma=20), {"I": 0.11}, right_of=-0.1)
    assert agrees(result.state["I"], "0.1", 28)
    assert 0 in result.roots


@pytest.mark.parametrize(("start", "nearest"), [(0.79, 1), (0.21, 0.5), (-3, 0)])
def test_a_start_where_newton_strays_gives_the_equilibrium_beside_it(start, nearest):
    model = define({"x": "x*(x - 1/2)*(1 - x)"})
    assert roots(model, {"x": start}).state == {"x": nearest}

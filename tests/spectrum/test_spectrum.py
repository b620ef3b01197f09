"""Roots counted and located in double precision."""

import numpy as np
import pytest
from mpmath import mp
from scipy.special import lambertw

from derive.arithmetic.precise import PRECISE
from derive.engine.local import Local
from derive.model.load import define
from derive.spectrum.counting import unstable_roots
from derive.spectrum.linearisation import Linearisation
from derive.spectrum.nearest import nearest_roots
from derive.spectrum.transforms import kernels_of

HAYES = define({"x": "a*x + b*x(t - tau)"})


def at_origin(**equations):
    model = define(equations)
    return Linearisation.at(Local(model, PRECISE, dict.fromkeys(model.states, mp.zero)))


def hayes(a, b, tau):
    """x' = a x + b x(t - tau), and its roots by Lambert's W."""
    system = Linearisation.of(HAYES, [[a]], [[b]], {HAYES.parameter("tau"): tau})
    return system, a + lambertw(b * tau * np.exp(-a * tau), np.arange(-60, 61)) / tau


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_counts_and_nearest_roots_agree_with_lambert_w(unit):
    for a, b, tau in np.random.default_rng(1).uniform([-3, -9, 0.1], [3, 9, 8], (12, 3)):
        system, exact = hayes(a / unit, b / unit, tau * unit)
        assert unstable_roots(system) == np.count_nonzero(exact.real > 0)
        closest = exact[np.abs(exact.real).argmin()]
        assert nearest_roots(system)[0] == pytest.approx(
            complex(closest.real, abs(closest.imag)), rel=1e-9, abs=0
        )


def test_a_root_on_the_axis_is_flagged_unless_it_is_declared():
    system, _ = hayes(0, -4.5 * np.pi, 1)  # The third pair is crossing the axis.
    assert unstable_roots(system) is None
    assert unstable_roots(system, [4.5j * np.pi]) == 4
    assert unstable_roots(system, [3j]) is None


def test_a_double_zero_must_be_declared_twice():
    system = at_origin(x="x - x(t - 1) + x^2", y="y/7 + x")
    assert unstable_roots(system, [0]) is None
    assert unstable_roots(system, [0, 0]) == 1


def test_a_slow_root_beside_fast_ones_keeps_its_sign():
    for slow, count in (("1e-20", 1), ("-1e-20", 0)):
        assert unstable_roots(at_origin(x="-x + y", y=f"{slow}*y")) == count


def test_stiffness_does_not_need_a_sample_for_each_root():
    assert unstable_roots(at_origin(x="-1e9*x + 5e8*x(t - 1)")) == 0


@pytest.mark.parametrize(
    ("window", "transform"),
    [
        ("1, 1, 3", lambda s: (mp.exp(-s) - mp.exp(-3 * s)) / s),
        ("exp(-u), 2, oo", lambda s: mp.exp(-2 * (s + 1)) / (s + 1)),
        ("sqrt(u)*exp(-2*u), 0, oo", lambda s: mp.gamma(1.5) / (s + 2) ** 1.5),
        ("1/sqrt(u), 0, 2", lambda s: mp.sqrt(mp.pi / s) * mp.erf(mp.sqrt(2 * s))),
        ("exp(-u^2), 0, oo", lambda s: mp.sqrt(mp.pi) / 2 * mp.exp(s * s / 4) * mp.erfc(s / 2)),
        ("1/(1 + u)^4, 0, oo", lambda s: mp.exp(s) * mp.expint(4, s)),
    ],
)
def test_transforms_are_right_at_low_and_high_frequencies(window, transform):
    density, limits = window.split(", ", 1)
    (kernel,) = kernels_of(define({"x": f"-integral({density}*x(t - u), u, {limits})"}), {})
    s = np.array([0.3, 2j, 0.1 + 40j, 0.01 + 3000j])
    values, slopes = kernel.transform(s)
    assert values == pytest.approx([complex(transform(z)) for z in s], abs=1e-11)
    assert slopes == pytest.approx([complex(mp.diff(transform, z)) for z in s], abs=1e-8)
    assert (np.abs(values) <= kernel.envelope(s) * (1 + 1e-12)).all()


def test_a_negative_delay_is_refused():
    with pytest.raises(ArithmeticError, match="negative"):
        Linearisation.of(HAYES, [[0]], [[1]], {HAYES.parameter("tau"): -1.0})

"""The Laplace transform of exp(-a u^2), against its closed form in erfc."""

import pytest
import sympy as sp
from mpmath import mp

from derive.arithmetic.precise import PRECISE
from derive.arithmetic.quadrature import integrate

u, a, z = sp.symbols("u a z")


def transform(rate):
    return mp.sqrt(mp.pi) / 2 * mp.exp(rate**2 / 4) * mp.erfc(rate / 2)


@pytest.mark.parametrize("start", ["0.3", "0.3 + 2j"])
def test_rates_that_close_in_as_newtons_do_keep_all_digits_while_the_precision_rises(start):
    for digits in 20, 60, 40:
        with mp.workdps(digits):
            for gap in "0", "1e-3", "1e-7", "1e-8", "-1e-15", "1e-30":
                rate = mp.mpmathify(start) + mp.mpf(gap)
                found = integrate(sp.exp(-(u**2) - z * u), u, mp.inf, {z: rate}, PRECISE)
                assert abs(found / transform(rate) - 1) < mp.mpf(10) ** (4 - digits)


def test_another_kernel_does_not_get_the_rule_of_the_last():
    with mp.workdps(30):
        for width in map(mp.mpf, ["1", "1.000000001"]):
            values = {a: width**2, z: mp.one}
            found = integrate(sp.exp(-a * u**2 - z * u), u, mp.inf, values, PRECISE)
            assert abs(found * width / transform(1 / width) - 1) < 1e-26

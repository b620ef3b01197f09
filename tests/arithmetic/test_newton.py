import pytest
from mpmath import mp
from support import agrees

from derive.arithmetic.newton import NoConvergence, newton
from derive.arithmetic.quadrature import integrate
from derive.arithmetic.settle import Unsettled, settle


@pytest.fixture(autouse=True)
def forty_digits():
    with mp.workdps(40):
        yield


def test_damping_rescues_a_start_from_which_newton_diverges():
    assert agrees(newton(lambda x: [mp.atan(x[0] - 1)], [20])[0], 1, 35)


def test_wildly_scaled_unknowns_and_equations():
    big = mp.mpf(10) ** 80
    x, y = newton(
        lambda v: [(v[0] * v[1] - 2) * big, (v[0] / big - v[1] * big) / big], [big, 2 / big]
    )
    assert agrees(x / big, mp.sqrt(2), 35)
    assert agrees(y * big, mp.sqrt(2), 35)


@pytest.mark.parametrize("residual", [lambda x: [x[0] ** 2 + 1], lambda x: [x[0] - 1, x[0] - 2]])
def test_no_zero(residual):
    with pytest.raises(NoConvergence):
        newton(residual, [0.7])


def test_settle_tells_small_from_zero():
    def compute():
        noise = mp.sqrt(3) ** 2 - 3 + mp.sin(mp.pi)
        return {"zero": noise, "small": noise + mp.mpf("1e-55"), "complex": mp.mpc(noise, mp.pi)}

    found = settle(compute, 30)
    assert found["zero"] == 0
    assert agrees(found["small"], "1e-55", 30)
    assert found["complex"].real == 0


def test_settle_refuses_a_division_by_rounding_error():
    with pytest.raises(Unsettled):
        settle(lambda: {"infinite": 1 / mp.sin(mp.pi)}, 30)


@pytest.mark.parametrize("unit", ["1e-8", "1", "1e8"])
def test_quadrature_finds_a_narrow_kernel_in_any_unit(unit):
    unit = mp.mpf(unit)
    value = integrate(lambda u: mp.exp(-(((u / unit - 30) * 4) ** 2)), mp.inf)
    assert agrees(value, unit * mp.sqrt(mp.pi) / 4, 35)

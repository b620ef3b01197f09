import numpy as np
import pytest
import sympy as sp

from derive.solving.balances import Balances

x, y, z, w, a = sp.symbols("x y z w a")
SUMS = [a - x * y - x * z + w, x * y - y / (1 + z), x * z - a * z + sp.sqrt(y), y + z - w]


@pytest.mark.parametrize("relative", [False, True])
def test_moving_unknowns_together_gives_the_changes_of_moving_each_alone(relative):
    def by_definition(point, constant):
        values = dict(zip((x, y, z, w, a), (*point, constant), strict=True))
        rows = [np.array([term.subs(values) for term in row.args], float) for row in SUMS]
        if relative:
            return np.array([np.log(r[r > 0].sum() / -r[r < 0].sum()) / 2 for r in rows])
        return np.array([row.sum() for row in rows])

    points, moved = np.random.default_rng(1).uniform(0.5, 2, (2, 3, 4))
    constants = np.array([[0.7], [1.1], [3.0]])
    balances = Balances(SUMS, [x, y, z, w], [a], relative)
    values, changes = balances.around(points, moved, constants)
    for k, (point, (constant,)) in enumerate(zip(points, constants, strict=True)):
        here = by_definition(point, constant)
        assert values[k] == pytest.approx(here)
        assert balances.at(points, constants)[k] == pytest.approx(here)
        for j, alone in enumerate(np.where(np.eye(4), moved[k], point)):
            assert changes[k, :, j] == pytest.approx(by_definition(alone, constant) - here)


def test_equations_that_hold_no_unknown_do_not_change():
    ones = np.ones((2, 1))
    values, changes = Balances([a], [x], [a], False).around(ones, 2 * ones, 3 * ones)
    assert values.tolist() == [[3], [3]]
    assert not changes.any()

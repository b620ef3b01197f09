import numpy as np
import pytest
from support import example

import derive


def test_steps_with_complex_values():
    model = derive.load("sirs-delay")
    code = derive.generate(derive.theorem(model, "hopf", symbolic="sigma,p"))
    point = derive.point(model.set(sigma=27), "hopf", "sigma", {"I": 0.18})
    frequency = float(point.frequency)
    assert float(code.l1(frequency=frequency)) == pytest.approx(float(point.coefficients["l1"]))
    assert float(code.sigma(frequency=frequency)) == pytest.approx(float(point.parameters["sigma"]))


def test_arrays_trace_the_curve():
    found = derive.theorem(example("planar"), "hopf", solve="m,B")
    assert derive.generate(found, "precise").m(x="1/2") == 2
    code = derive.generate(found)
    # The second is the Hopf point of Xie and Xue (2008, section 4).
    assert code.B(x=np.array([0.45, 0.5]))[1] == pytest.approx(11)

"""The zeros of a test function along a curve."""

import numpy as np
import pytest

from derive.continuation.zeros import zeros_on_line


def test_values_that_are_in_doubt_by_turns_are_not_sampled_without_end():
    random, sampled = np.random.default_rng(0), []

    def function(s):
        sampled.extend(s)
        value = (s - 2.3) * (s - 2.31) * np.exp(-s)
        return (value * (abs(value) > 1e-6 * random.uniform(0.5, 2, len(s)) * (s > 5)))[:, None]

    s = np.linspace(0, 25, 40)
    zeros = zeros_on_line(function, s, function(s), (False, False))
    assert [place for place, _ in zeros] == pytest.approx([2.3, 2.31], abs=1e-5)
    assert len(sampled) < 2000

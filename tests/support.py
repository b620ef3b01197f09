"""Helpers that several test files share."""

from pathlib import Path

from mpmath import mp

from derive.model.load import load

MODELS = Path(__file__).parent / "models"


def example(name, g=None, **values):
    """A model of tests/models, with another incidence or other values."""
    return load(MODELS / f"{name}.toml", g=g, values=values)


def agrees(value, expected, digits):
    """Whether two numbers or decimal strings agree to that many significant digits."""
    with mp.workdps(digits + 10):
        value, expected = mp.convert(value), mp.convert(expected)
        return abs(value - expected) <= (abs(expected) or 1) * mp.mpf(10) ** -digits

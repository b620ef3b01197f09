"""A model whose cycles are circles."""

from derive import define

SQUARE = "(x^2 + y^2)"


def polar(growth, parameters=None, **more):
    """r' = r growth(r^2), turning at rate 1."""
    growth = growth.replace("s", SQUARE)
    equations = {"x": f"x*({growth}) - y", "y": f"y*({growth}) + x", **more}
    return define(equations, parameters=parameters)

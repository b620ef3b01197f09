"""Where in a diagram a search for cycles can start. Unlike that search, this needs no SciPy."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from derive.bifurcations.point import Point
from derive.continuation.axes import Axis
from derive.diagrams.curve import Curve
from derive.model.model import Model

_SAMPLES = 5

Sample = tuple[float, list[np.ndarray]]
"""A value of the parameter, and the equilibria there."""


def starts_a_curve(point: Point, whole: bool) -> bool:
    """One of loops or, if curves are followed `whole`, one of folds of cycles."""
    if point.kind == "bt":
        return bool(point.feasible and point.unfolding and "homoclinic" in point.unfolding.curves)
    return whole and point.kind == "gh" and point.feasible and bool(point.coefficients.get("l2"))


def restless_samples(model: Model, axis: Axis, equilibria: Sequence[Curve]) -> Iterator[Sample]:
    """Those at which every equilibrium is unstable."""
    for value in axis.samples(_SAMPLES):
        met = [(curve, *passage) for curve in equilibria for passage in curve.passing(value)]
        if {verdict for *_, verdict in met} == {"unstable"} and _may_cycle(model):
            yield value, [np.array([x[k] for x in curve.state.values()]) for curve, k, _ in met]


@lru_cache(maxsize=4)
def _may_cycle(model: Model) -> bool:
    """Neither a linear model nor a lone state without memory has an isolated cycle."""
    varying = [*model.states, *(term.symbol for term in model.memory)]
    slopes = (f.diff(x) for f in (*model.rhs, *model.integrands) for x in varying)
    return len(varying) > 1 and any(slope.has(*varying) for slope in slopes)

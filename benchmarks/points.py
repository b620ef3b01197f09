"""True bifurcation points of the benchmark models, with every argument varying."""

import random

import numpy as np

import derive
from derive.model.model import Model

Batch = dict[str, np.ndarray]

SEIRS = derive.load("seirs", g="I^p/(1 + alpha*I^q)", values={"alpha": "0.1", "q": 2})
DELAY = derive.load("sirs-delay-births")

_STARTS = {
    (SEIRS, "hopf"): ({"sigma": 30}, {"E": 0.0021, "I": 0.157, "R": 0.625}),
    (SEIRS, "bt"): ({"sigma": 3.46, "p": 1.32}, {"E": 0.00065, "I": 0.048, "R": 0.19}),
    (DELAY, "hopf"): ({"sigma": 27}, {"I": 0.183}),
    (DELAY, "bt"): ({"sigma": 6.3, "gamma": 4.8}, {"I": 0.057}),
}
_DISTINCT = 25


def batch(model: Model, kind: str, size: int) -> Batch:
    """Points whose other parameters lie within 2% of the model's, repeated to `size`."""
    free, near = _STARTS[model, kind]
    generator, found = random.Random(0), []
    for _ in range(_DISTINCT):
        moved = {
            str(k): float(v) * generator.uniform(0.98, 1.02) for k, v in model.values().items()
        }
        point = derive.point(model.set(moved | free), kind, list(free), near, digits=17)
        frequency = {"frequency": point.frequency} if kind == "hopf" else {}
        found.append(point.state | point.parameters | frequency)
    return {name: np.resize([float(point[name]) for point in found], size) for name in found[0]}


def head(points: Batch, size: int = _DISTINCT) -> Batch:
    return {name: column[:size] for name, column in points.items()}

"""Curves of homoclinic loops and of folds of cycles, in two parameters.

The cycles of two parameters form a surface. On it the loops are where the period is long enough
for the saddle, and the folds are where the surface stands upright over the parameters.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from derive.continuation.march import march
from derive.orbits.collocation import Direction, converged, corrected, in_both_coordinates, tangents
from derive.orbits.condensation import NoOrbit
from derive.orbits.directions import (
    apart_from_path,
    change,
    length,
    moved,
    normal,
    of_length_one,
    secant,
)
from derive.orbits.ellipse import ellipse
from derive.orbits.family import Varied
from derive.orbits.following import TOLERANCE, End, Hopf, Pace, followed, has_shrunk, strain
from derive.orbits.orbit import Orbit
from derive.orbits.periodic_equations import Mesh
from derive.orbits.piecewise import Piecewise, node_weights
from derive.orbits.saddle_loop import Saddle, loop_near, saddle_near

_LONGEST_STEP, _SHORTEST_STEP = 0.3, 2e-3
_LONGEST_MOVE, _TURN = 0.12, 0.15
"""Of the parameters in one step, so that the curve can be interpolated."""
_LONGEST_STAY = 300
"""How many times faster than its other leading root a saddle's one may be."""
_ON_THE_SADDLE = 3e-3
_FIRST_FOLD = 0.05
_SECANT_STEPS, _PROBE = 20, 1e-3
_ON_THE_FOLD = 1e-4
"""After a step this short the period is off by far less, and the parameters by its square."""
_TO_THE_LOOP = Pace(
    0.3, 0.3, lambda _: np.inf, 60, lambda family, orbit: [loop_near(family, orbit, TOLERANCE)]
)


class Node(NamedTuple):
    orbit: Orbit
    saddle: Saddle | None = None
    sideways: Direction | None = None
    """For a fold: the direction in which the surface leaves the curve."""
    slope: float = 0.0
    """Of the fold's test in that direction."""


class Traced(NamedTuple):
    nodes: list[Node]
    end: End
    reason: str


Corrector = Callable[[Varied, Orbit, Direction, list[Node], float], Node]
"""From a guess, the plane to stay on, the nodes so far and the ratio of this step to the last."""


def homoclinic_curve(family: Varied, hopf: Hopf, along: np.ndarray, most: int) -> Traced:
    """From a Hopf point near a Bogdanov-Takens point, which lies behind it. Raises NoOrbit.

    `along` is the direction of the Hopf curve. The cycles across that lead to the first loop.
    """
    across = np.array([along[1], -along[0]])
    start = hopf._replace(parameter=0.0)
    branch = followed(lambda q: family(hopf.parameter + q * across), start, _TO_THE_LOOP, (-1, 1))
    if not branch.loop:
        raise NoOrbit(f"the cycles beside it lead to no loop, since {branch.reason}")
    orbit, saddle = branch.loop[0]
    orbit = replace(orbit, parameter=hopf.parameter + orbit.parameter * across)
    planes = apart_from_path(orbit, 0, along), apart_from_path(orbit, 1, 0 * along)
    tangent = tangents(family, orbit, *planes)[0]
    before = moved(orbit, tangent, -0.05 / length(tangent, orbit))
    return continued(family, [Node(before, saddle), Node(orbit, saddle)], most)


def fold_curve(family: Varied, hopf: Hopf, along: np.ndarray, most: int) -> Traced:
    """From a generalised Hopf point, where the Hopf curve runs `along`. Raises NoOrbit."""
    flow, failure = family(hopf.parameter).flow, NoOrbit()
    for size in (_FIRST_FOLD, _FIRST_FOLD / 5, _FIRST_FOLD * 3):
        guess = replace(ellipse(flow, hopf.state, hopf.root, size), parameter=hopf.parameter)
        guess = in_both_coordinates(flow, guess)[0]
        start = Node(guess, sideways=apart_from_path(guess, 0, along))
        growth = change(guess.scaled(0), guess)
        try:
            first = _fold(family, guess, growth, [start], 1)
            second = _fold(family, moved(first.orbit, growth, 0.2), growth, [first], 1)
        except ArithmeticError as error:
            failure = NoOrbit(str(error))
            continue
        traced = continued(family, [first, second], most)
        return traced._replace(nodes=[first, *traced.nodes])
    raise failure


def continued(family: Varied, start: Sequence[Node], most: int) -> Traced:
    """The curve from the second of two nodes, away from the first."""
    course = _Course(family, _loop if start[0].saddle else _fold, most)
    end = march(course, nodes := list(start), _LONGEST_STEP / 2)
    return Traced(nodes[1:], end, course.failure if end is End.FAILURE else end.value)


@dataclass
class _Course:
    """The first node only gives the first step its direction."""

    family: Varied
    correct: Corrector
    most: int
    failure: str = ""
    _last: tuple[Node, tuple[Orbit, Direction, float]] | None = None

    def longest_step(self, nodes: list[Node]) -> float:
        _, direction, size = self._heading(nodes)
        return min(_LONGEST_STEP, _LONGEST_MOVE * size / np.hypot(*direction.parameter))

    def blocked(self, nodes: list[Node], step: float, refused: bool) -> End | None:
        return End.FAILURE if step < _SHORTEST_STEP else None

    def stepped(self, nodes: list[Node], step: float) -> tuple[Node, float] | None:
        (orbit, direction, size), (low, high) = self._heading(nodes), self.family.bounds
        walls = np.where(direction.parameter > 0, high, low)
        rooms = np.abs((walls - orbit.parameter) / direction.parameter)
        ratio, plane = step / size, normal(direction, orbit)
        if rooms.min() < 1.3 * ratio:
            ratio, plane = (
                rooms.min(),
                apart_from_path(orbit, 0, direction.parameter * (rooms == rooms.min())),
            )
        guess = moved(orbit, direction, ratio)
        try:
            node = self.correct(self.family, guess, plane, nodes, ratio)
            if self._room(node) < -TOLERANCE:
                raise NoOrbit("it leaves the ranges")
            bend = strain(replace(guess, period=node.orbit.period), node.orbit, step)
            return node, max(bend, _turning(nodes, node, step))
        except ArithmeticError as error:
            self.failure = str(error)
            return None

    def arrived(self, nodes: list[Node]) -> End | None:
        last = nodes[-1]
        if self._room(last) < TOLERANCE:
            return End.RANGE
        if has_shrunk([node.orbit for node in nodes]):
            return End.SHRUNK
        if last.saddle:
            rates = sorted([-last.saddle.stable.real, last.saddle.unstable.real])
            if rates[1] > _LONGEST_STAY * rates[0]:
                return End.LOPSIDED
        elif last.orbit.period > 2 * nodes[0].orbit.period:
            saddle = saddle_near(self.family(last.orbit.parameter).flow, last.orbit)
            if saddle and saddle.distance < _ON_THE_SADDLE / 10:
                return End.AT_SADDLE
        return End.LONG if len(nodes) > self.most else None

    def _heading(self, nodes: list[Node]) -> tuple[Orbit, Direction, float]:
        """The last orbit on a new mesh, the secant that leads to it, and its length."""
        if self._last is None or self._last[0] is not nodes[-1]:
            direction = secant(nodes[-2].orbit, orbit := nodes[-1].orbit.adapted(TOLERANCE))
            self._last = nodes[-1], (orbit, direction, length(direction, orbit))
        return self._last[1]

    def _room(self, node: Node) -> float:
        (low, high), place = self.family.bounds, node.orbit.parameter
        return min(*(place - low), *(high - place))


def _turning(nodes: list[Node], node: Node, step: float) -> float:
    """How far the parameters turn, as a share of what is aimed at. Raises if it is twice that."""
    places = [complex(*x.orbit.parameter) for x in (*nodes[1:][-2:], node)]
    if len(places) < 3 or step < _LONGEST_STEP / 8:
        return 0.0
    turn = abs(np.angle((places[2] - places[1]) * np.conj(places[1] - places[0])))
    if turn > np.pi / 2:  # A cusp, which no shorter step would round.
        return 0.0
    if turn > 2 * _TURN:
        raise NoOrbit("it turns too sharply")
    return float(turn / _TURN)


def _loop(family: Varied, guess: Orbit, plane: Direction, nodes: list[Node], ratio: float) -> Node:
    before, last = (node.saddle.period() for node in nodes[-2:] if node.saddle)
    # The period keeps pace with what the saddle needs, and makes up a part of any shortfall.
    period, step = nodes[-1].orbit.period, length(change(nodes[-1].orbit, guess), guess)
    guess = replace(guess, period=period * (last / before) ** ratio * (last / period) ** step)
    fixed = apart_from_path(guess, 1, np.zeros(2))
    # A new period shifts the path, so only the parameters and the saddle can tell forwards from
    # backwards. The saddle does so where the parameters turn tightly.
    assert nodes[-1].saddle
    place = np.abs(Mesh(guess.edges).phases - nodes[-1].saddle.phase).argmin()
    pin = np.zeros_like(plane.path.values)
    pin[1 + place] = plane.path.values[1 + place] / node_weights(guess.edges)[place]
    ahead = Direction(Piecewise(guess.edges, pin), 0, plane.parameter)
    orbit = converged(family, guess, TOLERANCE, ahead, fixed)
    saddle = saddle_near(family(orbit.parameter).flow, orbit, nodes[-1].saddle)
    if saddle is None or saddle.distance > _ON_THE_SADDLE:
        raise NoOrbit("the loop loses its saddle")
    return Node(orbit, saddle)


def _fold(family: Varied, guess: Orbit, plane: Direction, nodes: list[Node], ratio: float) -> Node:
    """The secant method across the surface, with as few steps of Newton's method as it needs."""
    sideways, slope = nodes[-1].sideways, nodes[-1].slope
    assert sideways
    planes = plane, normal(sideways, guess)
    orbit, shift, before = converged(family, guess, TOLERANCE, *planes), 0.0, 0.0
    for _ in range(_SECANT_STEPS):
        better, directions = corrected(family, orbit, *planes)
        ahead, aside = (of_length_one(direction, orbit) for direction in directions)
        test = float(np.linalg.det([ahead.parameter, aside.parameter]))
        # The test is off by about as much as the orbit is off the surface.
        if length(change(orbit, better), orbit) > max(abs(test), _ON_THE_FOLD * abs(slope)) / 20:
            orbit = better
            continue
        slope = (test - before) / shift if shift else slope
        shift, before = -test / slope if slope else _PROBE, test
        if not abs(shift) < 1:
            break
        orbit = moved(better, aside, shift)
        if abs(shift) < _ON_THE_FOLD and orbit.roughness().max() < 100 * TOLERANCE:
            return Node(orbit, sideways=aside, slope=slope)
    raise NoOrbit("the fold is lost")

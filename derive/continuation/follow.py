"""The curve of equilibria or of their bifurcations through a point, to both its ends."""

import math
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from derive.continuation.curve_equations import System, lengths
from derive.continuation.march import march
from derive.continuation.path import End, Path, passing

_TURN = 0.15
"""Steps are sized for the tangent to turn by this angle, and refused at twice as much."""
_SHORTEST = 1e-8
_CROSSING = 1e-4
"""Curves that come closer than this are taken to cross."""
_AT_REST, _NEARLY_AT_REST = 1e-8, 1e-5
"""Parameters that move less have reached their limit. The second will do if rounding sets in."""
_MOST_NODES = 20_000
_MOST_AHEAD = 12


class Node(NamedTuple):
    u: np.ndarray
    tangent: np.ndarray
    orientation: float

    def reversed(self) -> "Node":
        return Node(self.u, -self.tangent, -self.orientation)


def start_near(system: System, row: np.ndarray) -> Node | None:
    """The point of the curve nearest to `row`. None if there is no regular curve there."""
    u = system.chart.coordinates(row)
    tangent = system.direction(u)
    node = _corrected(system, u, tangent * (np.sign(tangent[system.moving[0]]) or 1))
    return node and node._replace(u=np.clip(node.u, system.chart.low, system.chart.high))


def follow(system: System, start: Node) -> Path | None:
    """None if not one step can be taken."""
    ahead, last = _march(system, start)
    behind, first = ([], last) if last is End.CLOSED else _march(system, start.reversed())
    nodes = [*(node.reversed() for node in behind[:0:-1]), *ahead]
    if len(nodes) < 2:
        return None
    places, tangents, orientations = map(np.array, zip(*nodes, strict=True))
    return Path(system, places, tangents, orientations, (first, last))


def _march(system: System, start: Node) -> tuple[list[Node], End]:
    nodes = [start]
    end = march(_Course(system), nodes, _TURN)
    if end is End.CLOSED:  # The last step has passed the start.
        nodes[-1 if lengths(nodes[-2].u - start.u) > _SHORTEST else -2 :] = [start]
    return nodes, end


@dataclass
class _Course:
    """Newton's method costs about as much for a dozen points as for one, so where the curve has
    gone as foreseen, several steps are solved for at once."""

    system: System
    _ahead: list[Node] = field(default_factory=list)
    """The next nodes, the nearest last."""
    _reach: int = 1
    """How many steps to try at once."""

    def arrived(self, nodes: list[Node]) -> End | None:
        system, last = self.system, nodes[-1]
        chord = np.array([node.u for node in nodes[-2:]])
        is_close = len(nodes) > 3 and math.dist(last.u, nodes[0].u) < 2 * math.dist(*chord) + 1e-5
        if is_close and passing(system, chord, nodes[0].u) is not None:
            return End.CLOSED
        # Where a state vanishes, det Delta does too, and a curve of bifurcations loses digits.
        regular = system.kind == "equilibrium" or abs(last.tangent[-1]) > 0.999
        if _at_rest(system, nodes, _AT_REST if regular else _NEARLY_AT_REST):
            return End.LIMIT
        return End.LONG if len(nodes) >= _MOST_NODES else None

    def longest_step(self, nodes: list[Node]) -> float:
        here = nodes[-1]
        if self._ahead:
            return math.dist(here.u, self._ahead[-1].u)
        return min(_room(self.system, here)[0], self.system.chart.longest_step(*here[:2]))

    def blocked(self, nodes: list[Node], step: float, refused: bool) -> End | None:
        if refused and step < _TURN / 10 and _at_rest(self.system, nodes, _NEARLY_AT_REST):
            return End.LIMIT
        if step >= _SHORTEST:
            return None
        at_wall = _room(self.system, nodes[-1])[0] < _CROSSING
        return End.RANGE if at_wall else _obstacle(self.system, nodes[-1])

    def stepped(self, nodes: list[Node], step: float) -> tuple[Node, float] | None:
        here = nodes[-1]
        if not self._ahead and self._reach > 1:
            self._ahead = _several_steps(self.system, nodes, step, self._reach)[::-1]
            self._reach = min(2 * len(self._ahead), _MOST_AHEAD)
        if self._ahead:
            node: Node | None = self._ahead.pop()
        else:
            room, wall = _room(self.system, here)
            node = _stepped(self.system, here, step, wall if step == room else None)
            # After a failure to look ahead, the reach is 0, and two single steps must go well.
            self._reach = 0 if node is None else 1 + 3 * bool(self._reach)
        return node and (node, math.dist(node.tangent, here.tangent) / _TURN)


def _room(system: System, node: Node) -> tuple[float, int]:
    """How far the tangent runs inside the ranges, and the column whose range it leaves."""
    ends = np.where(node.tangent > 0, system.chart.high, system.chart.low)
    room = np.where(np.abs(node.tangent) > _SHORTEST, (ends - node.u) / node.tangent, np.inf)
    return float(room.min()), int(room.argmin())


def _stepped(system: System, here: Node, step: float, wall: int | None) -> Node | None:
    """The next node if it can be trusted. With a `wall` it lies on the end of that range."""
    guess, normal = here.u + step * here.tangent, here.tangent
    if wall is not None:
        normal = normal * (np.arange(len(normal)) == wall)
    node = _corrected(system, guess, normal)
    if node is None:
        return None
    inside = np.clip(node.u, system.chart.low, system.chart.high)
    trusted = math.dist(node.u, inside) < _SHORTEST / 10 and _follows(system, here, node, step)
    return node._replace(u=inside) if trusted else None


def _several_steps(system: System, nodes: list[Node], step: float, count: int) -> list[Node]:
    """Up to so many next nodes, from guesses on an arc. Each passes the tests of one step."""
    chart, (before, here) = system.chart, nodes[-2:]
    bend = (here.tangent - before.tangent) / math.dist(here.u, before.u)
    longest = _TURN / (math.hypot(*bend) or _SHORTEST)
    u, tangent, plan = here.u, here.tangent, []
    for _ in range(count):
        step = min(step, longest, chart.longest_step(u, tangent))
        turned = tangent + step * bend
        turned /= math.hypot(*turned)
        u, tangent = u + step / 2 * (tangent + turned), turned
        if not ((chart.low < u) & (u < chart.high)).all():
            break
        plan.append((u, tangent, step))
        step *= 2
    if len(plan) < 2:
        return []
    guesses, normals, steps = map(np.array, zip(*plan, strict=True))
    solved, found = system.solve(guesses, normals), [here]
    good = ((chart.low < solved.u) & (solved.u < chart.high)).all(axis=1)
    good &= lengths(solved.u - guesses) < 2 * _TURN * steps
    for k in takewhile(good.__getitem__, range(len(plan))):
        node = Node(solved.u[k], solved.tangent[k], solved.orientation[k])
        if not _follows(system, found[-1], node, (node.u - found[-1].u) @ found[-1].tangent):
            break
        found.append(node)
    return found[1:]


def _follows(system: System, here: Node, node: Node, step: float) -> bool:
    """Whether a node that was sought a step along the tangent is on the same smooth curve."""
    return (
        math.dist(node.u, here.u + step * here.tangent) < 2 * _TURN * step
        and math.dist(node.tangent, here.tangent) < 2 * _TURN
        and (node.orientation == here.orientation or step < _CROSSING)
        and not (
            system.field.switches
            and system.field.are_parted(system.chart.values(np.array([here.u, node.u])))
        )
    )


def _corrected(system: System, guess: np.ndarray, normal: np.ndarray) -> Node | None:
    u, _, tangent, orientation = (part[0] for part in system.solve(guess[None], normal[None]))
    return Node(u, tangent, orientation) if np.isfinite(u).all() else None


def _at_rest(system: System, nodes: list[Node], tolerance: float) -> bool:
    """Whether the parameters hardly moved while something else changed severalfold, twice."""
    places = [nodes[-1].u]
    for node in reversed(nodes[-100:]):
        if math.dist(node.u, places[-1]) > 1:
            places.append(node.u)
        if len(places) == 3:
            later, earlier = system.chart.travel(np.subtract(places[1:], places[:-1]))
            return later < tolerance and later <= earlier + tolerance / 1e3
    return False


def _obstacle(system: System, node: Node) -> End:
    around = node.u + np.outer([-_CROSSING, _CROSSING], node.tangent)
    if system.field.are_parted(system.chart.values(around)):
        return End.CORNER
    beyond = system.residual(around[1:])
    return End.SINGULAR if np.isfinite(beyond).all() else End.UNDEFINED

"""The curve of equilibria or of their bifurcations through a point, to both its ends."""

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


class _Course(NamedTuple):
    system: System

    def arrived(self, nodes: list[Node]) -> End | None:
        system, last = self.system, nodes[-1]
        chord = np.array([node.u for node in nodes[-2:]])
        if len(nodes) > 3 and passing(system, chord, nodes[0].u) is not None:
            return End.CLOSED
        # Where a state vanishes, det Delta does too, and a curve of bifurcations loses digits.
        regular = system.kind == "equilibrium" or abs(last.tangent[-1]) > 0.999
        if _at_rest(system, nodes, _AT_REST if regular else _NEARLY_AT_REST):
            return End.LIMIT
        return End.LONG if len(nodes) >= _MOST_NODES else None

    def longest_step(self, nodes: list[Node]) -> float:
        here = nodes[-1]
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
        room, wall = _room(self.system, here)
        node = _stepped(self.system, here, step, wall if step == room else None)
        return node and (node, float(lengths(node.tangent - here.tangent)) / _TURN)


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
    trusted = (
        lengths(node.u - inside) < _SHORTEST / 10
        and lengths(node.u - guess) < 2 * _TURN * step
        and lengths(node.tangent - here.tangent) < 2 * _TURN
        and (node.orientation == here.orientation or step < _CROSSING)
        and not system.field.are_parted(system.chart.values(np.array([here.u, node.u])))
    )
    return node._replace(u=inside) if trusted else None


def _corrected(system: System, guess: np.ndarray, normal: np.ndarray) -> Node | None:
    u, _, tangent, orientation = (part[0] for part in system.solve(guess[None], normal[None]))
    return Node(u, tangent, orientation) if np.isfinite(u).all() else None


def _at_rest(system: System, nodes: list[Node], tolerance: float) -> bool:
    """Whether the parameters hardly moved while something else changed severalfold, twice."""
    places = [nodes[-1].u]
    for node in reversed(nodes[-100:]):
        if lengths(node.u - places[-1]) > 1:
            places.append(node.u)
        if len(places) == 3:
            later, earlier = system.chart.travel(np.diff(places, axis=0))
            return later < tolerance and later <= earlier + tolerance / 1e3
    return False


def _obstacle(system: System, node: Node) -> End:
    around = node.u + np.outer([-_CROSSING, _CROSSING], node.tangent)
    if system.field.are_parted(system.chart.values(around)):
        return End.CORNER
    beyond = system.residual(around[1:])
    return End.SINGULAR if np.isfinite(beyond).all() else End.UNDEFINED

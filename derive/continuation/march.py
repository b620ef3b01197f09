"""The one path follower: step control for equilibria, cycles and their bifurcations.

A course knows its own equations and its own ends. The follower only decides how far to step.
"""

from typing import Protocol, TypeVar

Node = TypeVar("Node")
End_co = TypeVar("End_co", covariant=True)


class Course(Protocol[Node, End_co]):
    """Each method is given the nodes so far, of which the last is where the next step starts."""

    def arrived(self, nodes: list[Node]) -> End_co | None:
        """Why the curve ends at its last node, if it does."""

    def longest_step(self, nodes: list[Node]) -> float: ...

    def blocked(self, nodes: list[Node], step: float, refused: bool) -> End_co | None:
        """Why a step this short is not worth trying. `refused` says that a longer one failed."""

    def stepped(self, nodes: list[Node], step: float) -> tuple[Node, float] | None:
        """The next node, and its bend as a share of the one aimed at. None if it is not trusted."""


def march(course: Course[Node, End_co], nodes: list[Node], step: float) -> End_co:
    """Add to `nodes` by pseudo-arclength steps until the curve ends, and say how it does."""
    while (end := course.arrived(nodes)) is None:
        step, refused = min(step, course.longest_step(nodes)), False
        while (end := course.blocked(nodes, step, refused)) is None:
            if taken := course.stepped(nodes, step):
                nodes.append(taken[0])
                step /= max(taken[1], 0.5)
                break
            step, refused = step / 2, True
        else:
            break
    return end

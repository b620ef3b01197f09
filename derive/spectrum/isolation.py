"""Every root of a delay equation right of a line, each alone or in a tight cluster.

Newton's method proposes roots. While they fall short of the count that the argument principle
gives, the region is cut into boxes and each box is counted and searched again.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from derive.spectrum.counting import quiet_height, turning
from derive.spectrum.linearisation import Linearisation
from derive.spectrum.nearest import polished, roots_along

_CUTS = (0.47, 0.23, 0.79)
"""Where a box is cut; the later places serve when a root lies on the cut."""
_SMALLEST_BOX = 1e-9


class Cluster(NamedTuple):
    """Roots that doubles cannot tell apart. Off the real axis it has a mirror image."""

    centre: complex
    multiplicity: int


class _Box(NamedTuple):
    """Either in the upper half-plane or symmetric about the real axis."""

    left: float
    right: float
    bottom: float
    top: float

    @property
    def centre(self) -> complex:
        return complex(self.left + self.right, self.bottom + self.top) / 2

    @property
    def size(self) -> float:
        return max(self.right - self.left, self.top - self.bottom)

    def holding(self, roots: np.ndarray) -> np.ndarray:
        across = (self.left < roots.real) & (roots.real < self.right)
        return roots[across & (self.bottom < roots.imag) & (roots.imag < self.top)]

    def tally(self, roots: np.ndarray) -> int:
        """How many roots these are, with their conjugates if the box holds them."""
        return len(roots) + (self.bottom < 0) * int(np.count_nonzero(roots.imag))

    def count_roots(self, system: Linearisation) -> int:
        left, right, bottom, top = self
        corners = np.array([right, right, left, left]) + 1j * np.array([bottom, top, top, bottom])
        outline = np.linspace(corners, np.roll(corners, -1), 8, endpoint=False, axis=1).ravel()
        return round(turning(system, np.append(outline, outline[0])) / (2 * np.pi))

    def cut(self, share: float) -> tuple["_Box", "_Box", int]:
        """Two parts, and how many copies of the first the box holds."""
        if self.right - self.left > self.top - self.bottom:
            x = self.left + share * (self.right - self.left)
            return self._replace(left=x), self._replace(right=x), 1
        if self.bottom < 0:
            y = share * self.top
            return self._replace(bottom=y), self._replace(bottom=-y, top=y), 2
        y = self.bottom + share * (self.top - self.bottom)
        return self._replace(bottom=y), self._replace(top=y), 1


def isolate(system: Linearisation, line: float, count: int) -> list[Cluster]:
    """The `count` roots right of `line`, leaving out those below the real axis."""
    if not count:
        return []
    known = roots_along(system, line, 2 * count + 20)
    right = 1.1 * system.radius(0.0) + abs(line)
    top = 1.1 * max(quiet_height(system, line), system.eigenvalues.imag.max(), system.spacing)
    for _ in range(20):
        box = _Box(line, right, -top, top)
        with suppress(ArithmeticError):
            if box.count_roots(system) == count:
                return list(_search(system, box, count, known))
        top *= 1.7
    raise ArithmeticError("two counts of the roots disagree")


def _search(system: Linearisation, box: _Box, count: int, known: np.ndarray) -> Iterator[Cluster]:
    pending = [(box, count, known)]
    while pending:
        box, count, known = pending.pop()
        known = box.holding(known)
        if count == 1 and not len(known):
            known = box.holding(polished(system, np.array([box.centre])))
        if box.tally(known) == count:
            yield from (Cluster(root, 1) for root in known)
        elif parts := _split(system, box, count):
            pending += [(part, inside, known) for part, inside in parts if inside]
        else:
            yield Cluster(box.centre, count)


def _split(system: Linearisation, box: _Box, count: int) -> list[tuple[_Box, int]]:
    """Two parts with their counts; none if every cut runs through rounding error."""
    if box.size > _SMALLEST_BOX * max(abs(box.centre), system.spacing):
        for share in _CUTS:
            first, second, copies = box.cut(share)
            with suppress(ArithmeticError):
                inside = first.count_roots(system)
                if 0 <= copies * inside <= count:
                    return [(first, inside), (second, count - copies * inside)]
    return []

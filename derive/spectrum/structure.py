"""What the pattern of Delta says of its roots: its independent blocks, and repeated roots."""

import numpy as np

from derive.spectrum.linearisation import Linearisation


def blocks(pattern: np.ndarray) -> list[list[int]]:
    """The sets of states that all act on one another. det Delta is the product of theirs.

    Entry (i, j) of `pattern` says whether state j acts on state i.
    """
    reach = reached(pattern)
    return [
        list(found) for found in sorted({(*map(int, np.flatnonzero(r)),) for r in reach & reach.T})
    ]


def reached(pattern: np.ndarray) -> np.ndarray:
    """Entry (i, j) says whether state j acts on state i, directly or through others."""
    reach = pattern | np.eye(len(pattern), dtype=bool)
    for _ in range(len(pattern).bit_length()):
        reach = reach @ reach
    return reach


def multiplicity(system: Linearisation, root: complex) -> int:
    """How many roots doubles see as one at `root`: f'/f is that number over the distance."""
    radii = (abs(root) or system.radius(0.0)) * np.geomspace(1e-7, 1e-3, 9)
    offsets = radii * np.exp(0.25j * np.pi)
    _, slope, noise = system.sample(root + offsets)
    with np.errstate(invalid="ignore"):
        counts = offsets * slope
        clear = (np.abs(counts - counts.real.round()) < 0.02) & (counts.real > 0.5) & (noise < 0.01)
    return round(counts[clear][0].real) if clear.any() else 1

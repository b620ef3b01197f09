"""A point whose critical root is repeated, as equal strains or identical patches make it.

There is no normal form of a simple root. But a strain that can be absent leaves a smaller model,
in which the root of the other is simple.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy as sp
from mpmath import mp

from derive.arithmetic.precise import PRECISE
from derive.bifurcations.defining_system import Solution
from derive.solving.faces import face_through
from derive.spectrum.structure import blocks, reached


def name_of(solution: Solution) -> str:
    count = solution.system.multiplicity
    if not solution.system.kind.pairs:
        return f"root of multiplicity {count} at 0"
    pairs = "a double pair of roots" if count == 2 else f"{count} equal pairs of roots"
    return f"1:1 resonance ({pairs})"


def strains(solution: Solution) -> Iterator[tuple[sp.Symbol, Solution]]:
    """For each set of states that invades a face: its first, and the point without the others."""
    system, model = solution.system, solution.system.model
    with mp.workdps(30):
        local = system.local(PRECISE, solution.x)[0]
        delta = np.array(local.delta(0), float)
        across = [b for b in blocks(delta != 0) if model.states[b[0]] in system.face]
        critical = sorted(
            across, key=lambda b: np.abs(np.linalg.eigvals(delta[np.ix_(b, b)])).min()
        )
        critical = sorted(critical[: system.multiplicity])
        if len(critical) < system.multiplicity or not all(_is_singular(delta, b) for b in critical):
            return
        fed = reached(delta != 0)
        spared = [[x for i, x in enumerate(model.states) if not fed[i, b[0]]] for b in critical]
        absent = [
            face_through(model, local.values, system.face.intersection(states), free=system.free)
            for states in spared
        ]
    leaders = [model.states[block[0]] for block in critical]
    for leader, face in zip(leaders, absent, strict=True):
        if face >= set(leaders) - {leader}:
            # States that stay at 0 may as well decay, which takes their roots off the axis.
            alone = replace(model, equations={**model.equations, **{x: -x for x in face}})
            simple = replace(system, model=alone, multiplicity=1)
            yield leader, Solution(simple, solution.x, solution.scales)


def _is_singular(delta: np.ndarray, block: list[int]) -> bool:
    smallest = np.abs(np.linalg.eigvals(delta[np.ix_(block, block)])).min()
    return bool(smallest <= 1e-12 * np.abs(delta).max())

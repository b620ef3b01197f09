"""Other roots on the imaginary axis that break a normal form, found and named."""

from collections.abc import Sequence
from math import gcd

from mpmath import mp

from derive.arithmetic.interface import Number
from derive.bifurcations.defining_system import Solution
from derive.engine.kinds import Kind
from derive.engine.local import Local

_RATIOS = [(m, n) for m in range(1, 6) for n in range(1, m + 1) if m + n <= 6 and gcd(m, n) == 1]
"""Ratios of two frequencies that add terms up to the fifth order."""
ROOT_AT_ZERO = "0:1 resonance with a root at 0"


def resonances(solution: Solution, order: int) -> list[str]:
    """The resonances and further critical roots at the point, the strongest first."""

    def tests(local: Local, frequencies: Sequence[Number]) -> dict[str, Number]:
        return _tests(solution.system.kind, local, frequencies, order)

    return [name for name, value in solution.settled(tests, digits=5).items() if value == 0]


def is_weak(resonance: str) -> bool:
    """Whether the cubic coefficients of a double Hopf point exist in spite of it."""
    return resonance in {_ratio(m, n) for m, n in _RATIOS if m + n > 3}


def _ratio(m: int, n: int) -> str:
    return f"{n}:{m} resonance of the two frequencies"


def _tests(
    kind: Kind, local: Local, frequencies: Sequence[Number], order: int
) -> dict[str, Number]:
    """Numbers that must not vanish, by what it means if they do."""
    tests: dict[str, Number] = {}
    if kind.pairs == 2:
        tests |= {_ratio(m, n): n * frequencies[0] - m * frequencies[1] for m, n in _RATIOS}
    if kind.zero_roots == 0:
        tests[ROOT_AT_ZERO] = local.characteristic(0)
    if kind.zero_roots == 1:
        tests["double root at 0 (a Bogdanov-Takens point)"] = local.characteristic_slope(0)
    if kind.pairs == 1:
        root = mp.j * frequencies[0]
        tests["1:1 resonance (a double pair of roots)"] = local.characteristic_slope(root)
        for k in range(2, 2 * max(order, bool(kind.vanishing) + 1) + 2):
            tests[f"1:{k} resonance with another pair of roots"] = local.characteristic(k * root)
    return tests

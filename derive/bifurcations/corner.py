"""A fold at a corner: a branch of equilibria turns back where the model changes its formula."""

from dataclasses import dataclass, replace

import sympy as sp
from mpmath import mp

from derive.algebra.one_sided import branch_at
from derive.arithmetic.interface import Number, Values, Vector
from derive.arithmetic.precise import PRECISE
from derive.bifurcations.classify import placed
from derive.bifurcations.defining_system import Solution, System
from derive.bifurcations.point import Point
from derive.bifurcations.verdicts import CORNER
from derive.engine.kinds import KINDS
from derive.engine.local import Local
from derive.errors import NotFound
from derive.model.model import Model
from derive.notation import plain
from derive.solving.faces import Face
from derive.solving.steady import off_face
from derive.spectrum.counting import unstable_roots
from derive.spectrum.linearisation import Linearisation
from derive.steady_states.feasibility import is_feasible


@dataclass(frozen=True)
class _OnSwitch(System):
    """An equilibrium of one smooth piece of a model, at which `switch` is 0."""

    switch: sp.Expr = sp.S.Zero

    def residual(self, local: Local, frequencies: Vector) -> list[Number]:
        return [*off_face(local, self.face), local.at.constant(self.switch)]


def corner_fold(
    model: Model,
    free: sp.Symbol,
    face: Face,
    switch: sp.Expr,
    sides: tuple[Values, Values],
    digits: int,
) -> Point:
    """`sides` are the states and parameters of two equilibria close by, one on either piece."""
    points, slopes, counts = [], [], []
    for side in sides:
        system = _OnSwitch(_piece(model, side), KINDS["fold"], (free,), face, switch=switch)
        start = [side[name] for name in system.names]
        solution = Solution(system, start, [abs(x) or 1 for x in start])
        points.append(placed(solution, digits))
        slopes.append(solution.settled(lambda local, _: {0: local.characteristic(0)}, 5)[0])
        with mp.workdps(30):
            local = system.local(PRECISE, solution.x)[0]
            counts.append(unstable_roots(Linearisation.at(local)))
            feasible = is_feasible(local, face, ())
    first, second = ({**point.state, **point.parameters} for point in points)
    if any(abs(first[x] - second[x]) > abs(first[x]) * mp.mpf(10) ** -digits for x in first):
        raise NotFound("the model jumps there")
    if not slopes[0] * slopes[1] < 0:
        raise NotFound("the branch does not turn back there")
    fewer = None if None in counts else min(count or 0 for count in counts)
    return replace(points[0], verdict=CORNER, unstable_roots=fewer, feasible=feasible).noting(
        f"Two equilibria meet at the corner {plain(switch)} = 0, where the model changes its"
        " formula. No root lies at 0, and there is no normal form."
    )


def _piece(model: Model, at: Values) -> Model:
    local = Local(model, PRECISE, at)
    formulas = sp.Tuple(*model.rhs, *model.integrands)
    values = {x: sp.Float(local.values[x]) for x in formulas.free_symbols}
    if (smooth := branch_at(formulas, values)) is None:
        raise NotFound("the formula that holds beside the corner could not be told")
    rates, integrands = smooth[: len(model.rhs)], smooth[len(model.rhs) :]
    memory = (replace(term, integrand=f) for term, f in zip(model.memory, integrands, strict=True))
    return replace(model, equations=dict(zip(model.states, rates, strict=True)), memory=(*memory,))

"""The disease-free state and R0, as numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from flint import acb_mat, ctx
from mpmath import mp

from derive.algebra.balance import at_rest, on_face
from derive.algebra.numerical import equilibrium_equations, state_ranges, with_values
from derive.algebra.substitution import Substitution, is_undefined, piecewise, put
from derive.arithmetic.balls import exact_ball, middle_of
from derive.arithmetic.interface import Number, Values, dot
from derive.arithmetic.precise import PRECISE, to_mpf
from derive.arithmetic.settle import GUARD_DIGITS, settle
from derive.errors import InputError, NotFound
from derive.model.model import Model
from derive.solving.solutions import solutions
from derive.thresholds.next_generation import NOT_DYING_OUT, NoFormula, infected_states

State = dict[sp.Symbol, Number]

_NEAR = "with --near in derive threshold"
"""A run has no such flag."""


@dataclass(frozen=True)
class DiseaseFree:
    state: State
    """The states that are not infected. Those among `open` hold a mere stand-in."""
    open: frozenset[sp.Symbol]
    """The states that the equations leave free, and that the user has not given."""
    note: str = ""


def disease_free(model: Model, near: Substitution, digits: int) -> DiseaseFree:
    """The only one, else the one nearest to `near`, else the one that is stable without disease."""
    zeros = dict.fromkeys(infected_states(model), sp.S.Zero)
    rates = {x: put(e, zeros) for x, e in equilibrium_equations(model).items()}
    if any(sp.expand(rates[x]) != 0 for x in zeros):
        raise InputError("there is no disease-free state: the incidence is not 0 without infection")
    inflows = {x: at_rest(model, inflow) for x, inflow in model.new_infections.items()}
    for x, inflow in with_values(model, inflows).items():
        if sp.expand(on_face(inflow, zeros)) != 0:
            raise InputError(f"in [new_infections]: the inflow of {x} is not 0 without infection")
    ranges = {x: bounds for x, bounds in state_ranges(model).items() if x not in zeros}
    free = [x for x in ranges if sp.expand(rates[x]) == 0]
    pinned = {x: x - near.get(x, sp.Min(ranges[x][1], ranges[x][0] + 1) / sp.pi) for x in free}
    rates = {x: pinned.get(x, rates[x]) for x in ranges}
    unset = frozenset(free) - near.keys()
    if not rates:
        return DiseaseFree({}, unset)
    found = solutions(rates, ranges, digits + 2 * GUARD_DIGITS)
    if not found.points:
        where = "was found" if found.doubts else "lies"
        raise NotFound(f"no isolated disease-free state {where} within the ranges")
    if len(found.points) == 1:
        return DiseaseFree(found.points[0], unset)
    count = f"There are {len(found.points)} disease-free states"
    if given := {x: to_mpf(value) for x, value in near.items() if x in ranges}:
        nearest = min(found.points, key=lambda p: sum(abs(p[x] - v) for x, v in given.items()))
        return DiseaseFree(nearest, unset, f"{count}; this is the nearest to the one given.")
    stable = [point for point in found.points if _attracts(rates, point, free)]
    if len(stable) == 1:
        return DiseaseFree(
            stable[0], unset, f"{count}; this one attracts when there is no disease."
        )
    places = (", ".join(f"{x}={mp.nstr(v, 6)}" for x, v in p.items()) for p in found.points)
    raise InputError(f"{count}: choose one {_NEAR}, from {'; '.join(places)}")


def not_unique(names: str) -> str:
    return f"the disease-free state is not unique: give {names} {_NEAR}"


def reproduction_number(F: sp.Matrix, V: sp.Matrix, state: Values, digits: int) -> Number:
    """The spectral radius of F V^-1, which is infinite if an infinite entry of F feeds back."""
    if is_undefined(V):
        raise NoFormula("infected states are left at an infinite rate")

    def radius(large: int) -> Number:
        finite = F.applyfunc(lambda entry: sp.Integer(large) if is_undefined(entry) else entry)
        return settle(lambda: {"R0": _radius(finite, V, state)}, digits + GUARD_DIGITS)["R0"]

    try:
        if not is_undefined(F):
            return radius(0)
        if radius(10**400) > 2 * radius(10**200):
            return mp.inf
    except ZeroDivisionError:
        raise NoFormula("V is singular: some infected state is never left") from None
    raise NoFormula("an infinite entry of F meets a zero one, so the matrix does not decide")


def _radius(F: sp.Matrix, V: sp.Matrix, state: Values) -> Number:
    f, v = ([[PRECISE.evaluate(e, state) for e in row] for row in M.tolist()] for M in (F, V))
    rows = [i for i, row in enumerate(f) if any(row)]
    times = [PRECISE.solve((), v, [int(i == j) for i in range(len(v))]) for j in range(len(v))]
    if any(min(column) < -mp.sqrt(mp.eps) * max(map(abs, column)) for column in times):
        raise NoFormula(NOT_DYING_OUT)
    K = [[dot(f[i], times[j]) for j in rows] for i in rows]
    blocks = sp.Matrix([[int(bool(k)) for k in row] for row in K]).strongly_connected_components()
    return max((_largest([[K[i][j] for j in b] for i in b]) for b in blocks), default=mp.zero)


def _largest(block: Sequence[Sequence[Number]]) -> Number:
    if len(block) == 1:
        return abs(block[0][0])
    # Rounding errors are relative to the largest entry, and the smallest may matter as much.
    sizes = [mp.mag(x) for row in block for x in row if x]
    with ctx.workprec(mp.prec + len(block) * (max(sizes) - min(sizes))):
        roots = acb_mat([[exact_ball(x) for x in row] for row in block]).eig(algorithm="approx")
        return max(middle_of(abs(root)) for root in roots)


def _attracts(rates: Substitution, point: State, free: Sequence[sp.Symbol]) -> bool:
    moving = [x for x in rates if x not in free]
    try:
        slopes = [
            [PRECISE.evaluate(piecewise(rates[x]).diff(y), point) for y in moving] for x in moving
        ]
    except ArithmeticError:
        return False
    return bool((np.linalg.eigvals(np.array(slopes, float)).real < 0).all())

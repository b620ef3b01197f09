"""Setting -> the loci of one kind of point, with their coefficients."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

import sympy as sp

from derive.algebra.balance import by_interest, conditions, largest_face
from derive.algebra.symbolic.fraction import TooLarge
from derive.algebra.symbolic.piece import Piece
from derive.algebra.symbolic.setting import Setting
from derive.algebra.symbolic.signs import Facts
from derive.algebra.symbolic.smooth import smooth_sides
from derive.algebra.symbolic.solver import Branch, Gap
from derive.algebra.symbolic.space import Space
from derive.algebra.symbolic.telling import Telling
from derive.algebra.symbolic.told import Told
from derive.engine import normal_forms
from derive.engine.modes import zero_mode
from derive.engine.reduction import Reduction
from derive.errors import InputError
from derive.model.model import Model
from derive.notation import plain
from derive.theorems import equations
from derive.theorems.assembly import Draft
from derive.theorems.budget import SECONDS, in_time
from derive.theorems.coefficients import told_draft
from derive.theorems.confirmation import confirmed
from derive.theorems.critical_delays import critical_delays, delay_parts
from derive.theorems.endemic import endemic_loci
from derive.theorems.locus import Loci, Locus
from derive.thresholds import backward
from derive.thresholds.next_generation import exponents

KINDS = ("endemic", "transcritical", "fold", "hopf", "gh", "bt", "cusp")

Found = Iterator[Locus | Gap]

_BY_TRANSMISSION = -250
"""At a threshold, a rate of transmission is worth solving for even by a square root."""
_UNDER_A_ROOT = 10
"""A term there costs as much as so many in an equation."""


def loci(
    setting: Setting,
    kind: str,
    solve: Sequence[sp.Symbol] = (),
    order: int = 1,
    *,
    kept: Sequence[sp.Symbol] | None = None,
    seconds: float = SECONDS,
    longest_system: float = inf,
) -> Loci:
    """Raises NotFound if the formulas cannot be had in that much processor time, or if the
    equations of the locus have more terms than `longest_system`.

    For a limit, `kept` names what must stay a variable. The law g does too, and no root of a
    quadratic is taken.
    """
    order = max(order, 2) if kind == "gh" else order
    face = infected_face(setting.model) if kind == "transcritical" else frozenset()
    if face:
        setting = replace(setting, values={**exponents(setting.model), **setting.values})
    derivatives = {"endemic": 1, "hopf": 2 * order + 1, "gh": 2 * order + 1, "cusp": 3}.get(kind, 2)

    if setting.assumed and Facts([*setting.parameter_signs, *setting.state_ranges(face)]).exclude(
        *setting.assumed
    ):
        raise InputError("the assumptions contradict each other, or the signs of the values")

    def work() -> list[Locus | Gap]:
        sides, kinks = smooth_sides(setting, face)
        found = list[Locus | Gap](kinks)
        for side in sides:
            space = Space(side, face, derivatives, kind in ("hopf", "gh"), longest_system)
            for x in space.removed:
                unless = ", unless it is set to that" * (x in setting.symbols)
                found.append(Gap(f"{plain(x)} = 0{unless}", (sp.Eq(x, 0),)))
            found += _Search(space, kind, solve, order, kept).found()
        return [confirmed(x, kind, order) if isinstance(x, Locus) else x for x in found]

    found = in_time(work, seconds)
    gaps = dict.fromkeys(x for x in found if isinstance(x, Gap))
    return Loci(tuple(x for x in found if isinstance(x, Locus)), tuple(gaps), setting, face)


def infected_face(model: Model) -> frozenset[sp.Symbol]:
    """The infected states; if none are named, the fewest that stay at 0 with the chief one."""
    rates = conditions(model)
    face = largest_face(rates, model.new_infections or model.states)
    if not face:
        raise InputError("there is no disease-free state: no state stays at 0")
    *others, chief = (x for x in by_interest(model) if x in face)
    for x in () if model.new_infections else others:
        face = fewer if chief in (fewer := largest_face(rates, face - {x})) else face
    return face


class _Search:
    def __init__(
        self,
        space: Space,
        kind: str,
        solve: Sequence[sp.Symbol],
        order: int,
        kept: Sequence[sp.Symbol] | None,
    ) -> None:
        self.space, self.kind, self.solve, self.order, self.kept = space, kind, solve, order, kept
        self.costs = equations.parameter_costs(space, solve)
        if kept is not None and not solve:
            held = {*kept, *equations.shape(space)}
            self.costs = {x: cost for x, cost in self.costs.items() if x not in held}

    def found(self) -> Found:
        space, delay = self.space, equations.lone_delay(self.space)
        by_delay = self.kind == "hopf" and self.kept is None and set(self.solve) <= {delay}
        if self.kind == "endemic":
            yield from endemic_loci(space, self.solve)
        elif self.kind == "transcritical":
            yield from self._transcritical()
        elif by_delay and delay and (parts := delay_parts(space, delay)):
            yield from critical_delays(space, delay, parts, self.order)
        elif self.kind in ("gh", "cusp"):
            yield from self._degenerate()
        else:
            branches, missed = self._branches(self.costs)
            yield from map(self._locus, self._pieces(branches))
            yield from space.gaps(missed)

    def _solver(self, costs: dict[sp.Expr, float]) -> equations.Solver:
        return equations.solver(self.space, costs, self.kept)

    def _branches(self, costs: dict[sp.Expr, float]) -> tuple[list[Branch], list[Branch]]:
        """Of the conditions on the roots."""
        space, solver = self.space, self._solver(costs)
        if space.frequency:
            systems = [
                equations.imaginary_roots(space, f) for f in equations.oscillating_factors(space)
            ]
        else:
            systems = [equations.zero_roots(space, "bt" if self.kind == "bt" else "fold")]
        branches = [b for system in systems for b in solver.branches([*space.balances, *system])]
        radicands = (square.terms for branch in branches for square in branch.radicands)
        if _UNDER_A_ROOT * max(radicands, default=0) > space.field.longest_system:
            raise TooLarge
        return branches, solver.missed

    def _pieces(self, branches: Sequence[Branch]) -> list[Piece]:
        pieces = (Piece(self.space, branch) for branch in branches)
        return [piece for piece in pieces if not piece.is_empty]

    def _transcritical(self) -> Found:
        scaling = () if self.solve else equations.transmission(self.space)
        costs = {x: cost + _BY_TRANSMISSION * (x in scaling) for x, cost in self.costs.items()}
        branches, missed = backward.critical_branches(self.space, costs)
        for piece in self._pieces(branches):
            draft, free = Draft.of(piece), self._free(piece)[:1]
            if piece.general_point is not None:
                telling = Telling(piece)
                draft.add(telling, backward.coefficients(telling, *free), ["backward"])
            yield draft.locus(free)
        yield from self.space.gaps(missed)

    def _degenerate(self) -> Found:
        """Hopf points or folds first, with one parameter kept back for the coefficient's zero."""
        spare = [*reversed(self.solve), None] if len(self.solve) > 2 else [None, *self.solve]
        attempts = []
        for parameter in spare:
            attempts.append(
                self._with_vanishing({x: c for x, c in self.costs.items() if x != parameter})
            )
            if not any(
                isinstance(b, Piece) or b.equations or set(self.solve) - set(b.unknowns)
                for b in attempts[-1][0]
            ):
                break
        else:
            attempts.reverse()
        results, missed = attempts[-1]
        for result in results:
            if isinstance(result, Piece):
                yield (locus := self._locus(result, unsolved=True))
                if len(locus.variables) < len(result.variables):
                    yield Gap("points where l1 does not depend on the third derivative of g")
            else:
                yield from map(self._locus, self._pieces([result]))
        yield from self.space.gaps(missed)

    def _with_vanishing(
        self, costs: dict[sp.Expr, float]
    ) -> tuple[list[Branch | Piece], list[Branch]]:
        """A Piece is one on which the coefficient is too long to solve."""
        branches, missed = self._branches(costs)
        solver, results = self._solver(self.costs), list[Branch | Piece]()
        for piece in self._pieces(branches):
            value = self._vanishing(Telling(piece)).exact if piece.general_point else None
            if value is None or piece.branch.radicands or piece.equations:
                results.append(piece)
            else:
                results += solver.branches(
                    [equations.in_squared_frequency(self.space, value)], piece.branch
                )
        return results, [*missed, *solver.missed]

    def _vanishing(self, telling: Telling) -> Told:
        """l1 or a, times what takes the square root out of it."""
        if frequency := self.space.frequency:
            found = normal_forms.hopf(telling.local, telling.values[frequency])
            return telling.of(telling.re(found["c1"]))
        return telling.of(Reduction(telling.local, [zero_mode(telling.local)]).G(0, (2,)))

    def _locus(self, piece: Piece, unsolved: bool = False) -> Locus:
        free = self._free(piece)[: 2 if self.kind in ("bt", "cusp") else 1]
        return told_draft(Draft.of(piece), self.kind, self.order, free, unsolved).locus(free)

    def _free(self, piece: Piece) -> list[sp.Symbol]:
        """The parameters in which to unfold: the user's axes, else those that were solved for."""
        costs, solved = equations.parameter_costs(self.space, ()), piece.branch.unknowns
        ranged = self.space.model.ranges
        if self.kind == "transcritical":
            return [*self.solve, *(x for x in solved if x in costs), *costs]
        others = sorted(costs, key=lambda x: (x not in ranged, x not in solved, costs[x]))
        return list(dict.fromkeys([*self.solve, *others]))

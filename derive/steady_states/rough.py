"""Equilibria in doubles, as starts for other solvers. Nothing is claimed of them."""

from collections.abc import Mapping
from functools import lru_cache

import sympy as sp

from derive.algebra.numerical import equilibrium_equations, state_ranges
from derive.model.model import Model
from derive.solving.multistart import Multistart
from derive.solving.solutions import eliminated

_DIGITS = 12
_SECONDS = 1.0
_FIRST_STARTS, _LATER_STARTS = 40, 14


class RoughEquilibria:
    """For one value of the parameters after another. Once elimination fails, Newton takes over."""

    def __init__(self, model: Model) -> None:
        self._model, self._searches = model, 0

    def at(self, values: Mapping[str, float]) -> list[tuple[float, ...]]:
        """The isolated equilibria with these parameters changed."""
        model = self._model.set(values) if values else self._model
        ranges, points = state_ranges(model), []
        if not self._searches:
            found = eliminated(equilibrium_equations(model), ranges, _DIGITS, _SECONDS)
            points = found.points
        if self._searches or found.searched:
            # A parameter that is 0 stays so, since it may leave a face that is otherwise none.
            kept = {name: value for name, value in model.values().items() if value}
            search = _search(
                tuple(equilibrium_equations(model, kept).items()), tuple(ranges.items())
            )
            starts = _LATER_STARTS if self._searches else _FIRST_STARTS
            points += search.rough(kept, self._searches, starts)
            self._searches += 1
        return sorted(tuple(float(point[x]) for x in model.states) for point in points)


def rough_equilibria(
    model: Model, values: Mapping[str, float] | None = None
) -> list[tuple[float, ...]]:
    return RoughEquilibria(model).at(values or {})


@lru_cache(maxsize=8)
def _search(
    equations: tuple[tuple[sp.Symbol, sp.Expr], ...],
    ranges: tuple[tuple[sp.Symbol, tuple[sp.Expr, sp.Expr]], ...],
) -> Multistart:
    return Multistart(dict(equations), dict(ranges))

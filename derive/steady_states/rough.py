"""Equilibria in doubles, as starts for other solvers. Nothing is claimed of them."""

from collections.abc import Hashable, Mapping

from derive.algebra.numerical import equilibrium_equations, state_ranges
from derive.model.model import Model
from derive.solving.multistart import Multistart
from derive.solving.solutions import eliminated

_DIGITS = 12
_SECONDS = 1.0
_MOST_KEPT = 8

_searches: dict[Hashable, Multistart] = {}
"""For the models on which elimination has failed, so that it is not tried again."""


class RoughEquilibria:
    """For one value of the parameters after another. Once elimination fails, Newton takes over."""

    def __init__(self, model: Model) -> None:
        self._model, self._count = model, 0

    def at(self, values: Mapping[str, float]) -> list[tuple[float, ...]]:
        """The isolated equilibria with these parameters changed."""
        model = self._model.set(values) if values else self._model
        # A parameter that is 0 stays so, since it may leave a face that is otherwise none.
        kept = {name: value for name, value in model.values().items() if value}
        ranges, points = state_ranges(model), []
        key = model.fingerprint, tuple(kept), tuple(ranges.items())
        if key not in _searches:
            found = eliminated(equilibrium_equations(model), ranges, _DIGITS, _SECONDS)
            points = found.points
            if found.searched:
                if len(_searches) >= _MOST_KEPT:
                    _searches.clear()
                _searches[key] = Multistart(equilibrium_equations(model, kept), ranges)
        if key in _searches:
            points += _searches[key].rough(kept, self._count)
        self._count += 1
        return sorted(tuple(float(point[x]) for x in model.states) for point in points)


def rough_equilibria(
    model: Model, values: Mapping[str, float] | None = None
) -> list[tuple[float, ...]]:
    return RoughEquilibria(model).at(values or {})

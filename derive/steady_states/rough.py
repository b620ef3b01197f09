"""Equilibria in doubles, as starts for other solvers. Nothing is claimed of them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from derive.algebra.numerical import equilibrium_equations, state_ranges
from derive.errors import InputError
from derive.model.model import Model
from derive.solving.multistart import Multistart
from derive.solving.solutions import eliminated

Sample = Mapping[str, float]
States = list[tuple[float, ...]]

_DIGITS = 12
_SECONDS = 0.6
_SAME = 1e-5
_STARTS_IN_ALL = 200
_FEWEST_STARTS = 12


@dataclass
class _Experience:
    """What has been learnt of a model's equilibria, whatever its values are."""

    search: Multistart | None = None
    failed: bool = False
    """Whether elimination has failed."""
    too_hard: bool = False
    """Whether it has failed with all its time."""
    search_agrees: bool = False
    """Whether the search has found just what elimination did, all over some range."""


def _experience(model: Model) -> _Experience:
    return _shared_by(model.fingerprint, tuple(_kept(model)), tuple(state_ranges(model).items()))


@lru_cache(maxsize=8)
def _shared_by(*key: Hashable) -> _Experience:
    return _Experience()


def is_too_hard(model: Model) -> bool:
    """Whether a full attempt at elimination has failed, so that briefer ones are of no use."""
    return _experience(model).too_hard


def mark_as_too_hard(model: Model) -> None:
    known = _experience(model)
    known.failed = known.too_hard = True


def rough_equilibria(model: Model, values: Sample | None = None) -> States:
    """The isolated equilibria with these parameters changed."""
    model = model.set(values) if values else model
    found, known = set(), _experience(model)
    if not known.failed:
        exact = eliminated(equilibrium_equations(model), state_ranges(model), _DIGITS, _SECONDS)
        found = {tuple(float(point[x]) for x in model.states) for point in exact.points}
        known.failed = exact.searched
    return sorted(found.union(*_searched(model, [{}]) if known.failed else ()))


def rough_equilibria_at(model: Model, samples: Sequence[Sample]) -> list[States]:
    """Those at each sample, none of whose values is 0. Raises InputError for a senseless one.

    A branch need be met at one sample only, so Newton's method searches them all at once.
    Elimination, which misses nothing but is far slower, takes the first sample and, until the
    search has proved itself on this model, the last two. If the two disagree there, as they may
    for a model that jumps, it takes the others too.
    """
    # Senseless values, such as a negative delay, reach to an end of a range.
    columns = zip(*(sample.values() for sample in samples), strict=True)
    ends = [{min(column), max(column)} for column in columns]
    for sample in samples:
        if all(x in end for x, end in zip(sample.values(), ends, strict=True)):
            _checked(model, sample)
    first = _checked(model, samples[0])
    found, last = _searched(first, samples), len(samples) - 1
    # Only logarithms keep the search apart from the faces, on which states are 0.
    agree = all(low >= 0 for low, _ in state_ranges(model).values())
    known = _experience(first)
    compared = [0] if known.search_agrees else [0, last, last - 1]
    for k in dict.fromkeys([*compared, *range(last + 1)]):
        if known.failed:
            break
        if k in compared or not (agree and found[k]):
            exact = rough_equilibria(_checked(model, samples[k]) if k else first)
            agree &= _same(found[k], exact)
            found[k] = exact
    known.search_agrees = agree
    return found


def _same(some: States, others: States) -> bool:
    return len(some) == len(others) and all(
        any(np.allclose(state, other, _SAME, 0) for other in others) for state in some
    )


def _checked(model: Model, sample: Sample) -> Model:
    try:
        return model.set(sample)
    except InputError as error:
        place = ", ".join(f"{name} = {value:.6g}" for name, value in sample.items())
        raise InputError(f"the ranges include {place}, where {error}") from error


def _searched(model: Model, samples: Sequence[Sample]) -> list[States]:
    kept = _kept(model)
    known = _experience(model)
    if known.search is None:
        known.search = Multistart(equilibrium_equations(model, kept), state_ranges(model))
    values = [kept | {model.parameter(name): x for name, x in s.items()} for s in samples]
    starts = max(_FEWEST_STARTS, _STARTS_IN_ALL // len(samples)) if samples[1:] else None
    found = known.search.rough(values, starts, regular=True)
    return [sorted(tuple(point[x] for x in model.states) for point in some) for some in found]


def _kept(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """A parameter that is 0 stays so, since it may leave a face that is otherwise none."""
    return {name: value for name, value in model.values().items() if value}

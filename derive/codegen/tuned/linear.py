"""Sparse elimination with pivots fixed in advance, and the conditions under which that is safe.

The conditions compare terms of one sum, so they do not depend on the units of the states.
A pivot that is exactly 0 needs no condition: the results are then not finite.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from derive.codegen.runtime.linear import _ROUNDING
from derive.codegen.runtime.tolerances import _GROWTH, _RESIDUAL
from derive.codegen.tuned.numbers import Complex, total
from derive.codegen.tuned.program import Real, Untunable

Place = tuple[int, int]
Entries = Mapping[Place, Complex]

CONSTANT, OSCILLATING, PARAMETERS, ANYTHING = range(4)
"""What an entry depends on, from the best pivot to the worst. OSCILLATING is x + iw."""

_BACKWARD_ERROR = 5e-14
"""The largest residual of an equation, as a share of the size of its terms."""


@dataclass(frozen=True)
class _Pivot:
    row: int
    column: int
    value: Complex
    others: dict[int, Complex]
    """The rest of its row, by column."""
    below: dict[int, Complex]
    """The rest of its column, by row."""


class Elimination:
    """Gaussian elimination of n rows. Column n, if there is one, holds the right-hand side."""

    def __init__(self, n: int, entries: Entries, kind: Callable[[Complex], int]) -> None:
        if not entries:
            raise Untunable("a matrix of zeros")
        self._n, self._entries, self._kind = n, entries, kind
        self._program = next(iter(entries.values())).re.program
        self._zero, self._one = (Complex.of(self._program.real(k)) for k in (0, 1))
        self._active = dict(entries)
        self._pivots: list[_Pivot] = []
        self._doubtful: set[int] = set()

    @property
    def places(self) -> list[Place]:
        return [(pivot.row, pivot.column) for pivot in self._pivots]

    def left_out(self) -> Place:
        """The row and the column without a pivot."""
        rows, columns = (set(range(self._n)) - set(used) for used in zip(*self.places, strict=True))
        return min(rows), min(columns)

    def cofactor(self) -> tuple[int, int, bool]:
        """What is left out, and whether the rest is regular at every point."""
        return *self.left_out(), not self._uncertain()

    def solve(self, first: Sequence[Place] = ()) -> list[Complex]:
        """The solution, with the pivots `first` taken first."""
        for k in range(self._n):
            self._eliminate(first[k] if k < len(first) else self._cheapest())
        x, _ = self._right({self._n: -self._one})
        for row in sorted(self._doubtful):
            terms = [a * x[j] for (i, j), a in self._entries.items() if i == row]
            self._program.require(self._sum(terms).size(), self._size(terms) * _BACKWARD_ERROR)
        return [x[j] for j in range(self._n)]

    def null_vectors(self, real: bool) -> list[Complex]:
        """The right, then the left null vector."""
        for _ in range(self._n - 1):
            self._eliminate(self._cheapest())
        row, column = self.left_out()
        right, row_sizes = self._right({column: self._one})
        left, growth = {row: self._one}, self._zero.re
        for pivot in reversed(self._pivots):
            inverse = pivot.value.reciprocal()
            terms = [left[i] * a for i, a in pivot.below.items()]
            left[pivot.row] = -self._sum(terms) * inverse
            # What this pivot's row and column add to |p| |L| |U| |q|.
            if len(terms) == 1:
                growth += left[pivot.row].size() * row_sizes[pivot.row]
            else:
                growth += self._size(terms) * inverse.size() * row_sizes[pivot.row]
        for size in self._absorbing(right, left):
            self._program.require(growth, size * _GROWTH)
        self._require_corank_one()
        q, p = ([side[k] for k in range(self._n)] for side in (right, left))
        return (self._oriented(q) if real else q) + p

    def _cheapest(self) -> Place:
        """Markowitz's rule, which keeps the fill small; then the entry least likely to vanish."""
        places = [place for place in self._active if place[1] < self._n]
        if not places:
            raise Untunable("a structurally singular matrix")
        rows, columns = Counter(i for i, _ in self._active), Counter(j for _, j in places)
        return min(
            places,
            key=lambda place: (
                (rows[place[0]] - 1) * (columns[place[1]] - 1),
                self._kind(self._active[place]),
                rows[place[0]] > 2,
                place[0] != place[1],
                -place[0],
                -place[1],
            ),
        )

    def _eliminate(self, place: Place) -> None:
        (row, column), active = place, self._active
        value = active.pop(place, self._zero)
        others = {j: active.pop((i, j)) for i, j in sorted(active) if i == row}
        below = {i: active.pop((i, j)) for i, j in sorted(active) if j == column}
        self._pivots.append(_Pivot(row, column, value, others, below))
        # A row of two terms only renames an unknown, which cannot make any term grow.
        if len(others) > 1:
            self._doubtful.update(below)
        for j, entry in others.items():
            ratio = entry * value.reciprocal()
            for i, factor in below.items():
                if updated := active.pop((i, j), self._zero) - factor * ratio:
                    active[i, j] = updated

    def _right(self, known: dict[int, Complex]) -> tuple[dict[int, Complex], dict[int, Real]]:
        """Back substitution: the unknowns, and the size of the terms that gave each row's."""
        x, sizes = dict(known), {}
        for pivot in reversed(self._pivots):
            inverse = pivot.value.reciprocal()
            terms = [a * x[j] for j, a in pivot.others.items()]
            sizes[pivot.row] = self._size(terms)
            x[pivot.column] = -self._sum(terms) * inverse
        return x, sizes

    def _absorbing(self, right: dict[int, Complex], left: dict[int, Complex]) -> list[Real]:
        """The sizes of the equations left out, which take up the others' rounding errors."""
        row, column = self.left_out()
        corner = self._entries.get((row, column))
        if corner and self._kind(corner) == OSCILLATING:
            return [corner.size()]
        in_row = (a * right[j] for (i, j), a in self._entries.items() if i == row)
        in_column = (left[i] * a for (i, j), a in self._entries.items() if j == column)
        return [self._size(in_row), self._size(in_column)]

    def _require_corank_one(self) -> None:
        """A pivot that is only rounding noise shows in a last pivot that is far from 0."""
        last = self._active.get(self.left_out(), self._zero).size()
        for pivot in self._uncertain():
            self._program.require(last * (1 / _RESIDUAL), pivot.size())

    def _uncertain(self) -> list[Complex]:
        return [pivot.value for pivot in self._pivots if self._kind(pivot.value) > OSCILLATING]

    def _oriented(self, vector: list[Complex]) -> list[Complex]:
        """With its first nonzero component positive."""
        rounding, first = self._size(vector) * _ROUNDING, self._one.re
        for component in (z.re for z in reversed(vector) if z):
            if component.constant is None:
                first = rounding.call("<", abs(component)).call("where", component, first)
            else:
                first = component
        if first.constant is not None:
            return [z.scaled(first.sign) for z in vector]
        return [z.scaled(first.call("<", 0).call("where", -1, 1)) for z in vector]

    def _sum(self, terms: Iterable[Complex]) -> Complex:
        return total(terms, self._zero)

    def _size(self, terms: Iterable[Complex]) -> Real:
        return sum((term.size() for term in terms), self._zero.re)

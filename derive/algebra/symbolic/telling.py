"""Named steps, with linear systems solved as a reader would.

Elimination starts from the rows that are linear in the model, so that what is left to divide by is
a value of the characteristic function.
"""

from collections.abc import Sequence
from itertools import product

import sympy as sp
from mpmath import mp

from derive.algebra.symbolic.brevity import size
from derive.algebra.symbolic.named_steps import NamedSteps
from derive.algebra.symbolic.samples import DIGITS
from derive.arithmetic.interface import (
    Matrix,
    Number,
    Vector,
    total,
    transposed,
)


class Telling(NamedSteps):
    """Pivots are chosen that do not vanish at the general point."""

    def solve(self, labels: Sequence[str], matrix: Matrix, rhs: Vector) -> list[Number]:
        rows = [[*row, b] for row, b in zip(matrix, rhs, strict=True)]
        pivots = self._eliminate(rows, labels, len(rows), self._primary)
        return self._substitute(rows, labels, pivots, {})

    def null_vectors(
        self, labels: tuple[Sequence[str], Sequence[str]], matrix: Matrix, real: bool
    ) -> tuple[list[Number], list[Number]]:
        """On a face, a real vector is positive in an infected state rather than in the first."""
        space, count = self.space, len(matrix)
        turned = real and not space.face
        rows = [[*row, 0] for row in matrix]
        pivots = self._eliminate(rows, labels[0], count - 1, 0 if turned else self._primary)
        (row,), (column,) = (set(range(count)) - {place[k] for place in pivots} for k in (0, 1))
        state, incidence = space.model.states[column], space.incidence
        scaled = incidence and incidence.elasticities and incidence.argument == state
        right = self._substitute(
            rows, labels[0], pivots, {column: self.values[state] if scaled else self.of(1)}
        )
        first = next(j for j, entry in enumerate(right) if entry != 0)
        if turned and first != column:
            right = [self.name(s, x / right[first]) for s, x in zip(labels[0], right, strict=True)]
        rows = [[*entries, 0] for entries in transposed(matrix)]
        pivots = self._eliminate(rows, labels[1], count - 1, row, [(j, i) for i, j in pivots])
        return right, self._substitute(rows, labels[1], pivots, {row: self.of(1)})

    @property
    def _primary(self) -> int:
        return self.space.model.states.index(self.space.primary)

    def _eliminate(
        self,
        rows: list[list[Number]],
        labels: Sequence[str],
        count: int,
        last: int,
        given: Sequence[tuple[int, int]] = (),
    ) -> list[tuple[int, int]]:
        """In place, with that many pivots, and column `last` as late as can be."""
        free_rows, free_columns, pivots = list(range(len(rows))), list(range(len(rows))), []
        sizes = [[abs(self.number(entry)) for entry in row[:-1]] for row in rows]

        # What nothing else depends on goes first, so that it comes out in the names of the rest.
        pattern = sp.Matrix([[int(entry != 0) for entry in row[:-1]] for row in rows])
        blocks = {
            i: n for n, block in enumerate(pattern.strongly_connected_components()) for i in block
        }

        def cost(place: tuple[int, int]) -> tuple:
            i, j = place
            filled = sum(rows[i][l] != 0 for l in free_columns) - 1
            filled *= sum(rows[k][j] != 0 for k in free_rows) - 1
            awkward = i != j if self.space.face else i not in self.space.linear_rows
            entry = self.of(rows[i][j])
            order = j == last, blocks[i] != blocks[j], -blocks[j], awkward and bool(self.space.face)
            return *order, not self._is_nonzero(entry), awkward, filled, size(entry.formula)

        for n in range(count):
            places = [
                (i, j)
                for i, j in product(free_rows, free_columns)
                if abs(self.number(rows[i][j])) > sizes[i][j] * mp.mpf(10) ** (-DIGITS // 2)
                and abs(self.number(rows[i][j])) > max(sizes[i]) * mp.mpf(10) ** (15 - DIGITS)
            ]
            if not places:
                raise ZeroDivisionError("the critical root is not simple, or there is a resonance")
            i, j = given[n] if given else min(places, key=cost)
            free_rows.remove(i)
            free_columns.remove(j)
            pivots.append((i, j))
            label = "D" + labels[0][1:].split("_")[0] if not free_rows else "d"
            rows[i][j] = (self.keep if free_rows else self.name)(label, rows[i][j])
            for k in (k for k in free_rows if rows[k][j] != 0):
                factor = self.keep("d", rows[k][j] / rows[i][j])
                for l in (l for l in (*free_columns, -1) if rows[i][l] != 0):
                    change = factor * rows[i][l]
                    if l >= 0:
                        sizes[k][l] = max(sizes[k][l], abs(self.number(change)))
                    rows[k][l] = total([rows[k][l], -change])
        return pivots

    def _substitute(
        self, rows: Matrix, labels: Sequence[str], pivots: Sequence[tuple[int, int]], known: dict
    ) -> list[Number]:
        for i, j in reversed(pivots):
            terms = (-rows[i][l] * x for l, x in known.items() if rows[i][l] != 0 and x != 0)
            rest = total([rows[i][-1], *terms])
            known[j] = 0 if rest == 0 else self.name(labels[j], rest / rows[i][j])
        return [known[j] for j in range(len(rows))]

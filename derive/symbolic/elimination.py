"""Gaussian elimination over any arithmetic, with pivots chosen at the point itself."""

from collections.abc import Callable, Sequence
from typing import Any

Number = Any
Matrix = Sequence[Sequence[Number]]
Size = Callable[[Number], Any]


def solve(matrix: Matrix, rhs: Sequence[Number], size: Size) -> list[Number]:
    """Raises ZeroDivisionError if the matrix is singular."""
    rows, pivots = _eliminate([[*row, -b] for row, b in zip(matrix, rhs, strict=True)], size)
    return _substitute(rows, pivots, {len(rows): 1})[:-1]


def null_vectors(matrix: Matrix, size: Size) -> tuple[list[Number], list[Number]]:
    """Right and left null vectors of a matrix of corank one, each with a component of 1."""
    return _null_vector(matrix, size), _null_vector(list(zip(*matrix, strict=True)), size)


def determinant(matrix: Matrix, size: Size) -> Number:
    """The last pivot is never divided by, so a matrix of corank one is fine."""
    rows, pivots = _eliminate(matrix, size)
    swaps = sum((i > k) != (j > l) for n, (i, j) in enumerate(pivots) for k, l in pivots[:n])
    value: Number = (-1) ** swaps
    for i, j in pivots:
        value = value * rows[i][j]
    return value


def _null_vector(matrix: Matrix, size: Size) -> list[Number]:
    rows, pivots = _eliminate(matrix, size)
    return _substitute(rows, pivots[:-1], {pivots[-1][1]: 1})


def _eliminate(matrix: Matrix, size: Size) -> tuple[list[list[Number]], list[tuple[int, int]]]:
    """Complete pivoting on the square part: the reduced rows and the pivots' places."""
    rows = [list(row) for row in matrix]
    n = len(rows)
    sizes = {(i, j): size(rows[i][j]) for i in range(n) for j in range(n) if rows[i][j] != 0}
    free_rows, free_columns = list(range(n)), list(range(len(rows[0])))
    pivots = []
    while free_rows:
        i, j = max(sizes, key=sizes.__getitem__, default=(free_rows[0], free_columns[0]))
        pivots.append((i, j))
        free_rows.remove(i)
        free_columns.remove(j)
        sizes = {place: s for place, s in sizes.items() if place[0] != i and place[1] != j}
        entries = [(l, rows[i][l]) for l in free_columns if rows[i][l] != 0]
        for k in free_rows:
            if rows[k][j] != 0:
                factor = rows[k][j] / rows[i][j]
                for l, entry in entries:
                    rows[k][l] = rows[k][l] - factor * entry
                    if l < n:
                        sizes[k, l] = size(rows[k][l])
    return rows, pivots


def _substitute(
    rows: list[list[Number]], pivots: list[tuple[int, int]], known: dict[int, Number]
) -> list[Number]:
    for i, j in reversed(pivots):
        if rows[i][j] == 0:
            raise ZeroDivisionError("the matrix is singular")
        terms = [rows[i][l] * x for l, x in known.items() if rows[i][l] != 0 and x != 0]
        known[j] = -sum(terms[1:], terms[0]) / rows[i][j] if terms else 0
    return [known[j] for j in sorted(known)]

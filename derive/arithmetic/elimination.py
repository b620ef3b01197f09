"""Gaussian elimination over any arithmetic, with pivots chosen at the point itself."""

from collections.abc import Callable, Sequence
from typing import Any

Number = Any
Matrix = Sequence[Sequence[Number]]
Size = Callable[[Number], Any]


def solve(matrix: Matrix, rhs: Sequence[Number], size: Size) -> list[Number]:
    """Raises ZeroDivisionError if the matrix is singular."""
    if not rhs:
        return []
    rows, pivots = _eliminate([[*row, b] for row, b in zip(matrix, rhs, strict=True)], size)
    solution: dict[int, Number] = {}
    for i, j in reversed(pivots):
        if rows[i][j] == 0:
            raise ZeroDivisionError("the matrix is singular")
        value = rows[i][-1]
        for l, x in solution.items():
            if rows[i][l] != 0 and x != 0:
                value = value - rows[i][l] * x
        solution[j] = 0 if value == 0 else value / rows[i][j]
    return [solution[j] for j in range(len(rows))]


def last_pivot(matrix: Matrix, size: Size) -> tuple[int, int]:
    """The row and column that a matrix of corank one can best do without."""
    return _eliminate(matrix, size)[1][-1]


def null_vector(matrix: Matrix, row: int, column: int, size: Size) -> list[Number]:
    """The vector with 1 at `column` that the matrix sends to 0 in every row but `row`."""
    rows = [list(entries) for i, entries in enumerate(matrix) if i != row]
    rhs = [-entries.pop(column) for entries in rows]
    vector = solve(rows, rhs, size)
    vector.insert(column, 1)
    return vector


def determinant(matrix: Matrix, size: Size) -> Number:
    """The last pivot is never divided by, so a matrix of corank one is fine."""
    rows, pivots = _eliminate(matrix, size)
    swaps = sum((i > k) != (j > l) for n, (i, j) in enumerate(pivots) for k, l in pivots[:n])
    value: Number = (-1) ** swaps
    for i, j in pivots:
        value = value * rows[i][j]
    return value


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

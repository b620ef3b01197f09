"""Equations as sums of gains and losses, at many points at once."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from derive.codegen.scalar import all_vectorised


class Balances:
    """Each equation as its sum, or if `relative` as half the logarithm of gains over losses.

    Points are rows of the unknowns, and each has a row of the constants.
    """

    def __init__(
        self,
        sums: Sequence[sp.Expr],
        unknowns: Sequence[sp.Symbol],
        constants: Sequence[sp.Symbol],
        relative: bool,
    ) -> None:
        rows = [sp.Add.make_args(row) for row in sums]
        terms = [term for row in rows for term in row]
        self._function, self._relative = all_vectorised(terms, [*unknowns, *constants]), relative
        self._equation_of = np.arange(len(rows)).repeat([len(row) for row in rows])
        self._firsts = np.searchsorted(self._equation_of, range(len(rows)))
        held = [term.free_symbols for term in terms]
        holds = np.array([[x in some for x in unknowns] for some in held], bool, ndmin=2)
        self._group_of = _groups(holds)
        # Each pair of a term and an unknown in it adds to one entry of the flattened Jacobian.
        term, unknown = np.nonzero(holds)
        entry = self._equation_of[term] * len(unknowns) + unknown
        order = np.argsort(entry, kind="stable")
        self._pairs = term[order], self._group_of[unknown[order]] + 1
        self._entries, self._first_pairs = np.unique(entry[order], return_index=True)

    def at(self, points: np.ndarray, constants: np.ndarray) -> np.ndarray:
        return self._combined(*self._totals(self._terms(points, constants))).T

    def around(
        self, points: np.ndarray, moved: np.ndarray, constants: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values, and by point, equation and unknown their change as that unknown is moved.

        Unknowns that share no term move together, so groups that all mix cost no more than two.
        """
        count, size = points.shape
        together = np.arange(-1, self._group_of.max() + 1)[:, None] == self._group_of
        rows = np.where(together[:, None], moved, points).reshape(-1, size)
        terms = self._terms(rows, np.tile(constants, (len(together), 1)))
        terms = terms.reshape(len(terms), len(together), count)
        before, after = terms[self._pairs[0], 0], terms[self._pairs]
        (net, gross), equation = self._totals(terms[:, 0]), self._entries // size
        shifted = self._combined(
            net[equation] + np.add.reduceat(after - before, self._first_pairs),
            gross[equation] + np.add.reduceat(abs(after) - abs(before), self._first_pairs),
        )
        values, changes = self._combined(net, gross), np.zeros((count, len(net) * size))
        changes[:, self._entries] = (shifted - values[equation]).T
        return values.T, changes.reshape(count, len(net), size)

    def _terms(self, points: np.ndarray, constants: np.ndarray) -> np.ndarray:
        terms = np.empty((len(self._equation_of), len(points)))
        for k, term in enumerate(self._function(*np.ascontiguousarray(points.T), *constants.T)):
            terms[k] = term
        return terms

    def _totals(self, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.add.reduceat(terms, self._firsts), np.add.reduceat(abs(terms), self._firsts)

    def _combined(self, net: np.ndarray, gross: np.ndarray) -> np.ndarray:
        return np.arctanh((1 - 1e-15) * net / gross) if self._relative else net


def _groups(holds: np.ndarray) -> np.ndarray:
    """A number for each column, such that no row holds two columns with the same."""
    meet, groups = holds.T @ holds, np.full(holds.shape[1], -1)
    for k in range(len(groups)):
        groups[k] = min(set(range(k + 1)) - set(groups[meet[k]]))
    return groups

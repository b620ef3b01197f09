"""The normal-form engine: x = H(w) and w' = G(w), solved monomial by monomial.

The two series satisfy D H = f(H, k(D) F(H)), where D is the derivative along G. Write D = D0 + N,
with D0 multiplying a monomial by the sum of its eigenvalues. G holds resonant monomials only, so
N commutes with D0 and k(D) = sum of k^(r)(D0) N^r / r! is a finite sum. Varied parameters are
further variables that do not move. Coefficients are computed on first use, so asking for one
term of G costs only what that term needs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from derive.arithmetic.interface import Matrix, Number, Vector, dot, total
from derive.engine.local import Local
from derive.engine.memo import memoised
from derive.engine.taylor import Monomial, Series, index, splits
from derive.model.memory import Memory

Harmonic = tuple[int, ...]
"""An eigenvalue sum, as the multiple of each frequency in it."""


@dataclass(frozen=True)
class Resonance:
    """How a resonant monomial is solved: Delta h + column G = known, with row . h fixed.

    `left` is the left null vector with left . column = 1, so that G = left . known.
    """

    left: Vector
    column: Vector
    row: Vector


@dataclass(frozen=True)
class Mode:
    """One variable of the normal form.

    A mode with a positive harmonic is followed by its complex conjugate. A mode without a
    `resonance` has the next mode as its derivative, exactly: that is a Jordan chain.
    """

    harmonic: Harmonic
    vector: Vector
    resonance: Resonance | None


class Reduction:
    """Monomials list the exponents of the modes, then those of the parameters `local.varied`.

    `gauge` gives row . h for resonant monomials; it is 0 for those left out.
    """

    def __init__(
        self,
        local: Local,
        modes: Sequence[Mode],
        frequencies: Sequence[Number] = (),
        gauge: Mapping[Monomial, Number] | None = None,
    ) -> None:
        self.local, self.modes, self.frequencies = local, modes, frequencies
        self._gauge = gauge or {}
        self._arithmetic, self._states = local.arithmetic, local.model.states
        self._mirrored = list(range(len(modes) + len(local.varied)))
        for j, mode in enumerate(modes):
            if max(mode.harmonic, default=0) > 0:
                self._mirrored[j : j + 2] = j + 1, j
        self._series = Series(local.at, self._leaf, self._mirror)

    @memoised
    def G(self, j: int, m: Monomial) -> Number:
        """The coefficient of m in the derivative of mode j, apart from its eigenvalue."""
        resonance = self.modes[j].resonance
        if resonance is None:
            return int(m == self._unit(j + 1))
        if self._harmonic(m) != self.modes[j].harmonic or self._is_mode(m):
            return 0
        if (self._mirrored[j], m) < (j, self._mirror(m)):
            return self._arithmetic.conjugate(self.G(self._mirrored[j], self._mirror(m)))
        value = dot(resonance.left, self._known(m))
        return self._arithmetic.name(f"G{index(m)}", value, real=m == self._mirror(m))

    @memoised
    def H(self, m: Monomial) -> Vector:
        """The coefficient of m in the states."""
        if not any(m):
            return [self.local.values[state] for state in self._states]
        if self._is_mode(m):
            return self.modes[m.index(1)].vector
        if m < self._mirror(m):
            return [self._arithmetic.conjugate(h) for h in self.H(self._mirror(m))]
        harmonic, known = self._harmonic(m), self._known(m)
        labels = [f"h{index(m)}_{state.name}" for state in self._states]
        for mode in self.modes:
            if mode.resonance and mode.harmonic == harmonic:
                rows = zip(self._delta(harmonic), mode.resonance.column, strict=True)
                bordered = [*([*row, entry] for row, entry in rows), [*mode.resonance.row, 0]]
                rhs = [*known, self._gauge.get(m, 0)]
                return self._arithmetic.solve([*labels, f"r{index(m)}"], bordered, rhs)[:-1]
        return self._arithmetic.solve(labels, self._delta(harmonic), known)

    @memoised
    def _known(self, m: Monomial) -> Vector:
        """The coefficient of m in f - N H, leaving out H and G at m itself."""
        return [
            self._arithmetic.name(
                f"f{index(m)}_{x.name}",
                total([self._series.coefficient(equation, m, False), -self._lie(1, x, m, False)]),
                real=m == self._mirror(m),
            )
            for x, equation in zip(self._states, self.local.equations, strict=True)
        ]

    def _leaf(self, symbol: sp.Symbol, m: Monomial, whole: bool) -> Number:
        if symbol in self.local.terms:
            return self._remembered(self.local.terms[symbol], m, whole)
        if symbol in self._states:
            return self._lie(0, symbol, m, whole)
        return int(m == self._unit(len(self.modes) + self.local.varied.index(symbol)))

    def _remembered(self, term: Memory, m: Monomial, whole: bool) -> Number:
        """The coefficient of m in k(D) F(H), where k and F may depend on the varied parameters."""
        count, terms = len(self.modes), []
        for by, rest in splits(m[count:]):
            # N lowers the degree, or moves one exponent down a chain of at most three variables.
            for r in range(3 * sum(m)):
                value = self._lie(r, term.integrand, m[:count] + rest, whole or any(by))
                if value != 0:
                    terms.append(self._kernel(term, self._harmonic(m), r, by) * value)
        label = f"{term.symbol.name}_{index(m)}"
        return self._arithmetic.keep(label, total(terms), real=m == self._mirror(m))

    @memoised
    def _lie(self, r: int, F: sp.Expr, m: Monomial, whole: bool) -> Number:
        """The coefficient of m in N^r F(H); unless `whole`, without H and G at m itself."""
        if r == 0 and F in self._states:
            return self.H(m)[self._states.index(F)] if whole else 0
        if r == 0:
            node = self.local.at.graph.node(F)
            return self._series.coefficient(node, m, whole) if any(m) else self.local.at.value(node)
        return total(
            factor * value
            for factor, source in self._sources(m, whole)
            if (value := self._lie(r - 1, F, source, True)) != 0
        )

    @memoised
    def _sources(self, m: Monomial, whole: bool) -> list[tuple[Number, Monomial]]:
        """The monomials that N sends to m, each with its factor."""
        return [
            ((rest[j] + 1) * value, (*rest[:j], rest[j] + 1, *rest[j + 1 :]))
            for term, rest in splits(m)
            if any(term) and (whole or term != m)
            for j in range(len(self.modes))
            if (value := self.G(j, term)) != 0
        ]

    @memoised
    def _delta(self, harmonic: Harmonic) -> Matrix:
        return self.local.delta(self._eigenvalue(harmonic))

    @memoised
    def _kernel(self, term: Memory, harmonic: Harmonic, order: int, by: Monomial) -> Number:
        return self.local.kernel(term, self._eigenvalue(harmonic), order, by)

    def _eigenvalue(self, harmonic: Harmonic) -> Number:
        frequency = dot(harmonic, self.frequencies)
        return 0 if frequency == 0 else self._arithmetic.constant(sp.I) * frequency

    @memoised
    def _harmonic(self, m: Monomial) -> Harmonic:
        return tuple(
            sum(exponent * mode.harmonic[k] for exponent, mode in zip(m, self.modes, strict=False))
            for k in range(len(self.frequencies))
        )

    @memoised
    def _mirror(self, m: Monomial) -> Monomial:
        return tuple(m[j] for j in self._mirrored)

    def _unit(self, j: int) -> Monomial:
        return tuple(int(k == j) for k in range(len(self._mirrored)))

    def _is_mode(self, m: Monomial) -> bool:
        return sum(m) == 1 and m.index(1) < len(self.modes)

"""Points that seem to meet some conditions, by damped least squares from many seeded starts.

Each polynomial is measured by the logarithm of its positive over its negative terms, which is
nearly linear in the logarithms of the variables. So thin sets are found as easily as thick ones.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from derive.proofs.checker.facts import factors_in
from derive.proofs.checker.lemma import Lemma, OutOfReach
from derive.proofs.checker.logic import FALSE, NONZERO, ZERO, All, Some, Statement
from derive.proofs.checker.polynomials import Polynomial
from derive.proofs.checker.translation import Translation
from derive.proofs.search.elimination import eliminated, in_functions, without_laws

Rough = dict[sp.Symbol, float]

_STARTS = 48
_ITERATIONS = 30
_MARGINS = (0.1, 1e-3, 1e-6)
"""By how much the inequalities are asked to hold, from one start to the next."""
_SOLVED = 1e-8
_STALLED = 1e4
_FARTHEST = 20.0
_DIFFERENCE = 1e-7
_MOST_TERMS = 6000


def rough_points(
    conditions: Sequence[Statement], usual: Rough, rounds: range, tick: Callable[[], None]
) -> Iterator[Rough]:
    """A round seeds the starts. Its points come by their distance from the `usual` values."""
    try:
        system = _system(tuple(conditions))
    except OutOfReach:
        return
    centre, margins = system.coordinates(usual), np.resize(_MARGINS, _STARTS)
    for seed in rounds if system.solvable else ():
        spread = np.random.default_rng(seed).normal(size=(_STARTS, len(centre)))
        starts = spread * np.linspace(0, 3, _STARTS)[:, None]
        starts[::2] += centre
        with np.errstate(all="ignore"):
            ends = _descended(system, starts, margins, tick)
            found = system.points(ends[np.argsort(np.square(ends - centre).sum(axis=1))])
        yield from found


class _System:
    """What is left after linear elimination, in coordinates that keep each variable's sign."""

    def __init__(self, translation: Translation) -> None:
        self._symbols = symbols = translation.ring.symbols
        facts, needed = without_laws(translation)
        kept = in_functions(translation.ring, needed) | translation.calls.keys()
        self._facts, _ = eliminated(facts, kept, translation.named)
        self._statements, self.solvable = self._facts.statements, not self._facts.contradictory
        if sum(factor.size for factor in factors_in(self._statements)) > _MOST_TERMS:
            raise OutOfReach("the polynomials are too long")
        gone = {*translation.calls, *(v for v, _, _ in self._facts.solved)}
        self._axes = [v for v in range(len(symbols)) if v not in gone]
        self._signs = np.array([sum(self._facts.variable_signs(v)) for v in self._axes])
        self._calls = {v: _compiled(call) for v, call in translation.calls.items()}
        angles = (
            c.free_symbols for c in translation.calls.values() if isinstance(c, sp.sin | sp.cos)
        )
        turning = set().union(*angles)
        self.turning = np.array([symbols[v] in turning for v in self._axes], bool)
        """The coordinates in sines and cosines."""
        self._factors = factors_in(self._statements)
        self._table = self._tabled(*(factor.polynomial for factor in self._factors))
        self._sizes = np.array([factor.size for factor in self._factors], int)

    def coordinates(self, usual: Rough) -> np.ndarray:
        values = np.array([usual.get(self._symbols[v], 1.0) or 1.0 for v in self._axes])
        return np.where(self._signs, np.log(np.abs(values)), np.arcsinh(values))

    def shortfalls(self, coordinates: np.ndarray, margin: np.ndarray) -> np.ndarray:
        """For each point a row, which is 0 if all holds by the margin."""
        values = self._values(coordinates)
        balances = _balances(_terms(self._table, values), self._sizes)
        balance = dict(zip(self._factors, balances, strict=True))
        columns = [_shortfall(s, balance, margin) for s in self._statements]
        rows = np.stack([np.zeros(len(values)), *columns], axis=1)
        if np.isfinite(rows).all():
            return rows
        return np.nan_to_num(rows, nan=1e3, posinf=1e3, neginf=-1e3)

    def points(self, coordinates: np.ndarray) -> list[Rough]:
        values = self._values(coordinates)
        for v, *sides in reversed(self._facts.solved):
            top, bottom = (_terms(self._tabled(side), values).sum(axis=0) for side in sides)
            values[:, v] = top / bottom
            self._put_calls(values)
        rows = values[np.isfinite(values).all(axis=1)].tolist()
        return [dict(zip(self._symbols, row, strict=True)) for row in rows]

    def _values(self, coordinates: np.ndarray) -> np.ndarray:
        values = np.ones((len(coordinates), len(self._symbols)))
        signed = self._signs * np.exp(coordinates)
        values[:, self._axes] = np.where(self._signs, signed, np.sinh(coordinates))
        self._put_calls(values)
        return values

    def _put_calls(self, values: np.ndarray) -> None:
        for v, (arguments, function) in self._calls.items():
            values[:, v] = function(*(values[:, self._symbols.index(x)] for x in arguments))

    def _tabled(self, *polynomials: Polynomial) -> tuple[np.ndarray, np.ndarray]:
        """A row of powers for each of their terms, and its coefficient."""
        n = len(self._symbols)
        powers = [list(map(int, row[:n])) for p in polynomials for row in p.monoms()]
        weights = [float(sp.Rational(int(c.p), int(c.q))) for p in polynomials for c in p.coeffs()]
        return np.array(powers, float).reshape(len(weights), n), np.array(weights)[:, None]


@lru_cache(maxsize=16)
def _system(conditions: tuple[Statement, ...]) -> _System:
    return _System(Translation(Lemma("", conditions, FALSE)))


@cache
def _compiled(call: sp.Expr) -> tuple[list[sp.Symbol], Callable[..., Any]]:
    if call.has(sp.Integral, sp.core.function.AppliedUndef):
        raise OutOfReach("a function has no values")
    arguments = sorted(call.free_symbols, key=str)
    plain = all(isinstance(f, sp.exp | sp.log | sp.sin | sp.cos) for f in call.atoms(sp.Function))
    module = "numpy" if plain else "scipy"
    return arguments, sp.lambdify(arguments, call, module, dummify=True, docstring_limit=0)


def _terms(table: tuple[np.ndarray, np.ndarray], values: np.ndarray) -> np.ndarray:
    """A row for each term, and a column for each point."""
    powers, weights = table
    sizes = weights * np.exp(powers @ np.log(np.maximum(np.abs(values.T), 1e-300)))
    if not (negative := values.T < 0).any():
        return sizes
    return np.where((powers @ negative.astype(float)).astype(int) & 1, -sizes, sizes)


def _balances(terms: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """With the sign of each sum of so many terms. A lone one, such as a sine, stands for itself."""
    starts = np.cumsum(sizes) - sizes
    up, down = (np.add.reduceat(np.maximum(side, 0), starts) for side in (terms, -terms))
    floor = 1e-12 * (up + down)
    return np.where(sizes[:, None] == 1, up - down, np.log((up + floor) / (down + floor)))


def _shortfall(statement: Any, balance: Mapping[Any, np.ndarray], margin: np.ndarray) -> np.ndarray:
    if isinstance(statement, All | Some):
        parts = (np.abs(_shortfall(part, balance, margin)) for part in statement.parts)
        return reduce(np.hypot if isinstance(statement, All) else np.minimum, parts)
    sides = [balance[f] if power % 2 else np.abs(balance[f]) for f, power in statement.powers]
    value = reduce(lambda a, b: np.sign(a) * np.sign(b) * np.minimum(abs(a), abs(b)), sides)
    if statement.signs == ZERO:
        return value
    side = np.abs(value) if statement.signs == NONZERO else sum(statement.signs) * value
    return np.maximum(margin - side, 0)


def _descended(
    system: _System, x: np.ndarray, margins: np.ndarray, tick: Callable[[], None]
) -> np.ndarray:
    """Levenberg and Marquardt's method on all starts at once. Gives the ends that are solutions."""
    (count, n), ends = x.shape, []
    # A frequency would slide to 0, where equations are 0/0. So most starts keep theirs, or their
    # delay, and look at that place of a bifurcation curve.
    held = system.turning & (np.arange(count)[:, None] % 4 > 0)
    held &= np.cumsum(held, axis=1) == held.sum(axis=1, keepdims=True)
    damping, rows = np.full(count, 0.01), system.shortfalls(x, margins)
    for _ in range(_ITERATIONS):
        tick()
        done = np.abs(system.shortfalls(x, margins / 2)).max(axis=1) < _SOLVED
        ends.append(x[done])
        alive = ~done & (damping < _STALLED)
        x, rows, damping, held, margins = (a[alive] for a in (x, rows, damping, held, margins))
        if not x.size:
            break
        beside = (x[:, None] + _DIFFERENCE * np.eye(n)).reshape(-1, n)
        moved = system.shortfalls(beside, np.repeat(margins, n)).reshape(len(x), n, -1)
        slopes = (moved - rows[:, None]) / _DIFFERENCE * ~held[..., None]
        normal = slopes @ slopes.transpose(0, 2, 1)
        floor = damping + 1e-13 * np.trace(normal, axis1=1, axis2=2)
        step = np.linalg.solve(normal + floor[:, None, None] * np.eye(n), slopes @ rows[..., None])
        step = step[..., 0] / np.maximum(1, np.abs(step).max(axis=1) / 2)
        new = system.shortfalls(trial := np.clip(x - step, -_FARTHEST, _FARTHEST), margins)
        better = np.square(new).sum(axis=1) < np.square(rows).sum(axis=1)
        x[better], rows[better] = trial[better], new[better]
        damping *= np.where(better, 0.2, 10)
    barely = np.abs(system.shortfalls(x, 0 * margins)).max(axis=1) < _SOLVED
    return np.concatenate([*ends, x[barely]])

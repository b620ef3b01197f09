"""Random points of a locus: many in doubles, and a few of those to many digits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import sympy as sp
from mpmath import mp

from derive.algebra.symbolic.floats import Samples, on_samples
from derive.algebra.symbolic.signs import Facts
from derive.arithmetic.interface import Number
from derive.arithmetic.newton import newton
from derive.arithmetic.precise import PRECISE
from derive.errors import NotFound

DIGITS = 60

Step = tuple[sp.Symbol, sp.Expr]
Point = dict[sp.Symbol, Number]

_SPREADS = (0.2, 0.7, 1.5, 3.0)
"""Of the logarithm of a parameter about that of its value."""
_ITERATIONS = 40
_TRIES = 12


@dataclass(frozen=True)
class Chart:
    """Formulas from `variables` to a point. Any `equations` fix the first variables in them."""

    variables: Sequence[sp.Symbol]
    steps: Sequence[Step]
    equations: Sequence[sp.Expr] = ()

    def samples(
        self, facts: Facts, centres: Mapping[sp.Symbol, sp.Expr | None], count: int
    ) -> Samples:
        """With the signs that `facts` plainly show, and about the `centres` where there are any."""
        chance = np.random.default_rng(count)
        count //= 1 + 3 * bool(self.equations)
        spread = np.repeat(_SPREADS, count // len(_SPREADS))
        near_one = (chance.random(spread.size) < 0.4) & (spread > _SPREADS[0])
        values = {}
        for x in self.variables:
            if centre := centres.get(x):
                middle, width = np.where(near_one, 1, abs(float(centre))), spread
            else:
                middle, width = (
                    np.ones(1),
                    np.where(near_one, 1.5, chance.choice([1, 3, 8], spread.size)),
                )
            signs = sorted(facts.signs(x) - {0}) or [1]
            sign = chance.choice([*signs, signs[-1], signs[-1]], spread.size)
            values[x] = sign * middle * np.exp(width * chance.standard_normal(spread.size))
        return self._extended(self._on_equations(values) if self.equations else values)

    def points(self, samples: Samples, conditions: Sequence[sp.Basic]) -> Iterator[Point]:
        """Samples that meet the conditions, to DIGITS digits: the least extreme first."""
        tests = [on_samples(c, samples) for c in conditions if not isinstance(c, sp.Eq)]
        tests += [np.isfinite(values) for values in samples.values()]
        good = np.flatnonzero(reduce(np.logical_and, tests, np.array([True])))
        with np.errstate(all="ignore"):
            sizes = np.nan_to_num(
                np.abs(np.log(np.abs(np.broadcast_arrays(*samples.values(), [1])))), posinf=0
            )
        for k in sorted(good, key=sizes.max(0).__getitem__)[:_TRIES]:
            try:
                with mp.workdps(DIGITS):
                    point = self.point({x: mp.mpf(f"{samples[x][k]:.12g}") for x in self.variables})
                    holds = all(isinstance(c, sp.Eq) or PRECISE.holds(c, point) for c in conditions)
            except (ArithmeticError, NotFound):
                continue
            if holds:
                yield point

    def point(self, start: Point) -> Point:
        """At the working precision, with the equations solved from there."""

        def extended(unknowns: Sequence[Number]) -> Point:
            values = start | dict(zip(self._unknowns, unknowns, strict=True))
            for name, formula in self.steps:
                values[name] = PRECISE.evaluate(formula, values)
            return values

        def residual(unknowns: Sequence[Number]) -> list[Number]:
            values = extended(unknowns)
            return [mp.re(PRECISE.evaluate(equation, values)) for equation in self.equations]

        return extended(
            newton(residual, [start[x] for x in self._unknowns]) if self.equations else ()
        )

    @property
    def _unknowns(self) -> list[sp.Symbol]:
        held = sp.Tuple(*self.equations).free_symbols
        for name, formula in reversed(self.steps):
            held |= formula.free_symbols if name in held else set()
        return [x for x in self.variables if x in held][: len(self.equations)]

    def _extended(self, values: Samples) -> Samples:
        values = dict(values)
        for name, formula in self.steps:
            values[name] = on_samples(formula, values)
        return values

    def _on_equations(self, values: dict[sp.Symbol, np.ndarray]) -> Samples:
        """Newton's method in the logarithms, for the samples from which it converges."""
        unknowns, stride = self._unknowns, 1e-7
        if len(unknowns) < len(self.equations):
            return {x: array[:0] for x, array in values.items()}

        def residual(changed: Samples) -> np.ndarray:
            extended = self._extended(changed)
            return np.stack([on_samples(e, extended).real for e in self.equations], -1)

        with np.errstate(all="ignore"):
            for _ in range(_ITERATIONS):
                here = residual(values)
                moved = [residual(values | {x: values[x] * (1 + stride)}) for x in unknowns]
                slopes = (np.stack(moved, -1) - here[..., None]) / stride
                regular = np.abs(np.linalg.det(slopes)) > 0
                slopes[~regular] = np.eye(len(unknowns))
                change = np.linalg.solve(slopes, -here[..., None])[..., 0]
                change[~regular] = np.nan
                for x, step in zip(unknowns, change.T, strict=True):
                    values[x] = values[x] * np.clip(1 + step, 0.2, 5)
                if not np.any(np.abs(change) > 1e-9):
                    break
        converged = np.abs(change).max(-1) < 1e-8
        return {x: array[converged] for x, array in values.items()}

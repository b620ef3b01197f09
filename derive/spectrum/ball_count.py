"""A proved count of the characteristic roots right of a line: the argument principle in balls.

It shares nothing with the count in doubles. A side of the contour is halved until, on each piece,
det Delta over its value at the centre has a positive real part, and so turns by less than pi.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np
import sympy as sp
from flint import acb, acb_mat, arb, arb_mat, ctx

from derive.arithmetic.balls import Balls, real_ball
from derive.arithmetic.dual import Dual
from derive.engine.local import Local
from derive.model.memory import LAG, Delay, Moment, Window

_BITS = 128
_MOST_PIECES = 3000
_STRIPS = (1e-3, 1e-6, 1e-12)
"""Half-widths of a strip round the imaginary axis, beside the bound on the roots."""
_S = sp.Dummy("s")


def unstable_in_balls(local: Local, critical: int = 0) -> int:
    """The roots with a positive real part, where `critical` are known to be on the axis.

    It is proved too that no others are on the axis. `local` computes in `Balls`, and the count
    holds for all values in its balls. Raises ArithmeticError if there is no proof.
    """
    with ctx.workprec(_BITS):
        delta = _Delta(local)
        for share in _STRIPS:
            with suppress(ArithmeticError):
                width = (share * (delta.radius(arb(0)) + 1e-30)).mid()
                wide = delta.roots_right_of(-width)
                if wide == critical or wide - critical == delta.roots_right_of(width):
                    return wide - critical
    raise ArithmeticError("the other roots could not be counted in balls")


class _Delta:
    def __init__(self, local: Local) -> None:
        states, self._values = local.model.states, local.values
        self._present = arb_mat([list(map(real_ball, row)) for row in local.jacobian])
        self._identity = acb_mat([[int(x == y) for x in states] for y in states])
        self._past: dict[Delay | Window, arb_mat] = {}
        for term, state in local.model.channels:
            column = map(real_ball, local.through(term, state))
            weights = arb_mat([[w if x == state else 0 for x in states] for w in column])
            self._past[term.kernel] = weights + self._past.get(term.kernel, 0 * weights)
        self._formulas = {
            k: (k.transform(_S), k.transform(_S).replace(Moment, lambda m, z: Moment(m, z).doit()))
            for k in self._past
        }
        self._pieces = iter(range(_MOST_PIECES))

    def radius(self, line: arb) -> arb:
        """No root right of the line is larger (Collatz and Wielandt)."""
        bound = _absolute(self._present)
        for kernel, weights in self._past.items():
            bound += self._largest(kernel, line) * _absolute(weights)
        table = np.array([[float(entry) for entry in row] for row in bound.tolist()])
        if not np.isfinite(table).all():
            raise ArithmeticError("the linearisation has no enclosure")
        values, vectors = np.linalg.eig(table)
        vector = np.abs(vectors[:, np.abs(values).argmax()]) + 1e-12
        image = (bound * arb_mat([[x] for x in vector.tolist()])).entries()
        return max((y / x).upper() for x, y in zip(vector.tolist(), image, strict=True))

    def roots_right_of(self, line: arb) -> int:
        """By symmetry, half of a rectangle turns det Delta by pi for each root."""
        far = (2 * self.radius(line) + 2 * abs(line)).upper()
        corners = [acb(far), acb(far, far), acb(line, far), acb(line)]
        points = [corners[0], *(z for side in pairwise(corners) for z in self._path(*side))]
        values = [self._at(z).det() for z in points]
        turns = sum(((b / a).arg() for a, b in pairwise(values)), arb(0)) / arb.pi()
        if (count := turns.unique_fmpz()) is None:
            raise ArithmeticError("the argument is not sharp")
        return int(count)

    def _path(self, start: acb, end: acb) -> Iterator[acb]:
        """The ends of pieces on which det Delta stays within a half-plane."""
        centre, piece = ((start + end) / 2).mid(), start.union(end)
        if next(self._pieces, None) is None or not piece.rad() > 2.0 ** (30 - _BITS) * abs(centre):
            raise ArithmeticError("a root is too close to the path")
        with suppress(ZeroDivisionError):
            inverse = self._at(centre).mid().solve(self._identity, algorithm="approx").mid()
            if (inverse * self._at(piece)).det().real > 0:
                yield end
                return
        yield from self._path(start, centre)
        yield from self._path(centre, end)

    def _at(self, z: acb) -> acb_mat:
        matrix = z * self._identity - acb_mat(self._present)
        for kernel, weights in self._past.items():
            # The closed form is 0/0 at one point, and the series is vague far from there.
            forms = [self._value(formula, z) for formula in dict.fromkeys(self._formulas[kernel])]
            matrix -= min(forms, key=lambda k: k.rad() if k.is_finite() else np.inf) * acb_mat(
                weights
            )
        return matrix

    def _largest(self, kernel: Delay | Window, line: arb) -> arb:
        """A bound on its transform right of the line."""
        parts: list[Delay | Window]
        if isinstance(kernel, Delay):
            lags, parts = [kernel.tau], [kernel]
        elif (terms := kernel.terms()) is None:
            raise ArithmeticError("a kernel without a closed-form transform has no enclosure")
        else:
            lags = [kernel.lower] + [kernel.upper - kernel.lower] * (kernel.upper != sp.oo)
            densities = (factor * LAG**power * sp.exp(-rate * LAG) for factor, power, rate in terms)
            parts = [Window(density, kernel.lower, kernel.upper) for density in densities]
            decays = (self._value(rate, acb(0)).real + line > 0 for _, _, rate in terms)
            if kernel.upper == sp.oo and not all(decays):
                raise ArithmeticError("a kernel's transform does not reach the line")
        if not all(self._value(lag, acb(0)).real >= 0 for lag in lags):
            raise ArithmeticError("a delay may be negative")
        return sum((abs(self._value(part.transform(_S), acb(line))) for part in parts), arb(0))

    def _value(self, formula: sp.Expr, z: acb) -> acb:
        values = {x: Dual(z) if x == _S else self._values[x] for x in formula.free_symbols}
        with suppress(ArithmeticError):
            return acb(Dual.of(Balls().evaluate(formula, values)).value)
        return acb("nan")


def _absolute(matrix: arb_mat) -> arb_mat:
    return arb_mat([[abs(entry).upper() for entry in row] for row in matrix.tolist()])

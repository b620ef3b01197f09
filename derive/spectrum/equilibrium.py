"""The roots at one equilibrium: counted and isolated in doubles, then settled in mpmath."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from mpmath import mp

from derive.arithmetic.interface import Number
from derive.arithmetic.newton import NoConvergence, newton
from derive.arithmetic.precise import PRECISE, to_mpf
from derive.arithmetic.settle import Unsettled, settle
from derive.engine.local import Local
from derive.errors import InputError
from derive.model.model import Model
from derive.solving.steady import equilibrium_near, parameter_values
from derive.spectrum import refinement
from derive.spectrum.counting import TooManyTurns, count_right_of
from derive.spectrum.isolation import Cluster, isolate
from derive.spectrum.linearisation import Linearisation

MOST_ROOTS = 10_000
_STEPS_LEFT = (0, 1e-6, 1e-4, 1e-2, 0.1, 0.4)
"""If a root lies on the line, the count is made this many spacings to its left."""
_LEAST_DIGITS = 20


class Root(NamedTuple):
    value: Number
    side: int
    """1 right of the line, 0 on it, -1 left of it."""


class Spectrum:
    """The equilibrium of `model` that is near a given state, and its characteristic roots."""

    def __init__(self, model: Model, near: Mapping[Any, Any], digits: int) -> None:
        self._model, self._near = model.near(near)
        self._digits = max(digits, _LEAST_DIGITS)
        self._locals: dict[int, Local] = {}
        self._given_exactly = self._is_equilibrium()
        if self._given_exactly:
            self.state = settle(self._polished_state, self._digits)
        else:
            self.state = equilibrium_near(self._model, self._near, self._digits)

    def system(self, line: float = 0.0) -> Linearisation:
        """The linearisation in doubles, for roots right of `line`."""
        f_x, f_u = np.hsplit(self._derivatives, [len(self._model.states)])
        return Linearisation.of(self._model, f_x, f_u, self._model.values(), line)

    def right_of(self, line: sp.Expr) -> list[Root]:
        """The roots right of the line and on it, with multiplicity, and perhaps a few more."""
        if not self.system().kernels:
            return self._eigenvalues(line)
        system, shifted, count = self.count(float(line))
        clusters = isolate(system, shifted, count)
        centres = np.array([cluster.centre for cluster in clusters])
        centres = np.append(centres, centres[centres.imag > 0].conj())
        roots = []
        for cluster in clusters:
            distances = np.abs(centres - cluster.centre)
            reach = distances[distances > 0].min(initial=system.spacing) / 2
            found = self._refined(system, cluster, mp.mpf(reach), line)
            roots += found
            if cluster.centre.imag:
                roots += [Root(_conjugate(root.value), root.side) for root in found]
        return roots

    def count(self, line: float) -> tuple[Linearisation, float, int]:
        """The system on a line at or just left of `line`, that line, and the roots right of it."""
        axis = self.system()
        for step in _STEPS_LEFT:
            shifted = line - step * min(axis.spacing, line - axis.abscissa)
            try:
                system = self.system(min(shifted, 0.0))
                count = count_right_of(system, shifted)
            except TooManyTurns:
                raise _too_many("too many roots to count lie", line) from None
            except ArithmeticError:
                continue
            if count > MOST_ROOTS:
                raise _too_many(f"{count} roots lie", line)
            return system, shifted, count
        raise ArithmeticError(f"the roots cannot be counted along Re = {line:g}")

    @cached_property
    def _derivatives(self) -> np.ndarray:
        """`Local.columns`, settled, so that an entry that cancels is 0 and not rounding error."""

        def entries() -> dict[int, Number]:
            return dict(enumerate(x for column in self._local().columns() for x in column))

        settled = settle(entries, self._digits).values()
        return np.array(list(settled), float).reshape(-1, len(self._model.states)).T

    def _local(self) -> Local:
        if mp.dps not in self._locals:
            values = parameter_values(self._model) | self._polished_state()
            self._locals[mp.dps] = Local(self._model, PRECISE, values)
        return self._locals[mp.dps]

    def _given(self) -> dict[sp.Symbol, Number]:
        return {name: to_mpf(value) for name, value in self._near.items()}

    def _is_equilibrium(self) -> bool:
        """Whether the given state is one already. Newton's method would fail if it has a root 0."""

        def rates() -> dict[int, Number]:
            local = Local(self._model, PRECISE, parameter_values(self._model) | self._given())
            return dict(enumerate(local.rhs()))

        with suppress(ArithmeticError, Unsettled):
            complete = len(self._near) == len(self._model.states)
            return complete and not any(settle(rates, _LEAST_DIGITS).values())
        return False

    def _polished_state(self) -> dict[sp.Symbol, Number]:
        """The equilibrium at the working precision."""
        if self._given_exactly:
            return self._given()
        moving = [name for name, value in self.state.items() if value]
        fixed = parameter_values(self._model) | self.state

        def rates(x: Sequence[Number]) -> list[Number]:
            return Local(self._model, PRECISE, fixed | dict(zip(moving, x, strict=True))).rhs()

        with suppress(NoConvergence):
            found = newton(rates, [self.state[name] for name in moving])
            return self.state | dict(zip(moving, found, strict=True))
        return equilibrium_near(self._model, self._near, mp.dps)

    def _eigenvalues(self, line: sp.Expr) -> list[Root]:
        def compute(_: list[Number]) -> list[Number]:
            return refinement.eigenvalues(self._local().jacobian)

        with suppress(Unsettled):
            return self._settled(compute, line, 1)
        return self._settled(compute, line, min(len(self._model.states), 8))

    def _refined(
        self, system: Linearisation, cluster: Cluster, reach: Number, line: sp.Expr
    ) -> list[Root]:
        centre, multiplicity = cluster

        def compute(previous: list[Number]) -> list[Number]:
            start = mp.convert(centre if centre.imag else centre.real)
            f = refinement.characteristic(self._local(), system.terms)
            start = previous[0] if len(previous) == 1 else start
            return refinement.zeros_near(f, start, multiplicity, reach)

        return self._settled(compute, line, multiplicity)

    def _settled(
        self, compute: Callable[[list[Number]], list[Number]], line: sp.Expr, multiplicity: int
    ) -> list[Root]:
        """Settle `compute(previous values)`. A multiple root needs that many times the digits."""
        roots: list[Number] = []

        def run() -> dict[str, Number]:
            with mp.workdps(mp.dps * multiplicity):
                roots[:] = _in_order_of(roots, compute(roots))
                gaps = [z.real - to_mpf(line) if line.is_finite else 1 for z in roots]
            return {f"root {k}": z for k, z in enumerate(roots)} | {
                f"gap {k}": gap for k, gap in enumerate(gaps)
            }

        found = settle(run, self._digits)
        places = range(len(roots))
        return [Root(found[f"root {k}"], int(mp.sign(found[f"gap {k}"]))) for k in places]


def _in_order_of(previous: list[Number], roots: list[Number]) -> list[Number]:
    """`roots`, each in the place of the previous one that it is nearest to."""
    ordered = []
    for old in previous:
        distances = [abs(z - old) for z in roots]
        ordered.append(roots.pop(distances.index(min(distances))))
    return ordered or roots


def _too_many(how_many: str, line: float) -> InputError:
    return InputError(
        f"{how_many} right of Re = {line:g}, and the limit is {MOST_ROOTS}: "
        "move the line to the right"
    )


def _conjugate(z: Number) -> Number:
    """Exact, whatever the working precision."""
    return mp.fsub(mp.ldexp(z.real, 1), z, exact=True)

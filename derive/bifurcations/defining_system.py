"""The equations that define a point, in any arithmetic, and a solution of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import sympy as sp
from mpmath import mp

from derive.arithmetic.interface import Arithmetic, Number, Values
from derive.arithmetic.newton import Newton
from derive.arithmetic.precise import PRECISE
from derive.arithmetic.settle import settle
from derive.engine import unfolding
from derive.engine.kinds import Kind
from derive.engine.local import Local
from derive.engine.normal_forms import Coefficients, root_velocity
from derive.model.model import Model
from derive.solving.faces import Face
from derive.solving.steady import off_face

Key = TypeVar("Key")


@dataclass(frozen=True)
class System:
    """The unknowns are the states off `face`, the `free` parameters, then the frequencies."""

    model: Model
    kind: Kind
    free: tuple[sp.Symbol, ...]
    face: Face = frozenset()
    persistent: bool = False
    """Ask that the equilibrium persists, for one on no face. One equation is left to check."""
    multiplicity: int = 1
    """Of the critical root. Above 1 the conditions are in mpmath alone, and leave some to check."""
    ties: tuple[tuple[sp.Symbol, sp.Symbol], ...] = ()
    """States that symmetry keeps equal. That fixes an equilibrium with a repeated root at 0."""

    @cached_property
    def names(self) -> tuple[sp.Symbol, ...]:
        return (*(state for state in self.model.states if state not in self.face), *self.free)

    def local(
        self, arithmetic: Arithmetic, x: Sequence[Number], fixed: Values | None = None
    ) -> tuple[Local, Sequence[Number]]:
        """The model at x, and the frequencies. `fixed` overrides other parameters' values."""
        values = {name: arithmetic.evaluate(v, {}) for name, v in self.model.values().items()}
        values |= {**(fixed or {}), **dict.fromkeys(self.face, 0)}
        values |= zip(self.names, x, strict=False)
        return Local(self.model, arithmetic, values), x[len(self.names) :]

    def residual(self, local: Local, frequencies: Sequence[Number]) -> list[Number]:
        if self.multiplicity > 1:
            ties = (local.values[x] - local.values[y] for x, y in self.ties)
            return [*off_face(local, self.face), *ties, *self._repeated(local, frequencies)]
        conditions = self.kind.conditions(local, frequencies)
        if not self.persistent:
            return [*off_face(local, self.face), *conditions]
        # Where two branches cross, one equation of the equilibrium has no slope at all.
        flat, _ = local.arithmetic.last_pivot(local.delta(0))
        rates = [rate for i, rate in enumerate(local.rhs()) if i != flat]
        return [*rates, *conditions, *(unfolding.drift(local, name) for name in self.free)]

    def _repeated(self, local: Local, frequencies: Sequence[Number]) -> list[Number]:
        """A repeated root of det Delta is a simple root of one of its derivatives."""
        root = mp.j * frequencies[0] if frequencies else mp.zero
        value = mp.diff(local.characteristic, root, self.multiplicity - 1)
        return [mp.re(value), *(mp.im(value) / frequency for frequency in frequencies)]

    def precise_residual(self, x: Sequence[Number]) -> list[Number]:
        return self.residual(*self.local(PRECISE, x))

    def coefficients(self, local: Local, frequencies: Sequence[Number], order: int) -> Coefficients:
        """The normal form's coefficients, and the transversality of a Hopf point."""
        found = self.kind.coefficients(local, frequencies, order)
        if self.kind.is_crossing:
            found |= unfolding.transcritical(local, self.free[0], self.face)
        if self.kind.name == "hopf":
            velocity = root_velocity(local, frequencies[0], self.free[0])
            found["transversality"] = local.arithmetic.re(velocity)
        return found

    def with_invariants(
        self, local: Local, frequencies: Sequence[Number], order: int
    ) -> Coefficients:
        """The same with their ratios, in an arithmetic that knows whether a divisor is 0."""
        found = self.coefficients(local, frequencies, order)
        return found | self.kind.invariants(local.arithmetic, found)

    def critical_roots(self, frequencies: Sequence[Number]) -> list[complex]:
        """One of each conjugate pair, and a repeated root as often as it counts."""
        roots = [0j] * self.kind.zero_roots + [1j * float(w) for w in frequencies]
        return roots * self.multiplicity


class Solution:
    """A solution that refines itself to the working precision. `scales` are as for `newton`,
    and `newton` is the iteration that found it."""

    def __init__(
        self,
        system: System,
        x: Sequence[Number],
        scales: Sequence[Number],
        newton: Newton | None = None,
    ) -> None:
        self.system, self.scales = system, scales
        self._newton = Newton(system.precise_residual, scales, after=newton)
        self._best, self._refined = list(x), dict[int, list[Number]]()
        self._locals: dict[int, tuple[Local, Sequence[Number]]] = {}

    @property
    def local(self) -> tuple[Local, Sequence[Number]]:
        """The model at the point, and the frequencies, at the working precision."""
        if mp.prec not in self._locals:
            self._locals[mp.prec] = self.system.local(PRECISE, self.x)
        return self._locals[mp.prec]

    @property
    def x(self) -> list[Number]:
        if mp.prec not in self._refined:
            found = self._newton.zero_near(self._best)
            if mp.prec > max(self._refined, default=0):
                # Rounding error that lower precisions leave untouched would pass for a value.
                # At a double root it takes half the digits. A true value is found again from 0.
                floors = (scale * mp.eps**0.4 for scale in self.scales)
                self._best = [x * (abs(x) > floor) for x, floor in zip(found, floors, strict=True)]
            self._refined[mp.prec] = found
        return self._refined[mp.prec]

    def settled(
        self, measure: Callable[[Local, Sequence[Number]], Mapping[Key, Number]], digits: int
    ) -> dict[Key, Number]:
        """What `measure` gives at the point and its frequencies, right to that many digits."""
        return settle(lambda: measure(*self.local), digits)

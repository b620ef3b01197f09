"""Normal-form coefficients from the motion of a slightly damped model.

A little damping takes the critical roots off the axis. Then no term is resonant, and the solutions
are plain series in the exponentials u = exp(lambda t) (Poincare). The terms that were resonant are
large, and each is its coefficient over a small divisor. This needs the kernels' values, but no
derivative of one, no left eigenvector and no bordered system.
"""

from collections.abc import Callable, Collection, Sequence
from functools import cache, cached_property
from itertools import product

from mpmath import mp

from derive.checks.black_box import BlackBox, Number, Vector, natural_size, null_vector
from derive.checks.moving_roots import oriented, root_near

Monomial = tuple[int, ...]
Series = dict[Monomial, Vector]

DIGITS = 360
"""The working precision that this needs."""
NAMES = {"a", "c", "l1", "l2", "g200", "g011", "g110", "g2100", "g1011", "g1110", "g0021"}
RADIUS = "1e-45"
_DAMPING = "1e-30"
_NODES = range(1, 9)


def coefficients(
    box: BlackBox,
    state: Vector,
    zero_root: bool,
    frequencies: Sequence[Number],
    names: Collection[str],
    radius: Number,
) -> dict[str, Number]:
    """Those of a fold or cusp, a Hopf, a zero-Hopf or a double Hopf point, under their names.

    Terms of a higher degree are left out unless `names` has them: the model may have none.
    """
    motion = _Motion(box, state, zero_root, frequencies, radius)
    term, rate = motion.term, motion.rate
    if not frequencies:
        motion.expand((3 if "c" in names else 2,))
        a = rate(0, (2,))
        if "c" not in names:
            return {"a": a.real}
        return {"a": a.real, "c": (rate(0, (3,)) - 2 * a * term(0, (2,))).real}
    if zero_root:
        motion.expand((2, 0, 0), (0, 1, 1), (1, 1, 0))
        real = {"g200": rate(0, (2, 0, 0)).real, "g011": rate(0, (0, 1, 1)).real}
        return real | {"g110": rate(1, (1, 1, 0))}
    if frequencies[1:]:
        terms = {(2, 1, 0, 0): 0, (1, 0, 1, 1): 0, (1, 1, 1, 0): 2, (0, 0, 2, 1): 2}
        motion.expand(*terms)
        return {"g" + "".join(map(str, m)): rate(mode, m) for m, mode in terms.items()}
    motion.expand((3, 2) if "l2" in names else (2, 1))
    c1, cubic = rate(0, (2, 1)), term(0, (2, 1))
    if "l2" not in names:
        return {"l1": c1.real / frequencies[0]}
    c2 = rate(0, (3, 2)) - c1 * (2 * cubic + mp.conj(cubic))
    return {"l1": c1.real / frequencies[0], "l2": c2.real / frequencies[0]}


class _Motion:
    """The variables are the real mode, if any, then each complex mode and its conjugate."""

    def __init__(
        self,
        box: BlackBox,
        state: Vector,
        zero_root: bool,
        frequencies: Sequence[Number],
        radius: Number,
    ) -> None:
        self._box, self._state, self._reals = box, state, int(zero_root)
        undamped = box.linearised(state)
        # With one state Delta(0) is 0, so the size of the rates is taken a little way off.
        beside = (
            undamped if len(state) > 1 else box.linearised(state + (state[0] or 1) / mp.mpf(1000))
        )
        damping = mp.mpf(_DAMPING) * min(frequencies, default=mp.mnorm(beside(0)) or 1)
        self._delta = lambda root: undamped(root) + damping * mp.eye(len(state))
        self._roots, self._modes = [], []
        if zero_root:
            self._roots.append(mp.re(root_near(self._delta, -damping)))
            self._modes.append(oriented(null_vector(self._delta(self._roots[0])).apply(mp.re)))
        for frequency in frequencies:
            root = root_near(self._delta, mp.j * frequency)
            mode = null_vector(self._delta(root))
            self._roots += [root, mp.conj(root)]
            self._modes += [mode, mode.conjugate()]
        self._radius = radius * min(natural_size(state, mode) for mode in self._modes)
        self._states: Series = {}
        self._integrands: Series = {}

    def term(self, mode: int, m: Monomial) -> Number:
        """The coefficient of m in the mode's share of the state."""
        return (self._modes[mode].H * self._states[m])[0]

    def rate(self, mode: int, m: Monomial) -> Number:
        """What that term adds to the derivative of the share, beyond the mode's own growth."""
        return (mp.fdot(m, self._roots) - self._roots[mode]) * self.term(mode, m)

    def expand(self, *wanted: Monomial) -> None:
        """Solve for the terms that these monomials need, degree by degree."""
        wanted += tuple(map(self._mirror, wanted))
        for degree in range(1, max(map(sum, wanted)) + 1):
            every = [
                m for m in product(range(degree + 1), repeat=len(self._roots)) if sum(m) == degree
            ]
            needed = [m for m in every if any(all(map(int.__le__, m, top)) for top in wanted)]
            if degree == 1:
                self._states |= {m: self._modes[m.index(1)] for m in every}
            else:
                self._remember(every, needed)
                forcing = self._fitted(self._rates, every)
                for m in needed:
                    self._states[m] = mp.lu_solve(self._delta(mp.fdot(m, self._roots)), forcing[m])
            self._remember(every, needed)

    def _remember(self, every: list[Monomial], needed: list[Monomial]) -> None:
        if self._box.model.memory:
            fitted = self._fitted(lambda u: mp.matrix(self._box.integrands(self._at(u))), every)
            self._integrands |= {m: fitted[m] for m in needed}

    def _at(self, u: Sequence[Number]) -> Vector:
        return self._state + _summed(self._states, u)

    @cached_property
    def _at_rest(self) -> list[Number]:
        return self._box.remembered(self._state)

    def _rates(self, u: Sequence[Number]) -> Vector:
        memory = self._at_rest
        for m, integrands in self._integrands.items():
            weights = self._box.transforms(mp.fdot(m, self._roots))
            terms = zip(memory, weights, integrands, strict=True)
            memory = [value + mp.re(k * f * _power(u, m)) for value, k, f in terms]
        return self._box.rates(self._at(u), memory)

    def _fitted(self, function: Callable[[list[Number]], Vector], every: list[Monomial]) -> Series:
        """The terms of one degree, from the Taylor coefficient along as many rays."""
        degree, rays = sum(every[0]), [self._ray(k) for k in range(len(every))]
        scale = self._radius**degree
        weights = [weight / scale for weight in _stencil(mp.prec)[degree, :]]
        along = [
            _combined(weights, [function([t * self._radius * u for u in ray]) for t in _NODES])
            for ray in rays
        ]
        shares = mp.inverse(mp.matrix([[_power(ray, m) for m in every] for ray in rays]))
        return {m: _combined(list(shares[i, :]), along) for i, m in enumerate(every)}

    def _ray(self, k: int) -> list[Number]:
        """A general direction. The real mode leads to positive values of the states at 0."""
        ray = []
        if self._reals:
            across = sum(q for x, q in zip(self._state, self._modes[0], strict=True) if not x)
            ray.append((2 + mp.sin(3 * k * k)) * (-1 if across < 0 else 1))
        for j in range(self._reals, len(self._roots), 2):
            u = (2 + mp.cos((5 + j) * k * k)) * mp.expj(k * k * mp.sqrt(2 + j) + k)
            ray += [u, mp.conj(u)]
        return ray

    def _mirror(self, m: Monomial) -> Monomial:
        pairs = (m[j + side] for j in range(self._reals, len(m), 2) for side in (1, 0))
        return (*m[: self._reals], *pairs)


def _power(u: Sequence[Number], m: Monomial) -> Number:
    return mp.fprod(x**n for x, n in zip(u, m, strict=True) if n)


def _summed(series: Series, u: Sequence[Number]) -> Vector:
    return _combined([_power(u, m) for m in series], list(series.values())).apply(mp.re)


def _combined(weights: Sequence[Number], vectors: Sequence[Vector]) -> Vector:
    return mp.matrix([mp.fdot(weights, row) for row in zip(*vectors, strict=True)])


@cache
def _stencil(bits: int) -> Vector:
    """Row k takes values at the nodes to the Taylor coefficient of degree k."""
    return mp.inverse(mp.matrix([[t**k for k in range(len(_NODES))] for t in _NODES]))

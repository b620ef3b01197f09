"""R0 under periodic forcing (Bacaer and Guernaoui 2006; Wang and Zhao 2008).

About the periodic solution without disease, a few cases obey y' = (F(t) - V(t)) y, where F and V
may look into the past. R0 is the number by which F must be divided for the largest multiplier of
that equation to be 1.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from derive.algebra.balance import at_rest, on_face
from derive.algebra.substitution import Substitution
from derive.errors import NotFound
from derive.model.model import Model
from derive.model.syntax.reader import TIME
from derive.orbits.bracketing import zero_between
from derive.orbits.disease_free_cycle import growth_among, periodic_in
from derive.orbits.flow import Flow
from derive.orbits.forced_starts import constant, corners_of, simulated
from derive.orbits.orbit import Orbit
from derive.orbits.periodic_equations import Mesh
from derive.orbits.piecewise import node_weights, subdivided
from derive.orbits.series import SAFETY
from derive.thresholds.next_generation import NOT_DYING_OUT, NoFormula, infected_states
from derive.thresholds.reproduction import disease_free, not_unique

_FACTOR = sp.Symbol("factor on infections")
_FEW, _FEWER = 1e-60, 1e-120
_NO_SLOPE = 1e-25
"""A smaller one comes from those few cases, and vanishes with them."""
_AGREEMENT, _MOST_INTERVALS = 1e-11, 400
_WIDEST_STEP = 5
"""In factors of e by which the cases may change."""
_WIDEST = 60
"""R0 is looked for within this many factors of e of the first guess."""


class Reproduction(NamedTuple):
    value: float
    error: float
    state: dict[str, tuple[float, float]]
    """Each state without disease at t = 0, and its error."""
    varies: bool
    """Whether that state changes with the seasons."""
    open: frozenset[str]


@np.errstate(all="ignore")
def periodic_reproduction(model: Model, near: Substitution) -> Reproduction:
    """On ever finer meshes, until two agree. Raises NoFormula with the reason if there is none."""
    try:
        season = _Season(model, near)
        orbit = season.without_disease(season.first_edges())
        value, fastest = season.first_guess(orbit)
        while np.diff(orbit.edges).max() * fastest > _WIDEST_STEP:
            if len(orbit.edges) > _MOST_INTERVALS:
                raise NoFormula("cases grow and fall too fast to follow over a whole period")
            orbit = season.refined(orbit)
        value = season.reproduction(orbit, value, 0.05)
        while True:
            coarse, rough = orbit, value
            orbit = season.refined(orbit)
            value = season.reproduction(orbit, rough, 1e-5)
            if abs(value - rough) <= _AGREEMENT * value or len(orbit.edges) > _MOST_INTERVALS:
                break
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise NoFormula(str(error)) from error
    now, gaps = orbit.path.values[0], SAFETY * np.abs(orbit.path.values[0] - coarse.path.values[0])
    pairs = zip(now, gaps + _AGREEMENT * np.abs(now), strict=True)
    state = dict(zip(season.flow.names, pairs, strict=False))
    error_bound = SAFETY * abs(value - rough) + _AGREEMENT * value
    return Reproduction(value, error_bound, state, season.varies, season.open)


class _Season:
    """The model with a factor on its new infections."""

    def __init__(self, forced: Model, near: Substitution) -> None:
        self._forced, self._near, model = forced, near, forced.in_time
        face, inflows = infected_states(model), model.new_infections
        equations = {x: f + (_FACTOR - 1) * inflows.get(x, 0) for x, f in model.equations.items()}
        parameters = {**model.parameters, _FACTOR: sp.S.One}
        self.flow = Flow.of(replace(model, equations=equations, parameters=parameters))
        self._period = self.flow.period or 0.0
        stages = [on_face(model.written_out(s.integrand), face) == 0 for s in self.flow.stages]
        self._infected = np.array([*(x in face for x in model.states), *stages])
        rates = [on_face(model.written_out(at_rest(model, f)), face) for f in model.rhs]
        self.varies = any(sp.expand(rate).has(TIME) for rate in rates)
        self._moving = np.array([*(sp.expand(rate) != 0 for rate in rates), *[True] * len(stages)])
        self._moving &= ~self._infected
        self._corners = corners_of(self.flow)
        self.open: frozenset[str] = frozenset()

    def first_edges(self) -> np.ndarray:
        """The landmarks of the forcing, and where delays repeat its jumps."""
        marks, shifts = np.array(self._corners), self.flow.delays / self._period
        for _ in range(3 * bool(self.flow.time_switches)):
            if len(marks) * len(shifts) < _MOST_INTERVALS / 4:
                marks = np.union1d(np.add.outer(marks, shifts) % 1, 1)
                marks = marks[np.append(np.diff(marks) > 1e-8, True)]
                marks[0] = 0
        return subdivided(marks, np.ceil(8 * np.diff(marks)).astype(int))

    def without_disease(self, edges: np.ndarray) -> Orbit:
        for guess in self._guesses():
            if not self.varies:
                return guess.on(edges)
            mesh = Mesh(edges)
            with suppress(ArithmeticError):
                settled = simulated(self.flow, guess.path.values[0], self._corners, 6) or guess
                settled = replace(settled, period=self._period)
                orbit = periodic_in(self.flow, mesh, settled, self._moving)
                rows = mesh.rows(self.flow, orbit)
                growth = growth_among(self.flow, mesh, self._period, rows, self._moving)
                if self._in_ranges(orbit) and growth(self.flow.partials(rows)) < -1e-9:
                    return orbit
        raise NoFormula("no periodic state without disease was found that attracts its neighbours")

    def refined(self, orbit: Orbit) -> Orbit:
        edges = subdivided(orbit.edges, 2)
        if not self.varies:
            return orbit.on(edges)
        return periodic_in(self.flow, Mesh(edges), orbit, self._moving)

    def first_guess(self, orbit: Orbit) -> tuple[float, float]:
        """R0 with F and V averaged, and the fastest rate of growth or decay per period at that."""
        flow, mesh = self.flow, Mesh(orbit.edges)
        F, transitions, rows = self._linear_part(mesh, orbit)
        if not (among := self._acting(F, transitions)).any():
            return 0.0, 0.0
        if not growth_among(flow, mesh, self._period, rows, among)(transitions) < -1e-9:
            raise NoFormula(NOT_DYING_OUT)
        at_once = np.tile(np.eye(F.shape[2], flow.size), (len(rows), 1, 1))
        for (m, j), slopes in zip(flow.channels, flow.integrand_slopes(rows).T, strict=True):
            at_once[:, flow.size + m, j] = flow.masses[m] * slopes
        f, v = ((part @ at_once)[:, among][:, :, among] for part in (F, -transitions))
        means = (np.tensordot(node_weights(orbit.edges), part, 1) for part in (v, f))
        guess = np.abs(np.linalg.eigvals(np.linalg.solve(*means))).max()
        rates = np.linalg.eigvals(f / guess - v).real.max(axis=1)
        return guess, self._period * np.abs(rates).max()

    def reproduction(self, orbit: Orbit, guess: float, stride: float) -> float:
        if not guess:
            return 0.0
        mesh = Mesh(orbit.edges)
        F, transitions, rows = self._linear_part(mesh, orbit)
        growth = growth_among(self.flow, mesh, self._period, rows, self._acting(F, transitions))
        return _root(lambda R: growth(transitions + F / R), guess, stride)

    def _guesses(self) -> Iterator[Orbit]:
        """The disease-free states with time frozen, since a species may die out in one season."""
        for eighths in (2, 0, 4, 6, 1, 3, 5, 7):
            time = sp.Rational(f"{self._period * (eighths + 0.01) / 8:.4g}")
            with suppress(NotFound):
                rest = disease_free(self._forced.frozen(time), self._near, 15)
                self.open = frozenset(x.name for x in rest.open)
                state = np.array([rest.state.get(x, 0) for x in self._forced.states], float)
                yield constant(self.flow, state, self._corners)

    def _in_ranges(self, orbit: Orbit) -> bool:
        ends = np.array([self._forced.range_of(x) for x in self._forced.states], float).T
        values, margin = orbit.path.values[:, : ends.shape[1]], 1e-6 * orbit.sizes[: ends.shape[1]]
        return bool(((ends[0] - margin <= values) & (values <= ends[1] + margin)).all())

    def _linear_part(self, mesh: Mesh, orbit: Orbit) -> tuple[np.ndarray, ...]:
        """F and -V at each node, in the layout of `Flow.partials`, and the rows of the nodes.

        They are taken just beside the face, where a kink at 0 has a side.
        """
        flow, count = self.flow, self.flow.size
        of_infected = np.zeros(count + len(flow.kernels), bool)
        of_infected[:count] = self._infected
        of_infected[[count + m for m, j in flow.channels if self._infected[j]]] = True
        block = np.outer(self._infected, of_infected)

        def beside(cases: np.ndarray | float, factors: np.ndarray | float = 1) -> np.ndarray:
            values = np.where(self._infected, cases, orbit.path.values[1:] * factors)
            return mesh.rows(flow, orbit.with_nodes(orbit.edges, values))

        def slopes(rows: np.ndarray, factor: float = 1) -> np.ndarray:
            partials = flow.with_value(_FACTOR, factor).partials(rows)
            return np.where(block & (np.abs(partials) > _NO_SLOPE), partials, 0)

        def agree(other: np.ndarray) -> bool:
            return np.allclose(slopes(other), whole, 1e-9, _NO_SLOPE)

        whole = slopes(rows := beside(_FEWER))
        mixes = (_FEW * 30.0 ** (sign * np.arange(count) / count) for sign in (-1, 1))
        jumps = np.abs(flow.rates(rows)[:, self._infected]).max() > 1e-12 * np.abs(whole).max()
        if jumps or not all(agree(beside(mix)) for mix in mixes):
            raise NoFormula("the rates are not linear in a few cases, however few they are")
        is_open = np.array([x.name in self.open for x in flow.model.states])
        if not agree(beside(_FEWER, 1 + is_open / 7)):
            names = ", ".join(sorted(self.open))
            raise NoFormula(not_unique(names))
        transitions = slopes(rows, 0)
        transitions[np.abs(transitions) < 1e-13 * np.abs(whole)] = 0
        # With a fixed latent period, E loses the infections of one period ago, and I gains them.
        # That is no transition, so that term counts as new infection too.
        infecting = (whole != transitions).any(axis=(0, 2))
        late = (transitions[:, infecting] < 0).any(axis=(0, 1))
        late &= np.arange(len(of_infected)) >= count
        transitions = np.where(late, 0, transitions)
        F = np.where(np.isclose(whole, transitions, 1e-13, 0), 0, whole - transitions)
        return F, transitions, rows

    def _acting(self, F: np.ndarray, transitions: np.ndarray) -> np.ndarray:
        """The infected states on which the new infections depend, at some remove."""
        count = self.flow.size

        def links(entries: np.ndarray) -> np.ndarray:
            present = np.count_nonzero(entries, axis=0) > 0
            matrix = present[:, :count].copy()
            for m, j in self.flow.channels:
                matrix[:, j] |= present[:, count + m] & self._infected[j]
            return matrix

        new = links(F)
        reached = new | links(transitions) | np.eye(count, dtype=bool)
        for _ in range(count.bit_length()):
            reached = reached @ reached
        on_loop = (new & reached.T).any(axis=0)
        among = (reached & reached.T)[on_loop].any(axis=0)
        losses = links(transitions * (1 - np.eye(count, F.shape[2])) < 0)
        if losses[among][:, among].any() or (F[:, among] < -1e-12 * np.abs(F).max()).any():
            raise NoFormula("an infected state loses cases at a rate that is not its own size")
        return among


def _root(growth: Callable[[float], float], guess: float, stride: float) -> float:
    """The zero of a falling function of a positive number."""

    def f(x: float) -> float:
        return float(np.clip(growth(guess * np.exp(x)), -1e3, 1e3))

    near, sign = 0.0, np.sign(f(0.0)) or 1
    while np.sign(f(far := near + sign * stride)) == sign:
        near, stride = far, 2 * stride
        if abs(near) > _WIDEST:
            raise NoFormula("no factor on the new infections brings the largest multiplier to 1")
    return float(guess * np.exp(zero_between(f, near, far, 1e-14)))

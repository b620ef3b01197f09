"""A model as a black box of numbers, for checks that must share no code with the engine.

The equations go through SymPy's own mpmath printer. Every derivative is a finite difference.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from typing import Any

import sympy as sp
from mpmath import mp

from derive.arithmetic.precise import PRECISE
from derive.arithmetic.quadrature import integrate
from derive.model.memory import LAG, Delay, Moment, Window
from derive.model.model import Model

Number = Any
Vector = Any
"""An mpmath column matrix."""

_S = sp.Dummy("s")
_NEWTON_STEPS = 30
_SERIES_TERMS = 7
_SERIES_DIGITS = 40
_SERIES_REACH = 1e-5
"""How far from its centre a kernel's series is used, in units of the kernel's own rate."""


class BlackBox:
    """The model at fixed parameter values, given by name."""

    def __init__(self, model: Model, parameters: Mapping[str, Number]) -> None:
        self.model, self.parameters = model, parameters
        self._values = [parameters[name.name] for name in model.parameters]
        self._known: dict[Number, list[Number]] = {}
        self._series: dict[Window, dict[Number, list[Number]]] = {
            term.kernel: {} for term in model.memory if isinstance(term.kernel, Window)
        }

    def shifted(self, parameter: str, change: Number) -> "BlackBox":
        value = self.parameters[parameter] + change
        box = BlackBox(self.model, {**self.parameters, parameter: value})
        # A series is smooth in the root but not in a parameter, so a kernel that moves has none.
        moved = self.model.parameter(parameter)
        box._series = {k: s for k, s in self._series.items() if not _formula(k).has(moved)}
        return box

    def rates(self, state: Vector, memory: Sequence[Number]) -> Vector:
        inputs = (*self.model.states, *(term.symbol for term in self.model.memory))
        function = _numeric(self.model.rhs, (*inputs, *self.model.parameters))
        return mp.matrix(self._through_zeros(function, [*state, *memory]))

    def integrands(self, state: Vector) -> list[Number]:
        """What the kernel of each memory term is applied to."""
        inputs = (*self.model.states, *self.model.parameters)
        return self._through_zeros(_numeric(self.model.integrands, inputs), list(state))

    def new_infections(self, state: Vector) -> dict[sp.Symbol, Number]:
        """The inflow of each infected state, at a constant history."""
        model = self.model
        inputs = (*model.states, *(term.symbol for term in model.memory), *model.parameters)
        inflows = tuple(model.inflows)
        values = self._through_zeros(_numeric(inflows, inputs), [*state, *self.remembered(state)])
        return dict(zip(model.new_infections, values, strict=True))

    def transforms(self, root: Number) -> list[Number]:
        """The factor by which each kernel multiplies exp(root t)."""
        if root not in self._known:
            self._known[root] = [self._transform(term.kernel, root) for term in self.model.memory]
        return self._known[root]

    def remembered(self, state: Vector, root: Number = 0) -> list[Number]:
        """The memory terms if their integrands have grown like exp(root t) up to this state."""
        return [k * f for k, f in zip(self.transforms(root), self.integrands(state), strict=True)]

    def by_quadrature(self, window: Window, root: Number, order: int = 0) -> Number:
        """A kernel's transform, or a Taylor coefficient of it, straight from its definition."""
        parameters, lag = tuple(self.model.parameters), window.lower + LAG
        weight = window.density.xreplace({LAG: lag}) * sp.exp(-_S * lag)
        weight *= (-lag) ** order / sp.factorial(order)
        span = sp.oo if window.upper == sp.oo else window.upper - window.lower
        length = mp.mpf(_numeric(span, parameters)(*self._values))
        values = {_S: root, **dict(zip(parameters, self._values, strict=True))}
        return integrate(weight, LAG, length, values, PRECISE)

    def steady_rates(self, state: Vector) -> Vector:
        return self.rates(state, self.remembered(state))

    def linearised(self, state: Vector) -> Callable[[Number], Any]:
        """Delta as a function of the root, at a constant history."""
        n, memory = len(state), self.remembered(state)
        slopes = _differences(lambda x: self.rates(x[:n], x[n:]), [*state, *memory])
        inner = _differences(self.integrands, list(state))

        def delta(root: Number) -> Any:
            matrix = root * mp.eye(n) - slopes[:, :n]
            for j, k in enumerate(self.transforms(root)):
                matrix -= k * slopes[:, n + j] * inner[j, :]
            return matrix

        return delta

    def equilibrium(self, state: Vector) -> Vector:
        """The equilibrium very near `state`."""
        negligible = mp.eps**0.6 * (mp.norm(state) or 1)
        for _ in range(_NEWTON_STEPS):
            matrix, rates = self.linearised(state)(0), self.steady_rates(state)
            for i in range(len(state)):
                # A state at 0 that is just about to invade has neither a rate nor a slope.
                if not (state[i] or rates[i]) and mp.norm(matrix[i, :]) < mp.eps**0.2 * mp.mnorm(
                    matrix
                ):
                    matrix[i, :] = mp.eye(len(state))[i, :]
            step = mp.lu_solve(matrix, rates)
            state = state + step
            # Differences are relative, so a state at 0 must not be left as rounding error.
            state = state.apply(lambda x: x * (abs(x) > negligible))
            if mp.norm(step) <= negligible:
                return state
        raise ArithmeticError("the equilibrium could not be followed")

    def _through_zeros(self, function: Callable[..., Any], point: list[Number]) -> list[Number]:
        """At a removable 0/0 the value is the one just beside it. A pole fails the check."""
        try:
            with mp.extraprec(mp.prec):  # for what cancels beside one
                return list(function(*point, *self._values))
        except ZeroDivisionError:
            step = mp.eps**2 * (max(map(abs, point)) or 1)
            with mp.workprec(12 * mp.prec):
                beside = (x + step * mp.sqrt(k + 2) for k, x in enumerate(point))
                return list(function(*beside, *self._values))

    def _transform(self, kernel: Delay | Window, root: Number) -> Number:
        formula = _formula(kernel)
        if isinstance(kernel, Window) and formula.has(sp.Integral):
            transform = self._by_series if kernel in self._series else self.by_quadrature
            return transform(kernel, root)
        return _numeric(formula, (_S, *self.model.parameters))(root, *self._values)

    def _by_series(self, window: Window, root: Number) -> Number:
        """The checks ask for many roots close together. They need the transform to be smooth to
        the working precision, but accurate to far fewer digits."""
        if mp.im(root) < 0:  # Two series would not be each other's mirror to that precision.
            return mp.conj(self._by_series(window, mp.conj(root)))
        known = self._series[window]
        for centre, c in known.items():
            step = root - centre
            if abs(c[1] * step) ** 2 + abs(c[0] * c[2] * step**2) < abs(_SERIES_REACH * c[0]) ** 2:
                return mp.polyval(c[::-1], step)
        with mp.workdps(_SERIES_DIGITS):
            known[root] = [self.by_quadrature(window, root, k) for k in range(_SERIES_TERMS)]
        return known[root][0]


def null_vector(matrix: Any) -> Vector:
    """Of length 1, by one step of inverse iteration on a matrix that is nearly singular."""
    n = matrix.rows
    nudge = mp.eye(n) * mp.sqrt(mp.eps) * (mp.mnorm(matrix) or 1)
    vector = mp.lu_solve(matrix + nudge, mp.matrix([mp.sqrt(k + 2) for k in range(n)]))
    return vector / mp.norm(vector)


def natural_size(state: Vector, direction: Vector) -> Number:
    """How far one can go along `direction` before some state has changed by its own size.

    A state that rests at 0 has the size of the others.
    """
    usual = mp.norm(state) or 1
    return min(abs((x or usual) / q) for x, q in zip(state, direction, strict=True) if q)


def _differences(function: Callable[[list[Number]], Any], point: list[Number]) -> Any:
    """The Jacobian matrix, by central differences. From 0 they go upwards, as populations do."""
    columns = []
    for j, value in enumerate(point):
        h = mp.cbrt(mp.eps) * (abs(value) or 1)
        weights = {1: 1, -1: -1} if value else {0: -3, 1: 4, 2: -1}
        samples = (function([*point[:j], value + k * h, *point[j + 1 :]]) for k in weights)
        columns.append([mp.fdot(weights.values(), x) / (2 * h) for x in zip(*samples, strict=True)])
    return mp.matrix(columns).T


def _moment(m: int, z: Number) -> Number:
    if not z:
        return mp.one / (m + 1)
    with mp.extraprec(20 + (m + 1) * max(0, 4 - mp.mag(z))):
        return _closed_moment(m)(z)


@cache
def _closed_moment(m: int) -> Callable[[Number], Number]:
    return _numeric(Moment(m, _S).doit(), (_S,))


@lru_cache(maxsize=64)
def _formula(kernel: Delay | Window) -> sp.Expr:
    return kernel.transform(_S)


@lru_cache(maxsize=64)
def _numeric(
    formula: sp.Basic | tuple[sp.Expr, ...], inputs: tuple[sp.Symbol, ...]
) -> Callable[..., Any]:
    return sp.lambdify(inputs, formula, [{"Moment": _moment}, "mpmath"], dummify=True)

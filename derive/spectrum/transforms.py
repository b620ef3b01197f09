"""The kernels of a model's memory terms at given parameter values, in double precision.

A kernel gives its transform k(s) with its derivative, an `envelope` that bounds |k(s)| without
oscillating, the `abscissa` left of which k does not converge, and `span`, its scale of time.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp
from mpmath import mp

from derive.arithmetic.panels import Density, Panels
from derive.arithmetic.precise import PRECISE, to_mpf
from derive.codegen.scalar import vectorised
from derive.model.memory import LAG, Delay, Window
from derive.model.model import Model


@dataclass(frozen=True)
class Lag:
    """A fixed delay."""

    span: float
    abscissa = -np.inf

    def transform(self, s: np.ndarray) -> np.ndarray:
        return np.outer([1, -self.span], np.exp(-s * self.span))

    def envelope(self, s: np.ndarray) -> np.ndarray:
        return np.exp(-s.real * self.span)


@dataclass(frozen=True, eq=False)
class Spread:
    """Any density on any window. Its transform is accurate for Re s >= `line`."""

    density: Density
    lower: float
    upper: float
    abscissa: float
    line: float

    @cached_property
    def panels(self) -> Panels:
        """Those of density(u) exp(-line u)."""
        with np.errstate(all="ignore"):
            return Panels.fit(
                lambda u: self.density(u) * np.exp(-self.line * u), self.lower, self.upper
            )

    @cached_property
    def span(self) -> float:
        if self.upper < np.inf:
            return self.upper
        masses = np.abs(self.panels.weights).cumsum()
        return float(self.panels.lags.flat[np.searchsorted(masses, 0.9 * masses[-1])])

    def transform(self, s: np.ndarray) -> np.ndarray:
        return self.panels.transform(s - self.line)

    def envelope(self, s: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.fmin(self.panels.mass, self.panels.variation / np.abs(s - self.line))


@dataclass(frozen=True, eq=False)
class Gammas(Spread):
    """A sum of gamma densities on the whole past, whose transform has a closed form."""

    masses: np.ndarray
    shapes: np.ndarray
    rates: np.ndarray

    @cached_property
    def span(self) -> float:
        return float(max(self.shapes / self.rates))

    def transform(self, s: np.ndarray) -> np.ndarray:
        terms = self._terms(s)
        return np.array([terms, -terms * self.shapes / (s[:, None] + self.rates)]).sum(axis=2)

    def envelope(self, s: np.ndarray) -> np.ndarray:
        return np.abs(self._terms(s)).sum(axis=1)

    def _terms(self, s: np.ndarray) -> np.ndarray:
        return self.masses * (self.rates / (s[:, None] + self.rates)) ** self.shapes


Kernel = Lag | Spread


def kernels_of(
    model: Model, parameters: Mapping[sp.Symbol, Any], line: float = 0.0
) -> tuple[Kernel, ...]:
    """One kernel for each of `model.memory`. Raises ArithmeticError if one makes no sense."""
    used = set().union(*(_symbols(term.kernel) for term in model.memory))
    values = {name: to_mpf(parameters[name]) for name in used}
    return tuple(_kernel(term.kernel, values, line) for term in model.memory)


def _kernel(kernel: Delay | Window, values: dict[sp.Symbol, Any], line: float) -> Kernel:
    def number(expression: sp.Expr) -> Any:
        return mp.inf if expression == sp.oo else mp.mpf(PRECISE.evaluate(expression, values))

    limits = (kernel.tau,) * 2 if isinstance(kernel, Delay) else (kernel.lower, kernel.upper)
    lower, upper = (float(number(limit)) for limit in limits)
    if not 0 <= lower <= upper:
        raise ArithmeticError("a delay is negative, or the limits of an integral are reversed")
    if isinstance(kernel, Delay):
        return Lag(lower)
    if lower == upper:
        return _exponential_sum([], lower, upper, line)
    if (formulas := kernel.terms()) is None:
        function, arguments = _vectorised(kernel), [np.float64(values[x]) for x in _symbols(kernel)]
        abscissa = _growth_rate(kernel.density, values) if upper == np.inf else -np.inf
        return Spread(lambda u: function(u, *arguments) + 0 * u, lower, upper, abscissa, line)
    terms = [term for formula in formulas if (term := tuple(map(number, formula)))[0]]
    return _exponential_sum(terms, lower, upper, line)


def _exponential_sum(terms: list[tuple], lower: float, upper: float, line: float) -> Spread:
    """The kernel whose density is the sum of factor * u^power * exp(-rate u)."""
    rows = [(mp.sign(factor), mp.log(abs(factor)), power, rate) for factor, power, rate in terms]
    signs, logs, powers, rates = np.array(rows, float).reshape(-1, 4).T

    def density(u: np.ndarray) -> np.ndarray:
        lag = np.maximum(u, np.finfo(float).tiny)[..., None]
        return np.exp(logs + powers * np.log(lag) - rates * lag) @ signs

    if upper < np.inf or not terms:
        return Spread(density, lower, upper if terms else lower + 1, -np.inf, line)
    if min(rates) <= 0 or min(powers) <= -1:
        raise ArithmeticError("the integral of a kernel does not converge")
    if lower > 0:
        return Spread(density, lower, upper, -min(rates), line)
    masses = np.array([c * mp.gamma(m + 1) / rate ** (m + 1) for c, m, rate in terms], float)
    return Gammas(density, lower, upper, -min(rates), line, masses, powers + 1, rates)


def _growth_rate(density: sp.Expr, values: dict[sp.Symbol, Any]) -> float:
    """The limit of log|density(u)| / u: 0 for a heavy tail, minus infinity for a very light one."""
    with mp.workdps(80):
        far, farther = (
            mp.log(abs(PRECISE.evaluate(density, {**values, LAG: lag}))) / lag
            for lag in (mp.mpf(10) ** 30, mp.mpf(10) ** 60)
        )
    if mp.isinf(farther) or farther < 1.1 * far < 0:
        return -np.inf
    return 0.0 if abs(farther) < 0.9 * abs(far) else float(farther)


@cache
def _symbols(kernel: Delay | Window) -> tuple[sp.Symbol, ...]:
    formulas = vars(kernel).values()
    return tuple(sp.ordered(set().union(*(part.free_symbols for part in formulas)) - {LAG}))


@cache
def _vectorised(kernel: Window) -> Callable[..., np.ndarray]:
    return vectorised(kernel.density, (LAG, *_symbols(kernel)))

"""The past as it is written -> terms that are each one kernel applied to one state."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, field

import sympy as sp

from derive.errors import InputError
from derive.model.guarded import checked, substitute
from derive.model.memory import LAG, Delay, Window
from derive.model.reading.kernel_pieces import check_kernel, smooth_pieces
from derive.model.syntax.reader import FORCING, TIME, Variable

_AREA_VARIABLE = sp.Dummy("v")  # not LAG: an area may be part of another kernel
_NONLINEAR = (
    "an integrand that is nonlinear in the past states is out of scope. For an exponential or "
    "Erlang kernel, give the integral an equation of its own, one state for each stage"
)


class Delayed(sp.Function):
    """Delayed(x, tau) stands for x(t - tau) while a model is read."""

    @property
    def kernel(self) -> Delay:
        return Delay(self.args[1])


class Distributed(sp.Function):
    """Distributed(x, density, lower, upper) stands for a Window on x while a model is read."""

    @property
    def kernel(self) -> Window:
        return Window(*self.args[1:])


@dataclass
class Past:
    """Builds delayed and distributed terms from expressions whose definitions are written out."""

    states: Set[sp.Symbol]
    assumed_positive: set[sp.Symbol] = field(default_factory=set)
    """The parameters whose sign decided where a kernel jumps."""
    areas: list[Window] = field(default_factory=list)
    """The kernels that were integrated alone, without a state."""

    def shifted(self, value: sp.Expr, lag: sp.Expr) -> sp.Expr:
        """`value` as it was `lag` ago."""
        self._check_fixed(lag)
        earlier: dict[sp.Basic, sp.Basic] = {x: _delayed(x, lag) for x in self._states_in(value)}
        for term in value.atoms(Delayed):
            earlier[term] = _delayed(term.args[0], term.args[1] + lag)
        for term in value.atoms(Distributed):
            if lag.has(Variable):
                raise InputError("an integral over the past inside another is out of scope")
            state, density, lower, upper = term.args
            density = substitute(density, {LAG: LAG - lag})
            earlier[term] = Distributed(state, density, lower + lag, _moved(upper, 1, lag))
        return substitute(value, earlier)

    def integral(self, f: sp.Expr, u: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
        """The integral of `f` over `u`, as a sum of distributed terms and a constant."""
        self._check_fixed(lower)
        self._check_fixed(upper)
        if any(part.atoms(Variable) - {u} for part in (f, lower, upper)):
            raise InputError("an integral inside another is out of scope")
        pasts = {term: sp.Dummy() for term in sp.ordered(f.atoms(Delayed)) if term.has(u)}
        linear = f.xreplace(pasts)
        terms: list[sp.Expr] = []
        for past, mark in pasts.items():
            weight = linear.diff(mark)
            if weight.has(*pasts.values()) or _switches_on(linear, mark):
                raise InputError(_NONLINEAR)
            terms += self._weighted(weight, past.args[0], past.args[1], u, (lower, upper))
        rest = substitute(linear, dict.fromkeys(pasts.values(), sp.S.Zero))
        lag = TIME - u if lower.has(TIME) or upper.has(TIME) else u
        return checked(sp.Add(*terms, *self._weighted(rest, None, lag, u, (lower, upper))))

    def _weighted(
        self,
        weight: sp.Expr,
        state: sp.Symbol | None,
        lag: sp.Expr,
        u: sp.Symbol,
        ends: tuple[sp.Expr, sp.Expr],
    ) -> Iterator[sp.Expr]:
        """The terms of the integral of weight * state(t - lag), or of the weight alone."""
        if weight == 0:
            return
        slope, offset = lag.diff(u), lag.xreplace({u: sp.S.Zero})
        if not slope.is_Rational or slope == 0:
            raise InputError("write the past under an integral as x(t - u), x(t + u) or x(u)")
        lower, upper = (_moved(end, slope, offset) for end in (ends if slope > 0 else ends[::-1]))
        if lower.has(TIME) or upper.has(TIME):
            raise InputError(
                "a window that grows or moves with t is out of scope: integrate x(t - u) from 0 to "
                "omega or oo, or x(s) from t - omega or -oo to t"
            )
        if lower.is_infinite or upper == -sp.oo:
            raise InputError("the integral runs backwards or into the future (a negative delay)")
        density = _without_time(substitute(weight, {u: (LAG - offset) / slope}) / abs(slope))
        for factor, kernel in self._separated(density).items():
            for piece in smooth_pieces(Window(kernel, lower, upper), self.assumed_positive):
                if state is None:
                    yield factor * self._area(piece)
                else:
                    yield factor * Distributed(state, piece.density, piece.lower, piece.upper)

    def _area(self, window: Window) -> sp.Expr:
        check_kernel(window, {})
        self.areas.append(window)
        return window.transform(sp.S.Zero).xreplace({LAG: _AREA_VARIABLE})

    def _separated(self, density: sp.Expr) -> Mapping[sp.Expr, sp.Expr]:
        """A factor that depends on the states -> the kernel that it multiplies."""
        present = self._states_in(density)
        if not present:
            return {sp.S.One: density}
        kernels: dict[sp.Expr, sp.Expr] = {}
        whole = not density.as_independent(*present, as_Add=False)[1].has(LAG)
        for term in [density] if whole else sp.Add.make_args(sp.expand_mul(density)):
            kernel, factor = term.as_independent(*present, as_Add=False)
            if factor.xreplace(dict.fromkeys(factor.atoms(Distributed), sp.Dummy())).has(LAG):
                raise InputError("a kernel that depends on a state is out of scope")
            kernels[factor] = kernels.get(factor, sp.S.Zero) + kernel
        return kernels

    def _states_in(self, value: sp.Expr) -> set[sp.Symbol]:
        return value.free_symbols & self.states

    def _check_fixed(self, lag: sp.Expr) -> None:
        if self._states_in(lag):
            raise InputError("a state-dependent delay is out of scope")


def _delayed(state: sp.Symbol, lag: sp.Expr) -> sp.Expr:
    return state if lag == 0 else Delayed(state, lag)


def _moved(end: sp.Expr, slope: sp.Expr, offset: sp.Expr) -> sp.Expr:
    return slope * end if end.is_infinite else slope * end + offset


def _switches_on(expression: sp.Expr, mark: sp.Symbol) -> bool:
    """Whether `mark` is under a function, as in a step, whose derivative may hide it."""
    return any(
        part.has(mark) and not isinstance(part, sp.Piecewise)
        for part in expression.atoms(sp.Function, sp.core.relational.Relational)
    )


def _without_time(density: sp.Expr) -> sp.Expr:
    if density.has(TIME):  # exp(-mu*t)*exp(mu*s) depends on t - s alone
        density = sp.expand_mul(sp.powsimp(density))
    if density.has(TIME):
        raise InputError(f"a kernel may depend only on how long ago it was; {FORCING}")
    return density

"""The past as it is written -> terms that are each one kernel applied to one integrand."""

from collections.abc import Collection, Iterator, Mapping, Set
from dataclasses import dataclass, field

import sympy as sp

from derive.errors import InputError
from derive.model.guarded import checked, substitute
from derive.model.memory import LAG, Delay, Window
from derive.model.reading.kernel_pieces import check_kernel, smooth_pieces
from derive.model.syntax.reader import TIME, Variable

Pasts = Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]
"""A mark -> the integrand and the lag that it stands for."""

_AREA_VARIABLE = sp.Dummy("v")  # not LAG: an area may be part of another kernel
_MIXED_LAGS = (
    "under one integral, states that multiply each other or share a function must be at the same "
    "time, as in S(t - u)*I(t - u). A present state may stand as a factor, as in S*I(t - u)"
)
_INSEPARABLE = (
    "an integrand must be a sum of terms kernel(u)*F(states at t - u), each perhaps times a "
    "function of the present states: here the past does not separate from u or from the present"
)


class Delayed(sp.Function):
    """Delayed(x, tau) stands for x(t - tau) while a model is read."""

    @property
    def kernel(self) -> Delay:
        return Delay(self.args[1])


class Distributed(sp.Function):
    """Distributed(F, density, lower, upper) stands for a Window on F while a model is read."""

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
        earlier[TIME] = TIME - lag
        for term in value.atoms(Delayed):
            earlier[term] = _delayed(term.args[0], term.args[1] + lag)
        for term in value.atoms(Distributed):
            if lag.has(Variable):
                raise InputError("an integral over the past inside another is out of scope")
            integrand, density, lower, upper = term.args
            density = substitute(density, {LAG: LAG - lag})
            earlier[term] = Distributed(integrand, density, lower + lag, _moved(upper, 1, lag))
        return substitute(value, earlier)

    def integral(self, f: sp.Expr, u: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
        """The integral of `f` over `u`, as a sum of distributed terms and a constant."""
        self._check_fixed(lower)
        self._check_fixed(upper)
        if any(part.atoms(Variable) - {u} for part in (f, lower, upper)):
            raise InputError("an integral inside another is out of scope")
        linear, pasts = self._made_linear(f, u)
        terms: list[sp.Expr] = []
        for mark, (integrand, ago) in pasts.items():
            terms += self._weighted(linear.diff(mark), integrand, ago, u, (lower, upper))
        rest = substitute(linear, dict.fromkeys(pasts, sp.S.Zero))
        lag = TIME - u if lower.has(TIME) or upper.has(TIME) else u
        return checked(sp.Add(*terms, *self._weighted(rest, None, lag, u, (lower, upper))))

    def _made_linear(self, f: sp.Expr, u: sp.Symbol) -> tuple[sp.Expr, Pasts]:
        """`f` as a linear form in marks, each of which stands for an integrand at some lag."""
        marks = {term: sp.Dummy() for term in sp.ordered(f.atoms(Delayed)) if term.has(u)}
        f, pasts = f.xreplace(marks), {mark: term.args for term, mark in marks.items()}
        if _is_linear(f, pasts):
            return f, pasts
        for form in (f, sp.expand(f, power_base=False, log=False, multinomial=False)):
            parts: dict[sp.Expr, sp.Symbol] = {}
            linear = _gathered(form, pasts.keys(), {u, TIME, *self.states}, parts)
            if _is_linear(linear, parts.values()):
                return linear, {mark: _at_one_lag(part, pasts) for part, mark in parts.items()}
        raise InputError(_INSEPARABLE)

    def _weighted(
        self,
        weight: sp.Expr,
        integrand: sp.Expr | None,
        lag: sp.Expr,
        u: sp.Symbol,
        ends: tuple[sp.Expr, sp.Expr],
    ) -> Iterator[sp.Expr]:
        """The terms of the integral of weight * integrand(t - lag), or of the weight alone."""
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
                if integrand is None:
                    yield factor * self._area(piece)
                else:
                    yield factor * Distributed(integrand, piece.density, piece.lower, piece.upper)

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


def _gathered(
    f: sp.Basic, past: Set[sp.Symbol], others: Set[sp.Symbol], parts: dict[sp.Expr, sp.Symbol]
) -> sp.Basic:
    """`f` with a mark for each largest part in the `past` alone. Fills `parts` with them."""

    def is_past(part: sp.Basic) -> bool:
        names = part.free_symbols
        return isinstance(part, sp.Expr) and bool(names & past) and not names & others

    if not f.free_symbols & past:
        return f
    if f.is_Mul:
        own, rest = sp.sift(f.args, is_past, binary=True)
        mark = parts.setdefault(sp.Mul(*own), sp.Dummy()) if own else 1
        return sp.Mul(mark, *(_gathered(factor, past, others, parts) for factor in rest))
    if is_past(f) and not f.is_Add:
        return parts.setdefault(f, sp.Dummy())
    return f.func(*(_gathered(argument, past, others, parts) for argument in f.args))


def _at_one_lag(part: sp.Expr, pasts: Pasts) -> tuple[sp.Expr, sp.Expr]:
    lags = {lag for mark, (_, lag) in pasts.items() if part.has(mark)}
    if len(lags) > 1:
        raise InputError(_MIXED_LAGS)
    return part.xreplace({mark: state for mark, (state, _) in pasts.items()}), lags.pop()


def _is_linear(f: sp.Expr, marks: Collection[sp.Symbol]) -> bool:
    return not any(_switches_on(f, mark) or f.diff(mark).has(*marks) for mark in marks)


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
        raise InputError(
            "a kernel may depend only on how long ago it was: forcing in t may stand in front of "
            "an integral, but not under it"
        )
    return density

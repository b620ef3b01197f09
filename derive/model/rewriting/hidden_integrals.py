"""Compartments with a fixed stay, written as the derivative of their integral.

X' = a(t) - exp(-mu omega) a(t - omega) - mu X says that X is the integral of exp(-mu u) a(t - u)
over 0 < u < omega, plus a multiple of exp(-mu t). That multiple stands for nobody, and gives the
false root -mu: without deaths, a root at 0 and a continuum of equilibria. Only then is the model
rewritten, since a root in the left half-plane changes no equilibrium and no stability.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy as sp

from derive.model import echo
from derive.model.eliminated import Stay, Total
from derive.model.memory import LAG, Delay, Memory, Window
from derive.model.model import Model
from derive.model.reading.kernel_pieces import as_positive
from derive.model.rewriting.terms import Terms, text_of
from derive.model.source import Definition, Source


def find(model: Model) -> list[Stay]:
    """The states whose equations have that form, whatever the parameters are."""
    if len(model.states) == 1 or not any(isinstance(m.kernel, Delay) for m in model.memory):
        return []
    terms = Terms(model)
    counts = (x for x in model.states if not model.range_of(x)[0].is_negative)
    return [stay for x in counts if (stay := _stay(terms, x))]


def has_zero_root(model: Model, stay: Stay) -> bool:
    """Whether nobody dies during the stay, at the model's values."""
    values = {x: value for x, value in model.parameters.items() if value is not None}
    return model.written_out(stay.deaths).xreplace(values) == 0


def remark(model: Model, stay: Stay) -> str:
    """The note on a stay that is left as it was written."""
    root = text_of(model, -stay.deaths)
    return f"{_found(model, stay)}. That form has the further root {root}, which is harmless."


def restored(
    source: Source, model: Model, stays: list[Stay], totals: list[Total]
) -> tuple[Source, list[str]]:
    """The source of `model`, whose totals are eliminated, with the integrals put back; and notes.

    An integral cannot stand inside another, so a state that an integrand needs remains one.
    """
    rests = {total.eliminated: total.remainder for total in totals}
    stays = [_with_rests(stay, rests) for stay in stays if stay.state not in rests]
    kept, notes = _kept(model, stays, rests), []
    equations, definitions = dict(source.equations), dict(source.definitions)
    inflows = dict(model.new_infections)
    for stay in stays:
        x, integral = stay.state, _integral(model, stay)
        text = text_of(model, integral)
        found = _found(model, stay)
        if x not in kept:
            del equations[x.name]
            definitions[x.name] = Definition((), text)
            _pass_on(inflows, stay, model)
            notes.append(f"{found}, which takes its place and spares a false root at 0.")
        else:
            equations[x.name] = f"{text_of(model, model.equations[x])} - ({x} - ({text}))"
            if x in inflows:
                _pass_on(inflows, stay, model)
                inflows[x] = model.equations[x] + integral
            notes.append(
                f"{found}. An integral needs {x}, so it stays a state, and the gap between the two "
                "sides is subtracted from its equation. That moves a false root from 0 to -1."
            )
    texts = {x.name: text_of(model, f) for x, f in inflows.items() if x.name in equations}
    return replace(
        source, equations=equations, definitions=definitions, new_infections=texts
    ), notes


def _stay(terms: Terms, x: sp.Symbol) -> Stay | None:
    flows = terms.merged(terms.opened(terms.model.equations[x]))
    deaths = -flows.pop(x, sp.S.Zero)
    by_integrand: dict[sp.Expr, dict[sp.Expr, sp.Expr]] = {}
    for part, coefficient in flows.items():
        if (timed := _timed(terms.model, part)) is None:
            return None
        by_integrand.setdefault(timed[0], {})[timed[1]] = coefficient
    windows = []
    for integrand, weights in by_integrand.items():
        if not (found := list(_windows(terms, weights, deaths))):
            return None
        windows += [(weight, integrand, window) for weight, window in found]
    return Stay(x, deaths, tuple(windows)) if windows and terms.sign(deaths) >= 0 else None


def _timed(model: Model, part: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The part as a formula in the states and the one lag at which it takes them, if it is so."""
    past = [term for term in model.memory if part.has(term.symbol)]
    lags = {term.kernel.tau if isinstance(term.kernel, Delay) else None for term in past}
    lags |= {sp.S.Zero} if part.has(*model.states) else set()
    if len(lags) != 1 or None in lags:
        return None
    return part.xreplace({term.symbol: term.integrand for term in past}), lags.pop()


def _windows(
    terms: Terms, weights: Mapping[sp.Expr, sp.Expr], deaths: sp.Expr
) -> Iterator[tuple[sp.Expr, Window]]:
    """A window from the entry to each exit, if the exits take just those who are still there."""
    at_start = {lag: weight * sp.exp(deaths * lag) for lag, weight in weights.items()}
    entries = [lag for lag, weight in weights.items() if terms.sign(weight) > 0]
    if len(entries) != 1 or sp.expand(terms.model.written_out(sp.Add(*at_start.values()))) != 0:
        return
    (entry,) = entries
    exits = [lag for lag in weights if lag != entry]
    if any(as_positive(lag - entry).is_negative for lag in exits):
        return
    for lag in exits:
        share = at_start[entry] if len(exits) == 1 else -at_start[lag]
        share = sp.powsimp(share).replace(sp.exp, lambda power: sp.exp(sp.expand(power)))
        yield share, Window(sp.exp(-deaths * LAG), entry, lag)


def _with_rests(stay: Stay, rests: Mapping[sp.Symbol, sp.Expr]) -> Stay:
    return replace(stay, windows=tuple((c, f.xreplace(rests), k) for c, f, k in stay.windows))


def _kept(model: Model, stays: list[Stay], rests: Mapping[sp.Symbol, sp.Expr]) -> set[sp.Symbol]:
    """The states that no integral can replace."""
    hidden = {stay.state for stay in stays}
    kept = {stay.state for stay in stays if stay.integrands.free_symbols & hidden}
    integrands = [m.integrand for m in model.memory if isinstance(m.kernel, Window)]
    integrands += [stay.integrands for stay in stays]
    kept |= sp.Tuple(*integrands).xreplace(rests).free_symbols
    for x in hidden & model.new_infections.keys():  # R0 needs a state for whoever infects
        rates = [f for y, f in zip(model.states, model.rhs, strict=True) if y not in (x, *rests)]
        past = {term.symbol: term.integrand for term in model.memory}
        kept |= sp.Tuple(*rates).xreplace(past).xreplace(rests).free_symbols & {x}
    return kept


def _found(model: Model, stay: Stay) -> str:
    x, integral = stay.state, text_of(model, _integral(model, stay))
    return f"The equation for {x} is the derivative of {x} = {integral}"


def _integral(model: Model, stay: Stay) -> sp.Expr:
    u = echo.lag_symbol(model.source.declared | {*map(str, model.parameters)})
    memory = ((c, Memory(stay.state, f, window)) for c, f, window in stay.windows)
    return sp.Add(*(c * echo.spelt_out(term, model.states, u) for c, term in memory))


def _pass_on(inflows: dict[sp.Symbol, sp.Expr], stay: Stay, model: Model) -> None:
    """Count the new infections of a latent state where they leave it."""
    if (own := inflows.pop(stay.state, None)) is None:
        return
    terms = Terms(model)
    infecting = terms.merged(terms.opened(own))
    parts = terms.merged(terms.opened(model.equations[stay.state])).keys() - infecting.keys()
    exits = {part for part in parts if (timed := _timed(model, part)) and timed[0] in infecting}
    arrivals = {
        y: sp.Add(*(c * part for c, part in terms.of(terms.opened(right)) if part in exits))
        for y, right in model.equations.items()
    }
    arrivals = {y: flow for y, flow in arrivals.items() if terms.sign(flow) > 0}
    for y in arrivals.keys() & inflows.keys() or arrivals:
        declared = terms.merged(terms.opened(inflows.get(y, sp.S.Zero)))
        if exits.isdisjoint(declared):
            inflows[y] = inflows.get(y, sp.S.Zero) + arrivals[y]

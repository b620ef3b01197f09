"""Conserved totals such as S + I + R, and states that only count cases or deaths.

Each gives a false zero root, so a state is eliminated.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy as sp

from derive.errors import InputError
from derive.formula_text import as_text, exact_text
from derive.model.eliminated import Stay, Total
from derive.model.memory import Delay
from derive.model.model import Model
from derive.model.names import unused_name
from derive.model.reading.scope import Scope
from derive.model.rewriting.conservation import Weights, conserved_sums, weighted_sum
from derive.model.source import Definition, Source
from derive.model.validation import warn


def find(model: Model, scope: Scope, stays: list[Stay]) -> list[Total]:
    """The totals that are conserved whatever the parameters and g are."""
    rates = {x: model.written_out(right, keep_g=True) for x, right in model.equations.items()}
    needed, hidden = _needed_states(model), {stay.state for stay in stays}
    entering = sp.Tuple(*(sp.numer(f) for stay in stays for f in stay.integrands)).free_symbols

    def reluctance(x: sp.Symbol) -> tuple[bool, ...]:
        # Papers drop a state that nothing depends on, or else the susceptibles: taking a
        # small number of infectives from the total would lose its digits.
        usual = x in needed, x.name[0] not in "Ss", x.name[0] in "Ii"
        # A hidden integral needs its own equation, and states of their own under it.
        return x in model.new_infections, x in hidden, x in entering, *usual

    sums = conserved_sums({x: rates[x] for x in sorted(rates, key=reluctance)}, {})
    if len(sums) == len(rates):
        raise InputError("every right-hand side is zero, so nothing in the model changes")
    usual = [_usual_name(weights) for weights in sums]
    totals = []
    for weights, name in zip(sums, usual, strict=True):
        spare = "total" if len(sums) == 1 else f"total_{next(iter(weights))}"
        name = _name(weights, name if usual.count(name) == 1 else None, spare, scope)
        ordered = {x: weights[x] for x in model.states if x in weights}
        value, assumed = _value(name, weights, model, scope.source)
        totals.append(Total(sp.Symbol(name), ordered, next(iter(weights)), value, assumed))
    return totals


def counters(model: Model, totals: list[Total]) -> list[sp.Symbol]:
    """The states that no right-hand side depends on, other than those the totals eliminate."""
    kept = _needed_states(model) | model.new_infections.keys()
    if kept.isdisjoint(model.states):
        return []
    return [x for x in model.states if x not in kept | {total.eliminated for total in totals}]


def eliminated(source: Source, totals: list[Total], idle: list[sp.Symbol]) -> Source:
    """The source with a definition in place of one state of each total, and without `idle`."""
    gone = {total.eliminated.name: Definition((), as_text(total.remainder)) for total in totals}
    values = {total.parameter.name: total.value for total in totals}
    # An idle state stays declared, for the sake of the formulas that mention it.
    values |= {x.name: None for x in idle}
    return replace(
        source,
        equations={x: text for x, text in source.equations.items() if x not in gone | values},
        definitions=gone | {n: body for n, body in source.definitions.items() if n not in values},
        parameters={**source.parameters, **values},
        new_infections={x: text for x, text in source.new_infections.items() if x not in gone},
        conserved=frozenset(total.parameter.name for total in totals),
    )


def recorded(model: Model, totals: list[Total], idle: list[sp.Symbol]) -> Model:
    """The reduced model with its totals, and a note on each state that has gone."""
    notes = tuple(" ".join(_sentences(total, model)) for total in totals)
    for total, note in zip(totals, notes, strict=True):
        if total.assumed and total.parameter in model.parameters:
            warn(note)
    notes += tuple(
        f"Nothing depends on {x}, so it is left out, except in simulations." for x in idle
    )
    shaping = model.shaping | {total.parameter for total in totals}
    return replace(model, totals=tuple(totals), notes=notes, shaping=shaping)


def warn_of_zero_roots(model: Model) -> None:
    """Warn of a sum that is constant only at these values, or only at rest."""
    values = {name: value for name, value in model.parameters.items() if value is not None}
    at_rest = {
        term.symbol: term.integrand for term in model.memory if isinstance(term.kernel, Delay)
    }
    rates = (model.written_out(right, keep_g=True) for right in model.equations.values())
    resting = {x: rate.xreplace(at_rest) for x, rate in zip(model.states, rates, strict=True)}
    for weights in conserved_sums(resting, values):
        cure = "define that state by an integral over the past" if at_rest else "eliminate a state"
        warn(
            f"at these parameter values the derivative of {_sum_text(weights)} is zero at every "
            f"constant state, so equilibria are not isolated and 0 is always a root: {cure}"
        )


def _needed_states(model: Model) -> set[sp.Symbol]:
    used = sp.Tuple(*model.rhs).free_symbols
    return used | {x for term, x in model.channels if term.symbol in used}


def _usual_name(weights: Weights) -> str | None:
    """N for S + I + R, and N_h for S_h + I_h."""
    if len(weights) == 1 or set(weights.values()) != {1}:
        return None
    endings = {x.name[1:] for x in weights}
    return f"N{endings.pop()}" if len(endings) == 1 else "N"


def _name(weights: Weights, usual: str | None, spare: str, scope: Scope) -> str:
    source, total = scope.source, weighted_sum(weights)
    spare = unused_name(spare, {*source.mentioned, *source.equations, *source.definitions})
    if spare in source.parameters:
        return spare
    for name in scope.definitions:
        if name in scope.varying and scope.written_out(name) == total:
            return name.name
    if usual is None or usual in source.equations or usual in source.definitions:
        return spare
    stated, initial = source.initial.get(usual), _initial_sum(weights, source.initial)
    return spare if None not in (stated, initial) and stated != initial else usual


def _initial_sum(weights: Weights, initial: Mapping[str, sp.Expr]) -> sp.Expr | None:
    if all(x.name in initial for x in weights):
        return sp.Add(*(weight * initial[x.name] for x, weight in weights.items()))
    return None


def _value(
    name: str, weights: Weights, model: Model, source: Source
) -> tuple[sp.Expr | None, bool]:
    """The value of a total, and whether it is only assumed."""
    if name in source.parameters:
        return source.parameters[name], False
    if (initial := _initial_sum(weights, source.start_values())) is not None:
        return initial, False
    if set(weights.values()) != {1} or len(weights) == 1:
        return None, False
    tops = {model.range_of(x)[1] for x in weights}
    return tops.pop() if len(tops) == 1 and sp.oo not in tops else sp.S.One, True


def _sum_text(weights: Weights) -> str:
    return " + ".join(as_text(w * x) for x, w in weights.items()).replace("+ -", "- ")


def _sentences(total: Total, model: Model) -> Iterator[str]:
    name, state = total.parameter, total.eliminated
    yield f"The total {name} = {_sum_text(total.weights)} is conserved,"
    if state in model.definitions or name in model.parameters:
        yield f"so {state} = {as_text(total.remainder)} is no longer a state."
    else:
        yield f"and nothing depends on {state}, so it is left out."
    if total.assumed and name in model.parameters:
        yield f"{name} is taken to be {exact_text(total.value)}: for another total give"
        yield f"--set {name}=..., or all of {', '.join(map(str, total.weights))} in --near."

"""A start as the user gives it -> the states as functions of time up to t = 0."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy as sp
from scipy.integrate import quad

from derive.arithmetic.precise import to_mpf
from derive.errors import InputError
from derive.model.build import unreduced
from derive.model.eliminated import Stay, Total
from derive.model.guarded import substitute
from derive.model.inputs import Value
from derive.model.memory import LAG
from derive.model.model import Model
from derive.model.starts import Start, read_start
from derive.model.syntax.reader import TIME
from derive.model.values import parse_formula
from derive.orbits.memory_terms import History

Given: TypeAlias = Value | sp.Expr | Callable[[float], float]
"""A constant, a formula in t, or a function of t."""
Histories: TypeAlias = Mapping[str, Given] | Mapping[sp.Symbol, Given]
OfTime = Callable[[np.ndarray], np.ndarray]

_CONSISTENT = 1e-6


class Beginning(NamedTuple):
    model: Model
    """With all the states that its author wrote."""
    history: History
    notes: tuple[str, ...]


def read_history(model: Model, start: Histories) -> Beginning:
    """A state that `start` leaves out has its initial value in SBML, if there is one."""
    if not isinstance(start, Mapping):
        raise InputError('the start must map states to values, as in {"I": 0.1}')
    now, varying = _now_and_before(model, start)
    whole, values, totals = _completed(model, now)
    constants = np.array([to_mpf(values.get(x, 0)) for x in whole.states], float)
    rests = {x: sp.lambdify([whole.states], rest) for x, rest in _rests(totals, values)}

    def history(times: np.ndarray) -> np.ndarray:
        rows = np.tile(constants, (len(times), 1))
        for state, function in varying.items():
            rows[:, whole.states.index(state)] = function(times)
        for state, remainder in rests.items():
            rows[:, whole.states.index(state)] = remainder(rows.T)
        return rows

    notes = []
    for stay in model.stays:
        x, implied = stay.state, _content(whole, stay, history)
        given = history(np.zeros(1))[0, whole.states.index(x)]
        if x not in values and x not in rests:
            constants[whole.states.index(x)] = implied
        elif abs(given - implied) > _CONSISTENT * max(abs(given), abs(implied)):
            notes.append(
                f"{x} starts at {given:.6g}, but the history has put {implied:.6g} there. The gap "
                + ("stays for ever" if stay.deaths == 0 else "fades only with the deaths")
                + f", and {x} may turn negative."
            )
    return Beginning(whole, history, tuple(notes))


def _now_and_before(model: Model, start: Histories) -> tuple[Start, dict[sp.Symbol, OfTime]]:
    """The values at t = 0, and the histories that are not constant."""
    varying, now, whole = {}, {}, unreduced(model)
    for name, given in start.items():
        value: Any = given if _is_function(given) else _formula(model, name, given)
        if _is_function(value) or value.has(TIME):
            function = varying[whole.state(name)] = _on_arrays(name, value)
            value = float(function(np.zeros(1))[0])
            if not np.isfinite(value):
                raise InputError(f"the history of {name} is not a finite real number at t = 0")
        now[name] = value
    return read_start(now, model.source.varying, model.state), varying


def _completed(model: Model, now: Start) -> tuple[Model, Start, list[Total]]:
    """The model as written, the states that `now` or the file fixes, and the known totals."""
    initial = model.current_source().start_values()
    whole = unreduced(model)
    needed = [*(model.population.weights if model.population else ()), *model.states]
    # A start that gives all that is needed leaves the rest of each total to its last state.
    left = {total.eliminated for total in model.totals if now.keys() >= set(needed)}
    now = {x: initial[x.name] for x in whole.states if x.name in initial and x not in left} | now
    reduced, values = (whole if model.population else model).near(now)
    if missing := [x.name for x in dict.fromkeys(needed) if x not in values]:
        raise InputError(f"the start has no value for {', '.join(missing)}: give it with --start")
    whole = unreduced(reduced)
    sized = [t for t in reduced.totals if t.parameter in reduced.parameters or not t.assumed]
    return whole, whole.near(now)[1] | values, [t for t in sized if t.value is not None]


def _rests(totals: list[Total], values: Start) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    """For each total, a state without a value and what the others leave for it."""
    for total in totals:
        missing = [x for x in total.weights if x not in values]
        if total.eliminated in missing or (len(missing) == 1 and not total.assumed):
            x = total.eliminated if total.eliminated in missing else missing[0]
            others = (weight * y for y, weight in total.weights.items() if y != x)
            yield x, (total.value - sp.Add(*others)) / total.weights[x]


def _content(model: Model, stay: Stay, history: History) -> float:
    """The value at t = 0 of the integrals that a state's equation is the derivative of."""

    def then(u: float, f: Callable[[float, np.ndarray], float]) -> float:
        return f(u, history(np.array([-u]))[0])

    content, values = 0.0, model.values()
    for factor, integrand, window in stay.windows:
        parts = (factor * window.density * integrand, window.lower, window.upper)
        weighted, *ends = (model.written_out(part).xreplace(values) for part in parts)
        f = sp.lambdify([LAG, model.states], weighted, ["scipy", "numpy"])
        content += quad(then, *map(float, ends), (f,), full_output=True, epsabs=0, epsrel=1e-12)[0]
    return content


def _is_function(given: Any) -> bool:
    return callable(given) and not isinstance(given, sp.Basic)


def _formula(model: Model, name: Any, given: Any) -> sp.Expr:
    known = {x: value for x, value in model.parameters.items() if value is not None}
    formula = substitute(parse_formula(given, known, f"the start of {name}"), known)
    if unknown := ", ".join(sorted(map(str, formula.free_symbols - {TIME}))):
        raise InputError(f"the start of {name} may use t and the parameters, but not {unknown}")
    return formula


def _on_arrays(name: Any, given: Any) -> OfTime:
    """A Python function is called with one time at once, since it may branch on it."""
    if not _is_function(given):
        formula = sp.lambdify(TIME, given, ["scipy", "numpy"])
        return np.errstate(all="ignore")(lambda times: formula(times) + 0 * times)

    def function(times: np.ndarray) -> np.ndarray:
        values = np.array([given(time) for time in times.tolist()])
        if values.shape != times.shape or values.dtype.kind == "c":
            raise InputError(f"the history of {name} must return one real number")
        return values.astype(float)

    return function

"""A model as x' = f(x, u, t) in doubles, on generated code."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy as sp

from derive.arithmetic.branches import switches
from derive.arithmetic.precise import to_mpf
from derive.arithmetic.recorder import Recorder
from derive.arithmetic.steps import Derivation
from derive.codegen.scalar import array_function
from derive.engine.local import Local
from derive.model.memory import Memory
from derive.model.model import Model
from derive.model.syntax.reader import TIME
from derive.orbits.chains import with_chains
from derive.orbits.float_code import FloatFunction, float_function
from derive.orbits.integrands import Integrands
from derive.orbits.rounding import rounding_errors
from derive.spectrum.linearisation import Linearisation
from derive.spectrum.transforms import Kernel, Lag, kernels_of

Rates = Callable[[float, np.ndarray], Sequence[float] | np.ndarray]

VANISHED = 1e-270
"""A smaller state counts as 0: it is too close to underflow to have digits."""


def unsigned_zeros(rows: np.ndarray) -> np.ndarray:
    """A state that has vanished may come out below 0, where a power of it is undefined."""
    return np.where(rows < -VANISHED, rows, np.maximum(rows, 0))


class _Code:
    """A derivation, on one row of a `Flow` or on many."""

    def __init__(self, derivation: Derivation, size: int) -> None:
        self._derivation, self._size = derivation, size

    def __call__(self, rows: np.ndarray, parameters: list[float]) -> np.ndarray:
        n = self._size
        if rows.ndim == 1:
            row = rows.tolist()
            return np.array(self._on_one([*row[:n], *parameters, *row[n:]]), float)
        out = np.empty((*rows.shape[:-1], len(self._derivation.outputs)))
        for k, column in enumerate(self._on_many(*rows.T[:n], *parameters, *rows.T[n:])):
            out[:, k] = column
        return out

    def for_solver(self, parameters: list[float], origin: float) -> Rates:
        function = self._on_one

        def rates(time: float, state: np.ndarray) -> Sequence[float]:
            row = [0.0 if -VANISHED <= x < 0 else x for x in state.tolist()]
            return function([*row, *parameters, origin + time])

        return rates

    @cached_property
    def rounding(self) -> "_Code":
        return _Code(rounding_errors(self._derivation), self._size)

    @cached_property
    def _on_one(self) -> FloatFunction:
        return float_function(self._derivation)

    @cached_property
    def _on_many(self) -> Callable[..., tuple[np.ndarray, ...]]:
        return array_function(self._derivation)


@dataclass(frozen=True)
class Flow:
    """Its methods take rows: the states of `model`, its memory terms, and t if it is `forced`."""

    model: Model
    """With extra states, after the user's own, for the `stages` of Erlang kernels."""
    stages: tuple[Memory, ...]
    derived_names: tuple[str, ...]
    """The user's definitions that vary in time, such as S = 1 - I - R."""
    parameters: dict[sp.Symbol, float]
    forced: bool
    """Whether it depends on time itself."""
    _rates: _Code
    _partials: _Code
    _derived: _Code
    _integrands: Integrands
    _inflows: Integrands
    """Those of the stages."""

    @classmethod
    def of(cls, original: Model, sides: Mapping[sp.Expr, sp.Symbol] | None = None) -> "Flow":
        """`sides` are parameters that the caller will keep at the signs of those formulas."""
        following = sides or {}
        original = original.in_time
        parameters = {name: float(to_mpf(value)) for name, value in original.values().items()}
        model, stages = with_chains(original)
        forced = sp.Tuple(*model.rhs, *model.definitions.values(), *following).has(TIME)
        recorder, local = _recording(model, forced)
        memory = [term.symbol for term in model.memory]
        columns = [local.partials(symbol) for symbol in (*model.states, *memory)]
        partials = [entry for row in zip(*columns, strict=True) for entry in row]
        moving = (*model.states, *memory, TIME, *following.values())
        derived = [x for x in original.definitions if model.written_out(x).has(*moving)]

        def code(outputs: list[sp.Expr]) -> _Code:
            named = {f"f{k}": output for k, output in enumerate(outputs)}
            return _Code(recorder.derivation("Flow", named), len(model.states))

        codes = code(local.rhs()), code(partials), code([local.values[x] for x in derived])
        integrands = (Integrands(replace(original, memory=m)) for m in (model.memory, stages))
        names = tuple(x.name for x in derived)
        return cls(model, stages, names, parameters, forced, *codes, *integrands)

    def function(self, formulas: Sequence[sp.Expr]) -> Callable[["Flow", np.ndarray], np.ndarray]:
        """Other formulas in the model's names, on rows, at the parameters of a flow like this."""
        recorder, local = _recording(self.model, self.forced)
        outputs = {f"f{k}": recorder.evaluate(f, local.values) for k, f in enumerate(formulas)}
        code = _Code(recorder.derivation("Formulas", outputs), self.size)
        return lambda flow, rows: code(rows, flow._values)

    def with_value(self, parameter: sp.Symbol, value: float) -> "Flow":
        return self.with_values({parameter: value})

    def with_values(self, values: Mapping[sp.Symbol, float]) -> "Flow":
        """What is slow to make, such as a kernel, is handed on if the change spares it."""
        flow = replace(self, parameters={**self.parameters, **values})
        for name, symbols in self._made_from.items():
            if symbols.isdisjoint(values):
                vars(flow)[name] = getattr(self, name)
        return flow

    @cached_property
    def _made_from(self) -> dict[str, set[sp.Symbol]]:
        period = self.model.period if self.forced else None
        return {
            "kernels": {x for term in self.model.memory for x in term.kernel.free_symbols},
            "period": set() if period is None else period.free_symbols,
            "time_switches": set(),
            "_made_from": set(),
        }

    @cached_property
    def time_switches(self) -> tuple[sp.Expr, ...]:
        """The formulas in t at whose zeros the rates jump or bend."""
        levels = switches(sp.Tuple(*self.model.rhs)) if self.forced else ()
        return tuple(level for level in levels if level.has(TIME))

    @cached_property
    def size(self) -> int:
        return len(self.model.states)

    @cached_property
    def period(self) -> float | None:
        """That of the forcing; None if there is none, or if it is not periodic."""
        period = self.model.period if self.forced else None
        return None if period is None else abs(float(period.xreplace(self.parameters)))

    def timed(self, rows: np.ndarray, times: np.ndarray | float) -> np.ndarray:
        """From states and memory terms to the rows that the other methods take."""
        if not self.forced:
            return rows
        return np.concatenate([rows, np.asarray(times)[..., None]], axis=-1)

    @property
    def names(self) -> list[str]:
        """Those of the user's own states."""
        return [state.name for state in self.model.states[: self.size - len(self.stages)]]

    @property
    def infected(self) -> np.ndarray:
        """Which states are in the table of new infections."""
        return np.array([x in self.model.new_infections for x in self.model.states])

    @cached_property
    def kernels(self) -> tuple[Kernel, ...]:
        """One for each memory term."""
        return kernels_of(self.model, self.parameters)

    @property
    def delays(self) -> np.ndarray:
        """0, and the lags at which a kernel acts at once, starts or ends."""
        lags = [(k.span,) if isinstance(k, Lag) else (k.lower, k.upper) for k in self.kernels]
        delays = np.unique(np.concatenate([[0], *lags]))
        return delays[delays < np.inf]

    @cached_property
    def stage_kernels(self) -> tuple[Kernel, ...]:
        return kernels_of(replace(self.model, memory=self.stages), self.parameters)

    @property
    def channels(self) -> list[tuple[int, int]]:
        """The places of each memory term and of each state in its integrand."""
        return self._integrands.channels

    @property
    def abscissa(self) -> float:
        """Left of this rate of growth, an integral over the past diverges."""
        return max((k.abscissa for k in (*self.kernels, *self.stage_kernels)), default=-np.inf)

    def integrands(self, rows: np.ndarray) -> np.ndarray:
        """What each kernel is applied to. The rows need hold only the user's states."""
        return self._integrands.values(rows, self.parameters)

    def stage_integrands(self, rows: np.ndarray) -> np.ndarray:
        return self._inflows.values(rows, self.parameters)

    def integrand_slopes(self, rows: np.ndarray) -> np.ndarray:
        """One for each of the `channels`."""
        return self._integrands.slopes(rows, self.parameters)

    def columns(self, rows: np.ndarray) -> np.ndarray:
        """f_x beside f_u F_x, by channel, for a history that has always been at each row."""
        f_x, f_u = np.split(self.partials(rows), [self.size], axis=-1)
        through = (
            f_u[..., [m for m, _ in self.channels]] * self.integrand_slopes(rows)[..., None, :]
        )
        return np.concatenate([f_x, through], axis=-1)

    def rates(self, rows: np.ndarray) -> np.ndarray:
        return self._rates(rows, self._values)

    def for_solver(self, origin: float) -> Rates:
        """The rates of an ODE, with as little work as can be. Time counts from `origin`."""
        return self._rates.for_solver(self._values, float(origin))

    def partials(self, rows: np.ndarray) -> np.ndarray:
        """f_x beside f_u. Newton's method does without a slope that is undefined, so that is 0."""
        partials = self._partials(rows, self._values)
        partials[~np.isfinite(partials)] = 0
        return partials.reshape(*rows.shape[:-1], self.size, -1)

    def rounding(self, row: np.ndarray) -> np.ndarray:
        """The error in each rate, in units of a double's precision, from sums that cancel."""
        errors = self._rates.rounding(row, self._values)
        return np.where(np.isfinite(errors), errors, 0)

    def lost_growth(self, times: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """For each time and state, by how many factors of e rounding error has grown so far.

        A state that comes within rounding of an invariant level, as 1 + x does of 0 in Wright's
        equation, no longer knows when to leave it, however small the tolerance is.
        """
        terms = self.partials(rows)
        own = np.einsum("kii->ki", terms[:, :, : self.size]).copy()
        states = rows[:, : self.size]
        sizes = np.abs(rows[:, : terms.shape[-1]])
        others = np.einsum("kij,kj->ki", np.abs(terms), sizes) - np.abs(own * states)
        stuck = np.abs(self.rates(rows)) + others < 1e-13 * own * np.abs(states)
        growth = np.diff(times, prepend=times[0])[:, None] * own * (stuck & (states != states[0]))
        return growth.cumsum(axis=0)

    def derived(self, rows: np.ndarray) -> np.ndarray:
        """A column for each of `derived_names`."""
        return self._derived(rows, self._values)

    def observed(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """The user's states, then the definitions that vary."""
        derived = self.derived(rows).T if self.derived_names else ()
        own = dict(zip(self.names, rows.T, strict=False))
        return own | dict(zip(self.derived_names, derived, strict=True))

    def at_rest(self, state: np.ndarray) -> np.ndarray:
        """The row of a history that has always been at the user's `state`, at t = 0."""
        own = state[: len(self.names)]
        if self.stages or self.kernels:
            memory = self.masses * self.integrands(own)
            own = np.concatenate([own, self.stage_integrands(own), memory])
        return self.timed(own.astype(float), 0.0)

    def slopes_at_rest(self, row: np.ndarray) -> np.ndarray:
        """Those of the rates by the states, where the past moves along with the present."""
        partials = self.partials(row)
        slopes = partials[:, : self.size]
        for (m, j), slope in zip(self.channels, self.integrand_slopes(row), strict=True):
            slopes[:, j] += partials[:, self.size + m] * self.masses[m] * slope
        return slopes

    @cached_property
    def masses(self) -> np.ndarray:
        """The integral of each kernel."""
        return np.array([k.transform(np.zeros(1, complex))[0, 0].real for k in self.kernels])

    def linearised(self, row: np.ndarray) -> Linearisation:
        f_x, f_u = np.hsplit(self.columns(row), [self.size])
        return Linearisation.of(self.model, f_x, f_u, self.parameters)

    @cached_property
    def _values(self) -> list[float]:
        return [float(value) for value in self.parameters.values()]


def _recording(model: Model, forced: bool) -> tuple[Recorder, Local]:
    recorder = Recorder(model)
    others = [*(term.symbol for term in model.memory), *[TIME] * forced]
    inputs = {symbol: recorder.add_input(symbol.name) for symbol in others}
    return recorder, Local(model, recorder, {**recorder.inputs, **inputs})

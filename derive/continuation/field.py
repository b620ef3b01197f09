"""A model's generated code, evaluated on rows: the states, the varied parameters, a frequency."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from mpmath import mp

from derive.arithmetic.branches import switches
from derive.arithmetic.interface import Number
from derive.arithmetic.precise import PRECISE
from derive.arithmetic.recorder import Recorder
from derive.arithmetic.removable import Removable, X, smoothed
from derive.codegen.scalar import array_function
from derive.continuation.axes import Axis
from derive.engine import normal_forms
from derive.engine.local import Local
from derive.model.model import Model
from derive.solving.faces import face_through
from derive.spectrum.linearisation import Linearisation
from derive.steady_states.feasibility import is_feasible

Recipe = Callable[[Local, Number], Sequence[Number]]


class Field:
    """Each function is derived when it is first used. Outside its domain it gives NaN."""

    def __init__(self, model: Model, axes: tuple[Axis, ...]) -> None:
        self.model = model.set({axis.name: axis.high for axis in axes})
        self.axes, self.size = axes, len(model.states)
        self.symbols = (*model.states, *(model.parameter(axis.name) for axis in axes))
        self.state_ranges = [tuple(map(float, model.range_of(state))) for state in model.states]
        self._fixed = {name: float(value) for name, value in self.model.values().items()}
        self._faces: dict[tuple[sp.Symbol, ...], tuple[int, ...]] = {(): ()}
        self._functions: dict[Recipe, Callable[[np.ndarray], np.ndarray]] = {}

    @cached_property
    def parameter_columns(self) -> tuple[int, ...]:
        return tuple(range(self.size, len(self.symbols)))

    def rates(self, rows: np.ndarray) -> np.ndarray:
        return self._with_limits(_rates, rows)

    def linear(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rates, and Delta at i times the frequency."""
        n, values = self.size, self._with_limits(_linear, rows)
        return values[:, :n], values[:, n:].view(complex).reshape(len(rows), n, n)

    def delta(self, rows: np.ndarray, frequency: Any = 0.0) -> np.ndarray:
        """Delta at i times another frequency."""
        rows = rows.copy()
        rows[:, -1] = frequency
        return self.linear(rows)[1]

    def delta_slope(self, rows: np.ndarray) -> np.ndarray:
        """Delta'(0)."""
        return self._evaluate(_slope, rows).reshape(-1, self.size, self.size)

    def l1(self, rows: np.ndarray) -> np.ndarray:
        return self._evaluate(_l1, rows)[:, 0]

    def fold_coefficient(self, rows: np.ndarray) -> np.ndarray:
        return self._evaluate(_fold_coefficient, rows)[:, 0]

    @cached_property
    def switches(self) -> tuple[sp.Expr, ...]:
        """The model changes its formula where one of these changes sign."""
        return _switches(self.model)

    def gaps(self, rows: np.ndarray) -> np.ndarray:
        """The values of the switches; 0 for one that is only the rounding of its terms."""
        gaps, sizes = np.hsplit(self._evaluate(_gaps, rows), 2)
        return gaps * ~(np.abs(gaps) < 1e-12 * sizes)

    def are_parted(self, rows: np.ndarray) -> bool:
        """Whether a switch lies between two rows."""
        return bool(self.switches and (np.sign(self.gaps(rows)).prod(axis=0) < 0).any())

    def empty_populations(self, face: tuple[int, ...]) -> tuple[int, ...]:
        """The face, if its states are known to count people; else nothing."""
        counted = self.model.new_infections and all(self.state_ranges[k][0] == 0 for k in face)
        return face if counted else ()

    def is_feasible(self, row: np.ndarray) -> bool:
        """For the root at i times the row's frequency."""
        face = [self.symbols[k] for k in self.face(row)]
        local, delta = Local(self.model, PRECISE, self.precise(row)), self.linear(row[None])[1][0]
        with suppress(ArithmeticError, np.linalg.LinAlgError):
            known = [delta] if np.isfinite(delta).all() else None
            return is_feasible(local, face, [1j * row[-1]], known)
        return True

    def linearisation(self, row: np.ndarray) -> Linearisation:
        """Raises ArithmeticError where there is none."""
        columns = self._evaluate(_columns, row[None]).reshape(-1, self.size).T
        if np.isfinite(columns).all():
            values = self.precise(row) if self.model.memory else {}
            by_states, by_memory = np.hsplit(columns, [self.size])
            return Linearisation.of(self.model, by_states, by_memory, values)
        return Linearisation.at(Local(self.model, PRECISE, self.precise(row)))

    def face(self, row: np.ndarray) -> tuple[int, ...]:
        """The states that are 0 in `row` and stay so whatever the varied parameters are."""
        states = self.model.states
        zeros = tuple(state for state, value in zip(states, row, strict=False) if value == 0)
        if zeros not in self._faces:
            face = face_through(self.model, self.precise(row), zeros, (), self.symbols[self.size :])
            self._faces[zeros] = tuple(sorted(map(states.index, face)))
        return self._faces[zeros]

    def place(self, row: np.ndarray, digits: int = 6) -> str:
        """A row in words, the parameters first."""
        columns = (*self.parameter_columns, *range(self.size))
        return ", ".join(f"{self.symbols[k]} = {row[k]:.{digits}g}" for k in columns)

    def precise(self, row: np.ndarray) -> dict[sp.Symbol, Number]:
        values = self._fixed | dict(zip(self.symbols, row, strict=False))
        return {name: mp.mpf(value) for name, value in values.items()}

    def _with_limits(self, recipe: Recipe, rows: np.ndarray) -> np.ndarray:
        """Where g is 0/0 at I = 0 the generated rates are NaN, but the engine takes the limit."""
        result = self._evaluate(recipe, rows)
        if np.isnan(result).any():
            undefined = np.isnan(result[:, : self.size]).any(axis=1) & np.isfinite(rows).all(axis=1)
            on_face = (rows[:, : self.size] == 0).any(axis=1) & (rows[:, -1] == 0)
            for k in np.flatnonzero(undefined & on_face):
                with suppress(ArithmeticError):
                    result[k] = recipe(Local(self.model, PRECISE, self.precise(rows[k])), 0)
        return result

    def _evaluate(self, recipe: Recipe, rows: np.ndarray) -> np.ndarray:
        if recipe not in self._functions:
            self._functions[recipe] = self._generate(recipe)
        return self._functions[recipe](rows)

    def _generate(self, recipe: Recipe) -> Callable[[np.ndarray], np.ndarray]:
        shared = _generated_for(self.model.fingerprint)
        if recipe not in shared:
            shared[recipe] = _Generated.of(self.model, recipe)
        function, inputs, places, width = shared[recipe]
        arguments = [self._fixed.get(name) for name in inputs]
        varying = [*map(inputs.index, self.symbols), -1]

        def evaluate(rows: np.ndarray) -> np.ndarray:
            given, result = arguments.copy(), np.zeros((len(rows), width))
            for k, column in zip(varying, np.ascontiguousarray(rows.T), strict=True):
                given[k] = column
            for k, column in zip(places, function(*given), strict=True):
                result[:, k] = column
            return result

        return evaluate


class _Generated(NamedTuple):
    """A recipe as a function of all states and parameters, so that diagrams can share it."""

    function: Callable[..., tuple[np.ndarray, ...]]
    inputs: tuple[sp.Symbol, ...]
    places: list[int]
    """Of the values that are not always 0."""
    width: int

    @classmethod
    def of(cls, model: Model, recipe: Recipe) -> "_Generated":
        recorder = _InDoubles(model)
        values = recipe(Local(model, recorder, recorder.inputs), recorder.add_input("frequency"))
        outputs = {k: value for k, value in enumerate(values) if value != 0} or {0: 0}
        derivation = recorder.derivation("Continuation", {f"y{k}": v for k, v in outputs.items()})
        return cls(array_function(derivation), derivation.inputs, list(outputs), len(values))


@lru_cache(maxsize=8)
def _generated_for(fingerprint: str) -> dict[Recipe, _Generated]:
    return {}


class _InDoubles(Recorder):
    def removable(self, function: type[Removable], z: Number) -> Number:
        """Finite differences beside a 0/0 need more digits than its formula leaves."""
        series, formula = (e.xreplace({X: z}) for e in (function.series(8), function.formula))
        return sp.Piecewise((series, z**2 < sp.Rational(1, 10**4)), (formula, True))


def _switches(model: Model) -> tuple[sp.Expr, ...]:
    found = (gap for part in (*model.rhs, *model.integrands) for gap in switches(smoothed(part)))
    return tuple(dict.fromkeys(-gap if gap.could_extract_minus_sign() else gap for gap in found))


def _gaps(local: Local, frequency: Number) -> list[Number]:
    gaps = _switches(local.model)
    sizes = (sp.Add(*(sp.sqrt(term**2) for term in sp.Add.make_args(gap))) for gap in gaps)
    return [local.at.constant(part) for part in (*gaps, *sizes)]


def _rates(local: Local, frequency: Number) -> list[Number]:
    return local.rhs()


def _linear(local: Local, frequency: Number) -> list[Number]:
    root = local.arithmetic.constant(sp.I) * frequency
    entries = [entry for row in local.delta(root) for entry in row]
    parts = local.arithmetic.re, local.arithmetic.im
    return [*local.rhs(), *(part(entry) for entry in entries for part in parts)]


def _columns(local: Local, frequency: Number) -> list[Number]:
    return [entry for column in local.columns() for entry in column]


def _slope(local: Local, frequency: Number) -> list[Number]:
    return [entry for row in local.delta(0, 1) for entry in row]


def _l1(local: Local, frequency: Number) -> list[Number]:
    return [normal_forms.hopf(local, frequency)["l1"]]


def _fold_coefficient(local: Local, frequency: Number) -> list[Number]:
    return [normal_forms.fold(local)["a"]]

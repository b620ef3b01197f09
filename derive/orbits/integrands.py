"""What the kernels of a model are applied to, in doubles and on many states at once."""

from collections.abc import Mapping

import numpy as np
import sympy as sp

from derive.arithmetic.recorder import Recorder
from derive.codegen.scalar import array_function
from derive.engine.local import Local
from derive.model.model import Model


class Integrands:
    """Those of `model.memory`. The methods take a row for each time, with the states first."""

    def __init__(self, model: Model) -> None:
        self.channels = [
            (model.memory.index(term), model.states.index(x)) for term, x in model.channels
        ]
        """The places of each memory term and of each state in its integrand."""
        self.are_states = all(term.integrand in model.states for term in model.memory)
        self._size = len(model.states)
        if self.are_states:
            return
        recorder = Recorder(model)
        local = Local(model, recorder, recorder.inputs)
        self._values, self._slopes = (
            array_function(recorder.derivation("F", {f"f{k}": f for k, f in enumerate(outputs)}))
            for outputs in (
                [local.integrand(term) for term in model.memory],
                [local.integrand_slope(*channel) for channel in model.channels],
            )
        )

    def values(self, rows: np.ndarray, parameters: Mapping[sp.Symbol, float]) -> np.ndarray:
        """A column for each memory term."""
        if self.are_states:
            return rows[..., [j for _, j in self.channels]]
        return np.stack(self._values(*rows.T[: self._size], *parameters.values()), axis=-1)

    def slopes(self, rows: np.ndarray, parameters: Mapping[sp.Symbol, float]) -> np.ndarray:
        """A column for each channel. As in `Flow.partials`, a slope that is undefined is 0."""
        if self.are_states:
            return np.ones((*rows.shape[:-1], len(self.channels)))
        slopes = np.stack(self._slopes(*rows.T[: self._size], *parameters.values()), axis=-1)
        return np.where(np.isfinite(slopes), slopes, 0)

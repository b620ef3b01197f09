"""Model -> Derivation: the engine run on the recorder."""

import sympy as sp

from derive.arithmetic.recorder import Recorder
from derive.arithmetic.steps import Derivation
from derive.engine import normal_forms
from derive.engine.local import Local
from derive.model.model import Model


def lyapunov(model: Model, order: int = 1) -> Derivation:
    """l1 up to l`order` at a Hopf point."""
    recorder, local = start(model)
    found = normal_forms.hopf(local, recorder.add_input("frequency"), order)
    outputs = {f"l{k}": found[f"l{k}"] for k in range(1, order + 1)}
    title = "First Lyapunov coefficient" if order == 1 else "Lyapunov coefficients"
    return recorder.derivation(title, outputs)


def transversality(model: Model, parameter: sp.Symbol) -> Derivation:
    """Re d(lambda)/d(parameter) at a Hopf point, along the branch of equilibria."""
    recorder, local = start(model)
    velocity = normal_forms.root_velocity(local, recorder.add_input("frequency"), parameter)
    outputs = {"transversality": recorder.re(velocity)}
    return recorder.derivation(f"Transversality in {parameter}", outputs)


def fold(model: Model) -> Derivation:
    """a at a fold, and c, which matters at a cusp."""
    recorder, local = start(model)
    return recorder.derivation("Fold and cusp coefficients", normal_forms.fold(local, cubic=True))


def bogdanov_takens(model: Model) -> Derivation:
    """a and b at a Bogdanov-Takens point."""
    recorder, local = start(model)
    return recorder.derivation("Bogdanov-Takens coefficients", normal_forms.bogdanov_takens(local))


def start(model: Model) -> tuple[Recorder, Local]:
    """A recorder, and the model at a general point on it."""
    recorder = Recorder(model)
    return recorder, Local(model, recorder, recorder.inputs)

"""The reference for generated code: the engine run directly in mpmath, with no printer between."""

import numpy as np
import sympy as sp
from mpmath import mp

from derive.arithmetic.precise import PRECISE, to_mpf
from derive.engine import normal_forms
from derive.engine.local import Local

BACKENDS = ["fast", "compiled", "precise"]


@mp.workdps(40)
def engine(model, function, point, parameter=None):
    """What the generated `function` should give at `point`, in doubles."""
    values = model.parameters | {sp.Symbol(name): value for name, value in point.items()}
    local = Local(model, PRECISE, {symbol: to_mpf(value) for symbol, value in values.items()})
    w = to_mpf(point.get("frequency", 0))
    routes = {
        "rhs": local.rhs,
        "jacobian": lambda: [[-entry for entry in row] for row in local.delta(0)],
        "l1": lambda: normal_forms.hopf(local, w)["l1"],
        "l2": lambda: normal_forms.hopf(local, w, 2)["l2"],
        "transversality": lambda: normal_forms.root_velocity(local, w, sp.Symbol(parameter)).real,
        "fold": lambda: list(normal_forms.fold(local, cubic=True).values()),
        "bogdanov_takens": lambda: list(normal_forms.bogdanov_takens(local).values()),
    }
    return np.array(routes[function](), float)

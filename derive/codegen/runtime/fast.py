"""How fast.py runs a function over a batch."""

from collections.abc import Callable
from typing import Any

import numpy as np

from derive.codegen.runtime.blocks import _batch, _block, _blocks, _mend

_BLOCK = 4096  # points at a time: enough to hide NumPy's overhead, few enough to stay in cache


def _evaluate(
    steps: Callable, tuned: Callable | None, shape: tuple, arguments: tuple, unused: tuple
) -> Any:
    """Run the tuned form, and the plain steps at the points that it declines."""
    views, results = _batch(shape, arguments, unused)
    with np.errstate(all="ignore"):
        for index in _blocks(results.shape[1:], _BLOCK):
            columns, out = _block(views, results, index)
            if tuned is None:
                out[:] = np.nan
            else:
                trusted, *values = tuned(*columns)
                for row, value in zip(out, values, strict=True):
                    row[:] = value
                np.copyto(out[0], np.nan, where=np.logical_not(trusted))
            _mend(steps, columns, out)
    return results.reshape(shape + results.shape[1:])[()]

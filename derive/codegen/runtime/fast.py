"""How fast.py runs a function over a batch."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any

import numpy as np

from derive.codegen.runtime.blocks import _batch, _block, _blocks, _mend

_BLOCK = 8192  # points at a time: enough to hide NumPy's overhead, few enough to stay in cache


def _evaluate(
    steps: Callable, tuned: Callable | None, shape: tuple, arguments: tuple, unused: tuple
) -> Any:
    """Run the tuned form, and the plain steps at the points that it declines."""
    views, results = _batch(shape, arguments, unused)
    with np.errstate(all="ignore"):
        if tuned is not None and results[0].size > _BLOCK:
            tuned = _in_place(tuned, views)
        for index in _blocks(results.shape[1:], _BLOCK):
            columns, out = _block(views, results, index)
            trusted, *values = tuned(*columns) if tuned else (False, *out)
            for row, value in zip(out, values, strict=True):
                row[:] = value
            np.copyto(out[0], np.nan, where=np.logical_not(trusted))
            _mend(steps, columns, out)
    return results.reshape(shape + results.shape[1:])[()]


def _in_place(tuned: Callable, views: list) -> Callable:
    """The same function, with its NumPy calls noted once and replayed in a few reused buffers.

    That doubles its speed. What depends on single numbers alone is computed once, here.
    """
    calls: list = []
    inputs = [_Pending(calls, float, k) if x.ndim else x for k, x in enumerate(views)]
    results = tuned(*inputs)
    values: list = list(views)
    free: dict[type, list] = {float: [], bool: []}

    def place(x: Any) -> int:
        if not isinstance(x, _Pending):
            values.append(np.asarray(x))
            return len(values) - 1
        if x.place is None and not free[x.kind]:
            free[x.kind].append(len(values))
            values.append(_buffer(x.kind))
        x.place = free[x.kind].pop() if x.place is None else x.place
        return x.place

    # Backwards, a buffer is taken at a value's last use and is free again where that is computed.
    outputs, replay = itemgetter(*map(place, results)), []
    for function, operands, result in reversed(calls):
        free[result.kind].append(place(result))
        replay.append((function, itemgetter(*map(place, operands), result.place)))

    def run(*columns: Any) -> tuple:
        size = max((x.size for x in columns), default=1)
        now = [*columns, *(x[:size] if x.ndim else x for x in values[len(columns) :])]
        for function, arguments in reversed(replay):
            function(*arguments(now))
        return outputs(now)

    return run


class _Pending(np.lib.mixins.NDArrayOperatorsMixin):
    """An array that is yet to be computed. What is done to it is noted in `calls`."""

    def __init__(self, calls: list, kind: type, place: int | None = None) -> None:
        self.calls, self.kind, self.place = calls, kind, place

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any) -> "_Pending":
        logical = ufunc.__name__.startswith(("less", "greater", "equal", "not_equal", "bitwise"))
        self.calls.append((ufunc, operands, _Pending(self.calls, bool if logical else float)))
        return self.calls[-1][-1]

    def __array_function__(self, function: Any, types: Any, operands: Any, _: Any) -> "_Pending":
        def into(*arrays: Any) -> None:
            arrays[-1][:] = function(*arrays[:-1])

        self.calls.append((into, operands, _Pending(self.calls, float)))
        return self.calls[-1][-1]


def _buffer(kind: type) -> Any:
    """It starts on a cache line, so that no vector straddles two."""
    spare: Any = np.empty(_BLOCK + 64, kind)
    return spare[-spare.ctypes.data % 64 // spare.itemsize :]

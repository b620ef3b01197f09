"""How compiled.py runs a function over a batch."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from derive.codegen.runtime.blocks import _batch, _block, _blocks, _mend
from derive.codegen.runtime.lanes import _LANES

_BLOCK = 65536  # points that a thread takes at a time


def _evaluate(
    steps: Callable, loop: Callable | None, shape: tuple, arguments: tuple, unused: tuple
) -> Any:
    """Run the compiled loop, and the plain steps at the points that it declines."""
    views, results = _batch(shape, arguments, unused)

    def run(index: tuple) -> None:
        columns, out = _block(views, results, index)
        if loop is None:
            out[:] = np.nan
        if loop is None or _declines(loop, columns, out):
            with np.errstate(all="ignore"):
                _mend(steps, columns, out)

    blocks = list(_blocks(results.shape[1:], _BLOCK))
    threads = min(len(blocks), _threads())
    if threads > 1:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run, blocks))
    else:
        list(map(run, blocks))
    return results.reshape(shape + results.shape[1:])[()]


def _declines(loop: Callable, columns: list, out: Any) -> bool:
    """Run the loop on one block, and say whether it has left any point as NaN."""
    n = out.shape[1]
    if n < _LANES:
        wide = np.empty((len(out), _LANES))
        declined = _declines(loop, [np.resize(x, _LANES) if x.ndim else x for x in columns], wide)
        out[:] = wide[:, :n]
        return declined
    arrays = [*(x if x.ndim else np.full(_LANES, x) for x in columns), *out]
    table = [(x.ctypes.data, x.itemsize if len(x) == n else 0) for x in arrays]
    return loop(np.array(table, np.int64), n)


def _threads() -> int:
    """The variable is the one that limits Numba's threads, so that one setting serves for both."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(os.environ.get("NUMBA_NUM_THREADS") or cores or 1)

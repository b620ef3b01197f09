"""How compiled.py runs a function over a batch."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from derive.codegen.runtime.blocks import _batch, _block, _blocks, _mend
from derive.codegen.runtime.lanes import _LANES, _REALS, _Lanes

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
    threads = min(len(blocks), vars(numba.config)["NUMBA_NUM_THREADS"])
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
    return loop(np.array(table, np.intp), n)


def _loop(tuned: Callable) -> Callable:
    """A Numba loop over n points, given the address and the stride of each argument and result."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table = context.make_array(signature.args[0])(context, builder, arguments[0])
        return _emit(tuned, builder, table.data, arguments[1])

    def typed(context: Any, table: Any, point: Any) -> Any:
        return numba.boolean(table, point), emit

    def loop(table: Any, n: int) -> bool:
        declined = False
        for point in range(0, n, _LANES):
            declined |= declines(table, min(point, n - _LANES))  # The last vector may overlap.
        return declined

    declines: Any = intrinsic(typed)
    loop.__qualname__ = tuned.__name__  # Numba names the machine code after it.
    return numba.njit(nogil=True)(loop)


def _emit(tuned: Callable, builder: Any, table: Any, point: Any) -> Any:
    """The instructions for one vector of points. They yield whether any point was declined."""

    def place(k: int) -> Any:
        start, stride = (builder.load(builder.gep(table, [point.type(2 * k + j)])) for j in (0, 1))
        address = builder.add(start, builder.mul(stride, point))
        return builder.inttoptr(address, _REALS.as_pointer())

    count, zero = tuned.__code__.co_argcount, _Lanes(builder, _REALS(None))
    inputs = (_Lanes(builder, builder.load(place(k), align=8)) for k in range(count))
    trusted, *values = tuned(*inputs)
    trusted = (zero == 0) & trusted  # A vector, even if nothing in the function varies.
    for value in values:
        trusted = trusted & (abs(value) < np.inf)
    values[0] = np.where(trusted, values[0], np.nan)
    for k, value in enumerate(values):
        builder.store(zero.lift(value), place(count + k), align=8)
    mask = builder.bitcast(trusted.value, ir.IntType(_LANES))
    return builder.icmp_unsigned("!=", mask, mask.type(-1))

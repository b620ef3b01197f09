"""A tuned function as a loop in machine code, through LLVM."""

import ctypes
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from llvmlite import binding, ir

from derive.codegen.runtime.lanes import _LANES, _REALS, _Lanes

_INDEX = ir.IntType(64)
_MANY_RESULTS = 200
"""From so many on, as in a large Jacobian, LLVM would take seconds to order the stores."""


class _Loop:
    """Runs over n points, given the address and the stride of each argument and result.

    It says whether it has left any point as NaN. n is at least the number of lanes.
    """

    def __init__(self, tuned: Callable) -> None:
        self.tuned, self.compile = tuned, _object_code

    def __reduce__(self) -> tuple:
        return _Loop, (self.tuned,)

    def __call__(self, table: Any, n: int) -> bool:
        # Dask sends this module anew with each task, so the process keeps the code.
        name = "_derive_machine_code"
        loaded, key = vars(sys.modules.setdefault(name, ModuleType(name))), self.tuned.__code__
        loops = loaded.setdefault("loops", {})
        if key not in loops:
            loops.setdefault(key, _loaded(self.compile(self.tuned)))
        return bool(loops[key][0](table.ctypes.data, n))


def _this_machine(optimised: bool = True) -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    cpu, features = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    return target.create_target_machine(cpu, features, opt=2 * optimised, jit=True)


def _engine() -> Any:
    machine = _this_machine()
    return binding.create_mcjit_compiler(binding.parse_assembly(""), machine)


def _object_code(tuned: Callable) -> bytes:
    module = _instructions(tuned)
    steps = (step for block in module.get_global("loop").blocks for step in block.instructions)
    machine = _this_machine(sum(step.opname == "store" for step in steps) < _MANY_RESULTS)
    module.triple = machine.triple
    _engine()  # This makes the C library's functions known. A missing one would end the process.
    for name in (f.name for f in module.functions if f.is_declaration):
        if not (name.startswith("llvm.") or binding.address_of_symbol(name)):
            raise OSError(f"{name} was not found in the C library")
    return machine.emit_object(binding.parse_assembly(str(module)))


def _instructions(tuned: Callable) -> Any:
    module = ir.Module()
    kind = ir.FunctionType(_INDEX, [_INDEX.as_pointer(), _INDEX])
    function = ir.Function(module, kind, "loop")
    (table, n), (start, body, end) = function.args, map(function.append_basic_block, "sbe")
    builder = ir.IRBuilder(start)
    last = builder.sub(n, _INDEX(_LANES))
    builder.branch(body)

    builder.position_at_end(body)
    done, before = builder.phi(_INDEX), builder.phi(_INDEX)
    more = builder.icmp_signed("<", done, last)
    point = builder.select(more, done, last)  # The last vector may overlap.
    declined = builder.or_(before, builder.zext(_emit(tuned, builder, table, point), _INDEX))
    for counter, following in ((done, builder.add(done, _INDEX(_LANES))), (before, declined)):
        counter.add_incoming(_INDEX(0), start)
        counter.add_incoming(following, body)
    builder.cbranch(more, body, end)

    builder.position_at_end(end)
    builder.ret(declined)
    return module


def _emit(tuned: Callable, builder: Any, table: Any, point: Any) -> Any:
    """The instructions for one vector of points. They yield whether any point was declined."""

    def place(k: int) -> Any:
        start, stride = (builder.load(builder.gep(table, [_INDEX(2 * k + j)])) for j in (0, 1))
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


def _loaded(code: bytes) -> tuple[Callable, Any]:
    """The loop, which releases the interpreter's lock, and the engine that holds its memory."""
    engine = _engine()
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    kind = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64)
    return kind(engine.get_function_address("loop")), engine

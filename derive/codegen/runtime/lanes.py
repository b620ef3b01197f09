"""SIMD vectors for compiled.py: NumPy's operations on them are written down as LLVM instructions.

Running a tuned function once on these vectors compiles it. No types need be inferred, and the
result is sure to be vectorised.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir

_LANES = 8
_REALS = ir.VectorType(ir.DoubleType(), _LANES)
_BITS = ir.VectorType(ir.IntType(64), _LANES)
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_BITWISE = {"add": "add", "left_shift": "shl", "right_shift": "lshr", "bitwise_and": "and_"}
_ORDER = {"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "equal": "=="}
_ROUND = 1.5 * 2.0**52  # adding it rounds to a whole number, and leaves that in the low bits
_LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)  # in parts whose multiples are exact
_HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)


class _Lanes(np.lib.mixins.NDArrayOperatorsMixin):
    """One value at several points."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def view(self, kind: Any) -> "_Lanes":
        return _Lanes(self.builder, self.builder.bitcast(self.value, kind))

    def lift(self, x: Any, kind: Any = _REALS) -> Any:
        """The LLVM value of a vector, or of a number in every lane."""
        if isinstance(x, _Lanes):
            return x.value
        return ir.Constant(kind, [float(x) if kind == _REALS else int(x)] * _LANES)

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any) -> "_Lanes":
        written_out: dict[str, Callable] = {"exp": _exp, "expm1": _expm1, "log": _log}
        written_out |= {"sin": _sin, "cos": lambda x: _sin(x, quarter_turns=1)}
        if ufunc.__name__ in written_out:
            return written_out[ufunc.__name__](self)
        values = [self.lift(x, self.value.type) for x in operands]
        return _Lanes(self.builder, self._instruction(ufunc.__name__, values))

    def __array_function__(self, function: Any, types: Any, arguments: Any, _: Any) -> "_Lanes":
        """np.where, the only function that is not a ufunc."""
        condition = self.lift(arguments[0], ir.VectorType(ir.IntType(1), _LANES))
        return _Lanes(self.builder, self.builder.select(condition, *map(self.lift, arguments[1:])))

    def _instruction(self, name: str, values: list) -> Any:
        builder = self.builder
        if self.value.type != _REALS:
            return getattr(builder, _BITWISE.get(name, "or_"))(*values)
        if name in _ARITHMETIC:
            return getattr(builder, _ARITHMETIC[name])(*values, flags=["contract"])
        if name in _ORDER:
            return builder.fcmp_ordered(_ORDER[name], *values)
        if name == "not_equal":
            return builder.fcmp_unordered("!=", *values)
        if name == "negative":
            return builder.fneg(*values)
        if name in ("absolute", "sqrt"):
            return self._call(f"llvm.{name.replace('absolute', 'fabs')}.v{_LANES}f64", values)
        result = _REALS(ir.Undefined)  # Any other function is the C library's, lane by lane.
        for lane in map(ir.IntType(32), range(_LANES)):
            numbers = [builder.extract_element(value, lane) for value in values]
            number = self._call(name.replace("arc", "a"), numbers)
            result = builder.insert_element(result, number, lane)
        return result

    def _call(self, name: str, values: list) -> Any:
        kind = ir.FunctionType(values[0].type, [value.type for value in values])
        module = self.builder.module
        return self.builder.call(
            module.globals.get(name) or ir.Function(module, kind, name), values
        )


def _polynomial(x: Any, coefficients: Iterable[float]) -> Any:
    """Horner's scheme on the even and the odd terms, which can run side by side."""
    terms, square = list(coefficients), x * x
    even, odd = terms[0::2], terms[1::2]
    for part in (even, odd):
        while len(part) > 1:
            part[-2:] = [part[-2] + square * part[-1]]
    return even[0] + x * odd[0]


def _exponential(x: Any) -> tuple[Any, Any]:
    """exp(x) as scale * (1 + rest); NaN where the scale would leave the normal numbers."""
    rounded = x * (1 / math.log(2)) + _ROUND
    k = rounded - _ROUND
    r = x - k * _LOG_2[0] - k * _LOG_2[1]
    rest = r + r * r * _polynomial(r, (1 / math.factorial(j) for j in range(2, 14)))
    scale = ((rounded.view(_BITS) + 1023) << 52).view(_REALS)
    return np.where(abs(x) < 708, scale, np.nan), rest


def _exp(x: Any) -> Any:
    scale, rest = _exponential(x)
    return scale + scale * rest


def _expm1(x: Any) -> Any:
    scale, rest = _exponential(x)
    return (scale - 1) + scale * rest


def _log(x: Any) -> Any:
    """With x = 2^k m and m within a factor sqrt(2) of 1; NaN unless x is a normal number."""
    root_half, one = 0x3FE6A09E667F3BCD, 0x3FF << 52
    shifted = x.view(_BITS) + (one - root_half)
    k = ((shifted >> 52) + (0x433 << 52)).view(_REALS) - (2.0**52 + 1023)
    f = ((shifted & (2**52 - 1)) + root_half).view(_REALS) - 1
    s = f / (2 + f)
    tail = s * s * _polynomial(s * s, (2 / j for j in range(3, 23, 2)))
    value = k * _LOG_2[0] + (f - (s * (f - tail) - k * _LOG_2[1]))
    return np.where((x > 2.3e-308) & (x < np.inf), value, np.nan)


def _sin(x: Any, quarter_turns: int = 0) -> Any:
    """sin(x + quarter_turns * pi/2); NaN where x is too large to reduce exactly."""
    rounded = x * (2 / math.pi) + _ROUND
    k = rounded - _ROUND
    r = x - k * _HALF_PI[0] - k * _HALF_PI[1] - k * _HALF_PI[2]
    series = [(-1) ** (j // 2) / math.factorial(j) for j in range(18)]
    sine = r + r * (r * r) * _polynomial(r * r, series[3::2])
    cosine = 1 + r * r * _polynomial(r * r, series[2::2])
    turns = rounded.view(_BITS) + quarter_turns
    odd, opposite = (((turns & bit) << 61).view(_REALS) > 0 for bit in (1, 2))
    value = np.where(odd, cosine, sine)
    return np.where(abs(x) < 1e6, np.where(opposite, -value, value), np.nan)

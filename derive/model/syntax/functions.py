"""The functions and the words that formulas know without a definition."""

from collections.abc import Callable

import sympy as sp

from derive.model.guarded import apply

Builder = Callable[..., sp.Expr]


class mod(sp.Function):
    """A remainder that is left as it was typed, which SymPy's own is not."""

    @classmethod
    def eval(cls, x: sp.Expr, m: sp.Expr) -> sp.Expr | None:
        if m.is_zero:
            return sp.nan
        return x % m if x.is_Number and m.is_Number else None


def _guarded(function: type[sp.Function]) -> Builder:
    return lambda *arguments: apply(function, *arguments)


def _reciprocal(function: type[sp.Function]) -> Builder:
    return lambda x: apply(sp.Pow, apply(function, x), sp.S.NegativeOne)


def _log(x: sp.Expr, base: sp.Expr = sp.E) -> sp.Expr:
    return apply(sp.log, x) * _reciprocal(sp.log)(base)


def _abs(x: sp.Expr) -> sp.Expr:
    # SymPy takes plain symbols to be complex, and would write abs(exp(x)) with re(x).
    result = apply(sp.Abs, x)
    return apply(sp.Max, x, -x) if result.has(sp.re, sp.im, sp.arg) else result


_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
ELEMENTARY: dict[str, Builder] = {
    **{name: _guarded(getattr(sp, name)) for name in ("exp", *_CIRCULAR)},
    **{f"{a}{f}": _guarded(getattr(sp, f"a{f}")) for f in _CIRCULAR for a in ("a", "arc")},
    "log": _log,
    "ln": _guarded(sp.log),
    "sqrt": lambda x: apply(sp.Pow, x, sp.S.Half),
}
"""These names are reserved."""

FUNCTIONS: dict[str, Builder] = {
    **ELEMENTARY,
    **dict.fromkeys(["abs", "Abs"], _abs),
    **dict.fromkeys(["min", "Min"], _guarded(sp.Min)),
    **dict.fromkeys(["max", "Max"], _guarded(sp.Max)),
    **dict.fromkeys(["sign", "sgn"], _guarded(sp.sign)),
    **dict.fromkeys(["heaviside", "Heaviside"], _guarded(sp.Heaviside)),
    **dict.fromkeys(["mod", "Mod"], _guarded(mod)),
    "cot": _reciprocal(sp.tan),
    "sec": _reciprocal(sp.cos),
    "csc": _reciprocal(sp.sin),
    "coth": _reciprocal(sp.tanh),
    "sech": _reciprocal(sp.cosh),
    "log10": lambda x: _log(x, sp.Integer(10)),
    "log2": lambda x: _log(x, sp.Integer(2)),
    "pow": lambda x, y: apply(sp.Pow, x, y),
    "erf": _guarded(sp.erf),
    "erfc": _guarded(sp.erfc),
    "Gamma": _guarded(sp.gamma),
    "factorial": lambda n: apply(sp.gamma, n + 1),
}
"""A user's own name wins over those that are not elementary."""

INFINITY = frozenset({"oo", "inf", "Inf", "infinity", "Infinity"})
INTEGRAL = frozenset({"integral", "Integral"})
PIECEWISE = frozenset({"piecewise", "Piecewise"})
ALWAYS = frozenset({"True", "true", "otherwise"})
NEVER = frozenset({"False", "false"})
RESERVED = frozenset({"t", "pi", "oo", "integral", *ELEMENTARY})
VOCABULARY = RESERVED.union(
    FUNCTIONS, INFINITY, INTEGRAL, PIECEWISE, ALWAYS, NEVER, {"and", "or", "not", "Eq", "Ne"}
)


def argument_counts(name: str) -> range:
    """How many arguments the function of that name takes."""
    if name.lower() in ("min", "max"):
        return range(2, 21)
    if name.lower() in ("log", "heaviside"):
        return range(1, 3)
    return range(2, 3) if name.lower() in ("pow", "mod") else range(1, 2)

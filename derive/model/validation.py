"""Whether a model makes sense at its parameter values."""

import warnings
from collections.abc import Iterator, Mapping, Set
from functools import cache, lru_cache, partial

import sympy as sp

from derive import limits
from derive.errors import DeriveWarning, InputError
from derive.formula_text import as_text
from derive.model.guarded import substitute
from derive.model.model import Model
from derive.model.reading.kernel_pieces import as_positive, check_kernel, limit

_GUARD_BITS = 100
_TINY = sp.Float("1e-300")


def warn(message: str) -> None:
    warnings.warn(message, DeriveWarning, stacklevel=2)


def as_floats(values: Mapping[sp.Symbol, sp.Expr | None]) -> dict[sp.Symbol, sp.Expr]:
    """The known values as floats long enough to tell them apart. Exact powers could be huge."""
    known = {name: value for name, value in values.items() if value is not None}
    fractions = sp.Tuple(*known.values()).atoms(sp.Rational)
    bits = max((min(x.p.bit_length(), x.q.bit_length()) for x in fractions), default=0)
    return {name: value.evalf((2 * bits + _GUARD_BITS) // 3) for name, value in known.items()}


def check_values(model: Model, moved: Set[sp.Symbol] | None = None) -> None:
    """Refuse values that make a formula undefined or too large, or a kernel senseless.

    If only the parameters `moved` are new, only the kernels, powers and calls with those are tried.
    """
    memory = [m for m in model.memory if moved is None or moved & m.kernel.free_symbols]
    formulas = [
        (where, part)
        for where, formula in _named_formulas(model)
        for part in ([formula] if moved is None else _parts_with(formula, moved))
    ]
    if not (memory or formulas):
        return
    values = as_floats(model.parameters)
    for term in memory:
        try:
            check_kernel(term.kernel, values)
        except InputError as error:
            raise InputError(f"in {as_text(model.with_history(term.symbol))}: {error}") from None
    for where, formula in formulas:
        try:
            substitute(formula, values)
            _check_powers(formula, values)
        except InputError as error:
            culprits = ", ".join(map(str, _culprits(formula, values)))
            at = f" at this value of {culprits}" if culprits else ""
            raise InputError(f"in {where}{at}: {error}") from None


def check_incidence(model: Model) -> None:
    """Warn if there are new infections without any infectives."""
    if model.incidence is None:
        return
    (x,), body = model.incidence.variables, model.incidence.expr
    values = {name: v for name, v in model.parameters.items() if v is not None and name != x}
    # Most incidences vanish for all positive parameters, which is quicker to see.
    if _value_at_zero(body, x, {name: v for name, v in values.items() if not v.is_positive}) == 0:
        return
    at_zero = _value_at_zero(body, x, values)
    if at_zero is not None and at_zero != 0:
        shown = "infinite" if at_zero.is_infinite else as_text(at_zero)
        warn(f"g(0) is {shown}, not 0: there are new infections without any infectives")


def _named_formulas(model: Model) -> Iterator[tuple[str, sp.Expr]]:
    for what, names, formulas in (
        ("the equation for", model.states, model.rhs),
        ("the new infections of", model.new_infections, model.inflows),
        ("the integrand of", [term.symbol for term in model.memory], model.integrands),
    ):
        yield from ((f"{what} {x.name}", f) for x, f in zip(names, formulas, strict=True))


def _parts_with(formula: sp.Expr, names: Set[sp.Symbol]) -> list[sp.Expr]:
    return [part for part, symbols in _powers_and_calls(formula).items() if symbols & names]


@lru_cache(maxsize=2**12)
def _powers_and_calls(formula: sp.Expr) -> dict[sp.Expr, set[sp.Symbol]]:
    """The outermost ones, with their symbols. Sums and products are defined at all values."""
    if formula.is_Add or formula.is_Mul:
        return dict(item for part in formula.args for item in _powers_and_calls(part).items())
    return {} if formula.is_Atom else {formula: formula.free_symbols}


def _value_at_zero(
    body: sp.Expr, x: sp.Symbol, values: Mapping[sp.Symbol, sp.Expr]
) -> sp.Expr | None:
    """g(0), through a 0/0 if need be; None if that is not found."""
    try:
        body, x = as_positive(substitute(body, values)), as_positive(x)
    except InputError:  # the exact numbers are too long; check_values has seen their floats
        return None
    try:
        return substitute(body, {x: sp.S.Zero})
    except InputError:
        smooth = body.replace(lambda f: isinstance(f, sp.Min | sp.Max), partial(_near_zero, x))
        return None if smooth.has(sp.Min, sp.Max) else limit(smooth, x, sp.S.Zero)


def _near_zero(x: sp.Symbol, extreme: sp.Expr) -> sp.Expr:
    """The argument that a min or max takes just above x = 0, if numbers can tell."""
    values = {argument.xreplace({x: _TINY}): argument for argument in extreme.args}
    if not all(value.is_comparable for value in values):
        return extreme
    return values[(min if isinstance(extreme, sp.Min) else max)(values)]


def _check_powers(formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> None:
    """Powers of powers multiply, and so does the length of their exact values."""

    @cache
    def degree(node: sp.Basic) -> float:
        if node.is_number:
            return 0
        if node.is_Pow and (exponent := substitute(node.exp, values)).is_Number:
            return max(degree(node.base) * max(1, abs(float(exponent))), degree(node.exp))
        return max(map(degree, node.args), default=1)

    if (total := degree(formula)) > limits.EXPONENT:
        raise InputError(f"exponents multiply to {total:g}, past the limit of {limits.EXPONENT}")


def _culprits(formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Symbol]:
    """The parameters in the smallest part of `formula` that cannot be evaluated."""
    for part in sp.postorder_traversal(formula):
        try:
            substitute(part, values)
        except InputError:
            at_fault = part.exp if part.is_Pow and part.exp.has(*values) else part
            return [name for name in values if at_fault.has(name)]
    return []

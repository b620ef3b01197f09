"""SymPy -> the text of a model file, which reads back as the same expression."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from functools import lru_cache, wraps
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

_LONGEST_PLAIN_ZEROS = 6
_LONGEST_SORTED = 3
_MOST_KEPT = 2**14
_PRINTED: dict[tuple[type, tuple[str, ...], sp.Expr], str] = {}
_STATES: ContextVar[tuple[str, ...]] = ContextVar("states", default=())


@contextmanager
def states_last(states: Iterable[object]) -> Iterator[None]:
    """Within this, every printer puts parameters before these states: beta S I, not I S beta."""
    token = _STATES.set(tuple(map(str, states)))
    try:
        yield
    finally:
        _STATES.reset(token)


def remembered(printer: Callable[[sp.Basic], str]) -> Callable[[sp.Basic], str]:
    """A report prints each formula for several files, and printing is slow."""
    known = lru_cache(maxsize=4096, typed=True)(lambda expression, _: printer(expression))

    @wraps(printer)
    def text(expression: sp.Basic) -> str:
        fixed = isinstance(expression, sp.Basic)
        return known(expression, _STATES.get()) if fixed else printer(expression)

    return text


def as_text(expression: sp.Basic) -> str:
    """The expression in the notation of model files."""
    return _Text().doprint(expression).replace("**", "^")


def exact_text(number: sp.Expr) -> str:
    """An exact number as a decimal if it is one that ends, and as a formula otherwise."""
    if not number.is_Rational:
        return as_text(number)
    places = max(sp.multiplicity(2, number.q), sp.multiplicity(5, number.q))
    if 10**places % number.q:
        return as_text(number)
    sign, digits, _ = Decimal(number.p * 10**places // number.q).as_tuple()
    kept = max(1, len(bytes(digits).rstrip(b"\0")))
    decimal = Decimal((sign, digits[:kept], len(digits) - kept - places))
    many_zeros = max(len(digits) - kept, -decimal.adjusted()) > _LONGEST_PLAIN_ZEROS
    return format(decimal, "e" if many_zeros else "f").replace("e+", "e")


class AsWritten(Printer):
    """Puts terms as people do: t - tau and 1 - I, not -tau + t and -I + 1."""

    def doprint(self, expr: sp.Basic) -> str:
        if isinstance(expr, sp.Basic) and expr.args and expr.has(sp.nan):
            # SymPy cannot order two functions of which one has no value on a kink.
            expr = expr.xreplace({sp.nan: sp.Symbol("nan")})
        return str(super().doprint(expr))

    def _print(self, expr: Any, **options: Any) -> str:
        """The same parts recur in many formulas."""
        if options or not isinstance(expr, sp.Expr) or expr.is_Number:
            return super()._print(expr, **options)
        key = type(self), _STATES.get(), expr
        if (text := _PRINTED.get(key)) is None:
            if len(_PRINTED) > _MOST_KEPT:
                _PRINTED.clear()
            text = _PRINTED[key] = super()._print(expr)
        return text

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        by_powers, as_people_do = _orders(expr)
        # A long polynomial stays in the order of its powers.
        is_long = len(by_powers) > _LONGEST_SORTED and _STATES.get()
        return list(by_powers if is_long and len(expr.free_symbols) == 1 else as_people_do)

    def _print_Mul(self, product: sp.Expr) -> str:
        states = _STATES.get()
        if not states or not product.is_commutative or any(f.is_Number for f in product.args[1:]):
            return str(super()._print_Mul(product))
        return self._quotient(*_sides(product, states))

    def _quotient(self, negative: bool, top: list[sp.Expr], bottom: list[sp.Expr]) -> str:
        above, below = (
            "*".join(self.parenthesize(f, PRECEDENCE["Mul"]) for f in side)
            for side in (top, bottom)
        )
        return "-" * negative + above + (f"/({below})" if bottom[1:] else below and f"/{below}")


@lru_cache(maxsize=_MOST_KEPT)
def _orders(expr: sp.Expr) -> tuple[list[sp.Expr], list[sp.Expr]]:
    def place(term: sp.Expr) -> tuple[bool, bool]:
        return term.could_extract_minus_sign(), not (term == 1 or term == sp.Symbol("t"))

    terms = expr.as_ordered_terms()
    return terms, sorted(terms, key=place)


@lru_cache(maxsize=_MOST_KEPT)
def _sides(product: sp.Expr, states: tuple[str, ...]) -> tuple[bool, list[sp.Expr], list[sp.Expr]]:
    """Whether it is negative, and the factors above and below the line."""
    number, rest = product.as_coeff_Mul()
    top, bottom = ([abs(n)] * (abs(n) != 1) for n in number.as_numer_denom())
    for factor in sorted(rest.as_ordered_factors(), key=lambda f: _rank(f, states)):
        if not (factor.is_Pow and factor.exp.is_Rational and factor.exp < 0):
            top.append(factor)
        elif factor.exp == -1:
            bottom.append(factor.base)
        else:
            bottom.append(sp.Pow(factor.base, -factor.exp, evaluate=False))
    return bool(number < 0), top or [sp.S.One], bottom


@lru_cache(maxsize=_MOST_KEPT)
def _rank(factor: sp.Expr, states: tuple[str, ...]) -> tuple[int, int]:
    """Numbers, parameters and their sums; then functions of states, states, and sums of those."""
    base = factor.base if factor.is_Pow else factor
    names = {x.name for x in factor.atoms(sp.Symbol, AppliedUndef)}
    if (name := getattr(base, "name", None)) in states:
        return 4, states.index(name)
    if names.isdisjoint(states):
        return (0 if factor.is_number else 1 if base.is_Symbol else 2), 0
    return (5 if base.is_Add or isinstance(base, sp.Integral) else 3), 0


class _Text(AsWritten, StrPrinter):
    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"

    def _print_Dummy(self, symbol: sp.Dummy) -> str:
        return symbol.name

    def _print_Rational(self, number: sp.Rational) -> str:
        # Python refuses to print very long integers, but not the same Decimal.
        return f"{Decimal(number.p)}" + (f"/{Decimal(number.q)}" if number.q > 1 else "")

    _print_Integer = _print_Rational

    def _print_gamma(self, call: sp.Expr) -> str:
        # Both gamma and Gamma are likely to be the user's own names.
        return f"factorial({self._print(call.args[0] - 1)})"

    def _print_Integral(self, integral: sp.Integral) -> str:
        text = self._print(integral.function)
        for limits in integral.limits:
            text = f"integral({text}, {self.stringify(limits, ', ')})"
        return text

    def _print_ITE(self, condition: sp.Basic) -> str:
        return self._print(condition.to_nnf())

"""Numbers, assignments and ranges, as Python and the command line give them."""

import numbers
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

import sympy as sp
from mpmath import libmp
from sympy.utilities.iterables import iterable

from derive import limits
from derive.errors import InputError
from derive.formula_text import as_text, exact_text
from derive.model.guarded import checked, in_time
from derive.model.names import canonical
from derive.model.syntax.formula import Formula
from derive.model.syntax.grammar import exact_decimal
from derive.model.syntax.reader import Names, Reader
from derive.model.syntax.words import read_words

_DOUBLE_BITS = 53
_PLAIN_DECIMAL = re.compile(r"-?[0-9]{1,50}(\.[0-9]{1,50})?(e[-+]?[0-9]{1,3})?")


def parse_number(value: Any, where: str = "a number", *, infinite: bool = False) -> sp.Expr:
    """An exact real number. A float is read as its shortest decimal, an mpf as it is."""
    if isinstance(value, sp.Expr) and not (value.is_Rational or value.is_Float):
        value = formula_text(value, where)
    if isinstance(value, str) and _PLAIN_DECIMAL.fullmatch(value):
        return exact_decimal(Decimal(value))
    if isinstance(value, str):
        reader = _reader(Formula(value, where), Names())
        number = in_time(lambda: reader.whole(reader.limit))
    else:
        try:
            number = _exact(value)
        except InputError as error:
            raise InputError(f"in {where}: {error}") from None
    if not number.is_number or (number.is_infinite and not infinite):
        raise InputError(f"in {where}: {value} is not a finite number")
    return number


def parse_formula(text: Any, names: Iterable[object], where: str = "the formula") -> sp.Expr:
    """A formula in the time t and these names, which come back as plain symbols."""
    reader = _reader(Formula(formula_text(text, where), where), Names(map(canonical, names)))
    return in_time(lambda: reader.whole(reader.sum))


def formula_text(formula: Any, where: str) -> str:
    """Text, a number or a SymPy expression as text. It is read like any other from then on."""
    if isinstance(formula, str):
        return formula
    if not isinstance(formula, sp.Expr):
        return exact_text(parse_number(formula, where, infinite=True))
    if formula.has(sp.I):
        raise InputError(f'{where} holds the imaginary unit: for a state I use Symbol("I")')
    if sp.Symbol("pi") in {sp.Symbol(x.name) for x in formula.atoms(sp.Symbol)}:
        raise InputError(f"in {where}: pi is reserved for 3.14...; give the symbol another name")
    # Floats turn into text, not into fractions: SymPy would compute their powers at once.
    exact = {x: sp.Symbol(f"({as_text(_exact(x))})") for x in formula.atoms(sp.Float)}
    exact |= {x: sp.Symbol(canonical(x)) for x in formula.atoms(sp.Symbol)}
    return as_text(formula.xreplace(exact))


def parse_assignments(text: str) -> dict[str, sp.Expr]:
    """What --set and --near take: "a=1,b=4/3" -> {"a": 1, "b": 4/3}."""
    return {n: parse_number(v, f"the value of {n}") for n, v in split_assignments(text).items()}


def split_assignments(text: str) -> dict[str, str]:
    """The same with the values still unread: "I=sin(t),R=0" -> {"I": "sin(t)", "R": "0"}."""
    assignments = {}
    for name, value in _items(text):
        if value is None:
            raise InputError(f"{name} has no value in {text!r}: write {name}=VALUE")
        assignments[name] = value
    return assignments


def parse_ranges(text: str) -> dict[str, tuple[sp.Expr, sp.Expr] | None]:
    """What --free and --vary take: "a=1:60,b" -> {"a": (1, 60), "b": None}."""
    return {name: None if ends is None else parse_range(name, ends) for name, ends in _items(text)}


def parse_range(name: object, ends: Any) -> tuple[sp.Expr, sp.Expr]:
    """The range of `name` from "lo:hi" or a pair. Its ends may be infinite."""
    where = f"the range of {name}"
    lower, upper = (parse_number(end, where, infinite=True) for end in range_ends(name, ends))
    if not lower < upper:
        raise InputError(f"{where} is empty: its lower end must come first and be the smaller")
    return lower, upper


def range_ends(name: object, ends: Any) -> tuple[Any, Any]:
    """The two ends of a range, still unread."""
    parts = ends.split(":") if isinstance(ends, str) else list(ends) if iterable(ends) else []
    if len(parts) != 2:
        raise InputError(
            f"the range of {name} needs two ends, with points for decimals: "
            f"{name}=0.5:2 on the command line, {name} = [0.5, 2] in a file"
        )
    return parts[0], parts[1]


def parse_definitions(texts: Iterable[str]) -> dict[str, str]:
    """What --define takes: ["P(u) = exp(-u)"] -> {"P(u)": "exp(-u)"}."""
    return dict(map(split_equation, texts))


def split_equation(text: str) -> tuple[str, str]:
    """The two sides of "left = right"."""
    left, right = left_and_right(text)
    if left is None:
        raise InputError(f'{text!r} has no left side: write "name = formula"')
    return left, right


def left_and_right(text: str) -> tuple[str | None, str]:
    """The left side of a formula, if it has one, and the rest."""
    match = re.fullmatch(r"([^=<>!]*?)[:&]?[=＝](?!=)(.*)", text, re.DOTALL)
    return (match[1].strip(), match[2].strip()) if match else (None, text)


def _reader(formula: Formula, names: Names) -> Reader:
    return Reader(formula, read_words(formula, names.declared), names)


def _items(text: str) -> Iterator[tuple[str, str | None]]:
    """Split at the commas that a name follows, so that a decimal comma stays in its number."""
    limits.check_at_most(len(text), limits.FORMULA_CHARACTERS, "characters in an argument")
    seen = set()
    for item in re.split(r"[,;](?=\s*(?:[^\W\d]|\\))(?![^()]*\))", text.strip(" ,;")):
        left, equals, value = item.partition("=")
        if (name := canonical(left)) in seen:
            raise InputError(f"{name} is given twice in {text!r}")
        seen.add(name)
        yield name, value if equals else None


def _exact(value: Any) -> sp.Expr:
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal | sp.Float):
        raise InputError(f"expected a real number or a formula in quotes, not {value!r:.60}")
    if isinstance(value, numbers.Rational):
        return _within_range(sp.Rational(int(value.numerator), int(value.denominator)))
    if (raw := getattr(value, "_mpf_", None)) and raw[1]:
        _, _, exponent, bits = raw
        _check_magnitude(exponent + bits)
        if not isinstance(value, sp.Float):
            return sp.Rational(*map(int, libmp.to_rational(raw)))
        as_double = value._prec == _DOUBLE_BITS and abs(exponent) < 900
        value = float(value) if as_double else value
    decimal = Decimal(str(value))
    if decimal.is_nan():
        raise InputError("NaN is not a number")
    if decimal.is_infinite():
        return sp.oo if decimal > 0 else -sp.oo
    return checked(exact_decimal(decimal))


def _within_range(number: sp.Rational) -> sp.Rational:
    _check_magnitude(number.p.bit_length() - number.q.bit_length())
    return number


def _check_magnitude(bits: int) -> None:
    digits = abs(bits) * 3 // 10
    limits.check_at_most(digits, limits.NUMBER_DIGITS, "digits in a number")

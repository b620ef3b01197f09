"""The stated limits on input. Each is well above real use, and is checked before the work."""

from derive.errors import InputError

FILE_BYTES = 1_000_000
SBML_BYTES = 20_000_000
FORMULA_CHARACTERS = 20_000
NAME_CHARACTERS = 100
NESTING = 30
"""Brackets, powers and calls inside one another."""
WRITTEN_OUT_DEPTH = 60
"""Operations inside one another once the definitions are written out."""
WRITTEN_OUT_SIZE = 50_000
"""Names, numbers and operations in one formula once the definitions are written out."""
EXPONENT = 1_000
"""The size of an exponent, at the parameter values too. Powers of powers multiply."""
NUMBER_DIGITS = 2_000
"""Digits in the numerator or the denominator of a number in a formula."""
MAGNITUDE = 20_000
"""Every constant part of a formula lies between 10 to the minus and to the plus this, or is 0."""
STATES = 200
NAMES = 2_000
"""Parameters and definitions together."""
MEMORY_TERMS = 200
LOAD_SECONDS = 10
"""Processor time for reading a model or a value."""
DIGITS = 10_000
ORDER = 20


def check_digits(digits: int) -> int:
    """Return `digits` if results can be asked for to that many digits."""
    return _check_count(digits, DIGITS, "digits")


def check_order(order: int) -> int:
    """Return `order` if Lyapunov coefficients can be asked for up to that one."""
    return _check_count(order, ORDER, "order")


def check_at_most(count: int, limit: int, what: str) -> None:
    """Refuse `count` things of the kind `what` if that is more than `limit`."""
    if count > limit:
        raise InputError(f"{count} {what} are more than the limit of {limit}")


def _check_count(count: int, limit: int, what: str) -> int:
    if isinstance(count, bool) or not hasattr(count, "__index__") or not 1 <= count <= limit:
        raise InputError(f"{what} must be a whole number from 1 to the limit {limit}, not {count}")
    return int(count)

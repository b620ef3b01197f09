"""The bound on the work for a theorem."""

from collections.abc import Callable
from typing import TypeVar

from derive.algebra.symbolic.fraction import TooLarge
from derive.bounded import bounded
from derive.errors import NotFound

T = TypeVar("T")

SECONDS = 40.0

_FEWER = "keep fewer parameters as symbols, with --symbolic or --set"


class TooDear(NotFound):
    """More time or fewer symbols might give the theorem."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.reason}: {_FEWER}"


def in_time(work: Callable[[], T], seconds: float) -> T:
    """What `work` gives, or NotFound with the reason."""
    try:
        found = bounded(work, seconds)
    except TooLarge:
        raise TooDear("the formulas grow too long") from None
    except ArithmeticError as error:
        raise NotFound(f"there is no formula for such a point: {error}") from error
    if found is None:
        raise TooDear(f"the formulas take more than {seconds:.2g} seconds")
    return found

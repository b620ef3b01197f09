"""Two routes to a number, and how many digits they share."""

from dataclasses import dataclass
from typing import Any

from mpmath import mp

from derive.display import Block, Heading, Result, Table, Text, number_text

_SHOWN_DIGITS = 12


@dataclass(frozen=True)
class Comparison:
    quantity: str
    route: str
    against: str
    value: Any
    """As `against` gives it."""
    digits: int
    required: int

    @property
    def passed(self) -> bool:
        return self.digits >= self.required


@dataclass(frozen=True, repr=False)
class Checks(Result):
    comparisons: tuple[Comparison, ...]
    skipped: tuple[str, ...] = ()
    """A sentence for each check that does not apply."""
    breakdown: str | None = None
    """Why a second route could not be finished. A wrong point can cause that, so it fails."""

    def __add__(self, other: "Checks") -> "Checks":
        comparisons, skipped = self.comparisons + other.comparisons, self.skipped + other.skipped
        return Checks(comparisons, skipped, self.breakdown or other.breakdown)

    @property
    def routed(self) -> list[str]:
        """The quantities that met a second route. Generated code is only the engine again."""
        return [c.quantity for c in self.comparisons if not c.route.endswith(".py")]

    @property
    def failure(self) -> str | None:
        failed = [
            f"{c.quantity} from {c.route} agrees with {c.against} to {c.digits} digits, not"
            f" {c.required}"
            for c in self.comparisons
            if not c.passed
        ]
        failed += filter(None, [self.breakdown])
        return f"a check failed: {'; '.join(failed)}" if failed else None

    def to_json(self) -> dict[str, Any]:
        keys = ("quantity", "route", "against", "digits", "required", "passed")
        return {
            "passed": self.failure is None,
            "comparisons": [{key: getattr(c, key) for key in keys} for c in self.comparisons],
            "skipped": list(self.skipped),
            "breakdown": self.breakdown,
        }

    def blocks(self) -> list[Block]:
        header = ("quantity", "value", "from", "against", "digits that agree")
        rows = [
            (
                c.quantity,
                number_text(c.value, _SHOWN_DIGITS),
                c.route,
                c.against,
                str(c.digits) if c.passed else f"{c.digits}: FAILED, {c.required} needed",
            )
            for c in self.comparisons
        ]
        notes = [*self.skipped, *([f"FAILED: {self.breakdown}."] if self.breakdown else [])]
        return [Heading("Checks"), Table(header, rows), *map(Text, notes)]


def shared_digits(value: Any, reference: Any, most: int) -> int:
    """Significant digits in common, up to `most`; none if the value is NaN."""
    error = abs(mp.convert(value) - reference)
    if not error:
        return most
    if not error < abs(reference):
        return 0
    return min(most, int(-mp.log10(error / abs(reference))))

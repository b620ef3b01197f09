"""The types of what users pass to the public functions."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, SupportsFloat, TypeAlias

if TYPE_CHECKING:
    from sympy import Symbol

Numeric: TypeAlias = SupportsFloat | str
"""An int, a float, text such as "4/3", or a number of mpmath or SymPy."""

Assignments: TypeAlias = Mapping[str, Numeric] | Mapping["Symbol", Numeric]
"""Values by name."""

Interval: TypeAlias = Sequence[Numeric] | str | None
"""(low, high) or "low:high"; None stands for the range in the model."""

Intervals: TypeAlias = Mapping[str, Interval] | Mapping["Symbol", Interval]

Progress: TypeAlias = Callable[[str], None]
"""Is told in a few words what is being done."""

"""The types of what a caller may give for a name, a number, a formula or a table."""

from collections.abc import Callable, Mapping, Sequence
from typing import SupportsFloat, TypeAlias

import sympy as sp

Name: TypeAlias = str | sp.Symbol
Value: TypeAlias = str | SupportsFloat | sp.Expr
"""A number of Python, NumPy, mpmath or SymPy, or a formula as text or in SymPy."""
Values: TypeAlias = Mapping[str, Value | None] | Mapping[sp.Symbol, Value | None]
"""None leaves a parameter symbolic, or a function abstract."""
Table: TypeAlias = Values | Mapping[sp.Expr, Value | None] | Sequence[str | sp.Eq] | str
"""Left side -> right side, or lines "left = right", or SymPy equations."""
Ends: TypeAlias = str | Sequence[Value]
Ranges: TypeAlias = Mapping[str, Ends] | Mapping[sp.Symbol, Ends] | Sequence[str] | str
Claim: TypeAlias = Mapping[str, object]
"""One table of [[claims]]."""
Intervals: TypeAlias = Mapping[str, Ends | None] | Mapping[sp.Symbol, Ends | None]
"""Where parameters vary. None stands for the range in the model."""
Progress: TypeAlias = Callable[[str], None]
"""Is told in a few words what is being done."""

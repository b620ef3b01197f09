"""Setting -> the loci of one kind of point."""

from collections.abc import Sequence

import sympy as sp

from derive.algebra.symbolic.setting import Setting
from derive.errors import NotFound
from derive.theorems.locus import Loci


def loci(setting: Setting, kind: str, solve: Sequence[sp.Symbol] = (), order: int = 1) -> Loci:
    """Raises NotFound if the formulas cannot be had in bounded time."""
    raise NotFound(f"no {kind} locus was found")

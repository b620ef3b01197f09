"""`derive formulas`: the algebra of a model, which prints as the derivation in a paper."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from derive.algebra.exposition import exposition
from derive.algebra.parts import Parts
from derive.display import Block, Formula, Heading, Result
from derive.model.model import Model
from derive.notation import plain


class Formulas(Parts, Result):
    """The `Parts` of a model's algebra, and their exposition."""

    def blocks(self) -> list[Block]:
        return [block for section in self.sections.values() for block in section]

    def _states_shown(self) -> Sequence[sp.Symbol]:
        return self.model.moving

    def to_json(self) -> dict[str, Any]:
        """The formulas as text, by section."""
        sections: dict[str, Any] = {}
        for block in self.blocks():
            if isinstance(block, Heading):
                lines = sections[block.text] = []
            elif isinstance(block, Formula):
                sides = (side for side in (block.left, block.right) if side is not None)
                lines.append(" = ".join(map(plain, sides)))
        return sections

    @cached_property
    def sections(self) -> dict[str, list[Block]]:
        """The printed parts: equilibria, incidence, linearisation, characteristic, normal_forms."""
        return exposition(self)


def formulas(model: Model) -> Formulas:
    """The model's algebra: equilibria, Jacobian, characteristic equation and normal forms.

    The result prints as the derivation section of a paper, and its attributes are SymPy objects.
    No parameter values are needed, and g may be without a body.
    """
    return Formulas(model)

"""`derive formulas`: the algebra of a model, which prints as the derivation in a paper."""

from functools import cached_property
from typing import Any

from derive.algebra.exposition import exposition
from derive.algebra.parts import Parts
from derive.display import Block, Formula, Heading, Result
from derive.model.model import Model
from derive.notation import plain


class Formulas(Parts, Result):
    """The `Parts` of a model's algebra, and their exposition."""

    def blocks(self) -> list[Block]:
        return self._blocks

    def to_json(self) -> dict[str, Any]:
        """The formulas as text, by section."""
        sections: dict[str, Any] = {}
        for block in self._blocks:
            if isinstance(block, Heading):
                lines = sections[block.text] = []
            elif isinstance(block, Formula):
                sides = (side for side in (block.left, block.right) if side is not None)
                lines.append(" = ".join(map(plain, sides)))
        return sections

    @cached_property
    def _blocks(self) -> list[Block]:
        return exposition(self)


def formulas(model: Model) -> Formulas:
    """The model's algebra: equilibria, Jacobian, characteristic equation and normal forms.

    The result prints as the derivation section of a paper, and its attributes are SymPy objects.
    No parameter values are needed, and g may be without a body.
    """
    return Formulas(model)

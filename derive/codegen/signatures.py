"""The arguments that a module's functions share, among them the values of an abstract g."""

from dataclasses import replace

import sympy as sp

from derive.arithmetic.steps import Assign, Derivation, Step
from derive.model.model import Model, g

FREQUENCY = sp.Dummy("frequency", real=True)


class Arguments:
    def __init__(self, model: Model) -> None:
        self._own, self._abstract = (*model.states, *model.parameters), model.is_abstract
        self.families: dict[sp.Expr, dict[int, sp.Symbol]] = {}
        """For each argument of an abstract g, the symbol of each order of derivative there."""

    def all(self) -> list[sp.Symbol]:
        values = (family[order] for family in self.families.values() for order in sorted(family))
        return [*self._own, FREQUENCY, *values]

    def common(self, derivation: Derivation) -> Derivation:
        """The derivation on the shared arguments, which grow by the values of g that it needs."""
        swaps: dict[sp.Expr, sp.Expr] = dict.fromkeys(
            derivation.inputs[len(self._own) :], FREQUENCY
        )
        steps: list[Step] = []
        for step in derivation.steps:
            if self._abstract and isinstance(step, Assign):
                for term in sp.ordered(step.value.atoms(sp.Subs, sp.Derivative, g)):
                    order, at = _order_and_place(term)
                    if not at.is_Dummy:  # Else it is the inside of a Subs, which goes whole.
                        swaps[term] = self._value(order, _written_out(at, derivation))
                if step.value in swaps:
                    swaps[step.symbol] = swaps[step.value]
            steps.append(_swapped(step, swaps))
        outputs = {name: value.xreplace(swaps) for name, value in derivation.outputs.items()}
        return Derivation(derivation.title, (*self.all(),), (*steps,), outputs).only(outputs)

    def _value(self, order: int, at: sp.Expr) -> sp.Symbol:
        family = self.families.setdefault(at, {})
        number = list(self.families).index(at) + 1
        name = f"g{order}" if number == 1 else f"g{order}_{number}"
        return family.setdefault(order, sp.Dummy(name, real=True))


def _order_and_place(term: sp.Expr) -> tuple[int, sp.Expr]:
    if isinstance(term, sp.Subs):
        return _order_and_place(term.expr)[0], term.point[0]
    if isinstance(term, sp.Derivative):
        return int(term.derivative_count), term.expr.args[0]
    return 0, term.args[0]


def _written_out(expression: sp.Expr, derivation: Derivation) -> sp.Expr:
    """In the inputs alone, since each derivation has names of its own for its steps."""
    for step in reversed(derivation.steps):
        if isinstance(step, Assign):
            expression = expression.xreplace({step.symbol: step.value})
    return expression


def _swapped(step: Step, swaps: dict[sp.Expr, sp.Expr]) -> Step:
    formulas = (name for name in ("value", "matrix", "rhs") if hasattr(step, name))
    return replace(step, **{name: getattr(step, name).xreplace(swaps) for name in formulas})

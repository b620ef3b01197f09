"""The parts of a model's algebra as SymPy objects, each computed on first use."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

import sympy as sp

from derive.algebra import balance, endemic, linear_part
from derive.algebra.characteristic import Characteristic, characteristic
from derive.algebra.naming import Names
from derive.algebra.substitution import Substitution
from derive.algebra.worked import Worked, with_incidence
from derive.bounded import bounded
from derive.engine import derivations
from derive.engine.kinds import KINDS
from derive.errors import NotFound
from derive.limits import check_order
from derive.model.model import Model, g

T = TypeVar("T")

_SECONDS = 10.0
_TRANSVERSALITY = "The real part of d(lambda)/d({}) at the root iw, along the branch of equilibria."


class Parts:
    """Formulas are in g(I) and its derivatives, and keep the model's definitions by name.

    `written_out` replaces all such names. What would take too long raises NotFound.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._general = replace(model, incidence=None)
        self._names = Names(model)

    @property
    def conditions(self) -> Substitution:
        """State -> what must vanish at an equilibrium."""
        return dict(balance.conditions(self.model))

    @cached_property
    def branch(self) -> endemic.Branch:
        """The conditions after linear elimination: `solved` states, and `equations` in the rest."""
        return _in_time(partial(endemic.branch, self.model), "the reduction to one equation")

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix:
        """The derivatives of the rates by the states, with the memory terms held fixed."""
        return linear_part.jacobian(self.model, self.model.states)

    @cached_property
    def memory_jacobian(self) -> sp.ImmutableMatrix:
        """The derivatives of the rates by the terms of `model.memory`."""
        return linear_part.jacobian(self.model, [term.symbol for term in self.model.memory])

    @cached_property
    def characteristic(self) -> Characteristic:
        """Its `expression`, `coefficients`, `routh_hurwitz`, `zero_root` and `imaginary_root`."""
        work = partial(characteristic, self.model, self._names)
        return _in_time(work, "the characteristic equation")

    @cached_property
    def endemic_coefficients(self) -> Substitution:
        """New names such as K = I g'(I)/g(I), then the coefficients at an endemic equilibrium."""
        given = self.model, self.branch, self.characteristic.coefficients, self._names
        return _in_time(partial(endemic.endemic_coefficients, *given), "the endemic coefficients")

    @cached_property
    def incidence(self) -> Substitution:
        """g(I), g'(I), g''(I) and g'''(I) -> their closed forms. Empty if g has no body."""
        if self.model.incidence is None:
            return {}
        x = balance.by_interest(self.model)[-1]
        work = partial(linear_part.short_derivatives, self.model.incidence(x), x, 3)
        forms = _in_time(work, "the derivatives of g")
        return {g(x).diff(x, order): form for order, form in enumerate(forms)}

    def lyapunov(self, order: int = 1) -> Worked:
        """The Lyapunov coefficients l1 up to that order, at a Hopf point."""
        derivation = derivations.lyapunov(self._general, check_order(order))
        return Worked(self.model, derivation, KINDS["hopf"].convention)

    def transversality(self, parameter: Any) -> Worked:
        """The speed with which the roots cross the axis at a Hopf point, as `parameter` rises."""
        name, body = self.model.parameter(parameter), self.model.incidence
        model = self.model if body is not None and body.has(name) else self._general
        derivation = derivations.transversality(model, name)
        return Worked(self.model, derivation, _TRANSVERSALITY.format(name))

    @cached_property
    def bogdanov_takens(self) -> Worked:
        """The coefficients a and b at a Bogdanov-Takens point."""
        derivation = derivations.bogdanov_takens(self._general)
        return Worked(self.model, derivation, KINDS["bt"].convention)

    @cached_property
    def fold(self) -> Worked:
        """The coefficient a at a fold, and c for a cusp."""
        return Worked(self.model, derivations.fold(self._general), KINDS["fold"].convention)

    def written_out(self, expression: Any) -> Any:
        """`expression` at an equilibrium in states and parameters alone, with the body of g."""
        for name, meaning in reversed(self._names.meanings.items()):
            expression = expression.xreplace({name: meaning})
        constant = self.model.written_out(balance.at_rest(self.model, expression), keep_g=True)
        return with_incidence(self.model, constant)


def _in_time(work: Callable[[], T], what: str) -> T:
    result = bounded(work, _SECONDS)
    if result is None:
        raise NotFound(f"{what} would take too long to write as a formula")
    return result

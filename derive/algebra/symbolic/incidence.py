"""The incidence g as a Taylor polynomial at the equilibrium, which is all that the engine sees.

Away from 0 the coefficients are given by g0 and the elasticities kappa_k = I^k g^(k)(I)/g(I).
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from math import factorial

import sympy as sp

from derive.algebra.balance import conditions, on_face
from derive.algebra.naming import Names
from derive.algebra.one_sided import SMALL, limit_at_zero
from derive.algebra.substitution import inverted, is_undefined, put, signed
from derive.algebra.symbolic.setting import Setting
from derive.errors import InputError, NotFound
from derive.model.model import Model, g

CENTRE = sp.Dummy("centre")
"""The parameter of the polynomial whose value is the argument of g at the equilibrium."""


@dataclass(frozen=True)
class Incidence:
    argument: sp.Expr
    """Of g at the equilibrium, in the states."""
    derivatives: tuple[sp.Symbol, ...]
    """g0, g1, ..."""
    elasticities: tuple[sp.Symbol, ...]
    """kappa1, kappa2, ...; none where the argument may be 0."""

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """What stands for an abstract g."""
        if self.elasticities:
            return self.derivatives[0], *self.elasticities
        return self.derivatives[self.argument == 0 :]

    @property
    def signs(self) -> tuple[sp.Rel, ...]:
        """g is positive, and rises from g(0) = 0."""
        return (self.symbols[0] > 0,) if self.elasticities or self.argument == 0 else ()

    @property
    def meanings(self) -> dict[sp.Symbol, sp.Expr]:
        """g0, g1, ... in the `symbols`."""
        g0, x = self.derivatives[0], self.argument
        scaled = zip(self.derivatives[1:], self.elasticities, strict=False)
        found = {gk: kappa * g0 / x**k for k, (gk, kappa) in enumerate(scaled, 1)}
        return {gk: gk for gk in self.derivatives} | (found if x != 0 else {g0: sp.S.Zero})

    def in_model(self, model: Model) -> Model:
        """With the polynomial for g, in the new parameters CENTRE, g0, g1, ..."""
        parameters = {**model.parameters, **dict.fromkeys((CENTRE, *self.derivatives))}
        return replace(model, incidence=_taylor(self.derivatives, CENTRE), parameters=parameters)


def incidence(
    setting: Setting, face: Collection[sp.Symbol], order: int, names: Names
) -> Incidence | None:
    """None unless g has one argument throughout."""
    model = setting.model
    calls = sp.Tuple(*conditions(model).values()).atoms(g)
    arguments = {on_face(put(model.written_out(c.args[0]), setting.values), face) for c in calls}
    if len(arguments) != 1:
        if model.is_abstract:
            raise InputError("g can be left without a body only if it has one argument throughout")
        return None
    (x,) = arguments
    positive = x != 0 and x.xreplace(signed(model)).is_positive
    derivatives = tuple(names.new(f"g{k}", f"G{k}") for k in range(order + 1))
    elasticities = (names.new(f"kappa{k}", f"eta{k}") for k in range(1, order + 1) if positive)
    return Incidence(x, derivatives, tuple(elasticities))


def near_zero(setting: Setting) -> Model:
    """With g to second order at 0, by limits from above: its body may be 0/0 there."""
    model, signs = setting.model, signed(setting.model)
    assert model.incidence is not None
    body = put(model.incidence(SMALL), setting.values).xreplace(signs)
    limits = [limit_at_zero(body.diff(SMALL, order)) for order in range(3)]
    if any(limit is None or is_undefined(limit) for limit in limits):
        raise NotFound("g has no second derivative at 0")
    return replace(model, incidence=_taylor(sp.Tuple(*limits).xreplace(inverted(signs)), sp.S.Zero))


def _taylor(derivatives: Sequence[sp.Expr], centre: sp.Expr) -> sp.Lambda:
    x = sp.Dummy("x")
    terms = (value * (x - centre) ** k / factorial(k) for k, value in enumerate(derivatives))
    return sp.Lambda(x, sp.Add(*terms))

"""What defines each kind of point, in the field of a Space, and what it is solved for."""

from collections.abc import Sequence

import sympy as sp

from derive.algebra.balance import at_rest
from derive.algebra.symbolic.factoring import factors
from derive.algebra.symbolic.fraction import Fraction, coefficients
from derive.algebra.symbolic.solver import MUST, NEVER, Solver
from derive.algebra.symbolic.space import Space
from derive.engine.kinds import KINDS
from derive.model.memory import Delay

ROOT = sp.Dummy("lambda")

_RANGED, _TRANSMISSION, _PLAIN, _SHAPE = 0, 2, 6, 14
"""What it costs to solve for a parameter: the user's axes come first, and the law g last."""
_FREQUENCY, _ELASTICITY, _PRIMARY = -30, 3, 8


def parameter_costs(space: Space, solve: Sequence[sp.Symbol]) -> dict[sp.Expr, float]:
    if solve:
        return dict.fromkeys(solve, MUST)
    ranged, scaling, shaping = space.setting.model.ranges, transmission(space), shape(space)

    def cost(x: sp.Symbol) -> int:
        if x in shaping:
            return _SHAPE
        return _RANGED if x in ranged else _TRANSMISSION if x in scaling else _PLAIN

    return {x: cost(x) for x in space.setting.symbols}


def solver(
    space: Space, parameters: dict[sp.Expr, float], kept: Sequence[sp.Symbol] | None = None
) -> Solver:
    """For the states but one, the `parameters`, and as far as is needed for the rest."""
    costs = dict.fromkeys(space.states, MUST) | {space.primary: _PRIMARY} | parameters
    if space.frequency:
        costs |= {space.frequency**2: _FREQUENCY, space.frequency: NEVER}
    if space.abstract and kept is None:
        costs |= {x: _ELASTICITY * k for k, x in enumerate(space.abstract.symbols) if k}
    costs |= {x: NEVER for x in costs if not x.free_symbols.isdisjoint(kept or ())}
    by_root = [x for x in costs if costs[x] < NEVER and kept is None]
    g0 = space.abstract.derivatives[:1] if space.abstract else ()
    return Solver(space.field, space.states, costs, by_root, burdens=g0)


def transmission(space: Space) -> set[sp.Symbol]:
    """The parameters without which some inflow of new infections is 0."""
    model = space.setting.model
    inflows = [
        model.written_out(at_rest(model, x), keep_g=True) for x in model.new_infections.values()
    ]
    return {x for x in space.setting.symbols for f in inflows if f != 0 and f.xreplace({x: 0}) == 0}


def shape(space: Space) -> set[sp.Symbol]:
    """The parameters of g, and those in exponents."""
    model = space.setting.model
    powers = (power.exp for right in model.rhs for power in right.atoms(sp.Pow))
    return sp.Tuple(*powers, *([model.incidence] if model.incidence else [])).free_symbols


def zero_roots(space: Space, kind: str) -> list[Fraction]:
    """For a fold, or a Bogdanov-Takens point."""
    return [space.field.of(value) for value in KINDS[kind].conditions(space.local(), ())]


def oscillating_factors(space: Space) -> list[Fraction]:
    """The factors of the characteristic function, in ROOT, that can have imaginary roots."""
    field = space.field
    parts = factors(field.of(space.local().characteristic(field.symbol(ROOT))).top)
    k = field.place(ROOT)
    several = (f for f in parts if f.degrees()[k] > 1 or (k in field.buried(f) and len(f) > 1))
    return [field.ring.number(part) for part in several]


def on_axis(space: Space, value: Fraction) -> Fraction:
    """At ROOT = i frequency."""
    field = space.field
    return field.substituted(value, {ROOT: field.symbol(sp.I) * space.general[space.frequency]})


def imaginary_roots(space: Space, factor: Fraction) -> list[Fraction]:
    field, value = space.field, on_axis(space, factor)
    parts = field.re(value), field.im(value) / space.general[space.frequency]
    return [in_squared_frequency(space, field.of(part)) for part in parts]


def in_squared_frequency(space: Space, value: Fraction) -> Fraction:
    """The same, if the frequency enters in any other way."""
    field = space.field
    if not space.frequency or value == 0:
        return value
    k, square, sides = field.place(space.frequency), field.symbol(space.frequency**2), []
    for side in value.top, value.bottom:
        parts = coefficients(side, k)
        if k in field.buried(side) or not all(part.is_zero() for part in parts[1::2]):
            return value
        terms = (field.ring.number(c) * square**j for j, c in enumerate(parts[::2]))
        sides.append(sum(terms, field.of(0)))
    return sides[0] / sides[1]


def lone_delay(space: Space) -> sp.Symbol | None:
    """The length of the model's one fixed delay, if it is a symbol that enters nowhere else."""
    kernels = {term.kernel for term in space.model.memory}
    if len(kernels) != 1 or not isinstance(kernel := kernels.pop(), Delay):
        return None
    elsewhere = sp.Tuple(*space.setting.model.rhs).has(kernel.tau)
    return kernel.tau if kernel.tau in space.setting.symbols and not elsewhere else None

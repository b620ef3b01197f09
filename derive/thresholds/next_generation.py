"""The next-generation matrix F V^-1 of van den Driessche and Watmough, and its spectral radius.

Delays enter by their kernels' weights alone: R0 counts infections, whenever they happen.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache
from itertools import combinations

import sympy as sp

from derive.algebra.balance import at_rest, conditions, largest_face, on_face, reduced
from derive.algebra.derivative import derivative, symbols_of
from derive.algebra.factoring import factored
from derive.algebra.one_sided import SMALL, branch_above_zero, limit_at_zero
from derive.algebra.substitution import (
    Substitution,
    inverted,
    is_undefined,
    known_values,
    signed,
)
from derive.algebra.tidy import collected, compact
from derive.arithmetic.branches import as_branches
from derive.errors import InputError
from derive.model.model import Model, g
from derive.notation import plain
from derive.thresholds.transmission import FACTOR, scaled_conditions

NOT_DYING_OUT = (
    "the infection does not die out without the terms of [new_infections], "
    "so some new infections are missing there"
)


class NoFormula(Exception):
    """The message says why."""


def infected_states(model: Model) -> list[sp.Symbol]:
    """Those of [new_infections], which must be able to stay at 0."""
    infected = [x for x in model.states if x in model.new_infections]
    if not infected:
        raise InputError(
            "a threshold needs the table [new_infections]: for each infected state, its inflow "
            'of new infections, such as I = "beta*S*I"'
        )
    if leaving := set(infected) - largest_face(conditions(model), infected):
        raise InputError(
            f"there is no disease-free state: {', '.join(sorted(map(str, leaving)))} does not stay "
            'at 0. List every infected state in [new_infections], with "0" if it has no inflow'
        )
    return infected


def disease_free_state(model: Model, face: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """Formulas for those states off the face that linear elimination reaches."""
    rates = {
        x: on_face(rate, face, model.states)
        for x, rate in conditions(model).items()
        if x not in face
    }
    solved = reduced(list(rates.values()), list(rates)).solved
    return {x: compact(model.written_out(value)) for x, value in solved.items()}


def matrices(
    model: Model, prepare: Callable[[sp.Expr], sp.Expr], values: Substitution
) -> tuple[sp.Matrix, sp.Matrix]:
    """F and V on the disease-free face, after `prepare` has written out each rate.

    `values` of the other names select the branch of a non-smooth function.
    """
    infected, rates, signs = infected_states(model), conditions(model), signed(model)

    def slopes(flows: Iterable[sp.Expr]) -> sp.Matrix:
        prepared = map(prepare, flows)
        return sp.Matrix([[_slope(model, flow, x, values) for x in infected] for flow in prepared])

    for x, rate in rates.items():
        _require_linear_part(model, x, prepare(rate), values)
    declared = [at_rest(model, model.new_infections[x]) for x in infected]
    # With a fixed latent period, infections made earlier leave E for I at a rate that depends
    # on I. That is no transition, so then every term of transmission counts as new infection.
    for inflows in declared, (derivative(scaled_conditions(model)[x], FACTOR) for x in infected):
        flows = dict(zip(infected, inflows, strict=True))
        V = slopes(collected(flow - rates[x], model.states) for x, flow in flows.items())
        if not any(i != j and v.xreplace(signs).is_positive for (i, j), v in V.todok().items()):
            F = slopes(flows.values())
            # That E, if nobody dies in it, acts on nothing and would only make V singular.
            every = range(len(infected))
            active = [j for j in every if any(F.col(j)) or any(V.col(j))] or list(every)
            return F.extract(active, active), V.extract(active, active)
    raise NoFormula(NOT_DYING_OUT)


def exponents(model: Model) -> Substitution:
    """The values of the parameters in exponents of infected states, on which limits at 0 turn."""
    values = known_values(model)
    return {name: values[name] for name in values if name in _in_exponents(model)}


@lru_cache(maxsize=16)
def _in_exponents(model: Model) -> set[sp.Symbol]:
    powers = sp.Tuple(*(model.written_out(e) for e in conditions(model).values())).atoms(sp.Pow)
    face = model.new_infections or model.states
    vanishing = (power for power in powers if on_face(power.base, face) == 0)
    return {name for power in vanishing for name in power.exp.free_symbols}


def spectral_radius(F: sp.Matrix, V: sp.Matrix, signs: Substitution | None = None) -> sp.Expr:
    """Of F V^-1, for a matrix with no negative entry. `signs`, from `signed`, can shorten it."""
    if is_undefined(F):
        return sp.oo
    rows = [i for i in range(F.rows) if not F.row(i).is_zero_matrix]
    if not rows:
        return sp.S.Zero
    times = V.LUsolve(sp.eye(F.rows)[:, rows], iszerofunc=lambda entry: entry == 0)
    K = (F[rows, :] * times).applyfunc(compact)
    roots = (_perron_root(K[b, b], signs or {}) for b in K.strongly_connected_components())
    radii = [root for root in roots if root != 0]
    return sp.Max(*radii, evaluate=False) if len(radii) > 1 else sp.Add(*radii)


def _perron_root(K: sp.Matrix, signs: Substitution) -> sp.Expr:
    pairs = list(combinations(range(K.rows), 2))
    minors = (K[i, k] * K[j, l] - K[i, l] * K[j, k] for i, j in pairs for k, l in pairs)
    if all(factored(minor) == 0 for minor in minors):
        return sp.factor_terms(K.trace())
    weights = [entry for entry in K if entry != 0]
    if len(weights) == K.rows:  # one cycle, as from host to vector and back
        return sp.Pow(sp.Mul(*weights), sp.Rational(1, K.rows))
    if K.rows == 2:
        common = _common_size(weights, signs)
        a, b, c, d = K / common
        return common * (a + d + sp.sqrt((a - d) ** 2 + 4 * b * c)) / 2
    raise NoFormula(f"it is the largest eigenvalue of a {K.rows} by {K.rows} matrix")


def _common_size(weights: Sequence[sp.Expr], signs: Substitution) -> sp.Expr:
    """A shared factor that is not negative, and so may be taken out of a square root."""
    shared = set.intersection(*(set(sp.Mul.make_args(weight)) for weight in weights))
    positive = {factor for factor in shared if factor.xreplace(signs).is_positive}
    rests = (weight / sp.Mul(*shared) for weight in weights)
    whole = positive != shared and any(rest.xreplace(signs).is_positive for rest in rests)
    return sp.Mul(*(shared if whole else positive))


def _slope(model: Model, flow: sp.Expr, x: sp.Symbol, values: Substitution) -> sp.Expr:
    """The limit of flow/x as x falls to 0, with the other infected states at 0."""
    if x not in symbols_of(flow):
        return sp.S.Zero
    along = on_face(flow.xreplace({x: SMALL}), model.new_infections)
    along = branch_near_zero(along, values).replace(g, _to_first_order)
    slope = derivative(along, SMALL).xreplace({SMALL: sp.S.Zero})
    if not is_undefined(slope) and not any(p.base == 0 for p in slope.atoms(sp.Pow)):
        return slope
    if unknown := _in_exponents(model) & along.free_symbols:
        names = ", ".join(sorted(map(str, unknown)))
        raise NoFormula(f"the limit at {x} = 0 turns on the value of {names}")
    if (limit := _limit(model, along / SMALL)) is None:
        raise NoFormula(f"no limit of the incidence over {x} was found at {x} = 0")
    return limit


def _require_linear_part(model: Model, x: sp.Symbol, rate: sp.Expr, values: Substitution) -> None:
    """Slopes say nothing of a few cases if the rate of x jumps, or bends as min(E, I) does."""
    infected = list(model.new_infections)
    choices = [part for part in rate.find(as_branches) if part.has(*infected)]
    quotients = [p for p in rate.atoms(sp.Pow) if p.exp != 0 and on_face(p.base, infected) == 0]
    if not choices and all(p.exp.is_Integer and p.exp > 0 for p in quotients):
        return
    along = branch_near_zero(rate.xreplace(dict.fromkeys(infected, SMALL)), values)
    on_it = branch_near_zero(on_face(rate, infected), values)
    along = along.replace(g, _to_first_order)
    if choices and (jump := compact(_limit(model, along - on_it) or sp.S.Zero)) != 0:
        dying = infected == [x] and jump.xreplace(signed(model)).is_negative
        outcome = (
            "a few cases die out however infectious they are"
            if dying
            else "no linearisation tells what becomes of a few cases"
        )
        raise NoFormula(f"the rate of {x} jumps by {plain(jump)} at the first case, so {outcome}")
    mixed = any(len(p.free_symbols.intersection(infected)) > 1 for p in (*choices, *quotients))
    if mixed and x in infected:
        apart = sp.Add(*(_slope(model, rate, y, values) for y in infected))
        if factored(_limit(model, along / SMALL - apart) or sp.S.Zero) != 0:
            raise NoFormula(f"the rate of {x} is not linear in a few cases, however few they are")


def _limit(model: Model, expression: sp.Expr) -> sp.Expr | None:
    signs = signed(model)
    limit = limit_at_zero(expression.xreplace(signs))
    return None if limit is None else limit.xreplace(inverted(signs))


def _to_first_order(argument: sp.Expr) -> sp.Expr:
    return incidence_at_zero(1) * argument if argument.subs(SMALL, 0) == 0 else g(argument)


def incidence_at_zero(order: int) -> sp.Expr:
    """g'(0), g''(0) and so on."""
    x = sp.Symbol("_x")  # no name of a model, so no substitution reaches it
    return sp.Subs(g(x).diff(x, order), x, 0)


def branch_near_zero(
    expression: sp.Expr, values: Substitution, small: Collection[sp.Symbol] = (SMALL,)
) -> sp.Expr:
    """With each non-smooth function replaced by its branch where `small` are just above 0."""
    if (branch := branch_above_zero(expression, values, small)) is None:
        raise NoFormula("the branch of a non-smooth term turns on values that are missing")
    return branch

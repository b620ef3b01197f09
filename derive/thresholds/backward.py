"""Where the disease-free state has a root at 0, and when the bifurcation there is backward.

With q and p the right and left null vectors there, both positive in the infected states, endemic
equilibria branch off backwards when p . f''(q, q) > 0 (Castillo-Chavez and Song 2004, Theorem 4.1).
"""

import re
from collections.abc import Collection, Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from derive.algebra.balance import conditions, largest_face
from derive.algebra.substitution import known_values, put, without_moments
from derive.algebra.symbolic import fraction, wording
from derive.algebra.symbolic.brevity import gathered
from derive.algebra.symbolic.fraction import Fraction, TooLarge
from derive.algebra.symbolic.piece import Piece
from derive.algebra.symbolic.setting import Setting
from derive.algebra.symbolic.smooth import smooth_sides
from derive.algebra.symbolic.solver import MUST, NEVER, Branch, Solver
from derive.algebra.symbolic.space import Space
from derive.algebra.symbolic.telling import Telling
from derive.algebra.symbolic.told import Told
from derive.algebra.tidy import by_parts
from derive.arithmetic.elimination import determinant
from derive.arithmetic.interface import Number, Vector
from derive.bounded import bounded
from derive.engine.modes import length, zero_mode
from derive.engine.reduction import Reduction
from derive.errors import DeriveError
from derive.model.memory import Window
from derive.model.model import Model
from derive.thresholds.next_generation import exponents, incidence_at_zero

_SECONDS = 5.0
_SAME = 1e-12
_MOST_KEPT = 64

_found: dict[Hashable, sp.Basic | None] = {}


def critical_branches(
    space: Space, costs: Mapping[sp.Symbol, float]
) -> tuple[list[Branch], list[Branch]]:
    """The equilibria on the face that have a root at 0 across it; and what the solver left out."""
    field, states = space.field, space.states
    solver = Solver(field, states, dict.fromkeys(states, MUST), states)
    resting = solver.branches(space.balances, Branch(pivots=space.divisors, nonzero=space.divisors))
    inside = [k for k, x in enumerate(space.model.states) if x in space.face]
    delta = space.local().delta(0)
    root = field.of(determinant([[delta[i][j] for j in inside] for i in inside], field.size))
    found, missed, staying = [], solver.missed, dict.fromkeys(states, NEVER)
    for branch in resting:
        # A state that is a root of a quadratic keeps its name, unless the parameter moves it.
        cut = next((k for k, (_, x) in enumerate(branch.solved) if x.has_root), len(branch.solved))
        named = branch.solved[cut:]
        apart = {p: costs[p] for p in costs if not any(field.holds_symbol(x, p) for _, x in named)}
        named, critical = (
            named * bool(apart),
            Solver(field, states, staying | (apart or {**costs}), apart or costs),
        )
        start = replace(branch, solved=branch.solved[: len(branch.solved) - len(named)])
        with suppress(ZeroDivisionError):  # as where the whole population is 0
            found += [replace(b, solved=b.solved + named) for b in critical.branches([root], start)]
        missed += [replace(gap, solved=gap.solved + named) for gap in critical.missed]
    return found, missed


def coefficients(telling: Telling, free: sp.Symbol | None = None) -> dict[str, Told]:
    """`backward`, which is positive just when it is; with `free`, a and b as `point` has them."""
    local = telling.local.varying(free) if free else telling.local
    mode = zero_mode(local)
    G, rest = Reduction(local, [mode]).G, (0,) * len(local.varied)

    def sign(value: Told) -> Told:
        return telling.of(telling.sign(value) or value / telling.power(value**2, half))

    half, quadratic = telling.constant(sp.S.Half), telling.of(G(0, (2, *rest)))
    found = {"backward": quadratic * sign(infected_part(telling.space, mode.vector))}
    if found["backward"].exact is None or not telling.piece.can_sign(found["backward"].exact):
        with suppress(TooLarge, ArithmeticError):
            found["backward"] = _in_components(telling, mode.vector, found["backward"])
    if free:
        first = next(entry for entry in mode.vector if entry != 0)
        found |= {"a": quadratic * sign(first) / length(local, mode), "b": telling.of(G(0, (1, 1)))}
    return found


def _in_components(telling: Telling, vector: Vector, value: Told) -> Told:
    """Cancelled and factored in the eigenvectors' components, where the parameters are too many.

    The critical parameter is taken from the one equation that the right eigenvector has not used.
    """
    piece, field, space = telling.piece, telling.field, telling.space
    solved = [x for x in piece.branch.unknowns if x in space.setting.symbols]
    row = telling.local.delta(0)[space.model.states.index(space.primary)]
    rest = sp.Add(
        *(telling.of(a).formula * telling.of(b).formula for a, b in zip(row, vector, strict=True))
    )
    values = dict(piece.values) | {x: space.general[x] for x in solved}

    def with_steps(values: dict[sp.Expr, Fraction]) -> dict[sp.Expr, Fraction]:
        moved = set(solved)
        for name, formula in wording.needed(
            [(s.symbol, s.formula) for s in telling.steps], [value.formula, rest]
        ):
            moved |= {name} if formula.has(*moved) else set()
            whole = re.match("p_|pairing", name.name) or (
                name.name.startswith("q_") and name not in moved
            )
            values[name] = field.symbol(name) if whole else space.value(formula, values)
        return values

    for x in solved:
        parts = fraction.coefficients(space.value(rest, with_steps(values)).top, field.place(x))
        if len(parts) == 2:
            values[x] = -field.ring.number(parts[0]) / field.ring.number(parts[1])
    reduced = Told(space.forms.formula(space.value(value.formula, with_steps(values))), None)
    # That equation may say nothing of the parameter, once the components have their values.
    agrees = abs(telling.number(reduced) / telling.number(value) - 1) < _SAME
    return reduced if agrees else value


def infected_part(space: Space, vector: Vector) -> Number:
    """The component whose sign tells on which side of the face the vector points."""
    entries = dict(zip(space.model.states, vector, strict=True))
    return next(
        entries[x] for x in (space.primary, *entries) if x in space.face and entries[x] != 0
    )


def backward_condition(
    model: Model, free: Any, state: Mapping[Any, Any] | None = None, *, abstract: bool = False
) -> sp.Basic | None:
    """An inequality that holds just when the bifurcation in `free` is backward, or None.

    It is in the parameters, with `free` at its critical value, and takes each of them, and a
    factor such as 1 - r, to have the sign of its value. A state that is the root of a quadratic
    keeps its name, and so does `free` if its formula is long or implicit. It is in g'(0) and g''(0)
    if `abstract` is true or g has no body. `state` is the equilibrium in question; by default it is
    the disease-free one. The result is SymPy's true or false if the direction never changes.
    """
    given = {model.state(name): sp.Float(value) for name, value in (state or {}).items()}
    zeros = [x for x in given if not given[x]] or model.new_infections or model.states
    free, values = model.parameter(free), known_values(model)
    # A diagram comes to each point twice: in passing, and then to more digits.
    place = ((x, f"{float(v):.9e}") for x, v in (*given.items(), (free, values.pop(free, 0))))
    key = model.fingerprint, *model.ranges.items(), *values.items(), *place, abstract
    if key not in _found:
        if len(_found) >= _MOST_KEPT:
            _found.clear()
        try:
            _found[key] = bounded(
                partial(_condition, model, free, zeros, given, abstract), _SECONDS
            )
        except (DeriveError, ArithmeticError, TooLarge):
            _found[key] = None
    return _found[key]


def _condition(
    model: Model,
    free: sp.Symbol,
    zeros: Collection[sp.Symbol],
    state: Mapping[sp.Symbol, sp.Expr],
    abstract: bool,
) -> sp.Basic | None:
    face, values = largest_face(conditions(model), zeros), known_values(model)
    windows = (m.kernel.density for m in model.memory if isinstance(m.kernel, Window))
    undamped = {x: sp.S.Zero for x in sp.Tuple(*windows).free_symbols if values.get(x) == 0}
    fixed = {**exponents(model), **undamped}
    factors = {f for rate in model.rhs for m in rate.atoms(sp.Mul) for f in m.args if f.is_Add}
    fractions = tuple(
        f > 0
        for f in sp.ordered(factors)
        if f.free_symbols <= values.keys() - {free, *fixed} and put(f, values).is_positive
    )
    if abstract and model.incidence is not None and not model.incidence.has(free):
        model = replace(model, incidence=None)
    # No value is taken for 0, so that a formula need not part those two cases.
    model = replace(model, parameters={x: v or None for x, v in model.parameters.items()})
    sides = (
        smooth_sides(Setting(model, fixed, fractions), face)[0]
        if face and free not in fixed
        else []
    )
    spaces = [Space(side, face, order=2) for side in sides]
    pieces = [Piece(s, branch) for s in spaces for branch in critical_branches(s, {free: MUST})[0]]
    distances = {p: _distance(p, free, values, state) for p in pieces if not p.is_empty}
    if not distances or distances[nearest := min(distances, key=distances.__getitem__)] == sp.oo:
        return None
    return _inequality(nearest, _written_out(nearest))


def _distance(
    piece: Piece,
    free: sp.Symbol,
    values: Mapping[sp.Symbol, sp.Expr],
    state: Mapping[sp.Symbol, sp.Expr],
) -> sp.Expr:
    """From the value of `free` to its critical one. Infinite if the equilibrium is another."""
    slope = dict.fromkeys(piece.space.abstract.symbols, sp.S.One) if piece.space.abstract else {}

    def number(formula: sp.Basic) -> sp.Expr:
        value = put(without_moments(formula, values), {**values, **slope})
        return value.evalf() if isinstance(value, sp.Expr) else value

    if any(
        number(condition) == sp.false
        for condition in piece.space.setting.side
        if not condition.has(*piece.space.states)
    ):
        return sp.oo
    for x, formula in ((x, piece.written_out(x)) for x in state if x in piece.space.states):
        if (
            not formula.has(*slope)
            and (gap := abs(number(formula) - state[x])).is_Number
            and gap > abs(state[x]) / 10**6
        ):
            return sp.oo
    gap = abs(number(piece.written_out(free) - free))
    return gap if gap.is_Number and gap.is_finite else sp.Float("1e300")


def _written_out(piece: Piece) -> sp.Expr:
    """A formula without steps that is positive just when the bifurcation is backward."""
    telling, result = Telling(piece), sp.Dummy("backward")
    backward = coefficients(telling)["backward"]
    steps = wording.worded(telling, {result: backward.formula})
    formula = wording.sign_in_steps(telling, steps, result)
    if backward.exact is not None:
        formula, steps = piece.sign(backward.exact)[0], []
    for name, body in reversed([*piece.steps, *steps]):
        formula = formula if name in piece.whole else formula.xreplace({name: body})
    return formula


def _inequality(piece: Piece, formula: sp.Expr) -> sp.Basic:
    """formula > 0, solved for g''(0) if that can be, and else with gains apart from losses."""
    if formula.is_number:
        return formula > 0
    losses, gains = sp.sift(sp.Add.make_args(formula), lambda t: t.could_extract_minus_sign(), True)
    sides = sp.Add(*gains), -sp.Add(*losses)
    if incidence := piece.space.abstract:
        slope, curvature = incidence.symbols
        parts = by_parts(formula, [curvature])
        if parts.keys() == {sp.S.One, curvature} and piece.facts.sign(parts[curvature]) == 1:
            sides = curvature, gathered(sp.factor_terms(-parts[1] / parts[curvature]))
        names = {slope: incidence_at_zero(1), curvature: incidence_at_zero(2)}
        sides = sp.Tuple(*sides).xreplace(names)
    condition = sp.Gt(*(without_moments(side, {}) for side in sides))
    return condition.reversed if sides[0] == 0 else condition

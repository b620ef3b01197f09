"""The equilibrium conditions, and their reduction to one equation in one state."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import permutations

import sympy as sp

from derive.algebra.derivative import derivative, symbols_of
from derive.algebra.substitution import Substitution, inverted, is_undefined, put, replaced
from derive.algebra.tidy import by_parts, collected, compact, operations
from derive.arithmetic.branches import as_branches
from derive.model.model import Model, g

_MOST_COUPLED = 8
"""Among more equations, to divide by states leads to formulas that fill pages."""
_LONGEST_QUOTIENT = 40
"""Operations in an equation that is still solved by dividing by other unknowns."""


def at_rest(model: Model, expression: sp.Expr) -> sp.Expr:
    """`expression` in a constant state, with the definitions of states written out and g kept."""
    for name in reversed(state_definitions(model)):
        expression = replaced(expression, {name: model.definitions[name]})
    past = {term.symbol: term.kernel.transform(sp.S.Zero) * term.integrand for term in model.memory}
    return replaced(expression, past)


def state_definitions(model: Model) -> list[sp.Symbol]:
    """The definitions that depend on the states, such as S = 1 - I - R."""
    moving = {*model.states, *(term.symbol for term in model.memory)}
    for name, body in model.definitions.items():
        if body.free_symbols & moving:
            moving.add(name)
    return [name for name in model.definitions if name in moving]


@lru_cache(maxsize=16)
def conditions(model: Model) -> Substitution:
    """State -> what must vanish at an equilibrium, in the states, constants and g."""
    return {state: at_rest(model, right) for state, right in model.equations.items()}


@lru_cache(maxsize=16)
def compartments(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """The definitions in the new infections that count people, as S = 1 - I - R does."""
    inflows = sp.Tuple(*model.new_infections.values())
    sizes = {x: at_rest(model, x) for x in state_definitions(model) if inflows.has(x)}
    return {x: e for x, e in sizes.items() if all(m.is_Atom for m in by_parts(e, model.states))}


def by_interest(model: Model) -> list[sp.Symbol]:
    """The states, with the one to keep last: the argument of g, else I, else an infected one."""
    calls = (call for right in conditions(model).values() for call in right.atoms(g))
    inside = set().union(*(call.free_symbols for call in calls))
    rank = {
        x: (x in inside, x.name.lower() == "i", x in model.new_infections) for x in model.states
    }
    return sorted(model.states, key=lambda x: (*rank[x], -model.states.index(x)))


def largest_face(equations: Substitution, zeros: Collection[sp.Symbol]) -> frozenset[sp.Symbol]:
    """As many of `zeros` as stay at 0 once they are there, with g(0) = 0."""
    face = frozenset(zeros)
    while leaving := {x for x in face if on_face(equations[x], face, equations).expand() != 0}:
        face -= leaving
    return face


def on_face(
    expression: sp.Expr, face: Collection[sp.Symbol], states: Collection[sp.Symbol] | None = None
) -> sp.Expr:
    """With the states of `face` at 0, taking g(0), their unknown powers and 0/0 to be 0.

    If all the `states` are named, the other names count as positive in min(0, a) and the like.
    """
    vanished = _vanished(expression, dict.fromkeys(face, sp.S.Zero)).xreplace({g(0): sp.S.Zero})
    if states is not None and vanished.find(as_branches):
        signs = {x: sp.Dummy(positive=True) for x in vanished.free_symbols if x not in states}
        vanished = put(vanished, signs).xreplace(inverted(signs))
    return vanished.replace(lambda e: e.is_Pow and e.base == 0, lambda _: sp.S.Zero)


def _vanished(expression: sp.Expr, zeros: Substitution) -> sp.Expr:
    """S I/N is 0/0 while a candidate for a face still holds all of N."""
    with suppress(TypeError, ValueError):  # a comparison with 0/0
        if not is_undefined(value := expression.xreplace(zeros)):
            return value
    if not (expression.is_Add or expression.is_Mul):
        return put(expression, zeros)
    parts = [_vanished(part, zeros) for part in expression.args]
    return sp.S.Zero if expression.is_Mul and 0 in parts else expression.func(*parts)


@dataclass(frozen=True)
class Reduced:
    """The equilibria at which no pivot vanishes and no state is 0 without need."""

    solved: Substitution
    """State -> its value in the states that are left."""
    equations: tuple[sp.Expr, ...]
    """What must vanish in the states that are left."""
    pivots: tuple[sp.Expr, ...]
    """What was divided by."""


def reduced(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], kept: Sequence[sp.Symbol] = ()
) -> Reduced:
    """Eliminate those `unknowns` that enter linearly, for general values of everything else.

    The states `kept` stay, and pivots that are free of them are preferred.
    """
    left = [e for e in equations if e != 0]
    solved: dict[sp.Symbol, sp.Expr] = {}
    pivots = []
    states = [*unknowns, *kept]
    while choice := _simplest_pivot(left := _combined(left, unknowns, states), unknowns, states):
        equation, form, x, pivot = choice
        value = -form.xreplace({x: sp.S.Zero}) / pivot
        value = value if pivot.has(*states) else collected(value, states)
        left.remove(equation)
        left = [e.xreplace({x: value}) for e in left]
        solved = {y: _updated(e, x, value, states) for y, e in solved.items()} | {x: value}
        pivots += [pivot] if form == equation else [x, pivot]
    return Reduced(solved, tuple(left), tuple(pivots))


def _updated(known: sp.Expr, x: sp.Symbol, value: sp.Expr, states: Sequence[sp.Symbol]) -> sp.Expr:
    new = known.xreplace({x: value})
    return min(new, collected(new, states), key=operations) if new != known else known


def _simplest_pivot(
    equations: list[sp.Expr], unknowns: Sequence[sp.Symbol], states: Sequence[sp.Symbol]
) -> tuple[sp.Expr, sp.Expr, sp.Symbol, sp.Expr] | None:
    """An equation, the same without a factor x, the unknown x, and its coefficient."""
    choices = []
    for equation in equations:
        for x in (x for x in unknowns if x in symbols_of(equation)):
            if linear := _as_linear(equation, x):
                form, pivot, size = linear
                held = symbols_of(pivot)
                others = len(symbols_of(form).intersection(unknowns))
                cost = not held.isdisjoint(states), not held.isdisjoint(unknowns), others, size
                if cost[0] and len(equations) > _MOST_COUPLED:
                    continue
                if not cost[1] or size <= _LONGEST_QUOTIENT:
                    choices.append((cost, equation, form, x, pivot))
    return min(choices, key=lambda choice: choice[0])[1:] if choices else None


@lru_cache(maxsize=4096)
def _as_linear(equation: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr, int] | None:
    """The equation without a factor x, its coefficient of x, and its size."""
    if _is_buried(equation, x):
        return None
    form = _without_factor(equation, x)
    if (pivot := derivative(form, x)) == 0 or x in symbols_of(pivot):
        return None
    return form, pivot, operations(form)


def _is_buried(part: sp.Expr, x: sp.Symbol) -> bool:
    """In a denominator, a root or a function. A derivative can miss that: a step has slope 0."""
    if x not in symbols_of(part) or part == x:
        return False
    if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer and part.exp > 0):
        return any(_is_buried(argument, x) for argument in part.args)
    return True


def _without_factor(equation: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """x (1 - x/K) as 1 - x/K."""
    parts = by_parts(equation, [x])
    return parts[x] + parts[x**2] * x if parts.keys() == {x, x**2} else equation


def _combined(
    equations: list[sp.Expr], unknowns: Sequence[sp.Symbol], states: Sequence[sp.Symbol]
) -> list[sp.Expr]:
    """Where a combination of two equations is linear, as S' + I' is, it replaces one of them."""
    equations = list(equations)
    parts = [by_parts(equation, states) for equation in equations]
    nonlinear = [{m for m in terms if m.has(*unknowns) and not m.is_Atom} for terms in parts]
    for i, j in permutations(range(len(equations)), 2):
        if nonlinear[i] and nonlinear[i] == nonlinear[j]:
            ratio, *others = {compact(parts[i][m] / parts[j][m]) for m in nonlinear[i]}
            if not others and ratio != 0:
                rest = (parts[i].keys() | parts[j].keys()) - nonlinear[i]
                terms = (m * (parts[i].get(m, 0) - ratio * parts[j].get(m, 0)) for m in rest)
                equations[i], nonlinear[i] = collected(sp.Add(*terms), states), set()
    return [equation for equation in equations if equation != 0]

"""The equilibrium conditions, and their reduction to one equation in one state."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.model.model import Model, g

Substitution = Mapping[sp.Symbol, sp.Expr]


def at_rest(model: Model, expression: sp.Expr) -> sp.Expr:
    """`expression` in a constant state, with the definitions of states written out and g kept."""
    for name, body in reversed(list(model.definitions.items())):
        if name in state_definitions(model):
            expression = expression.xreplace({name: body})
    past = {term.symbol: term.kernel.transform(sp.S.Zero) * term.state for term in model.memory}
    return expression.xreplace(past)


def state_definitions(model: Model) -> list[sp.Symbol]:
    """The definitions that depend on the states, such as S = 1 - I - R."""
    moving = {*model.states, *(term.symbol for term in model.memory)}
    for name, body in model.definitions.items():
        if body.free_symbols & moving:
            moving.add(name)
    return [name for name in model.definitions if name in moving]


def conditions(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """State -> what must vanish at an equilibrium, in the states, constants and g."""
    return {state: at_rest(model, right) for state, right in model.equations.items()}


def by_interest(model: Model) -> list[sp.Symbol]:
    """The states, with the one to keep last: the argument of g, else I, else an infected one."""
    calls = (call for right in conditions(model).values() for call in right.atoms(g))
    inside = set().union(*(call.free_symbols for call in calls))
    return sorted(
        reversed(model.states),
        key=lambda x: (x in inside, x.name.lower() == "i", x in model.new_infections),
    )


def largest_face(equations: Substitution, zeros: Collection[sp.Symbol]) -> frozenset[sp.Symbol]:
    """As many of `zeros` as stay at 0 once they are there, with g(0) = 0."""
    face = frozenset(zeros)
    while leaving := {x for x in face if on_face(equations[x], face).expand() != 0}:
        face -= leaving
    return face


def on_face(expression: sp.Expr, face: Collection[sp.Symbol]) -> sp.Expr:
    """With the states of `face` at 0, taking g(0) and their unknown powers to be 0."""
    zeros = dict.fromkeys(face, sp.S.Zero)
    vanished = expression.xreplace(zeros).xreplace({g(0): sp.S.Zero})
    return vanished.replace(lambda e: e.is_Pow and e.base == 0, lambda _: sp.S.Zero)


@dataclass(frozen=True)
class Reduced:
    """The equilibria at which no pivot vanishes and no state is 0 without need."""

    solved: Substitution
    """State -> its value in the states that are left."""
    equations: tuple[sp.Expr, ...]
    """What must vanish in the states that are left."""
    pivots: tuple[sp.Expr, ...]
    """What was divided by."""


def reduced(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> Reduced:
    """Eliminate those `unknowns` that enter linearly, for general values of everything else."""
    left = [e for e in equations if e != 0]
    solved: dict[sp.Symbol, sp.Expr] = {}
    pivots = []
    while choice := _simplest_pivot(left := _combined(left, unknowns), unknowns):
        equation, x, pivot = choice
        value = sp.factor_terms(sp.together(-equation.xreplace({x: sp.S.Zero}) / pivot))
        left.remove(equation)
        left = [new for e in left if (new := e.xreplace({x: value})) != 0]
        solved = {y: e.xreplace({x: value}) for y, e in solved.items()} | {x: value}
        pivots.append(pivot)
    return Reduced(solved, tuple(left), tuple(pivots))


def by_parts(expression: sp.Expr, variables: Collection[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """The sum as {part that depends on `variables`: its constant factor}."""
    parts: dict[sp.Expr, sp.Expr] = {}
    for factor, part in _products(expression, frozenset(variables)):
        parts[part] = parts.get(part, sp.S.Zero) + factor
    return {part: factor for part, factor in parts.items() if factor != 0}


def _products(
    expression: sp.Expr, variables: frozenset[sp.Symbol]
) -> list[tuple[sp.Expr, sp.Expr]]:
    """Multiplied out, but with constants, powers and arguments left as they were written."""
    if not expression.free_symbols & variables:
        return [(expression, sp.S.One)]
    if expression.is_Add:
        return [pair for term in expression.args for pair in _products(term, variables)]
    if not expression.is_Mul:
        return [(sp.S.One, expression)]
    pairs = [(sp.S.One, sp.S.One)]
    for argument in expression.args:
        pairs = [(a * b, u * v) for a, u in pairs for b, v in _products(argument, variables)]
    return pairs


def _simplest_pivot(
    equations: list[sp.Expr], unknowns: Sequence[sp.Symbol]
) -> tuple[sp.Expr, sp.Symbol, sp.Expr] | None:
    choices = []
    for equation in equations:
        for x in (x for x in unknowns if equation.has(x)):
            form = _without_factor(equation, x)
            pivot = form.diff(x)
            if pivot != 0 and not pivot.has(x) and not _is_buried(form, x):
                others = len(form.free_symbols.intersection(unknowns))
                cost = pivot.has(*unknowns), pivot.has(AppliedUndef), others, sp.count_ops(form)
                choices.append((cost, equation, form, x, pivot))
    if not choices:
        return None
    _, equation, form, x, pivot = min(choices, key=lambda choice: choice[0])
    equations[equations.index(equation)] = form
    return form, x, pivot


def _is_buried(expression: sp.Expr, x: sp.Symbol) -> bool:
    """Inside a function, where a derivative can miss it: a step has slope 0."""
    return any(call.has(x) for call in expression.atoms(sp.Function, sp.Max, sp.Min))


def _without_factor(equation: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """x (1 - x/K) as 1 - x/K."""
    parts = by_parts(equation, [x])
    return parts[x] + parts[x**2] * x if parts.keys() == {x, x**2} else equation


def _combined(equations: list[sp.Expr], unknowns: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """Where a combination of two equations is linear, as S' + I' is, it replaces one of them."""
    equations = list(equations)
    variables = set(unknowns).union(*(c.free_symbols for e in equations for c in e.atoms(g)))
    parts = [by_parts(equation, variables) for equation in equations]
    nonlinear = [{m: c for m, c in p.items() if not m.is_Atom} for p in parts]
    for i, j in permutations(range(len(equations)), 2):
        if nonlinear[i] and nonlinear[i].keys() == nonlinear[j].keys():
            ratio, *others = {sp.cancel(c / nonlinear[j][m]) for m, c in nonlinear[i].items()}
            if not others and ratio != 0:
                linear = [m for m in parts[i] | parts[j] if m.is_Atom]
                terms = (m * (parts[i].get(m, 0) - ratio * parts[j].get(m, 0)) for m in linear)
                equations[i], nonlinear[i] = sp.Add(*terms), {}
    return [equation for equation in equations if equation != 0]

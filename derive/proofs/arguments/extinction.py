"""That the disease dies out, and every solution tends to the disease-free state."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from operator import methodcaller

import sympy as sp

from derive.algebra.balance import on_face
from derive.algebra.derivative import derivative
from derive.algebra.substitution import Substitution, is_undefined, piecewise
from derive.algebra.tidy import by_parts, collected, compact
from derive.model.memory import Delay
from derive.proofs.argument import Argument
from derive.proofs.arguments.boundedness import rate_of
from derive.proofs.arguments.equilibrium import Equilibria
from derive.proofs.arguments.linear_terms import Kernel, LinearTerms
from derive.proofs.arguments.region import Region, attracting_region
from derive.proofs.arguments.stability import cooperative, stable
from derive.proofs.checker import logic
from derive.proofs.checker.lemma import OutOfReach
from derive.proofs.checker.logic import Statement, relation
from derive.proofs.question import Question, mass
from derive.theorems.assumptions import R0

_LIMIT_SETS = "the limit set of a bounded solution is compact and made of whole orbits"
_COMPARISON = "a nonnegative solution below a cooperative linear system stays below its solution"


def extinction(question: Question, equilibria: Equilibria, argument: Argument) -> None:
    rest = equilibria.disease_free.at
    region = attracting_region(question, rest, argument)
    argument.cited.append(_LIMIT_SETS)
    methods = {
        "a Lyapunov function from the next-generation matrix": _by_comparison,
        "the extinction inequality": _by_inequality,
    }
    works = {name: partial(f, question, equilibria, region) for name, f in methods.items()}
    argument.first("that the disease dies out", works)


def _by_comparison(
    question: Question, equilibria: Equilibria, region: Region, argument: Argument
) -> None:
    """In the region the infected states grow no faster than their linearisation, which decays."""
    rest, infected = equilibria.disease_free.at, equilibria.infected
    inside = argument.under(*region.given)
    carried = [u for u, term in question.memory.items() if on_face(term.integrand, infected) == 0]

    def tangent(formula: sp.Expr, variables: list[sp.Symbol]) -> sp.Matrix:
        """Any slopes would do for which the inequalities hold, so none need be proved right."""
        slopes = (sp.powsimp(derivative(piecewise(formula), x), combine="exp") for x in variables)
        row = [question.at_rest(on_face(question.without_past(s), infected), rest) for s in slopes]
        if is_undefined(sp.Tuple(*row)):
            raise OutOfReach("the model has no linearisation there")
        return sp.Matrix(1, len(row), list(map(compact, row)))

    present = sp.Matrix.vstack(*(tangent(question.rates[x], infected) for x in infected))
    linear, past = present * sp.Matrix(infected), dict[Kernel, sp.Matrix]()
    for u in carried:
        term = question.memory[u]
        column = sp.Matrix.vstack(*(tangent(question.rates[x], [u]) for x in infected))
        row = tangent(term.integrand, infected)
        needs = [relation(term.integrand, "<=", row.dot(infected))]
        needs += (relation(slope, ">=") for slope in column if slope != 0)
        inside.need("a memory term is at most its linearisation", logic.All(tuple(needs)))
        linear += column * u
        past[term.kernel] = past.get(term.kernel, 0 * present) + column * row
    bounds = dict(zip(infected, linear, strict=True))
    for x, bound in bounds.items():
        inside.need(f"{x}' is at most its linearisation", relation(question.rates[x], "<=", bound))
    shown = (relation(_primed(x), "<=", question.model.with_history(b)) for x, b in bounds.items())
    argument.say("There the infected states grow no faster than their linearisation:", *shown)
    for block in LinearTerms(tuple(infected), present, past).blocks():
        cooperative(question, block, replace(argument, methods=[]))
    couplings = [e for (i, j), e in present.todok().items() if i != j]
    couplings += (entry for weights in past.values() for entry in weights if entry != 0)
    argument.need("infection only adds", logic.All(tuple(relation(e, ">=") for e in couplings)))
    argument.cited.append(_COMPARISON)
    if not any(map(any, past.values())) and question.uses_R0:
        argument.attempt("", partial(_show_function, question, equilibria, bounds))
    _others_follow(question, rest, infected, region, argument)


def _show_function(
    question: Question, equilibria: Equilibria, bounds: Substitution, argument: Argument
) -> None:
    weights, V = _perron_weights(equilibria, R0), equilibria.next_generation[1]
    Q = (weights * sp.Matrix(equilibria.infected))[0]
    bound = (R0 - 1) * ((weights * V).applyfunc(compact) * sp.Matrix(equilibria.infected))[0]
    slope = (weights * sp.Matrix(list(bounds.values())))[0]
    goal = logic.All((*(relation(c, ">=") for c in weights), relation(slope, "==", bound)))
    if not argument.holds("the Perron vector gives a Lyapunov function", goal):
        raise OutOfReach
    name = question.fresh("Q")
    words = (
        "So the left Perron vector of the next-generation matrix gives a Lyapunov function, as in"
        " Shuai and van den Driessche (2013):"
    )
    argument.say(words, (name, Q), relation(_primed(name), "<=", bound))


def _by_inequality(
    question: Question, equilibria: Equilibria, region: Region, argument: Argument
) -> None:
    """A sum Q of the infected states falls wherever it is positive, so its largest limit is 0."""
    # On a whole orbit within the region, what is at its bound is at an extreme.
    extremes: list[Statement] = [
        logic.some(relation(b.left, "!=", b.right), relation(rate_of(question, b.left), "=="))
        for b in region.bounds
        if 0 in b.signs and (b.right != 0 or b.left in equilibria.infected)
    ]
    for weights in _weights(question, equilibria):
        Q = sp.Add(*(c * x for x, c in weights.items()))
        given = [*region.given, relation(Q, ">"), *extremes]
        positive = logic.All(tuple(relation(c, ">") for c in weights.values()))
        if argument.holds("the weights are positive", positive) and any(
            argument.attempt("", partial(falls, question, Q, region, given))
            for falls in (_falls, _falls_with_integrals)
        ):
            rest = equilibria.disease_free.at
            return _others_follow(question, rest, list(weights), region, argument)
    raise OutOfReach("no sum of the infected states was shown to fall")


def _falls(
    question: Question, Q: sp.Expr, _: Region, given: list[Statement], argument: Argument
) -> None:
    rate, name = rate_of(question, Q), question.fresh("Q")
    own = ((u, term) for u, term in question.memory.items() if term.integrand in question.rates)
    largest = (relation(Q.diff(term.integrand) * u, "<=", mass(term) * Q) for u, term in own)
    given = [*given, *largest]
    argument.need("the function falls wherever it is positive", relation(rate, "<"), given)
    argument.say(
        f"At a limit point where this function is largest, `{name}` > 0 would make its"
        " derivative negative:",
        (name, Q),
        (_primed(name), question.model.with_history(compact(rate))),
    )


def _falls_with_integrals(
    question: Question, Q: sp.Expr, region: Region, given: list[Statement], argument: Argument
) -> None:
    """With the integral of each delayed inflow over its delay, that inflow counts at once.

    Where this W is largest on the limit set, it has always been so. Then Q has been 0, and so is W.
    """
    rate, inflow, function = rate_of(question, Q), sp.S.Zero, Q
    t, s = sp.Symbol("t"), question.fresh("s")
    for part, factor in by_parts(rate, [*question.rates, *question.memory]).items():
        kernels = [*{term.kernel for u, term in question.memory.items() if part.has(u)}]
        if len(kernels) == 1 and isinstance(kernels[0], Delay) and not part.has(*question.rates):
            now = factor * question.without_past(part)
            argument.need("an inflow is not negative", relation(now, ">="), region.given)
            rate, inflow = rate + now - factor * part, inflow + now
            then = now.xreplace({x: sp.Function(x.name)(s) for x in question.rates})
            function += sp.Integral(then, (s, t - kernels[0].tau, t))
    rate = collected(rate, [*question.rates, *question.memory])
    if function == Q or rate.has(*question.memory):
        raise OutOfReach
    still = logic.every(relation(inflow, "=="), relation(rate, "<="))
    argument.need("nothing flows in without infection", still, [*region.given, relation(Q, "==")])
    argument.need("the functional falls", relation(rate, "<"), given)
    name = question.fresh("W")
    argument.say(
        "On the limit set this functional falls unless its infected states are 0:",
        (name, function),
        (_primed(name), compact(rate)),
    )


def _weights(question: Question, equilibria: Equilibria) -> Iterator[Substitution]:
    """The Perron vector; then, for each infected state, the time that a case will spend in it."""
    infected, moving, rows = equilibria.infected, [*question.rates, *question.memory], []
    with suppress(OutOfReach):
        if len(infected) > 1 and question.uses_R0:
            rows.append(_perron_weights(equilibria, R0))
    flows = [
        question.formula(question.model.new_infections[x]) - question.rates[x] for x in infected
    ]
    V = sp.Matrix([[by_parts(flow, moving).get(x, 0) for x in infected] for flow in flows])
    rows += [V.adjugate().row(k) for k in range(V.rows)] if V.rows > 1 else [sp.ones(1)]
    found = (
        {
            x: compact(c / next(filter(None, row)))
            for x, c in zip(infected, row, strict=True)
            if c != 0
        }
        for row in rows
        if any(row)
    )
    yield from (dict(items) for items in dict.fromkeys(tuple(w.items()) for w in found))


def _perron_weights(equilibria: Equilibria, radius: sp.Expr) -> sp.Matrix:
    """The row c with c F = R0 c V, whose first entry is 1."""
    F, V, _ = equilibria.next_generation
    if F.rows != len(equilibria.infected):
        raise OutOfReach("an infected state acts on nothing")
    rows = [i for i in range(F.rows) if any(F.row(i))]
    if len(rows) == 1:
        row = F.row(rows[0]) * V.adjugate("berkowitz")
    else:
        row = (radius * V - F).adjugate("berkowitz").row(rows[0] if rows else 0)
    return row.applyfunc(lambda c: compact(c / next(filter(None, row), 1)))


def _others_follow(
    question: Question,
    rest: Substitution,
    gone: list[sp.Symbol],
    region: Region,
    argument: Argument,
) -> None:
    """One state after another is at its disease-free value on the whole limit set."""
    pinned = {x: rest[x] for x in gone}
    argument.say(f"Hence {', '.join(f'`{x}`' for x in gone)} = 0 in the limit.")
    while left := [x for x in question.rates if x not in pinned]:
        known = pinned | {
            u: question.at_rest(u, rest)
            for u, term in question.memory.items()
            if not term.integrand.has(*left)
        }
        rates = {x: question.rates[x].xreplace(known) for x in left}
        given = [logic.with_sides(s, methodcaller("xreplace", known)) for s in region.given]
        for x, rate in rates.items():
            # A logistic state is at rest at 0 too, but no positive solution stays near there.
            terms = by_parts(rate, [x])
            own = rest[x] != 0 and all(part.is_polynomial(x) and part != 1 for part in terms)
            smooth = question.rates[x].is_rational_function(x)
            pull = collected(rate / x, [x]) if own and smooth else rate
            goal = relation(pull * (x - rest[x]), "<")
            if argument.holds(
                f"{x} tends to its value", goal, [*given, relation(x, "!=", rest[x])]
            ):
                pinned[x] = rest[x]
                break
        else:
            linear_rest(question, rates, list(question.memory), argument)
            break
    others = [(x, value) for x, value in rest.items() if x not in gone]
    if others:
        argument.say("The other states then tend to their disease-free values:", *others)


def linear_rest(
    question: Question, rates: Substitution, moving: list[sp.Symbol], argument: Argument
) -> None:
    """That the rates are linear in their states, with a stable matrix free of `moving`."""
    states = list(rates)
    matrix = sp.Matrix(list(rates.values())).jacobian(states)
    own_past = [u for u, term in question.memory.items() if term.integrand.has(*states)]
    if matrix.has(*states, *moving) or sp.Tuple(*rates.values()).has(*own_past):
        raise OutOfReach(f"the limit of {', '.join(map(str, states))} was not found")
    quiet = Argument(argument.given, argument.deadline, argument.effort, argument.lemmas)
    stable(question, LinearTerms(tuple(states), matrix, {}), quiet)
    argument.cited += quiet.cited


def _primed(x: sp.Symbol) -> sp.Symbol:
    return sp.Symbol(f"{x}'")

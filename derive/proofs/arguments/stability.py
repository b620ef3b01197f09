"""Local stability: every characteristic root has a negative real part, or some root a positive one."""

from collections.abc import Iterator, Sequence
from functools import partial

import sympy as sp

from derive.algebra.tidy import by_parts, compact
from derive.proofs.argument import Argument, Named
from derive.proofs.arguments.linear_terms import (
    ROOT,
    LinearTerms,
    complex_value,
    kernel_conditions,
    polynomial_coefficients,
    transform,
)
from derive.proofs.checker import logic
from derive.proofs.checker.lemma import OutOfReach
from derive.proofs.checker.logic import Statement, relation
from derive.proofs.question import Question
from derive.proofs.search.prover import SIGNS_ONLY

_HURWITZ = "the criterion of Routh and Hurwitz, in the form of Lienard and Chipart"
_COOPERATIVE = (
    "a cooperative linear system is stable just when the leading minors of minus its matrix are"
    " positive, whatever its delays (Smith 1995, Monotone Dynamical Systems, chapter 5)"
)
_CONTINUITY = (
    "the roots of a retarded equation reach the right half-plane only across the imaginary axis"
    " (Rouche's theorem)"
)
_ZERO = sp.S.Zero


def stable(question: Question, linear: LinearTerms, argument: Argument) -> None:
    for block in linear.blocks():
        names = ", ".join(f"`{x}`" for x in block.states)
        if len(block.states) == 1 and not block.past:
            goal = relation(compact(block.present[0]), "<")
            argument.need(f"the root of {block.states[0]} is negative", goal)
            argument.say(f"The root that belongs to {names} is negative:", goal)
            argument.methods += ["the sign of a root"] * (len(linear.states) == 1)
            continue
        if argument.attempt("", partial(cooperative, question, block)):
            continue
        argument.say(f"Take the roots that belong to {names}.")
        if not block.past:
            _hurwitz(question, block.present, argument)
            argument.methods.append("Routh-Hurwitz")
            continue
        methods = {
            "stability for all delays": partial(_for_all_delays, question, block),
            "no crossing as the memory gains weight": partial(_as_weight_grows, question, block),
            "no crossing as the delays grow": partial(_as_delays_grow, question, block),
        }
        argument.first("that no root crosses the imaginary axis", methods)


def unstable(question: Question, linear: LinearTerms, argument: Argument) -> None:
    for kernel in linear.past:
        argument.need("a kernel is admissible", kernel_conditions(question, kernel, positive=False))
    goal = logic.some(*signs_of_instability(linear))
    argument.need("some root has a positive real part", goal)
    argument.methods.append("a negative Hurwitz quantity")
    argument.cited.append(_HURWITZ)
    argument.say(
        "The characteristic function is negative at 0, and so has a positive root; or, for a group"
        " of states without delays, a coefficient or a Hurwitz determinant is negative:",
        goal,
    )


def signs_of_instability(linear: LinearTerms) -> Iterator[Statement]:
    for block in linear.blocks():
        coefficients = polynomial_coefficients(block.at_rest)
        quantities = coefficients[-1:] if block.past else hurwitz_quantities(coefficients)
        yield from (relation(quantity, "<") for quantity in quantities)


def hurwitz_quantities(a: Sequence[sp.Expr]) -> list[sp.Expr]:
    """All are positive just when z^n + a[0] z^(n - 1) + ... is stable. The constant comes first."""
    n, names = len(a), [sp.Dummy() for _ in a]
    padded = dict(enumerate([sp.S.One, *names]))
    table = sp.Matrix(n, n, lambda i, j: padded.get(2 * j - i + 1, 0))
    minors = [table[:k, :k].det("berkowitz").expand() for k in range(n - 1, 1, -2)[::-1]]
    return [*reversed(a), *(minor.xreplace(dict(zip(names, a, strict=True))) for minor in minors)]


def cooperative(question: Question, block: LinearTerms, argument: Argument) -> None:
    n, matrix = len(block.states), block.at_rest
    couplings = [block.present[i, j] for i in range(n) for j in range(n) if i != j]
    couplings += (entry for weights in block.past.values() for entry in weights)
    signs = [relation(entry, ">=") for entry in couplings if entry != 0]
    signs += (kernel_conditions(question, kernel, positive=True) for kernel in block.past)
    if not argument.holds("no state holds another back", logic.All(tuple(signs)), effort=SIGNS_ONLY):
        raise OutOfReach("the linearisation is not cooperative")
    minors = [polynomial_coefficients(matrix[:k, :k])[-1] for k in range(1, n + 1)]
    goals = [relation(compact(minor), ">") for minor in minors]
    for k, goal in enumerate(goals, 1):
        argument.need(f"the leading minor of order {k} is positive", goal)
    argument.methods.append("minors of a cooperative matrix")
    argument.cited.append(_COOPERATIVE)
    names = ", ".join(f"`{x}`" for x in block.states)
    argument.say(
        f"The linearisation in {names} is cooperative, and it is stable as the leading minors of"
        " minus its matrix are positive:",
        *goals,
    )


def _hurwitz(question: Question, matrix: sp.Matrix, argument: Argument) -> None:
    coefficients = enumerate(polynomial_coefficients(matrix), 1)
    named: Named = [(question.fresh(f"a{k}"), formula) for k, formula in coefficients]
    z, names = question.fresh("z"), [name for name, _ in named]
    goals = [relation(quantity, ">") for quantity in hurwitz_quantities(names)]
    for goal in goals:
        used = [pair for pair in named if goal.left.has(pair[0])]
        argument.need(logic.text(goal), goal, where=used)
    argument.cited.append(_HURWITZ)
    polynomial = sp.Poly([1, *names], z).as_expr()
    argument.say(
        "The Jacobian `J` has this characteristic polynomial, whose Hurwitz quantities are positive:",
        (question.fresh("J"), matrix.applyfunc(compact).as_immutable()),
        relation(polynomial, "=="),
        *goals,
    )


def _for_all_delays(question: Question, block: LinearTerms, argument: Argument) -> None:
    """On the imaginary axis the transform of a kernel is no larger than its weight."""
    for kernel in block.past:
        argument.need("a kernel is not negative", kernel_conditions(question, kernel, positive=True))
    w, weights = question.fresh("w"), {k: k.transform(_ZERO) for k in block.past}
    parts = by_parts(block.characteristic, block.transforms.values())
    if len(weights) == 1 and parts.keys() <= {1, *block.transforms.values()}:
        ((kernel, weight),) = weights.items()
        both = (parts.get(part, _ZERO) for part in (sp.S.One, block.transforms[kernel]))
        P, Q = (sp.Matrix(complex_value(side, {ROOT: (_ZERO, w)})) for side in both)
        goal: Statement = relation(P.dot(P) - weight**2 * Q.dot(Q), ">")
        given, words = [], "|P|^2 - |Q|^2 is positive, where the equation is P + Q k/k(0) = 0:"
    else:
        values = {k: tuple(question.fresh(f"{p}{j}") for p in "uv") for j, k in enumerate(weights, 1)}
        goal = _nonzero(block.value((_ZERO, w), values))
        given = [relation(u**2 + v**2, "<=", weights[k] ** 2) for k, (u, v) in values.items()]
        words = "the equation fails for all transforms u + iv that the weights of the kernels allow:"
    argument.need("no root is imaginary, whatever the delays", goal, [relation(w, ">"), *given])
    argument.say("With all delays at 0 it is stable.")
    _hurwitz(question, block.at_rest, argument)
    argument.cited.append(_CONTINUITY)
    argument.say(f"No delay puts a root at i`{w}`, since for `{w}` > 0 {words}", goal)


def _as_weight_grows(question: Question, block: LinearTerms, argument: Argument) -> None:
    w, theta = question.fresh("w"), question.fresh("theta")
    share = [relation(theta, ">"), relation(theta, "<=", 1)]
    argument.say("Without the memory terms it is stable.")
    _hurwitz(question, block.present, argument)
    at_zero = {block.transforms[k]: theta * k.transform(_ZERO) for k in block.past}
    goal = relation(block.characteristic.xreplace({ROOT: _ZERO, **at_zero}), "!=")
    argument.need("0 is never a root", goal, share)
    _never_imaginary(question, block, argument, (w, w, theta), share)
    argument.say(
        f"As the memory terms are multiplied by `{theta}` from 0 to 1, no root passes through 0 or"
        f" through any i`{w}`."
    )


def _as_delays_grow(question: Question, block: LinearTerms, argument: Argument) -> None:
    w, y = question.fresh("w"), question.fresh("y")
    argument.say("With all delays at 0 it is stable.")
    _hurwitz(question, block.at_rest, argument)
    shorter = [relation(y, ">"), relation(y, "<=", w)]
    _never_imaginary(question, block, argument, (w, y, sp.S.One), shorter)
    argument.say(
        f"As all delays grow in proportion to their full length, no root passes through any i`{w}`:"
        f" the transforms are then those at i`{y}`, for some `{y}` between 0 and `{w}`."
    )


def _never_imaginary(
    question: Question,
    block: LinearTerms,
    argument: Argument,
    path: tuple[sp.Symbol, sp.Symbol, sp.Expr],
    given: list[Statement],
) -> None:
    """`path` holds the frequency of the root, that of the transforms, and a factor on them."""
    w, y, factor = path
    for kernel in block.past:
        argument.need("a kernel is admissible", kernel_conditions(question, kernel, positive=False))
    values = {k: tuple(factor * part for part in transform(k, (_ZERO, y))) for k in block.past}
    goal = _nonzero(block.value((_ZERO, w), values))
    argument.need("no root is imaginary on the way", goal, [relation(w, ">"), *given])
    argument.cited.append(_CONTINUITY)


def _nonzero(value: tuple[sp.Expr, ...]) -> Statement:
    return logic.some(*(relation(part, "!=") for part in value))

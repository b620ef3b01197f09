"""Local stability: all characteristic roots lie left of the imaginary axis, or one right of it."""

from collections.abc import Iterator, Sequence
from functools import cache, partial

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from derive.algebra.tidy import by_parts, compact
from derive.notation import InOrder
from derive.proofs.argument import Argument
from derive.proofs.arguments.linear_terms import (
    ROOT,
    LinearTerms,
    complex_value,
    kernel_conditions,
    polynomial_coefficients,
    transform,
)
from derive.proofs.checker import logic
from derive.proofs.checker.lemma import Named, OutOfReach
from derive.proofs.checker.logic import Statement, relation
from derive.proofs.question import Question
from derive.proofs.search.prover import SIGNS_ONLY

_HURWITZ = "the criterion of Routh and Hurwitz, in the form of Lienard and Chipart"
_M_MATRIX = (
    "a matrix with positive leading minors, and no positive entry off its diagonal, has an inverse"
    " without negative entries"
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
        if len(block.states) < len(linear.states):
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
    names, minors = _hurwitz_minors(len(a))
    return [*reversed(a), *(minor.xreplace(dict(zip(names, a, strict=True))) for minor in minors)]


@cache
def _hurwitz_minors(n: int) -> tuple[list[sp.Symbol], list[sp.Expr]]:
    names = [sp.Dummy() for _ in range(n)]
    padded = dict(enumerate([sp.S.One, *names]))
    table = sp.Matrix(n, n, lambda i, j: padded.get(2 * j - i + 1, 0))
    corners = (DomainMatrix.from_Matrix(table[:k, :k]) for k in range(n - 1, 1, -2)[::-1])
    return names, [corner.domain.to_sympy(corner.det()) for corner in corners]


def cooperative(question: Question, block: LinearTerms, argument: Argument) -> None:
    """Let M be the matrix with all delays at 0, and v an eigenvector of a root that is not stable.

    There no transform is larger than its kernel's weight, so M |v| >= 0, and hence |v| <= 0. This
    holds for unbounded delays too.
    """
    n, matrix = len(block.states), block.at_rest
    couplings = [block.present[i, j] for i in range(n) for j in range(n) if i != j]
    couplings += (entry for weights in block.past.values() for entry in weights)
    signs: list[Statement] = [relation(entry, ">=") for entry in couplings if entry != 0]
    signs += (kernel_conditions(question, kernel, positive=True) for kernel in block.past)
    if not argument.holds(
        "no state holds another back", logic.All(tuple(signs)), effort=SIGNS_ONLY
    ):
        raise OutOfReach("the linearisation is not cooperative")
    minors = [polynomial_coefficients(matrix[:k, :k])[-1] for k in range(1, n + 1)]
    goals = [relation(compact(minor), ">") for minor in minors]
    for k, goal in enumerate(goals, 1):
        argument.need(f"the leading minor of order {k} is positive", goal)
    argument.methods.append("minors of a cooperative matrix")
    argument.cited.append(_M_MATRIX)
    names = ", ".join(f"`{x}`" for x in block.states)
    argument.say(
        f"The linearisation in {names} is cooperative, and it is stable as the leading minors of"
        " minus its matrix are positive:",
        *goals,
    )
    if block.past:
        argument.say(
            "That is the matrix M with all delays at 0. For any delays, the eigenvector v of a root"
            " that is not stable would have M |v| >= 0, and so be 0."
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
    polynomial = InOrder.of(*(a * z ** (len(names) - k) for k, a in enumerate([1, *names])))
    argument.say(
        "The Jacobian `J` has this polynomial, whose Hurwitz quantities are positive:",
        (question.fresh("J"), matrix.applyfunc(compact).as_immutable()),
        relation(polynomial, "=="),
        *goals[len(names) - 1 :: -1],
        *goals[len(names) :],
    )


def _for_all_delays(question: Question, block: LinearTerms, argument: Argument) -> None:
    """On the imaginary axis the transform of a kernel is no larger than its weight."""
    for kernel in block.past:
        argument.need("a kernel is not negative", kernel_conditions(question, kernel, True))
    argument.say("With all delays at 0 it is stable.")
    _hurwitz(question, block.at_rest, argument)
    argument.cited.append(_CONTINUITY)
    w, transforms = question.fresh("w"), list(block.transforms.values())
    if len(transforms) == 1 and by_parts(block.characteristic, transforms).keys() <= {
        1,
        *transforms,
    }:
        return _frequency_polynomial(question, block, w, argument)
    values = {
        k: (question.fresh(f"u{j}"), question.fresh(f"v{j}")) for j, k in enumerate(block.past)
    }
    discs = [relation(u**2 + v**2, "<=", k.transform(_ZERO) ** 2) for k, (u, v) in values.items()]
    goal = _nonzero(block.value((_ZERO, w), values))
    argument.need("no root is imaginary, whatever the delays", goal, [relation(w, ">"), *discs])
    argument.say(
        f"No delays put a root at i`{w}`: the characteristic function is not 0 there for any values"
        " of the transforms that are no larger than the weights of their kernels."
    )


def _frequency_polynomial(
    question: Question, block: LinearTerms, w: sp.Symbol, argument: Argument
) -> None:
    """P(z) + Q(z) k = 0 with |k| <= 1 needs |P| <= |Q|."""
    ((kernel, k),), z = block.transforms.items(), question.fresh("z")
    terms, named, sides = by_parts(block.characteristic, [ROOT, k]), [], []
    for letter, part, weight in ("p", 1, 1), ("q", k, kernel.transform(_ZERO)):
        side = ROOT ** len(block.states) if letter == "p" else _ZERO
        for j in (j for j in range(len(block.states)) if part * ROOT**j in terms):
            named.append((question.fresh(f"{letter}{j}"), weight * terms[part * ROOT**j]))
            side += named[-1][0] * ROOT**j
        sides.append(side)
    P, Q = (sp.Matrix(complex_value(side, {ROOT: (_ZERO, w)})) for side in sides)
    goal = relation(sp.collect(sp.expand(P.dot(P) - Q.dot(Q)), w), ">")
    argument.need("the polynomial in the frequency has no root", goal, [relation(w, ">")], named)
    letters = (question.fresh("P"), question.fresh("Q"))
    argument.say(
        f"The characteristic function is `{letters[0]}` + `{letters[1]}` k, where k is at most 1 in"
        " size on the imaginary axis, and",
        *((x, side.xreplace({ROOT: z})) for x, side in zip(letters, sides, strict=True)),
        *((name, compact(formula)) for name, formula in named),
    )
    argument.say(f"No delay puts a root at i`{w}`, since for all `{w}` > 0", goal)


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
    given: Sequence[Statement],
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

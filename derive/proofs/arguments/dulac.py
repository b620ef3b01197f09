"""That there is no periodic orbit, by a Dulac function on a plane that one would lie in."""

from collections.abc import Iterator
from itertools import product

import sympy as sp

from derive.algebra.derivative import derivative
from derive.algebra.substitution import Substitution
from derive.algebra.tidy import by_parts, compact
from derive.arithmetic.branches import as_branches
from derive.proofs.argument import Argument
from derive.proofs.arguments.boundedness import rate_of
from derive.proofs.arguments.region import upstream
from derive.proofs.checker import logic
from derive.proofs.checker.lemma import OutOfReach
from derive.proofs.checker.logic import Statement, relation
from derive.proofs.question import Question

_DULAC = "the criterion of Bendixson and Dulac, on a convex region"


def no_cycles(question: Question, argument: Argument) -> None:
    formulas = sp.Tuple(*question.rates.values())
    if question.memory:
        raise OutOfReach("the model has memory")
    if any(kink.has(*question.rates) for kink in formulas.find(as_branches)):
        raise OutOfReach("the model has a kink or a jump")
    region = question.ranges()
    slopes = [*formulas, *(derivative(f, x) for f in formulas for x in question.rates)]
    smooth = logic.All(tuple(logic.defined(f) for f in slopes if not f.is_polynomial()))
    argument.need("the model is smooth", smooth, region)
    rates = {x: question.rates[x] for x in upstream(question)}
    if idle := ", ".join(f"`{x}`" for x in question.rates if x not in rates):
        argument.say(f"Leave out {idle}: a state that acts on no other has no cycle of its own.")
    if len(rates) > 2:
        rates, region = _on_a_plane(question, rates, region, argument)
    if len(rates) == 1:
        argument.say("A single smooth equation has no periodic solution.")
        return
    if len(rates) > 2:
        raise OutOfReach(
            'the model does not reduce to a plane. Try "attracts", which leaves no room for a cycle'
        )
    for function in _candidates(rates):
        terms = ((function * term, x) for x, f in rates.items() for term in sp.Add.make_args(f))
        divergence = sp.Add(*(compact(derivative(compact(term), x)) for term, x in terms))
        for sign in "<>":
            goal = logic.every(relation(function, ">"), relation(divergence, sign))
            if argument.holds("the divergence has one sign", goal, region):
                argument.cited.append(_DULAC)
                name, shown = question.fresh("D"), relation(divergence, sign)
                argument.say(
                    f"The field times `{name}` has a divergence of one sign:",
                    (name, function),
                    shown,
                )
                return
    raise OutOfReach(
        "no product of powers of the states and of the model's terms is a Dulac function"
    )


def _on_a_plane(
    question: Question, rates: Substitution, region: list[Statement], argument: Argument
) -> tuple[dict[sp.Symbol, sp.Expr], list[Statement]]:
    """A total with an equation of its own is constant on a periodic orbit."""
    total, first = sp.Add(*rates), next(iter(rates))
    terms = by_parts(rate := rate_of(question, total), list(question.rates))
    decay = -terms.get(first, sp.S.Zero)
    own = logic.every(relation(decay, "!="), relation(rate, "==", terms.get(1, 0) - decay * total))
    if not argument.holds("the total has an equation of its own", own, region):
        return dict(rates), region
    level = compact(terms.get(1, 0) / decay)
    argument.say(
        "The total has an equation of its own, so on a cycle", relation(total, "==", level)
    )
    gone = {first: level - total + first}
    plane = {x: f.xreplace(gone) for x, f in rates.items() if x != first}
    return plane, [logic.with_sides(s, lambda e: e.xreplace(gone)) for s in region]


def _candidates(rates: Substitution) -> Iterator[sp.Expr]:
    """1 over a state, over a factor of a nonlinear term, or over a product of those."""
    parts = [part for rate in rates.values() for part in by_parts(rate, rates) if not part.is_Atom]
    x, y = rates
    pieces = [piece for part in parts for piece in (*part.as_independent(x, as_Add=False), part)]
    pieces += (factor for part in parts for factor in sp.Mul.make_args(part))
    combinations = product(dict.fromkeys([sp.S.One, *pieces]), (1, x, y, x * y))
    yield from dict.fromkeys(1 / (piece * monomial) for piece, monomial in combinations)

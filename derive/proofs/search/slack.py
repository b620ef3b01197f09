"""Turning inequalities into signs of variables, until the coefficients show a contradiction.

A lower bound v > L is used up by v = L + s, and 0 < v < U by v = U/(1 + s), with s > 0.
"""

from collections.abc import Callable, Iterator

from derive.algebra.symbolic.fraction import coefficients
from derive.proofs.checker.facts import Facts
from derive.proofs.checker.lemma import Step
from derive.proofs.checker.logic import NEGATIVE, POSITIVE, ZERO
from derive.proofs.checker.polynomials import Polynomial, Product
from derive.proofs.search.elimination import chained, eliminated

_LONGEST = 400
"""Terms of an inequality that is still solved for a variable."""


def by_signs(facts: Facts, most: int, visit: Callable[[Facts], None]) -> Step | None:
    """A proof, if one is found in `most` substitutions. `visit` sees the facts after each."""
    budget = iter(range(most))

    def search(facts: Facts, breadth: int) -> Step | None:
        facts, steps = eliminated(facts)
        if facts.contradictory:
            return chained(steps, Step("signs"))
        visit(facts)
        if len(facts.ring.symbols) + facts.named == len(facts.ring.names):
            return None
        for detours, (slack, v, upper) in enumerate(_bounds(facts)):
            if detours > breadth or next(budget, None) is None:
                break
            if found := use(facts, slack, v, upper, breadth - detours):
                return chained(steps, found)
        return None

    def use(facts: Facts, slack: Polynomial, v: int, upper: bool, breadth: int) -> Step | None:
        ring = facts.ring
        x = ring.generators[v]
        if upper and 0 in facts.variable_signs(v):
            at_zero, beyond = facts.cases(x, ZERO)
            if (one := search(beyond, breadth)) and (other := search(at_zero, breadth)):
                return Step("cases", (str(x), "=="), (other, one))
            return None
        bottom = x if upper else ring.one
        equation = slack - ring.generators[len(ring.symbols) + facts.named] * bottom
        steps = [Step("name", (str(slack), str(bottom))), Step("solve", (str(equation), str(x)))]
        if 0 in (named := facts.naming(slack, bottom)).signs_of(coefficients(equation, v)[1]):
            return None
        found = search(named.solving(equation, v), breadth)
        return found and chained(steps, found)

    # The likeliest choices first, then paths that depart from them more and more.
    return next(filter(None, (search(facts, breadth) for breadth in (0, 1, 2, 4))), None)


def _bounds(facts: Facts) -> Iterator[tuple[Polynomial, int, bool]]:
    """An inequality slack >= 0, a variable that it bounds, and whether from above."""
    single = [s for s in facts.statements if isinstance(s, Product) and len(s.powers) == 1]
    factors = [(s.powers[0][0], s.signs - ZERO) for s in single]
    for factor, signs in sorted(factors, key=lambda pair: pair[0].size):
        if factor.is_variable or factor.size > _LONGEST or len(signs) != 1:
            continue
        slack, found = factor.polynomial * min(signs), []
        for v in (v for v, degree in factor.degrees.items() if degree == 1):
            rest, slope = map(facts.signs_of, coefficients(slack, v))
            own = facts.variable_signs(v)
            spread = sum(other.degrees.get(v, 0) > 0 for other, _ in factors)
            if slope == POSITIVE and (1 not in rest or -1 in own):
                found.append((spread, False, v))
            elif slope == NEGATIVE and -1 not in own:
                found.append((spread, True, v))
        yield from ((slack, v, upper) for _, upper, v in sorted(found))

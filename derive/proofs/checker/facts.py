"""What is known in one case of a proof, and the rules that lead from a case to others.

Every rule keeps this promise: if the facts have a real solution, so do those of one of the cases.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from derive.algebra.symbolic.fraction import coefficients
from derive.proofs.checker import logic
from derive.proofs.checker.logic import ANY, FALSE, NONZERO, POSITIVE, TRUE, ZERO, All, Signs, Some
from derive.proofs.checker.polynomials import Factor, Polynomial, Product, Ring, coefficient_signs

Solved = tuple[tuple[int, Polynomial, Polynomial], ...]


class WrongStep(Exception):
    """A rule was used where it does not apply."""


class Facts:
    """Statements about polynomials, with all that follows from the signs of their factors."""

    def __init__(self, ring: Ring, statements: Iterable[Any], solved: Solved = (), named: int = 0):
        self.ring, self.named = ring, named
        self.solved = solved
        """The variables that are gone, each with its numerator and denominator."""
        self.contradictory = False
        self.known: dict[Factor, Signs] = {}
        self.pending: list[Product | Some] = list(statements)
        """Alternatives, and products with several factors of unknown sign."""
        before = None
        while before != self.known and not self.contradictory:
            before = dict(self.known)
            self.pending = [rest for s in self.pending for rest in self._absorbed(s)]
            self.contradictory |= not all(map(self.signs, self.known))

    @property
    def statements(self) -> list[Product | Some]:
        """All the facts, but for those that the signs of the variables imply."""
        single = [(f, s) for f, s in self.known.items() if not self._by_coefficients(f) <= s]
        return [*(Product(((f, 1),), signs) for f, signs in single), *self.pending]

    def signs(self, factor: Factor) -> Signs:
        return self.known.get(factor, ANY) & self._by_coefficients(factor)

    def signs_of(self, polynomial: Polynomial) -> Signs:
        sign, powers = self.ring.factored(polynomial)
        return self._signs_of_product(powers, sign)

    def variable_signs(self, variable: int) -> Signs:
        return self.known.get(self.ring.variables[variable], ANY)

    def alternatives(self, index: int) -> list["Facts"]:
        """A case for each part of a pending alternative."""
        if not isinstance(chosen := self.pending[index], Some):
            raise WrongStep("that is no alternative")
        rest = [statement for statement in self.statements if statement is not chosen]
        return [Facts(self.ring, [part, *rest], self.solved, self.named) for part in chosen.parts]

    def cases(self, polynomial: Polynomial, signs: Signs) -> list["Facts"]:
        """The case that the polynomial has one of these signs, and the case that it has not."""
        parts = (self.ring.product([(polynomial, 1)], side) for side in (signs, ANY - signs))
        return [Facts(self.ring, [*self.statements, s], self.solved, self.named) for s in parts]

    def naming(self, top: Polynomial, bottom: Polynomial) -> "Facts":
        """With the next spare variable standing for top/bottom."""
        ring, spare = self.ring, len(self.ring.symbols) + self.named
        if self.signs_of(bottom) != POSITIVE:
            raise WrongStep("a denominator is not known to be positive")
        if any(degree > 0 for side in (top, bottom) for degree in side.degrees()[spare:]):
            raise WrongStep("a variable is used before it is named")
        name = ring.generators[spare]
        sign = ring.product([(name, 1)], self.signs_of(top))
        meaning = ring.product([(top - name * bottom, 1)], ZERO)
        return Facts(ring, [*self.statements, sign, meaning], self.solved, self.named + 1)

    def solving(self, equation: Polynomial, variable: int) -> "Facts":
        """Without a variable, for which an equation that is linear in it is solved."""
        ring, parts = self.ring, coefficients(equation, variable)
        if len(parts) != 2 or self.signs_of(equation) != ZERO:
            raise WrongStep("that is no linear equation among the facts")
        top, bottom = -parts[0], parts[1]
        if 0 in self.signs_of(bottom) and 0 in self.signs_of(top):
            raise WrongStep("a divisor may vanish")

        @cache
        def powers(factor: Factor, power: int) -> list[tuple[Any, int]]:
            if variable not in factor.degrees:
                return [(factor, power)]
            cleared = ring.substituted(factor.polynomial, variable, top, bottom)
            return [(cleared, power), (bottom, power * factor.degrees[variable])]

        def leaf(product: Product) -> Any:
            return ring.product((x for p in product.powers for x in powers(*p)), product.signs)

        statements = [logic.with_leaves(statement, leaf) for statement in self.statements]
        statements.append(ring.product([(bottom, 1)], NONZERO))
        return Facts(ring, statements, (*self.solved, (variable, top, bottom)), self.named)

    def _absorbed(self, statement: Any) -> Iterator[Product | Some]:
        """Note what a statement says of single factors, and give what is left of it."""
        for part in logic.conjuncts(self._reduced(statement)):
            if isinstance(part, Product) and (len(part.powers) == 1 or 0 not in part.signs):
                for factor, power in part.powers:
                    allowed = part.signs if len(part.powers) == 1 else NONZERO
                    signs = frozenset(sign for sign in ANY if sign**power in allowed)
                    self.known[factor] = self.known.get(factor, ANY) & signs
            self.contradictory |= part == FALSE
            if isinstance(part, Some) or len(part.powers) > 1:
                yield part

    def _reduced(self, statement: Any) -> Any:
        """An equivalent statement, without the factors and the parts that are settled."""
        if isinstance(statement, All | Some):
            neutral, decisive = (TRUE, FALSE) if isinstance(statement, All) else (FALSE, TRUE)
            parts = tuple(part for part in map(self._reduced, statement.parts) if part != neutral)
            if decisive in parts or not parts:
                return decisive if parts else neutral
            return parts[0] if len(parts) == 1 else replace(statement, parts=parts)
        possible = self._signs_of_product(statement.powers)
        if possible <= statement.signs or not possible & statement.signs:
            return TRUE if possible & statement.signs else FALSE
        sign, left = 1, []
        for factor, power in statement.powers:
            if len(signs := self._signs_of_product([(factor, power)])) == 1:
                sign *= min(signs)
            else:
                left.append((factor, power))
        return Product(tuple(left), frozenset(sign * s for s in statement.signs))

    def _signs_of_product(self, powers: Sequence[tuple[Factor, int]], sign: int = 1) -> Signs:
        return signs_of_product(powers, self.signs, sign)

    def _by_coefficients(self, factor: Factor) -> Signs:
        """The signs that are left if all terms lie on one side of 0."""
        if factor.is_variable:
            return ANY
        own = tuple([self.known.get(self.ring.variables[v], ANY) for v in factor.degrees])
        if own not in factor.signs_under:
            factor.signs_under[own] = self._under(
                factor, dict(zip(factor.degrees, own, strict=True))
            )
        return factor.signs_under[own]

    def _under(self, factor: Factor, own: Mapping[int, Signs]) -> Signs:
        polynomial, signs = factor.polynomial, factor.coefficient_signs
        if flipped := {v for v in own if 1 not in own[v]}:
            images = (-x if v in flipped else x for v, x in enumerate(self.ring.generators))
            signs = coefficient_signs(polynomial := polynomial.compose(*images))
        unsigned = [v for v in own if own[v] >= NONZERO]
        if len(signs) > 1 or any(m[v] % 2 for v in unsigned for m in polynomial.monoms()):
            return ANY
        vanishing = {self.ring.names[v]: 0 for v in own if 0 in own[v]}
        return signs | ZERO if polynomial.subs(vanishing).is_zero() else signs


def signs_of_product(
    powers: Sequence[tuple[Factor, int]], signs: Callable[[Factor], Signs], sign: int = 1
) -> Signs:
    found = {sign}
    for factor, power in powers:
        found = {one * other**power for other in signs(factor) for one in found}
    return frozenset(found)


def possible(statement: Any, signs: Callable[[Factor], Signs]) -> bool:
    """Whether a statement can be true when its factors can have these signs."""
    if isinstance(statement, Product):
        return bool(signs_of_product(statement.powers, signs) & statement.signs)
    join = all if isinstance(statement, All) else any
    return join(possible(part, signs) for part in statement.parts)


def satisfied(statements: Iterable[Any], signs: Mapping[Factor, int]) -> bool:
    return possible(All(tuple(statements)), lambda factor: frozenset({signs[factor]}))


def factors_in(statements: Iterable[Any]) -> list[Factor]:
    products = logic.leaves(All(tuple(statements)))
    return list(dict.fromkeys(factor for product in products for factor, _ in product.powers))


def variables_in(statements: Iterable[Any]) -> list[int]:
    return sorted({v for factor in factors_in(statements) for v in factor.degrees})

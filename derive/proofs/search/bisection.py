"""Halving boxes until some fact is false on each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial

import sympy as sp
from flint import fmpq

from derive.proofs.checker.boxes import Box, Boxes, halves
from derive.proofs.checker.chain import Chain
from derive.proofs.checker.facts import Facts, factors_in, possible, variables_in
from derive.proofs.checker.lemma import OutOfReach, Step
from derive.proofs.checker.logic import ANY, Some
from derive.proofs.checker.polynomials import Product

_MOST_AXES = 4
_HALVINGS = 26
_CHAIN_HALVINGS = 40
"""Of one side. More are needed next to a square root of 0."""


def bisected(
    facts: Facts, calls: Mapping[int, sp.Expr], most: int, tick: Callable[[], None]
) -> Step:
    """Raises OutOfReach after `most` boxes. `tick` is called for each."""
    boxes, statements, names = Boxes(facts, calls), facts.statements, facts.ring.names
    if len(boxes.whole) > _MOST_AXES:
        raise OutOfReach("there are too many variables for bisection")
    budget = iter(range(most))

    def words(box: Box, live: Sequence[int], halved: Mapping[int, int]) -> Iterator[str]:
        tick()
        signs, left = cache(partial(boxes.signs, box)), []
        for k in live:
            if not possible(statement := statements[k], signs):
                yield str(k)
                return
            if not isinstance(statement, Product) or possible(_negated(statement), signs):
                left.append(k)
        used = variables_in(statements[k] for k in left)
        axes = sorted({axis for v in used for axis in boxes.arguments.get(v, [v])})
        axis = min(axes, key=halved.__getitem__, default=None)
        if axis is None or halved[axis] > _HALVINGS or next(budget, None) is None:
            raise OutOfReach("bisection in balls did not end: the set may not be compact")
        yield names[axis]
        for half in halves(box, axis):
            yield from words(half, left, {**halved, axis: halved[axis] + 1})

    useful = [k for k, s in enumerate(statements) if not (isinstance(s, Some) and s.law)]
    useful.sort(key=lambda k: sum(factor.size for factor in factors_in([statements[k]])))
    return Step("boxes", (" ".join(words(boxes.whole, useful, dict.fromkeys(boxes.whole, 0))),))


def along_chain(
    chain: Chain, most: int, tick: Callable[[], None]
) -> Step | dict[sp.Symbol, sp.Expr]:
    """A proof, or the centre of a box on which the lemma fails. Raises OutOfReach likewise."""
    if not 0 < len(chain.axes) <= _MOST_AXES:
        raise OutOfReach("there are too many variables for bisection")
    words, stack, stuck = [], [(chain.whole, 0)], False
    while stack:
        tick()
        box, depth = stack.pop()
        if verdict := chain.verdict(box):
            words.append("0")
        elif verdict is False:
            middles = (sum(filter(None, side), fmpq(0)) / 2 for side in box.values())
            return {x: sp.Rational(str(v)) for x, v in zip(chain.axes, middles, strict=True)}
        elif len(words) > 2 * most:
            break
        elif depth > _CHAIN_HALVINGS * len(box):
            stuck = True  # as at the edge of a set where it fails, which may yet be met
        else:
            words.append(chain.axes[axis := depth % len(box)].name)
            stack += ((half, depth + 1) for half in reversed(halves(box, axis)))
    if stack or stuck or not verdict:
        raise OutOfReach("bisection in balls did not end")
    return Step("chain", (" ".join(words),))


def _negated(product: Product) -> Product:
    return Product(product.powers, ANY - product.signs)

"""A sum of states is bounded if it decays, but for what bounded states feed into it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from derive.algebra.derivative import derivative
from derive.algebra.tidy import by_parts, collected
from derive.model.memory import Delay
from derive.proofs.argument import Argument
from derive.proofs.checker import logic
from derive.proofs.checker.lemma import OutOfReach
from derive.proofs.checker.logic import relation
from derive.proofs.question import Question


class _Sum(NamedTuple):
    states: set[sp.Symbol]
    rate: sp.Expr
    source: sp.Symbol | None = None
    """A further state in the sum, which must be known to be bounded."""
    scale: sp.Expr = sp.S.One
    """What its weight needs to be defined."""


def rate_of(question: Question, function: sp.Expr) -> sp.Expr:
    """Along solutions."""
    rate = sp.Add(*(derivative(function, x) * rate for x, rate in question.rates.items()))
    return collected(rate, [*question.rates, *question.memory])


def require_bounded(
    question: Question, sums: Sequence[sp.Expr], known: set[sp.Symbol], argument: Argument
) -> None:
    """For states that are not negative, of which those `known` are bounded."""
    moving, wild = [*question.rates, *question.memory], set(question.rates) - known
    candidates = [_Sum(total.free_symbols, rate_of(question, total)) for total in sums]
    candidates += _with_sources(question)

    def decays(candidate: _Sum) -> bool:
        names, terms = sorted(candidate.states & wild, key=str), by_parts(candidate.rate, moving)
        if not names or candidate.source in wild:
            return False
        loose = [*wild, *(u for u, term in question.memory.items() if term.integrand.has(*wild))]
        rest = sp.Add(
            *(c * part for part, c in terms.items() if part.has(*loose) and part not in names)
        )
        decay = [relation(terms.get(x, 0), "<") for x in names]
        goal = logic.All((*decay, relation(rest, "<="), logic.defined(candidate.scale)))
        return argument.holds(f"{', '.join(map(str, names))} cannot grow without bound", goal)

    while wild:
        if (found := next(filter(decays, candidates), None)) is None:
            raise OutOfReach(f"no bound was found on {', '.join(sorted(map(str, wild)))}")
        wild -= found.states


def _with_sources(question: Question) -> Iterator[_Sum]:
    """x + k y, where y loses a term that x gains, at once or after a fixed delay.

    In that case y is taken that much earlier. As it is bounded, k may have any sign.
    """
    moving, memory = [*question.rates, *question.memory], question.memory.items()
    delays = dict.fromkeys(term.kernel for _, term in memory if isinstance(term.kernel, Delay))
    shifts = [{term.integrand: u for u, term in memory if term.kernel == k} for k in delays]
    for shift in ({}, *shifts):
        for y, rate in question.rates.items():
            if shift and not rate.free_symbols.intersection(moving) <= shift.keys():
                continue
            source = by_parts(rate.xreplace(shift), moving)
            for x, own in question.rates.items():
                terms = by_parts(own, moving)
                for part in (p for p in terms if p in source and not p.is_Atom and x != y):
                    weight = -terms[part] / source[part]
                    yield _Sum({x}, own + weight * rate.xreplace(shift), y, 1 / source[part])

"""A periodic orbit that refutes "no cycles": next to a Hopf point, or round an unstable focus."""

from collections.abc import Iterator

import sympy as sp
from mpmath import mp

from derive.bounded import bounded
from derive.display import decimal
from derive.errors import DeriveError, NotFound
from derive.orbits.cycle import cycle
from derive.proofs.checker import logic
from derive.proofs.confirmation import Candidate
from derive.proofs.question import Question
from derive.proofs.search.examples import Example, holds
from derive.proofs.verdict import Counterexample
from derive.theorems.assumptions import R0

_SECONDS = 5.0
_SWINGS = (0.15, 0.03)
"""The sizes of cycle that are tried, as shares of the equilibrium."""


def near_hopf(question: Question, hopf: Candidate, given: logic.Statement) -> Counterexample:
    """`given` is what the parameters must meet."""
    for example, start in _predicted(hopf):
        try:
            if holds(given, example):
                return found_cycle(question, Candidate(question, example, start))
        except DeriveError:
            continue
    raise NotFound("no cycle was found next to the Hopf point")


def found_cycle(question: Question, start: Candidate) -> Counterexample:
    near = {x: sp.Rational(decimal(value, 10)) for x, value in start.state.items()}
    if (orbit := bounded(lambda: cycle(start.model, near), _SECONDS)) is None:
        raise NotFound("no cycle was found in time")
    ranges, states = logic.All(tuple(question.ranges())), question.model.states
    for row in list(zip(*(orbit.states[x.name] for x in states), strict=True))[::10]:
        if not holds(ranges, start.example | dict(zip(states, map(sp.Float, row), strict=True))):
            raise NotFound("the cycle leaves the ranges")
    kind = {True: "a stable", False: "an unstable", None: "a"}[orbit.stable]
    finding = (
        f"Near this state there is {kind} cycle with the period {orbit.to_json()['period'][:8]}."
    )
    return start.counterexample(finding, start.command("cycle"))


def _predicted(hopf: Candidate) -> Iterator[tuple[Example, Example]]:
    """Parameters with few digits at which the normal form has a cycle, and a state on it."""
    found = hopf.point("hopf")
    if (born := found.cycle) is None or found.eigenvector is None:
        return
    x, value = sp.Symbol(born.parameter), found.parameters[born.parameter]
    if x not in hopf.example:
        return
    size = max(born.amplitude[name] / abs(level) for name, level in found.state.items() if level)
    for swing in _SWINGS:
        change = min((swing / size) ** (1 / float(born.power)), abs(value) * swing**2)
        target = value + (change if born.side == "above" else -change)
        texts = (decimal(target, digits) for digits in range(1, 30))
        near = next(text for text in texts if abs(mp.mpf(text) - target) < change / 3)
        radius = abs(mp.mpf(near) - value) ** float(born.power)
        moves = {
            name: born.amplitude[name] * mp.cos(mp.arg(q)) for name, q in found.eigenvector.items()
        }
        start = {
            sp.Symbol(n): sp.Rational(decimal(v + radius * moves[n], 5))
            for n, v in found.state.items()
        }
        yield {y: v for y, v in hopf.example.items() if y != R0} | {x: sp.Rational(near)}, start

"""Looking for the proof of a lemma: by signs, by roots, by z3 and by bisection, in that order."""

import random
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import sympy as sp
from flint import fmpq

from derive.algebra.symbolic.fraction import coefficients
from derive.proofs.checker.chain import Chain
from derive.proofs.checker.facts import Facts, WrongStep, factors_in, satisfied, variables_in
from derive.proofs.checker.lemma import Lemma, OutOfReach, Step
from derive.proofs.checker.logic import NEGATIVE, POSITIVE, ZERO, Some
from derive.proofs.checker.one_variable import solutions_on_a_line
from derive.proofs.checker.solver import ask_z3, processor_time, shorter_than
from derive.proofs.checker.translation import Translation
from derive.proofs.search.bisection import along_chain, bisected
from derive.proofs.search.elimination import (
    chained,
    completed,
    eliminated,
    in_functions,
    without_laws,
)
from derive.proofs.search.slack import by_signs

LONG_CHAIN = 10
"""More named formulas than this are not put into each other to search for points."""
_SAMPLES = 12
_SHORT = 25
"""z3 is first shown only the facts with fewer terms: the others are often beside the point."""
_LONG = 3000
_REMEMBERED = 1000
_OUTCOMES: dict[tuple, Step | OutOfReach] = {}
"""The claims of one model share many lemmas."""


@dataclass(frozen=True, order=True)
class Effort:
    """Limits that count work, so that outcomes do not depend on the machine."""

    substitutions: int
    z3_steps: tuple[int, ...]
    """z3's resource limit for each order of the variables that is tried."""
    boxes: int


SIGNS_ONLY = Effort(16, (), 0)
QUICK = Effort(20, (100_000,), 0)
MODERATE = Effort(20, (300_000,), 0)
FULL = Effort(80, (300_000, 1_000_000, 1_000_000, 6_000_000), 12_000)


class OutOfTime(Exception):
    """The limit of processor time, which backs up those of Effort, is reached."""


class Solvable(OutOfReach):
    """The lemma fails at `point`, unless that breaks the meaning of a transcendental function."""

    def __init__(self, point: dict[sp.Symbol, sp.Expr], exact: bool) -> None:
        super().__init__(
            "it is false or undefined somewhere"
            if exact
            else "the laws known of its functions are too weak"
        )
        self.point = point


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._end = processor_time() + seconds

    def left(self) -> float:
        if (seconds := self._end - processor_time()) <= 0:
            raise OutOfTime
        return seconds

    def check(self) -> None:
        self.left()


def proved(lemma: Lemma, effort: Effort, deadline: Deadline) -> Lemma:
    """The lemma with its proof. Raises OutOfReach, which may be Solvable, or OutOfTime."""
    statement = lemma.given, lemma.goal, tuple(lemma.where), effort
    if (found := _OUTCOMES.get(statement)) is None:
        try:
            found = _proof(lemma, effort, deadline)
        except OutOfReach as failure:
            deadline.check()  # or z3 may have been cut short
            found, failure.__context__ = failure, None  # whose frames hold long polynomials
        if len(_OUTCOMES) > _REMEMBERED:
            _OUTCOMES.clear()
        _OUTCOMES[statement] = found
    if isinstance(found, OutOfReach):
        raise found.with_traceback(None)
    return replace(lemma, proof=found)


def _proof(lemma: Lemma, effort: Effort, deadline: Deadline) -> Step:
    if len(lemma.where) > LONG_CHAIN and _has_sines(lemma):
        found = along_chain(Chain(lemma), effort.boxes, deadline.check)
        if not isinstance(found, Step):
            raise Solvable(found, exact=True)
        return found
    translation = Translation(lemma)
    calls = without_laws(translation)[1] if translation.calls else {}
    names = tuple(translation.ring.names[v] for v in calls)
    facts = Facts(translation.ring, [*translation.statements, *translation.laws(names)])
    proof, turning = None, [v for v, call in calls.items() if isinstance(call, sp.sin | sp.cos)]
    if turning:
        # Two equations that are solved for a sine and a cosine leave a polynomial in the frequency.
        with suppress(OutOfReach):
            search = _Search(translation, calls, min(effort, MODERATE), deadline)
            solved, steps = eliminated(
                facts, search.kept - set(turning), [*translation.named, *turning]
            )
            if {v for v, _, _ in solved.solved} >= set(turning):
                proof = chained(steps, search.refuted(solved))
    proof = proof or _Search(translation, calls, effort, deadline).refuted(facts)
    return Step("laws", names, (proof,)) if names else proof


def _has_sines(lemma: Lemma) -> bool:
    return any(formula.has(sp.sin, sp.cos) for _, formula in lemma.where)


@contextmanager
def _unless_solvable() -> Iterator[None]:
    """Go on to the next method if this one gives up."""
    try:
        yield
    except Solvable:
        raise
    except OutOfReach:
        pass


class _Search:
    def __init__(
        self,
        translation: Translation,
        calls: Mapping[int, sp.Expr],
        effort: Effort,
        deadline: Deadline,
    ) -> None:
        self._calls, self._needed = translation.calls, calls
        self.kept = in_functions(translation.ring, calls) | self._calls.keys()
        self._named, self._effort, self._deadline = translation.named, effort, deadline
        self._random = random.Random(0)

    def refuted(self, facts: Facts) -> Step:
        self._deadline.check()
        facts, steps = eliminated(facts, self.kept, self._named)
        return chained(steps, Step("signs") if facts.contradictory else self._by_cases(facts))

    def _by_cases(self, facts: Facts) -> Step:
        for k, statement in enumerate(facts.pending):
            if isinstance(statement, Some) and not statement.law:
                return self._each(Step("either", (k,)), facts.alternatives(k))
        if factor := self._to_split(facts):
            polynomial = facts.ring.read(factor)
            return self._each(Step("cases", (factor, "==")), facts.cases(polynomial, ZERO))
        try:
            return self._algebraic(facts, self._effort)
        except OutOfReach:
            if not (self._effort.boxes and self._needed):
                raise
            with suppress(OutOfReach):
                return self._in_balls(facts, sorted(self.kept - self._calls.keys()))
            raise

    def _solvable(self, facts: Facts, point: Mapping[int, fmpq]) -> Solvable:
        values, symbols = completed(facts, point), enumerate(facts.ring.symbols)
        return Solvable({x: sp.Rational(str(values[v])) for v, x in symbols}, not self._calls)

    def _each(self, step: Step, cases: Iterable[Facts]) -> Step:
        return replace(step, then=tuple(map(self.refuted, cases)))

    def _to_split(self, facts: Facts) -> str | None:
        """A factor that may vanish in a product, or a divisor that keeps an equation unsolved."""
        for product in (s for s in facts.pending if not isinstance(s, Some) and 0 in s.signs):
            for factor, _ in product.powers:
                signs = facts.signs(factor)
                if 0 in signs and (product.signs == ZERO or len(signs) == 2):
                    return factor.text
        for equation in (f for f in facts.known if facts.signs(f) == ZERO):
            for v in (v for v, degree in equation.degrees.items() if degree == 1):
                _, factors = facts.ring.factored(coefficients(equation.polynomial, v)[1])
                unsure = [f for f, _ in factors if 0 in facts.signs(f)]
                if v not in self.kept and unsure and all(len(facts.signs(f)) == 2 for f in unsure):
                    return unsure[0].text
        return None

    def _algebraic(self, facts: Facts, effort: Effort) -> Step:
        if any(isinstance(call, sp.cos) for call in self._needed.values()):
            with _unless_solvable():
                return self._polynomial(facts, SIGNS_ONLY)
        return self._half_angle(facts, effort) or self._polynomial(facts, effort)

    def _polynomial(self, facts: Facts, effort: Effort) -> Step:
        facts, steps = eliminated(facts)
        if facts.contradictory:
            return chained(steps, Step("signs"))

        if len(variables_in(facts.statements)) == 1:
            with suppress(WrongStep):  # a long sum is not factored, and may have a multiple root
                for x in solutions_on_a_line(facts.statements):
                    raise self._solvable(facts, {variables_in(facts.statements)[0]: x})
                return chained(steps, Step("roots"))
        few = min(effort, MODERATE)
        for tried in dict.fromkeys([few, effort]):
            with _unless_solvable():  # substitutions may make the polynomials too long
                if found := by_signs(facts, tried.substitutions, self._sample):
                    return chained(steps, found)
            with _unless_solvable():
                return chained(steps, self._by_z3(facts, tried))
        raise OutOfReach("neither the signs of coefficients nor z3 settled it")

    def _half_angle(self, facts: Facts, effort: Effort) -> Step | None:
        """A sine and a cosine are rational in sin/(1 - cos), which saves a variable."""
        ring, turning = facts.ring, {(c.func, c.args): v for v, c in self._needed.items()}
        gone = {v for v, _, _ in facts.solved}
        for (function, angle), cosine in turning.items():
            if function is not sp.cos or not gone.isdisjoint(
                (cosine, sine := turning[sp.sin, angle])
            ):
                continue
            gap, top = 1 - ring.generators[cosine], ring.generators[sine]
            if facts.signs_of(gap) == POSITIVE | ZERO:
                at_rest, turned = facts.cases(gap, ZERO)
                rest = self._half_angle(turned, effort) or self._polynomial(turned, effort)
                return Step("cases", (str(gap), "=="), (self._polynomial(at_rest, effort), rest))
            if facts.signs_of(gap) == POSITIVE and len(ring.symbols) + facts.named < len(
                ring.names
            ):
                equation = top - ring.generators[len(ring.symbols) + facts.named] * gap
                steps = [
                    Step("name", (str(top), str(gap))),
                    Step("solve", (str(equation), str(top))),
                ]
                return chained(
                    steps, self._polynomial(facts.naming(top, gap).solving(equation, sine), effort)
                )
        return None

    def _sample(self, facts: Facts) -> None:
        """A false lemma mostly shows at a random point, which saves the search."""
        self._deadline.check()
        statements = facts.statements
        if any(signs == ZERO for signs in facts.known.values()):
            return
        factors, variables = factors_in(statements), variables_in(statements)
        for _ in range(_SAMPLES):
            point = [fmpq(1)] * len(facts.ring.names)
            for v in variables:
                sign = self._random.choice(sorted(facts.variable_signs(v) - ZERO))
                point[v] = (
                    sign * self._random.randint(1, 9) * fmpq(10) ** self._random.randint(-2, 1)
                )
            values = {factor: factor.polynomial(*point) for factor in factors}
            if satisfied(statements, {f: (x > 0) - (x < 0) for f, x in values.items()}):
                raise self._solvable(facts, dict(enumerate(point)))

    def _by_z3(self, facts: Facts, effort: Effort) -> Step:
        statements = facts.statements
        sizes = [_SHORT] * (len(shorter_than(statements, _SHORT)) < len(statements))
        for order, steps in enumerate(effort.z3_steps):
            for terms in (*sizes[order:], _LONG):
                asked = shorter_than(statements, terms)
                answer, point = ask_z3(
                    asked, steps, order, min(self._deadline.left(), steps / 5e5 + 1)
                )
                if answer == "unsat":
                    return Step("z3", (terms, steps, order))
                if answer == "sat" and len(asked) == len(statements):
                    raise self._solvable(facts, point)
        raise OutOfReach

    def _in_balls(self, facts: Facts, arguments: list[int]) -> Step:
        """Bisection never ends where formulas are 0/0, so algebra first cuts off an end at 0."""
        if not arguments:
            return bisected(facts, self._calls, self._effort.boxes, self._deadline.check)
        v, *others = arguments
        if facts.variable_signs(v) == POSITIVE:
            edge = 10 * facts.ring.generators[v] - 1
            near, far = facts.cases(edge, NEGATIVE)
            try:
                first = self._algebraic(near, QUICK)
            except OutOfReach:
                return self._in_balls(facts, others)
            return Step("cases", (str(edge), "<"), (first, self._in_balls(far, others)))
        return self._in_balls(facts, others)

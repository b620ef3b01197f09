"""That the endemic equilibrium attracts, by a weighted sum of Volterra's functions.

Let Phi(m) = m - 1 - log m, and V the sum of c x* Phi(x/x*) over the states. A term t in the rate of
x adds c t* (Phi(t/t*) - Phi(t x*/(t* x))) to V': the logarithms cancel, since the t* add up to 0.
The weights c are solved for so that no Phi is left with a positive coefficient.

If the incidence is not linear in x, let h(x) be it with the other states at rest. The integral of
1 - h*/h then takes the place of x* Phi(x/x*), and h that of x in the term above.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np
import sympy as sp

from derive.algebra.derivative import derivative
from derive.algebra.substitution import Substitution, is_undefined
from derive.algebra.tidy import by_parts, compact
from derive.model.memory import Delay
from derive.proofs.argument import Argument
from derive.proofs.arguments.extinction import linear_rest
from derive.proofs.arguments.region import require_continuous, upstream
from derive.proofs.checker import logic
from derive.proofs.checker.lemma import OutOfReach
from derive.proofs.checker.logic import Statement, relation
from derive.proofs.question import Question

_LASALLE = "LaSalle's invariance principle"
_PHI = sp.Function("Phi")
_TIGHT = 1e-7


class Volterra:
    """`star` names the equilibrium, and `sample` is one in numbers, with its parameters."""

    def __init__(
        self, question: Question, star: Substitution, sample: Substitution, argument: Argument
    ) -> None:
        self._question, self._star, self._sample = question, star, sample
        self._core = core = upstream(question)
        self._past = {u: term for u, term in question.memory.items() if term.integrand.has(*core)}
        self._argument = argument.under(*(relation(x, ">") for x in (*core, *self._past)))
        self._unknowns = {x: sp.Dummy() for x in core}
        self._gauges = {x: self._gauge(x) for x in core}
        self._shares: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        """t -> the coefficient of Phi(t/t*) in V'."""
        self._moves: list[tuple[sp.Expr, sp.Expr, sp.Expr]] = []

    def prove(self) -> None:
        question, argument = self._question, self._argument
        self._collect_terms()
        exact = sp.Add(*(a * (self._ratio(part) - 1) for part, a in self._shares.items()))
        self._move_the_past()
        self._split_squares()
        self._move_between()
        weights = _weights(list(self._shares.values()), list(self._unknowns.values()), self._sample)
        c = {x: weights[unknown] for x, unknown in self._unknowns.items()}
        slope = sp.Add(*(c[x] * self._pull(x) * question.rates[x] for x in c))
        argument.need("the derivative is this sum", relation(slope, "==", exact.xreplace(weights)))
        signs = [relation(weight, ">") for weight in c.values()]
        signs += (relation(a.xreplace(weights), ">=") for _, _, a in self._moves)
        argument.need("the weights are positive", logic.All(tuple(signs)))
        shares = {part: compact(a.xreplace(weights)) for part, a in self._shares.items()}
        left = {
            t: a for t, a in shares.items() if not argument.holds("it cancels", relation(a, "=="))
        }
        strict = [t for t, a in left.items() if argument.holds("it is negative", relation(a, "<"))]
        for part in (part for part in left if part not in strict):
            argument.need("a coefficient is not positive", relation(left[part], "<="))
        self._only_at_rest([relation(self._ratio(part), "==", 1) for part in strict])
        argument.cited.append(_LASALLE)
        self._show(c, weights, left)
        the_rest_follow(question, [*c, *self._past], argument)

    def _gauge(self, x: sp.Symbol) -> sp.Expr:
        """x, or its one loss to others if that is not linear in it."""
        moving = {*self._core, *self._past}
        terms = by_parts(self._question.rates[x], moving).items()
        losses = [t for t, a in terms if t.has(*moving - {x}) and a.could_extract_minus_sign()]
        if len(losses) != 1 or losses[0].has(*self._past) or not losses[0].has(x):
            return x
        others = {y: self._star[y] for y in self._core if y != x}
        return losses[0].xreplace(others).as_independent(x, as_Add=False)[1]

    def _pull(self, x: sp.Symbol) -> sp.Expr:
        """The derivative by x of its part of V."""
        return 1 - 1 / self._ratio(self._gauges[x])

    def _ratio(self, part: sp.Expr) -> sp.Expr:
        return part / self._question.at_rest(part, self._star)

    def _collect_terms(self) -> None:
        question, needs = self._question, list[Statement]()
        require_continuous(question)
        for term in question.memory.values():
            if not isinstance(term.kernel, Delay):
                raise OutOfReach("only fixed delays are allowed for")
            needs += relation(term.kernel.tau, ">="), relation(term.integrand, ">")
        for x in self._core:
            needs.append(relation(self._star[x], ">"))
            if (gauge := self._gauges[x]) != x:
                rising = relation((x - self._star[x]) * self._pull(x), ">")
                self._argument.need(
                    "the incidence rises", rising, [relation(x, "!=", self._star[x])]
                )
                self._argument.need("it does so everywhere", relation(gauge.diff(x), ">="))
                require_distance(x, gauge, self._star[x], self._argument)
            for part, factor in by_parts(question.rates[x], [*self._core, *self._past]).items():
                resting = question.at_rest(part, self._star)
                needs += (relation(side, ">") for side in (part, resting) if not part.is_Atom)
                self._shares[part] += self._unknowns[x] * factor * resting
                self._shares[part / gauge] -= self._unknowns[x] * factor * resting
        self._shares.pop(sp.S.One, None)
        self._argument.need("each term keeps its sign", logic.All(tuple(needs)))

    def _uncancelled(self) -> list[sp.Expr]:
        """The terms whose coefficient is positive whatever the weights."""
        unknowns = self._unknowns.values()
        slopes = {
            t: [derivative(a, c) for c in unknowns if a.has(c)] for t, a in self._shares.items()
        }
        return [t for t, row in slopes.items() if row and min(_values(row, self._sample)) > 0]

    def _move(self, part: sp.Expr, target: sp.Expr) -> None:
        self._moves.append((part, target, self._shares[part]))
        self._shares[target] += self._shares.pop(part)

    def _move_the_past(self) -> None:
        """The integral of Phi over the delay has Phi now minus Phi then for its derivative."""
        for part in self._uncancelled():
            delays = {term.kernel for u, term in self._past.items() if part.has(u)}
            if len(delays) == 1 and not part.has(*self._core):
                self._move(part, self._question.without_past(part))

    def _split_squares(self) -> None:
        """Phi(m^2) is 2 Phi(m) + (m - 1)^2. From here on the square stands in its place."""
        for x in (x for x in self._core if x**2 in self._shares):
            self._shares[x] += 2 * self._shares[x**2]

    def _move_between(self) -> None:
        """Phi(m) <= Phi(n) if m lies between 1 and n, as g(I)/g(I*) does for a concave g."""
        moving, squares = {*self._core, *self._past}, {x**2 for x in self._core}
        for part in self._uncancelled():
            own, m = part.free_symbols & moving, self._ratio(part)
            alike = [t for t in self._shares if t != part and t.free_symbols & moving == own]
            if not own.isdisjoint(x for x, gauge in self._gauges.items() if gauge != x):
                alike += (t for t in self._shares if t in own and t not in (*alike, part))
            for target in (t for t in alike if squares.isdisjoint((part, t))):
                goal = relation((m - 1) * (self._ratio(target) - m), ">=")
                if self._argument.holds("a ratio lies between 1 and another", goal):
                    self._move(part, target)
                    break

    def _only_at_rest(self, given: list[Statement]) -> None:
        """On a whole orbit where `given` holds, one state after another is constant."""
        question, left = self._question, list(self._core)
        while left:
            for x in left:
                goal = relation(x, "==", self._star[x])
                if self._argument.holds(f"{x} is at rest where the derivative is 0", goal, given):
                    break
            else:
                raise OutOfReach("the derivative may vanish on other orbits")
            left.remove(x)
            given = [*given, goal, relation(question.rates[x], "==")]
            still = (u for u, term in self._past.items() if not term.integrand.has(*left))
            given += (relation(u, "==", question.at_rest(u, self._star)) for u in still)

    def _show(self, c: Substitution, weights: Substitution, left: Substitution) -> None:
        question, say = self._question, self._argument.say
        V, m = question.fresh("V"), question.fresh("m")

        def phi(part: sp.Expr) -> sp.Expr:
            return _PHI(question.model.with_history(self._ratio(part)))

        function = sp.Add(
            *(
                compact(c[x] * self._star[x]) * phi(x)
                if self._gauges[x] == x
                else c[x] * distance(question, x, self._pull(x), self._star[x])
                for x in c
            )
        )
        for part, target, a in (move for move in self._moves if move[0].has(*self._past)):
            delay = next(term.kernel for u, term in self._past.items() if part.has(u))
            t, s = sp.Symbol("t"), question.fresh("s")
            then = self._ratio(target).xreplace({x: sp.Function(x.name)(s) for x in self._core})
            integral = sp.Integral(_PHI(then), (s, t - cast(Delay, delay).tau, t))
            function += compact(a.xreplace(weights)) * integral
        say("Take", (_PHI(m), m - 1 - sp.log(m)), (V, function))
        for part, target, _ in (move for move in self._moves if not move[0].has(*self._past)):
            say(
                "As the first ratio lies between 1 and the second,",
                relation(phi(part), "<=", phi(target)),
            )
        squares = {x**2: (self._ratio(x) - 1) ** 2 for x in self._core}
        bound = sp.Add(*(a * squares.get(part, phi(part)) for part, a in left.items()))
        say("By the equilibrium conditions,", relation(sp.Symbol(f"{V}'"), "<=", bound))
        say("No term is positive, and the only orbit on which all vanish is the equilibrium.")


def distance(question: Question, x: sp.Symbol, slope: sp.Expr, rest: sp.Expr) -> sp.Expr:
    """The function of x with that slope which is 0 at `rest`."""
    s = question.fresh("s")
    return sp.Integral(slope.xreplace({x: s}), (s, rest, x))


def require_distance(x: sp.Symbol, gauge: sp.Expr, rest: sp.Expr, argument: Argument) -> None:
    """That 0 < gauge <= K x, so that an integral of 1/gauge keeps x from 0, as a logarithm does."""
    if gauge == x:
        return argument.need("the equilibrium is positive", relation(rest, ">"))
    if is_undefined(bound := (gauge / x).xreplace({x: sp.S.Zero})):
        raise OutOfReach("the incidence has no finite slope at 0")
    parts = relation(rest, ">"), relation(gauge, ">"), relation(gauge, "<=", bound * x)
    return argument.need("the incidence is positive, and at most its tangent", logic.All(parts))


def the_rest_follow(question: Question, settled: list[sp.Symbol], argument: Argument) -> None:
    """The states that act on none of those `settled`, which tend to the equilibrium."""
    if others := {x: rate for x, rate in question.rates.items() if x not in settled}:
        linear_rest(question, others, settled, argument)
        defined = logic.All(tuple(map(logic.defined, others.values())))
        argument.need("the other rates are defined", defined)
        names = ", ".join(f"`{x}`" for x in others)
        argument.say(f"What is left, {names}, follows as a stable linear system.")


def _weights(
    shares: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], sample: Substitution
) -> dict[sp.Symbol, sp.Expr]:
    """A linear programme at the sample tells which coefficients to make 0. One weight is 1."""
    from scipy.optimize import linprog  # slow to import

    def length(row: list[sp.Expr]) -> int:
        return sum(sp.count_ops(entry / next(filter(None, row), 1)) for entry in row)

    n, rows = (
        len(unknowns),
        sp.Matrix(sorted(sp.Matrix(shares).jacobian(unknowns).tolist(), key=length)),
    )
    table = np.array([_values(row, sample) for row in rows.tolist()])
    table /= np.maximum(np.abs(table).max(axis=1, keepdims=True), 1e-300)
    found = linprog(np.ones(n), table, np.full(len(table), _TIGHT / 100), bounds=(1, 1e7))
    if not found.success:
        raise OutOfReach("no weights make all terms of the derivative negative")
    tight = np.flatnonzero(np.abs(table @ found.x) <= _TIGHT * (np.abs(table) @ found.x))
    equal = [sp.eye(n).row(0) - sp.eye(n).row(j) for j in range(1, n)]
    system = sp.eye(n).row(0)
    for row in (*(rows.row(int(k)) for k in tight), *equal):
        more = system.col_join(row)
        scaled = np.array([_values(r, sample) for r in more.tolist()]) * found.x
        scaled /= np.maximum(np.abs(scaled).max(axis=1, keepdims=True), 1e-300)
        if more.rows <= n and np.linalg.matrix_rank(scaled, 1e-6) == more.rows:
            system = more
    cofactors = [system.cofactor(0, j, "berkowitz") for j in range(n)]
    return {c: compact(sp.factor(cofactors[j] / cofactors[0])) for j, c in enumerate(unknowns)}


def _values(formulas: Iterable[sp.Expr], sample: Substitution) -> list[float]:
    numbers = {x: sp.Float(value) for x, value in sample.items()}
    return [float(formula.xreplace(numbers)) for formula in formulas]

"""The engine's arithmetic for a reader: named steps, with exact values while those are small.

Linear systems are solved by elimination, from the rows that are linear in the model, so that what
is left to divide by is a value of the characteristic function.
"""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import sympy as sp
from mpmath import mp

from derive.algebra.symbolic.brevity import size
from derive.algebra.symbolic.field import General
from derive.algebra.symbolic.fraction import Fraction, TooLarge, used
from derive.algebra.symbolic.piece import Piece
from derive.algebra.symbolic.samples import DIGITS, Step
from derive.algebra.symbolic.signs import ANY, NEGATIVE, POSITIVE, Facts
from derive.arithmetic.interface import (
    Matrix,
    Number,
    Values,
    Vector,
    total,
    transposed,
)
from derive.arithmetic.precise import PRECISE
from derive.engine.local import Local
from derive.model.memory import Moment

_MOST_TERMS = 2_500
_SIGNED_TERMS = 60
_LONGEST_UNNAMED = 14


def _exactly(function: Callable[..., Fraction], *values: Fraction | None) -> Fraction | None:
    if all(value is not None for value in values):
        with suppress(TooLarge):
            result = function(*values)
            return result if isinstance(result, int) or result.terms <= _MOST_TERMS else None
    return None


def _operation(function: Callable, reflected: bool = False) -> Callable:
    def apply(self: "Told", other: "Told | int") -> "Told":
        formula, exact = (other, other) if isinstance(other, int) else (other.formula, other.exact)
        pairs = [(self.formula, formula), (self.exact, exact)]
        formulas, values = (pair[::-1] if reflected else pair for pair in pairs)
        return Told(function(*formulas), _exactly(function, *values))

    return apply


class Told:
    """A `formula` in named steps, and its `exact` value or None."""

    def __init__(self, formula: sp.Expr, exact: Fraction | None) -> None:
        self.formula, self.exact = sp.S.Zero if exact == 0 else formula, exact

    def __eq__(self, other: object) -> bool:
        return bool(self.formula == (other.formula if isinstance(other, Told) else other))

    def __neg__(self) -> "Told":
        return self * -1

    __add__ = __radd__ = _operation(operator.add)
    __mul__ = __rmul__ = _operation(operator.mul)
    __sub__, __rsub__ = _operation(operator.sub), _operation(operator.sub, True)
    __truediv__, __rtruediv__ = _operation(operator.truediv), _operation(operator.truediv, True)
    __pow__ = _operation(operator.pow)


@dataclass(frozen=True)
class Named:
    symbol: sp.Dummy
    """Its name is the engine's label."""
    formula: sp.Expr
    exact: Fraction | None


class Telling(General):
    """Pivots are chosen that do not vanish at a general point of the piece."""

    def __init__(self, piece: Piece) -> None:
        self.piece, self.space, self.field = piece, piece.space, piece.space.field
        self.steps: list[Named] = []
        self.facts = Facts(self.space.facts.conditions)
        """These know the signs of the steps too."""
        self._numbers = dict(piece.general_point or {})
        self._by_formula: dict[sp.Expr, Told] = {}
        self._complex: set[sp.Expr] = set()
        self.values = {x: Told(x, piece.values[x]) for x in self.space.symbols}
        for x in piece.solved & self.values.keys():
            self.facts.learn(x, self._signs(self.values[x]))
        self.local = self.at({})

    def at(self, changes: Mapping[sp.Symbol, Number]) -> Local:
        """The model on the piece, with other values for some variables."""
        return Local(self.space.model, self, self.space.inputs(self, {**self.values, **changes}))

    def of(self, value: Number) -> Told:
        return self.constant(sp.Integer(value)) if isinstance(value, int) else value

    def constant(self, atom: sp.Expr) -> Told:
        return Told(atom, self.field.constant(atom))

    def function(self, name: str, *arguments: Number) -> Told:
        x, *others = map(self.of, arguments)
        exact = _exactly(lambda *v: self.field.function(name, *v), *(v.exact for v in (x, *others)))
        if name not in ("re", "im", "conjugate"):
            return Told(getattr(sp, name)(*(v.formula for v in (x, *others))), exact)
        if self._is_real(x):
            return self.of(0) if name == "im" else x
        if name == "conjugate":
            parts = [part for part in x.formula.atoms(sp.Symbol, Moment) if self._is_complex(part)]
            mirror = {part: sp.conjugate(part) for part in parts}
            mirror |= {image: part for part, image in mirror.items()} | {sp.I: -sp.I}
            return Told(x.formula.xreplace(mirror), exact)
        return Told(getattr(sp, name)(self._step("z", x).formula), exact)

    def power(self, base: Number, exponent: Number) -> Told:
        base, exponent = self.of(base), self.of(exponent)
        exact = _exactly(self.field.power, base.exact, exponent.exact)
        return Told(base.formula**exponent.formula, exact)

    def moment(self, m: int, z: Number) -> Told:
        z = self.of(z)
        if z.exact is None:
            raise TooLarge
        return Told(Moment(m, self.field.formula(z.exact)), self.field.moment(m, z.exact))

    def integral(self, integral: sp.Integral, values: Values) -> Number:
        return self.field.integral(integral, values)

    def name(self, label: str, value: Number, real: bool = False) -> Number:
        if value == 0:
            return 0
        value = self.of(value)
        if label == "norm" and value.exact is not None:
            self.field.take_as_positive(value.exact)
        if match := re.fullmatch(r"g(\d+)", label):
            return self._by_elasticity(int(match[1]), value)
        if re.fullmatch(r"k\d*_\d+|[AB]_\w+", label) and size(value.formula) <= _LONGEST_UNNAMED:
            return value
        return (
            value
            if size(value.formula) == 0 or value.formula.is_Rational
            else self._step(label, value, real)
        )

    def keep(self, label: str, value: Number, real: bool = False) -> Number:
        name, _, index = label.rpartition("_")
        own = index.isdigit() and sp.Symbol(name) in self.space.model.definitions
        if value == 0 or (not own and size(self.of(value).formula) <= _LONGEST_UNNAMED):
            return 0 if value == 0 else self.of(value)
        return self.name(label, value, real)

    def number(self, value: Number) -> Number:
        """At the point."""
        with mp.workdps(DIGITS):
            return PRECISE.evaluate(self.of(value).formula, self._numbers)

    def sign(self, value: Told) -> int | None:
        """1 or -1 if a real value is proved to have that sign all over the piece."""
        if (signs := self._signs(value)) in (POSITIVE, NEGATIVE):
            return min(signs)
        if value.exact is None or value.exact.terms > _SIGNED_TERMS:
            return None
        sign, below = self.piece.sign(value.exact)
        return int(sign) if sign in (1, -1) and not below else None

    def note_squares(self, most_terms: int) -> None:
        """Tell the piece of the squared lengths and moduli, which end up in denominators."""
        for step in (step for step in self.steps if step.exact is not None):
            value, name = step.exact, step.symbol.name
            if re.fullmatch(r"pairing|D\d+", name) and step.symbol in self._complex:
                value = _exactly(lambda x: x * x.mirrored(0), value)
            elif name != "norm2":
                continue
            if value is not None and value.terms <= most_terms:
                self.piece.take_as_square(value, positive=name == "norm2")

    def divisors(self, steps: Sequence[Step]) -> list[sp.Expr]:
        """What these steps divide by, unless it is plainly not 0."""
        powers = sp.Tuple(*(formula for _, formula in steps)).atoms(sp.Pow)
        exact = {step.symbol: step.exact for step in self.steps}

        def is_nonzero(x: sp.Expr) -> bool:
            if x in exact and self._is_nonzero(Told(x, exact[x])):
                return True
            parts = (
                part.xreplace({sp.I: sp.S.One}) for part in x.as_independent(sp.I, as_Add=True)
            )
            real = self._complex.isdisjoint(x.free_symbols) and x.is_polynomial(*x.free_symbols)
            if real and any(0 not in self.facts.signs(part) for part in parts):
                return True
            value = exact.get(x)
            return (
                0 not in self.facts.signs(x)
                if value is None or x in self._complex
                else bool(self.sign(Told(x, value)))
            )

        bases = sp.ordered({power.base for power in powers if power.exp.is_negative})
        return [base for base in bases if not is_nonzero(base)]

    def solve(self, labels: Sequence[str], matrix: Matrix, rhs: Vector) -> list[Number]:
        rows = [[*row, b] for row, b in zip(matrix, rhs, strict=True)]
        pivots = self._eliminate(rows, labels, len(rows), self._primary)
        return self._substitute(rows, labels, pivots, {})

    def null_vectors(
        self, labels: tuple[Sequence[str], Sequence[str]], matrix: Matrix, real: bool
    ) -> tuple[list[Number], list[Number]]:
        """On a face, a real vector is positive in an infected state rather than in the first."""
        space, count = self.space, len(matrix)
        turned = real and not space.face
        rows = [[*row, 0] for row in matrix]
        pivots = self._eliminate(rows, labels[0], count - 1, 0 if turned else self._primary)
        (row,), (column,) = (set(range(count)) - {place[k] for place in pivots} for k in (0, 1))
        state, incidence = space.model.states[column], space.incidence
        scaled = incidence and incidence.elasticities and incidence.argument == state
        right = self._substitute(
            rows, labels[0], pivots, {column: self.values[state] if scaled else self.of(1)}
        )
        first = next(j for j, entry in enumerate(right) if entry != 0)
        if turned and first != column:
            right = [self.name(s, x / right[first]) for s, x in zip(labels[0], right, strict=True)]
        rows = [[*entries, 0] for entries in transposed(matrix)]
        pivots = self._eliminate(rows, labels[1], count - 1, row, [(j, i) for i, j in pivots])
        return right, self._substitute(rows, labels[1], pivots, {row: self.of(1)})

    @property
    def _primary(self) -> int:
        return self.space.model.states.index(self.space.primary)

    def _eliminate(
        self,
        rows: list[list[Number]],
        labels: Sequence[str],
        count: int,
        last: int,
        given: Sequence[tuple[int, int]] = (),
    ) -> list[tuple[int, int]]:
        """In place, with that many pivots, and column `last` as late as can be."""
        free_rows, free_columns, pivots = list(range(len(rows))), list(range(len(rows))), []
        sizes = [[abs(self.number(entry)) for entry in row[:-1]] for row in rows]

        # What nothing else depends on goes first, so that it comes out in the names of the rest.
        pattern = sp.Matrix([[int(entry != 0) for entry in row[:-1]] for row in rows])
        blocks = {
            i: n for n, block in enumerate(pattern.strongly_connected_components()) for i in block
        }

        def cost(place: tuple[int, int]) -> tuple:
            i, j = place
            filled = sum(rows[i][l] != 0 for l in free_columns) - 1
            filled *= sum(rows[k][j] != 0 for k in free_rows) - 1
            awkward = i != j if self.space.face else i not in self.space.linear_rows
            entry = self.of(rows[i][j])
            order = j == last, blocks[i] != blocks[j], -blocks[j], awkward and bool(self.space.face)
            return *order, not self._is_nonzero(entry), awkward, filled, size(entry.formula)

        for n in range(count):
            places = [
                (i, j)
                for i, j in product(free_rows, free_columns)
                if abs(self.number(rows[i][j])) > sizes[i][j] * mp.mpf(10) ** (-DIGITS // 2)
                and abs(self.number(rows[i][j])) > max(sizes[i]) * mp.mpf(10) ** (15 - DIGITS)
            ]
            if not places:
                raise ZeroDivisionError("the critical root is not simple, or there is a resonance")
            i, j = given[n] if given else min(places, key=cost)
            free_rows.remove(i)
            free_columns.remove(j)
            pivots.append((i, j))
            label = "D" + labels[0][1:].split("_")[0] if not free_rows else "d"
            rows[i][j] = (self.keep if free_rows else self.name)(label, rows[i][j])
            for k in (k for k in free_rows if rows[k][j] != 0):
                factor = self.keep("d", rows[k][j] / rows[i][j])
                for l in (l for l in (*free_columns, -1) if rows[i][l] != 0):
                    change = factor * rows[i][l]
                    if l >= 0:
                        sizes[k][l] = max(sizes[k][l], abs(self.number(change)))
                    rows[k][l] = total([rows[k][l], -change])
        return pivots

    def _substitute(
        self, rows: Matrix, labels: Sequence[str], pivots: Sequence[tuple[int, int]], known: dict
    ) -> list[Number]:
        for i, j in reversed(pivots):
            terms = (-rows[i][l] * x for l, x in known.items() if rows[i][l] != 0 and x != 0)
            rest = total([rows[i][-1], *terms])
            known[j] = 0 if rest == 0 else self.name(labels[j], rest / rows[i][j])
        return [known[j] for j in range(len(rows))]

    def _step(self, label: str, value: Told, real: bool = False) -> Told:
        if value.formula.is_Symbol:
            return value
        for step in self.steps if value.exact is not None else ():
            if step.symbol.name == label and step.exact == value.exact:
                return Told(step.symbol, step.exact)
        if value.formula not in self._by_formula:
            symbol = sp.Dummy(label)
            self.steps.append(Named(symbol, value.formula, value.exact))
            self._numbers[symbol] = self.number(value)
            if real or self._is_real(value):
                self._numbers[symbol] = mp.re(self._numbers[symbol])
                self.facts.learn(
                    symbol, POSITIVE if label.startswith("norm") else self._signs(value)
                )
            else:
                self._complex.add(symbol)
            self._by_formula[value.formula] = Told(symbol, value.exact)
        return self._by_formula[value.formula]

    def _signs(self, value: Told) -> frozenset[int]:
        if value.exact is not None and (sign := self.field.sign(value.exact)):
            return POSITIVE if sign > 0 else NEGATIVE
        return ANY if self._has_complex(value.formula) else self.facts.signs(value.formula)

    def _is_nonzero(self, value: Told) -> bool:
        if self._is_real(value):
            return 0 not in self._signs(value)
        return value.exact is not None and any(
            self.field.sign(self.field.function(part, value.exact)) for part in ("re", "im")
        )

    def _is_complex(self, part: sp.Expr) -> bool:
        return part in self._complex or part.has(sp.I)

    def _has_complex(self, formula: sp.Expr) -> bool:
        return formula.has(sp.I) or not self._complex.isdisjoint(formula.free_symbols)

    def _is_real(self, value: Told) -> bool:
        if value.exact is not None:
            return 0 not in used(value.exact.top)
        return not self._has_complex(value.formula)

    def _by_elasticity(self, k: int, value: Told) -> Told:
        """A derivative of a g that has a body, as kappa_k g0/I^k."""
        space, incidence = self.space, self.space.incidence
        if space.abstract:
            return value
        if (
            not incidence
            or not incidence.argument.is_Symbol
            or not 0 <= k <= len(incidence.elasticities) > 0
        ):
            return self.keep("v", value)
        if k == 0:
            self._g0 = self._step("g0", value)
            return self._g0
        x = self.of(self.evaluate(incidence.argument, self.values))
        kappa = Told(space.elasticity(k), (value * x**k / self._g0).exact)
        return self.of(self.name(f"kappa{k}", kappa)) * self._g0 / x**k

"""A derivation as one real formula. Linear systems are solved by cofactors."""

from functools import cache
from itertools import product as pairs

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.algebra.complex_parts import Pair, product, real_and_imaginary, reciprocal
from derive.algebra.substitution import Substitution
from derive.arithmetic.steps import Assign, Derivation, NullVectors, Solve

_DIGITS = 30
_NEGLIGIBLE = 1e-10


def closed_form(
    derivation: Derivation, output: str, values: Substitution, probe: Substitution
) -> sp.Expr:
    """With `values` put in. Cofactors are chosen that do not vanish at the point `probe`."""
    known = {x: (value, sp.S.Zero) for x, value in values.items()}
    for step in derivation.steps:
        if isinstance(step, Assign):
            results = [real_and_imaginary(step.value, known)]
        else:
            matrix = _Matrix(step.matrix, known)
            results = matrix.solved(step) if isinstance(step, Solve) else matrix.null(step, probe)
        for x, (re, im) in zip(step.symbols, results, strict=True):
            known[x] = _plain(re), sp.S.Zero if x.is_real else _plain(im)
    return real_and_imaginary(derivation.outputs[output], known)[0]


class _Matrix:
    """Cofactors are expanded in stand-ins for the entries, which keeps the entries whole."""

    def __init__(self, matrix: sp.Matrix, known: dict[sp.Symbol, Pair]) -> None:
        self._known, self._size = known, matrix.rows
        self._entries: dict[sp.Symbol, Pair] = {}
        self._matrix = matrix.applyfunc(self._stand_in)

    def solved(self, step: Solve) -> list[Pair]:
        rhs, places = step.rhs.applyfunc(self._stand_in), range(self._size)
        scale = reciprocal(self._parts(_determinant(self._matrix)))
        sums = (
            sp.Add(*(self._cofactor(i, j) * rhs[i] for i in places if rhs[i] != 0)) for j in places
        )
        return [product(self._parts(total), scale) for total in sums]

    def null(self, step: NullVectors, probe: Substitution) -> list[Pair]:
        """A row of cofactors is a right null vector, and a column a left one, unless it is 0."""
        places = range(self._size)
        numbers = {
            x: _number(re, probe) + sp.I * _number(im, probe)
            for x, (re, im) in self._entries.items()
        }
        sizes = {
            (i, j): abs(complex(self._cofactor(i, j).xreplace(numbers).expand()))
            for i, j in pairs(places, places)
        }
        # The shortest formula among the cofactors that are clearly not 0.
        usable = [place for place in sizes if sizes[place] > _NEGLIGIBLE * max(sizes.values())]
        if not usable:
            raise ArithmeticError("every cofactor vanishes there: the root is not simple")
        row, column = min(usable, key=lambda place: self._length(*place))
        right = [self._parts(self._cofactor(row, j)) for j in places]
        if step.right[0].is_real:
            first = reciprocal(right[min(j for i, j in usable if i == row)])
            right = [product(entry, first) for entry in right]
        return right + [self._parts(self._cofactor(i, column)) for i in places]

    def _length(self, row: int, column: int) -> int:
        places = range(self._size)
        return sp.count_ops([(self._cofactor(row, k), self._cofactor(k, column)) for k in places])

    def _stand_in(self, entry: sp.Expr) -> sp.Expr:
        if entry.is_Rational:
            return entry
        self._entries[name := sp.Dummy()] = real_and_imaginary(entry, self._known)
        return name

    def _cofactor(self, i: int, j: int) -> sp.Expr:
        return (-1) ** (i + j) * _determinant(self._matrix.minor_submatrix(i, j))

    def _parts(self, polynomial: sp.Expr) -> Pair:
        return real_and_imaginary(polynomial, self._entries)


@cache
def _determinant(matrix: sp.ImmutableMatrix) -> sp.Expr:
    """Along the emptiest row, and left nested."""
    if not matrix.rows:
        return sp.S.One
    i = max(range(matrix.rows), key=lambda k: list(matrix.row(k)).count(0))
    entries = ((j, entry) for j, entry in enumerate(matrix.row(i)) if entry != 0)
    return sp.Add(
        *((-1) ** (i + j) * e * _determinant(matrix.minor_submatrix(i, j)) for j, e in entries)
    )


def _number(expression: sp.Expr, probe: Substitution) -> sp.Expr:
    """At `probe`, with arbitrary values and functions for whatever that leaves open."""
    x = sp.Dummy()
    for call in sp.ordered({call.func for call in expression.atoms(AppliedUndef)}):
        expression = expression.replace(call, sp.Lambda(x, sp.exp(-x * sp.pi / 3)))
    expression = expression.doit(integrals=False)
    names = enumerate(sp.ordered(expression.free_symbols), 3)
    values = {name: probe.get(name, 1 / sp.log(k) ** 8) for k, name in names}
    return expression.xreplace({k: v.evalf(_DIGITS) for k, v in values.items()}).evalf(_DIGITS)


def _plain(part: sp.Expr) -> sp.Expr:
    """An algebraic number such as 1/(1 + sqrt(5)) in its simplest form; anything else as it is."""
    return sp.radsimp(part).expand() if _is_surd(part) else part


@cache
def _is_surd(part: sp.Expr) -> bool:
    if part.is_Pow:
        return part.exp.is_Rational and part.exp.q <= 2 and _is_surd(part.base)
    return part.is_Rational or ((part.is_Add or part.is_Mul) and all(map(_is_surd, part.args)))

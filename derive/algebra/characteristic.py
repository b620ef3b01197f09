"""The characteristic equation with named coefficients, and where its roots reach the axis."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from derive.algebra.complex_parts import real_and_imaginary
from derive.algebra.derivative import derivative
from derive.algebra.factoring import factored
from derive.algebra.linear_part import integrand_slope, jacobian, moving
from derive.algebra.naming import Names
from derive.algebra.substitution import Substitution, without_moments
from derive.algebra.tidy import by_parts, collected, compact, operations, with_positive_sums
from derive.model.memory import Delay, Window
from derive.model.model import Model

_EXPANDED_ORDER = 5


@dataclass(frozen=True)
class Characteristic:
    """`expression` = 0, for a `variable` that is the root times `time_unit`."""

    variable: sp.Symbol
    frequency: sp.Symbol
    """The variable is i times this on the imaginary axis."""
    terms: tuple[sp.Expr, ...]
    """Those of `expression`, in the order in which a paper has them."""
    coefficients: Substitution
    """What each name in the expression stands for, at any equilibrium."""
    time_unit: sp.Expr = sp.S.One
    plane: tuple[sp.Symbol, ...] = ()
    """The two coefficients of a scalar delay equation in whose plane the root curves lie."""

    @property
    def expression(self) -> sp.Expr:
        """A window gives a Moment, which has no 0/0; `doit()` turns it into exponentials."""
        return sp.Add(*self.terms)

    @property
    def is_polynomial(self) -> bool:
        return not self.plane and bool(self.expression.is_polynomial(self.variable))

    @cached_property
    def routh_hurwitz(self) -> tuple[sp.Rel, ...]:
        """Together they hold just when all roots have negative real parts (Lienard and Chipart)."""
        if not self.is_polynomial:
            return ()
        c, n = self._polynomial, len(self._polynomial) - 1
        tests = [
            *(c[k] for k in range(n, 0, -2)[::-1]),
            *map(self._hurwitz, range(n - 1, 0, -2)[::-1]),
        ]
        return tuple(sp.Gt(test, 0) for test in tests)

    @cached_property
    def zero_root(self) -> sp.Eq:
        """The condition for a root at 0."""
        return sp.Eq(self._at(sp.S.Zero), 0, evaluate=False)

    @cached_property
    def imaginary_root(self) -> tuple[sp.Eq, ...]:
        """Two conditions for roots at plus and minus i times `frequency`, solved if they can be."""
        if self.is_polynomial:
            c, n = self._polynomial, len(self._polynomial) - 1
            if n == 1:
                return ()
            square = c[n] * self._hurwitz(n - 3) / self._hurwitz(n - 2) if n > 3 else c[2]
            return sp.Eq(self._hurwitz(n - 1), 0), sp.Eq(self.frequency**2, square)
        parts = real_and_imaginary(self._at(sp.I * self.frequency), {})
        if not self.plane:
            return tuple(sp.Eq(collected(part, self.coefficients), 0) for part in parts)
        (a, c), (re, im) = self.plane, parts
        curve = factored(-im.xreplace({c: 0}) / im.diff(c))
        rest = -re.xreplace({a: 0, c: curve})
        return sp.Eq(a, _trigonometric(rest)), sp.Eq(c, _trigonometric(curve))

    @cached_property
    def rates(self) -> Substitution:
        """Coefficient -> the symbol for its derivative along a branch of equilibria."""
        return {name: sp.Symbol(f"{name}'") for name in self.coefficients}

    @cached_property
    def transversality(self) -> sp.Expr:
        """The speed of the variable's real part at an imaginary root, in the `rates`."""
        f, rates = self.expression, self.rates
        change = sp.Add(*(derivative(f, name) * rate for name, rate in rates.items()))
        on_axis = {self.variable: sp.I * self.frequency}
        change, slope = change.xreplace(on_axis), derivative(f, self.variable).xreplace(on_axis)
        if not self.is_polynomial or not self.imaginary_root:
            return -sp.re(change / slope, evaluate=False)
        (p, q), (u, v) = real_and_imaginary(change, {}), real_and_imaginary(slope, {})
        speed = -(p * u + q * v).expand() / (u**2 + v**2).expand()
        for condition in self.imaginary_root:
            if condition.lhs.is_Symbol or condition.rhs.is_Symbol:
                speed = speed.subs(*condition.args)
        return factored(speed)

    @cached_property
    def _polynomial(self) -> list[sp.Expr]:
        return self.expression.as_poly(self.variable).all_coeffs()

    def _hurwitz(self, order: int) -> sp.Expr:
        c = dict(enumerate(self._polynomial))
        matrix = sp.ImmutableMatrix(order, order, lambda i, j: c.get(2 * j - i + 1, 0))
        return (
            matrix.det("berkowitz").expand()
            if len(c) <= _EXPANDED_ORDER + 1
            else sp.Determinant(matrix)
        )

    def _at(self, root: sp.Expr) -> sp.Expr:
        return without_moments(self.expression.xreplace({self.variable: root}), {})


def characteristic(model: Model, names: Names) -> Characteristic:
    """det(lambda - f_x - f_u k(lambda) F_x), in the way papers write it."""
    if len(model.states) == 1 and model.memory:
        return _scalar_delay(model, names)
    root = names.root()
    kernels = {term: sp.Dummy() for term in model.memory}
    matrix = jacobian(model, model.states).as_mutable()
    for term, state in model.channels:
        weights = jacobian(model, [term.symbol]) * integrand_slope(model, term, state)
        matrix[:, model.states.index(state)] += kernels[term] * weights
    transforms = {k: term.kernel.transform(root) for term, k in kernels.items()}
    expanded, whole = (_shapes(matrix, root, transforms, x) for x in (moving(model), []))
    ordered = sorted(expanded, key=lambda shape: not shape.is_polynomial(root))
    symbols = names.numbered(len(ordered), "cabdP")
    coefficients = {
        c: _preferred(collected(expanded[shape], moving(model)), whole[shape])
        for c, shape in zip(symbols, ordered, strict=True)
    }
    names.meanings |= coefficients
    terms = (c * shape for c, shape in zip(symbols, ordered, strict=True))
    frequency = names.frequency()
    return Characteristic(root, frequency, (root**matrix.rows, *terms), coefficients)


def _preferred(expanded: sp.Expr, whole: sp.Expr) -> sp.Expr:
    """A coefficient multiplied out in the states, unless that makes it much longer."""
    return whole if operations(whole) < 0.8 * operations(expanded) else expanded


def _shapes(
    matrix: sp.Matrix, root: sp.Symbol, transforms: Substitution, variables: list[sp.Symbol]
) -> dict[sp.Expr, sp.Expr]:
    """det(root - matrix) after its leading power, as {function of the root: coefficient}."""
    shapes: dict[sp.Expr, sp.Expr] = {}
    for power, value in enumerate(_coefficients(matrix, [*variables, *transforms]), 1):
        for part, factor in ({sp.S.One: sp.S.Zero} | by_parts(value, transforms)).items():
            shape = root ** (matrix.rows - power) * sp.powsimp(part.xreplace(transforms))
            shapes[shape] = shapes.get(shape, 0) + factor
    return shapes


def _coefficients(matrix: sp.Matrix, variables: list[sp.Symbol]) -> list[sp.Expr]:
    """Of the characteristic polynomial, after the leading 1. Sums such as gamma + mu stay whole."""
    stand_ins: dict[sp.Expr, sp.Expr] = {}

    def stand_in(part: sp.Expr) -> sp.Expr:
        if part.is_Rational:
            return part
        sign = -1 if part.could_extract_minus_sign() else 1
        return sign * stand_ins.setdefault(sign * part, sp.Dummy())

    def entry(value: sp.Expr) -> sp.Expr:
        return sp.Add(*(stand_in(c) * stand_in(m) for m, c in by_parts(value, variables).items()))

    ring = DomainMatrix.from_Matrix(matrix.applyfunc(entry))
    meanings = {name: part for part, name in stand_ins.items()}
    return [ring.domain.to_sympy(c).xreplace(meanings) for c in ring.charpoly()[1:]]


def _scalar_delay(model: Model, names: Names) -> Characteristic:
    """z + s + a + c k(z + s): time is in units of the delay, and s is the kernel's decay rate."""
    kernels = [term.kernel for term in model.memory]
    unit, rate = _only(map(_length, kernels), sp.S.One), _only(_rates(kernels), sp.S.Zero)
    z = names.new("z", "zeta", "xi") if unit != 1 else names.root()
    first = len(names.meanings)
    shift = names.define(unit * rate, "s", "r", "rho") if rate != 0 else sp.S.Zero
    (own,), w = jacobian(model, model.states), sp.Dummy()
    a = names.define(collected(-unit * (own + rate), moving(model)), "a", "A", "alpha")
    weights: dict[sp.Expr, sp.Expr] = {}
    for term, state in model.channels:
        weight = jacobian(model, [term.symbol])[0] * integrand_slope(model, term, state)
        transform = sp.factor_terms(term.kernel.transform(w / unit - rate))
        size, shape = transform.as_independent(w, as_Add=False)
        weights[shape] = weights.get(shape, 0) - unit * weight * size
    symbols = (
        [names.new("c", "C", "b")] if len(weights) == 1 else names.numbered(len(weights), "cbd")
    )
    names.meanings |= dict(zip(symbols, map(compact, weights.values()), strict=True))
    terms = (c * shape.xreplace({w: z + shift}) for c, shape in zip(symbols, weights, strict=True))
    coefficients = dict(list(names.meanings.items())[first:])
    expression = tuple(term for term in (z, shift, a, *terms) if term != 0)
    return Characteristic(
        z, names.new("y", "w", "nu"), expression, coefficients, unit, (a, symbols[0])
    )


def _length(kernel: Delay | Window) -> sp.Expr:
    if isinstance(kernel, Delay):
        return kernel.tau
    return kernel.upper if kernel.upper != sp.oo else kernel.lower or sp.S.One


def _rates(kernels: list[Delay | Window]) -> list[sp.Expr]:
    windows = (kernel for kernel in kernels if isinstance(kernel, Window))
    return [rate for window in windows for _, _, rate in window.terms() or ()]


def _only(values: Iterable[sp.Expr], otherwise: sp.Expr) -> sp.Expr:
    distinct = set(values)
    return distinct.pop() if len(distinct) == 1 else otherwise


def _trigonometric(expression: sp.Expr) -> sp.Expr:
    """One fraction, in which the terms with the same sine or cosine stand together."""
    waves = expression.atoms(sp.sin, sp.cos, sp.Integral)
    factors = (factor.as_base_exp() for factor in sp.Mul.make_args(factored(expression)))
    product = sp.Mul(*(collected(base, waves) ** exponent for base, exponent in factors))
    return with_positive_sums(product, dict.fromkeys(product.free_symbols, sp.S.Half))

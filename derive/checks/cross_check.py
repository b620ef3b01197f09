"""Check a point's numbers by second routes, and the generated code against mpmath."""

from collections.abc import Iterator, Mapping
from functools import partial, reduce
from operator import getitem
from typing import Any

from mpmath import mp

from derive.bifurcations.locate import point as locate
from derive.bifurcations.point import Point
from derive.checks import harmonic_balance, moving_roots
from derive.checks.black_box import BlackBox, Number
from derive.checks.comparison import Checks, Comparison, shared_digits
from derive.codegen.functions import frequency_keyword, keywords
from derive.codegen.loading import generate
from derive.errors import InputError
from derive.model.memory import Window
from derive.model.model import Model
from derive.solving.steady import first_guess

_DIGITS = 30
_WORKING_DIGITS = 120
_REQUIRED = 18
"""A wrong formula shares a digit or two. The margin allows for an ill-conditioned point."""
_DOUBLE_DIGITS = 16
_REQUIRED_OF_DOUBLES = 10
_DOUBLE_MARGIN = 2
"""Where rounding the inputs alone costs more, NumPy and Numba may lose this many digits more."""

Quantities = dict[str, tuple[str, tuple[int, ...], Number]]
"""Name -> the generated function that gives it, its place in the result, and its value."""


def cross_check(
    model: Model, point: Point | None = None, state: Mapping[Any, Any] | None = None
) -> Checks:
    """Compare the three generated modules with mpmath, and the engine with second routes.

    At a Hopf point, l1 (l2 where l1 is zero) is measured on tiny cycles and the transversality
    by following a root. At a Bogdanov-Takens point, a and b come from how the double root
    splits. Without a point, the Jacobian at `state` is compared with finite differences.
    """
    if point is None:
        with mp.workdps(_WORKING_DIGITS):
            return _check_jacobian(*model.near(state or {}))
    if point.kind not in ("hopf", "gh", "bt"):
        raise InputError(f"there are second routes for hopf, gh and bt points, not {point.kind}")
    if not point.coefficients:
        raise InputError("this point has no normal form to check")
    if point.digits < _DIGITS:
        there, frequency = model.set(point.parameters), point.frequencies or None
        point = locate(there, point.kind, point.free, point.state, frequency=frequency)
    with mp.workdps(_WORKING_DIGITS):
        return _check_point(model, point)


def _check_point(model: Model, point: Point) -> Checks:
    box = BlackBox(model, point.parameters)
    values = {**point.coefficients, "transversality": point.transversality}
    places: dict[str, tuple[str, tuple[int, ...]]] = {
        "a": ("bogdanov_takens", (0,)),
        "b": ("bogdanov_takens", (1,)),
        "l1": ("l1", ()),
        "transversality": ("transversality", ()),
    }
    if not values.get("l1"):
        places["l2"] = ("l2", ())
    quantities = {
        name: (*place, values[name]) for name, place in places.items() if values.get(name)
    }
    zeros = [name for name in places if values.get(name) == 0]
    skipped = [f"{name} is zero, so it has no digits to compare." for name in zeros]
    if point.transversality == 0:
        skipped.append("Harmonic balance needs roots that cross the axis, so it was not tried.")
    inputs = _keyword_arguments(model, {**point.parameters, **point.state})
    if point.frequency:
        inputs[frequency_keyword(model)] = point.frequency
    parameter = point.free[0] if point.kind == "hopf" else None
    comparisons = [*_back_ends(model, parameter, quantities, inputs, "the derivation")]
    try:
        for name, route, value in _second_routes(box, point):
            if name in quantities:
                comparisons.append(_compared(name, route, "the derivation", value, values[name]))
        comparisons += _kernels(box, mp.j * (point.frequency or 0))
    except ArithmeticError as error:
        breakdown = f"a second route broke down: {str(error) or 'it is singular here'}"
        return Checks(tuple(comparisons), tuple(skipped), breakdown)
    return Checks(tuple(comparisons), tuple(skipped))


def _second_routes(box: BlackBox, point: Point) -> Iterator[tuple[str, str, Number]]:
    state = mp.matrix(list(point.state.values()))
    if point.kind == "bt":
        for name, value in moving_roots.bogdanov_takens(box, state).items():
            yield name, "the splitting of the double root", value
        return
    if point.transversality == 0:
        return
    velocities = {p: moving_roots.root_velocity(box, state, point.frequency, p) for p in point.free}
    # At a generalised Hopf point one of the two parameters may run along the Hopf curve.
    parameter = max(velocities, key=lambda p: abs(velocities[p].real * (point.parameters[p] or 1)))
    yield "transversality", "following the root", velocities[parameter].real
    measured = harmonic_balance.lyapunov(
        box, state, point.frequency, parameter, velocities[parameter]
    )
    for name, value in measured.items():
        yield name, "harmonic balance", value


def _kernels(box: BlackBox, root: Number) -> Iterator[Comparison]:
    """The second routes use the transforms' closed forms, so those need a check of their own."""
    for term, transform in zip(box.model.memory, box.transforms(root), strict=True):
        if isinstance(term.kernel, Window) and term.kernel.terms() is not None and transform:
            with mp.workdps(_DIGITS + 3):
                value = box.by_quadrature(term.kernel, root)
            yield _compared(
                f"kernel of {term.symbol}", "quadrature", "its formula", value, transform
            )


def _check_jacobian(model: Model, near: Mapping[Any, Any]) -> Checks:
    guess = {name.name: value for name, value in first_guess(model, near)[0].items()}
    # Off any face, and off any equilibrium, where entries vanish by accident.
    state = [(guess[x.name] or 1 / mp.pi**3) * (1 - mp.one / 64) for x in model.states]
    slopes = -BlackBox(model, guess).linearised(mp.matrix(state))(0)
    quantities: Quantities = {}
    for i, name in enumerate(model.states):
        j = max(range(len(state)), key=lambda j: abs(slopes[i, j] * state[j]))
        if slopes[i, j]:
            quantities[f"d({name}')/d({model.states[j]})"] = ("jacobian", (i, j), slopes[i, j])
    inputs = _keyword_arguments(
        model, guess | dict(zip(map(str, model.states), state, strict=True))
    )
    return Checks(tuple(_back_ends(model, None, quantities, inputs, "finite differences")))


def _back_ends(
    model: Model, parameter: str | None, quantities: Quantities, inputs: dict[str, Any], source: str
) -> Iterator[Comparison]:
    doubles = {keyword: float(value) for keyword, value in inputs.items()}
    modules = {b: generate(model, b, parameter=parameter) for b in ("precise", "fast", "compiled")}
    for name, (function, place, reference) in quantities.items():
        value = {b: partial(_called, module, function, place) for b, module in modules.items()}
        yield _compared(name, "precise.py", source, value["precise"](inputs), reference)
        exact = value["precise"](doubles)
        determined = min(
            shared_digits(value["precise"](_rounded_otherwise(doubles, k)), exact, _DOUBLE_DIGITS)
            for k in (1, 2)
        )
        required = max(min(_REQUIRED_OF_DOUBLES, determined - _DOUBLE_MARGIN), 1)
        for backend in ("fast", "compiled"):
            digits = shared_digits(float(value[backend](doubles)), exact, _DOUBLE_DIGITS)
            yield Comparison(name, f"{backend}.py", "precise.py", reference, digits, required)


def _rounded_otherwise(doubles: Mapping[str, float], pattern: int) -> dict[str, Number]:
    """Each within a rounding error of its value, so doubles could not tell the two apart."""
    return {
        name: x if x.is_integer() else x * (1 + mp.ldexp(mp.sin(pattern * k * k), -53))
        for k, (name, x) in enumerate(doubles.items(), 1)
    }


def _called(module: Any, function: str, place: tuple[int, ...], inputs: dict[str, Any]) -> Number:
    return reduce(getitem, place, getattr(module, function)(**inputs))


def _compared(name: str, route: str, against: str, value: Number, reference: Number) -> Comparison:
    digits = shared_digits(value, reference, _DIGITS)
    return Comparison(name, route, against, reference, digits, _REQUIRED)


def _keyword_arguments(model: Model, values: Mapping[str, Number]) -> dict[str, Any]:
    return {keyword: values[str(name)] for name, keyword in keywords(model).items()}

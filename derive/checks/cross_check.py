"""Check a point's numbers by second routes, and the generated code against mpmath."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial, reduce
from operator import getitem
from typing import TYPE_CHECKING, Any

from mpmath import mp

from derive.bifurcations.locate import point as locate
from derive.bifurcations.point import Point
from derive.checks import few_cases, free_motion, harmonic_balance, moving_roots
from derive.checks.black_box import BlackBox, Number, Vector
from derive.checks.comparison import Checks, Comparison, shared_digits
from derive.codegen.functions import frequency_keyword, keywords
from derive.codegen.loading import generate
from derive.engine.kinds import KINDS
from derive.errors import InputError
from derive.model.inputs import Values
from derive.model.memory import Window
from derive.model.model import Model
from derive.orbits.periodic_threshold import threshold
from derive.solving.steady import first_guess, parameter_values
from derive.thresholds.threshold import reproduction_at

if TYPE_CHECKING:
    from derive.orbits.cycle_point import CyclePoint

_DIGITS = 30
_WORKING_DIGITS = 120
_REQUIRED = 18
"""A wrong formula shares a digit or two. The margin allows for an ill-conditioned point."""
_DOUBLE_DIGITS = 16
_REQUIRED_OF_DOUBLES, _PLENTY = 10, 13
_DOUBLE_MARGIN = 2
"""Where rounding the inputs alone costs more, doubles may lose this many digits more."""
_ROUNDING = 1e-12
_FEW = "1e-60"
_DERIVED = ("c1", "c2", "s", "theta", "delta")
"""These follow from other coefficients."""

Quantities = dict[str, tuple[str, tuple[int, ...], Number]]
"""Name -> the generated function that gives it, its place in the result, and its value."""


def cross_check(
    model: Model, point: "Point | CyclePoint | None" = None, state: Values | None = None
) -> Checks:
    """Compare the engine with second routes, and the three generated modules with mpmath.

    At a Hopf point, l1 is measured on tiny cycles and the transversality by following a root. At
    a Bogdanov-Takens point, a and b come from how the double root splits. The other coefficients
    come from the motion of the model under slight damping. A bifurcation of cycles is checked by
    shooting. Without a point, R0 and the Jacobian at `state` are compared with finite differences.
    Under periodic forcing it is R0 alone, by Fourier series.
    """
    return checks_of(model, point, state, None)


def checks_of(
    model: Model, point: "Point | CyclePoint | None", state: Values | None, parameter: str | None
) -> Checks:
    """`cross_check` on the modules generated for this parameter, where any would do."""
    if point is None and model.is_forced:
        from derive.checks.seasonal_cases import by_harmonics  # it brings in SciPy

        return by_harmonics(model, threshold(model)) if model.new_infections else Checks(())
    if point is None:
        with mp.workdps(_WORKING_DIGITS):
            return _check_jacobian(*model.near(state or {}), parameter) + _check_R0(model)
    if not isinstance(point, Point):
        from derive.checks.shooting import by_shooting  # it brings in SciPy

        return by_shooting(model, point)
    if point.resonances and point.kind != "hh":
        raise InputError("the second routes need simple critical roots")
    if not point.coefficients:
        raise InputError("this point has no normal form to check")
    if point.digits < _DIGITS:
        there, frequency = model.set(point.parameters), point.frequencies or None
        point = locate(
            there,
            point.kind,
            point.free,
            point.state,
            frequency=frequency,
            order=1 + ("l2" in point.coefficients),
        )
    with mp.workdps(_WORKING_DIGITS):
        return _check_point(model, point, parameter)


def _check_point(model: Model, point: Point, parameter: str | None) -> Checks:
    values = {**point.coefficients, "transversality": point.transversality}
    zeros = [name for name, value in values.items() if value == 0 and name not in _DERIVED]
    skipped = [f"{name} is zero, so it has no digits to compare." for name in zeros]
    if point.transversality == 0:
        skipped.append("Harmonic balance needs roots that cross the axis, so it was not tried.")
    values = {name: value for name, value in values.items() if value}
    found = Checks((), tuple(skipped)) + _generated_code(model, point, values, parameter)
    box, state = BlackBox(model, point.parameters), mp.matrix(list(point.state.values()))
    try:
        for name, route, value in _second_routes(box, state, point):
            if name in values:
                found += Checks((_compared(name, route, "the derivation", value, values[name]),))
        if point.kind != "bt" and (
            left := {n: v for n, v in values.items() if n not in found.routed}
        ):
            found += _by_free_motion(model, state, point, left)
        return found + Checks(tuple(_kernels(box, mp.j * (point.frequency or 0))))
    except ArithmeticError as error:
        return found + Checks(
            (), (), f"a second route broke down: {str(error) or 'it is singular here'}"
        )


def _generated_code(
    model: Model, point: Point, values: Mapping[str, Number], parameter: str | None
) -> Checks:
    places: dict[str, tuple[str, tuple[int, ...]]] = {
        "l1": ("l1", ()),
        "transversality": ("transversality", ()),
    }
    if point.kind == "bt":
        places = {"a": ("bogdanov_takens", (0,)), "b": ("bogdanov_takens", (1,))}
    elif "l1" not in values:
        places["l2"] = ("l2", ())
    quantities = {name: (*places[name], values[name]) for name in places if name in values}
    inputs = _keyword_arguments(model, {**point.parameters, **point.state})
    if point.frequency:
        inputs[frequency_keyword(model)] = point.frequency
    parameter = point.free[0] if point.kind == "hopf" else parameter
    return (
        _back_ends(model, parameter, quantities, inputs, "the derivation")
        if quantities
        else Checks(())
    )


def _second_routes(box: BlackBox, state: Vector, point: Point) -> Iterator[tuple[str, str, Number]]:
    if point.kind == "bt":
        for name, value in moving_roots.bogdanov_takens(box, state).items():
            yield name, "the splitting of the double root", value
    elif KINDS[point.kind].is_crossing and point.coefficients["b"]:
        speed = moving_roots.crossing_speed(box, state, point.free[0], point.coefficients["a"])
        yield "b", "following the root", speed
    elif point.kind in ("hopf", "gh") and point.transversality != 0:
        frequency = point.frequency
        velocities = {p: moving_roots.root_velocity(box, state, frequency, p) for p in point.free}
        # At a generalised Hopf point one of the two parameters may run along the Hopf curve.
        parameter = max(
            velocities, key=lambda p: abs(velocities[p].real * (point.parameters[p] or 1))
        )
        yield "transversality", "following the root", velocities[parameter].real
        measured = harmonic_balance.lyapunov(
            box, state, frequency, parameter, velocities[parameter]
        )
        name = "l1" if point.coefficients["l1"] else "l2"
        yield name, "harmonic balance", measured[name]


def _by_free_motion(
    model: Model, state: Vector, point: Point, values: Mapping[str, Number]
) -> Checks:
    if not values.keys() & free_motion.NAMES:
        return Checks(())
    with mp.workdps(free_motion.DIGITS):
        box, zero_root = BlackBox(model, point.parameters), bool(KINDS[point.kind].zero_roots)
        measure = partial(
            free_motion.coefficients, box, state, zero_root, point.frequencies, values
        )
        return _in_the_limit(measure, mp.mpf(free_motion.RADIUS), "damped motion", values)


def _check_R0(model: Model) -> Checks:
    found = reproduction_at(model, _DIGITS) if model.new_infections else None
    if found is None or not 0 < found[0] < mp.inf:
        return Checks(())
    box = BlackBox(model, {x.name: value for x, value in parameter_values(model).items()})

    def measure(few: Number) -> dict[str, Number]:
        value = few_cases.reproduction_number(box, mp.matrix(list(found[1].values())), few)
        return {} if value is None else {"R0": value}

    checks = _in_the_limit(measure, mp.mpf(_FEW), "a few cases", {"R0": found[0]})
    unsplit = "R0 has no second route here: a delayed flow between infected states counts as new."
    return checks if checks.comparisons or checks.skipped else Checks((), (unsplit,))


def _in_the_limit(
    measure: Callable[[Number], Mapping[str, Number]],
    small: Number,
    route: str,
    values: Mapping[str, Number],
) -> Checks:
    """A route that has not reached its limit, as for I + I^1.1, cannot contradict the engine."""
    measured, found = measure(small), Checks(())
    for name in (name for name in measured if name in values):
        comparison = _compared(name, route, "the derivation", measured[name], values[name])
        if (
            comparison.passed
            or shared_digits(measure(small / 10**5)[name], measured[name], _DIGITS)
            > comparison.digits + 2
        ):
            found += Checks((comparison,))
        else:
            found += Checks(
                (), (f"{name} is not checked: the model is too rough there for {route}.",)
            )
    return found


def _kernels(box: BlackBox, root: Number) -> Iterator[Comparison]:
    """The second routes use the transforms' closed forms, so those need a check of their own."""
    for term, transform in zip(box.model.memory, box.transforms(root), strict=True):
        if isinstance(term.kernel, Window) and term.kernel.terms() is not None and transform:
            with mp.workdps(_DIGITS + 3):
                value = box.by_quadrature(term.kernel, root)
            yield _compared(
                f"kernel of {term.symbol}", "quadrature", "its formula", value, transform
            )


def _check_jacobian(model: Model, near: Mapping[Any, Any], parameter: str | None) -> Checks:
    guess = {name.name: value for name, value in first_guess(model, near)[0].items()}
    # Off any face, and off any equilibrium, where entries vanish by accident.
    state = [guess[x.name] for x in model.states]
    rounding = _ROUNDING * max(map(abs, state))
    state = [
        (x if abs(x) > rounding else 1 / mp.pi**3) * (1 - (2 + mp.sin(k)) / 128)
        for k, x in enumerate(state)
    ]
    slopes = -BlackBox(model, guess).linearised(mp.matrix(state))(0)
    quantities: Quantities = {}
    for i, name in enumerate(model.states):
        j = max(range(len(state)), key=lambda j: abs(slopes[i, j] * state[j]))
        if slopes[i, j]:
            quantities[f"d({name}')/d({model.states[j]})"] = ("jacobian", (i, j), slopes[i, j])
    inputs = _keyword_arguments(
        model, guess | dict(zip(map(str, model.states), state, strict=True))
    )
    return _back_ends(model, parameter, quantities, inputs, "finite differences")


def _back_ends(
    model: Model, parameter: str | None, quantities: Quantities, inputs: dict[str, Any], source: str
) -> Checks:
    doubles, found = {keyword: float(value) for keyword, value in inputs.items()}, Checks(())
    backends = ["fast", "compiled"]
    given = {"inputs": inputs, "doubles": doubles}
    with mp.workdps(_DIGITS):
        given |= {f"rounded {k}": _rounded_otherwise(doubles, k) for k in (1, 2)}
    module = cache(lambda backend: generate(model, backend, parameter=parameter))

    @cache
    def result(backend: str, function: str, arguments: str) -> Any:
        return getattr(module(backend), function)(**given[arguments])

    def called(backend: str, name: str, arguments: str) -> Number:
        function, place, _ = quantities[name]
        return reduce(getitem, place, result(backend, function, arguments))

    for name, (*_, reference) in quantities.items():
        precise = partial(called, "precise", name)
        with mp.workdps(_DIGITS + 5):  # A kernel's quadrature is slow at the working precision.
            value = precise("inputs")
        found += Checks((_compared(name, "precise.py", source, value, reference),))
        for backend in list(backends):
            try:
                double = float(called(backend, name, "doubles"))
            except Exception as error:
                if backend != "compiled":
                    raise
                # Compiling only accelerates, and what can go wrong in it has no one class.
                cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
                found += Checks(
                    (), (f"compiled.py is not checked, since it could not be compiled ({cause}).",)
                )
                backends.remove(backend)
            else:
                digits = shared_digits(double, value, _DOUBLE_DIGITS)
                if digits < _PLENTY:  # Rounding the inputs is no fault of the code.
                    with mp.workdps(_DOUBLE_DIGITS + 4):
                        digits = shared_digits(double, precise("doubles"), _DOUBLE_DIGITS)
                required = _required_of_doubles(precise, digits)
                found += Checks(
                    (Comparison(name, f"{backend}.py", "precise.py", reference, digits, required),)
                )
    return found


def _required_of_doubles(precise: Callable[[str], Number], digits: int) -> int:
    """The inputs' own rounding is looked at only if the usual number is not reached."""
    if digits >= _REQUIRED_OF_DOUBLES:
        return _REQUIRED_OF_DOUBLES
    with mp.workdps(_DOUBLE_DIGITS + 4):
        others = (precise(f"rounded {k}") for k in (1, 2))
        determined = min(shared_digits(x, precise("doubles"), _DOUBLE_DIGITS) for x in others)
    return max(min(_REQUIRED_OF_DOUBLES, determined - _DOUBLE_MARGIN), 1)


def _rounded_otherwise(doubles: Mapping[str, float], pattern: int) -> dict[str, Number]:
    """Each within a rounding error of its value, so doubles could not tell the two apart."""
    return {
        name: x if x.is_integer() else x * (1 + mp.ldexp(mp.sin(pattern * k * k), -53))
        for k, (name, x) in enumerate(doubles.items(), 1)
    }


def _compared(name: str, route: str, against: str, value: Number, reference: Number) -> Comparison:
    digits = shared_digits(value, reference, _DIGITS)
    return Comparison(name, route, against, reference, digits, _REQUIRED)


def _keyword_arguments(model: Model, values: Mapping[str, Number]) -> dict[str, Any]:
    return {keyword: values[str(name)] for name, keyword in keywords(model).items()}

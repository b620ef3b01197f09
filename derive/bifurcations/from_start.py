"""From a rough start to a solution of a point's defining system."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations

import sympy as sp
from mpmath import mp

from derive.arithmetic.interface import Number, Values
from derive.arithmetic.newton import Newton, NoConvergence, cause_of, newton
from derive.arithmetic.precise import PRECISE, to_mpf
from derive.bifurcations.defining_system import Solution, System
from derive.engine import unfolding
from derive.engine.kinds import KINDS
from derive.engine.local import Local
from derive.engine.modes import zero_mode
from derive.errors import NotFound, NotSmooth
from derive.solving.faces import face_through
from derive.solving.steady import CLOSE, balanced, distance, first_guess
from derive.spectrum.linearisation import Linearisation
from derive.spectrum.nearest import nearest_roots
from derive.spectrum.structure import multiplicity

_FARTHEST_LOGARITHM = 300
_CONFIRMING_DIGITS = 130
_AT_ZERO = 1e-8
_EQUAL = 1e-6


def find(
    system: System, near: Values, frequencies: Sequence[Number], is_close: bool = False
) -> Solution:
    """The solution nearest the start, of those that Newton's method reaches from it.

    A start that `is_close` to a solution is tried as it is, before any other.
    """
    guess, face = first_guess(system.model, near, system.free)
    system = replace(system, face=face)
    _require_smooth(system, guess)
    given = {name: guess[name] for name in (*near, *system.free)}
    reasons: list[str] = []
    for variant in _variants(system, guess):
        values = {**guess, **dict.fromkeys(variant.face, mp.zero)}
        # The roots nearest the axis first; the next ones only if those lead nowhere.
        for choice in range(2 if system.kind.pairs and not frequencies else 1):
            attempts = _attempts(variant, _starts(variant, values, is_close), frequencies, choice)
            if solution := _nearest(attempts, given, reasons):
                return solution
    start = ", ".join(f"{name} = {mp.nstr(value, 6)}" for name, value in given.items())
    raise NotFound(f"no {system.kind.title} found from {start}: {reasons[0]}")


def _nearest(
    attempts: Iterator[Solution | NotFound], given: Values, reasons: list[str]
) -> Solution | None:
    """Once there is a solution, go on only while new ones turn up. Failures go to `reasons`."""
    found: dict[tuple[bool, float], Solution] = {}
    for attempt in attempts:
        if isinstance(attempt, NotFound):
            reasons.append(str(attempt))
            if found:
                break
            continue
        values = attempt.system.local(PRECISE, attempt.x)[0].values
        rank = bool(out_of_range(attempt.system, values)), distance(given, values)
        repeated, found[rank] = rank in found, attempt
        if repeated or rank < (False, CLOSE):
            break
    return found[min(found)] if found else None


def out_of_range(system: System, values: Values) -> list[sp.Symbol]:
    """The states and free parameters that lie outside a range which the model states."""
    return [
        name
        for name, (low, high) in system.model.ranges.items()
        if name in system.names
        and not to_mpf(low) <= mp.chop(values[name], mp.eps**0.75) <= to_mpf(high)
    ]


def _require_smooth(system: System, values: Values) -> None:
    try:
        Local(system.model, PRECISE, values).delta(0)
    except ArithmeticError as error:
        raise NotSmooth(
            f"the model cannot be differentiated at the start: {cause_of(error)}"
        ) from error


def _attempts(
    system: System, starts: Iterator[Values], frequencies: Sequence[Number], choice: int
) -> Iterator[Solution | NotFound]:
    for values in starts:
        options = [frequencies] if frequencies else _frequency_guesses(system, values)
        if choice < len(options):
            start = [*(values[name] for name in system.names), *options[choice]]
            attempt = (repeated := _repeated(system, values, options[choice])) and _solved(
                repeated, start
            )
            yield attempt if isinstance(attempt, Solution) else _solved(system, start)
        else:
            yield NotFound("too few roots are complex there to suggest a --frequency")


def _repeated(system: System, values: Values, frequencies: Sequence[Number]) -> System | None:
    """The system for a repeated root, if the one that is to become critical is repeated."""
    if not (system.kind.is_crossing or system.kind.name == "hopf"):
        return None
    try:
        linear = Linearisation.at(Local(system.model, PRECISE, values))
        target = 1j * float(frequencies[0]) if frequencies else 0
        root = min(nearest_roots(linear), key=lambda root: abs(root - target), default=target)
        count = multiplicity(
            linear, root if abs(root) > _AT_ZERO * linear.radius(0.0) or frequencies else 0
        )
    except ArithmeticError:
        return None
    if count == 1:
        return None
    inner = [x for x in system.model.states if x not in system.face] if system.persistent else []
    ties = ((x, y) for x, y in combinations(inner, 2) if mp.almosteq(values[x], values[y], _EQUAL))
    return replace(system, multiplicity=count, persistent=False, ties=tuple(ties))


def _variants(system: System, guess: Values) -> Iterator[System]:
    """The system, and its forms for an equilibrium that persists."""
    transcritical = system.kind.is_crossing
    if system.face or not transcritical:
        yield system
    if not system.kind.zero_roots:
        return
    model, faces = system.model, {system.face}
    # A start beside a face is meant to be on it only if the point asked for needs one.
    for state in sorted(model.states, key=lambda x: abs(guess[x])) if transcritical else ():
        others = [other for other in model.states if other != state]
        face = face_through(model, guess, [state], others, system.free)
        if face and face not in faces:
            faces.add(face)
            yield replace(system, face=face)
    if not system.face:
        yield replace(system, persistent=True)


def _starts(system: System, guess: Values, is_close: bool) -> Iterator[Values]:
    """The start as given, then moved to an equilibrium or to a curve of folds or Hopf points."""
    if system.kind.vanishing == "l1":
        yield from [guess] * is_close
        # Off the Hopf curve l1 means little, so those starts come first.
        yield from _on_curve(system, guess, "hopf")
    yield guess
    if system.kind.vanishing == "a":
        yield from _on_curve(system, guess, "fold")
    if not system.kind.vanishing:
        yield balanced(system.model, guess, system.free[:1])
        yield balanced(system.model, guess, [x for x in system.names if x not in system.free])


def _on_curve(system: System, guess: Values, kind: str) -> Iterator[Values]:
    near = {state: guess[state] for state in system.model.states}
    for free in system.free:
        with suppress(NotFound):
            solution = find(replace(system, kind=KINDS[kind], free=(free,)), near, ())
            yield {**guess, **dict(zip(solution.system.names, solution.x, strict=False))}


def _frequency_guesses(system: System, values: Values) -> list[Sequence[Number]]:
    if not system.kind.pairs:
        return [()]
    try:
        roots = nearest_roots(Linearisation.at(Local(system.model, PRECISE, values)))
    except ArithmeticError:
        return []
    frequencies = [mp.mpf(root.imag) for root in roots if root.imag > 0]
    return list(combinations(frequencies, system.kind.pairs))


def _solved(system: System, start: list[Number]) -> Solution | NotFound:
    try:
        solution = _iterated(system, start)
        # Rounding can make a singular system look solved; more digits show that up.
        with mp.workdps(_CONFIRMING_DIGITS):
            _require_kind(solution)
    except NotFound as failure:
        return failure
    except ArithmeticError as error:
        return NotFound(cause_of(error))
    return solution


def _iterated(system: System, start: list[Number]) -> Solution:
    """Its system is the one that was solved in the end, which may lie on a face."""
    scales = [abs(value) or 1 for value in start]
    iteration = Newton(system.precise_residual, scales)
    try:
        x = iteration.zero_near(start)
    except NoConvergence as failure:
        # Towards a singular solution on a face the iteration only crawls.
        if onto := _onto_face(system, start, failure.last, mp.eps**0.1):
            return _iterated(*onto)
        x = _in_logarithms(system, start, failure)
        return Solution(system, _in_order(system, x), [abs(value) or 1 for value in x])
    if onto := _onto_face(system, start, x, mp.eps**0.5):
        return _iterated(*onto)
    # A value that ends far below its start is still to be resolved, unless it is 0.
    sizes = zip(map(abs, x), scales, strict=True)
    scales = [size if scale * mp.eps**0.5 < size < scale else scale for size, scale in sizes]
    ordered = _in_order(system, x)
    return Solution(system, ordered, scales, iteration if ordered == x else None)


def _in_order(system: System, x: list[Number]) -> list[Number]:
    """With positive frequencies, the highest first."""
    count = len(system.names)
    return [*x[:count], *sorted(map(abs, x[count:]), reverse=True)]


def _onto_face(
    system: System, start: Sequence[Number], end: Sequence[Number], shrinkage: Number
) -> tuple[System, list[Number]] | None:
    """The system and `end` on a face, if the states that have shrunk so much span a new one."""
    moves = zip(system.names, start, end, strict=False)
    shrunk = {name for name, old, new in moves if abs(new) < shrinkage * abs(old)} - {*system.free}
    if not shrunk:
        return None
    local, frequencies = system.local(PRECISE, end)
    face = face_through(system.model, local.values, system.face | shrunk, free=system.free)
    if face <= system.face:
        return None
    system = replace(system, face=face, persistent=False)
    return system, [*(local.values[name] for name in system.names), *frequencies]


def _in_logarithms(system: System, start: list[Number], failure: NoConvergence) -> list[Number]:
    """Newton's method again, for a model such as sigma I^p, which is linear in log sigma."""

    def unknowns(y: Sequence[Number]) -> list[Number]:
        if any(abs(v) > _FARTHEST_LOGARITHM for s, v in zip(start, y, strict=True) if s):
            raise OverflowError("the iteration runs off to 0 or infinity")
        return [s * mp.exp(v) if s else v for s, v in zip(start, y, strict=True)]

    try:
        return unknowns(newton(lambda y: system.precise_residual(unknowns(y)), [0] * len(start)))
    except NoConvergence:
        raise failure from None


def _lower_derivatives(count: int, local: Local, frequencies: Sequence[Number]) -> Values:
    root = mp.j * frequencies[0] if frequencies else mp.zero
    return {k: abs(mp.diff(local.characteristic, root, k)) for k in range(count - 1)}


def _require_kind(solution: Solution) -> None:
    """Refuse the solutions of the defining system that are not what it is meant to find."""
    system = solution.system
    local, frequencies = solution.local
    if len(frequencies) == 2 and not PRECISE.compare(*frequencies):
        root = mp.j * frequencies[0]
        slope, aside = (local.characteristic_slope(root * factor) for factor in (1, 2))
        if abs(slope) > mp.eps**0.25 * abs(aside):
            raise NotFound("the two frequencies became one")
    if system.multiplicity > 1:
        if any(solution.settled(partial(_lower_derivatives, system.multiplicity), 5).values()):
            raise NotFound("the roots lie close together, but are not equal")
    elif system.kind.is_crossing and system.face:
        across = unfolding.off_face_part(local, zero_mode(local).vector, system.face)
        if not PRECISE.compare(1 + sum(map(abs, across)), 1):
            raise NotFound("the point is a fold within a face")
    if system.persistent and any(
        solution.settled(lambda at, _: dict(enumerate(at.rhs())), 5).values()
    ):
        raise NotFound("no equilibrium persists there")

"""From a rough start to a solution of a point's defining system."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import sympy as sp
from mpmath import mp

from derive.errors import NotFound, NotSmooth
from derive.numeric.faces import face_through
from derive.numeric.newton import NoConvergence, newton
from derive.numeric.points.system import Solution, System
from derive.numeric.precise import PRECISE, to_mpf
from derive.numeric.spectrum.linearisation import Linearisation
from derive.numeric.spectrum.nearest import nearest_roots
from derive.numeric.steady import balanced, first_guess
from derive.symbolic import unfolding
from derive.symbolic.arithmetic import Number, Values
from derive.symbolic.kinds import KINDS
from derive.symbolic.local import Local

_CLOSE = 0.1
"""A solution within this relative distance of the start is taken without looking further."""


def find(system: System, near: Values, frequencies: Sequence[Number]) -> Solution:
    """The solution nearest the start, of those that Newton's method reaches from it."""
    guess, face = first_guess(system.model, near, system.free)
    system = replace(system, face=face)
    _require_smooth(system, guess)
    given = {name: guess[name] for name in (*near, *system.free)}
    found: list[tuple[bool, Number, Solution]] = []
    reasons = []
    for attempt in _attempts(system, guess, frequencies):
        if isinstance(attempt, NotFound):
            reasons.append(str(attempt))
            continue
        values = attempt.system.local(PRECISE, attempt.x)[0].values
        found.append((bool(out_of_range(system, values)), _distance(given, values), attempt))
        if found[-1][:2] < (False, _CLOSE):
            break
    if not found:
        start = ", ".join(f"{name} = {mp.nstr(value, 6)}" for name, value in given.items())
        raise NotFound(f"no {system.kind.title} found from {start}: {reasons[0]}")
    return min(found, key=lambda candidate: candidate[:2])[2]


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
        cause = str(error) or "a division by zero"
        raise NotSmooth(f"the model cannot be differentiated at the start: {cause}") from error


def _attempts(
    system: System, guess: Values, frequencies: Sequence[Number]
) -> Iterator[Solution | NotFound]:
    for variant in _variants(system, guess):
        for values in _starts(variant, {**guess, **dict.fromkeys(variant.face, mp.zero)}):
            options = [frequencies] if frequencies else _frequency_guesses(variant, values)
            if not options:
                yield NotFound("too few complex roots there to start from; try --frequency")
            for option in options:
                x = [*(values[name] for name in variant.names), *option]
                yield _solved(variant, x)


def _variants(system: System, guess: Values) -> Iterator[System]:
    """The system, and its forms for an equilibrium that persists."""
    transcritical = system.kind.name == "transcritical"
    if system.face or not transcritical:
        yield system
    if not system.kind.zero_roots:
        return
    model, faces = system.model, {system.face}
    # A start beside a face is meant to be on it only if the point asked for needs one.
    for state in sorted(model.states, key=lambda state: abs(guess[state])) * transcritical:
        others = [other for other in model.states if other != state]
        face = face_through(model, guess, [state], others, system.free)
        if face and face not in faces:
            faces.add(face)
            yield replace(system, face=face)
    if not system.face:
        yield replace(system, persistent=True)


def _starts(system: System, guess: Values) -> Iterator[Values]:
    """The start as given, then with the parameters or the states moved to an equilibrium."""
    yield guess
    states = [name for name in system.names if name not in system.free]
    if system.kind.vanishing:
        # The vanishing coefficient means little away from the curve that the point lies on.
        parent = KINDS["hopf" if system.kind.pairs else "fold"]
        for free in system.free:
            curve = replace(system, kind=parent, free=(free,))
            with suppress(NotFound):
                solution = find(curve, {state: guess[state] for state in system.model.states}, ())
                yield {**guess, **dict(zip(solution.system.names, solution.x, strict=False))}
    yield balanced(system.model, guess, system.free[:1])
    yield balanced(system.model, guess, states)


def _frequency_guesses(system: System, values: Values) -> list[Sequence[Number]]:
    if not system.kind.pairs:
        return [()]
    try:
        roots = nearest_roots(Linearisation.at(Local(system.model, PRECISE, values)))
    except ArithmeticError:
        return []
    frequencies = [mp.mpf(root.imag) for root in roots if root.imag > 0]
    return list(combinations(frequencies, system.kind.pairs))[:2]


def _solved(system: System, start: list[Number]) -> Solution | NotFound:
    try:
        system, x, scales = _iterated(system, start)
        count = len(system.names)
        x[count:] = sorted(map(abs, x[count:]), reverse=True)
        _require_kind(system, x)
    except NotFound as failure:
        return failure
    except ArithmeticError as error:
        return NotFound(str(error) or "a division by zero")
    return Solution(system, x, scales)


def _iterated(system: System, start: list[Number]) -> tuple[System, list[Number], list[Number]]:
    """The system that was solved in the end, its solution, and the scales of the unknowns."""
    scales = [abs(value) or 1 for value in start]
    try:
        x = newton(system.precise_residual, start, scales)
    except NoConvergence as failure:
        # Towards a singular solution on a face the iteration only crawls.
        if onto := _onto_face(system, start, failure.last, mp.eps**0.1):
            return _iterated(*onto)
        x = _in_logarithms(system, start, failure)
        return system, x, [abs(value) or 1 for value in x]
    if onto := _onto_face(system, start, x, mp.eps**0.5):
        return _iterated(*onto)
    # A value that ends far below its start is still to be resolved, unless it is 0.
    sizes = zip(map(abs, x), scales, strict=True)
    return (
        system,
        x,
        [size if scale * mp.eps**0.5 < size < scale else scale for size, scale in sizes],
    )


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
        if any(abs(v) > mp.prec * 64 for s, v in zip(start, y, strict=True) if s):
            raise OverflowError("the iteration runs off to 0 or infinity")
        return [s * mp.exp(v) if s else v for s, v in zip(start, y, strict=True)]

    try:
        return unknowns(newton(lambda y: system.precise_residual(unknowns(y)), [0] * len(start)))
    except NoConvergence:
        raise failure from None


def _require_kind(system: System, x: Sequence[Number]) -> None:
    """Refuse the solutions of the defining system that are not what it is meant to find."""
    local, frequencies = system.local(PRECISE, x)
    if len(frequencies) == 2 and not PRECISE.compare(*frequencies):
        root = mp.j * frequencies[0]
        slope, aside = (local.characteristic_slope(root * factor) for factor in (1, 2))
        if abs(slope) > mp.eps**0.25 * abs(aside):
            raise NotFound("the two frequencies became one")
    if system.kind.name == "transcritical":
        unfolding.transcritical(local, system.free[0], system.face)


def _distance(given: Values, values: Values) -> Number:
    gaps = [abs(values[name] - v) / (abs(values[name]) + abs(v)) for name, v in given.items() if v]
    return max(gaps, default=0)

"""The steps of a `Telling`, made few, short and fit to read."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import count

import sympy as sp

from derive.algebra.naming import Names
from derive.algebra.symbolic.brevity import gathered, shortest, size
from derive.algebra.symbolic.factoring import factors
from derive.algebra.symbolic.fraction import Fraction
from derive.algebra.symbolic.samples import Step
from derive.algebra.symbolic.signs import NEGATIVE, POSITIVE
from derive.algebra.symbolic.space import Space
from derive.algebra.symbolic.telling import Telling
from derive.model.memory import Moment

_MEANINGFUL = r"(q\d?|p|[fh]\d+)_\w+|D\d+|c\d+|g\d|kappa\d+|pairing|norm2"
_RENAMED = {
    "pairing": ("d", "d_q"),
    "norm2": ("Q", "Q_q"),
    "z": ("z", "zeta"),
    "G101": ("v", "v_q"),
}
_EXACT_TERMS = 40
_SUMS_AN_OPERATION = 0.75
_LEAST_SAVING = 4
_LONGEST_OPENED = 75


def needed(steps: Sequence[Step], formulas: Iterable[sp.Basic]) -> list[Step]:
    """The steps that the formulas rest on."""
    wanted, kept = sp.Tuple(*formulas).free_symbols, []
    for name, formula in reversed(steps):
        if name in wanted:
            kept.append((name, formula))
            wanted |= formula.free_symbols
    return kept[::-1]


def length(steps: Iterable[Step]) -> int:
    return sum(size(formula) for _, formula in steps)


def worded(telling: Telling, results: Mapping[sp.Symbol, sp.Expr]) -> list[Step]:
    """The steps up to these results, which come last. Others keep the engine's labels."""
    if not results:
        return []
    definitions = [name.name for name in telling.space.model.definitions]
    own = "".join(rf"|{name}(_\d+)?" for name in definitions)
    steps = [*((step.symbol, step.formula) for step in telling.steps), *results.items()]
    meaningful = {x for x, _ in steps if re.fullmatch(_MEANINGFUL + own, x.name)}
    steps = _inlined(needed(steps, results), results, meaningful)
    exact = {step.symbol: step.exact for step in telling.steps}

    def short(name: sp.Symbol, formula: sp.Expr) -> sp.Expr:
        forms = [
            gathered(formula),
            gathered(sp.expand_mul(formula)) if size(formula) < _LONGEST_OPENED else formula,
        ]
        forms += [
            _with_real_parts(form)
            for form in forms
            if form.has(sp.conjugate) and size(form) < _LONGEST_OPENED // 3
        ]
        if (value := exact.get(name)) is not None and _may_be_within(value, size(shortest(*forms))):
            forms.insert(0, telling.piece.in_names(value))
        return shortest(*forms)

    steps = needed([(name, short(name, formula)) for name, formula in steps], results)
    return [(x, gathered(formula)) for x, formula in _inlined(steps, results, meaningful)]


def sign_in_steps(telling: Telling, steps: Sequence[Step], result: sp.Symbol) -> sp.Expr:
    """The formula of a result, without the factors whose sign is plain."""
    known = {POSITIVE: sp.S.One, NEGATIVE: -sp.S.One}
    sign, formula, bodies = sp.S.One, result, dict(steps)
    while formula in bodies:
        parts = (known.get(telling.facts.signs(f), f) for f in sp.Mul.make_args(bodies[formula]))
        turn, formula = sp.Mul(*parts).as_coeff_Mul()
        sign *= turn
    return sign * formula


def named(steps: Sequence[Step], names: Names, space: Space) -> dict[sp.Symbol, sp.Symbol]:
    """A plain name for each label. Definitions and the elasticities of g keep theirs."""
    known = {x.name: x for x in space.model.definitions}
    if space.abstract:
        known |= {x.name: x for x in space.abstract.symbols}
    elif space.incidence:
        known |= {f"kappa{k}": x for k, x in enumerate(space.incidence.elasticities, 1)}
        known |= {"g0": space.incidence.derivatives[0]}
    found, numbers, unused = {}, count(1), dict(known)
    for label in (name for name, _ in steps if isinstance(name, sp.Dummy)):
        base, _, index = label.name.rpartition("_")
        if label.name in unused:
            found[label] = unused.pop(label.name)
        elif base in known and index.isdigit():
            linear = index.rstrip("0") == "1"
            found[label] = names.new(f"q_{base}" if linear else f"h{index}_{base}")
        elif label.name in _RENAMED:
            found[label] = names.new(*_RENAMED[label.name])
        elif re.fullmatch(rf"{_MEANINGFUL}|[AB]_\w+", label.name):
            found[label] = names.new(label.name)
        else:
            found[label] = _numbered(names, "u", numbers)
    return found


def without_moments(
    steps: Sequence[Step], others: Iterable[sp.Basic], names: Names
) -> tuple[list[Step], dict]:
    """With a step for each Moment, here or in the `others`; and their names."""
    moments = sp.Tuple(*(formula for _, formula in steps), *others).atoms(Moment)
    lower = {Moment(j, moment.args[1]) for moment in moments for j in range(moment.args[0] + 1)}
    numbers = count(0)
    found = {moment: _numbered(names, "M", numbers) for moment in sp.ordered(lower)}
    steps = [(name, formula.xreplace(found)) for name, formula in steps]
    for moment, name in reversed(found.items()):
        m, z = moment.args
        steps = inserted(steps, name, ((m * found[Moment(m - 1, z)] if m else 1) - sp.exp(-z)) / z)
    return steps, found


def abbreviated(
    steps: Sequence[Step],
    names: Names,
    constants: Collection[sp.Symbol],
    whole: Collection[sp.Expr],
) -> list[Step]:
    """With names for the sums and functions that recur, but not within the `whole` formulas.

    Those in `constants` alone are k1, k2, ..., and the others u1, u2, ...
    """
    steps, new = list(steps), list[sp.Symbol]()

    def put(name: sp.Symbol, part: sp.Expr, later: Sequence[Step]) -> list[Step]:
        pairs = {part: name, -part: -name} if part.is_Add else {part: name}
        return [(x, body if body in whole else body.xreplace(pairs)) for x, body in later]

    for k in range(len(steps)):
        if _is_part(steps[k][1]):
            steps[k + 1 :] = put(*steps[k], steps[k + 1 :])
    while True:
        bodies = (formula for _, formula in steps if formula not in whole)
        parts = Counter(p for body in bodies for p in sp.preorder_traversal(body) if _is_part(p))
        saving = {part: (n - 1) * size(part) - (size(part) == 1) for part, n in parts.items()}
        if (most := max(saving.values(), default=0)) < _LEAST_SAVING:
            break
        best = next(sp.ordered(part for part in saving if saving[part] == most))
        best = -best if best.is_Add and all(t.as_coeff_Mul()[0] < 0 for t in best.args) else best
        constant = best.free_symbols <= {*constants, *(x for x in new if x.name == "k")}
        new.append(sp.Dummy("k" if constant and not best.has(sp.I) else "u"))
        steps = inserted(put(new[-1], best, steps), new[-1], best)
    numbers = {"k": count(1), "u": count(1)}
    plain = {x: _numbered(names, x.name, numbers[x.name]) for x, _ in steps if x in new}
    return [(plain.get(x, x), formula.xreplace(plain)) for x, formula in steps]


def inserted(steps: Sequence[Step], name: sp.Symbol, formula: sp.Expr) -> list[Step]:
    """With a new step just before the first that uses it."""
    place = next((k for k, (_, body) in enumerate(steps) if body.has(name)), len(steps))
    return [*steps[:place], (name, formula), *steps[place:]]


def _may_be_within(value: Fraction, operations: int) -> bool:
    """Whether it is worth making a formula of: one takes about two operations for each sum."""
    if value.terms > _EXACT_TERMS:
        return False
    sums = sum(len(part) - 1 for side in (value.top, value.bottom) for part in factors(side))
    return sums <= 1 + _SUMS_AN_OPERATION * operations


def _is_part(part: sp.Expr) -> bool:
    if part.is_Add and size(part) == 1 and part.args[0].is_Number:
        return False  # p - 1 reads better than any name.
    return part.is_Add or isinstance(part, sp.exp) or (part.is_Pow and not part.exp.is_Integer)


def _numbered(names: Names, letter: str, numbers: Iterable[int]) -> sp.Symbol:
    return names.new(next(f"{letter}{n}" for n in numbers if names.is_free(f"{letter}{n}")))


def _inlined(steps: list[Step], results: Collection[sp.Symbol], meaningful: set) -> list[Step]:
    """Without the steps that are trivial, or that mean nothing and are used once."""
    uses = Counter(x for _, formula in steps for x in sp.preorder_traversal(formula) if x.is_Symbol)
    wholes = sp.Tuple(*(formula for _, formula in steps)).atoms(sp.re, sp.im, sp.conjugate)
    whole = {part.args[0] for part in wholes}
    kept, gone = list[Step](), dict[sp.Symbol, sp.Expr]()
    for name, formula in steps:
        formula = formula.xreplace(gone)
        formula = next((x for x, body in kept if body == formula and name not in results), formula)
        slight = size(formula) == 0 or (
            name not in meaningful and (uses[name] - 1) * size(formula) <= 1
        )
        if name not in results and (formula.is_Symbol or (slight and name not in whole)):
            gone[name] = formula
        else:
            kept.append((name, formula))
    return kept


def _with_real_parts(formula: sp.Expr) -> sp.Expr:
    """q + conj(q) as 2 re(q)."""
    for mirror in formula.atoms(sp.conjugate):
        (x,), part = mirror.args, sp.Dummy()
        changed = sp.expand_mul(formula.xreplace({mirror: 2 * part - x}))
        if not changed.has(x):
            formula = gathered(changed.xreplace({part: sp.re(x)}))
    return formula

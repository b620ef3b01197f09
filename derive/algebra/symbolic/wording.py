"""The steps of a `Telling`, made few, short and fit to read."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import count

import sympy as sp

from derive.algebra.naming import Names
from derive.algebra.symbolic.forms import shortest, size
from derive.algebra.symbolic.samples import Step
from derive.algebra.symbolic.signs import NEGATIVE, POSITIVE
from derive.algebra.symbolic.telling import Telling
from derive.model.memory import Moment

_MEANINGFUL = r"(q\d?|p|[fh]\d+)_\w+|D\d+|c\d+|g0|kappa\d+|pairing|norm2"
_RENAMED = {"pairing": ("d", "d_q"), "norm2": ("Q", "Q_q"), "z": ("z", "zeta")}
_EXACT_TERMS = 60
_LEAST_SAVING = 4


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
    definitions = [name.name for name in telling.space.model.definitions]
    own = "".join(rf"|{name}(_\d+)?" for name in definitions)
    steps = [*((step.symbol, step.formula) for step in telling.steps), *results.items()]
    meaningful = {x for x, _ in steps if re.fullmatch(_MEANINGFUL + own, x.name)}
    steps = _inlined(needed(steps, results), results, meaningful)
    exact = {step.symbol: step.exact for step in telling.steps}

    def short(name: sp.Symbol, formula: sp.Expr) -> sp.Expr:
        forms = [
            gathered(formula),
            gathered(sp.expand_mul(formula)) if size(formula) < 90 else formula,
        ]
        forms += [_with_real_parts(form) for form in forms if form.has(sp.conjugate)]
        if (value := exact.get(name)) is not None and value.terms <= _EXACT_TERMS:
            forms.insert(0, telling.piece.with_frequency(value))
        return shortest(*forms)

    steps = needed([(name, short(name, formula)) for name, formula in steps], results)
    return [(x, gathered(formula)) for x, formula in _inlined(steps, results, meaningful)]


def sign_in_steps(telling: Telling, steps: Sequence[Step], result: sp.Symbol) -> sp.Expr:
    """The formula of a result, without the factors whose sign is plain."""
    formula, sign, bodies = result, sp.S.One, dict(steps)
    while formula in bodies:
        kept = []
        for factor in sp.Mul.make_args(bodies[formula]):
            signs = telling.facts.signs(factor)
            sign *= -1 if signs == NEGATIVE else 1
            kept += [] if signs in (POSITIVE, NEGATIVE) else [factor]
        formula = sp.Mul(*kept)
    return sign * formula


def gathered(formula: sp.Expr) -> sp.Expr:
    """With factors that several terms share taken out, the most rewarding first."""
    if formula.is_Mul or formula.is_Pow:
        return shortest(formula, formula.func(*map(gathered, formula.args)))
    if not formula.is_Add:
        return formula
    terms = [gathered(term) for term in formula.args]
    while True:
        shared = Counter(f for term in terms for f in sp.Mul.make_args(term) if not f.is_Rational)
        options = [f for f in sp.ordered(shared) if shared[f] > 1]
        if not options:
            return shortest(formula, sp.Add(*terms))
        factor = max(options, key=lambda f: (shared[f] - 1) * (1 + size(f)))
        having, terms = sp.sift(terms, lambda t: factor in sp.Mul.make_args(t), binary=True)  # noqa: B023
        rest = gathered(sp.Add(*(term / factor for term in having)))
        negative = rest.is_Add and all(term.could_extract_minus_sign() for term in rest.args)
        terms.append(sp.Mul(-1, factor, -rest) if negative else factor * rest)


def named(
    steps: Sequence[Step], names: Names, known: Mapping[str, sp.Symbol]
) -> dict[sp.Symbol, sp.Symbol]:
    """A plain name for each label. Those that are `known`, such as definitions, keep theirs."""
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
    steps: Sequence[Step], names: Names, constants: Collection[sp.Symbol]
) -> list[Step]:
    """With names for the sums and functions that recur: k1, ... for those in `constants` alone."""
    steps, counters = list(steps), {"k": count(1), "u": count(1)}
    for k, (name, formula) in enumerate(steps):
        if formula.is_Add or formula.is_Function or formula.is_Pow:
            steps[k + 1 :] = [(x, _replaced(body, formula, name)) for x, body in steps[k + 1 :]]
    while True:
        parts = Counter(
            p for _, formula in steps for p in sp.preorder_traversal(formula) if _is_part(p)
        )
        saving = {part: (n - 1) * size(part) - (size(part) == 1) for part, n in parts.items()}
        best = max(sp.ordered(saving), key=saving.__getitem__, default=None)
        if best is None or saving[best] < _LEAST_SAVING:
            return steps
        letter = "k" if best.free_symbols <= set(constants) and not best.has(sp.I) else "u"
        name = _numbered(names, letter, counters[letter])
        steps = inserted([(x, formula.xreplace({best: name})) for x, formula in steps], name, best)


def inserted(steps: Sequence[Step], name: sp.Symbol, formula: sp.Expr) -> list[Step]:
    """With a new step just before the first that uses it."""
    place = next((k for k, (_, body) in enumerate(steps) if body.has(name)), len(steps))
    return [*steps[:place], (name, formula), *steps[place:]]


def _replaced(formula: sp.Expr, part: sp.Expr, name: sp.Symbol) -> sp.Expr:
    return formula.xreplace({part: name, -part: -name} if part.is_Add else {part: name})


def _is_part(part: sp.Expr) -> bool:
    return part.is_Add or isinstance(part, sp.exp) or (part.is_Pow and not part.exp.is_Integer)


def _numbered(names: Names, letter: str, numbers: Iterable[int]) -> sp.Symbol:
    return names.new(next(f"{letter}{n}" for n in numbers if names.is_free(f"{letter}{n}")))


def _inlined(steps: list[Step], results: Collection[sp.Symbol], meaningful: set) -> list[Step]:
    """Without the steps that are trivial, or that mean nothing and are used once."""
    uses = Counter(x for _, formula in steps for x in sp.preorder_traversal(formula) if x.is_Symbol)
    wholes = sp.Tuple(*(formula for _, formula in steps)).atoms(sp.re, sp.im, sp.conjugate)
    whole = {part.args[0] for part in wholes}
    kept, gone = [], {}
    for name, formula in steps:
        formula = formula.xreplace(gone)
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

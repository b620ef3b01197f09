"""Loci in the words of a paper's theorem."""

import re
from collections.abc import Iterator

import sympy as sp

from derive.algebra.naming import Names
from derive.algebra.symbolic import wording
from derive.algebra.symbolic.space import Space
from derive.display import Block, Formula, Heading, Sentence, Table, sentence, series_of
from derive.formula_text import exact_text
from derive.model.model import g
from derive.notation import InOrder
from derive.theorems import criteria
from derive.theorems.confirmation import CHECKED_DIGITS
from derive.theorems.locus import Loci, Locus
from derive.theorems.polynomials import NamedPolynomial

TITLES = {
    "endemic": ("Endemic equilibria", "an endemic equilibrium"),
    "transcritical": ("The threshold of the disease-free state", "a transcritical point"),
    "fold": ("Folds", "a fold"),
    "hopf": ("Hopf points", "a Hopf point"),
    "gh": ("Generalised Hopf points", "a generalised Hopf point"),
    "bt": ("Bogdanov-Takens points", "a Bogdanov-Takens point"),
    "cusp": ("Cusps", "a cusp"),
}
_COUNTS = ("none", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_LEGEND = {
    r"M\d": "`M0`, `M1`, ... are transforms of the kernels and their derivatives",
    r"q\d?_|p_": "`q` and `p` with a state as index are the right and left eigenvectors",
    r"(d|d_q|Q|Q_q)$": "`d` is the product that normalises the left one, "
    "and `Q` the squared length of the right one",
    r"[fh]\d+_": "`f` and `h` with exponents as index are the coefficients of a monomial "
    "in the nonlinear terms and on the centre manifold",
}


def statement(kind: str, found: Loci) -> Iterator[Block]:
    title, one = TITLES[kind]
    yield Heading(title)
    yield from _assumptions(found)
    if not found.loci:
        where = " near that limit" * found.in_limit + ", but for what is not covered" * bool(
            found.gaps
        )
        yield Sentence(f"Then there is {re.sub('^an?', 'no', one)}{where}.")
    for k, locus in enumerate(found.loci, 1):
        if len(found.loci) > 1:
            yield Heading(f"{title}, branch {k} of {len(found.loci)}")
        whole = len(found.loci) == 1 and not found.gaps and locus.limit is None
        yield from _Branch(kind, locus, "just when" if whole else "when").blocks()
    if reasons := list(dict.fromkeys(gap.reason for gap in found.gaps)):
        yield Sentence(f"Not covered: {'; '.join(reasons)}.")
    elif len(found.loci) > 1 and found.loci[0].limit is None:
        yield Sentence("There are no others.")


def _assumptions(found: Loci) -> Iterator[Block]:
    space, values = found.loci[0].piece.space if found.loci else None, found.setting.values
    of_g = space.abstract.signs if space and space.abstract else ()
    known = [c for c in found.assumptions if c not in of_g and values.keys().isdisjoint(c.args[:1])]
    positive = [c.lhs for c in known if isinstance(c, sp.Gt) and c.lhs.is_Symbol and c.rhs == 0]
    parts = [sentence(c) for c in known if c not in [x > 0 for x in positive]]
    parts += [sentence(x, f" = {exact_text(value)}") for x, value in values.items()]
    if positive:
        parts.append(
            sentence(
                "that " * bool(parts),
                series_of(positive),
                " are positive" if positive[1:] else " is positive",
            )
        )
    if parts:
        yield sentence("Assume that ", series_of(parts), ".")
    if space and space.abstract:
        yield _incidence(space)


def _incidence(space: Space) -> Sentence:
    incidence = space.incidence
    assert incidence is not None
    x, dummy = incidence.argument, sp.Symbol("_x")

    def derivative(k: int) -> sp.Expr:
        return sp.Subs(g(dummy).diff(dummy, k), dummy, x) if k else g(x)

    names = [
        sp.Eq(gk, derivative(k))
        for k, gk in enumerate(incidence.derivatives)
        if gk in incidence.symbols
    ]
    names += [
        sp.Eq(kappa, x**k * derivative(k) / g(x))
        for k, kappa in enumerate(incidence.elasticities, 1)
    ]
    if not space.abstract:
        return sentence("Write ", series_of(names), ".")
    signs = (
        sentence(" with ", series_of([*[sp.Eq(g(x), 0)] * (x == 0), *incidence.signs]))
        if incidence.signs
        else ""
    )
    return sentence("Let `g` be any smooth function", signs, ", where ", series_of(names), ".")


class _Branch:
    def __init__(self, kind: str, locus: Locus, when: str) -> None:
        self.kind, self.locus, self.when, self.space = kind, locus, when, locus.piece.space
        self.letters = {}
        if frequency := self.space.frequency:
            self.letters[frequency] = Names(self.space.setting.model).frequency()
        solved = [x for x, _ in locus.steps if x in self.space.symbols]
        self.place = wording.needed(
            locus.steps,
            [
                *solved,
                *locus.equations,
                *locus.conditions,
                *(locus.polynomial.coefficients if locus.polynomial else ()),
            ],
        )
        self.rest = [step for step in locus.steps if step not in self.place]

    def blocks(self) -> Iterator[Block]:
        locus = self.locus
        for block in self._limit() if locus.limit else self._theorem():
            yield _renamed(block, self.letters)
        if locus.limit:
            yield Sentence(
                "At a random admissible point, the error of each expansion falls at its order."
            )
        elif locus.checked:
            points = f"{_COUNTS[locus.checked]} random admissible point" + "s" * (locus.checked > 1)
            yield Sentence(
                f"Every formula agrees with the numbers to {CHECKED_DIGITS} digits at {points}."
            )
        elif locus.piece.points:
            yield Sentence(
                "These formulas are not checked: Newton's method failed at the points tried."
            )
        else:
            yield Sentence(
                "No admissible point was found: the set may be empty, and nothing is checked."
            )

    def _theorem(self) -> Iterator[Block]:
        yield from self._place()
        if polynomial := self.locus.polynomial:
            yield from self._roots(polynomial)
        named = {
            body: name
            for name, body in self.rest
            if name not in self.locus.coefficients.values() and body.is_Add
        }
        named |= {-body: -name for body, name in named.items()}
        signs = {name: named.get(sign, sign) for name, sign in self.locus.signs.items()}
        if signs:
            yield from criteria.criteria(self.kind, self.locus, signs)
        if self.rest:
            yield from self._coefficients()

    def _place(self) -> Iterator[Block]:
        locus, space, one = self.locus, self.space, TITLES[self.kind][1]
        if crossing := locus.crossing:
            yield Sentence("The characteristic roots that depend on the delay solve")
            yield Formula(InOrder.of(*crossing.terms), sp.S.Zero)
        roots = sentence(", with the frequency ", space.frequency, ",") if space.frequency else ""
        zeros = (
            sentence(
                " at ", series_of([sp.Eq(x, 0) for x in space.model.states if x in space.face])
            )
            if space.face
            else ""
        )
        yield sentence(f"There is {one}", roots, zeros, f" {self.when}")
        yield from (Formula(*step) for step in self.place)
        for equation in locus.equations:
            yield Formula(self._in_order(equation), sp.S.Zero)
        if locus.conditions:
            yield Sentence("provided that" if self.place or locus.equations else "these hold:")
            yield from (Formula(None, condition) for condition in locus.conditions)
        free = [
            x
            for x in locus.variables
            if x not in space.setting.symbols and (x in space.states or x == space.frequency)
        ]
        if free and len(free) > len(locus.equations):
            yield sentence(
                "Here ",
                series_of(free),
                " parametrises" if len(free) == 1 else " parametrise",
                " the set, beside the other parameters.",
            )

    def _in_order(self, equation: sp.Expr) -> sp.Expr:
        """By falling powers, if it is the named polynomial."""
        if not (polynomial := self.locus.polynomial) or not equation.has(
            polynomial.coefficients[0]
        ):
            return equation
        places = {name: -k for k, name in enumerate(polynomial.coefficients) if name.is_Symbol}
        return InOrder.of(
            *sorted(
                equation.args,
                key=lambda term: min(
                    (places[x] for x in term.free_symbols & places.keys()), default=-len(places)
                ),
            )
        )

    def _roots(self, polynomial: NamedPolynomial) -> Iterator[Block]:
        locus, variable = self.locus, polynomial.variable
        what = "frequencies" if locus.crossing else "endemic equilibria"
        bound = locus.crossing is None and any(
            c.has(*self.space.states)
            for c in locus.conditions[: -1 if polynomial.meaning else None]
        )
        of = (
            sentence(" of ", polynomial.formula, ", where ", sp.Eq(variable, polynomial.meaning))
            if polynomial.meaning
            else sentence(" ", variable)
        )
        signs = [
            c > 0 if s > 0 else c < 0
            for c, s in zip(polynomial.coefficients, polynomial.signs, strict=True)
            if s and c.is_Symbol
        ]
        yield sentence(
            f"The {what} are the positive roots",
            of,
            " that meet these conditions" * bound,
            ".",
            sentence(" Always ", series_of(signs), ".") if signs else "",
            " With multiplicities, the number of positive roots is:" * bool(polynomial.cases),
        )
        if polynomial.cases:
            rows = [
                (
                    series_of(case.conditions) if case.conditions else "always",
                    " or ".join(map(str, case.roots)),
                )
                for case in polynomial.cases
            ]
            yield Table(("where", "positive roots"), rows)

    def _coefficients(self) -> Iterator[Block]:
        own = {*self.space.model.definitions, *self.space.symbols}
        names = [name.name for name, _ in self.rest if name not in own]
        legend = [
            words for pattern, words in _LEGEND.items() if any(re.match(pattern, x) for x in names)
        ]
        elasticities = self.space.incidence.elasticities if self.space.incidence else ()
        if not self.space.abstract and any(name in elasticities for name, _ in self.rest):
            yield _incidence(self.space)
        yield Sentence(f"Below, {'; '.join(legend)}." if legend else "Here")
        yield from (Formula(*step) for step in self.rest)
        if self.locus.nonzero:
            yield sentence(
                "These formulas need ",
                series_of([sp.Ne(x, 0, evaluate=False) for x in self.locus.nonzero]),
                ".",
            )
        yield from criteria.incidence_remark(self.locus)
        yield criteria.convention(self.kind, self.locus)

    def _limit(self) -> Iterator[Block]:
        locus, limit = self.locus, self.locus.limit
        assert limit is not None
        held = sentence(" with ", series_of(limit.variables), " fixed") if limit.variables else ""
        provided = sentence(", where ", series_of(limit.conditions)) if limit.conditions else ""
        yield sentence(
            "Let ",
            sp.Eq(limit.name, limit.approach),
            ", and let ",
            limit.small,
            " fall to 0",
            held,
            provided,
            f". Then there is {TITLES[self.kind][1]} with",
        )
        for x, formula in limit.expansions.items():
            yield Formula(None, _with_error(x, formula, limit.small, limit.orders[x]))
        if limit.signs:
            yield sentence("Once ", limit.small, " is small enough, the leading terms decide:")
            yield from criteria.criteria(self.kind, locus, limit.signs)
            yield criteria.convention(self.kind, locus)


def _with_error(name: sp.Symbol, formula: sp.Expr, small: sp.Symbol, order: sp.Expr) -> sp.Eq:
    terms = formula.args if isinstance(formula, InOrder) else (formula,)
    power = sp.Mul(*(f for f in sp.Mul.make_args(terms[0]) if f.has(small)))
    error = [sp.Function("O")(sp.powsimp(power * small**order))] if order != sp.oo else []
    return sp.Eq(name, InOrder.of(*terms, *error), evaluate=False)


def _renamed(block: Block, letters: dict[sp.Symbol, sp.Symbol]) -> Block:
    def change(part: object) -> object:
        if isinstance(part, InOrder):
            return InOrder.of(*map(change, part.args))
        if isinstance(part, sp.Rel):
            return part.func(*map(change, part.args), evaluate=False)
        if isinstance(part, Sentence):
            return Sentence(part.marked, tuple(map(change, part.formulas)))
        return part.xreplace(letters) if isinstance(part, sp.Basic) else part

    match block:
        case Formula():
            return Formula(change(block.left), change(block.right))
        case Table():
            return Table(block.header, [[*map(change, row)] for row in block.rows])
    return change(block)

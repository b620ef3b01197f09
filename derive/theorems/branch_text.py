"""One locus in words: where it lies, what decides its type, and the steps to the coefficients."""

import re
from collections.abc import Collection, Iterator, Sequence

import sympy as sp

from derive.algebra.symbolic import wording
from derive.algebra.symbolic.brevity import size
from derive.algebra.symbolic.incidence import Incidence
from derive.algebra.symbolic.samples import Step
from derive.display import Block, Formula, Sentence, Table, sentence, series_of
from derive.model.model import g
from derive.notation import InOrder
from derive.theorems import criteria
from derive.theorems.criteria import balanced
from derive.theorems.locus import Limit, Locus
from derive.theorems.polynomials import NamedPolynomial

_LONGEST_SIGN = 45
"""A longer criterion goes by the name of its step."""
_LEGEND = {
    r"M\d": "Each `M` is a transform of a kernel.",
    r"q\d?_|p_": "The right and left eigenvectors are `q` and `p`; a component that is not "
    "listed is 0, or sets the scale.",
    r"[fh]\d+_": "With the exponents of a monomial as index, `f` is its coefficient in the "
    "nonlinear terms, and `h` that on the centre manifold.",
}


def meanings(incidence: Incidence, wanted: Collection[sp.Symbol]) -> Sentence:
    """What those of g0, g1, ... and kappa1, kappa2, ... that are `wanted` stand for."""
    x, dummy = incidence.argument, sp.Symbol("_x")

    def derivative(k: int) -> sp.Expr:
        return sp.Subs(g(dummy).diff(dummy, k), dummy, x) if k else g(x)

    found = {gk: derivative(k) for k, gk in enumerate(incidence.derivatives)}
    found |= {y: x**k * derivative(k) / g(x) for k, y in enumerate(incidence.elasticities, 1)}
    return series_of([sp.Eq(name, found[name]) for name in found if name in wanted])


class Branch:
    """`one` is such as "a Hopf point". The branch may be the `whole` of the set."""

    def __init__(self, kind: str, one: str, locus: Locus, whole: bool) -> None:
        self.kind, self.one, self.locus, self.whole = kind, one, locus, whole
        self.space, polynomial = locus.piece.space, locus.polynomial
        self.solved = [step for step in locus.steps if step[0] in self.space.symbols]
        shown = [*dict(self.solved), *locus.equations, *locus.conditions]
        place = wording.needed(
            locus.steps, [*shown, *(polynomial.coefficients if polynomial else ())]
        )
        self.short = [step for step in place if step not in self.solved]
        self.rest = [step for step in locus.steps if step not in place]

    def blocks(self) -> Iterator[Block]:
        locus = self.locus
        if not locus.piece.points:
            yield Sentence(
                "No admissible point was found, nor a proof that there is none. So the set that "
                "follows may well be empty, and its formulas are not checked."
            )
            yield from self._place()
            return
        yield from self._limit(locus.limit) if locus.limit else self._theorem()
        if not locus.checked:
            yield Sentence("These formulas are not checked: no point was found to check them at.")

    def _theorem(self) -> Iterator[Block]:
        locus = self.locus
        yield from self._place()
        if locus.polynomial:
            yield from self._roots(locus.polynomial)
        named = {
            body: x for x, body in self.rest if x not in locus.coefficients.values() and body.is_Add
        }
        named |= {-body: -x for body, x in named.items()}
        signs = {name: named.get(sign, sign) for name, sign in locus.signs.items()}
        for chief in {"backward", "l1"} & signs.keys():
            signs[chief] = (
                locus.signs[chief] if size(locus.signs[chief]) <= _LONGEST_SIGN else signs[chief]
            )
        yield from criteria.criteria(self.kind, locus, signs)
        if self.rest:
            yield from self._coefficients()

    def _place(self) -> Iterator[Block]:
        locus, space = self.locus, self.space
        if crossing := locus.crossing:
            yield Sentence("The characteristic roots that depend on the delay solve")
            yield Formula(InOrder.of(*crossing.terms), sp.S.Zero)
        infected = [x for x in space.model.states if x in space.face]
        zeros = sentence(" with ", series_of(infected), " at 0") if infected else ""
        roots = sentence(" with the frequency ", space.frequency) if space.frequency else ""
        yield sentence(f"There is {self.one}", roots, zeros, " just" * self.whole, " when")
        yield from (Formula(self._by_powers(equation), sp.S.Zero) for equation in locus.equations)
        yield from _formulas(self.solved)
        if locus.conditions:
            yield Sentence("and")
            yield from (Formula(None, balanced(condition)) for condition in locus.conditions)
        if self.short:
            yield Sentence("where")
            yield from _formulas(self.short)
        free = [x for x in (*space.states, space.frequency) if x in locus.variables]
        if len(free) > len(locus.equations) == 0:
            yield sentence(
                "This gives the set in terms of ",
                series_of(free),
                " and the other parameters" * (len(free) < len(locus.variables)),
                ".",
            )

    def _by_powers(self, equation: sp.Expr) -> sp.Expr:
        """By falling powers, if it is the named polynomial."""
        names = self.locus.polynomial.coefficients if self.locus.polynomial else ()
        places = {name: -k for k, name in enumerate(names) if name.is_Symbol}
        if not equation.has(*places):
            return equation

        def place(term: sp.Expr) -> int:
            return min(
                map(places.__getitem__, term.free_symbols & places.keys()), default=-len(names)
            )

        return InOrder.of(*sorted(equation.args, key=place))

    def _roots(self, polynomial: NamedPolynomial) -> Iterator[Block]:
        locus, variable, meaning = self.locus, polynomial.variable, polynomial.meaning
        what = "frequencies" if locus.crossing else "endemic equilibria"
        others = locus.conditions[:-1] if meaning else locus.conditions
        bound = not locus.crossing and any(
            locus.written_out(c).has(*self.space.states) for c in others
        )
        roots = (
            sentence(sp.Eq(variable, meaning), " of ", polynomial.formula) if meaning else variable
        )
        known = zip(polynomial.coefficients, polynomial.signs, strict=True)
        signs = [c > 0 if sign > 0 else c < 0 for c, sign in known if sign and c.is_Symbol]
        yield sentence(
            f"The {what} are given by the positive roots ",
            roots,
            " that meet the conditions" * bound,
            ".",
            sentence(" Always ", series_of(signs), ".") if signs else "",
        )
        if len(polynomial.cases) == 1 and len(count := polynomial.cases[0].roots) == 1:
            yield Sentence(f"The number of positive roots is {count[0]} if no coefficient is 0.")
        elif polynomial.cases:
            yield Sentence(
                "The table counts them with multiplicity. A coefficient that is 0 counts as having "
                "the sign of the next higher one."
            )
            yield from self._table(polynomial)

    def _table(self, polynomial: NamedPolynomial) -> Iterator[Block]:
        long = {c.lhs for case in polynomial.cases for c in case.conditions if c.lhs.is_Add}
        names = dict.fromkeys(long, self.space.names.copy().new("Delta", "Delta_d"))
        rows = [
            (
                series_of([c.xreplace(names) for c in case.conditions] or ["always"]),
                " or ".join(map(str, case.roots)),
            )
            for case in polynomial.cases
        ]
        yield Table(("where", "positive roots"), rows)
        for discriminant, name in names.items():
            yield from (Sentence("with the discriminant"), Formula(name, discriminant))

    def _coefficients(self) -> Iterator[Block]:
        space, names = self.space, dict(self.rest)
        labels = [name.name for name in names if name not in space.model.definitions]
        legend = [
            words for form, words in _LEGEND.items() if any(re.match(form, x) for x in labels)
        ]
        if legend:
            of_g = space.incidence and meanings(space.incidence, names)
            also = sentence(" Also ", of_g, ".") if of_g and of_g.formulas else ""
            yield sentence("The coefficients follow in steps. ", " ".join(legend), also)
        else:
            yield Sentence("Here")
        yield from _formulas(self.rest)
        if self.locus.nonzero:
            yield Sentence("This holds wherever nothing that it divides by is 0.")
        yield from criteria.incidence_remark(self.locus)

    def _limit(self, limit: Limit) -> Iterator[Block]:
        """Square roots have names here, as they recur."""
        formulas = sp.Tuple(*limit.expansions.values(), *limit.conditions)
        under = {p.base for p in formulas.atoms(sp.Pow) if p.exp.is_Rational and p.exp.q == 2}
        names = self.space.names.copy()
        roots = {x: names.new("r", "rho", "s") for x in sp.ordered(under) if x.is_Add}

        def shown(formula: sp.Basic) -> sp.Basic:
            return formula.replace(
                lambda p: p.is_Pow and p.base in roots and p.exp.is_Rational and p.exp.q == 2,
                lambda p: roots[p.base] ** p.exp.p,
            )

        held = sentence(" with ", series_of(limit.variables), " fixed") if limit.variables else ""
        given = [sp.Eq(r, sp.sqrt(x)) for x, r in roots.items()]
        given += [balanced(shown(condition)) for condition in limit.conditions]
        yield sentence(
            "Let ",
            sp.Eq(limit.name, limit.approach),
            ", and let ",
            limit.small,
            " fall to 0",
            held,
            sentence(", where ", series_of(given)) if given else "",
            f". Then there is {self.one} with",
        )
        for x, formula in limit.expansions.items():
            terms = [*map(shown, formula.args if isinstance(formula, InOrder) else [formula])]
            power = sp.Mul(*(f for f in sp.Mul.make_args(terms[0]) if f.has(limit.small)))
            if (order := limit.orders[x]) != sp.oo:
                terms.append(sp.Function("O")(sp.powsimp(power * limit.small**order)))
            yield Formula(x, InOrder.of(*terms))
        if limit.signs:
            yield sentence("What follows holds once ", limit.small, " is small enough.")
            signs = {name: shown(sign) for name, sign in limit.signs.items()}
            yield from criteria.criteria(self.kind, self.locus, signs)


def _formulas(steps: Sequence[Step]) -> Iterator[Block]:
    def is_modulus(part: sp.Basic) -> bool:
        return (
            part.is_Pow and abs(part.exp) == sp.S.Half and part.base.is_Pow and part.base.exp == 2
        )

    for name, formula in steps:
        yield Formula(name, formula.replace(is_modulus, lambda p: abs(p.base.base) ** (2 * p.exp)))

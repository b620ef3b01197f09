"""What the signs of the coefficients mean, and the normal forms that they belong to."""

from collections.abc import Iterator, Mapping

import sympy as sp

from derive.algebra.symbolic.brevity import gathered, size
from derive.display import Block, Formula, Sentence, sentence, series_of
from derive.theorems.locus import Locus

Signs = Mapping[str, sp.Expr]

_LONGEST_INLINE = 12
_MOST_TERMS_PARTED = 4


def criteria(kind: str, locus: Locus, signs: Signs) -> Iterator[Block]:
    names = locus.coefficients
    if "backward" in signs:
        yield from _either(signs["backward"], "backward", "forward")
    elif kind == "hopf" and "l1" in signs:
        yield from _either(-signs["l1"], "supercritical", "subcritical")
    elif kind == "gh" and "l2" in signs:
        yield from _sign_of(
            names["l2"],
            signs["l2"],
            "Of the two cycles nearby, the outer attracts if that is negative, and else repels.",
        )
    elif kind == "bt" and {"a", "b"} <= signs.keys():
        yield from _sign_of(names["a"], signs["a"])
        yield from _sign_of(names["b"], signs["b"])
        yield from _either(
            -signs["a"] * signs["b"], "supercritical", "subcritical", "The Hopf bifurcation near it"
        )
    elif kind in ("fold", "cusp") and (name := "a" if kind == "fold" else "c") in signs:
        yield from _sign_of(
            names[name], signs[name], f"The {kind} is nondegenerate where that is not 0."
        )
    for name in signs:
        if name[0] == "l" and int(name[1:]) > 1 + (kind == "gh"):
            yield from _sign_of(
                names[name], signs[name], "It decides where the coefficients before it are 0."
            )
    if "transversality" in signs and kind != "fold":
        roots = sentence("As ", locus.free[0], " rises, the crossing of the critical roots")
        yield from _either(signs["transversality"], "to the right", "to the left", roots)
    elif name := next((name for name in ("transversality", "determinant") if name in signs), ""):
        unfold = sentence(series_of(locus.free), " unfold" + "s" * (len(locus.free) == 1))
        yield from _sign_of(
            names[name], signs[name], sentence("Where that is not 0, ", unfold, " the point.")
        )


def _either(
    sign: sp.Expr, positive: str, negative: str, subject: str | Sentence = "It"
) -> Iterator[Block]:
    if sign == 0:
        yield sentence(
            subject,
            f" is neither {positive} nor {negative} at this order: the coefficient is always 0.",
        )
    elif sign.is_number:
        yield sentence(subject, f" is always {positive if sign > 0 else negative}.")
    else:
        relation, otherwise = balanced(sign > 0), f"and {negative} under the opposite inequality."
        if size(sign) <= _LONGEST_INLINE:
            yield sentence(subject, f" is {positive} just when ", relation, f", {otherwise}")
        else:
            yield sentence(subject, f" is {positive} just when")
            yield from (Formula(None, relation), Sentence(otherwise))


def _sign_of(name: sp.Symbol, sign: sp.Expr, remark: str | Sentence = "") -> Iterator[Block]:
    more = sentence(" ", remark) if remark else ""
    if sign.is_number:
        yield sentence(
            "Always ", name > 0 if sign > 0 else name < 0 if sign < 0 else sp.Eq(name, 0), ".", more
        )
    elif size(sign) <= _LONGEST_INLINE:
        yield sentence("The sign of ", name, " is that of ", sign, ".", more)
    else:
        yield from (sentence("The sign of ", name, " is that of"), Formula(None, sign))
        yield from [sentence(remark)] if remark else ()


def balanced(condition: sp.Basic) -> sp.Basic:
    """a < b for b - a > 0, with the longer side on the left."""
    if not isinstance(condition, sp.Rel):
        return condition
    difference = condition.lhs - condition.rhs
    if not difference.is_Add and difference.as_coeff_Mul()[0] < 0:
        return condition.reversedsign
    terms = sp.Add.make_args(difference)
    if len(terms) > _MOST_TERMS_PARTED:
        turn = difference.as_ordered_terms()[0].as_coeff_Mul()[0] < 0
        relation = condition.func(difference, 0, evaluate=False)
        return relation.reversedsign if turn else relation
    losses, gains = sp.sift(terms, lambda term: bool(term.as_coeff_Mul()[0] < 0), binary=True)
    left, right = sp.Add(*gains), sp.Add(*(-term for term in losses))
    relation = condition.func(left, right, evaluate=False)
    return relation.reversed if size(right) > size(left) or left.is_number else relation


def incidence_remark(locus: Locus) -> Iterator[Block]:
    """How the second and third derivatives of an abstract g enter l1."""
    space, l1 = locus.piece.space, locus.coefficients.get("l1")
    if not space.abstract or l1 is None or len(symbols := space.abstract.symbols) < 4:
        return
    second, third = symbols[2:4]
    if not {second, third} <= set(locus.variables) or sp.Tuple(*locus.equations).has(second, third):
        return
    slopes = {third: sp.S.One}
    for name, formula in locus.steps:
        parts = {part: sp.Dummy() for part in formula.atoms(sp.re) if part.args[0] in slopes}
        slopes |= {x: sp.re(slopes[part.args[0]], evaluate=False) for part, x in parts.items()}
        formula = formula.xreplace(parts)
        if held := formula.free_symbols & slopes.keys():
            slopes[name] = sp.Add(*(gathered(formula.diff(x)) * slopes[x] for x in held))
    yield sentence(
        "So ",
        l1,
        " is of degree two in ",
        second,
        " and of degree one in ",
        third,
        ", and the set itself depends on neither. The factor of ",
        third,
        " in ",
        l1,
        " is",
    )
    yield Formula(None, slopes.get(l1, sp.S.Zero))

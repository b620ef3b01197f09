"""Every non-smooth function as a choice between two smooth ones."""

from collections.abc import Iterable, Iterator

import sympy as sp


def as_branches(expression: sp.Expr) -> tuple[sp.Basic, sp.Expr, sp.Expr] | None:
    """(condition, value if it holds, value otherwise), or None for a smooth function."""
    one, zero = sp.S.One, sp.S.Zero
    if isinstance(expression, sp.Piecewise):
        (value, condition), *rest = expression.args
        return condition, value, sp.Piecewise(*rest) if rest else sp.nan
    if isinstance(expression, sp.Max | sp.Min):
        first, *others = expression.args
        rest = expression.func(*others)
        return first >= rest if isinstance(expression, sp.Max) else first <= rest, first, rest
    if not isinstance(expression, sp.Abs | sp.sign | sp.Heaviside):
        return None
    x = expression.args[0]
    if isinstance(expression, sp.Abs):
        return x >= 0, x, -x
    below, at_zero = (-one, zero) if isinstance(expression, sp.sign) else (zero, expression.args[1])
    return x > 0, one, sp.Piecewise((below, x < 0), (at_zero, True))


def outermost_choice(
    expressions: Iterable[sp.Basic],
) -> tuple[sp.Expr, sp.Basic, sp.Expr, sp.Expr] | None:
    """The first non-smooth function to be decided, and its branches on a smooth condition.

    One inside a branch comes later, since it need not have a value where the branch is not taken.
    """
    for part in (part for whole in expressions for part in sp.preorder_traversal(whole)):
        if branches := as_branches(part):
            deciding = [branches[0]] if isinstance(part, sp.Piecewise) else part.args
            if isinstance(part, sp.Max | sp.Min):
                first, second, *rest = part.args
                condition = first >= second if isinstance(part, sp.Max) else first <= second
                branches = condition, part.func(first, *rest), part.func(second, *rest)
            return outermost_choice(deciding) or (part, *branches)
    return None


def first_comparison(condition: sp.Basic) -> sp.Rel:
    """Polynomial ones go first: `I > c and sqrt(I - c) < 1` is false, not undefined, below c."""
    relations = sp.ordered(condition.atoms(sp.Rel))
    return min(relations, key=lambda relation: not (relation.lhs - relation.rhs).is_polynomial())


def switches(expression: sp.Basic) -> Iterator[sp.Expr]:
    """The differences whose change of sign makes a non-smooth function change its branch."""
    for part in sp.preorder_traversal(expression):
        if branches := as_branches(part):
            yield from (r.lhs - r.rhs for r in sp.ordered(branches[0].atoms(sp.Rel)))

"""Loci as JSON, with formulas in SymPy's syntax and an abstract g by its derivatives."""

from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from derive.algebra.symbolic import wording
from derive.algebra.symbolic.samples import Step
from derive.theorems.locus import Loci, Locus


class _Printer(StrPrinter):
    """I and E are likely to be states."""

    def _print_ImaginaryUnit(self, _: sp.Expr) -> str:
        return "sqrt(-1)"

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"


def text(formula: sp.Basic) -> str:
    return str(_Printer().doprint(formula))


def assumptions(found: Loci) -> list[str]:
    return [text(condition) for condition in found.assumptions]


def locus(found: Locus) -> dict[str, Any]:
    variables, steps, equations, elasticities = _in_derivatives(found)
    content: dict[str, Any] = {
        "variables": [x.name for x in variables],
        "steps": [[x.name, text(formula)] for x, formula in steps],
        "equations": [*map(text, equations)],
        "conditions": [*map(text, found.conditions)],
        "coefficients": {name: x.name for name, x in found.coefficients.items()},
        "signs": {name: text(sign) for name, sign in found.signs.items()},
        "nonzero": [*map(text, found.nonzero)],
        "free": [x.name for x in found.free],
        "checked": found.checked,
    }
    if polynomial := found.polynomial:
        content["polynomial"] = {
            "variable": text(polynomial.meaning or polynomial.variable),
            "coefficients": [*map(text, polynomial.coefficients)],
            "cases": [
                {"conditions": [*map(text, case.conditions)], "positive_roots": list(case.roots)}
                for case in polynomial.cases
            ],
        }
    if limit := found.limit:
        content["small"] = limit.small.name
        content["expansions"] = {
            x.name: text(formula.xreplace(elasticities))
            for x, formula in {limit.name: limit.approach, **limit.expansions}.items()
        }
        content["limit"] = {
            "fixed": [text(x.xreplace(elasticities)) for x in limit.variables],
            "conditions": [text(c.xreplace(elasticities)) for c in limit.conditions],
            "orders": {x.name: text(order) for x, order in limit.orders.items()},
            "signs": {name: text(s.xreplace(elasticities)) for name, s in limit.signs.items()},
        }
    return content


def _in_derivatives(found: Locus) -> tuple[list[sp.Symbol], list[Step], list[sp.Expr], dict]:
    """With g1, g2, ... for variables in place of kappa1, kappa2, ...; and those in these."""
    variables, steps, equations = list(found.variables), list(found.steps), list(found.equations)
    incidence = found.piece.space.abstract
    if not incidence or not incidence.elasticities:
        return variables, steps, equations, {}
    x, (g0, *derivatives) = incidence.argument, incidence.derivatives
    pairs = list(enumerate(zip(derivatives, incidence.elasticities, strict=True), 1))
    meanings = {kappa: x**k * gk / g0 for k, (gk, kappa) in pairs if kappa in variables}
    variables = [{kappa: gk for _, (gk, kappa) in pairs}.get(name, name) for name in variables]
    before = wording.needed(steps, [x])
    if found.limit or sp.Tuple(*dict(before).values()).has(*meanings):
        # The state is given by an elasticity, which cannot then be given by the state.
        implicit = [step for step in before if step[0] in x.free_symbols]
        variables += [name for name, _ in implicit]
        equations += [name - formula for name, formula in implicit]
        steps, before = [step for step in steps if step not in implicit], []
    after = [step for step in steps if step not in before]
    solved = [(gk, incidence.meanings[gk]) for _, (gk, kappa) in pairs if kappa not in meanings]
    return variables, [*before, *meanings.items(), *after, *solved], equations, meanings

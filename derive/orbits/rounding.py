"""A running bound on the rounding error of a derivation, as a derivation of its own."""

from dataclasses import replace

import sympy as sp

from derive.arithmetic.steps import Assign, Derivation, Step


def rounding_errors(derivation: Derivation) -> Derivation:
    """Each output's error, in units of the precision, from the sums on the way to it.

    Products lose no digits, whereas 1 - exp(-x) keeps an error of 1 however small it is.
    """
    known: dict[sp.Basic, sp.Expr] = {}

    def error(part: sp.Expr) -> sp.Expr:
        if part.is_Atom or part.is_number:
            return known.get(part, sp.S.Zero)
        if part.is_Add:
            return sp.Add(*(_size(term) + error(term) for term in part.args))
        if isinstance(part, sp.Piecewise):
            return sp.Piecewise(*((error(value), holds) for value, holds in part.args))
        if part.is_Mul:
            factors = part.args
            rests = (sp.Mul(*factors[:k], *factors[k + 1 :]) for k in range(len(factors)))
            return sp.Add(*(_size(r) * e for r, e in zip(rests, map(error, factors), strict=True)))
        if part.is_Pow:
            return _size(part.exp * part.base ** (part.exp - 1)) * error(part.base)
        if isinstance(part, sp.exp | sp.log | sp.sin | sp.cos | sp.tanh):
            return _size(part.fdiff()) * error(part.args[0])
        return sp.S.Zero

    steps: list[Step] = []
    for step in derivation.steps:
        steps.append(step)
        if isinstance(step, Assign) and step.symbol.is_real and (bound := error(step.value)) != 0:
            known[step.symbol] = sp.Symbol(f"rounding {len(known)}", real=True)
            steps.append(Assign(known[step.symbol], bound))
    outputs = {
        name: known.get(x.as_coeff_Mul()[1], sp.S.Zero) for name, x in derivation.outputs.items()
    }
    return replace(derivation, steps=tuple(steps), outputs=outputs).only(outputs)


def _size(part: sp.Expr) -> sp.Expr:
    # Left to itself, SymPy would split a plain symbol into a real and an imaginary part.
    return abs(part) if part.is_number else sp.Abs(part, evaluate=False)

"""The normal form of each kind of point as a sentence, in letters that the model leaves free."""

from collections.abc import Mapping

import sympy as sp

from derive.algebra.naming import Names
from derive.display import Sentence, sentence, series_of
from derive.model.model import Model
from derive.notation import InOrder

_UNIT = " Right eigenvectors have length 1."
_ORIENTED = " Right eigenvectors have length 1, and a real one starts with a positive component."


def coefficient_names(model: Model) -> dict[str, sp.Symbol]:
    """The usual names that a model may have taken, as they are shown then."""
    names = Names(model)
    usual = ("a", "b", "c", "d", "s", "theta", "delta", "c1", "c2", "c3", "l1", "l2", "l3")
    return {name: names.new(name, f"{name}_nf") for name in usual}


def normal_form(kind: str, model: Model, given: Mapping[str, sp.Symbol] | None = None) -> Sentence:
    """`given` has the symbols of coefficients, where they are not those of `coefficient_names`."""
    names, shown = Names(model), {**coefficient_names(model), **(given or {})}
    a, b, c, c1, c2, l1 = (shown[name] for name in ("a", "b", "c", "c1", "c2", "l1"))
    w, z, x = names.frequency(), names.new("z", "zeta", "Z"), names.new("xi", "chi", "w")
    z1, z2, x0, x1, w1, w2 = (
        sp.Symbol(f"{s}_{k}") for s, k in zip((z, z, x, x, w, w), "120112", strict=True)
    )

    def flow(variable: sp.Symbol, *terms: sp.Expr) -> sp.Eq:
        return sp.Eq(sp.Symbol(f"{variable}'"), InOrder.of(*terms), evaluate=False)

    def term(name: str, *factors: sp.Expr) -> sp.Expr:
        return sp.Mul(sp.Symbol(name), *factors)

    def ratio(name: str, top: str, bottom: str, real: bool = False) -> sp.Eq:
        below = sp.Symbol(bottom) if real else sp.re(sp.Symbol(bottom))
        return sp.Eq(shown[name], sp.re(sp.Symbol(top)) / below)

    match kind:
        case "hopf" | "gh":
            parts = [flow(z, sp.I * w * z, c1 * z * abs(z) ** 2, c2 * z * abs(z) ** 4)]
            end = sentence(
                ", where the state moves by ",
                2 * sp.re(z * names.new("q", "q_c"), evaluate=False),
                " along the eigenvector, and ",
                sp.Eq(l1, sp.re(c1) / w),
                " and so on, as in Kuznetsov's book and DDE-BifTool; MatCont does not divide by ",
                w,
                "." + _UNIT,
            )
            return sentence("The normal form is ", series_of(parts), end)
        case "bt":
            parts = [flow(x0, x1), flow(x1, a * x0**2, b * x0 * x1)]
        case "transcritical":
            change = names.new("mu", "nu", "varepsilon", "m")
            form = flow(x, b * change * x, a * x**2)
            return sentence(
                "The normal form is ",
                form,
                ", where ",
                change,
                " is the change in the free parameter." + _ORIENTED,
            )
        case "zh":
            parts = [
                flow(x, term("g200", x**2), term("g011", abs(z) ** 2)),
                flow(z, sp.I * w * z, term("g110", x, z)),
            ]
            parts += [
                sp.Eq(shown["s"], sp.sign(term("g200", sp.Symbol("g011")))),
                ratio("theta", "g110", "g200", True),
            ]
        case "hh":
            first, second = abs(z1) ** 2, abs(z2) ** 2
            parts = [
                flow(z1, sp.I * w1 * z1, term("g2100", z1, first), term("g1011", z1, second)),
                flow(z2, sp.I * w2 * z2, term("g1110", z2, first), term("g0021", z2, second)),
                w1 > w2,
                ratio("theta", "g1011", "g0021"),
                ratio("delta", "g1110", "g2100"),
            ]
        case _:
            parts = [flow(x, a * x**2, c * x**3)]
    return sentence(
        "The normal form is ", series_of(parts), "." + (_UNIT if kind == "hh" else _ORIENTED)
    )

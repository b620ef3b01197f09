"""What the generated modules offer: one derivation for each function, on common arguments."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import sympy as sp

from derive.arithmetic.steps import Assign, Derivation
from derive.codegen.identifiers import Names
from derive.codegen.signatures import Arguments
from derive.engine import derivations
from derive.model.model import Model

_HOPF = "at a Hopf point, where the roots are +-i*frequency"


@dataclass(frozen=True)
class Function:
    name: str
    summary: str
    derivation: Derivation
    shape: tuple[int, ...] = ()
    """How the outputs are arranged."""


@dataclass(frozen=True)
class Interface:
    functions: tuple[Function, ...]
    keywords: dict[sp.Symbol, str]
    """Every argument: the states, the parameters, the frequency, the values of an abstract g."""
    incidences: tuple[str, ...]
    """What each family of arguments g0, g1, ... stands for."""


def interface(model: Model, parameter: sp.Symbol | None) -> Interface:
    """`parameter` is the one that transversality is taken in, None if there is none."""
    arguments = Arguments(model)
    functions = tuple(
        replace(function, derivation=arguments.common(function.derivation))
        for function in _functions(model, parameter)
    )
    keywords = _keywords(arguments.all())
    families = tuple(
        f"{', '.join(keywords[family[k]] for k in sorted(family))}: g and its derivatives at {at}"
        for at, family in arguments.families.items()
    )
    return Interface(functions, keywords, families)


class Stepwise(Protocol):
    """Formulas in a model's names, such as a theorem's, as steps that are all assignments."""

    @property
    def model(self) -> Model: ...

    def derivation(self) -> Derivation: ...


def interface_of(formulas: Stepwise) -> Interface:
    """One function for each result, of all the variables."""
    derivation = formulas.derivation()
    own = {x: sp.Symbol(x.name) for x in derivation.inputs}
    steps = (
        Assign(s.symbol, s.value.xreplace(own)) for s in derivation.steps if isinstance(s, Assign)
    )
    derivation = replace(derivation, inputs=(*own.values(),), steps=(*steps,))
    names = Names()
    functions = tuple(
        Function(names.fresh(name), f"{name} on the locus.", derivation.only([name]))
        for name in derivation.outputs
    )
    return Interface(functions, _keywords([*own.values()]), ())


def keywords(model: Model) -> dict[str, str]:
    """The keyword of each state and parameter in the generated functions: lambda -> lambda_.

    The Hopf frequency goes by `frequency_keyword`.
    """
    found = _keywords([*model.states, *model.parameters])
    return {symbol.name: keyword for symbol, keyword in found.items()}


def frequency_keyword(model: Model) -> str:
    """`frequency`, with a trailing underscore if the model has that name itself."""
    return Names(keywords(model).values()).fresh("frequency")


def _keywords(symbols: list[sp.Symbol]) -> dict[sp.Symbol, str]:
    names = Names()
    return {symbol: names.fresh(symbol.name) for symbol in symbols}


def _functions(model: Model, parameter: sp.Symbol | None) -> list[Function]:
    n = len(model.states)

    def with_two_roots(derive: Callable[[], Derivation], *outputs: str) -> Derivation:
        """One state without memory has neither a Hopf nor a Bogdanov-Takens point."""
        return derive().only(outputs) if n > 1 or model.memory else _undefined(outputs)

    rhs, jacobian = _vector_field(model)
    both = with_two_roots(lambda: derivations.lyapunov(model, 2), "l1", "l2")
    l1, l2 = both.only(["l1"]), both.only(["l2"])
    l1 = replace(l1, title="First Lyapunov coefficient") if l1.steps else l1
    takens = with_two_roots(lambda: derivations.bogdanov_takens(model), "a", "b")
    speed = _undefined(("transversality",))
    if parameter is not None:
        speed = with_two_roots(
            lambda: derivations.transversality(model, parameter), "transversality"
        )
    along = f"Re d(lambda)/d({parameter or 'parameter'}) along the branch of equilibria"
    return [
        Function("rhs", "The right-hand sides at a constant history.", rhs, (n,)),
        Function("jacobian", "The derivative of rhs: [i][j] is d rhs[i]/dx[j].", jacobian, (n, n)),
        Function("l1", f"The first Lyapunov coefficient {_HOPF}.", l1),
        Function("l2", f"The second Lyapunov coefficient {_HOPF}.", l2),
        Function("transversality", f"{along}, at a Hopf point.", speed),
        Function("bogdanov_takens", "a and b at a Bogdanov-Takens point.", takens, (2,)),
        Function("fold", "a and c at a fold or a cusp.", derivations.fold(model), (2,)),
    ]


def _vector_field(model: Model) -> tuple[Derivation, Derivation]:
    recorder, local = derivations.start(model)
    rhs = {f"d{state}": value for state, value in zip(model.states, local.rhs(), strict=True)}
    jacobian = {
        f"J_{i}_{j}": -entry for i, row in enumerate(local.delta(0)) for j, entry in enumerate(row)
    }
    return recorder.derivation("Right-hand sides", rhs), recorder.derivation("Jacobian", jacobian)


def _undefined(outputs: tuple[str, ...]) -> Derivation:
    return Derivation("Undefined", (), (), dict.fromkeys(outputs, sp.nan))

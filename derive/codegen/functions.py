"""What the generated modules offer: one derivation for each function, on common arguments."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import sympy as sp

from derive.codegen.names import Names
from derive.model.model import Model, g
from derive.symbolic import derivations
from derive.symbolic.steps import Assign, Derivation, NullVectors, Solve, Step

FREQUENCY = sp.Dummy("frequency", real=True)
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
    abstract = _AbstractIncidence()
    functions = tuple(
        replace(function, derivation=abstract.lifted(function.derivation, model))
        for function in _functions(model, parameter)
    )
    symbols = [*model.states, *model.parameters, FREQUENCY, *abstract.inputs()]
    keywords = _keywords(symbols)
    families = tuple(
        f"{', '.join(keywords[family[k]] for k in sorted(family))}: g and its derivatives at {at}"
        for at, family in abstract.families.items()
    )
    return Interface(functions, keywords, families)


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

    def planar(derive: Callable[[], Derivation], *outputs: str) -> Derivation:
        """One state without memory has neither a Hopf nor a Bogdanov-Takens point."""
        found = derive() if n > 1 or model.memory else None
        return found.only(outputs) if found else _undefined(outputs)

    rhs, jacobian = _vector_field(model)
    l1 = planar(lambda: derivations.lyapunov(model), "l1")
    l2 = planar(lambda: derivations.lyapunov(model, 2), "l2")
    takens = planar(lambda: derivations.bogdanov_takens(model), "a", "b")
    speed = _undefined(("transversality",))
    if parameter is not None:
        speed = planar(lambda: derivations.transversality(model, parameter), "transversality")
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


class _AbstractIncidence:
    """Turns g and its derivatives into inputs, one family for each argument of g."""

    def __init__(self) -> None:
        self.families: dict[sp.Expr, dict[int, sp.Symbol]] = {}

    def inputs(self) -> list[sp.Symbol]:
        return [family[order] for family in self.families.values() for order in sorted(family)]

    def lifted(self, derivation: Derivation, model: Model) -> Derivation:
        """The derivation on the common inputs."""
        own = len(model.states) + len(model.parameters)
        swaps: dict[sp.Expr, sp.Expr] = dict.fromkeys(derivation.inputs[own:], FREQUENCY)
        steps: list[Step] = []
        abstract = model.is_abstract
        for step in derivation.steps:
            if abstract and isinstance(step, Assign):
                for term in sp.ordered(step.value.atoms(sp.Subs, sp.Derivative, g)):
                    swaps |= self._input(term, derivation)
                if step.value in swaps:
                    swaps[step.symbol] = swaps[step.value]
                    continue
            steps.append(_swapped(step, swaps))
        outputs = {name: value.xreplace(swaps) for name, value in derivation.outputs.items()}
        inputs = (*derivation.inputs[:own], FREQUENCY, *self.inputs())
        return Derivation(derivation.title, inputs, tuple(steps), outputs).only(outputs)

    def _input(self, term: sp.Expr, derivation: Derivation) -> dict[sp.Expr, sp.Symbol]:
        inner = term.expr if isinstance(term, sp.Subs) else term
        order = int(inner.derivative_count) if isinstance(inner, sp.Derivative) else 0
        at = (
            term.point[0] if isinstance(term, sp.Subs) else (inner.expr if order else inner).args[0]
        )
        if at.is_Dummy:
            return {}  # The inside of a Subs, which is replaced whole.
        for step in reversed(derivation.steps):
            if isinstance(step, Assign):
                at = at.xreplace({step.symbol: step.value})
        family = self.families.setdefault(at, {})
        if order not in family:
            number = list(self.families).index(at) + 1
            family[order] = sp.Dummy(f"g{order}" + f"_{number}" * (number > 1), real=True)
        return {term: family[order]}


def _swapped(step: Step, swaps: dict[sp.Expr, sp.Expr]) -> Step:
    match step:
        case Assign():
            return replace(step, value=step.value.xreplace(swaps))
        case Solve():
            return replace(step, matrix=step.matrix.xreplace(swaps), rhs=step.rhs.xreplace(swaps))
        case NullVectors():
            return replace(step, matrix=step.matrix.xreplace(swaps))

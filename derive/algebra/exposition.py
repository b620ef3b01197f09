"""A model's formulas in the order, and with the words, of a paper's derivation."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import sympy as sp

from derive.algebra.characteristic import Characteristic
from derive.algebra.conventions import coefficient_names, normal_form
from derive.algebra.linear_part import integrand_slope
from derive.algebra.naming import Names
from derive.algebra.parts import Parts
from derive.algebra.substitution import without_moments
from derive.algebra.tidy import operations
from derive.algebra.worked import MOMENT
from derive.display import Block, Formula, Heading, Sentence, Text, renamed
from derive.errors import NotFound
from derive.model.memory import Moment
from derive.notation import InOrder, plain

_SPEED = "The speed of the real part of the critical roots as `{}` rises, along the equilibria."
_WIDEST_ROW = 22
"""Operations across a matrix that is still shown whole."""
_MOST_STATES = 6
"""In a larger model, matrices and polynomials do not fit on a page."""


def exposition(formulas: Parts) -> dict[str, list[Block]]:
    """By section."""
    sections: dict[str, list[Block]] = {}
    said: list[Block] = []
    for section in _equilibria, _incidence, _linearisation, _characteristic, _normal_forms:
        blocks = sections[section.__name__.lstrip("_")] = []
        try:
            for block in section(formulas):
                if block not in said:
                    blocks.append(block)
                if isinstance(block, Sentence):
                    said.append(block)
        except NotFound as error:
            blocks.append(Text(f"The rest of this section is left out: {error}."))
    return sections


def _equilibria(formulas: Parts) -> Iterator[Block]:
    model = formulas.model
    yield Heading("Equilibria")
    past = ", and each memory term is its integrand times the weight of its kernel" * bool(
        model.memory
    )
    yield Text(f"At an equilibrium every rate vanishes{past}:")
    yield from (Formula(rate, sp.S.Zero) for rate in formulas.conditions.values())
    if any(rate.has(Moment) for rate in formulas.conditions.values()):
        yield MOMENT
    branch = formulas.branch
    if not branch.solved:
        return
    yield Text("Solving for what enters linearly gives")
    yield from _formulas(branch.solved)
    names = ", ".join(f"`{x}`" for x in branch.states)
    if branch.equations:
        count = "one equation" if len(branch.equations) == 1 else "these equations"
        yield Sentence(f"and leaves {count} in {names}:")
        yield from _equations(branch.equations)
    else:
        yield Sentence(f"and leaves {names} free: these equilibria are not isolated.")
    if branch.pivots:
        yield Text("This covers the equilibria at which")
        yield from (Formula(None, sp.Ne(pivot, 0, evaluate=False)) for pivot in branch.pivots)


def _incidence(formulas: Parts) -> Iterator[Block]:
    if formulas.incidence:
        yield Heading("The incidence and its derivatives")
        yield Text("All that follows holds for any smooth g. In this model, where g is smooth,")
        yield from _formulas(formulas.incidence)


def _linearisation(formulas: Parts) -> Iterator[Block]:
    model = formulas.model
    yield Heading("Linearisation")
    yield Sentence(f"The Jacobian by {', '.join(f'`{x}`' for x in model.states)} is")
    yield from _matrix("A", formulas.jacobian, model.states, model.states)
    if model.memory:
        yield Text(
            "with the memory terms held fixed. These are, with the transforms of their kernels,"
        )
        root = Names(model).root()
        for term in model.memory:
            yield Formula(term.symbol, model.with_history(term.symbol))
            yield Formula(sp.Symbol(f"k_{term.symbol}"), term.kernel.transform(root))
        if any(term.kernel.transform(root).has(Moment) for term in model.memory):
            yield MOMENT
        yield Text("and the Jacobian by them is")
        yield from _matrix(
            "B", formulas.memory_jacobian, model.states, [m.symbol for m in model.memory]
        )
        if inner := [(t, x) for t, x in model.channels if t.integrand not in model.states]:
            yield Text("Each transform is multiplied by the derivatives of its integrand,")
            for term, x in inner:
                slope = sp.Derivative(term.integrand, x, evaluate=False)
                yield Formula(slope, integrand_slope(model, term, x))


def _characteristic(formulas: Parts) -> Iterator[Block]:
    yield Heading("Characteristic equation")
    if (count := len(formulas.model.states)) > _MOST_STATES:
        raise NotFound(f"with {count} states the coefficients are too long to print")
    equation = formulas.characteristic
    if equation.time_unit == 1:
        yield Sentence(f"The characteristic roots `{equation.variable}` solve")
    else:
        yield Sentence(
            f"With time in units of {plain(equation.time_unit)}, the characteristic roots "
            f"`{equation.variable}` solve"
        )
    yield Formula(InOrder.of(*(without_moments(term, {}) for term in equation.terms)), sp.S.Zero)
    yield Text("where")
    yield from _formulas(equation.coefficients)
    yield from _boundaries(equation)
    if formulas.endemic_coefficients:
        yield Text("At an endemic equilibrium, its equation takes g out of the coefficients:")
        yield from _formulas(formulas.endemic_coefficients)


def _boundaries(equation: Characteristic) -> Iterator[Block]:
    if equation.routh_hurwitz:
        yield Text("By Routh and Hurwitz, all roots have negative real parts if and only if")
        yield from (Formula(None, test) for test in equation.routh_hurwitz)
    yield Text("There is a root at 0 where")
    yield from _equations([equation.zero_root])
    if not equation.imaginary_root:
        return
    plane = " and ".join(f"`{name}`" for name in equation.plane)
    where = f"on this curve in the plane of {plane}:" if plane else "where"
    yield Sentence(f"There are roots at plus and minus i times `{equation.frequency}` > 0 {where}")
    yield from _equations(equation.imaginary_root)
    yield Text(
        "With a prime for the derivative by a parameter along the branch of equilibria, "
        "their real part grows at the rate"
    )
    yield Formula(None, equation.transversality)


def _normal_forms(formulas: Parts) -> Iterator[Block]:
    model = formulas.model
    if (count := len(model.states)) > _MOST_STATES:
        yield Heading("Normal forms")
        raise NotFound(f"with {count} states the steps are too many to print, though not to run")
    varied = [name for name in model.ranges if name in model.parameters] or list(model.parameters)
    worked = {"fold": formulas.fold}
    if count > 1 or model.memory:
        speed = {"": formulas.transversality(varied[0])} if varied else {}
        worked = {"hopf": formulas.lyapunov(), **speed, "bt": formulas.bogdanov_takens, **worked}
    shown = {sp.Symbol(usual): name for usual, name in coefficient_names(model).items()}
    own = {x.name for x in (*model.definitions, *(term.symbol for term in model.memory))}
    for kind, steps in worked.items():
        yield Heading(steps.derivation.title)
        yield normal_form(kind, model) if kind else Sentence(_SPEED.format(varied[0]))
        # The engine has its own name for the frequency, and numbers a name that the model has.
        outputs = steps.derivation.outputs.items()
        letters = {
            x: shown[sp.Symbol(n)]
            for n, x in outputs
            if x.is_Symbol and x.name.startswith(f"{n}_") and sp.Symbol(n) in shown
        }
        labels = (x for step in steps.derivation.steps for x in step.symbols)
        alike = (x for x in labels if x.name not in own and not Names(model).is_free(x.name))
        letters |= {x: sp.Symbol(f"{x}_nf") for x in alike}
        letters |= {steps.frequency: Names(model).frequency()} if steps.frequency else {}
        blocks = (renamed(block, letters) for block in steps.explained(after_jacobian=True))
        yield from (
            b
            for b in blocks
            if not (isinstance(b, Formula) and b.right in shown.values() and b.left in shown)
        )


def _matrix(
    name: str, matrix: sp.Matrix, rows: Sequence[sp.Symbol], columns: Sequence[sp.Symbol]
) -> Iterator[Block]:
    widths = (max(map(operations, matrix.col(j))) for j in range(matrix.cols))
    if len(matrix) == 1 or (max(matrix.shape) <= _MOST_STATES and sum(widths) <= _WIDEST_ROW):
        yield Formula(None, matrix[0] if len(matrix) == 1 else matrix)
        return
    yield Text("(the entries that are not 0, by row and column)")
    for (i, j), entry in sorted(matrix.todok().items()):
        yield Formula(sp.Symbol(f"{name}_{rows[i]}_{columns[j]}"), entry)


def _formulas(meanings: Mapping[sp.Expr, sp.Expr]) -> Iterator[Block]:
    return (Formula(name, meaning) for name, meaning in meanings.items())


def _equations(equations: Iterable[sp.Eq]) -> Iterator[Block]:
    return (Formula(equation.lhs, equation.rhs) for equation in equations)

"""A derivation of the engine, explained step by step."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import sympy as sp
from mpmath import mp

from derive.algebra.closed_form import closed_form
from derive.algebra.naming import Names
from derive.algebra.substitution import piecewise
from derive.arithmetic.steps import Assign, Derivation, Solve, Step
from derive.bounded import bounded
from derive.display import Block, Formula, Heading, Result, Sentence, Text, sentence
from derive.errors import NotFound
from derive.model.memory import Moment
from derive.model.model import Model, g
from derive.model.names import unknown
from derive.model.values import parse_number
from derive.notation import plain

_m, _v, _x = sp.symbols("m v x")
MOMENT = sentence(
    "Here ", sp.Eq(Moment(_m, _x), sp.Integral(_v**_m * sp.exp(-_x * _v), (_v, 0, 1))), "."
)

_SECONDS = 20.0
_LEAST_BITS = 100
_ENTRIES = r"[AB]_"
_GROUPS = {
    r"k\d*_": "`k_n` is the Laplace transform of a kernel at n times the critical root, and "
    "`kj_n` its j-th derivative there over j factorial.",
    _ENTRIES: "`A_x_y` is the entry of the Jacobian for the rate of x and the state y, and B the "
    "same for a memory term or a parameter.",
    r"(q\d?|p)_": "q and p are right and left null vectors of the characteristic matrix. Their "
    "lengths cancel later.",
    r"pairing|norm": "The eigenvectors are scaled by the pairing of p with q, and by the squared "
    "length of q.",
    r"f\d+_": "The subscript of f lists the exponents of a monomial in the critical coordinates, "
    "and then in the parameter if one varies. f is the part of that monomial's coefficient that "
    "lower orders determine.",
    r"h\d+_": "h is a monomial's coefficient in the states, on the centre manifold. Where "
    "the monomial is resonant the system is bordered, with one more unknown r.",
    r"v\d+_|\w+_pow\d": "Names with v or pow are Taylor coefficients of parts of the equations.",
    r"G\d+": "G is a resonant monomial's coefficient in the normal form.",
}


@dataclass(frozen=True, repr=False, eq=False)
class Worked(Result):
    """Named steps that end in the coefficients of a normal form. `expression()` joins them."""

    model: Model
    derivation: Derivation
    convention: str

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the results."""
        return tuple(self.derivation.outputs)

    @cached_property
    def frequency(self) -> sp.Symbol | None:
        """The symbol for the frequency in the steps as shown, and in `expression()`."""
        return None if self._frequency is None else self._shown[self._frequency]

    @cached_property
    def steps(self) -> tuple[sp.Eq, ...]:
        """Each step as an equation. A linear system is an equation between matrices."""
        return tuple(equation for step in self._kept for equation in self._equations(step))

    def expression(
        self, output: str | None = None, *, at: Any = None, keep: Collection[Any] = ()
    ) -> sp.Expr:
        """One real SymPy expression for the result `output`, by default the last.

        `at` is a point, or values by name with "frequency" among the names. They are put in,
        except for the names in `keep`, and the formula is one that has no 0/0 there. The formula
        holds where the conditions of the bifurcation do: it does not impose them.
        """
        output = output or self.outputs[-1]
        if output not in self.outputs:
            raise unknown(output, self.outputs, "result")
        probe = self._values(at)
        kept = {self._input(name) for name in keep}
        values = {x: value for x, value in probe.items() if x not in kept}
        symbols = {x: self._shown[x] for x in self.derivation.inputs if x in self._shown}
        probe = {symbols.get(x, x): value for x, value in probe.items()}
        work = partial(closed_form, self._with_g(), output, symbols | values, probe)
        try:
            formula = bounded(work, _SECONDS)
        except ArithmeticError as error:
            raise NotFound(f"there is no formula for {output}: {error}") from error
        if formula is None:
            raise NotFound(
                f"{output} is too long for one formula: use its steps, or generated code"
            )
        return formula

    def blocks(self) -> list[Block]:
        return [Heading(self.derivation.title), Text(self.convention), *self.explained()]

    def explained(self, after_jacobian: bool = False) -> list[Block]:
        """The steps; without the entries of the Jacobians, if those have been given."""
        blocks: list[Block] = []
        steps = self._beyond_jacobian() if after_jacobian else self._kept
        if self.frequency is not None:
            blocks.append(
                Sentence(f"The critical roots are plus and minus i times `{self.frequency}`.")
            )
        if any(equation.has(Moment) for equation in self.steps):
            blocks.append(MOMENT)
        unsaid = dict(_GROUPS)
        if after_jacobian:
            blocks.append(Sentence(unsaid.pop(_ENTRIES)))
        for step in steps:
            for pattern in list(unsaid):
                if step.symbols[0] not in self.model.definitions and re.match(
                    pattern, step.symbols[0].name
                ):
                    blocks.append(Sentence(unsaid.pop(pattern)))
            blocks += [Formula(equation.lhs, equation.rhs) for equation in self._equations(step)]
        return blocks + [Formula(*equation.args) for equation in self._results()]

    def to_json(self) -> dict[str, Any]:
        steps = [plain(equation) for equation in (*self.steps, *self._results())]
        return {"title": self.derivation.title, "convention": self.convention, "steps": steps}

    @cached_property
    def _frequency(self) -> sp.Symbol | None:
        last = self.derivation.inputs[-1]
        return None if last in {*self.model.states, *self.model.parameters} else last

    @cached_property
    def _shown(self) -> dict[sp.Symbol, sp.Expr]:
        """g and its derivatives in place of their steps, and a letter for the frequency."""
        assigned = (step for step in self.derivation.steps if isinstance(step, Assign))
        shown = {
            step.symbol: step.value
            for step in assigned
            if re.fullmatch(r"g\d+(_\d+)?", step.symbol.name) and step.value.has(g)
        }
        if self._frequency is not None:
            shown[self._frequency] = Names(self.model).new("w", "Omega", "nu")
        return shown

    @property
    def _kept(self) -> list[Step]:
        return [step for step in self.derivation.steps if step.symbols[0] not in self._shown]

    def _states_shown(self) -> Sequence[sp.Symbol]:
        return self.model.moving

    def _beyond_jacobian(self) -> list[Step]:
        model = self.model
        columns = {"A": model.states, "B": [term.symbol for term in model.memory]}
        entries = {f"{m}_{x}_{y}" for m, row in columns.items() for y in row for x in model.states}
        steps = tuple(s for s in self._kept if s.symbols[0].name not in entries)
        return list(replace(self.derivation, steps=steps).only(self.outputs).steps)

    def _equations(self, step: Step) -> list[sp.Eq]:
        def unevaluated(*factors: Any) -> sp.Expr:
            return sp.MatMul(*(sp.ImmutableMatrix(f).xreplace(self._shown) for f in factors))

        if isinstance(step, Assign):
            sides = [(step.symbol, step.value.xreplace(self._shown))]
        elif isinstance(step, Solve):
            sides = [(unevaluated(step.matrix, step.symbols), step.rhs.xreplace(self._shown))]
        else:
            zero = sp.ImmutableMatrix.zeros(len(step.right), 1)
            left = unevaluated([step.left], step.matrix)
            sides = [(unevaluated(step.matrix, step.right), zero), (left, zero.T)]
        return [sp.Eq(*pair, evaluate=False) for pair in sides]

    def _results(self) -> Iterator[sp.Eq]:
        """The outputs that are not simply steps of the same name."""
        for name, value in self.derivation.outputs.items():
            if str(value) != name:
                yield sp.Eq(sp.Symbol(name), value.xreplace(self._shown), evaluate=False)

    def _with_g(self) -> Derivation:
        """The derivation, with the body of g if it has one."""

        def written(step: Step) -> Step:
            if isinstance(step, Assign) and self.model.incidence is not None:
                return Assign(step.symbol, with_incidence(self.model, step.value))
            return step

        return replace(self.derivation, steps=tuple(map(written, self.derivation.steps)))

    def _input(self, name: Any) -> sp.Symbol:
        inputs = {x.name: x for x in self.derivation.inputs}
        if self._frequency is not None:
            inputs = {"frequency": self._frequency, str(self.frequency): self._frequency} | inputs
        if str(name) not in inputs:
            raise unknown(str(name), list(inputs), "name")
        return inputs[str(name)]

    def _values(self, at: Any) -> dict[sp.Symbol, sp.Expr]:
        if at is None or isinstance(at, Mapping):
            return {self._input(name): _number(value) for name, value in (at or {}).items()}
        frequency = {} if self._frequency is None else {self._frequency.name: at.frequency}
        return self._values(at.state | at.parameters | frequency)


def with_incidence(model: Model, expression: Any) -> Any:
    """With the body of g in g and in its derivatives."""
    if (body := model.incidence) is None:
        return expression
    written = expression.replace(g, lambda x: piecewise(body(x)))
    return written.replace(lambda e: isinstance(e, sp.Derivative | sp.Subs), lambda e: e.doit())


def _number(value: Any) -> sp.Expr:
    """An mpmath number stays a float with all its digits; anything else is exact."""
    if isinstance(value, mp.mpf):
        return sp.Float(value, precision=max(value.bc, _LEAST_BITS))
    return value if isinstance(value, sp.Expr) else parse_number(value)

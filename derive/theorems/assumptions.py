"""The options that `theorem` and `prove` share -> a Setting."""

from collections.abc import Iterable
from typing import TypeAlias

import sympy as sp

from derive.algebra.balance import at_rest
from derive.algebra.substitution import Substitution, put, without_moments
from derive.algebra.symbolic.setting import FREQUENCY, Setting
from derive.errors import InputError
from derive.model.guarded import in_time
from derive.model.inputs import Name
from derive.model.model import Model
from derive.model.syntax.formula import Formula
from derive.model.syntax.reader import TIME, Names, Reader
from derive.model.syntax.words import read_words
from derive.thresholds.r0_formula import reproduction_formula

R0 = sp.Symbol("R0")

NameList: TypeAlias = Name | Iterable[Name]

_INCIDENCE_NAMES = ("g0", "g1", "g2", "g3", "kappa1", "kappa2", "kappa3")


def setting(
    model: Model,
    symbolic: NameList | None = None,
    fixed: NameList = (),
    assume: str | Iterable[str] = (),
) -> Setting:
    """Every parameter is a symbol but those `fixed`; or, if `symbolic` is given, only those are."""
    if symbolic is None:
        # --set may also name a state's total or a definition, or turn a parameter into one.
        named = {sp.Symbol(name) for name in listed(fixed)} - model.definitions.keys()
        kept = {model.parameter(x) for x in named if x.name not in model.source.parameters}
        kept |= named & model.parameters.keys()
    else:
        kept = model.parameters.keys() - {model.parameter(name) for name in listed(symbolic)}
    values = {x: value for x, value in model.parameters.items() if x in kept}
    if missing := [x.name for x, value in values.items() if value is None]:
        raise InputError(f"no value for {', '.join(missing)}: give one, or make it a symbol")
    texts = [assume] if isinstance(assume, str) else assume
    given = [part for text in texts for part in sp.And.make_args(read_condition(model, text))]
    assumed = [written_out(model, condition, values) for condition in given]
    if sp.false in assumed:
        raise InputError(f"the assumption {given[assumed.index(sp.false)]} is false")
    return Setting(model, values, tuple(c for c in assumed if c != sp.true), tuple(given))


def listed(names: NameList) -> list[str]:
    """A list of names, from one with commas too."""
    parts = str(names).split(",") if isinstance(names, str | sp.Symbol) else names
    return [str(name).strip() for name in parts]


def read_condition(
    model: Model, text: str, extra: Iterable[str] = (), where: str = "the assumption"
) -> sp.Basic:
    """Comparisons joined by and, or and not, in the model's names, R0, frequency and `extra`."""
    if not isinstance(text, str):
        raise InputError(f'{where} must be text, such as "p > 1", not {text!r:.60}')
    own = [x.name for x in (*model.states, *model.parameters, *model.definitions)]
    incidence = _INCIDENCE_NAMES if model.is_abstract else ()
    names = Names([*own, R0.name, FREQUENCY.name, *incidence, *extra])
    formula = Formula(text, where)
    reader = Reader(formula, read_words(formula, names.declared), names)
    condition = in_time(lambda: reader.whole(reader.condition))
    if condition.has(TIME) and TIME.name not in own:
        raise InputError(f"{where} cannot depend on the time t")
    return condition


def written_out(model: Model, formula: sp.Basic, values: Substitution) -> sp.Basic:
    """At an equilibrium: without definitions, memory terms and R0, and with `values` put in."""
    if formula.has(R0) and R0 not in {*model.states, *model.parameters, *model.definitions}:
        formula = formula.xreplace({R0: reproduction_formula(model, values)})
    return without_moments(put(model.written_out(at_rest(model, formula)), values), {})

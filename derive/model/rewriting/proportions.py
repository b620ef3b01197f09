"""A population that grows or shrinks for ever -> its proportions, which can come to rest.

If f(c x) = c f(x), every equilibrium lies on a ray of them, and as a rule there is only 0. The
shares y = x/N obey y' = f(y) - y N'/N, and N'/N is a function of y alone.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import cache

import sympy as sp

from derive.formula_text import as_text
from derive.model.eliminated import Population
from derive.model.model import Model
from derive.model.names import unused_name
from derive.model.rewriting.terms import Terms, text_of
from derive.model.source import Definition, Source


def find(model: Model, idle: Collection[sp.Symbol]) -> Population | None:
    """The sum of states that the rates divide by, if they are homogeneous of degree one."""
    states = [x for x in model.states if x not in idle]
    if model.memory or len(states) < 2 or any(model.range_of(x)[0].is_negative for x in states):
        return None
    rates = [f for x, f in zip(model.states, model.rhs, strict=True) if x in states]
    if not _are_homogeneous(rates, set(states)):
        return None
    powers = sp.Tuple(*rates).atoms(sp.Pow)
    divisors = (p.base for p in sp.ordered(powers) if p.exp.could_extract_minus_sign())
    sums = [d for d in divisors if set(sp.Add.make_args(d)) <= set(states)]
    size = max((d for d in sums if d.is_Add or d.name[0] == "N"), key=sp.count_ops, default=None)
    if size is None:
        return None
    members = tuple(x for x in states if size.has(x))
    eliminated = min(members, key=lambda x: (x in model.new_infections, x.name[0] not in "Ss"))
    if not _has_turnover(model, eliminated):
        return None
    names = tuple(name for name in model.definitions if model.written_out(name) == size)
    parameter = sp.Symbol(unused_name("population", model.source.declared | model.source.mentioned))
    weights = dict.fromkeys(members, sp.S.One)
    return Population(parameter, weights, eliminated, sp.S.One, assumed=False, names=names)


def rewritten(source: Source, model: Model, population: Population) -> tuple[Source, str]:
    """The source of `model` in proportions, under the same names, and a note that says so."""
    terms, gone, size = Terms(model), population.eliminated, sp.Add(*population.weights)
    ones = dict.fromkeys([size, *population.names], sp.S.One)
    change = terms.opened(sp.Add(*(model.equations[x] for x in population.weights)))
    parts = terms.merged(change.xreplace(ones))
    change = sp.Add(*(sp.expand(c) * part for part, c in parts.items()))
    change = change.xreplace({gone: population.remainder})
    change = sp.Add(*(sp.expand(c) * part for part, c in terms.merged(change).items()))
    growth = sp.Symbol(unused_name("growth", source.declared | source.mentioned))

    def text(formula: sp.Expr) -> str:
        return text_of(model, formula.xreplace(ones))

    states = [x for x in model.states if x != gone and x.name in source.equations]
    bodies = {name.name: text(body) for name, body in model.definitions.items()}
    bodies |= {gone.name: text(population.remainder), growth.name: text(change)}
    bodies |= {name.name: "1" for name in population.names}
    ranges = {name: ends for name, ends in source.ranges.items() if name not in source.equations}
    if len(population.weights) > 1:
        ranges |= {x.name: ("0", "1") for x in population.weights}
    new = replace(
        source,
        equations={x.name: text(model.equations[x] - growth * x) for x in states},
        definitions={**source.definitions, **{x: Definition((), f) for x, f in bodies.items()}},
        ranges=ranges,
        new_infections={x.name: text(f) for x, f in model.new_infections.items() if x != gone},
    )
    total = " + ".join(map(str, population.weights))
    return new, (
        f"The equations are homogeneous of degree one, so the population {total} has no size of "
        f"its own: it changes at the rate called {growth}. Each state now stands for its "
        f"proportion of the population, and {gone} = {as_text(population.remainder)}. R0 says "
        "whether the infected proportion grows, not the number. Simulations stay in numbers."
    )


def _has_turnover(model: Model, healthy: sp.Symbol) -> bool:
    """Whether anything flows without the disease. A single outbreak is better left in numbers."""
    terms, alone = Terms(model), {x: sp.S.Zero for x in model.states if x != healthy}
    flows = (flow for right in model.equations.values() for flow in terms.of(right))
    return any(model.written_out(part).xreplace(alone) != 0 for _, part in flows)


def _are_homogeneous(rates: list[sp.Expr], states: set[sp.Symbol]) -> bool:
    @cache
    def degree(node: sp.Basic) -> sp.Expr:
        """NaN if it has none."""
        if states.isdisjoint(node.free_symbols):
            return sp.S.Zero
        if node in states:
            return sp.S.One
        degrees = [degree(argument) for argument in node.args]
        if node.is_Mul:
            return sp.expand(sp.Add(*degrees))
        if node.is_Pow and states.isdisjoint(node.exp.free_symbols):
            return sp.expand(degrees[0] * node.exp)
        if isinstance(node, sp.Add | sp.Min | sp.Max | sp.Abs):
            return degrees[0] if len(set(degrees)) == 1 else sp.nan
        return sp.S.Zero if set(degrees) == {sp.S.Zero} else sp.nan

    return all(degree(rate) == 1 for rate in rates)

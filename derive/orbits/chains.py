"""The linear chain trick: an Erlang kernel on the whole past is a row of extra states."""

from dataclasses import replace

import sympy as sp

from derive.model.memory import LAG, Memory, Window
from derive.model.model import Model

_LONGEST_CHAIN = 30


def with_chains(model: Model) -> tuple[Model, tuple[Memory, ...]]:
    """The model with states in place of Erlang kernels, and the integral that each one equals."""
    stages: dict[tuple[sp.Expr, sp.Expr, int], Memory] = {}
    replaced: dict[sp.Symbol, sp.Expr] = {}
    equations = dict(model.equations)

    def stage(integrand: sp.Expr, rate: sp.Expr, power: int) -> sp.Symbol:
        if (integrand, rate, power) not in stages:
            inflow = stage(integrand, rate, power - 1) if power else integrand
            name = sp.Symbol(f"stage {len(stages) + 1}")
            density = rate ** (power + 1) * LAG**power * sp.exp(-rate * LAG) / sp.factorial(power)
            stages[integrand, rate, power] = Memory(
                name, integrand, Window(density, sp.S.Zero, sp.oo)
            )
            equations[name] = rate * (inflow - name)
        return stages[integrand, rate, power].symbol

    for term in model.memory:
        for factor, power, rate in _erlang_terms(term):
            mass = factor * sp.factorial(power) / rate ** (power + 1)
            so_far = replaced.get(term.symbol, 0)
            replaced[term.symbol] = so_far + mass * stage(term.integrand, rate, int(power))
    if not replaced:
        return model, ()
    memory = tuple(term for term in model.memory if term.symbol not in replaced)
    definitions = {**replaced, **model.definitions}
    chained = replace(model, equations=equations, definitions=definitions, memory=memory)
    return chained, tuple(stages.values())


def _erlang_terms(term: Memory) -> tuple[tuple[sp.Expr, sp.Expr, sp.Expr], ...]:
    kernel = term.kernel
    if not isinstance(kernel, Window) or (kernel.lower, kernel.upper) != (0, sp.oo):
        return ()
    terms = kernel.terms() or ()
    whole = all(power.is_Integer and 0 <= power < _LONGEST_CHAIN for _, power, _ in terms)
    return terms if whole else ()

"""R0 as a formula that holds for all values of the parameters that stay symbols."""

import sympy as sp

from derive.algebra.substitution import Substitution, known_values, put, signed, without_moments
from derive.bounded import bounded
from derive.errors import InputError
from derive.model.model import Model, g
from derive.thresholds import next_generation
from derive.thresholds.next_generation import NoFormula

_SECONDS = 4.0


def reproduction_formula(model: Model, values: Substitution) -> sp.Expr:
    """With `values` put in. Raises InputError, with the reason, if there is no such formula."""

    def formula() -> sp.Expr:
        state = next_generation.disease_free_state(model, next_generation.infected_states(model))
        matrices = next_generation.matrices(
            model, lambda rate: put(model.written_out(rate), values), known_values(model)
        )
        F, V = (put(matrix.xreplace(state), values) for matrix in matrices)
        return without_moments(next_generation.spectral_radius(F, V, signed(model)), {})

    try:
        found = bounded(formula, _SECONDS)
    except NoFormula as error:
        raise InputError(f"R0 has no formula in the symbols: {error}") from None
    if found is not None and found.has(g):
        raise InputError("R0 holds the slope at 0 of a g that has no body")
    if found is None or found.has(*model.states) or found.has(sp.oo, sp.zoo, sp.nan):
        raise InputError("R0 has no finite formula in the parameters alone")
    return found

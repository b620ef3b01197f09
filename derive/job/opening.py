"""What a user wants to see at once: the value of R0, and the equilibria. Proofs come second."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from derive.job.meanings import listed
from derive.job.result import Run
from derive.job.stages import Stages
from derive.model.load import define
from derive.model.model import Model
from derive.steady_states.equilibria import listings
from derive.thresholds.threshold import reproduction_at


def opened(found: Run, stages: Stages, announce: Callable[[Run], None]) -> Run:
    if found.model.new_infections:
        work = partial(reproduction_at, found.model, found.digits)
        if known := stages.glance("R0", work):
            found = replace(found, R0=known[0])
    announce(found)
    return _with_equilibria(found, stages, announce)


def clocks(model: Model) -> list[str]:
    """The states whose rate is a number other than 0, which leaves no equilibrium at any values."""
    rates = zip(model.states, model.rhs, strict=True)
    return [state.name for state, rate in rates if rate.is_number and rate != 0]


def _with_equilibria(found: Run, stages: Stages, announce: Callable[[Run], None]) -> Run:
    """States are not taken for populations if it is proved that that leaves no equilibrium."""
    model = found.model

    def last_listing() -> Run:
        for listing in listings(model, found.digits):
            latest = replace(found, equilibria=listing)
            if listing:
                announce(latest)
        return latest

    found = stages.attempt("the equilibria", last_listing) or found
    for name in clocks(model):
        note = (
            f"{name} changes at a constant rate, so at no values is there an equilibrium or a"
            " diagram: use derive simulate."
        )
        return replace(found, notes=(note,))
    listing = found.equilibria
    unranged = [state.name for state in model.states if state not in model.ranges]
    if listing is None or listing or not listing.complete or model.new_infections or not unranged:
        return found
    tables = model.to_dict()
    tables["ranges"] |= {name: ["-oo", "oo"] for name in unranged}
    note = f"No equilibrium has {listed(unranged)} at 0 or more, so negative values were allowed."
    wider = replace(found, model=define(**tables), equilibria=None, notes=(note,))
    return _with_equilibria(wider, stages, announce)

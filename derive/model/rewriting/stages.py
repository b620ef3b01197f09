"""The rewritings in their order. Each is found in the model as it was written."""

from dataclasses import replace

from derive.model.model import Model
from derive.model.reading.assembly import assemble
from derive.model.reading.scope import Scope
from derive.model.rewriting import conserved_totals, hidden_integrals, infections, proportions
from derive.model.rewriting.terms import text_of
from derive.model.source import Source
from derive.model.syntax.reader import TIME


def rewritten_model(source: Source) -> Model:
    """The model of a source, with a note on each change and each assumption."""
    scope = Scope(source)
    written = replace(assemble(scope), source=source)
    rates = dict(zip(written.states, written.rhs, strict=True))
    stays = [stay for stay in hidden_integrals.find(written) if not rates[stay.state].has(TIME)]
    degenerate = [stay for stay in stays if hidden_integrals.has_zero_root(written, stay)]
    totals = conserved_totals.find(written, scope, degenerate)
    gone, hidden = {total.eliminated for total in totals}, {stay.state for stay in degenerate}
    idle = [x for x in conserved_totals.counters(written, totals) if x not in hidden]
    notes = [hidden_integrals.remark(written, s) for s in stays if s.state not in gone | hidden]
    inflows = {} if source.new_infections else infections.proposed(written)
    if inflows and gone.isdisjoint(inflows):
        notes.append(infections.note(written, inflows))
        written = replace(written, new_infections=inflows)
        texts = {x.name: text_of(written, inflow) for x, inflow in inflows.items()}
        source = replace(source, new_infections=texts)
    population = None if totals else proportions.find(written, idle)
    if not (degenerate or totals or idle or population):
        return replace(written, notes=tuple(notes), stays=tuple(stays))
    source = conserved_totals.eliminated(source, totals, idle)
    if degenerate:
        source, restorations = hidden_integrals.restored(source, written, degenerate, totals)
        notes[:0] = restorations
    if population:
        source, note = proportions.rewritten(source, written, population)
        notes.insert(0, note)
    model = conserved_totals.recorded(assemble(Scope(source)), totals, idle)
    model = replace(model, notes=(*model.notes, *notes), stays=tuple(stays))
    return replace(model, totals=(population,)) if population else model

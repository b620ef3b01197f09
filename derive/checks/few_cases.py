"""R0 from what the equations do to a tiny number of cases, with no formula for F or V."""

from mpmath import mp

from derive.checks.black_box import BlackBox, Number, Vector


def reproduction_number(box: BlackBox, disease_free: Vector, few: Number) -> Number | None:
    """None if the rest of the equations are no transitions, as with a delayed flow out of E."""
    model = box.model
    infected = [k for k, x in enumerate(model.states) if x in model.new_infections]
    F, V = mp.zeros(len(infected)), mp.zeros(len(infected))
    for j, k in enumerate(infected):
        state = disease_free.copy()
        state[k] = few
        inflows, rates = box.new_infections(state), box.steady_rates(state)
        for i, row in enumerate(infected):
            F[i, j] = inflows[model.states[row]] / few
            V[i, j] = F[i, j] - rates[row] / few
    noise = mp.mnorm(V) * mp.sqrt(few)
    every = range(len(infected))
    if any(V[i, j] > noise if i != j else V[i, j] < noise for i in every for j in every):
        return None
    generations = F * mp.inverse(V)
    if len(infected) == 1:
        return abs(generations[0])
    with mp.workdps(70):  # enough for a double eigenvalue
        return max(map(abs, mp.eig(generations, right=False)))

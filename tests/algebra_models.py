"""Models with closed-form equilibria and thresholds, for the tests of both."""

from itertools import pairwise

from derive.model.load import define

LINE = ("-oo", "oo")


def sir(incidence, extra="0", **parameters):
    """S and I with births, the given incidence, and a further loss from I."""
    equations = {"S": f"A - mu*S - {incidence}", "I": f"{incidence} - (mu + gamma)*I - {extra}"}
    values = {"A": 1, "mu": "1/10", "gamma": "9/10"} | parameters
    return define(equations, parameters=values, new_infections={"I": incidence})


def strains(**parameters):
    """Two strains, of which J can take over a host from I."""
    equations = {
        "S": "1 - S - b1*S*I - b2*S*J",
        "I": "b1*S*I - I - d*I*J",
        "J": "b2*S*J - 2*J + d*I*J",
    }
    values = {"b1": 5, "b2": 3, "d": 3} | parameters
    return define(equations, parameters=values, new_infections={"I": "b1*S*I", "J": "b2*S*J"})


def vector_host(bite="a*V"):
    """Ross's model, with any force of infection on the hosts."""
    inflows = {"H": f"{bite}*(1 - H)", "V": "b*H*(1 - V)"}
    return define(
        {"H": f"{inflows['H']} - r*H", "V": f"{inflows['V']} - m*V"},
        parameters={"a": 2, "b": 3, "r": 1, "m": 2},
        ranges={"H": (0, 1), "V": (0, 1)},
        new_infections=inflows,
    )


def groups(contacts, g="{}"):
    """An SIS model with one group for each row of contacts."""
    inflows = {
        f"I{i}": f"beta*(1 - I{i})*("
        + " + ".join(f"{c}*{g.format(f'I{j}')}" for j, c in enumerate(row))
        + ")"
        for i, row in enumerate(contacts)
    }
    return define(
        {x: f"{inflow} - {x}" for x, inflow in inflows.items()},
        parameters={"beta": 1},
        ranges=dict.fromkeys(inflows, (0, 1)),
        new_infections=inflows,
    )


def staged(states):
    """SEIRS with as many latent stages as that number of states allows."""
    latent = [f"E{j}" for j in range(1, states - 1)]
    equations = {x: f"k*{before} - (k + mu)*{x}" for before, x in pairwise(latent)}
    equations = {"E1": "beta*g(I)*S - (k + mu)*E1"} | equations
    equations |= {"I": f"k*{latent[-1]} - (gamma + mu)*I", "R": "gamma*I - (delta + mu)*R"}
    return define(
        equations,
        definitions={"S": "1 - " + " - ".join(equations), "g(I)": "I"},
        parameters={"beta": 4, "k": 5, "mu": "0.01", "gamma": 1, "delta": "0.3"},
        new_infections=dict.fromkeys([*latent, "I"], "0") | {"E1": "beta*g(I)*S"},
    )

"""SEIRS models whose three periods are cut into stages."""

import numpy as np
from scipy.optimize import brentq

import derive
from derive.model.model import Model

_RATES = {"E": "epsilon", "I": "gamma", "R": "delta"}


def chain(n: int) -> Model:
    """n states, shared out evenly among E, I and R."""
    counts = {letter: (n + k) // 3 for k, letter in enumerate(_RATES)}
    stages = [(letter, f"{letter}{j + 1}") for letter in counts for j in range(counts[letter])]
    equations, inflow = {}, "beta*g(I)*S"
    for letter, state in stages:
        outflow = f"{counts[letter]}*{_RATES[letter]}*{state}"
        equations[state], inflow = f"{inflow} - {outflow} - mu*{state}", outflow
    definitions = {
        "S": " - ".join(["1", *equations]),
        "I": " + ".join(state for letter, state in stages if letter == "I"),
        "g(x)": "x^p/(1 + alpha*x^q)",
    }
    values = {"beta": 1, "p": 2, "q": 2, "alpha": "0.1", "mu": "0.00004"}
    rates = {"epsilon": 1, "gamma": "0.0133", "delta": "0.0033"}
    return derive.define(equations, definitions=definitions, parameters=values | rates)


def hopf_point(model: Model) -> dict[str, float]:
    """By bisection on the eigenvalues, along the equilibria with less and less susceptibles."""
    fast, names = derive.generate(model), [state.name for state in model.states]
    zero = dict.fromkeys(names, 0.0)
    shape = np.linalg.solve(fast.jacobian(**zero), -np.eye(len(names))[0])

    def equilibrium(susceptible: float) -> dict[str, float]:
        state = dict(zip(names, shape * (1 - susceptible) / shape.sum(), strict=True))
        loss, with_unit_beta = (fast.rhs(**state, beta=beta)[0] for beta in (0, 1))
        return state | {"beta": loss / (loss - with_unit_beta)}

    def rightmost(susceptible: float) -> complex:
        return max(np.linalg.eigvals(fast.jacobian(**equilibrium(susceptible))), key=np.real)

    susceptible = brentq(lambda s: rightmost(s).real, 0.001, 0.45, xtol=1e-16)
    return equilibrium(susceptible) | {"frequency": abs(rightmost(susceptible).imag)}

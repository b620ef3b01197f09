"""l1 of the SEIRS model by two other routes. Neither shares code with derive."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from benchmarks.points import Batch, head

STATES = ("E", "I", "R")
PARAMETERS = ("sigma", "p", "alpha", "q", "epsilon", "gamma", "delta", "mu")
Route = Callable[[], np.ndarray]


def seirs(state, parameters) -> list:
    (E, I, R), (sigma, p, alpha, q, epsilon, gamma, delta, mu) = state, parameters
    beta = sigma * (epsilon + mu) * (gamma + mu) / epsilon
    incidence = beta * I**p / (1 + alpha * I**q) * (1 - E - I - R)
    return [
        incidence - (epsilon + mu) * E,
        epsilon * E - (gamma + mu) * I,
        gamma * I - (delta + mu) * R,
    ]


def lambdified(points: Batch) -> tuple[Route, Route]:
    """Kuznetsov's formula as one expression: on whole arrays, and in blocks that fit the cache."""
    names = (*STATES, *PARAMETERS, "frequency")
    function = sp.lambdify(sp.symbols(names), _kuznetsov(), "numpy", cse=True)
    columns = [points[name] for name in names]

    def blocks() -> np.ndarray:
        starts = range(0, len(columns[0]), 4096)
        return np.concatenate([function(*(x[k : k + 4096] for x in columns)).real for k in starts])

    return lambda: function(*columns).real, blocks


def jaxcont(points: Batch) -> Route:
    """jit and vmap, with the eigenvector given. Its l1 is half of ours, so it is doubled."""
    import jax
    from jaxcont.bifurcations.hopf_normal_form import lyapunov_coefficient

    jax.config.update("jax_enable_x64", True)

    def field(state, parameters, _):
        return jax.numpy.stack(seirs(state, parameters))

    states, parameters = (np.stack([points[k] for k in ks], 1) for ks in (STATES, PARAMETERS))
    distinct = len(head(points)["I"])
    jacobians = jax.vmap(jax.jacfwd(field))(states[:distinct], parameters[:distinct], None)
    roots, vectors = np.linalg.eig(jacobians)
    q = np.resize(vectors[np.arange(distinct), :, roots.imag.argmax(1)], states.shape)
    arguments = jax.device_put((states, parameters, q.real, q.imag, points["frequency"]))
    function = jax.jit(jax.vmap(lambda *point: 2 * lyapunov_coefficient(field, *point)))
    return lambda: np.asarray(function(*arguments))


def _kuznetsov() -> sp.Expr:
    """The complex number whose real part is l1, with cross products for the eigenvectors."""
    x, w = sp.symbols(STATES), sp.Symbol("frequency")
    f = sp.Matrix(seirs(x, sp.symbols(PARAMETERS)))
    A = f.jacobian(x)

    def form(*vectors: sp.Matrix) -> sp.Matrix:
        value, directions = f, [sp.Matrix(sp.symbols(f"v{k}_:3")) for k in range(len(vectors))]
        for direction in directions:
            value = value.jacobian(x) * direction
        pairs = zip(sp.flatten(directions), sp.flatten(vectors), strict=True)
        return value.xreplace(dict(pairs))

    def solve(matrix: sp.Matrix, rhs: sp.Matrix) -> sp.Matrix:
        rows = [matrix.row(k) for k in range(3)]
        adjugate = sp.Matrix([rows[k - 2].cross(rows[k - 1]) for k in range(3)]).T
        return adjugate * rhs / rows[0].dot(adjugate.col(0))

    delta = sp.I * w * sp.eye(3) - A
    q, p = delta.row(1).cross(delta.row(2)).T, delta.col(1).cross(delta.col(2))
    q_bar = q.xreplace({sp.I: -sp.I})
    h11, h20 = solve(-A, form(q, q_bar)), solve(delta + sp.I * w * sp.eye(3), form(q, q))
    cubic = form(q, q, q_bar) + 2 * form(q, h11) + form(q_bar, h20)
    return p.dot(cubic) / (2 * w * p.dot(q) * q.dot(q_bar))

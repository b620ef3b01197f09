"""Sections 5 and 6: the stability of the SEIRS model's endemic equilibria."""

from collections.abc import Container

import sympy as sp

from derive.checks.papers.algebra import Symbolic, evaluate, require_identical, require_positive
from derive.checks.papers.claims import IDENTITY, SAMPLED, Claims
from derive.checks.papers.hethcote_1991 import seirs
from derive.checks.papers.hethcote_1991.seirs import C3, FORCE, K1, ROOM, B, C, K, M
from derive.checks.papers.models import SEIRS, general
from derive.checks.papers.sampling import SADDLE, STABLE, Cloud, cloud, require_counts, within
from derive.checks.papers.symbols import I, alpha, delta, epsilon, gamma, mu, p, q, x, y, z

claims = Claims()

_C1 = FORCE + epsilon + gamma + delta + 3 * mu


def equilibria_within(region: sp.Basic, count: int = 40) -> Cloud:
    """Endemic equilibria of `models.general`, in a region of the rates, K and y."""
    points = within(cloud(**seirs.RANGES, kappa1=(0.2, 10), y=(0.02, 20)), region, count)
    at = seirs.at_equilibrium(kappa2=0, kappa3=0)
    values = evaluate(tuple(value + 0 * y for value in at.values()), **points)
    return points | {name: value + 0 * points["y"] for name, value in zip(at, values, strict=True)}


def _require(region: sp.Basic, allowed: Container[int]) -> str:
    return require_counts(general(SEIRS), equilibria_within(region), allowed)


@claims.holds("section-5-jacobian", "the Jacobian at an endemic equilibrium").by(IDENTITY)
def _jacobian() -> None:
    """The engine's, for any g."""
    gain = FORCE * (K / seirs.LEVEL / (1 + y) - 1)
    printed = [-FORCE - epsilon - mu, gain, -FORCE, epsilon, -gamma - mu, 0, 0, gamma, -delta - mu]
    require_identical(Symbolic(general(SEIRS), seirs.at_equilibrium()).matrix(), printed)


@claims.holds("eqs-5.1-5.3", "c1, c2 = M and c3 of the characteristic cubic").by(IDENTITY)
def _cubic() -> None:
    """The engine's characteristic polynomial, for any g."""
    found = Symbolic(general(SEIRS), seirs.at_equilibrium()).determinant(z)
    require_identical(found, z**3 + _C1 * z**2 + M * z + C3)


@claims.holds("eq-5.4", "C = a2 (bHy)^2 + a1 bHy + a0, with B > 0").by(IDENTITY)
def _hurwitz() -> None:
    """It is c3 - c1 c2."""
    require_identical(C, C3 - _C1 * M)
    require_positive(B)


@claims.holds("eq-5.5", "K for (3.5) is at most 1 if p <= 1, and falls as I rises").by(IDENTITY)
def _elasticity() -> None:
    """K is p - q + q/(1 + alpha I^q), which lies between p - q and p."""
    require_identical(seirs.ELASTICITY, p - q + q / (1 + alpha * I**q))


_stable = claims.holds("section-5-stable", "K <= 1: stable")


@_stable.by(IDENTITY)
def _routh_hurwitz() -> None:
    """With K = 1 - x, every term of c3 and of -C is positive."""
    for formula in C3, -C:
        require_positive(formula.subs(K, 1 - x))


@_stable.by(SAMPLED)
def _stable_counted() -> str:
    """Root counts."""
    return _require(K <= 1, STABLE)


@claims.holds("section-5-two", "I_1 is unstable; I_2 is stable just when C < 0").by(SAMPLED)
def _two_equilibria() -> None:
    """Root counts at the smaller equilibrium, and at the larger for each sign of C."""
    _require(1 + y < K, SADDLE)
    _require((K > 1) & (1 + y > K) & (C < 0), STABLE)
    _require((1 + y > K) & (C > 0), {2})


_window = claims.holds(
    "eqs-6.1-6.4", "Hopf points need (delta + mu)^2 < gamma epsilon and K_m > K1"
)


@_window.by(IDENTITY)
def _at_the_fold() -> None:
    """At the fold, where K = 1 + y and C = -c1 c2, c2 has the sign of (K1 - K) times (6.3)."""
    weight = (epsilon + mu) * (gamma + mu) * seirs.H / (epsilon * (delta + mu))
    require_identical(M.subs(y, K - 1), weight * ROOM * (K1 - K))


@_window.by(SAMPLED)
def _otherwise_stable() -> None:
    """Root counts at larger equilibria where one condition fails."""
    for region in ROOM < 0, (ROOM > 0) & (K < K1):
        _require((K > 1) & (1 + y > K) & region, STABLE)

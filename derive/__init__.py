"""The bifurcation algebra of epidemic models.

Data flows one way through the packages:

    model      text -> Model
    symbolic   Model -> Derivation, a list of named steps
    codegen    Derivation -> source text for NumPy, Numba and mpmath
    numeric    Model and generated code -> points, roots, curves, cycles, enclosures
    checks     the same numbers by a second route; the claims of the source papers
    report     results -> figures, HTML, LaTeX and notebooks

The names in `__all__` are the public interface. They are imported on first use.
"""

from importlib import import_module
from typing import Any

from derive.errors import DeriveError, DeriveWarning, InputError, NotFound
from derive.version import __version__

_HOMES = {
    "Model": "model.model",
    "check": "checks.ledger",
    "cross_check": "checks.cross_check",
    "cycle": "orbits.cycle",
    "define": "model.load",
    "diagram": "diagrams.diagram",
    "equilibria": "steady_states.equilibria",
    "formulas": "algebra.formulas",
    "generate": "codegen.loading",
    "load": "model.load",
    "point": "bifurcations.near_start",
    "points": "bifurcations.in_ranges",
    "roots": "spectrum.roots",
    "run": "job.main",
    "simulate": "orbits.simulate",
    "threshold": "thresholds.threshold",
}

__all__ = ["DeriveError", "DeriveWarning", "InputError", "NotFound", "__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'derive' has no attribute {name!r}")
    return getattr(import_module(f"derive.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)

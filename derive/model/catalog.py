"""The built-in models and the named incidences."""

import re
from importlib import resources

from derive.model.names import unknown

INCIDENCES = {
    "bilinear": "I",
    "power": "I^p",
    "saturated": "I/(1 + alpha*I)",
    "power-saturated": "I^p/(1 + alpha*I^q)",
    "non-monotone": "I/(1 + alpha*I^2)",
    "exponential": "1 - exp(-a*I)",
}
"""Name -> g(I), for the incidences of the papers."""

_FOLDER = resources.files("derive.model") / "builtin"


def named_incidence(text: str) -> str | None:
    """The formula of the incidence that `text` names, if it names one."""

    def letters(name: str) -> str:
        return re.sub(r"[-_\s]", "", name.lower())

    return next((g for name, g in INCIDENCES.items() if letters(name) == letters(text)), None)


def builtin_names() -> list[str]:
    """The names of the built-in models."""
    return sorted(file.name.removesuffix(".toml") for file in _FOLDER.iterdir())


def builtin_text(name: str) -> str:
    """The model file of a built-in model."""
    if name not in builtin_names():
        raise unknown(name, builtin_names(), "built-in model")
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")

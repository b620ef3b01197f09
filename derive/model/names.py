"""Names."""

from derive.errors import InputError


def unknown(name: str, known: list[str], role: str) -> InputError:
    return InputError(f"{name} is not a {role}; the {role}s are {', '.join(known)}")

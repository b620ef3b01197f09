"""The shape of a model's [[claims]]. What they mean is not looked at here."""

from collections.abc import Mapping

from derive.errors import InputError
from derive.model.inputs import Claim
from derive.model.names import unknown
from derive.model.values import formula_text

_KEYS = ("claim", "name", "on", "assume", "symbolic", "set", "g", "expect", "note")
_MAY_BE_LISTS = ("assume", "symbolic")


def read_claims(claims: object) -> tuple[Claim, ...]:
    """Each value is text. `assume` and `symbolic` may be lists of it, and `set` a table of it."""
    if claims is None:
        return ()
    if not isinstance(claims, list | tuple) or not all(isinstance(c, Mapping) for c in claims):
        raise InputError(
            'claims are a list of tables: start each with [[claims]] and claim = "..."'
        )
    return tuple(_claim(claim, f"claim {number}") for number, claim in enumerate(claims, 1))


def _claim(claim: Mapping[str, object], where: str) -> Claim:
    for key in claim:
        if key not in _KEYS:
            raise InputError(f"in {where}: {unknown(str(key), _KEYS, 'key')}")
    if not claim.get("claim"):
        raise InputError(f'{where} has no line claim = "..."')
    return {key: _entry(key, value, where) for key, value in claim.items()}


def _entry(key: str, value: object, where: str) -> object:
    if isinstance(value, str):
        return value
    if key == "set" and isinstance(value, Mapping):
        return {str(x): formula_text(v, f"the value of {x} in {where}") for x, v in value.items()}
    if key in _MAY_BE_LISTS and isinstance(value, list | tuple):
        return [_entry(f"each of {key}", item, where) for item in value]
    other = ", or a table" if key == "set" else ", or a list of such" * (key in _MAY_BE_LISTS)
    raise InputError(f"in {where}: {key} must be text in quotes{other}")

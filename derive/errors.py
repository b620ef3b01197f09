"""The ways a request can fail. The command line maps them to exit statuses."""


class DeriveError(Exception):
    """The base of every error that derive raises on purpose."""


class InputError(DeriveError, ValueError):
    """The model or an argument is wrong or out of scope (exit status 2)."""


class NotFound(DeriveError):
    """The input is fine, but a search or a solver came back empty (exit status 1)."""


class NotSmooth(InputError):
    """A derivative was asked for where the model has none: at a kink or a pole."""


class DeriveWarning(UserWarning):
    """The input is usable but probably not what was meant."""

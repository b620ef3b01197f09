"""Numbers, assignments and ranges as the command line gives them."""

import sympy as sp


def parse_number(text: object) -> sp.Expr:
    """An exact number."""
    return text if isinstance(text, sp.Expr) else sp.oo if str(text) in ("inf", "oo") else sp.Rational(str(text))


def parse_assignments(text: str) -> dict:
    """a=1,b=4/3."""
    return {k.strip(): parse_number(v) for k, v in (item.split("=") for item in text.split(","))}


def parse_ranges(text: str) -> dict:
    """a=lo:hi,b."""
    items = (item.partition("=") for item in text.split(","))
    return {k.strip(): tuple(map(parse_number, v.split(":"))) if v else None for k, _, v in items}

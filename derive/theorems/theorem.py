"""`derive theorem`: a bifurcation set and its criteria, with the parameters as symbols."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from derive.algebra.naming import Names
from derive.algebra.symbolic.setting import FREQUENCY, Setting
from derive.algebra.symbolic.solver import Gap
from derive.arithmetic.steps import Derivation
from derive.display import Block, Result
from derive.errors import InputError, NotFound
from derive.limits import check_at_most, check_order
from derive.model.inputs import Values
from derive.model.model import Model
from derive.model.names import canonical, unknown
from derive.model.values import parse_number, split_assignments
from derive.theorems import assumptions, export
from derive.theorems.assumptions import NameList
from derive.theorems.budget import SECONDS, in_time
from derive.theorems.limits import expanded
from derive.theorems.loci import KINDS, loci
from derive.theorems.locus import Loci, Locus
from derive.theorems.statement import statement

_MOST_TERMS = 8


@dataclass(frozen=True, repr=False)
class Theorem(Result):
    """Prints as a paper would state it. The formulas in `loci` are SymPy objects."""

    kind: str
    model: Model
    found: Loci

    @property
    def loci(self) -> tuple[Locus, ...]:
        """One for each branch."""
        return self.found.loci

    @property
    def omitted(self) -> tuple[str, ...]:
        """The points of this kind that may be on no branch, in words."""
        return tuple(dict.fromkeys(gap.reason for gap in self.found.gaps))

    def __getitem__(self, name: str | sp.Symbol) -> sp.Expr:
        """A step of the one locus, or in a limit its expansion."""
        return self._only[name]

    def derivation(self) -> Derivation:
        """For `derive.generate`."""
        return self._only.derivation()

    def _states_shown(self) -> Sequence[sp.Symbol]:
        return self.model.moving

    def blocks(self) -> list[Block]:
        return list(statement(self.kind, self.found))

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "assumptions": export.assumptions(self.found),
            "loci": [export.locus(locus) for locus in self.loci],
            "omitted": list(self.omitted),
        }

    @property
    def _only(self) -> Locus:
        if len(self.loci) != 1:
            raise InputError(f"there are {len(self.loci)} branches: take one of `loci`")
        return self.loci[0]


def theorem(
    model: Model,
    kind: str,
    *,
    solve: NameList | None = None,
    order: int | None = None,
    limit: str | Values | None = None,
    terms: int | None = None,
    symbolic: NameList | None = None,
    fixed: NameList = (),
    assume: str | Iterable[str] = (),
) -> Theorem:
    """Where the model has points of a kind, and what decides their type.

    `kind` is endemic, transcritical, fold, hopf, gh, bt or cusp. Every parameter is a symbol with
    the sign of its value, but those `fixed`; or only those that are `symbolic`. `assume` adds
    conditions such as "p > 1". `solve` names the parameters to solve for, and `order` the last
    Lyapunov coefficient. `limit`, such as "frequency=2*pi" or {"epsilon": "oo"}, asks for the
    first `terms` terms of each formula there.

    What is said of signs is proved, and each formula is checked against numbers. Raises NotFound
    if the formulas cannot be had in bounded time.
    """
    if kind not in KINDS:
        raise unknown(str(kind), KINDS, "kind")
    if order is not None and kind not in ("hopf", "gh"):
        raise InputError("an order is that of the last Lyapunov coefficient, for hopf and gh only")
    if terms is not None and limit is None:
        raise InputError("a number of terms is that of an expansion, so it needs a limit")
    setting = assumptions.setting(model, symbolic, fixed, assume)
    wanted = _solved_for(setting, solve)
    search = partial(loci, setting, kind, wanted, check_order(1 if order is None else order))
    if limit is None:
        return Theorem(kind, model, _complete(search(), wanted))
    name, approaches, small = _limit(setting, kind, limit)
    if name in wanted:
        raise InputError(f"{name} cannot both be solved for and tend to a limit")
    count = 1 if terms is None else terms
    if isinstance(count, bool) or not isinstance(count, int) or count < 1:
        raise InputError(f"terms must be a whole number from 1 to {_MOST_TERMS}, not {terms}")
    check_at_most(count, _MOST_TERMS, "terms")
    found = search(kept=[name])

    def work() -> list[Locus | Gap]:
        pairs = ((locus, approach) for locus in found.loci for approach in approaches)
        return [x for locus, side in pairs for x in expanded(locus, name, side, small, count)]

    results = in_time(work, SECONDS)
    gaps = (*found.gaps, *(x for x in results if isinstance(x, Gap)))
    branches = tuple(x for x in results if isinstance(x, Locus))
    return Theorem(kind, model, replace(found, loci=branches, gaps=gaps, in_limit=True))


def _solved_for(setting: Setting, solve: NameList | None) -> list[sp.Symbol]:
    wanted = [setting.model.parameter(name) for name in assumptions.listed(solve or ())]
    if valued := [x.name for x in wanted if x in setting.values]:
        raise InputError(f"{', '.join(valued)} has been given a value, so it cannot be solved for")
    return list(dict.fromkeys(wanted))


def _complete(found: Loci, wanted: Sequence[sp.Symbol]) -> Loci:
    """Refuses a request that no branch meets, unless an equation is left to hold the parameter."""
    for x in wanted:
        if found.loci and all(x in locus.variables and not locus.equations for locus in found.loci):
            solved = [str(name) for name, _ in found.loci[0].steps if name in found.setting.symbols]
            raise NotFound(
                f"{x} cannot be solved for: the equations are used up by "
                f"{', '.join(solved) or 'the states'}, or it enters them through a function"
            )
    return found


def _limit(
    setting: Setting, kind: str, limit: str | Values
) -> tuple[sp.Symbol, list[sp.Expr], sp.Symbol]:
    """The name, the formulas for it on each side of the limit, and the distance in those."""
    model = setting.model
    pairs = split_assignments(limit) if isinstance(limit, str) else dict(limit)
    if len(pairs) != 1:
        raise InputError("a limit is one NAME=VALUE, such as frequency=2*pi or epsilon=oo")
    ((given, text),) = pairs.items()
    frequency = [FREQUENCY] if kind in ("hopf", "gh") else []
    choices = [x.name for x in (*frequency, *setting.symbols, *model.states)]
    if (name := canonical(given)) not in choices:
        raise unknown(name, choices, "symbol")
    side = text.strip()[-1:] if isinstance(text, str) else ""
    signs = {"-": [-1], "+": [1]}.get(side, [-1, 1])
    value = parse_number(
        text.strip()[:-1] if len(signs) == 1 else text, f"the limit of {name}", infinite=True
    )
    small = Names(model).new("epsilon", "eta", "nu", "small")
    if value.is_infinite:
        return sp.Symbol(name), [sp.sign(value) / small], small
    return sp.Symbol(name), [value + sign * small for sign in signs], small

"""A piece and its coefficients -> a Locus: each in reduced form or in steps, whichever is shorter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from derive.algebra.naming import Names
from derive.algebra.symbolic import wording
from derive.algebra.symbolic.forms import size
from derive.algebra.symbolic.piece import Piece
from derive.algebra.symbolic.samples import Step
from derive.algebra.symbolic.telling import Telling, Told
from derive.theorems.locus import Locus

_READABLE_TERMS = 500
_ALWAYS_REDUCED = 70
_REDUCED_GAIN = 1.25
"""A reduced form shows more than steps do, so it may be this much longer."""
_LONGEST_SIGN = 150
_NAMED_SIGN = 10


@dataclass
class Draft:
    """A Locus before its recurring parts have names."""

    piece: Piece
    names: Names
    steps: list[Step]
    equations: list[sp.Expr]
    coefficients: dict[str, sp.Symbol] = field(default_factory=dict)
    signs: dict[str, sp.Expr] = field(default_factory=dict)
    nonzero: list[sp.Expr] = field(default_factory=list)
    explicit: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)

    @classmethod
    def of(cls, piece: Piece, names: Names | None = None) -> "Draft":
        return cls(
            piece, names or piece.space.names.copy(), list(piece.steps), list(piece.equations)
        )

    def add(self, telling: Telling, values: Mapping[str, Told]) -> None:
        """Coefficients by their usual names."""
        piece, symbols = self.piece, {name: self.names.new(name, f"{name}_nf") for name in values}
        exact = {n: v.exact for n, v in values.items() if v.exact is not None}
        short = {n: v for n, v in exact.items() if v.terms <= _READABLE_TERMS}
        reduced = {name: piece.with_frequency(value) for name, value in short.items()}
        long = [n for n in values if n not in reduced or size(reduced[n]) > _ALWAYS_REDUCED]
        steps = (
            wording.worded(telling, {symbols[n]: values[n].formula for n in long}) if long else []
        )
        for name in [n for n in long if n in reduced]:
            if size(reduced[name]) > _REDUCED_GAIN * wording.length(
                wording.needed(steps, [symbols[name]])
            ):
                del reduced[name]
        signs, nonzero, last = {}, [], []
        for name, symbol in symbols.items():
            sign, below = piece.sign(short[name]) if name in short else (None, [])
            if name not in reduced and (sign is None or size(sign) > _LONGEST_SIGN):
                sign, below = wording.sign_in_steps(telling, steps, symbol), []
            signs[name], nonzero = sign, [*nonzero, *below]
            last += (
                self._with_sign_named(name, symbol, reduced[name], sign) if name in reduced else []
            )
        wanted = [*(symbols[name] for name in values if name not in reduced), *signs.values()]
        steps = wording.needed([s for s in steps if s[0] not in dict(last)], wanted)
        nonzero += telling.divisors(steps)
        known = {x.name: x for x in piece.space.model.definitions}
        if incidence := piece.space.incidence:
            known |= {f"kappa{k}": x for k, x in enumerate(incidence.elasticities, 1)}
            known |= {"g0": incidence.derivatives[0]}
        plain = wording.named(steps, self.names, known)
        self.steps += [(plain.get(x, x), formula.xreplace(plain)) for x, formula in steps] + last
        self.coefficients |= symbols
        self.signs |= {name: sign.xreplace(plain) for name, sign in signs.items()}
        self.nonzero += [formula.xreplace(plain) for formula in nonzero]
        self.explicit |= {
            symbols[n]: reduced.get(n) or piece.space.field.formula(v) for n, v in exact.items()
        }

    def locus(self, free: Sequence[sp.Symbol] = ()) -> Locus:
        piece, space = self.piece, self.piece.space
        others = [*self.equations, *piece.conditions, *self.signs.values(), *self.nonzero]
        steps, parts = wording.without_moments(self.steps, others, self.names)
        steps = wording.abbreviated(steps, self.names, space.setting.symbols)

        def in_names(formula: sp.Basic) -> sp.Basic:
            return formula.xreplace(parts)

        assumed = [
            sp.Eq(piece.written_out(e), 0) for e in self.equations if e not in piece.equations
        ]
        return Locus(
            variables=piece.variables,
            steps=tuple(steps),
            equations=tuple(map(in_names, self.equations)),
            conditions=tuple(map(in_names, piece.conditions)),
            coefficients=self.coefficients,
            signs={name: in_names(sign) for name, sign in self.signs.items()},
            nonzero=tuple(dict.fromkeys(map(in_names, self.nonzero))),
            explicit={x: piece.written_out(f) for x, f in (piece.explicit | self.explicit).items()},
            given=(
                *piece.facts.conditions,
                *(c for c in assumed if c.free_symbols <= set(piece.variables)),
            ),
            free=tuple(free),
            piece=piece,
        )

    def _with_sign_named(
        self, name: str, symbol: sp.Symbol, formula: sp.Expr, sign: sp.Expr
    ) -> list[Step]:
        """l1 = L1/..., where L1 is the polynomial that decides its sign."""
        if sign.is_Add and size(sign) >= _NAMED_SIGN and (formula.has(sign) or formula.has(-sign)):
            short = self.names.new(name.upper() if len(name) <= 2 else f"s_{name[0]}", f"s_{name}")
            if (named := formula.xreplace({sign: short, -sign: -short})) not in (short, formula):
                return [(short, sign), (symbol, named)]
        return [(symbol, formula)]

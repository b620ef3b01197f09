"""A piece and its coefficients -> a Locus: each reduced or in steps, whichever is shorter."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import sympy as sp

from derive.algebra.naming import Names
from derive.algebra.symbolic import wording
from derive.algebra.symbolic.brevity import size
from derive.algebra.symbolic.fraction import TooLarge
from derive.algebra.symbolic.piece import Piece
from derive.algebra.symbolic.samples import Step
from derive.algebra.symbolic.telling import Telling
from derive.algebra.symbolic.told import Told
from derive.theorems.locus import Locus

_READABLE_TERMS = 400
_ALWAYS_REDUCED = 70
_REDUCED_GAIN = 1.25
"""A reduced form shows more than steps do, so it may be this much longer."""
_LONGEST_SIGN = 0.8
"""Of the length of the steps that it stands in for."""
_NAMED_SIGN = 10


@dataclass
class Draft:
    """A Locus before its recurring parts have names."""

    piece: Piece
    names: Names
    variables: list[sp.Symbol]
    steps: list[Step]
    equations: list[sp.Expr]
    conditions: list[sp.Basic]
    coefficients: dict[str, sp.Symbol] = field(default_factory=dict)
    signs: dict[str, sp.Expr] = field(default_factory=dict)
    nonzero: list[sp.Expr] = field(default_factory=list)
    explicit: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)

    @classmethod
    def of(cls, piece: Piece, names: Names | None = None) -> "Draft":
        place = [*piece.variables], [*piece.steps], [*piece.equations], [*piece.short_conditions]
        return cls(piece, names or piece.space.names.copy(), *place)

    def add(
        self, telling: Telling, values: Mapping[str, Told], signs_only: Collection[str] = ()
    ) -> None:
        """Coefficients by their usual names."""
        piece, symbols = self.piece, {name: self.names.new(name, f"{name}_nf") for name in values}
        exact = {name: value.exact for name, value in values.items() if value.exact is not None}
        short = {name: value for name, value in exact.items() if value.terms <= _READABLE_TERMS}
        reduced = {name: piece.in_names(value) for name, value in short.items()}
        long = [n for n in values if n not in reduced or size(reduced[n]) > _ALWAYS_REDUCED]
        steps = wording.worded(telling, {symbols[name]: values[name].formula for name in long})
        last = []
        if short:
            telling.note_squares(_READABLE_TERMS)
        for name, symbol in symbols.items():
            in_steps = wording.length(wording.needed(steps, [symbol]))
            if name in long and name in reduced and size(reduced[name]) > _REDUCED_GAIN * in_steps:
                del reduced[name]
            signed = name in short or (
                name in signs_only and name in exact and piece.can_sign(exact[name])
            )
            sign, below = piece.sign(exact[name]) if signed else (None, [])
            if name not in reduced and (sign is None or size(sign) > _LONGEST_SIGN * in_steps):
                sign, below = wording.sign_in_steps(telling, steps, symbol), []
            self.signs[name], self.nonzero = sign, [*self.nonzero, *below]
            if name in reduced and name not in signs_only:
                last += self._with_sign_named(name, symbol, reduced[name], sign)
        shown = {name: symbol for name, symbol in symbols.items() if name not in signs_only}
        wanted = [*(shown[name] for name in shown if name not in reduced), *self.signs.values()]
        steps = wording.needed(steps, wanted)
        self.nonzero += telling.divisors(steps)
        plain = wording.named(steps, self.names, piece.space)
        self.steps += [(plain.get(x, x), formula.xreplace(plain)) for x, formula in steps] + last
        self.coefficients |= shown
        self.signs = {name: sign.xreplace(plain) for name, sign in self.signs.items()}
        self.nonzero = [formula.xreplace(plain) for formula in self.nonzero]
        for name in shown if len(self.variables) == len(piece.variables) else ():
            if name in exact:
                with suppress(TooLarge):
                    self.explicit[shown[name]] = piece.space.field.formula(exact[name])

    def locus(self, free: Sequence[sp.Symbol] = ()) -> Locus:
        piece, space = self.piece, self.piece.space
        others = [*self.equations, *self.conditions, *self.signs.values(), *self.nonzero]
        steps, parts = wording.without_moments(self.steps, others, self.names)
        whole = [sign.xreplace(parts) for sign in self.signs.values()]
        steps = wording.abbreviated(steps, self.names, space.setting.symbols, whole)

        def in_names(formula: sp.Basic) -> sp.Basic:
            return formula.xreplace(parts)

        return Locus(
            variables=tuple(self.variables),
            steps=tuple(steps),
            equations=tuple(map(in_names, self.equations)),
            conditions=tuple(map(in_names, self.conditions)),
            coefficients=self.coefficients,
            signs={name: in_names(sign) for name, sign in self.signs.items()},
            nonzero=tuple(dict.fromkeys(map(in_names, self.nonzero))),
            explicit={x: piece.written_out(f) for x, f in (piece.explicit | self.explicit).items()},
            given=piece.given,
            free=tuple(free),
            piece=piece,
        )

    def _with_sign_named(
        self, name: str, symbol: sp.Symbol, formula: sp.Expr, sign: sp.Expr
    ) -> list[Step]:
        """l1 = L1/..., where L1 is the polynomial that decides its sign."""
        if sign.is_Add and size(sign) >= _NAMED_SIGN and (formula.has(sign) or formula.has(-sign)):
            short = self.names.new(name.upper() if name[0] == "l" else f"s_{name[0]}", f"s_{name}")
            if (named := formula.xreplace({sign: short, -sign: -short})) not in (short, formula):
                return [(short, sign), (symbol, named)]
        return [(symbol, formula)]

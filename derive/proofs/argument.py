"""A proof as it is put together: its lemmas, the theorems that it cites, and its text."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import sympy as sp

from derive.display import Block, Formula, Sentence
from derive.proofs.checker import logic
from derive.proofs.checker.lemma import Lemma, Named, OutOfReach
from derive.proofs.checker.logic import Statement
from derive.proofs.search.prover import FULL, QUICK, Deadline, Effort, Solvable, proved


@dataclass
class Argument:
    """Everything in it is proved from `given` and from what each lemma adds to that."""

    given: tuple[Statement, ...]
    deadline: Deadline
    effort: Effort = FULL
    lemmas: list[Lemma] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    cited: list[str] = field(default_factory=list)
    assumed: list[Statement] = field(default_factory=list)
    """What else is assumed: that the disease-free state exists, that no class starts negative."""
    text: list[Block] = field(default_factory=list)
    tried: list[str] = field(default_factory=list)
    """Why methods failed. This and `hints` are shared with all attempts."""
    hints: list[dict[sp.Symbol, sp.Expr]] = field(default_factory=list)
    """Points at which a needed lemma fails, and so perhaps the claim."""

    def need(
        self, title: str, goal: Statement, given: Iterable[Statement] = (), where: Named = ()
    ) -> None:
        """Prove a lemma, or raise OutOfReach. `where` names formulas, which must be defined."""
        try:
            self._add(title, goal, tuple(given), where, self.effort)
        except OutOfReach as failure:
            if isinstance(failure, Solvable):
                self.hints.append(failure.point)
            raise OutOfReach(f'"{title}" is needed, but {failure}') from failure

    def holds(
        self, title: str, goal: Statement, given: Iterable[Statement] = (), effort: Effort = QUICK
    ) -> bool:
        """Whether a lemma that may well be false is proved with little effort."""
        try:
            self._add(title, goal, tuple(given), (), min(effort, self.effort))
        except OutOfReach:
            return False
        return True

    def attempt(self, method: str, work: Callable[["Argument"], object]) -> bool:
        """Whether `work` comes to its end. If not, nothing of it is kept but the reason."""
        trial = replace(self, lemmas=[], methods=[], cited=[], assumed=[], text=[])
        try:
            work(trial)
        except OutOfReach as failure:
            self.tried += [f"{method}: {failure}"] * bool(method)
            return False
        self.lemmas += trial.lemmas
        self.methods += [method, *trial.methods] if method else trial.methods
        self.cited += trial.cited
        self.assumed += trial.assumed
        self.text += trial.text
        return True

    def first(self, what: str, methods: Mapping[str, Callable[["Argument"], object]]) -> None:
        """The first method that works, or else raise OutOfReach."""
        if not any(self.attempt(method, work) for method, work in methods.items()):
            raise OutOfReach(f"no method showed {what}")

    def under(self, *given: Statement) -> "Argument":
        """The same argument, for lemmas that have these hypotheses too."""
        return replace(self, given=(*self.given, *given))

    def say(self, sentence: str, *shown: Statement | tuple[sp.Basic, sp.Basic]) -> None:
        """A sentence for the reader, with relations or with the two sides of equations."""
        self.text.append(Sentence(sentence))
        for item in shown:
            sides = item if isinstance(item, tuple) else (None, logic.to_sympy(item))
            self.text.append(Formula(*sides))

    def _add(
        self,
        title: str,
        goal: Statement,
        given: tuple[Statement, ...],
        where: Named,
        effort: Effort,
    ) -> None:
        if goal == logic.TRUE and not where:
            return
        lemma = Lemma(title, (*self.given, *given), goal, tuple(where))
        self.lemmas.append(proved(lemma, effort, self.deadline))

"""Asking z3 whether statements about polynomials have a real solution."""

import atexit
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from flint import fmpq

from derive.proofs.checker.facts import factors_in, variables_in
from derive.proofs.checker.logic import SPELLING, All
from derive.proofs.checker.polynomials import Factor, Product

_REMEMBERED = 2000


class _Solver:
    """Starts its process when first asked, and again after that has run out of time."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._processes: dict[int, subprocess.Popen[str]] = {}
        self._answers: dict[tuple[str, int, int], tuple[str, dict[str, str]]] = {}
        atexit.register(self._stop)

    def ask(self, query: tuple[str, int, int], seconds: float) -> tuple[str, dict[str, str]]:
        if query not in self._answers:
            reply = ""
            try:
                reply = self._exchange(json.dumps([*query, max(seconds, 0.01)]))
            finally:
                if not reply:
                    self._stop()
            answer, values, spent = json.loads(reply) if reply else ("unknown", {}, seconds)
            self.seconds += spent
            if not reply:
                return answer, values
            if len(self._answers) > _REMEMBERED:
                self._answers.clear()
            self._answers[query] = answer, values
        return self._answers[query]

    def _exchange(self, line: str) -> str:
        if (owner := os.getpid()) not in self._processes:  # a fork needs its own
            script = Path(__file__).with_name("solver_process.py")
            command, pipe = [sys.executable, "-P", str(script)], subprocess.PIPE
            self._processes[owner] = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True)
        process = self._processes[owner]
        assert process.stdin
        assert process.stdout
        with suppress(BrokenPipeError):
            print(line, file=process.stdin, flush=True)
        return process.stdout.readline()

    def _stop(self) -> None:
        if process := self._processes.pop(os.getpid(), None):
            process.kill()
            with suppress(BrokenPipeError):
                process.communicate()


_SOLVER = _Solver()


def processor_time() -> float:
    """The seconds that this process and z3 have worked."""
    return time.process_time() + _SOLVER.seconds


def ask_z3(
    statements: Sequence[Any], steps: int, order: int, seconds: float
) -> tuple[str, dict[int, fmpq]]:
    """sat with a solution, or one very close to it; unsat; or unknown.

    `steps` is z3's resource limit, and `order` picks an order of the variables.
    """
    lines = [f"(declare-const v{v} Real)" for v in variables_in(statements)]
    lines += [f"(assert {_statement(statement)})" for statement in statements]
    answer, values = _SOLVER.ask(("\n".join(lines), steps, order), seconds)
    return answer, {int(name[1:]): fmpq(value) for name, value in values.items()}


def shorter_than(statements: Sequence[Any], terms: int) -> list[Any]:
    return [s for s in statements if all(factor.size < terms for factor in factors_in([s]))]


def _statement(statement: Any) -> str:
    if not isinstance(statement, Product):
        join = "and true" if isinstance(statement, All) else "or false"
        return f"({join} {' '.join(map(_statement, statement.parts))})"
    product = " ".join(_polynomial(f) for f, power in statement.powers for _ in range(power))
    operator = {"==": "=", "!=": "distinct"}.get(spelt := SPELLING[statement.signs], spelt)
    return f"({operator} (* 1 {product}) 0)"


def _polynomial(factor: Factor) -> str:
    terms = []
    for monomial, c in factor.polynomial.terms():
        number = f"(/ {abs(c.p)} {c.q})" if c > 0 else f"(- (/ {abs(c.p)} {c.q}))"
        terms.append(
            f"(* 1 {number}{''.join(f' v{v}' * int(monomial[v]) for v in factor.degrees)})"
        )
    return f"(+ 0 {' '.join(terms)})"

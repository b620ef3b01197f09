"""z3 in a process of its own: a query a line on standard input, and an answer a line.

Its resource limit counts steps, so it gives the same answer on any machine. Some of its work is
not counted, and cannot be interrupted, so the process also dies at a limit of processor time.
"""

import json
import signal
import sys
import time

import z3


def _answer(text: str, steps: int, order: int) -> tuple[str, dict[str, str]]:
    context = z3.Context()
    tactic = z3.With(z3.Tactic("qfnra-nlsat", context), shuffle_vars=order > 0, seed=order)
    solver = tactic.solver()
    solver.set(rlimit=steps)
    solver.from_string(text)
    if (answer := str(solver.check())) != "sat":
        return answer, {}
    values = {name.name(): solver.model()[name] for name in solver.model().decls()}
    close = {x: v.approx(60) if z3.is_algebraic_value(v) else v for x, v in values.items()}
    return answer, {name: value.as_string() for name, value in close.items()}


def _alarm(seconds: float) -> None:
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_PROF, seconds)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    z3.set_param("memory_max_size", 2000)
    for line in sys.stdin:
        *query, seconds = json.loads(line)
        start = time.process_time()
        _alarm(seconds)
        try:
            reply = _answer(*query)
        except z3.Z3Exception:
            reply = "unknown", {}
        _alarm(0)
        print(json.dumps([*reply, time.process_time() - start]), flush=True)

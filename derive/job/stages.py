"""The parts of a run. One that fails or is too large is noted, and the rest goes on.

Where it is safe to fork, parts run side by side; the results are the same either way.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, TypeVar

from derive.bounded import HARMLESS_THREAD, bounded
from derive.errors import DeriveError
from derive.job.effort import Effort

T = TypeVar("T")

SECONDS = 60
"""Processor time for one stage, at the usual effort."""
_MOST_PROCESSES = 4


class Omission(NamedTuple):
    stage: str
    reason: str


def in_sentences(omissions: Iterable[Omission]) -> list[str]:
    """One for each reason."""
    stages: dict[str, list[str]] = {}
    for stage, reason in omissions:
        stages.setdefault(reason.rstrip("."), []).append(stage)
    return [f"The run goes without {' and '.join(names)}: {why}." for why, names in stages.items()]


class Stages(ExitStack):
    """A context manager: leaving it ends the processes that it started."""

    def __init__(
        self, progress: Callable[[str], None] | None, effort: Effort | None = None
    ) -> None:
        super().__init__()
        self.progress = progress or (lambda text: None)
        self.omissions: list[Omission] = []
        self.effort = effort or Effort()
        self._seconds = round(SECONDS * self.effort.patience, 3)
        self._forks = _can_fork()

    def attempt(self, stage: str, work: Callable[[], T]) -> T | None:
        """The result of `work`, or None."""
        return self._collect(stage, work, None)

    def glance(self, stage: str, work: Callable[[], T]) -> T | None:
        """Like `attempt`, for a foretaste of a later stage, which will tell of any failure."""
        self.progress(stage)
        outcome = _outcome(stage, work, self._seconds)
        return None if isinstance(outcome, Omission) else outcome

    def start(self, stage: str, work: Callable[[], T]) -> Callable[[], T | None]:
        """Like `attempt`, but the work may go on elsewhere until the result is asked for.

        The result is pickled, which evaluates SymPy expressions that were left unevaluated.
        """
        receiver = None
        if self._forks and len(multiprocessing.active_children()) < _MOST_PROCESSES:
            with suppress(OSError):  # no more processes are to be had
                receiver = self._fork(stage, work)
        return partial(self._collect, stage, work, receiver)

    def _fork(self, stage: str, work: Callable[[], Any]) -> Connection:
        context = multiprocessing.get_context("fork")
        receiver, sender = context.Pipe(duplex=False)
        with sender:
            child = context.Process(
                target=_serve, args=(stage, work, self._seconds, receiver, sender)
            )
            child.start()
        for ending in (receiver.close, child.join, child.kill):
            self.callback(ending)
        return receiver

    def _collect(self, stage: str, work: Callable[[], T], receiver: Connection | None) -> T | None:
        self.progress(stage)
        outcome = None
        if receiver is not None:
            # If the process crashed, the work is repeated here, where its error is raised.
            with suppress(EOFError):
                outcome = receiver.recv()
        if outcome is None:
            outcome = _outcome(stage, work, self._seconds)
        if isinstance(outcome, Omission):
            self.omissions.append(outcome)
            return None
        return outcome


def _outcome(stage: str, work: Callable[[], T], seconds: float) -> T | Omission:
    """Only the errors that derive raises on purpose are caught."""
    try:
        result = bounded(work, seconds)
    except DeriveError as error:
        return Omission(stage, str(error))
    return (
        Omission(stage, f"that needs more than {seconds:g} seconds") if result is None else result
    )


def _serve(
    stage: str, work: Callable[[], Any], seconds: float, receiver: Connection, sender: Connection
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends us
    receiver.close()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    outcome = _outcome(stage, work, seconds)
    with suppress(BrokenPipeError):
        sender.send(outcome)


def _end_with_parent() -> None:
    """A parent that is killed cannot end its children itself."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _can_fork() -> bool:
    """Not beside other threads, such as Jupyter's or those that the user's Numba may start."""
    return (
        sys.platform == "linux"
        and len(os.sched_getaffinity(0)) > 1
        and sum(thread.name != HARMLESS_THREAD for thread in threading.enumerate()) == 1
        and "numba" not in sys.modules
        and not multiprocessing.current_process().daemon
    )

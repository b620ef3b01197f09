"""A time limit for symbolic steps that may never return."""

import ctypes
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

T = TypeVar("T")

_POLL_SECONDS = 0.05


def bounded(work: Callable[[], T], seconds: float) -> T | None:
    """Return `work()`, or None if it needs more than `seconds` of processor time.

    Processor time keeps the outcome the same on a busy machine. It is that of the calling thread,
    or of the process where one thread cannot read another's clock (Windows, macOS). A single call
    into C, such as one huge integer power, cannot be interrupted. Calls may be nested.
    """

    class OutOfTime(BaseException):
        """Not an Exception, so that SymPy's own handlers let it through."""

    worker = ctypes.c_ulong(threading.get_ident())
    clock = _clock_of_this_thread()
    deadline = clock() + seconds
    finished, lock = threading.Event(), threading.Lock()

    def watch() -> None:
        # Unlike a signal, this works on Windows and outside the main thread.
        while not finished.wait(_POLL_SECONDS):
            with lock:
                if not finished.is_set() and clock() > deadline:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(OutOfTime))

    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            return work()
        finally:
            with lock:
                finished.set()
    except OutOfTime:
        finished.set()
        return None


def _clock_of_this_thread() -> Callable[[], float]:
    if not hasattr(time, "pthread_getcpuclockid"):
        return time.process_time
    return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))

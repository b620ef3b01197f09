"""One line of progress on a terminal, and nothing in a pipe."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_line() -> Iterator[Callable[[str], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    try:
        yield _show
    finally:
        _show("")


def _show(message: str) -> None:
    width = shutil.get_terminal_size().columns - 1
    print(f"\r{message[:width]:<{width}}\r", end="", file=sys.stderr, flush=True)

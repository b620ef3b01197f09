"""The command line: arguments in, one library call, output out."""

import gc
import json
import os
import sys
import warnings
from collections.abc import Sequence

from derive.cli.arguments import parser
from derive.errors import DeriveError, DeriveWarning, InputError


def program() -> int:
    """`main` in a process of its own, which may be tuned in ways that a library must not."""
    # SymPy makes millions of long-lived objects, and collecting them takes a tenth of a run.
    # A higher threshold gains nothing more, and lets dead arrays pile up.
    gc.set_threshold(10_000)
    # The matrices are small, so more threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    status = main()
    gc.freeze()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 nothing found or a check failed, 2 bad input."""
    options = parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        from derive.cli import commands

        with warnings.catch_warnings():
            warnings.simplefilter("default", DeriveWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            outcome = getattr(commands, options.command)(options)
        print(json.dumps(outcome.json, indent=2) if options.json else outcome.text, flush=True)
    except DeriveError as error:
        _say(str(error))
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    except BrokenPipeError:
        # The reader has gone, as with `| head`. This keeps Python's last flush quiet.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    if outcome.failure:
        _say(outcome.failure)
    return int(bool(outcome.failure))


def _say(message: str) -> None:
    print(f"derive: {message}", file=sys.stderr)

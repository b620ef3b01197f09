"""Run the benchmarks, each in a fresh process with an empty cache, and print their tables."""

import argparse
import os
import subprocess
import sys
import tempfile
from importlib.metadata import version

from derive.codegen import cache

NAMES = (
    "throughput",
    "continuation",
    "cycle_curves",
    "growth",
    "batches",
    "theorems",
    "commands",
    "runs",
    "groups",
)
_ON_ALL_CORES = ("batches", "commands")


def run(name: str) -> int:
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    pinned = name not in _ON_ALL_CORES
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | one_thread | {cache.VARIABLE: folder}
        if pinned:
            environment["NUMBA_NUM_THREADS"] = "1"
        command = [sys.executable, "-m", f"benchmarks.{name}"]
        return subprocess.call(command, env=environment, preexec_fn=_pin if pinned else None)


def _pin() -> None:
    """One core for every route. jaxcont's large batches hang on more."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}; all by default")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "llvmlite", "sympy"))
    print(
        f"Python {sys.version.split()[0]}, {libraries}; load {os.getloadavg()[0]:.1f}", flush=True
    )
    return max(abs(run(name)) for name in names)


if __name__ == "__main__":
    sys.exit(main())

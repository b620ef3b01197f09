"""`derive run` on models from the literature, each in a fresh process with an empty cache."""

import compileall
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import derive
from benchmarks.commands import DERIVE
from benchmarks.measure import table
from derive.codegen import cache

_MODELS = Path(__file__).parents[1] / "tests" / "models"
_NAMES = """growing_population non_monotone open_seir planar treatment_capacity constant_removal
saturated_treatment hospital_beds convex_incidence erlang_immunity seirs tuberculosis media
imitation as_typed immune_period immune_period_differentiated hiv_delay hiv_kernel two_delays
seasonal_seir two_strains dengue malaria covid"""


class Cost(NamedTuple):
    first: float
    """By the clock, until the equilibria or the periodic solution are printed."""
    seconds: float
    megabytes: float
    lost: int
    """Stages that were left out."""

    def cells(self) -> list[str]:
        times = f"{self.first:.1f} s", f"{self.seconds:.0f} s"
        return [*times, f"{self.megabytes:.0f} MB", str(self.lost)]


HEADER = ["equilibria shown after", "whole run", "memory", "stages lost"]


def cost(arguments: Sequence[str]) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {cache.VARIABLE: str(Path(folder, "cache"))}
        command, start = [*DERIVE, "run", *arguments, "--out", "out"], time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE)
        lines = [(time.perf_counter() - start, line) for line in child.stdout or ()]
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"derive run {' '.join(arguments)} failed")
    first = next((at for at, line in lines if line.startswith(b"At the given")), lines[-1][0])
    lost = sum(line.startswith(b"The run goes without") for _, line in lines)
    return Cost(first, usage.ru_utime + usage.ru_stime, _megabytes(usage), lost)


def _megabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    compileall.compile_dir(Path(derive.__file__).parent, quiet=1)  # as installing it would
    costs = {name: cost([str(_MODELS / f"{name}.toml")]) for name in _NAMES.split()}
    median = statistics.median(found.seconds for found in costs.values())
    costs["a Weibull immunity law"] = cost(["sirs-immunity", "--define", "P(u)=exp(-u^2)"])
    rows = ([name, *c.cells(), f"{c.seconds / median:.1f}"] for name, c in costs.items())
    table(f"Runs; the median is {median:.0f} s", ["model", *HEADER, "over the median"], rows)


if __name__ == "__main__":
    main()

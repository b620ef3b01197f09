"""Ten million points: the memory beyond the inputs and outputs, and the use of all cores."""

import os
import time
import tracemalloc
from functools import partial

import derive
from benchmarks.measure import table
from benchmarks.points import SEIRS, batch, head

POINTS = 10_000_000


def extra_memory(function, points) -> str:
    tracemalloc.start()
    values = function(**points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{(peak - values.nbytes) / 1e6:.1f} MB"


def elapsed(work, threads: int) -> float:
    """By the clock, since processor time cannot show work done side by side."""
    os.environ["NUMBA_NUM_THREADS"] = str(threads)
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main() -> None:
    points, rows = batch(SEIRS, "hopf", POINTS), []
    for backend in ("fast", "compiled"):
        l1 = derive.generate(SEIRS, backend).l1
        l1(**head(points))
        sizes = (POINTS // 10, POINTS)
        rows.append([f"{backend}.py", *(extra_memory(l1, head(points, size)) for size in sizes)])
    header = ["l1 of SEIRS", "a million points", "ten million points"]
    table("Memory beyond the inputs and outputs", header, rows)

    work = partial(derive.generate(SEIRS, "compiled").l1, **points)
    counts = sorted({1, os.cpu_count() or 1})
    rounds = [[elapsed(work, threads) for threads in counts] for _ in range(15)]
    times = [f"{min(column) * 1e3:.0f} ms" for column in zip(*rounds, strict=True)]
    rows = list(zip(counts, times, strict=True))
    table("compiled.py's l1 at ten million points", ["threads", "by the clock"], rows)


if __name__ == "__main__":
    main()

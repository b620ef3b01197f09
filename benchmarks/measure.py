"""Timing by processor time, and tables in Markdown."""

import itertools
import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import ModuleType


def fastest(routes: Mapping[str, Callable[[], object]], repeats: int = 5) -> dict[str, float]:
    """The least processor seconds of each route. They take turns, so that a load hits all alike."""
    times: dict[str, list[float]] = {name: [] for name in routes}
    for _ in range(repeats):
        for name, route in routes.items():
            times[name].append(seconds(route))
    return {name: min(found) for name, found in times.items()}


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in itertools.chain([header, ["---"] * len(header)], rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def operations(module: ModuleType, function: str) -> int:
    """The arithmetic operations that a generated module's header gives for one function."""
    return int(re.findall(rf"\b{function}: (\d+) arithmetic", module.__doc__ or "")[0])

"""The generated functions over a million points, beside their peers and the machine's peak."""

import importlib.util
import re
from functools import partial
from types import ModuleType

import numpy as np

import derive
from benchmarks import peers
from benchmarks.measure import fastest, operations, seconds, table
from benchmarks.points import DELAY, SEIRS, Batch, batch, head
from derive.codegen.runtime.compiled import _evaluate
from derive.codegen.runtime.machine import _instructions, _Loop

POINTS = 1_000_000
BACKENDS = ("fast", "compiled")
FUNCTIONS = {"l1": "hopf", "l2": "hopf", "transversality": "hopf", "bogdanov_takens": "bt"}


def against_peers(points: Batch) -> None:
    routes = {f"{b}.py": partial(derive.generate(SEIRS, b).l1, **points) for b in BACKENDS}
    routes["lambdify"], routes["lambdify in blocks"] = peers.lambdified(points)
    if importlib.util.find_spec("jaxcont"):
        routes["jaxcont"] = peers.jaxcont(points)
    else:
        print('jaxcont is left out: install it with pip install ".[benchmarks]"')
    expected = _precise(derive.generate(SEIRS, "precise"), "l1", points)
    errors = {name: _error(route(), expected) for name, route in routes.items()}
    times = fastest(routes, 3)
    rows = [
        [name, _per_point(time), *(_ratio(time / times[f"{b}.py"]) for b in BACKENDS), errors[name]]
        for name, time in times.items()
    ]
    header = ["route", "per point", "over fast.py", "over compiled.py", "relative error"]
    table("l1 of the SEIRS model, a million points", header, rows)


def own_row(title: str, function: str, points: Batch, peak: float) -> list[object]:
    model = SEIRS if title == "SEIRS" else DELAY
    fast, compiled = (derive.generate(model, backend) for backend in BACKENDS)
    routes = {b: partial(getattr(derive.generate(model, b), function), **points) for b in BACKENDS}
    compiling = seconds(partial(getattr(compiled, function), **head(points)))
    expected = _precise(derive.generate(model, "precise"), function, points)
    error = max((_error(route(), expected) for route in routes.values()), key=float)
    times = fastest(routes, 7)
    flops = _flops(getattr(compiled, f"_{function}_loop"))
    share = f"{flops * POINTS / times['compiled'] / peak:.0%}"
    counts = operations(fast, function), flops
    speeds = map(_per_point, times.values())
    return [f"{title}, {function}", *counts, *speeds, share, f"{compiling:.2f} s", error]


def arithmetic_peak() -> float:
    """Operations a second in a loop of nothing but independent fused multiply-adds."""

    def multiply_adds(x):
        chains = [x + k for k in range(12)]
        for _ in range(100):
            chains = [chain * x + x for chain in chains]
        return [True, sum(chains)]

    loop = _Loop(multiply_adds)
    run = partial(_evaluate, multiply_adds, loop, (), (np.full(POINTS, 0.5),), ())
    return POINTS / fastest({"peak": run}, 15)["peak"] * _flops(loop)


def _flops(loop) -> int:
    """Arithmetic operations per point in the compiled loop, with exp, log and sin written out."""
    code = str(_instructions(loop.tuned))
    return len(re.findall(r"= f(?:add|sub|mul|div) .*x double>", code))


def _precise(module: ModuleType, function: str, points: Batch) -> np.ndarray:
    rows = zip(*head(points).values(), strict=True)
    values = [getattr(module, function)(**dict(zip(points, row, strict=True))) for row in rows]
    return np.array(values, float).T


def _error(values: np.ndarray, expected: np.ndarray) -> str:
    """A route is timed only if it computes the same numbers as precise.py, at every point."""
    repeated = np.tile(expected, POINTS // expected.shape[-1])
    np.testing.assert_allclose(values, repeated, rtol=1e-9)
    return f"{np.max(abs(values / repeated - 1)):.0e}"


def _per_point(time: float) -> str:
    return f"{time / POINTS * 1e9:.0f} ns"


def _ratio(ratio: float) -> str:
    return f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.2g}"


def main() -> None:
    peak, rows = arithmetic_peak(), []
    for title, model in (("SEIRS", SEIRS), ("delay", DELAY)):
        points = {kind: batch(model, kind, POINTS) for kind in ("hopf", "bt")}
        rows += [own_row(title, name, points[kind], peak) for name, kind in FUNCTIONS.items()]
    against_peers(batch(SEIRS, "hopf", POINTS))
    header = ["function", "operations", "written out", "fast.py", "compiled.py", "of peak"]
    title = f"Each function, a million points (peak: {peak / 1e9:.0f} GFLOP/s)"
    table(title, [*header, "compiling", "relative error"], rows)


if __name__ == "__main__":
    main()

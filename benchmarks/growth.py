"""Time and code size against the number of states."""

import numpy as np

import derive
from benchmarks.chains import chain, hopf_point
from benchmarks.measure import fastest, operations, seconds, table
from derive.codegen.loading import sources

POINTS = 200_000


def row(n: int) -> list[object]:
    model = chain(n)
    generating = seconds(lambda: sources(model))
    point = hopf_point(model)
    fast, compiled, precise = (derive.generate(model, b) for b in ("fast", "compiled", "precise"))
    compiling = seconds(lambda: compiled.l1(**point))
    expected = float(precise.l1(**point))
    batch = {name: np.full(POINTS, value) for name, value in point.items()}
    routes = {"fast": lambda: fast.l1(**batch), "compiled": lambda: compiled.l1(**batch)}
    for route in routes.values():
        np.testing.assert_allclose(route(), expected, rtol=1e-10)
    times = [f"{time / POINTS * 1e9:.0f} ns" for time in fastest(routes, 3).values()]
    size = f"{len(sources(model)['fast.py']) / 1000:.0f} kB"
    counts = [operations(fast, function) for function in ("l1", "l2")]
    return [n, f"{generating:.1f} s", size, *counts, f"{compiling:.2f} s", *times]


if __name__ == "__main__":
    derive.generate(derive.define({"x": "-x"}), "compiled").rhs(x=1)  # LLVM's own start-up
    header = ["states", "derive and generate", "fast.py", "operations in l1", "in l2"]
    header += ["compiling l1", "l1, fast", "l1, compiled"]
    table("Staged SEIRS chains", header, map(row, (3, 10, 30)))

"""A Hopf curve with l1 at each point, beside AUTO-07p, and the same for a delay model.

derive's time covers following the curve from one Hopf point, the tests for every codimension-two
point, and solving for each point with its l1. Generating the code is left out, as is compiling
AUTO's. The search for starting points and the refinement to 30 digits have no counterpart in
AUTO, and are in the time of the whole diagram.
"""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import derive
from benchmarks import continuation_auto
from benchmarks.measure import fastest, table
from derive.continuation.axes import axes_of
from derive.continuation.events import events
from derive.continuation.follow import follow, start_near
from derive.continuation.survey import Survey
from derive.diagrams.curve import Curve
from derive.diagrams.sampling import sampled

COUNTS = (1_000, 10_000, 100_000)
SEIRS = {"sigma": (5, 50), "p": (1.4, 3)}
DELAY = {"sigma": (7, 60), "gamma": (1, 7)}
_LENGTH = 25
"""AUTO follows this much of the curve, in its own measure of arclength."""
_GENERALISED_HOPF = -32


class HopfCurve:
    def __init__(self, name: str, ranges: dict[str, tuple[float, float]]) -> None:
        model = derive.load(name)
        self._survey = Survey(model, axes_of(model, ranges), None)
        (self._path,) = (path for path in self._survey.paths if path.system.kind == "hopf")

    def again(self, steps: int) -> Curve:
        system = self._path.system
        path = follow(system, start_near(system, self._path.row(0)))
        events(path)
        return sampled(self._survey, path, [], steps)


def auto_seconds(curve: Curve) -> dict[int, float]:
    """AUTO's times, once it is shown to compute the same curve and the same zero of l1."""
    model = derive.load("seirs", values={"sigma": 6, "p": "1.5"})
    state = [float(x) for x in derive.equilibria(model)[-1].state.values()]
    with tempfile.TemporaryDirectory() as folder:
        auto = continuation_auto.Auto(model, list(SEIRS), state, Path(folder))
        seconds = {n: min(auto.hopf_curve(_LENGTH / n, n) for _ in range(3)) for n in COUNTS}
        rows = auto.rows()
    sigma, p = rows[:, 4], rows[:, 6 + len(state)]
    ours = partial(np.interp, xp=curve.parameters["sigma"])
    gap = np.abs(ours(sigma, fp=curve.parameters["p"]) / p - 1).max()
    (theirs,) = sigma[rows[:, 2] == _GENERALISED_HOPF]
    shift = abs(curve.parameters["sigma"][np.abs(curve.values["l1"]).argmin()] / theirs - 1)
    if len(rows) != COUNTS[-1] or not (gap < 1e-6 and shift < 1e-3):
        raise SystemExit(f"AUTO differs: {len(rows)} points, p by {gap:.1g}, l1 = 0 by {shift:.1g}")
    print(f"\nAUTO's curve agrees to {gap:.0e}, and its zero of l1 to {shift:.0e}.")
    return seconds


@np.errstate(all="ignore")
def main() -> None:
    start = time.process_time()
    derive.diagram(derive.load("sirs-delay"), {"sigma": (2, 60), "gamma": (1, 8)})
    print(f"\nThe whole diagram of sirs-delay, from cold: {time.process_time() - start:.1f} s.")
    curves = {"seirs": HopfCurve("seirs", SEIRS), "sirs-delay": HopfCurve("sirs-delay", DELAY)}
    times = {
        f"derive, {name}": fastest({n: partial(curve.again, n) for n in COUNTS}, 3)
        for name, curve in curves.items()
    }
    if continuation_auto.is_installed():
        times["AUTO-07p, seirs"] = auto_seconds(curves["seirs"].again(COUNTS[-1]))
    else:
        print("\nAUTO-07p or gfortran is not installed, so there is no comparison.")
    rows = [[name, *(f"{1e6 * row[n] / n:.1f}" for n in COUNTS)] for name, row in times.items()]
    header = ["route", *(f"{n:,} points" for n in COUNTS)]
    table("A Hopf curve with l1, microseconds a point", header, rows)


if __name__ == "__main__":
    main()

"""A curve of homoclinic loops and one of folds of cycles, beside AUTO-07p.

Both follow them from q = 12 to q = 20 in the planar SIRS model with two cycles. derive's time also
covers its start at the Bogdanov-Takens or generalised Hopf point, which lies well before that, so
times are given for each computed orbit too. AUTO gets the coarsest of a few meshes on which it
agrees with derive to five digits. Like derive, it follows the loop as a cycle of a long period.
"""

import resource
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

import derive
from benchmarks import continuation_auto
from benchmarks.measure import fastest, table
from derive.bifurcations.refine import refined
from derive.continuation.axes import axes_of
from derive.continuation.survey import Survey
from derive.diagrams.cycle_curves import traced_from
from derive.orbits.family import Varied
from derive.orbits.flow import Flow

VALUES = {"p": "0.1", "q": 12, "B": 14}
RANGES = {"q": (1, 20), "B": (2, 30)}
_MESHES = (5, 10, 20, 40, 80)
_AGREEMENT = 1e-5
_CYCLES = "IPS=2, NCOL=4, IAD=1, IADS=1, DS=0.05, DSMIN=1e-6, DSMAX=0.3, NMX=2000"


class AutoCycles(continuation_auto.Auto):
    def curve(self, kind: str, mesh: int) -> tuple[float, np.ndarray, np.ndarray]:
        """The processor seconds, and q and B along the curve."""
        hopf, fold = (self._folder / "fort.3").read_bytes(), kind == "cycle-fold"
        common = f"{_CYCLES}, NTST={mesh}, ISP=0, ILP={int(fold)}"
        stop = "STOP=['LP1']" if fold else "UZSTOP={11: 25}"
        self._advance(f"{common}, IRS='HB1', ISW=1, ICP=[1,11], {stop}")
        if fold:
            self._advance(f"{common}, IRS='LP1', ISW=2, ICP=[2,1,11]")
        start = "IRS='EP1', ISW=2, ICP=[2,1,11]" if fold else "IRS='UZ1', ISW=1, ICP=[2,1]"
        run = partial(self._seconds, f"{common}, ILP=0, {start}, UZSTOP={{2: 20}}")
        seconds, rows = min(run() for _ in range(3)), self.rows()
        (self._folder / "fort.3").write_bytes(hopf)
        return seconds, rows[:, 4], rows[:, 8]

    def _advance(self, settings: str) -> None:
        self._run(settings)
        (self._folder / "fort.8").replace(self._folder / "fort.3")

    def _seconds(self, settings: str) -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        self._run(settings)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def auto_row(auto: AutoCycles, kind: str, ours: CubicSpline) -> tuple[float, int, str]:
    for mesh in _MESHES:
        try:
            seconds, q, B = auto.curve(kind, mesh)
        except IndexError:  # It has lost the orbit on this mesh.
            continue
        if abs(q[-1] - 20) < 1e-3 and (gap := np.abs(ours(q) / B - 1).max()) < _AGREEMENT:
            return seconds, len(q), f"{mesh} intervals; agrees to {gap:.0e}"
    raise SystemExit(f"AUTO's {kind} curve differs on every mesh")


@np.errstate(all="ignore")
def main() -> None:
    model = derive.load("sirs-immigration-planar", values=VALUES)
    axes = axes_of(model, RANGES)
    specials = {
        s.point.kind: s for s in refined(Survey(model, axes, None), ["bt", "gh"], digits=15)
    }
    drawn = {c.kind: c for c in derive.diagram(model, RANGES, cycles=True, digits=15).curves}
    state, rows = [float(x) for x in derive.equilibria(model)[-1].state.values()], []
    for start, kind in (("bt", "homoclinic"), ("gh", "cycle-fold")):
        values = [float(specials[start].point.parameters[name]) for name in RANGES]
        trace = partial(traced_from, Varied(Flow.of(model), axes, values), specials[start], 150)
        count = len(trace().nodes)
        timed = {f"derive, from q = {values[0]:.3g}": (fastest({"": trace}, 3)[""], count, "")}
        if continuation_auto.is_installed():
            with tempfile.TemporaryDirectory() as folder:
                auto = AutoCycles(model, ["B", "q"], state, Path(folder))
                ours = CubicSpline(*drawn[kind].parameters.values())
                timed["AUTO-07p, from q = 12"] = auto_row(auto, kind, ours)
        rows += [
            [kind, route, f"{seconds:.3f}", n, f"{1e3 * seconds / n:.1f}", remark]
            for route, (seconds, n, remark) in timed.items()
        ]
    table("Curves of cycles", ["curve", "route", "seconds", "orbits", "ms an orbit", ""], rows)


if __name__ == "__main__":
    main()

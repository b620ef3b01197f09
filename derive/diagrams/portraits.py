"""Phase portraits of a planar model, one for each region of a diagram."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.integrate import LSODA

from derive.diagrams.regions import Region
from derive.figures import COLOURS, Figure, drawing, symbol
from derive.model.model import Model
from derive.orbits.flow import Flow

_BLUE, _RED, _GREEN, _PURPLE = COLOURS[:4]
_CYCLES: dict[bool | None, dict[str, Any]] = {
    True: {"c": _BLUE, "label": "stable cycle"},
    False: {"c": _RED, "ls": (0, (4, 2)), "label": "unstable cycle"},
    None: {"c": _RED, "ls": ":", "label": "cycle, stability undetermined"},
}
_FILLS = {"stable": "black", "unstable": "white", "undetermined": "grey"}
_COLUMNS = 3
_MOST_STEPS = 1200
_MARGIN = 0.35


@np.errstate(all="ignore")
def portraits_figure(model: Model, regions: Sequence[Region]) -> Figure:
    columns = min(len(regions), _COLUMNS)
    rows = -(-len(regions) // columns)
    with drawing(rows, columns, size=(max(2.9 * columns, 6), 2.6 * rows + 0.5)) as (figure, panels):
        for axes, region in zip(panels, regions, strict=False):
            _portrait(axes, Flow.of(model.set(region.parameters)), region, regions)
        for axes in panels[len(regions) :]:
            axes.set_visible(False)
        drawn = {str(line.get_label()): line for axes in panels for line in axes.lines}
        labels = sorted(drawn)
        figure.legend([drawn[x] for x in labels], labels, loc="outside upper center", ncols=3)
    return figure


def _portrait(axes: Axes, flow: Flow, region: Region, regions: Sequence[Region]) -> None:
    """A lone equilibrium is shown in the window of all the regions."""
    states = _states(region)
    loops = [np.column_stack(list(cycle.states.values())) for cycle in region.cycles]
    shown = [*states, *loops] if states[1:] or loops else [x for r in regions for x in _states(r)]
    low, high = _window(flow.model, np.vstack(shown or [np.zeros(2)]))
    x, y = np.meshgrid(*np.linspace(low, high, 60).T)
    u, v = flow.rates(np.column_stack([x.ravel(), y.ravel()])).T.reshape(2, *x.shape)
    axes.streamplot(x, y, u, v, color="0.75", linewidth=0.6, density=0.6, arrowsize=0.7)
    for state, item in zip(states, region.equilibria, strict=True):
        for path, leaves in _separatrices(flow, state, low, high):
            colour, way = (_PURPLE, "out of") if leaves else (_GREEN, "into")
            axes.plot(*path.T, c=colour, lw=0.8, label=f"separatrix {way} a saddle")
        style: dict[str, Any] = {"mec": "black", "mfc": _FILLS[item.stability], "clip_on": False}
        axes.plot(*state, "o", ms=5, zorder=4, label=f"{item.stability} equilibrium", **style)
    for loop, cycle in zip(loops, region.cycles, strict=True):
        axes.plot(*loop.T, zorder=3, **_CYCLES[cycle.stable])
    place = ", ".join(f"{symbol(name)} = {value}" for name, value in region.parameters.items())
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), title=f"{region.number}: {place}")
    axes.set(xlabel=symbol(flow.names[0]), ylabel=symbol(flow.names[1]))


def _states(region: Region) -> list[np.ndarray]:
    return [np.array(list(item.state.values()), float) for item in region.equilibria]


def _window(model: Model, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Round all that was found, within the states' ranges."""
    low, high = points.min(axis=0), points.max(axis=0)
    margins = _MARGIN * np.where(high > low, high - low, 5 * np.where(high, np.abs(high), 1))
    ranges = np.array([model.ranges.get(x, (0, np.inf)) for x in model.states], float)
    return np.maximum(low - margins, ranges[:, 0]), np.minimum(high + margins, ranges[:, 1])


def _separatrices(
    flow: Flow, state: np.ndarray, low: np.ndarray, high: np.ndarray
) -> Iterator[tuple[np.ndarray, bool]]:
    """Those of a saddle, each with whether it leaves it."""
    roots, vectors = np.linalg.eig(flow.partials(state))
    if not roots.real.prod() < 0:
        return
    width = high - low
    for root, vector in zip(roots.real, vectors.real.T, strict=True):
        for side in (-1e-4, 1e-4):
            path = [state, state + side * vector / np.abs(vector / width).max()]
            solver = LSODA(
                lambda t, x: flow.rates(x), 0, path[1], 1e3 / root, rtol=1e-8, atol=1e-10 * width
            )
            while solver.status == "running" and len(path) < _MOST_STEPS:
                solver.step()
                path.append(solver.y.copy())
                if not (np.abs(solver.y - (low + high) / 2) < 3 * width).all():
                    break
            yield np.array(path), bool(root > 0)

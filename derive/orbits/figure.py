"""A simulation or a cycle as a figure: time series on the left, a phase portrait on the right."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from derive.figures import COLOURS, Figure, drawing, literal, symbol

_MOST_PANELS = 5


def orbit_figure(
    title: str, times: np.ndarray, series: Mapping[str, np.ndarray], states: int
) -> Figure:
    """The first `states` of `series` are states. Past the first few, those share the last panel."""
    columns = list(series.items())[: max(states, _MOST_PANELS)]
    count = min(len(columns), _MOST_PANELS)
    size = (9.0, max(3.6, 1.1 * count + 0.6))
    with drawing(count, 2, size=size, sharex="col", width_ratios=(3, 2)) as (figure, axes):
        panels, grid = axes[::2], axes[0].get_gridspec()
        assert grid is not None
        for unused in axes[1::2]:
            unused.remove()
        for k, (name, values) in enumerate(columns):
            panel = panels[min(k, count - 1)]
            panel.plot(times, values, color=COLOURS[k % len(COLOURS)], linewidth=1.2)
            panel.set_ylabel(symbol(name) if k < count else "the other states")
            panel.margins(x=0)
        panels[-1].set_xlabel("$t$")
        _portrait(figure.add_subplot(grid[:, 1]), times, series)
        figure.align_ylabels(panels)
        figure.suptitle(literal(title), fontsize=11, wrap=True)
    return figure


def _portrait(axes: Axes, times: np.ndarray, series: Mapping[str, np.ndarray]) -> None:
    """The first two quantities against each other; a lone one against its rate of change."""
    (name, x), *others = series.items()
    if others:
        label, y = symbol(others[0][0]), others[0][1]
    else:
        label, y = f"d{symbol(name)}/d$t$", np.gradient(x, times) if len(x) > 1 else 0 * x
    axes.plot(x, y, color="0.2", linewidth=1)
    axes.plot(x[0], y[0], "o", color=COLOURS[1], markersize=5, label="$t = 0$")
    axes.set(xlabel=symbol(name), ylabel=label)
    axes.legend(loc="best", handletextpad=0)
    _arrow(axes, x, y)


def _arrow(axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
    """Shows the direction of time, a little way along the curve."""
    travelled = np.hypot(np.diff(x) / (np.ptp(x) or 1), np.diff(y) / (np.ptp(y) or 1)).cumsum()
    if len(travelled) and travelled[-1] > 0:
        k = np.searchsorted(travelled, min(0.4, travelled[-1] / 2))
        style = {"arrowstyle": "-|>", "color": "0.2", "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (x[k + 1], y[k + 1]), (x[k], y[k]), arrowprops=style, size=16)

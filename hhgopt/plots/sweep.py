"""A sweep's results: a map over two keys that take numbers, or else lines against the first key."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from hhgopt.arrays import Vector
from hhgopt.config.units import in_one_unit
from hhgopt.plots.style import BLACK, VERMILION, line_style, literal, styled

_MOST_LABELS = 12
_FEWEST_FOR_A_MAP = 3  # With fewer values of either key, lines are easier to read.


class _Swept(NamedTuple):
    label: str
    places: Vector  # There is one for each point.
    names: list[str] | None  # Values that are no numbers lie at 0, 1, 2 and so on.

    @property
    def is_logarithmic(self) -> bool:
        return bool(not self.names and self.places.max() > 50 * self.places.min() > 0)

    def cell_edges(self) -> Vector:
        """They lie halfway between the values, on the axis's own scale."""
        values = np.unique(np.log(self.places) if self.is_logarithmic else self.places)
        padded = np.pad(values, 1, "reflect", reflect_type="odd")
        edges = (padded[1:] + padded[:-1]) / 2
        return np.asarray(np.exp(edges) if self.is_logarithmic else edges)

    def mark(self, axes: Axes, name: str) -> None:
        """The name of the axis is x or y."""
        axis = axes.xaxis if name == "x" else axes.yaxis
        if self.names:
            axis.set_ticks(range(len(self.names)), [literal(name) for name in self.names])
        elif self.is_logarithmic:
            axes.set(**{f"{name}scale": "log"})
        elif np.all(self.places % 1 == 0):
            axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        axis.set_label_text(literal(self.label))


@styled
def sweep_figure(summaries: Sequence[dict[str, Any]], panels: Mapping[str, str]) -> Figure:
    """`panels` has the label of each field of the summaries that is drawn."""
    swept = [
        _swept(key, [each["point"][key] for each in summaries]) for key in summaries[0]["point"]
    ]
    failed = np.array([bool(summary["problems"]) for summary in summaries])
    heights = {
        label: np.array([summary[field] for summary in summaries], dtype=float)
        for field, label in panels.items()
    }
    if len(swept) == 2 and all(
        not each.names and np.unique(each.places).size >= _FEWEST_FOR_A_MAP for each in swept
    ):
        rows = -(-len(panels) // 2)
        figure = Figure(figsize=(10, 3.6 * rows))
        for place, (label, values) in enumerate(heights.items(), 1):
            _map(figure.add_subplot(rows, 2, place), swept[0], swept[1], label, values, failed)
        return figure

    others = list(summaries[0]["point"])[1:]
    lines = np.array([", ".join(f"{k}={s['point'][k]}" for k in others) for s in summaries])
    figure = Figure(figsize=(7, 2.1 * len(panels)))
    column = figure.subplots(len(panels), 1, sharex=True, squeeze=False)[:, 0]
    for axes, (label, values) in zip(column, heights.items(), strict=True):
        _lines(axes, swept[0].places, values, lines, failed)
        axes.set_ylabel(label)
    swept[0].mark(column[-1], "x")
    if others or failed.any():
        column[0].legend()
    return figure


def _swept(key: str, values: Sequence[Any]) -> _Swept:
    texts = list(map(str, values))
    numbers, unit = in_one_unit(texts) or ([np.inf], "")
    if np.abs(numbers).max() < 1e30:
        return _Swept(f"{key} ({unit})" if unit else key, np.array(numbers), None)
    names = list(dict.fromkeys(texts))
    return _Swept(key, np.array([names.index(text) for text in texts], float), names)


def _lines(
    axes: Axes, places: Vector, heights: Vector, lines: NDArray[np.str_], failed: NDArray[np.bool_]
) -> None:
    for index, line in enumerate(dict.fromkeys(lines)):
        chosen = np.flatnonzero(lines == line)
        chosen = chosen[np.argsort(places[chosen])]
        name = literal(line) if line and index < _MOST_LABELS else None
        axes.plot(places[chosen], heights[chosen], marker="o", label=name, **line_style(index))
    if not failed.any():
        return
    # A point with no result at all is marked on the axis.
    blank = failed & np.isnan(heights)
    cross: dict[str, Any] = {"marker": "x", "linestyle": "none", "color": BLACK, "markersize": 11}
    axes.plot(places[failed], heights[failed], label="failed", **cross)
    floor = axes.get_xaxis_transform()
    axes.plot(
        places[blank], np.zeros(blank.sum()), transform=floor, clip_on=not blank.any(), **cross
    )


def _map(
    axes: Axes, x: _Swept, y: _Swept, label: str, values: Vector, failed: NDArray[np.bool_]
) -> None:
    """Each point has a cell of its own, so that nothing is drawn that was not computed."""
    columns, rows = (np.unique(each.places, return_inverse=True)[1] for each in (x, y))
    cells = np.full((rows.max() + 1, columns.max() + 1), np.nan)
    cells[rows, columns] = values
    mesh = axes.pcolormesh(x.cell_edges(), y.cell_edges(), np.ma.masked_invalid(cells))
    axes.figure.colorbar(mesh, ax=axes, label=label)
    if failed.any():
        axes.plot(x.places[failed], y.places[failed], "x", color=VERMILION, label="failed")
        axes.legend()
    x.mark(axes, "x")
    y.mark(axes, "y")

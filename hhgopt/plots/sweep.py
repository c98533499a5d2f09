"""A sweep's results against its first key, with one line for each value of the others."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hhgopt.plots.style import BLACK, line_style, literal, styled

_MOST_LABELS = 12


@styled
def sweep_figure(summaries: Sequence[dict[str, Any]], panels: Mapping[str, str]) -> Figure:
    """`panels` has the label of each field of the summaries that is drawn."""
    first, *others = summaries[0]["point"]
    values = [summary["point"][first] for summary in summaries]
    numeric = all(type(value) in (int, float) and abs(value) < 1e30 for value in values)
    names = list(dict.fromkeys(map(str, values)))
    places = np.array(values if numeric else [names.index(str(v)) for v in values], dtype=float)
    lines = np.array([", ".join(f"{k}={s['point'][k]}" for k in others) for s in summaries])
    failed = np.array([bool(summary["problems"]) for summary in summaries])

    figure = Figure(figsize=(7, 8.5))
    rows = figure.subplots(len(panels), 1, sharex=True)
    for axes, (field, label) in zip(rows, panels.items(), strict=True):
        heights = np.array([summary[field] for summary in summaries], dtype=float)
        for index, line in enumerate(dict.fromkeys(lines)):
            chosen = np.flatnonzero(lines == line)
            chosen = chosen[np.argsort(places[chosen])]
            name = literal(line) if line and index < _MOST_LABELS else None
            axes.plot(places[chosen], heights[chosen], marker="o", label=name, **line_style(index))
        if failed.any():
            # A point with no result at all is marked on the axis.
            blank = failed & np.isnan(heights)
            cross = {"marker": "x", "linestyle": "none", "color": BLACK, "markersize": 11}
            axes.plot(places[failed], heights[failed], label="failed", **cross)
            floor = axes.get_xaxis_transform()
            axes.plot(
                places[blank],
                np.zeros(blank.sum()),
                transform=floor,
                clip_on=not blank.any(),
                **cross,
            )
        axes.set_ylabel(label)
    if not numeric:
        rows[-1].set_xticks(range(len(names)), [literal(name) for name in names])
    elif places.min() > 0 and places.max() > 50 * places.min():
        rows[-1].set_xscale("log")
    elif len(names) <= _MOST_LABELS:
        rows[-1].set_xticks(np.unique(places))
    rows[-1].set_xlabel(literal(first))
    if others or failed.any():
        rows[0].legend()
    return figure

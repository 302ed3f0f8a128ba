"""The plots of docs/benchmarks.md, from the rows of a table. The first row is its header."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

COLORS = {"valkyrie": "C0", "talos": "C1", "g1": "C2", "anymal": "C3", "go2": "C4"}
MARKERS = dict(zip(COLORS, "os^Dv", strict=True))


def _style(robot: str) -> dict[str, object]:
    return {"label": robot, "color": COLORS[robot], "marker": MARKERS[robot], "markersize": 4}


def shoves(rows: list[list[str]]) -> Figure:
    figure = Figure(figsize=(6.6, 3.2), dpi=90)
    figure.suptitle("The largest shove that is caught, by direction, m/s")
    axes = figure.add_axes((0.17, -0.24, 0.66, 1.4), projection="polar")
    angles = np.radians([float(cell.rstrip("°")) for cell in rows[0][1:]])
    for name, *cells in rows[1:]:
        axes.plot(angles, [float(cell) for cell in cells], **_style(name.split(",")[0]))
    axes.set_thetagrids([0, 45, 90, 135, 180], ["forward", "", "left", "", "backward"])
    axes.set_thetalim(0, np.pi)
    axes.set_ylim(bottom=0)
    for label, side in zip(axes.get_xticklabels()[::4], ("left", "right"), strict=True):
        label.set_horizontalalignment(side)
    figure.legend(loc="upper right", bbox_to_anchor=(1, 0.93), frameon=False)
    return figure


def response(rows: list[list[str]]) -> Figure:
    figure = Figure(figsize=(7, 2.9), dpi=90, layout="constrained")
    figure.suptitle("A hand's response to a sideways wave, by frequency")
    records = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    for axes, column in zip(figure.subplots(1, 2), ("gain", "lag, ms"), strict=True):
        for robot in dict.fromkeys(record["robot"] for record in records):
            own = [(float(r["Hz"]), float(r[column])) for r in records if r["robot"] == robot]
            axes.semilogx(*zip(*own, strict=True), **_style(robot))
        ticks = sorted({float(record["Hz"]) for record in records})
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.minorticks_off()
        axes.set(xlabel="Hz", ylabel=column)
        axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
        axes.grid(alpha=0.3)
    figure.axes[0].legend(frameon=False)
    return figure

"""A walk from above, and which foot was down when."""

from __future__ import annotations

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from seiko_drake.control.signals.walk import Gait
from seiko_drake.log.file import Log
from seiko_drake.report import axes as look
from seiko_drake.report import quantities

_EVERY = 0.01  # s between the points of a path
_CAPTURE_POINT = {"label": "capture point", "color": "#f0a860", "linewidth": 1.0}


@matplotlib.rc_context(look.STYLE)
def plot_gait(log: Log) -> Figure:
    """The planned and the real footholds, the capture point, and the feet's times in contact."""
    figure, axes = look.grid(2, 1, 2.6)
    above, timing = axes[:, 0]
    every = max(int(np.searchsorted(log.t, log.t[:1].sum() + _EVERY - 1e-6)), 1)
    walking, down = log.gait != Gait.STANDING, log.in_contact > 0
    feet = [c for c in quantities.contacts(log) if down[walking, c.index].any()]
    for row, foot in enumerate(feet):
        e, colour = foot.index, look.colour(row)
        change = np.diff(down[:, e].astype(int), prepend=down[0, e]) * walking
        planned = log.foothold[np.flatnonzero(change < 0) - 1, e]  # as the swing was about to begin
        above.plot(*planned[:, :2].T, "s", color=colour, fillstyle="none", markersize=9)
        above.plot(*log.position_measured[change > 0, e, :2].T, ".", color=colour, label=foot.label)
        edges = log.t[
            np.diff(down[:, e], prepend=False, append=False).nonzero()[0].clip(max=len(log.t) - 1)
        ]
        spans = [(start, end - start) for start, end in edges.reshape(-1, 2)]
        timing.broken_barh(spans, (row - 0.35, 0.7), color=colour, zorder=2)
    above.plot([], [], "s", color="grey", fillstyle="none", label="planned foothold")
    above.plot(
        *log.com_desired[::every, :2].T, color="black", linewidth=1.0, label="centre of mass"
    )
    above.plot(
        *np.where(walking[:, None], log.capture_point, np.nan)[::every, :2].T, **_CAPTURE_POINT
    )
    above.set(title="from above", xlabel="x (m)", ylabel="y (m)")
    above.set_aspect("equal", "datalim")
    catching = log.gait[::every] == Gait.CATCHING
    timing.fill_between(
        log.t[::every], -0.5, len(feet) - 0.5, where=catching, color="#f0a860", alpha=0.3
    )
    timing.set_yticks(range(len(feet)), [foot.label for foot in feet])
    timing.set(
        title="in contact" + (" (shaded: catching a push)" * bool(catching.any())),
        xlabel="time (s)",
    )
    return look.with_legend(figure)

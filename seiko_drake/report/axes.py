"""The look that all plots share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from seiko_drake.log.file import Log

Style = dict[str, Any]

COMMANDED: Style = {"label": "commanded", "color": "#d62fb0", "linestyle": "--", "zorder": 4}
RETARGETED: Style = {"label": "retargeted", "color": "#7db8ee", "linewidth": 3.0}
MEASURED: Style = {"label": "measured", "color": "#1c2430", "linewidth": 0.9, "zorder": 3}
LIMIT: Style = {"label": "limit", "color": "#d92b1c", "linewidth": 1.2}
MARGIN: Style = {"label": "SEIKO's limit", "color": "#d92b1c", "linewidth": 1.0, "linestyle": ":"}

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name may hold a dollar sign
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "grid.color": "#e8eaee",
    "legend.frameon": False,
}

_SWITCHES = {
    "added": {"label": "contact added", "color": "#1a9c3c"},
    "removed": {"label": "contact removed", "color": "#e08a00"},
    "refused": {"label": "switch refused", "color": "#8b1a8f"},
}
_BINS = 500
_COLOURS = ("#1f77b4", "#ff7f0e", "#2ca02c", "#7b52c7", "#555555", "#17becf", "#8c564b")


def colour(k: int) -> str:
    """For the k-th of several curves. Never red, which is for limits."""
    return _COLOURS[k % len(_COLOURS)]


def grid(rows: int, columns: int = 1, height: float = 1.9) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(10, 0.75 + height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def extremes(y: np.ndarray) -> np.ndarray:
    """The indices of few enough samples to draw, with every peak among them."""
    if len(y) <= 2 * _BINS:
        return np.arange(len(y))
    width = -(-len(y) // _BINS)
    bins = np.pad(y, (0, -len(y) % width), "edge").reshape(-1, width)
    starts, gaps = width * np.arange(len(bins)), np.isnan(bins)
    lowest = np.where(gaps, np.inf, bins).argmin(axis=1)
    highest = np.where(gaps, -np.inf, bins).argmax(axis=1)
    picked = np.concatenate([starts + lowest, starts + highest, [0, len(y) - 1]])
    return np.unique(picked.clip(max=len(y) - 1))


def curve(ax: Axes, t: np.ndarray, y: np.ndarray, style: Style) -> None:
    y = np.where(np.isfinite(y), y, np.nan)
    kept = extremes(y)
    ax.plot(t[kept], y[kept], **style)


def limits(ax: Axes, values: Iterable[float], margin: float = 0.0) -> None:
    """Draws limits, and inside them the share `margin` that SEIKO keeps in reserve."""
    for value in values:
        ax.axhline(value, **LIMIT)
        if margin:
            ax.axhline((1 - margin) * value, **MARGIN)


def span_at_least(ax: Axes, span: float) -> None:
    """Keeps noise from looking like motion."""
    low, high = ax.get_ylim()
    if high - low < span:
        ax.set_ylim((low + high - span) / 2, (low + high + span) / 2)


def over_time(ax: Axes, log: Log, title: str, unit: str) -> None:
    """Names a plot against time, and marks the contact switches in it."""
    ax.set_title(title)
    ax.set_ylabel(unit)
    if ax.get_subplotspec().is_last_row():  # type: ignore[union-attr]
        ax.set_xlabel("time (s)")
    if len(log.t) > 1:
        ax.set_xlim(0, log.t[-1])
    for kind, style in _SWITCHES.items():
        if times := [event.t for event in log.summary.events if event.kind == kind]:
            # One line with gaps, since each artist takes long to draw.
            x, y = np.repeat(times, 3), np.tile([0, 1, np.nan], len(times))
            mark: Style = {"linewidth": 0.9, "linestyle": "-.", "zorder": 1.8, **style}
            ax.add_artist(Line2D(x, y, transform=ax.get_xaxis_transform(), **mark))


def with_legend(figure: Figure) -> Figure:
    """One legend for all of the figure's plots."""
    entries = {
        str(line.get_label()): line
        for ax in figure.axes
        for line in ax.lines
        if not str(line.get_label()).startswith("_child")
    }
    if entries:
        figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside upper center",
            ncols=len(entries) if len(entries) <= 6 else 4 + (len(entries) > 8),
        )
    return figure

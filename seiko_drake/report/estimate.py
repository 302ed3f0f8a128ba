"""The state estimator's figures beside the simulated truth."""

from __future__ import annotations

import matplotlib
from matplotlib.figure import Figure

from seiko_drake.errors import InputError
from seiko_drake.log.file import Log
from seiko_drake.report import axes as look
from seiko_drake.report import quantities

_ESTIMATED = look.RETARGETED | {"label": "estimated", "color": "#f0a860"}
_TRUE = look.MEASURED | {"label": "true"}


@matplotlib.rc_context(look.STYLE)
def plot_estimate(log: Log) -> Figure:
    """The base's position and velocity, and each contact's normal force: estimated and true."""
    if not len(log.t):
        raise InputError("the log has no ticks; simulate with log=True, and for longer")
    contacts = [c for c in quantities.contacts(log) if log.in_contact[:, c.index].any()]
    figure, axes = look.grid(2 + -(-len(contacts) // 3), 3, 1.7)
    for k, name in enumerate("xyz"):
        for ax, unit, estimated, true in (
            (axes[0, k], "position (m)", log.base_estimated[:, 4:], log.q_measured[:, 4:]),
            (
                axes[1, k],
                "velocity (m/s)",
                log.base_velocity_estimated[:, 3:],
                log.base_velocity_measured[:, 3:],
            ),
        ):
            look.curve(ax, log.t, estimated[:, k], _ESTIMATED)
            look.curve(ax, log.t, true[:, k], _TRUE)
            look.over_time(ax, log, f"base, {name}", "" if k else unit)
            look.span_at_least(ax, 0.02)
    for k, (ax, contact) in enumerate(zip(axes[2:].flat, contacts, strict=False)):
        for wrenches, style in ((log.wrench_estimated, _ESTIMATED), (log.wrench_measured, _TRUE)):
            look.curve(ax, log.t, quantities.normal_force(log, wrenches, contact.index), style)
        look.over_time(ax, log, contact.label, "" if k % 3 else "normal force (N)")
    for spare in axes[2:].flat[len(contacts) :]:
        spare.remove()
    return look.with_legend(figure)

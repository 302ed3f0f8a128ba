"""The paper's plots of a log, and two more. Each returns a figure that pyplot does not know of."""

from __future__ import annotations

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seiko_drake.errors import InputError
from seiko_drake.log.file import Log
from seiko_drake.report import axes as look
from seiko_drake.report import quantities
from seiko_drake.report.quantities import Contact
from seiko_drake.view.text import printable

_MOVED = 0.01  # m
_BUSIEST = 5  # joints that get a curve of their own

_styled = matplotlib.rc_context(look.STYLE)


def _choose(log: Log, effector: str | None, *preferred: Any) -> list[Contact]:
    """The named effector, or else those of the first `preferred` mask that has any."""
    if not len(log.t):
        raise InputError("the log has no ticks; simulate with log=True, and for longer")
    contacts = quantities.contacts(log)
    if effector is not None:
        return [contacts[log.effector_index(effector)]]
    mask = next((mask for mask in preferred if any(mask)), [True] * len(contacts))
    return [contact for contact, chosen in zip(contacts, mask, strict=True) if chosen]


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    """Two abreast, unless there are one or three."""
    columns = 1 if count in (1, 3) else 2
    figure, axes = look.grid(-(-count // columns), columns, 2.4 if count <= 2 else 1.7)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def _both(log: Log) -> list[tuple[np.ndarray, dict]]:
    return [(log.wrench_desired, look.RETARGETED), (log.wrench_measured, look.MEASURED)]


@_styled
def plot_position(log: Log, effector: str | None = None) -> Figure:
    """Commanded, retargeted and measured position. By default, of each effector that was moved."""
    _choose(log, None)
    targets = log.position_target
    way = np.fmax(np.fmax.reduce(targets) - targets[0], targets[0] - np.fmin.reduce(targets))
    moved = (way > _MOVED).any(axis=1)
    free = ~log.in_contact.all(axis=0)  # a foot that only rolls is anchored anew, not moved
    chosen = _choose(log, effector, moved & free, free)
    figure, axes = look.grid(len(chosen), 3, 2.2 if len(chosen) == 1 else 1.7)
    for row, contact in zip(axes, chosen, strict=True):
        for k, ax in enumerate(row):
            e = contact.index
            asked = np.where(log.in_contact[:, e], np.nan, log.position_target[:, e, k])
            look.curve(ax, log.t, asked, look.COMMANDED)
            look.curve(ax, log.t, log.position_desired[:, e, k], look.RETARGETED)
            look.curve(ax, log.t, log.position_measured[:, e, k], look.MEASURED)
            look.over_time(ax, log, f"{contact.label}, {'xyz'[k]}", "" if k else "position (m)")
            look.span_at_least(ax, 0.05)
    return look.with_legend(figure)


@_styled
def plot_force(log: Log, effector: str | None = None) -> Figure:
    """Commanded, retargeted and measured normal force. By default, of each contact that pushed."""
    pushed = np.isfinite(log.push_target).any(axis=0)
    chosen = _choose(log, effector, pushed, log.in_contact.any(axis=0))
    figure, axes = _panels(len(chosen))
    for ax, contact in zip(axes, chosen, strict=True):
        if pushed[contact.index]:
            look.curve(ax, log.t, log.push_target[:, contact.index], look.COMMANDED)
        for wrenches, style in _both(log):
            look.curve(ax, log.t, quantities.normal_force(log, wrenches, contact.index), style)
        ax.update_datalim([(0, 0)])
        ax.autoscale_view()
        if 0 < contact.max_force < 1.3 * ax.get_ylim()[1]:
            look.limits(ax, [contact.max_force])
        look.over_time(ax, log, contact.label, "normal force (N)")
    return look.with_legend(figure)


@_styled
def plot_friction(log: Log, effector: str | None = None) -> Figure:
    """max(|fx|, |fy|) / fz of each contact while it is loaded, against its friction."""
    chosen = _choose(log, effector, log.in_contact.any(axis=0))
    figure, axes = _panels(len(chosen))
    for ax, contact in zip(axes, chosen, strict=True):
        for wrenches, style in _both(log):
            look.curve(ax, log.t, quantities.friction_ratio(log, wrenches, contact.index), style)
        look.limits(ax, [contact.friction], quantities.setting(log, "friction_margin"))
        ax.set_ylim(0, max(ax.get_ylim()[1], 1.1 * contact.friction))
        look.over_time(ax, log, contact.label, "friction ratio")
    return look.with_legend(figure)


@_styled
def plot_center_of_pressure(log: Log, effector: str | None = None) -> Figure:
    """Each sole's centre of pressure within its edges. With no sole, the whole robot's."""
    soles = [c for c in _choose(log, effector, log.in_contact.any(axis=0)) if c.half_size]
    if not soles:
        if effector is not None:
            raise InputError(f"{effector} is not a sole; leave it out to plot the whole robot")
        return _plot_overall_center(log)
    figure, axes = look.grid(len(soles), 2)
    margin = quantities.setting(log, "sole_margin")
    for row, sole in zip(axes, soles, strict=True):
        for wrenches, style in _both(log):
            center = quantities.center_of_pressure(log, wrenches, sole.index)
            for ax, along in zip(row, center.T, strict=True):
                look.curve(ax, log.t, 100 * along, style)
        ways = "heel to toe", "right to left"
        for ax, half, way in zip(row, sole.half_size or (), ways, strict=True):
            look.limits(ax, [-100 * half, 100 * half], margin)
            look.over_time(ax, log, f"{sole.label}, {way}", "centre of pressure (cm)")
    return look.with_legend(figure)


def _plot_overall_center(log: Log) -> Figure:
    figure, axes = look.grid(1, 2, 2.4)
    positions = log.position_desired, log.position_measured
    for (wrenches, style), position in zip(_both(log), positions, strict=True):
        center = quantities.overall_center_of_pressure(log, wrenches, position)
        for ax, along in zip(axes[0], center.T, strict=True):
            look.curve(ax, log.t, along, style)
    bearing = log.in_contact > 0
    for k, ax in enumerate(axes[0]):
        for outermost, start in ((np.min, np.inf), (np.max, -np.inf)):
            edge = outermost(log.position_desired[..., k], axis=1, where=bearing, initial=start)
            look.curve(ax, log.t, edge, look.LIMIT | {"label": "outermost contact"})
        look.over_time(ax, log, f"whole robot, {'xy'[k]}", "centre of pressure (m)")
    return look.with_legend(figure)


@_styled
def plot_force_distribution(log: Log) -> Figure:
    """The normal force of every contact: retargeted (pale) and measured (thin)."""
    chosen = _choose(log, None, log.in_contact.any(axis=0))
    figure, (ax,) = _panels(1)
    for k, contact in enumerate(chosen):
        for wrenches, style in (
            (log.wrench_desired, {"linewidth": 3.5, "alpha": 0.3}),
            (log.wrench_measured, {"linewidth": 0.9, "label": contact.label}),
        ):
            force = quantities.normal_force(log, wrenches, contact.index)
            look.curve(ax, log.t, force, style | {"color": look.colour(k)})
    ax.set_ylim(bottom=0)
    look.over_time(ax, log, "retargeted (pale) and measured (thin)", "normal force (N)")
    return look.with_legend(figure)


@_styled
def plot_torque(log: Log) -> Figure:
    """The busiest joints' torques as shares of their limits; in N·m if the robot is gone."""
    _choose(log, None)
    figure, (ax,) = _panels(1)
    try:
        scale, unit = 100 / quantities.logged_robot(log).effort_limit, "torque (% of its limit)"
        look.limits(ax, [100], quantities.setting(log, "torque_margin"))
    except InputError:
        scale, unit = np.ones(len(log.meta["joints"])), "torque (N·m); limits unknown"
    peaks = scale * np.fmax(log.tau_commanded.max(axis=0), -log.tau_commanded.min(axis=0))
    for k, joint in enumerate(np.argsort(-peaks)[:_BUSIEST]):
        for torques, style in (
            (log.tau_desired, {"linewidth": 3.5, "alpha": 0.3}),
            (log.tau_commanded, {"linewidth": 0.9, "label": printable(log.meta["joints"][joint])}),
        ):
            look.curve(
                ax, log.t, scale[joint] * abs(torques[:, joint]), style | {"color": look.colour(k)}
            )
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    look.over_time(ax, log, "busiest joints: retargeted (pale) and commanded (thin)", unit)
    return look.with_legend(figure)


@_styled
def plot_solve_times(log: Log) -> Figure:
    """The wall time of each controller's tick against the period, and the ticks that failed."""
    _choose(log, None)
    figure, axes = _panels(2)
    names, periods = ("SEIKO", "tracking QP"), 1e3 * np.array(quantities.periods(log))
    for ax, name, times, period in zip(axes, names, 1e3 * log.solve_time.T, periods, strict=True):
        known = times[np.isfinite(times)]
        look.curve(ax, log.t, times, {"color": "#b5d3ef", "linewidth": 0.6, "label": "each tick"})
        spans = np.array_split(np.flatnonzero(np.isfinite(times)), 200)
        typical = np.array([(log.t[k].mean(), np.median(times[k])) for k in spans if k.size])
        ax.plot(*typical.reshape(-1, 2).T, color="#1f5f9f", label="running median")
        ax.axhline(period, **look.LIMIT).set_label("period")
        if (failed := np.flatnonzero(log.solved == 0)).size:
            at = log.t[failed[:: 1 + failed.size // 500]]
            ax.plot(at, np.full(at.size, period), "kx", label="a QP was not solved")
        if known.size:
            median, high, most = np.percentile(known, [50, 99, 100])
            name += f": median {median:.2f}, 99% {high:.2f}, most {most:.2f} ms"
            # One tick that the system held up must not flatten the rest. The title has it.
            ax.set_ylim(0, 1.2 * max(period, min(most, 2 * high)))
        look.over_time(ax, log, name, "time of a tick (ms)")
    return look.with_legend(figure)

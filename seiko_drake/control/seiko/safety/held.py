"""What two hands hold, as a capsule between them. Its real shape is unknown."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.seiko.holding import pair
from seiko_drake.control.seiko.tick import Tick
from seiko_drake.kernels.compile import Record, inline
from seiko_drake.kernels.spatial import Vector, add, column, cross, dot, norm, sub, times, unit, vec


@inline
def _nearest(tick: Tick, sphere: Record) -> tuple[float, Vector]:
    """The share of the way between the hands at which a sphere is nearest, and the way from it."""
    a, b = pair(tick)
    start = sub(translation(tick.model.X[a]), vec(sphere.position))
    line = sub(translation(tick.model.X[b]), translation(tick.model.X[a]))
    share = min(max(-dot(start, line) / dot(line, line), 0.0), 1.0)
    return share, add(start, times(share, line))


@inline
def gap_to_held(tick: Tick, sphere: Record) -> float:
    """The capsule is half as thick as it is long. The arms are meant to be near it."""
    if sphere.link > 0 and tick.tuning.joints[int(sphere.link) - 1].hands == 1:
        return np.inf
    return norm(_nearest(tick, sphere)[1]) - sphere.radius - tick.plan.width / 4


@inline
def write_gradient(tick: Tick, sphere: Record, row: np.ndarray) -> None:
    """Of `gap_to_held`."""
    (a, b), (share, way), model = pair(tick), _nearest(tick, sphere), tick.model
    normal = unit(way)
    for i in range(len(row)):
        own = add(vec(model.screws[i], 3), cross(vec(model.screws[i]), vec(sphere.position)))
        first, second = column(model.J[a], i, 3), column(model.J[b], i, 3)
        held = add(first, times(share, sub(second, first)))
        row[i] = dot(normal, held) - dot(normal, own) * model.moves[int(sphere.link), i]

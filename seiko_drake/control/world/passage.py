"""Where a robot of a given shape can stand and pass, and how long that takes.

A pose is (x, y, yaw), and between two poses all three change evenly. A tight or a high place is not
forbidden but slow, so that a search avoids it, keeps to its middle, and can start or end in it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.control.contact.terrain import box_distance
from seiko_drake.control.world.ground import (
    UP,
    Patch,
    is_supported,
    outline_distance,
    rectangle,
    rise_in,
    top_at,
)
from seiko_drake.kernels.compile import Record, inline, kernel
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import Vector, add, sub, times, vec
from seiko_drake.kernels.struct import Struct

_SLOWEST = 20.0  # times as long as walking, for a careful step or with no room to spare
_BACKWARD_COST = 1.5  # and sideways: it would sooner see where it goes

SHAPE = record(
    speeds=3,  # forward and sideways, m/s, and turning, rad/s
    radius=1,  # m from the base, within which the body and the legs' margins lie
    headroom=1,  # m above the feet, from which a box is overhead
    foot=2,  # m: half length and half width
    leg_room=1,  # m that it likes to have, from a leg's axis to what is too high or low to step on
    body_room=1,  # m that it likes to have, from the body to a box
    least_gap=1,  # m: and that it must have
    rise=2,  # m: the highest step in a walk, and with careful steps
    trip=1,  # m: a rail that is higher than this takes as long as a careful step
    work=1,  # counts the tests of a box, so that a search can pause
)
TRACE = record(
    start=3,
    end=3,
    done=1,  # share of the way
    level=1,  # m: the height of the feet there
    stride=1,  # m that any point of the robot can move from there, before it has to look again
    time=1,  # s so far; infinite if the way is blocked
    box=1,  # the last one that was in the way
    by_legs=1,  # of the legs, and not of the body
)


class Passage(NamedTuple):
    """A robot's shape and the terrain."""

    head: np.ndarray
    """One `SHAPE`."""
    legs: np.ndarray
    """(k, 2): where the feet stand around the base."""
    spheres: np.ndarray
    """(k, 4): centre and radius of the body's spheres, from the ground under the base."""
    boxes: np.ndarray
    near: np.ndarray
    """Scratch: indices of boxes."""


@inline
def travel_time(passage: Struct[Passage], a: Vector, b: Vector) -> float:
    """About how long it takes from one pose to another on open ground, s."""
    way, yaw, speeds = sub(b, a), (a[2] + b[2]) / 2, passage.speeds
    ahead = np.cos(yaw) * way[0] + np.sin(yaw) * way[1]
    aside = np.cos(yaw) * way[1] - np.sin(yaw) * way[0]
    ahead, aside = max(ahead, -_BACKWARD_COST * ahead), _BACKWARD_COST * aside
    return np.sqrt((ahead / speeds[0]) ** 2 + (aside / speeds[1]) ** 2 + (way[2] / speeds[2]) ** 2)


@inline
def body_gap(spheres: np.ndarray, box: Record, pose: Vector, level: float) -> float:
    """The distance from a box to a body that stands at `pose`, with its feet at `level`."""
    gap, c, s = np.inf, np.cos(pose[2]), np.sin(pose[2])
    for sphere in spheres:
        x, y = pose[0] + c * sphere[0] - s * sphere[1], pose[1] + s * sphere[0] + c * sphere[1]
        gap = min(gap, box_distance(box, (x, y, level + sphere[2]))[0] - sphere[3])
    return gap


@inline
def _foot_at(
    passage: Struct[Passage], near: np.ndarray, pose: Vector, leg: int, ceiling: float
) -> Vector:
    """Where a leg meets the ground that can bear it."""
    x, y, c, s = passage.legs[leg, 0], passage.legs[leg, 1], np.cos(pose[2]), np.sin(pose[2])
    p, height = (pose[0] + c * x - s * y, pose[1] + s * x + c * y, 0.0), 0.0
    for b in near:
        if passage.boxes[b].leeway == np.inf:
            height = max(height, top_at(passage.boxes[b], p, ceiling))
    return (p[0], p[1], height)


@inline
def _is_level(
    passage: Struct[Passage], near: np.ndarray, patch: Patch, careful: int, trace: Record
) -> bool:
    """Whether a leg finds no more than one step up or down in a patch, and nothing to trip on."""
    bearing, tripping, ceiling = 0.0, -np.inf, trace.level + passage.headroom
    rise, trip = passage.rise[careful], np.inf if careful else passage.trip
    passage.work += len(near)
    for b in near:
        height = rise_in(passage.boxes[b], patch, ceiling)
        if passage.boxes[b].leeway == np.inf:
            bearing = max(bearing, height)
        elif height - min(passage.boxes[b].leeway, trip) > tripping:
            tripping, trace.box = height - min(passage.boxes[b].leeway, trip), b
    if bearing > rise or tripping > bearing:
        return False
    if patch.centre[2] <= rise:
        return True
    passage.work += 2 * len(passage.boxes)
    return is_supported(passage.boxes, patch, rise, passage.foot[1])


@inline
def _leg_tightness(
    passage: Struct[Passage], near: np.ndarray, p: Vector, yaw: float, trace: Record
) -> float:
    """0 with all the room that it likes, 1 or more for a careful step, and ∞ if it is blocked."""
    for k in range(6):
        room = passage.leg_room * (1 - k % 3 / 2)
        patch = rectangle(p, UP, yaw, max(room, passage.foot[0]), max(room, passage.foot[1]))
        if _is_level(passage, near, patch, k // 3, trace):
            return k / 3
    return np.inf


@inline
def survey(passage: Struct[Passage], pose: Vector, trace: Record) -> float:
    """How many times slower than on open ground it moves at a pose; ∞ if it cannot be there.

    It comes from the trace's `level`. That, the `stride` and what is in the way are updated.
    """
    count, spare = 0, np.inf
    passage.work += 2 + len(passage.boxes) / 8
    for b, box in enumerate(passage.boxes):
        distance = outline_distance(box, pose)
        flat = box.up[2] > 1 - 1e-9 and box.leeway == np.inf  # so only its rim matters
        spare = min(spare, (abs(distance) if flat else distance) - passage.radius)
        if distance < passage.radius:
            passage.near[count] = b
            count += 1
    near, ceiling = passage.near[:count], trace.level + passage.headroom
    low, high = np.inf, 0.0
    for leg in range(len(passage.legs)):
        height = _foot_at(passage, near, pose, leg, ceiling)[2]
        low, high = min(low, height), max(high, height)
    # The body is over its highest foot, unless that is on top of a wall.
    level, gap = min(high, low + 3 * passage.rise[0]), passage.body_room
    passage.work += count * len(passage.spheres) / 4
    for b in near:
        own = body_gap(passage.spheres, passage.boxes[b], pose, level)
        if own < gap:
            gap, trace.box = own, b
    trace.by_legs = gap >= passage.least_gap
    if not trace.by_legs:
        return np.inf
    tightness = 1 - gap / passage.body_room
    for leg in range(len(passage.legs) * (count > 0)):
        p = _foot_at(passage, near, pose, leg, ceiling)
        tightness = max(tightness, _leg_tightness(passage, near, p, pose[2], trace))
        if tightness == np.inf:
            break
    trace.level = low
    trace.stride = max(spare, passage.foot[1] if tightness else passage.leg_room)
    return 1 + _SLOWEST * tightness**2


@inline
def follow(passage: Struct[Passage], trace: Record, until: float) -> bool:
    """Goes on along a trace until `work` reaches `until`. Returns whether the trace has ended."""
    start, way = vec(trace.start), sub(vec(trace.end), vec(trace.start))
    time, lever = travel_time(passage, start, vec(trace.end)), 0.0
    for leg in passage.legs:
        lever = max(lever, np.hypot(leg[0], leg[1]) + passage.foot[0])
    length = np.hypot(way[0], way[1]) + abs(way[2]) * lever + 1e-12
    while trace.done < 1 and trace.time < np.inf:
        if passage.work >= until:
            return False
        share = min(trace.stride / length, 1 - trace.done)
        trace.done = min(trace.done + trace.stride / length, 1.0)
        slowness = survey(passage, add(start, times(trace.done, way)), trace)
        trace.time += np.inf if slowness == np.inf else share * time * slowness
    return True


@kernel
def follow_trace(passage: Struct[Passage], trace: np.ndarray, until: float) -> bool:
    """`follow`, for an array of one `TRACE`."""
    return follow(passage, trace[0], until)


@kernel
def open_time(passage: Struct[Passage], a: np.ndarray, b: np.ndarray) -> float:
    """`travel_time`."""
    return travel_time(passage, vec(a), vec(b))


@kernel
def is_wide(boxes: np.ndarray, b: int, half_size: float, bump: float) -> bool:
    """Whether a box's top, with those that are flush with it, has room for a square."""
    box = boxes[b]
    p, up = vec(box.position), vec(box.up)
    top, yaw = top_at(box, p, np.inf), 0.0
    for k in range(3):
        if abs(box.rotation[2, k]) < up[2]:
            yaw = np.arctan2(box.rotation[1, k], box.rotation[0, k])
    square = rectangle(p, up, yaw, half_size, half_size)
    for i in (0, -1, 1):
        for j in (0, -1, 1):
            x, y, _ = add(times(i, square.a), times(j, square.b))
            centre = (p[0] + x, p[1] + y, top - (up[0] * x + up[1] * y) / up[2])
            if is_supported(boxes, rectangle(centre, up, yaw, half_size, half_size), bump, bump):
                return True
    return False

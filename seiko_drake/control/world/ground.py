"""What lies under and over a patch of ground. Nothing is sampled, so no box is too thin to count.

The ground is the floor at z = 0 and the boxes, at any angle. A box whose underside is above the
caller's `ceiling` is overhead. Any other counts as solid down to the floor.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seiko_drake.control.contact.terrain import BOX, Box, box_records
from seiko_drake.kernels.compile import Record, inline
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import Vector, add, column, dot, sub, times, vec

_MORE = record(
    index=1,  # in the terrain
    friction=1,
    up=3,  # the normal of the face that is its top
    sides=(3, 3),  # of its outline from above: each pair's unit normal, x and y, and half width
    leeway=1,  # ∞ if a foot can stand on it. Else m by which it may stick out of the ground
)
SOLID = np.dtype(BOX.descr + _MORE.descr)
UP = (0.0, 0.0, 1.0)


def solids(terrain: Sequence[Box]) -> np.ndarray:
    """The boxes as this folder's functions take them."""
    boxes, plain = np.zeros(len(terrain), SOLID), box_records(terrain)
    for key in BOX.names or ():
        boxes[key] = plain[key]
    boxes["index"], boxes["leeway"] = np.arange(len(boxes)), np.inf
    boxes["friction"] = [box.friction for box in terrain]
    for box in boxes:
        axes = box["rotation"].T
        up = axes[np.abs(axes[:, 2]).argmax()]
        box["up"] = up * np.sign(up[2])
        for side, (x, y, _) in zip(box["sides"], axes, strict=True):
            angle = np.arctan2(y, x)  # an upright edge has any, and that does no harm
            side[:2] = -np.sin(angle), np.cos(angle)
            side[2] = np.abs(axes[:, :2] @ side[:2]) @ box["half_size"]
    return boxes


class Patch(NamedTuple):
    """The points centre ± a ± b ± c and all between, seen from above, on a plane through `centre`.

    With level a and b at right angles that is a rectangle, and with c too, all that one sweeps.
    """

    centre: Vector
    normal: Vector
    a: Vector
    b: Vector
    c: Vector


@inline
def rectangle(centre: Vector, normal: Vector, yaw: float, length: float, width: float) -> Patch:
    """`length` and `width` are half sizes, along and across the heading `yaw`."""
    c, s = np.cos(yaw), np.sin(yaw)
    length, width = max(length, 1e-6), max(width, 1e-6)  # a line's sides would have no direction
    a, b = (c * length, s * length, 0.0), (-s * width, c * width, 0.0)
    return Patch(centre, normal, a, b, (0.0, 0.0, 0.0))


@inline
def swept(patch: Patch, way: Vector) -> Patch:
    """All that a rectangle passes over as it moves by `way`, at the height of its start."""
    half = (way[0] / 2, way[1] / 2, 0.0)
    return Patch(add(patch.centre, half), UP, patch.a, patch.b, half)


@inline
def _corner(patch: Patch, k: int) -> Vector:
    """On the plane. The first four are a rectangle's, and k and k ^ 3 are opposite."""
    arm = add(times(1.0 - k % 2 * 2, patch.a), times(1.0 - k // 2 % 2 * 2, patch.b))
    arm = add(arm, times(1.0 - k // 4 * 2, patch.c))
    return add(patch.centre, (arm[0], arm[1], -dot(patch.normal, arm) / patch.normal[2]))


@inline
def _clip(first: float, last: float, start: float, rate: float, half: float) -> tuple[float, float]:
    """The part of [first, last] in which |start + t rate| ≤ half. Empty if first > last."""
    if abs(rate) < 1e-12:
        return (first, last) if abs(start) <= half else (np.inf, -np.inf)
    middle, reach = -start / rate, half / abs(rate)
    return max(first, middle - reach), min(last, middle + reach)


@inline
def _inside(box: Record, p: Vector, direction: Vector, slack: float) -> tuple[float, float]:
    """The t for which p + t direction is in a box that is `slack` taller, both up and down."""
    first, last = -np.inf, np.inf
    for k in range(3):
        axis = column(box.rotation, k)
        start, half = dot(axis, sub(p, vec(box.position))), box.half_size[k] + slack * abs(axis[2])
        first, last = _clip(first, last, start, dot(axis, direction), half)
    return first, last


@inline
def top_at(box: Record, p: Vector, ceiling: float) -> float:
    """The height of a box over or under p. −∞ if it is not there, or overhead."""
    low, high = _inside(box, (p[0], p[1], 0.0), UP, 0.0)
    return high if low <= high and low < ceiling else -np.inf


@inline
def surface_at(boxes: np.ndarray, p: Vector, ceiling: float) -> tuple[float, Vector]:
    """The height and normal of the ground over or under p."""
    top, normal = 0.0, UP
    for box in boxes:
        height = top_at(box, p, ceiling)
        if height > top:
            top, nearest, arm = height, np.inf, sub((p[0], p[1], height), vec(box.position))
            for k in range(3):
                axis = times(np.sign(box.rotation[2, k]), column(box.rotation, k))
                depth = box.half_size[k] - dot(axis, arm)
                if axis[2] > 1e-9 and depth < nearest:
                    nearest, normal = depth, axis
    return top, normal


@inline
def _half_width(a: Vector, b: Vector, c: Vector, direction: Vector) -> float:
    return abs(dot(a, direction)) + abs(dot(b, direction)) + abs(dot(c, direction))


@inline
def _across(a: Vector) -> Vector:
    return (-a[1], a[0], 0.0)


@inline
def _arm(box: Record, k: int) -> Vector:
    return times(box.half_size[k % 3], column(box.rotation, k % 3))


@inline
def rise_in(box: Record, patch: Patch, ceiling: float) -> float:
    """How far a box rises above a patch's plane, within the patch. −∞ if not there, or overhead.

    What the two share is a convex solid. Its corners are where an edge of the box ends or leaves
    the patch, and where the verticals through the patch's corners pierce the box.
    """
    offset = sub(vec(box.position), patch.centre)
    for side in box.sides:  # a separating axis
        n = (side[0], side[1], 0.0)
        if abs(dot(offset, n)) > side[2] + _half_width(patch.a, patch.b, patch.c, n):
            return -np.inf
    x, y, z = _arm(box, 0), _arm(box, 1), _arm(box, 2)
    for arm in (patch.a, patch.b, patch.c):
        n = _across(arm)
        reach = _half_width(x, y, z, n) + _half_width(patch.a, patch.b, patch.c, n)
        if abs(dot(offset, n)) > reach + 1e-12:
            return -np.inf
    slope = times(1 / patch.normal[2], patch.normal)  # its product with an offset is the rise
    if min(box.up[2], patch.normal[2]) > 1 - 1e-14:
        half = _half_width(x, y, z, UP)
        return offset[2] + half if box.position[2] - half < ceiling else -np.inf

    lowest, rise = np.inf, -np.inf
    for k in range(8):
        corner = _corner(patch, k)
        first, last = _inside(box, corner, UP, 0.0)
        if first <= last:
            lowest, rise = min(lowest, corner[2] + first), max(rise, last)
    for k in range(12):
        u, v = 1.0 - k // 3 % 2 * 2, 1.0 - k // 6 * 2
        middle = add(offset, add(times(u, _arm(box, k + 1)), times(v, _arm(box, k + 2))))
        first, last, edge = -1.0, 1.0, _arm(box, k)
        for arm in (patch.a, patch.b, patch.c):
            n = _across(arm)
            half = _half_width(patch.a, patch.b, patch.c, n)
            first, last = _clip(first, last, dot(middle, n), dot(edge, n), half)
        if first <= last:
            for t in (first, last):
                p = add(middle, times(t, edge))
                lowest, rise = min(lowest, patch.centre[2] + p[2]), max(rise, dot(slope, p))
    return rise if lowest < ceiling else -np.inf


@inline
def highest_in(boxes: np.ndarray, patch: Patch, ceiling: float) -> float:
    """How far the ground rises above a patch's plane, within the patch."""
    tilt = _half_width(patch.a, patch.b, patch.c, patch.normal) / patch.normal[2]
    rise = tilt - patch.centre[2]  # the floor's
    for box in boxes:
        rise = max(rise, rise_in(box, patch, ceiling))
    return rise


@inline
def is_supported(boxes: np.ndarray, patch: Patch, depth: float, seam: float) -> bool:
    """Whether there is ground within `depth` of a rectangle, all along its sides and diagonals.

    Several boxes may share in that, with gaps of up to `seam` between them.
    """
    for i in range(4):
        for j in range(i):
            start = _corner(patch, i)
            way = sub(_corner(patch, j), start)
            bridged, covered = seam / np.sqrt(dot(way, way)), 0.0
            while covered < 1:
                reached = covered + bridged * (covered > 0) + 1e-9
                further = covered
                if start[2] + reached * way[2] <= depth:  # the floor
                    further = (depth - start[2]) / way[2] if way[2] > 0 else 1.0
                for box in boxes[: len(boxes) * (further < 1)]:
                    first, last = _inside(box, start, way, depth)
                    if first <= min(reached, last):
                        further = max(further, last)
                if further <= covered:
                    return False
                covered = further
    return True


@inline
def outline_side(box: Record, p: Vector) -> tuple[float, Vector]:
    """At most the distance from p to a box, seen from above, and that side's outward normal.

    The distance is negative over or under it.
    """
    x, y, distance, outward = p[0] - box.position[0], p[1] - box.position[1], -np.inf, UP
    for side in box.sides:
        along = side[0] * x + side[1] * y
        if abs(along) - side[2] > distance:
            distance, outward = abs(along) - side[2], times(np.sign(along), (side[0], side[1], 0.0))
    return distance, outward


@inline
def outline_distance(box: Record, p: Vector) -> float:
    return outline_side(box, p)[0]


@inline
def gather_near(boxes: np.ndarray, p: Vector, radius: float, room: np.ndarray) -> int:
    """Copies the boxes that may be within `radius` of p, seen from above. Returns their number."""
    count = 0
    for box in boxes:
        if outline_distance(box, p) <= radius:
            room[count] = box
            count += 1
    return count

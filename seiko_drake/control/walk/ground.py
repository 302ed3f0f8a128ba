"""What the known terrain offers a foot, and how near it comes to the body."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.contact.terrain import box_distance
from seiko_drake.control.walk.state import Walk
from seiko_drake.kernels.compile import inline, kernel
from seiko_drake.kernels.spatial import Vector, add, column, dot, norm, put, sub, times, vec

LEAST_UPWARD = np.cos(np.radians(20))
"""The z of the normal of the steepest slope that the gait steps on."""
EDGE_MARGIN = 0.012
"""Robot heights. The least that a foot keeps from an edge or a riser: about its tracking error."""
LONGEST_STEP = 0.42
"""Robot heights by which one sole may be ahead of the other."""
SHIN_SWAY = 0.5
"""rad by which a shin leans over its foot, lengthwise and sideways."""

_HEADROOM = 1.5  # robot heights: a box that starts further above the feet is a ceiling
_BUMP = 0.008  # robot heights: a foot ignores less
_SAMPLE = 0.04  # robot heights between the points at which the ground under a sole is tested
_MARGINS = (0.08, 0.055, 0.04, 0.02, EDGE_MARGIN)  # robot heights, best first
_POINT_CAUTION = 2.0  # times those: a sole may overhang an edge, and a point slides off it
_DROP_SHARE = 0.25  # of those, from a sole to a drop: on a short tread, the riser is the danger
_MARGIN_COST = 0.05  # robot heights of detour that each better margin is worth
_SHIN_MARGIN = 0.06  # robot heights: the estimated position drifts on the way
_BESIDE = 0.6  # the cosine between a face's normal and a sole's sideways axis
_SHIN_COST = 8.0  # m of detour for each m that a shin is in a box
_PASSING = 0.03  # robot heights from a box, within which a foot in mid swing goes over it
_STRADDLE = 0.18  # robot heights by which feet on two levels may stand wider than nominal
_SEARCH_STEP, _SIDE_STEP = 0.006, 0.04  # robot heights between candidates, along and across
_SOLE_SIDE_STEPS, _POINT_SIDE_STEPS = 2, 4  # to each side: a shank leans far out over its foot


@inline
def turned(yaw: float, a: Vector) -> Vector:
    """`a`, turned about the vertical."""
    c, s = np.cos(yaw), np.sin(yaw)
    return (c * a[0] - s * a[1], s * a[0] + c * a[1], a[2])


@inline
def ground_at(walk: Walk, p: Vector) -> tuple[float, Vector]:
    """The height and normal of the highest surface over or under p, ceilings aside."""
    top, normal, ceiling = 0.0, (0.0, 0.0, 1.0), p[2] + _HEADROOM * walk.gait.size
    for box in walk.boxes:
        # The vertical line is inside the box between two heights along each of the box's axes.
        enters, leaves, face = -np.inf, np.inf, normal
        for k in range(3):
            axis = column(box.rotation, k)
            along = dot(axis, sub((p[0], p[1], 0.0), vec(box.position)))
            up = axis[2] if abs(axis[2]) > 1e-12 else 1e-12
            half = box.half_size[k] if up > 0 else -box.half_size[k]
            enters = max(enters, (-half - along) / up)
            if (half - along) / up < leaves:
                leaves, face = (half - along) / up, times(1.0 if up > 0 else -1.0, axis)
        if enters <= leaves and enters < ceiling and leaves > top:
            top, normal = leaves, face
    return top, normal


@inline
def has_room(walk: Walk, e: int, p: Vector, yaw: float, margin: float) -> bool:
    """Whether a foot at p stands on one face that is not too steep, `margin` clear of its edges."""
    foot, size = walk.gait.effectors[e], walk.gait.size
    height, normal = ground_at(walk, p)
    if normal[2] < LEAST_UPWARD:
        return False
    if len(walk.boxes) == 0:
        return True
    x_axis, y_axis = turned(yaw, (1.0, 0.0, 0.0)), turned(yaw, (0.0, 1.0, 0.0))
    from_drop = max(_DROP_SHARE * margin, EDGE_MARGIN * size) if foot.sole[0] > 0 else margin
    for up, room in ((1.0, foot.radius + margin), (-1.0, foot.radius + from_drop)):
        length, width = foot.sole[0] + room, foot.sole[1] + room
        rows, columns = int(length / (_SAMPLE * size)) + 1, int(width / (_SAMPLE * size)) + 1
        for i in range(-rows, rows + 1):
            for j in range(-columns, columns + 1):
                arm = add(times(length * i / rows, x_axis), times(width * j / columns, y_axis))
                plane = height - dot(normal, arm) / normal[2]
                if up * (ground_at(walk, add(p, arm))[0] - plane) > _BUMP * size:
                    return False
    return True


@inline
def rest_on_ground(walk: Walk, e: int, p: Vector) -> tuple[Vector, Vector]:
    """The foot's position when it stands over or under p, and the normal there."""
    height, normal = ground_at(walk, p)
    return (p[0], p[1], height + walk.gait.effectors[e].radius / normal[2]), normal


@kernel
def find_foothold(
    walk: Walk, k: int, e: int, yaw: float, heading: float, behind: float, ahead: float
) -> bool:
    """Moves foot e of step k to the best place with room, and sets how high it swings.

    It searches from `behind` to `ahead` of the place given, m, along `heading`, and a little to
    either side. The place must be no more than a step above or below both feet of its pair.
    """
    gait, size = walk.gait, walk.gait.size
    foothold, before = walk.memory.footholds[k, e], walk.memory.footholds[k - 1]
    start, beside = vec(before[e].position), vec(before[int(gait.effectors[e].opposite)].position)
    wanted, least = (foothold.position[0], foothold.position[1], start[2]), np.inf
    widest = 2 * abs(gait.effectors[e].offset[1]) + _STRADDLE * size
    caution = 1.0 if gait.effectors[e].sole[0] > 0 else _POINT_CAUTION
    side_steps = _SOLE_SIDE_STEPS if gait.effectors[e].sole[0] > 0 else _POINT_SIDE_STEPS
    for i in range(2 * int(max(behind, ahead) / (_SEARCH_STEP * size)) + 1):
        along = (i + 1) // 2 * _SEARCH_STEP * size * (1 if i % 2 else -1)
        for j in range(2 * side_steps + 1):
            across = (j + 1) // 2 * _SIDE_STEP * size * (1 if j % 2 else -1)
            detour = max(along, -1.5 * along) + 3 * abs(across)  # it would sooner get on
            if detour >= least or not -behind <= along <= ahead:
                continue
            p, normal = rest_on_ground(walk, e, add(wanted, turned(heading, (along, across, 0.0))))
            if max(abs(p[2] - start[2]), abs(p[2] - beside[2])) > gait.most_rise:
                continue
            wide = abs(turned(-yaw, sub(p, beside))[1]) > widest
            if wide and abs(p[2] - beside[2]) > gait.most_rise / 4:
                continue
            if not _legs_span(walk, e, p, wanted, beside, yaw):
                continue
            if not _has_knee_room(walk, e, p, yaw):
                continue
            detour += _SHIN_COST * shin_depth(walk, e, p, yaw)
            for rank in range(len(_MARGINS)):
                cost = detour + rank * _MARGIN_COST * size
                if cost < least and has_room(walk, e, p, yaw, _MARGINS[rank] * caution * size):
                    highest = _highest_between(walk, e, start, p, yaw)
                    if highest <= min(start[2], p[2]) + (0.25 if wide else 1.2) * gait.most_rise:
                        least, foothold.apex = cost, highest + gait.clearance
                        put(foothold.position, p)
                        put(foothold.normal, normal)
    return least < np.inf


@inline
def _legs_span(walk: Walk, e: int, p: Vector, wanted: Vector, beside: Vector, yaw: float) -> bool:
    """Whether a sole that moves from `wanted` to p stays on its side, and near the one `beside`."""
    foot, gait = walk.gait.effectors[e], walk.gait
    x, y, _ = turned(-yaw, sub(p, beside))
    x_wanted, y_wanted, _ = turned(-yaw, sub(wanted, beside))
    longest = np.hypot(LONGEST_STEP * gait.size, 2 * foot.offset[1])
    near = np.hypot(x, y) < max(longest, np.hypot(x_wanted, y_wanted)) + _BUMP * gait.size
    apart = foot.side * y > min(gait.least_width, foot.side * y_wanted) - _BUMP * gait.size
    return foot.sole[0] == 0 or (near and apart)


@inline
def _has_knee_room(walk: Walk, e: int, p: Vector, yaw: float) -> bool:
    """Whether all that is under the knee of a foot at p is low enough to step on."""
    knee = walk.gait.effectors[e].knee
    samples = int(np.ceil(knee / (_SAMPLE * walk.gait.size)))
    for i in range(samples):
        under = add(p, turned(yaw, (knee * (i + 1) / samples, 0.0, 0.0)))
        if ground_at(walk, under)[0] > p[2] + walk.gait.most_rise:
            return False
    return True


@inline
def shin_depth(walk: Walk, e: int, p: Vector, yaw: float) -> float:
    """How far the leg would be in a box, as it leans every way over a foot at p.

    A sole's own length keeps its shin clear of a stair, so only the faces beside it count.
    """
    foot, depth, aside = walk.gait.effectors[e], 0.0, turned(yaw, (0.0, 1.0, 0.0))
    for box in walk.boxes:
        if foot.sole[0] > 0 and abs(dot(box_distance(box, p)[1], aside)) <= _BESIDE:
            continue
        for sphere in foot.shin:
            for k in range(4 * (sphere[3] > 0)):
                lean = times(SHIN_SWAY * sphere[2], (1.0 - k % 2 * 2, 1.0 - k // 2 * 2, 0.0))
                gap = box_distance(box, add(p, turned(yaw, add(vec(sphere), lean))))[0] - sphere[3]
                depth = max(depth, _SHIN_MARGIN * walk.gait.size - gap)
    return depth


@inline
def _highest_between(walk: Walk, e: int, start: Vector, end: Vector, yaw: float) -> float:
    """The height at which the foot would just clear the ground all the way."""
    foot, highest = walk.gait.effectors[e], max(start[2], end[2])
    way, size = norm(sub(end, start)), walk.gait.size
    samples = int(way / (_SAMPLE * size / 2)) + 1
    for i in range(samples * (len(walk.boxes) > 0)):
        p = add(start, times(i / samples, sub(end, start)))
        room = foot.radius + min(_PASSING * size, way * min(i, samples - i) / samples / 2)
        for k in range(4):
            x, y = (foot.sole[0] + room) * (1 - k % 2 * 2), (foot.sole[1] + room) * (1 - k // 2 * 2)
            corner = add(p, turned(yaw, (x, y, 0.0)))
            highest = max(highest, ground_at(walk, corner)[0] + foot.radius)
    return highest


@inline
def body_gap(
    walk: Walk, x: float, y: float, yaw: float, z: float, most: float
) -> tuple[float, int]:
    """The gap between the nominal body and the nearest box, up to `most`, and that box.

    The body stands at (x, y, yaw), with its feet at the height z.
    """
    gap, nearest, size = most, 0, walk.gait.size
    c, s = np.cos(yaw), np.sin(yaw)
    for b, box in enumerate(walk.boxes):
        if box_distance(box, (x, y, z + size))[0] > most + walk.gait.extent:
            continue
        for sphere in walk.gait.spheres:
            centre = (
                x + c * sphere[0] - s * sphere[1],
                y + s * sphere[0] + c * sphere[1],
                z + sphere[2],
            )
            distance = box_distance(box, centre)[0] - sphere[3]
            if distance < gap:
                gap, nearest = distance, b
    return gap, nearest


@kernel
def body_gaps(walk: Walk, poses: np.ndarray, most: float, gaps: np.ndarray) -> int:
    """Writes `body_gap` for each row (x, y, yaw, z). Returns the box nearest to the last one."""
    nearest = 0
    for i, pose in enumerate(poses):
        gaps[i], nearest = body_gap(walk, pose[0], pose[1], pose[2], pose[3], most)
    return nearest


@kernel
def drop_points(walk: Walk, points: np.ndarray) -> None:
    """Each row (x, y, z, _) gets the ground's height as z, and then its normal's z."""
    for point in points:
        height, normal = ground_at(walk, vec(point))
        point[2], point[3] = height, normal[2]

"""What the known terrain offers a foot, and how near it comes to the body."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.contact.terrain import box_distance
from seiko_drake.control.walk.state import HORIZON, Walk
from seiko_drake.control.world.ground import (
    UP,
    Patch,
    gather_near,
    highest_in,
    is_supported,
    outline_distance,
    outline_side,
    rectangle,
    rise_in,
    surface_at,
    swept,
    top_at,
)
from seiko_drake.control.world.passage import body_gap
from seiko_drake.kernels.compile import Record, inline, kernel
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    clamp,
    dot,
    level,
    norm,
    put,
    sub,
    times,
    turned,
    vec,
)

LEAST_UPWARD = np.cos(np.radians(20))
"""The z of the normal of the steepest slope that the gait steps on."""
EDGE_MARGIN = 0.012
"""Robot heights. The least that a foot keeps from an edge or a riser: about its tracking error."""
LONGEST_STEP = 0.42
"""Robot heights by which one sole may be ahead of the other."""
SHIN_SWAY = 0.5
"""rad by which a shin leans over its foot, lengthwise and sideways."""
HEADROOM = 1.5
"""Robot heights. A box that starts further above the feet is a ceiling."""
BUMP = 0.008
"""Robot heights. A foot ignores less."""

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
_SIDE_EVERY = 3  # candidates along, for each that has others beside it
_WORK = 1500  # tests of a box for the next foothold, and fewer for later ones: it bounds the tick


@inline
def list_near(walk: Walk, p: Vector, distance: float) -> int:
    """Puts first in `walk.near` all that matters to a foot within `distance` of p; how many."""
    return gather_near(walk.boxes, p, distance + walk.gait.size, walk.near)


@inline
def ceiling_over(walk: Walk, p: Vector) -> float:
    return p[2] + HEADROOM * walk.gait.size


@inline
def footprint(walk: Walk, e: int, p: Vector, normal: Vector, yaw: float, margin: float) -> Patch:
    """The ground under a foot at p, and `margin` around that."""
    foot = walk.gait.effectors[e]
    below, room = (p[0], p[1], p[2] - foot.radius / normal[2]), foot.radius + margin
    return rectangle(below, normal, yaw, foot.sole[0] + room, foot.sole[1] + room)


@inline
def has_room(walk: Walk, boxes: np.ndarray, e: int, p: Vector, yaw: float, margin: float) -> bool:
    """Whether a foot at p stands on one face that is not too steep, `margin` clear of its edges."""
    size, (p, normal) = walk.gait.size, rest_on_ground(walk, boxes, e, p)
    if normal[2] < LEAST_UPWARD:
        return False
    patch = footprint(walk, e, p, normal, yaw, margin)
    if highest_in(boxes, patch, ceiling_over(walk, p)) > BUMP * size:
        return False
    if walk.gait.effectors[e].sole[0] > 0:
        patch = footprint(walk, e, p, normal, yaw, max(_DROP_SHARE * margin, EDGE_MARGIN * size))
    return is_supported(boxes, patch, BUMP * size, BUMP * size)


@inline
def rest_on_ground(walk: Walk, boxes: np.ndarray, e: int, p: Vector) -> tuple[Vector, Vector]:
    """The foot's position when it stands over or under p, and the normal there."""
    height, normal = surface_at(boxes, p, ceiling_over(walk, p))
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
    boxes = walk.near[: list_near(walk, wanted, max(behind, ahead, norm(sub(wanted, start))))]
    foot, rest = gait.effectors[e], walk.near[len(walk.boxes) :]
    # It would sooner get on: to give up all of a step is as bad as the longest stride.
    eager = max(1.5, LONGEST_STEP * size / (behind + 1e-9) * (foot.sole[0] > 0))
    radius, work = (
        foot.sole[0] + foot.sole[1] + 2 * (foot.radius + _MARGINS[0] * caution * size),
        _WORK // k,
    )
    for i in range(2 * int(max(behind, ahead) / (_SEARCH_STEP * size)) + 1):
        along = (i + 1) // 2 * _SEARCH_STEP * size * (1 if i % 2 else -1)
        for j in range(2 * side_steps * ((i + 1) // 2 % _SIDE_EVERY == 0) + 1):
            across = (j + 1) // 2 * _SIDE_STEP * size * (1 if j % 2 else -1)
            detour = max(along, -eager * along) + 3 * abs(across)
            if detour >= least or work < 0 or not -behind <= along <= ahead:
                continue
            p = add(wanted, turned(heading, (along, across, 0.0)))
            under = rest[: gather_near(boxes, p, radius, rest)]
            work -= len(boxes) // 8 + len(under)
            p, normal = rest_on_ground(walk, under, e, p)
            if max(abs(p[2] - start[2]), abs(p[2] - beside[2])) > gait.most_rise:
                continue
            wide = abs(turned(-yaw, sub(p, beside))[1]) > widest
            if wide and abs(p[2] - beside[2]) > gait.most_rise / 4:
                continue
            if not _legs_span(walk, e, p, wanted, beside, yaw):
                continue
            cost = detour + _margin_cost(walk, under, e, p, yaw, caution)
            if cost < least:
                cost += _SHIN_COST * shin_depth(walk, boxes, e, p, yaw)
            if cost < least and _has_leg_room(walk, boxes, e, p, yaw):
                highest = _swing_height(walk, boxes, e, start, p, yaw)
                if highest <= min(start[2], p[2]) + (0.25 if wide else 1.2) * gait.most_rise:
                    least, foothold.apex = cost, highest + gait.clearance
                    put(foothold.position, p)
                    put(foothold.normal, normal)
    return least < np.inf


@inline
def _margin_cost(
    walk: Walk, boxes: np.ndarray, e: int, p: Vector, yaw: float, caution: float
) -> float:
    """The detour that the best margin at p counts for. ∞ if the foot has no room there."""
    if len(boxes) == 0:
        return 0.0
    cost = np.inf
    for rank in range(len(_MARGINS) - 1, -1, -1):
        if not has_room(walk, boxes, e, p, yaw, _MARGINS[rank] * caution * walk.gait.size):
            break
        cost = rank * _MARGIN_COST * walk.gait.size
    return cost


@inline
def _legs_span(walk: Walk, e: int, p: Vector, wanted: Vector, beside: Vector, yaw: float) -> bool:
    """Whether a sole that moves from `wanted` to p stays on its side, and near the one `beside`."""
    foot, gait = walk.gait.effectors[e], walk.gait
    x, y, _ = turned(-yaw, sub(p, beside))
    x_wanted, y_wanted, _ = turned(-yaw, sub(wanted, beside))
    longest = np.hypot(LONGEST_STEP * gait.size, 2 * foot.offset[1])
    near = np.hypot(x, y) < max(longest, np.hypot(x_wanted, y_wanted)) + BUMP * gait.size
    apart = foot.side * y > min(gait.least_width, foot.side * y_wanted) - BUMP * gait.size
    return foot.sole[0] == 0 or (near and apart)


@inline
def _has_leg_room(walk: Walk, boxes: np.ndarray, e: int, p: Vector, yaw: float) -> bool:
    """Whether the knee and the shin of a foot at p are clear of all that is too high to step on."""
    foot, gait, ceiling = walk.gait.effectors[e], walk.gait, ceiling_over(walk, p)
    middle = add(p, turned(yaw, (foot.knee / 2, 0.0, 0.0)))
    under = rectangle(middle, UP, yaw, foot.knee / 2, foot.sole[1])
    if highest_in(boxes, under, ceiling) > gait.most_rise:
        return False
    for sphere in foot.shin:
        room = sphere[3] + _PASSING * gait.size
        under = rectangle(add(p, turned(yaw, (sphere[0], sphere[1], 0.0))), UP, yaw, room, room)
        if highest_in(boxes, under, ceiling) > max(gait.most_rise, sphere[2] - room):
            return False
    return True


@inline
def shin_depth(walk: Walk, boxes: np.ndarray, e: int, p: Vector, yaw: float) -> float:
    """How far the leg would be in a box, as it leans every way over a foot at p.

    A sole's own length keeps its shin clear of a stair, so only its faces to the side count.
    """
    foot, depth, aside = walk.gait.effectors[e], 0.0, turned(yaw, (0.0, 1.0, 0.0))
    for box in boxes:
        if outline_distance(box, p) > foot.leg:
            continue
        if foot.sole[0] > 0 and abs(dot(box_distance(box, p)[1], aside)) <= _BESIDE:
            continue
        for sphere in foot.shin:
            for k in range(4 * (sphere[3] > 0)):
                lean = times(SHIN_SWAY * sphere[2], (1.0 - k % 2 * 2, 1.0 - k // 2 * 2, 0.0))
                gap = box_distance(box, add(p, turned(yaw, add(vec(sphere), lean))))[0] - sphere[3]
                depth = max(depth, _SHIN_MARGIN * walk.gait.size - gap)
    return depth


@inline
def _swing_height(
    walk: Walk, boxes: np.ndarray, e: int, start: Vector, end: Vector, yaw: float
) -> float:
    """The height at which the foot would just clear the ground all the way. ∞ if it would trip.

    What it cannot stand on is between the legs for a whole step, so that has to be low.
    """
    gait, way, ceiling = walk.gait, level(sub(end, start)), ceiling_over(walk, start)
    top = max(start[2], end[2])
    start = (start[0], start[1], top)  # so that the ground's heights count from the higher end
    passing = min(_PASSING * gait.size, norm(way) / 4)
    aside = times(2 * passing / (norm(way) + 1e-12), way)
    whole, middle = (
        _sweep(walk, e, start, way, yaw, 0.0),
        _sweep(walk, e, add(start, aside), sub(way, times(2.0, aside)), yaw, passing),
    )
    highest = 0.0
    for box in boxes:
        rise = rise_in(box, whole, ceiling)
        highest = max(highest, rise, rise_in(box, middle, ceiling))
        if rise > max(box.leeway, gait.clearance / 2):
            return np.inf
    return top + highest


@inline
def _sweep(walk: Walk, e: int, start: Vector, way: Vector, yaw: float, margin: float) -> Patch:
    return swept(footprint(walk, e, start, UP, yaw, margin), way)


@kernel
def find_regions(walk: Walk, group: int) -> None:
    """Grows a rectangle round each foothold, in which the foot has the same face under it."""
    gait = walk.gait
    for k in range(1, 1 + HORIZON):
        yaw = walk.memory.steps[k].frame[2]
        for e, place in enumerate(walk.memory.footholds[k]):
            if gait.effectors[e].group != (group + k - 1) % 2:
                continue
            p, widest = vec(place.position), 2 * gait.size
            boxes = walk.near[: list_near(walk, p, 0.0)]
            for i in range(2):
                place.low[i] = -widest * (len(boxes) == 0)
                place.high[i] = -place.low[i]
            depth, work = shin_depth(walk, boxes, e, p, yaw), _WORK // k
            for trial in range(4 * 7 * (len(boxes) > 0)):  # each side in turn, by ever less
                i, bounds = trial % 2, place.high if trial % 4 < 2 else place.low
                gain = (1.0 - trial % 4 // 2 * 2) * gait.size / 2 ** (1 + trial // 4)
                bounds[i] += gain
                work -= 4 * len(boxes)
                if work < 0 or not _is_region(walk, boxes, e, place, yaw, depth, i):
                    bounds[i] -= gain


@inline
def _is_region(
    walk: Walk, boxes: np.ndarray, e: int, place: Record, yaw: float, depth: float, axis: int
) -> bool:
    """Along the `axis` that it has grown in, it keeps more than the least margin."""
    foot, size, normal = walk.gait.effectors[e], walk.gait.size, vec(place.normal)
    middle = (place.low[0] + place.high[0]) / 2, (place.low[1] + place.high[1]) / 2, 0.0
    p = turned(yaw, middle)
    p = add(vec(place.position), (p[0], p[1], -dot(normal, p) / normal[2]))
    below = sub(p, (0.0, 0.0, foot.radius / normal[2]))
    room, more = foot.radius + EDGE_MARGIN * size, 2 * EDGE_MARGIN * size * (not walk.memory.caught)
    half = place.high[0] - middle[0], place.high[1] - middle[1]
    length, width = half[0] + foot.sole[0] + room, half[1] + foot.sole[1] + room
    patch = rectangle(below, normal, yaw, length + more * (1 - axis), width + more * axis)
    if walk.memory.caught:  # an edge underfoot beats a fall
        bump = walk.gait.most_rise
        return highest_in(boxes, patch, ceiling_over(walk, p)) < bump and is_supported(
            boxes, patch, bump, bump
        )
    if highest_in(boxes, patch, ceiling_over(walk, p)) > BUMP * size:
        return False
    for k in range(4):
        corner = add(p, turned(yaw, (half[0] * (1 - k % 2 * 2), half[1] * (1 - k // 2 * 2), 0.0)))
        if shin_depth(walk, boxes, e, corner, yaw) > depth + BUMP * size:
            return False
    return is_supported(boxes, patch, BUMP * size, BUMP * size)


@inline
def off_edges(walk: Walk, e: int, p: Vector) -> Vector:
    """A foothold that a catch has put anywhere, moved onto a box or off it, and to its height."""
    place, yaw = walk.memory.footholds[1, e], walk.memory.steps[1].frame[2]
    foot, normal, below = walk.gait.effectors[e], vec(place.normal), (0.0, 0.0, place.unmapped)
    boxes, margin = walk.near[: list_near(walk, p, 0.0)], EDGE_MARGIN * walk.gait.size
    for box in boxes:
        distance, outward = outline_side(box, p)
        x, y, _ = turned(-yaw, outward)
        room = abs(x) * foot.sole[0] + abs(y) * foot.sole[1] + foot.radius + 2 * margin
        if abs(distance) < room:
            # It keeps to the side that it has chosen. A step that is too short is the worse.
            last = clamp(outline_distance(box, walk.memory.effectors[e].target), room)
            top = top_at(box, sub(p, times(distance + margin, outward)), ceiling_over(walk, p))
            onto = distance + last / 3 < room / 2 and top < p[2] + 2 * walk.gait.most_rise
            p = add(p, times((-room if onto else room) - distance, outward))
    rise = highest_in(
        boxes, footprint(walk, e, sub(p, below), normal, yaw, 0.0), ceiling_over(walk, p)
    )
    return add(p, (0.0, 0.0, min(rise, 2 * walk.gait.most_rise)))


@kernel
def open_way(walk: Walk, heading: float, furthest: float) -> float:
    """m that the feet can go along `heading` on ground like that under them, up to `furthest`."""
    gait, way = walk.gait, furthest
    for e, place in enumerate(walk.memory.footholds[0]):
        p, normal, foot = vec(place.position), vec(place.normal), gait.effectors[e]
        boxes = walk.near[: list_near(walk, p, way) * (foot.group >= 0)]
        while len(boxes) and way > 0:
            ahead = turned(heading, (way / 2, 0.0, 0.0))
            below = add(p, (ahead[0], ahead[1], -(dot(normal, ahead) + foot.radius) / normal[2]))
            patch = rectangle(below, normal, heading, way / 2, foot.sole[1] + 2 * foot.radius)
            clear = is_supported(boxes, patch, BUMP * gait.size, BUMP * gait.size)
            for box in boxes:
                rise = rise_in(box, patch, ceiling_over(walk, p) + gait.size) / gait.size
                clear &= rise < (
                    BUMP if box.friction >= (place.friction or gait.friction) - 1e-6 else -BUMP
                )
            if clear:
                break
            way -= furthest / 8
    return max(way, 0.0)


@kernel
def box_in_the_way(walk: Walk, heading: float) -> int:
    """The first box that a foot would trip on in a step along `heading`, or −1."""
    gait, yaw = walk.gait, walk.memory.steps[0].frame[2]
    for box in walk.boxes:
        for e, foot in enumerate(gait.effectors):
            p, length = vec(walk.memory.footholds[0, e].position), gait.longest_step + foot.knee
            ahead = _sweep(walk, e, p, turned(heading, (length, 0.0, 0.0)), yaw, foot.sole[1])
            rise = rise_in(box, ahead, ceiling_over(walk, p))
            if foot.group >= 0 and box.leeway < np.inf and rise > gait.clearance / 2:
                return int(box.index)
    return -1


@kernel
def nears_a_box(walk: Walk, k: int, height: float, margin: float) -> int:
    """The nearest box, if step k takes the body within `margin` and nearer than it was. Or −1."""
    spheres, steps = walk.gait.spheres, walk.memory.steps
    before, after, nearest = margin, margin, -1
    for box in walk.boxes:
        if outline_distance(box, steps[k].frame) < walk.gait.extent + margin:
            before = min(before, body_gap(spheres, box, steps[k - 1].frame, height))
            gap = body_gap(spheres, box, steps[k].frame, height)
            if gap < after:
                after, nearest = gap, int(box.index)
    return nearest if after < before - 1e-6 else -1


@kernel
def drop_points(walk: Walk, points: np.ndarray) -> None:
    """Each row (x, y, z, ...) gets the ground's height as z."""
    for point in points:
        point[2] = surface_at(walk.boxes, vec(point), ceiling_over(walk, point))[0]

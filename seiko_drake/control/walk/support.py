"""The support polygon, seen from above, and how the feet share the weight."""

from __future__ import annotations

from seiko_drake.control.walk.state import Walk
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import Vector, add, dot, put, rotate, sub, times, vec
from seiko_drake.robot.model import GRAVITY

ALL = -1.0
"""As `without`: no group is left out."""

_LEAST_SHARE = 0.02  # so that a foot which has just landed can take more, if the balance needs it
_POINT_SIZE = 0.02  # robot heights: keeps the shares finite when the feet are in a line


@inline
def level(a: Vector) -> Vector:
    return (a[0], a[1], 0.0)


@inline
def gather_corners(walk: Walk, without: float, scale: float) -> int:
    """Lists the corners of the feet that are down, with soles scaled. Returns their number."""
    count = 0
    for e, foot in enumerate(walk.gait.effectors):
        if foot.group < 0 or foot.group == without or not walk.plan.effectors[e].in_contact:
            continue
        measured = walk.estimate.effectors[e]
        for k in range(4 if foot.sole[0] > 0 else 1):
            x, y = scale * foot.sole[0] * (1 - 2 * (k % 2)), scale * foot.sole[1] * (1 - k // 2 * 2)
            corner = add(vec(measured.position), rotate(measured.rotation, (x, y, 0.0)))
            put(walk.corners[count], level(corner))
            count += 1
    return count


@inline
def nearest_in_hull(corners: Vector, count: int, point: Vector) -> Vector:
    """The point of the corners' convex hull that is nearest to `point`, seen from above."""
    point, nearest, least = level(point), vec(corners[0]), 1e30
    for i in range(count):
        for j in range(i + 1):
            a, edge = vec(corners[i]), sub(vec(corners[j]), vec(corners[i]))
            along = min(max(dot(sub(point, a), edge) / (dot(edge, edge) + 1e-18), 0.0), 1.0)
            candidate = add(a, times(along, edge))
            gap = sub(point, candidate)
            if dot(gap, gap) < least:
                nearest, least = candidate, dot(gap, gap)
    # From outside, no corner lies beyond the nearest point of all those segments.
    for i in range(count):
        if dot(sub(vec(corners[i]), nearest), sub(point, nearest)) > 1e-12:
            return point
    return nearest


@inline
def share_weight(walk: Walk, stance_share: float, weight: float) -> None:
    """Writes each foot's force, and the height of `plan.cop`.

    The groups' shares are changed as little as will put the centre of pressure at `plan.cop`.
    """
    plan, total, mean = walk.plan, 0.0, (0.0, 0.0, 0.0)
    for e, foot in enumerate(walk.gait.effectors):
        if foot.group >= 0:
            own = plan.effectors[e]
            share = 1 - stance_share if foot.group == walk.memory.group else stance_share
            own.wrench[5] = max(share, _LEAST_SHARE) * own.in_contact
            total += own.wrench[5]
            mean = add(mean, times(own.wrench[5], vec(own.position)))
    mean = times(1 / total, mean)
    xx = yy = xy = 0.0
    for e, foot in enumerate(walk.gait.effectors):
        if foot.group >= 0:
            own = plan.effectors[e]
            arm, share = sub(vec(own.position), mean), own.wrench[5] / total
            spread = max(foot.sole[1] / 2, _POINT_SIZE * walk.gait.size) ** 2
            xx += share * (arm[0] ** 2 + spread)
            yy += share * (arm[1] ** 2 + spread)
            xy += share * arm[0] * arm[1]
    shift = sub(vec(plan.cop), mean)
    slope = (yy * shift[0] - xy * shift[1], xx * shift[1] - xy * shift[0], 0.0)
    slope, total, height = times(1 / (xx * yy - xy * xy), slope), 0.0, 0.0
    for e, foot in enumerate(walk.gait.effectors):
        if foot.group >= 0:
            own = plan.effectors[e]
            own.wrench[5] *= max(1 + dot(slope, sub(vec(own.position), mean)), 0.0)
            total += own.wrench[5]
            height += own.wrench[5] * (own.position[2] - foot.radius)
    plan.cop[2] = height / total
    lean = times(walk.gait.omega**2 / GRAVITY, level(sub(vec(plan.com), vec(plan.cop))))
    for e, foot in enumerate(walk.gait.effectors):
        if foot.group >= 0:
            own = plan.effectors[e]
            put(own.wrench, times(weight * own.wrench[5] / total, (lean[0], lean[1], 1.0)), 3)

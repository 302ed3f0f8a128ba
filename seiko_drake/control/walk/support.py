"""The support polygon and the capture point, seen from above."""

from __future__ import annotations

from seiko_drake.control.walk.state import Walk
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import Vector, add, dot, level, norm, put, rotate, sub, times, vec


@inline
def capture_point(walk: Walk) -> Vector:
    """From the angular momentum about the ground, which swinging limbs do not disturb."""
    gait, memory = walk.gait, walk.memory
    spin = memory.tilt_rate[1] * gait.inertia[1], -memory.tilt_rate[0] * gait.inertia[0], 0.0
    velocity = add(vec(memory.velocity), times(1 / gait.size, spin))
    return level(add(vec(memory.com), times(1 / gait.omega, velocity)))


@inline
def beyond_support(walk: Walk, point: Vector) -> float:
    """How far a point is from the convex hull of the feet that are down, m."""
    corners, count = walk.corners, 0
    for e, foot in enumerate(walk.gait.effectors):
        measured = walk.estimate.effectors[e]
        if foot.group >= 0 and walk.plan.effectors[e].in_contact:
            for k in range(4 if foot.sole[0] > 0 else 1):
                arm = foot.sole[0] * (1 - k % 2 * 2), foot.sole[1] * (1 - k // 2 * 2), 0.0
                put(
                    corners[count],
                    level(add(vec(measured.position), rotate(measured.rotation, arm))),
                )
                count += 1
    return norm(sub(level(point), nearest_in_hull(corners, count, point))) if count else 0.0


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

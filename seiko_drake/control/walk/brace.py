"""A hand that goes to a wall, when a catch carries the body there."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.contact.terrain import box_distance
from seiko_drake.control.signals.status import Phase
from seiko_drake.control.walk.ground import EDGE_MARGIN, list_near
from seiko_drake.control.walk.state import Walk
from seiko_drake.control.walk.swing import SHORTEST
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    clamp_norm,
    copy_rotation,
    cross,
    dot,
    norm,
    put,
    rotate,
    sub,
    swing,
    times,
    turn,
    turned,
    vec,
)

# Lengths are in robot heights.
_REACH, _CHEST = 0.55, 0.3  # from its nominal place to a wall; and above the centre of mass
ROOM = 0.2  # between the body and the wall
_AHEAD = 1.5  # 1 / ω for which the body is taken to go on
_HAND_SPEED = 0.8  # √(g h)
_MOST_PUSH = 0.3  # robot weights, as the hand arrives


@inline
def _from_wall(walk: Walk, offset: Vector, point: Vector, normal: Vector) -> float:
    """How far a point of the nominal posture is from a plane."""
    arm = turned(walk.memory.steps[0].frame[2], sub(offset, vec(walk.gait.com_offset)))
    return dot(sub(add(vec(walk.memory.com), arm), point), normal)


@inline
def _rest(walk: Walk, e: int) -> Vector:
    """Where the hand would be in the nominal posture."""
    arm = sub(vec(walk.gait.effectors[e].offset), vec(walk.gait.com_offset))
    return add(vec(walk.memory.com), turned(walk.memory.steps[0].frame[2], arm))


@inline
def lack_of_room(walk: Walk, point: Vector, normal: Vector) -> float:
    """How much too near the body is to a plane, m. Negative if it is not."""
    gap = np.inf
    for sphere in walk.gait.spheres:
        gap = min(gap, _from_wall(walk, vec(sphere), point, normal) - sphere[3])
    return ROOM * walk.gait.size - gap


@inline
def _is_needed(walk: Walk, e: int, point: Vector, normal: Vector) -> bool:
    gait, closing = walk.gait, -dot(walk.memory.velocity, normal) / walk.gait.omega
    near = _from_wall(walk, vec(gait.effectors[e].offset), point, normal) < _REACH * gait.size
    ends = walk.memory.steps[0].last > 0
    return near and not ends and lack_of_room(walk, point, normal) + _AHEAD * closing > 0


@inline
def look_for_wall(walk: Walk, e: int) -> None:
    """Makes free hand e a timed contact, if a wall ahead or on its side has a place for it."""
    gait, memory, hand = walk.gait, walk.memory, walk.plan.effectors[e]
    own, now = memory.effectors[e], walk.desired.effectors[e]
    x, y, _ = _rest(walk, e)
    p = x, y, memory.com[2] + _CHEST * gait.size
    outward = turned(memory.steps[0].frame[2], vec(gait.effectors[e].offset))
    for box in walk.near[: list_near(walk, p, 0.0)]:
        distance, normal = box_distance(box, p)
        point = sub(p, times(distance, normal))
        on_face = box_distance(box, point)[0] < EDGE_MARGIN * gait.size
        faces = normal[0] * outward[0] + normal[1] * outward[1] < 0
        closes = -dot(memory.velocity, normal) > ROOM / 2 * gait.size * gait.omega
        if on_face and faces and closes and _is_needed(walk, e, point, normal):
            own.braces, hand.timed = _MOST_PUSH, 1.0
            put(own.hold, sub(vec(hand.position), vec(walk.desired.q, 4)))
            put(own.target, add(point, times(gait.effectors[e].radius, normal)))
            put(hand.normal, normal)
            put(hand.position, vec(now.position))
            copy_rotation(hand.rotation, now.rotation)
            turn(hand.rotation, swing(rotate(now.rotation, vec(gait.effectors[e].pad)), normal))
            return


@inline
def time_to_touch(walk: Walk, e: int) -> float:
    hand, speed = walk.plan.effectors[e], _HAND_SPEED * walk.gait.size * walk.gait.omega
    gap = sub(walk.estimate.effectors[e].position, walk.memory.effectors[e].target)
    return 0.0 if hand.in_contact else dot(gap, hand.normal) / speed


@inline
def brace(walk: Walk, e: int) -> None:
    """The hand goes straight to the wall, and back to where it was once the body is safe."""
    gait, memory, hand = walk.gait, walk.memory, walk.plan.effectors[e]
    own, normal, speed = memory.effectors[e], vec(hand.normal), gait.size * gait.omega
    if not hand.in_contact:  # until then it passes along the wall as the body does
        drift = cross(normal, cross(memory.velocity, normal))
        put(own.target, add(vec(own.target), times(gait.period, drift)))
    hand.in_contact = time_to_touch(walk, e) < gait.period
    gap = sub(vec(own.target), vec(hand.position))
    put(hand.velocity, clamp_norm(times(1 / SHORTEST, gap), _HAND_SPEED * speed), 3)
    put(hand.position, add(vec(hand.position), times(gait.period, vec(hand.velocity, 3))))
    if norm(gap) < EDGE_MARGIN * gait.size:  # the feet have to take over, or it would lean for ever
        own.braces *= 1 - gait.period * gait.omega / _AHEAD
    aside = abs(cross(normal, sub(vec(own.target), _rest(walk, e)))[2]) > _CHEST * gait.size
    if aside or not _is_needed(walk, e, vec(own.target), normal):
        own.braces = hand.timed = hand.in_contact = hand.oriented = 0.0
        hand.velocity.fill(0.0)
        hand.wrench.fill(0.0)
        put(hand.position, add(vec(walk.desired.q, 4), vec(own.hold)))
    walk.status.effectors[e].phase = Phase.CONTACT.value if hand.in_contact else Phase.FREE.value

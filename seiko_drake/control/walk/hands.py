"""The hands in a walk: a free one goes with the base, and one in contact steps along a surface."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.contact.terrain import terrain_distance
from seiko_drake.control.signals.status import Outcome, Phase
from seiko_drake.control.walk.ground import EDGE_MARGIN, list_near
from seiko_drake.control.walk.state import SWING, Walk
from seiko_drake.control.walk.swing import cubic, time_until
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import (
    add,
    dot,
    norm,
    put,
    quaternion_to_rotation,
    rotate,
    rotation_error,
    sub,
    times,
    turn,
    turned,
    unrotate,
    vec,
)

_PRESS = 0.02  # robot weights: enough to steady it, and too little to be missed in a swing


@inline
def carry_hands(walk: Walk) -> None:
    """Moves each free hand's target as the desired base has moved since the last tick."""
    q, last, R_last, R = walk.desired.q, walk.memory.base, walk.rotations[0], walk.rotations[1]
    quaternion_to_rotation(last, R_last)
    quaternion_to_rotation(q, R)
    for e, hand in enumerate(walk.plan.effectors):
        if walk.gait.effectors[e].group < 0 and not hand.timed:
            hand.tracked *= walk.memory.reaching != e + 1  # it waits until the robot has arrived
            p_BE = unrotate(R_last, sub(vec(hand.position), vec(last, 4)))
            put(hand.position, add(vec(q, 4), rotate(R, p_BE)))
            turn(hand.rotation, (0.0, 0.0, rotation_error(R, R_last)[2]))  # a bottle stays upright
    for k in range(7):
        last[k] = q[k]


@inline
def step_hand(walk: Walk, e: int) -> None:
    """It swings with the foot on its other side, to where it began from the stance's frame."""
    gait, memory = walk.gait, walk.memory
    hand, own = walk.plan.effectors[e], memory.effectors[e]
    across = (gait.effectors[e].offset[1] > 0) == (memory.group == 1)
    swings = memory.phase == SWING and across and memory.progress < 1
    if memory.caught or (swings and hand.in_contact and not _find_handhold(walk, e)):
        _let_go(walk, e)
        return
    hand.in_contact = not swings
    walk.status.effectors[e].phase = Phase.FREE.value if swings else Phase.CONTACT.value
    normal, progress = vec(hand.normal), memory.progress
    off = gait.clearance / 2 * (progress < 0.5)
    gap = sub(add(vec(own.target), times(off, normal)), vec(hand.position))
    time, rise = time_until(walk, 1.0), time_until(walk, 0.5 if off else 1.0)
    velocity, speed = vec(hand.velocity, 3), dot(vec(hand.velocity, 3), normal)
    along, sliding = sub(gap, times(dot(gap, normal), normal)), sub(velocity, times(speed, normal))
    speed = cubic(dot(gap, normal), speed, 0.0, rise, gait.period)
    for k in range(3):
        rate = cubic(along[k], sliding[k], 0.0, time, gait.period) + speed * normal[k]
        hand.velocity[3 + k] = rate * swings
        hand.position[k] += gait.period * hand.velocity[3 + k]
    put(hand.wrench, times(_PRESS * gait.weight * hand.in_contact, normal), 3)


@inline
def _find_handhold(walk: Walk, e: int) -> bool:
    """Writes `target`. False if the surface has ended, or the walk leaves it."""
    gait, own, steps = walk.gait, walk.memory.effectors[e], walk.memory.steps
    frame = steps[2].frame
    place = add((frame[0], frame[1], steps[2].cop[2]), turned(frame[2], vec(own.hold)))
    boxes = walk.near[: list_near(walk, place, 0.0)]
    distance, normal = terrain_distance(boxes, place)
    put(own.target, sub(place, times(distance - gait.effectors[e].radius, normal)))
    inside = sub(place, times(distance, normal))
    on_it = abs(terrain_distance(boxes, inside)[0]) < EDGE_MARGIN * gait.size
    near = norm(sub(vec(own.target), place)) < gait.clearance
    return on_it and near and dot(normal, walk.plan.effectors[e].normal) > np.cos(0.5)


@inline
def _let_go(walk: Walk, e: int) -> None:
    hand, status = walk.plan.effectors[e], walk.status.effectors[e]
    hand.timed = hand.in_contact = hand.firmness = 0.0
    hand.velocity.fill(0.0)
    hand.wrench.fill(0.0)
    put(hand.position, add(vec(hand.position), times(walk.gait.clearance / 2, vec(hand.normal))))
    status.phase, status.outcome = Phase.FREE.value, Outcome.CANCELLED.value

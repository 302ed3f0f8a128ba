"""The trunk's height and orientation, and the hands that go with it."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.walk.balance import under_hip
from seiko_drake.control.walk.feet import orient
from seiko_drake.control.walk.state import SWING, Walk
from seiko_drake.control.walk.support import level
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import (
    add,
    clamp,
    clamp_norm,
    column,
    dot,
    put,
    put_column,
    quaternion_to_rotation,
    rotate,
    rotation_error,
    sub,
    times,
    turn,
    unrotate,
    vec,
)

_HEIGHT_RATE = 2.5  # ω: quick enough for a stair, within one step
_MOST_HEAVE = 0.3  # g: more would upset the pendulum's model, and the feet's grip
_MOST_THRUST = 0.15  # g upward, once it rises: a knee that is bent on a stair has little to spare
_HELD_UP = 0.005  # robot heights: more than the posture ever lags
_SPIN_RATE = 5.0  # ω: the filter on the trunk's angular velocity
_MOST_SPIN = 1.5  # top rates of turn
_VELOCITY_FILTER = 0.01  # s


@inline
def follow_com(walk: Walk) -> None:
    """Seen from above, the posture goes where the real centre of mass does: the feet steer that."""
    plan, blend = walk.plan, min(walk.gait.period / _VELOCITY_FILTER, 1.0)
    for k in range(2):
        plan.com[k] = walk.estimate.com[k]
        plan.com_velocity[k] += blend * (walk.estimate.momentum[3 + k] - plan.com_velocity[k])


@inline
def set_height(walk: Walk) -> None:
    """Level over the footholds, and lower wherever a leg would else be too short."""
    gait, memory, plan, steps = walk.gait, walk.memory, walk.plan, walk.memory.steps
    swinging, rate = memory.phase == SWING, _HEIGHT_RATE * gait.omega
    wanted = (steps[0].cop[2] + steps[1].cop[2]) / 2 + gait.com_offset[2]
    wanted -= (gait.crouch + gait.duck * plan.catching) * (1 - steps[0].last)
    for e, foot in enumerate(gait.effectors):
        if foot.group >= 0:
            lands = swinging and foot.group == memory.group
            p = vec(memory.effectors[e].target) if lands else vec(plan.effectors[e].position)
            com = vec(memory.com_at_touchdown)
            if not swinging:
                lifts = foot.group == memory.group and not steps[0].last
                # The body must not sink for a foot that will have left by then.
                ahead = min(2 / rate, steps[0].transfer - memory.time) if lifts else 2 / rate
                com = add(vec(plan.com), times(ahead, vec(plan.com_velocity)))
            lean = sub(level(p), under_hip(walk, e, com, steps[0].frame[2]))
            longest = foot.leg + max(foot.stretch, 0.0)
            upright = np.sqrt(max(longest**2 - dot(lean, lean), longest**2 / 2))
            tilt = dot(
                level(steps[0].normal), under_hip(walk, e, (0.0, 0.0, 0.0), steps[0].frame[2])
            )
            wanted = min(
                wanted, p[2] + upright - foot.leg + gait.com_offset[2] - foot.offset[2] + tilt
            )
    heave = rate**2 * (wanted - plan.com[2]) - 2 * rate * plan.com_velocity[2]
    gravity = gait.omega**2 * gait.size
    if plan.com_velocity[2] > 0:
        heave = min(heave, _MOST_THRUST * gravity)
    plan.com_velocity[2] += gait.period * clamp(heave, _MOST_HEAVE * gravity)
    plan.com[2] += gait.period * plan.com_velocity[2]


@inline
def resume_height(walk: Walk) -> None:
    """An ankle at its limit may hold the body up. It must not drop as that foot is lifted."""
    plan, desired = walk.plan, walk.desired
    if desired.com[2] - plan.com[2] > _HELD_UP * walk.gait.size:
        plan.com[2], plan.com_velocity[2] = desired.com[2], desired.momentum[5]


@inline
def set_orientation(walk: Walk) -> None:
    """Turns evenly, so as to head like each stance when it is halfway through."""
    gait, memory, plan, steps = walk.gait, walk.memory, walk.plan, walk.memory.steps
    time = max(memory.time_left, 0.0) + (steps[1].transfer + steps[1].swing) / 2
    if steps[0].last:
        time = 3 / (_SPIN_RATE * gait.omega)
    elif memory.phase != SWING:
        time += max(steps[0].transfer - memory.time, 0.0)
    R = walk.rotations[0]
    orient(R, gait.base_rotation, steps[1].frame[2], vec(steps[1].normal))
    wanted = times(1 / time, rotation_error(R, plan.base_rotation))
    wanted = clamp_norm(wanted, _MOST_SPIN * gait.top_speed[2])
    blend = gait.period * _SPIN_RATE * gait.omega
    put(plan.base_spin, add(vec(plan.base_spin), times(blend, sub(wanted, vec(plan.base_spin)))))
    turn(plan.base_rotation, times(gait.period, vec(plan.base_spin)))


@inline
def carry_hands(walk: Walk) -> None:
    """Moves each hand's target as the desired base has moved since the last tick."""
    q, last, R_last, R = walk.desired.q, walk.memory.base, walk.rotations[0], walk.rotations[1]
    quaternion_to_rotation(last, R_last)
    quaternion_to_rotation(q, R)
    for e, hand in enumerate(walk.plan.effectors):
        if walk.gait.effectors[e].group < 0:
            hand.tracked *= walk.memory.reaching != e + 1  # it waits until the robot has arrived
            p_BE = unrotate(R_last, sub(vec(hand.position), vec(last, 4)))
            put(hand.position, add(vec(q, 4), rotate(R, p_BE)))
            for k in range(3):
                put_column(hand.rotation, k, rotate(R, unrotate(R_last, column(hand.rotation, k))))
    for k in range(7):
        last[k] = q[k]

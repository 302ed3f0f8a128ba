"""The trunk: its measured state, its references, and the motion that the wrenches give it."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.walk.state import SWING, Walk
from seiko_drake.control.walk.swing import orient
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    clamp,
    clamp_norm,
    cross,
    dot,
    level,
    norm,
    put,
    rotation_error,
    sub,
    times,
    turn,
    turned,
    vec,
)
from seiko_drake.robot.model import GRAVITY

_SPIN_RATE = 5.0  # ω: the filter on the trunk's angular velocity
_SETTLING = 3.3  # ω: of the height and the tilt, quick enough for a stair within one step
_RISING = 0.1  # √(g h): a knee that is bent on a stair has little to spare. It sinks thrice as fast
_DOWN_BY = 0.8  # of the swing
_FOLLOW_LEVEL, _FOLLOW_HEIGHT, _FOLLOW_TILT = 60.0, 25.0, 10.0
"""1/s. The less the posture follows the real robot, the more the tracker and the motors resist."""


@inline
def _angular_momentum(walk: Walk, spin: Vector) -> Vector:
    """Of the whole robot as one body, in roll and pitch, per unit of mass."""
    yaw, inertia = walk.memory.steps[0].frame[2], walk.gait.inertia
    x, y, _ = turned(-yaw, spin)
    return turned(yaw, (inertia[0] * x, inertia[1] * y, 0.0))


@inline
def measure(walk: Walk) -> None:
    """Writes the state that the planner starts from."""
    gait, memory, estimate = walk.gait, walk.memory, walk.estimate
    below = sub(vec(estimate.com), (0.0, 0.0, gait.size))
    force = vec(walk.desired.outside, 3)
    moment = add(vec(walk.desired.outside), cross(sub(vec(walk.desired.q, 4), below), force))
    for e, hand in enumerate(walk.desired.effectors):
        planned = gait.effectors[e].group >= 0 or memory.effectors[e].braces
        wrench = hand.load if planned else hand.wrench
        arm, force = sub(vec(hand.position), below), add(force, vec(wrench, 3))
        moment = add(moment, add(vec(wrench), cross(arm, vec(wrench, 3))))
    memory.borne = gait.weight - force[2]
    shift = times(1 / memory.borne, (moment[1], -moment[0], 0.0))
    limbs = sub(vec(estimate.momentum), _angular_momentum(walk, vec(estimate.base_spin)))
    velocity = add(vec(estimate.momentum, 3), times(1 / gait.size, (limbs[1], -limbs[0], 0.0)))
    # What is planned now reaches the ground through SEIKO and the tracker.
    lead, rate = _lead(walk), vec(walk.plan.momentum_rate, 3)
    put(memory.com, add(add(vec(estimate.com), shift), times(lead, vec(estimate.momentum, 3))))
    put(memory.velocity, add(velocity, times(lead * (memory.phase > 0), rate)))
    put(memory.tilt, rotation_error(estimate.base_rotation, memory.upright))
    put(memory.tilt_rate, sub(vec(estimate.base_spin), vec(memory.turning)))


@inline
def _lead(walk: Walk) -> float:
    return 2 * walk.gait.period + walk.estimate.age


@inline
def _highest_over(walk: Walk, e: int, p: Vector, com: Vector) -> float:
    """The height of the centre of mass at which the leg just reaches p."""
    gait, foot, step = walk.gait, walk.gait.effectors[e], walk.memory.steps[0]
    home = turned(step.frame[2], level(sub(vec(foot.offset), vec(gait.com_offset))))
    lean, longest = level(sub(sub(p, home), com)), foot.leg + max(foot.stretch, 0.0)
    upright = np.sqrt(max(longest**2 - dot(lean, lean), longest**2 / 2))
    return p[2] + upright - foot.leg + gait.com_offset[2] - foot.offset[2] + dot(step.normal, home)


@inline
def set_height(walk: Walk) -> None:
    """Level over the footholds, and lower wherever a leg would else be too short."""
    gait, memory, steps = walk.gait, walk.memory, walk.memory.steps
    # It goes down a step no sooner than the foot, since a deeply bent knee has little to spare.
    delay = max(steps[0].cop[2] - steps[1].cop[2], 0.0) * max(1 - memory.progress / _DOWN_BY, 0.0)
    wanted = (steps[0].cop[2] + steps[1].cop[2] + delay) / 2 + gait.com_offset[2]
    haste = max(min(norm(level(vec(steps[1].velocity))) / gait.leg_pace, 1.0) ** 2, memory.hurried)
    crouch = gait.crouch + haste * (gait.deepest_crouch - gait.crouch)
    wanted -= crouch * (1 - steps[0].last)
    later = vec(memory.com) if steps[0].last else vec(memory.com_at_touchdown)
    for e, foot in enumerate(gait.effectors):
        leaves = foot.group == memory.group and not steps[0].last
        if leaves:
            target = add(vec(memory.effectors[e].target), (0.0, 0.0, delay))
            wanted = min(wanted, _highest_over(walk, e, target, later))
        if foot.group >= 0 and walk.plan.effectors[e].in_contact:
            p = vec(walk.plan.effectors[e].position)
            wanted = min(wanted, _highest_over(walk, e, p, vec(memory.com) if leaves else later))
    rate, most = _SETTLING * gait.omega, _RISING * gait.size * gait.omega
    rising = min(max(rate * (wanted - memory.height), -3 * most), most)
    memory.rising += gait.period * 4 * rate * (rising - memory.rising)
    memory.height += gait.period * memory.rising


@inline
def set_orientation(walk: Walk) -> None:
    """Turns evenly, so as to head like each stance when it is halfway through."""
    gait, memory, steps = walk.gait, walk.memory, walk.memory.steps
    time = max(memory.time_left, 0.0) + (steps[1].transfer + steps[1].swing) / 2
    if steps[0].last:
        time = 3 / (_SPIN_RATE * gait.omega)
    elif memory.phase != SWING:
        time += max(steps[0].transfer - memory.time, 0.0)
    R = walk.rotations[0]
    orient(R, gait.base_rotation, steps[1].frame[2], vec(steps[1].normal))
    wanted = times(1 / time, rotation_error(R, memory.upright))
    # Out of a bow it rises slowly, since the hips have a step to take.
    wanted = add(
        clamp_norm(level(wanted), gait.omega / 5), (0.0, 0.0, clamp(wanted[2], gait.omega))
    )
    blend = gait.period * _SPIN_RATE * gait.omega
    put(memory.turning, add(vec(memory.turning), times(blend, sub(wanted, vec(memory.turning)))))
    turn(memory.upright, times(gait.period, vec(memory.turning)))


@inline
def apply_wrenches(walk: Walk) -> None:
    """Writes the plan's wrenches, and the rate of momentum that they give the robot as it is now.

    Their moment about the ground is kept. The level force is what then rights the trunk.
    """
    gait, memory, plan = walk.gait, walk.memory, walk.plan
    torque, force, centre = (0.0, 0.0, 0.0), (0.0, 0.0, 1e-9), 0.0
    for e, own in enumerate(memory.effectors):
        contact, foot = plan.effectors[e], gait.effectors[e]
        if foot.group < 0 and not own.braces:
            continue
        if foot.group < 0 and not contact.in_contact:
            own.wrench.fill(0.0)
        point = sub(walk.estimate.effectors[e].position, times(foot.radius, contact.normal))
        if dot(walk.desired.effectors[e].pivot, contact.pivot) > 0:
            point = add(vec(contact.position), vec(contact.pivot))
        arm = sub(point, vec(memory.com))
        torque = add(torque, add(vec(own.wrench), cross(arm, vec(own.wrench, 3))))
        force, centre = add(force, vec(own.wrench, 3)), centre + own.wrench[5] * arm[2]
        about = cross(sub(point, vec(walk.estimate.effectors[e].position)), vec(own.wrench, 3))
        put(contact.wrench, times(1.0 * (foot.sole[0] > 0), add(vec(own.wrench), about)))
        put(contact.wrench, vec(own.wrench, 3), 3)
    per_mass, rate = GRAVITY / memory.borne, _SETTLING * gait.omega
    tilt = rotation_error(plan.base_rotation, memory.upright)
    feedback = add(times(rate**2, tilt), times(2 * rate, sub(plan.base_spin, memory.turning)))
    righting = sub(vec(memory.righting), feedback)
    angular = _angular_momentum(walk, righting)
    excess, height = sub(times(per_mass, torque), angular), max(-centre / force[2], gait.size / 2)
    linear = add(times(per_mass, force), (excess[1] / height, -excess[0] / height, -GRAVITY))
    put(plan.momentum_rate, angular)
    put(plan.momentum_rate, linear, 3)
    _move(walk, righting, linear)


@inline
def _move(walk: Walk, angular: Vector, linear: Vector) -> None:
    """The posture takes these accelerations, and is drawn to the real robot."""
    plan, estimate, period = walk.plan, walk.estimate, walk.gait.period
    lead = _lead(walk) - period
    for k in range(3):
        blend = period * (_FOLLOW_LEVEL if k < 2 else _FOLLOW_HEIGHT)
        velocity = estimate.momentum[3 + k] + lead * linear[k]
        plan.com_velocity[k] += period * linear[k]
        plan.com_velocity[k] += blend * (velocity - plan.com_velocity[k])
        plan.com[k] += period * plan.com_velocity[k]
        plan.com[k] += blend * (estimate.com[k] + lead * velocity - plan.com[k])
        lag = estimate.base_spin[k] - plan.base_spin[k]
        plan.base_spin[k] += period * (angular[k] + _FOLLOW_TILT * lag)
    error = rotation_error(estimate.base_rotation, plan.base_rotation)
    turn(plan.base_rotation, times(period, add(vec(plan.base_spin), times(_FOLLOW_TILT, error))))

"""SEIKO's step while the robot walks.

The gait keeps the balance, so this QP has no wrenches and no equilibrium. It finds the posture
that has the feet and the trunk where the gait wants them. The hands' tasks, the posture, the joint
limits and the collisions are as in `step`, whose `integrate` and `publish` it shares.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.seiko import constraints, costs, feedforward, statics
from seiko_drake.control.seiko.rows import FULL, new_equality
from seiko_drake.control.seiko.safety import collisions, damping, disturbances, loads
from seiko_drake.control.seiko.tasks import set_tasks
from seiko_drake.control.seiko.tick import Tick, components
from seiko_drake.control.settings.tuning import Resolved, Tuning
from seiko_drake.kernels.compile import inline, kernel
from seiko_drake.kernels.linear import add_scaled, row_times
from seiko_drake.kernels.spatial import (
    clamp,
    clamp_norm,
    column,
    copy_rotation,
    frame_from_normal,
    put,
    quaternion_to_rotation,
    rotation_error,
    sub,
    unrotate,
    vec,
)
from seiko_drake.qp.arrays import add_square, add_variable_square, clear

_APPROACH = 0.04  # s before a limit or a collision: `limit_approach` would hold a swing back
_LEG_SPEED = 20.0  # rad/s, for a leg whose model gives no limit
_LEAST_BEND = 0.15  # rad: it costs a leg 0.3% of its length
_CLOSING = 30.0  # 1/s: the rate at which the error of a gait's task closes
_LARGEST_ERROR = 0.05  # robot heights or rad: a foot held by a limit pulls no harder
_UPRIGHT = 10.0  # factor on the posture's weight, so that idle joints are still
_WAIST, _WAIST_SPEED = 1e5, 0.4  # a weight above the hands', and rad/s
# Far above the posture's smoothed costs. At a limit a swing gives way first, then the trunk.
_FOOT, _SOLE, _TRUNK, _HEIGHT = 1e8, 3e6, 1e7, 1e7
_SWING, _FIRM = 0.003, 0.1  # of a foot's weights with no force; robot weights for all of them
_SLACK, _DODGE = 1e6, 1e6  # above the hands' weights, and below the trunk's
_ROOM, _DODGE_TIME = 0.08, 0.1  # robot heights, about an arm's error in a catch, and s
_LEAST_LEVER = 0.1  # robot heights: an arm cannot move its own shoulder out of the way
_CLEARANCE = 10.0  # factor on a swing's height: a foot that is held back must not drag as well


def walking_tuning(resolved: Resolved) -> Tuning:
    """The tuning in which the legs are as quick as their motors, and their torque the tracker's."""
    tuning = Tuning(*(part.copy() for part in resolved.tuning))
    tuning.head["limit_approach"] = max(_APPROACH, 4 * resolved.settings.period)
    for j in np.flatnonzero(tuning.joints["feet"]):
        own = resolved.settings.joints.get(resolved.robot.joints[j])
        asked = own.max_speed if own is not None and own.max_speed else _LEG_SPEED
        tuning.joints["speed"][j] = min(asked, resolved.robot.velocity_limit[j])
        tuning.joints["torque"][j] *= 1e3
    return tuning


@kernel
def prepare(tick: Tick, recovery: int) -> None:
    """Takes the contacts, their forces and the centre of pressure from the gait."""
    desired = tick.desired
    desired.walking, desired.catching = 1.0, tick.plan.catching
    put(desired.cop, vec(tick.plan.cop))
    for e, contact in enumerate(desired.effectors):
        plan, wrench, X_WE = (
            tick.plan.effectors[e],
            tick.memory.effectors[e].wrench,
            tick.model.X[e],
        )
        contact.in_contact, contact.push_active = plan.in_contact, 0.0
        contact.near_surface, contact.grip_loss = plan.near_surface, plan.grip_loss
        wrench.fill(0.0)
        if plan.in_contact:
            put(contact.anchor_position, translation(X_WE))
            copy_rotation(contact.anchor_rotation, X_WE)
            if tick.tuning.effectors[e].size == 6:
                copy_rotation(contact.contact_rotation, X_WE)
            else:
                frame_from_normal(plan.normal, contact.contact_rotation)
            put(contact.normal, column(contact.contact_rotation, 2))
            put(wrench, unrotate(contact.contact_rotation, vec(plan.wrench, 3)), 3)
    if recovery == FULL:
        loads.follow_loads(tick)
        loads.follow_outside_wrench(tick)


@kernel
def assemble(tick: Tick, recovery: int) -> tuple[int, int]:
    """As `step.assemble`."""
    clear(tick.qp)
    tick.rows.equalities = tick.rows.inequalities = 0
    statics.linearise(tick)
    for i, rate in enumerate(tick.desired.v):
        tick.previous[i] = rate
    set_tasks(tick)
    tick.tasks.posture_priority *= _UPRIGHT
    feedforward.find_arm_velocities(tick)

    costs.velocity_cost(tick)
    costs.posture_cost(tick)
    _waist_cost(tick)
    task_error = costs.pose_cost(tick)
    damping.brake_on_stop(tick)
    damping.error_damping_cost(tick, task_error, 0.0)
    _leave_out_base(tick)
    feedforward.centre_costs(tick)
    if tick.tuning.smooth:
        damping.smoothing_cost(tick)
    add_variable_square(tick.qp, len(tick.qp.x) - 1, 0.0, _SLACK)
    if tick.plan.recovering:
        _dodge_cost(tick)
    disturbances.admittance_cost(tick)
    _feet_cost(tick)
    _trunk_task(tick)

    constraints.joint_limits(tick, recovery)
    _keep_knees_bent(tick)
    if tick.tuning.avoid_collisions:
        collisions.keep_apart(tick, recovery)
    constraints.torque_limits(tick, recovery)
    return tick.rows.equalities, tick.rows.inequalities


@inline
def _keep_knees_bent(tick: Tick) -> None:
    """A knee with no stop would else snap through, when its foot reaches for low ground."""
    qp = tick.qp
    for j, joint in enumerate(tick.tuning.joints):
        bend = joint.flexion * (tick.desired.q[7 + j] - joint.straight)
        if bend > 0:
            rate = -joint.flexion * max(bend - _LEAST_BEND, 0.0) / tick.tuning.limit_approach
            rate = min(max(rate, qp.x_lower[6 + j]), qp.x_upper[6 + j])
            (qp.x_lower if joint.flexion > 0 else qp.x_upper)[6 + j] = rate


@inline
def _dodge_cost(tick: Tick) -> None:
    """In a catch the arms swing against the legs, and so first move away from all that is near."""
    size, joints, arms = tick.tuning.height, tick.tuning.joints, tick.scratch.jacobian_row
    for k, pair in enumerate(tick.memory.pairs):
        lack = _ROOM * size - tick.memory.pair_slack[k]
        if pair.kind and lack > 0:
            rate = lack / _DODGE_TIME
            for i, entry in enumerate(tick.memory.pair_jacobian[k]):
                arms[i] = entry * (i >= 6 and joints[i - 6].hands == 1 and joints[i - 6].feet == 0)
                rate -= (entry - arms[i]) * tick.desired.v[i]
            if row_times(arms, arms) > (_LEAST_LEVER * size) ** 2:
                add_square(tick.qp, arms, max(rate, 0.0), _DODGE * lack / (_ROOM * size))


@inline
def _waist_cost(tick: Tick) -> None:
    """A joint that carries several limbs goes to its nominal position, whatever the hands ask."""
    for j, joint in enumerate(tick.tuning.joints):
        if joint.feet + joint.hands > 1:
            rate = (joint.nominal - tick.desired.q[7 + j]) / tick.tuning.horizon
            add_variable_square(tick.qp, 6 + j, clamp(rate, _WAIST_SPEED), _WAIST)


@inline
def _leave_out_base(tick: Tick) -> None:
    """The costs so far come to act on the joints alone: the hands move relative to the base."""
    H = tick.qp.H
    for i in range(6):
        tick.qp.g[i] = 0.0
        for j in range(len(H)):
            H[i, j] = H[j, i] = 0.0


@inline
def _feet_cost(tick: Tick) -> None:
    size = tick.tuning.height
    for e, own in enumerate(tick.tuning.effectors):
        if own.is_foot:
            plan, X_WE = tick.plan.effectors[e], tick.model.X[e]
            angle = clamp_norm(rotation_error(plan.rotation, X_WE), 4 * _LARGEST_ERROR)
            error = angle + clamp_norm(
                sub(vec(plan.position), translation(X_WE)), _LARGEST_ERROR * size
            )
            firmness = min(max(plan.wrench[5] / (_FIRM * tick.tuning.weight), _SWING), 1.0)
            for k in components(own):
                weight = firmness * (_SOLE if k < 3 else _FOOT / size**2)
                if k == 5 and error[k] > 0 and not (plan.in_contact or tick.plan.catching):
                    weight *= _CLEARANCE
                # The target has already moved on by this tick's velocity.
                gap = error[k] - tick.tuning.period * plan.velocity[k]
                add_square(tick.qp, tick.model.J[e, k], plan.velocity[k] + _CLOSING * gap, weight)


@inline
def _moves_a_stance_foot(tick: Tick, i: int) -> bool:
    for e, own in enumerate(tick.tuning.effectors):
        counts = own.is_foot and tick.plan.effectors[e].in_contact
        if counts and tick.model.moves[tick.model.links[e], i]:
            return True
    return False


@inline
def _trunk_task(tick: Tick) -> None:
    """The base's orientation, and the centre of mass, whose x and y are the real robot's."""
    plan, qp, R_WB = tick.plan, tick.qp, tick.scratch.grasp_gram
    quaternion_to_rotation(tick.desired.q, R_WB)
    angle = clamp_norm(rotation_error(plan.base_rotation, R_WB), _LARGEST_ERROR)
    for k in range(3):
        add_variable_square(qp, k, plan.base_spin[k] + _CLOSING * angle[k], _TRUNK)
        rate = plan.com_velocity[k] + _CLOSING * (plan.com[k] - tick.model.com[k])
        # The free limbs' motion is taken as given, or they would be thrown to meet this task.
        jacobian = tick.scratch.jacobian_row
        for i, entry in enumerate(tick.model.centroidal[3 + k]):
            jacobian[i] = entry * (i < 6 or _moves_a_stance_foot(tick, i))
            rate -= (entry - jacobian[i]) * tick.desired.v[i]
        add_square(qp, jacobian, rate, _HEIGHT / tick.tuning.height**2)
        if k < 2:
            row = new_equality(tick)
            add_scaled(qp.A[row, : len(jacobian)], 1.0, jacobian)
            qp.lower[row] = qp.upper[row] = rate

"""The costs of the inverse-dynamics QP.

Contacts are costs and may bear nothing, so free fall is feasible and the QP always has an answer.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.body.kinematics import bias_acceleration
from seiko_drake.control.signals.desired import bearing_point
from seiko_drake.control.track.tick import Tick
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    clamp,
    clamp_norm,
    column,
    cross,
    dot,
    norm,
    quaternion_to_rotation,
    rotation_error,
    sub,
    times,
    unrotate,
    vec,
)
from seiko_drake.qp.arrays import add_square, add_variable_square
from seiko_drake.robot.model import GRAVITY

# Weights of squared accelerations, with lengths in robot heights.
_CONTACT, _MOMENT, _VERTICAL, _PUSH = 1e5, 2e4, 1e4, 1e4
_POSITION, _CLEARANCE, _ORIENTATION = 80.0, 2e3, 10.0
_TILT, _TRUNK = 70.0, 30.0  # the second for the heading, and for a waist. An arm has 1, a leg 0.5
_CONTACT_DAMPING = 60.0  # 1/s
_LARGEST_ERROR = 0.05  # robot heights: an effector that is held away pulls no harder
_FORCED_OFF = 0.05  # robot heights from SEIKO's hand, at which its task has half its weight
_WEIGHT_TIME, _MOST_EXTRA_WEIGHT = 0.7, 0.3  # s, robot weights: the integrator on a sag
_HARMLESS_SHIFT = 0.015  # robot heights: the margins cover this much
_LARGEST_TRIM = 0.03  # robot weights


@inline
def _wanted(tick: Tick, row: np.ndarray, error: float, stiffness: float) -> float:
    """The acceleration of a critically damped task, with SEIKO's motion fed forward."""
    lag = row_times(row, tick.desired.v) - row_times(row, tick.v)
    return row_times(row, tick.desired.a) + stiffness * error + 2 * np.sqrt(stiffness) * lag


@inline
def _follow(tick: Tick, J: np.ndarray, error: Vector, stiffness: float, weight: float) -> None:
    for k in range(3):
        add_square(tick.qp, J[k], _wanted(tick, J[k], error[k], stiffness), weight)


@inline
def posture_task(tick: Tick) -> None:
    """The joints, and the base's orientation."""
    R_WD, R_WB = tick.base_rotations[0], tick.base_rotations[1]
    quaternion_to_rotation(tick.desired.q, R_WD)
    quaternion_to_rotation(tick.q, R_WB)
    tilt = rotation_error(R_WD, R_WB)
    timed = 1 - _seikos_share(tick)
    for i in range(3):
        stiffness = (2 + timed) * tick.tuning.joint_stiffness  # or a blow would fold a light pelvis
        add_variable_square(
            tick.qp, i, _spring(tick, i, tilt[i], stiffness), _TILT if i < 2 else _TRUNK
        )
    for j, joint in enumerate(tick.tuning.joints):
        waist, error = joint.feet + joint.hands > 1, tick.desired.q[7 + j] - tick.q[7 + j]
        stiffer = 2.0 if waist else 1.0 if joint.feet else 1 + 2 * timed  # with no hand's task
        wanted = _spring(tick, 6 + j, error, stiffer * tick.tuning.joint_stiffness)
        if not (waist or joint.feet):
            wanted = _within_torque(tick, 6 + j, wanted)
        weight = _TRUNK if waist else 0.5 if joint.feet else 1 + timed
        add_variable_square(tick.qp, 6 + j, wanted, weight)


@inline
def _spring(tick: Tick, i: int, error: float, stiffness: float) -> float:
    """As `_wanted`, for one velocity."""
    lag = tick.desired.v[i] - tick.v[i]
    return tick.desired.a[i] + stiffness * error + 2 * np.sqrt(stiffness) * lag


@inline
def _within_torque(tick: Tick, i: int, acceleration: float) -> float:
    """What the joint's own motor can give of it. For the rest, the whole body would be thrown."""
    inertia, bias = tick.model.M[i, i], tick.bias[i]
    return (clamp(inertia * acceleration + bias, tick.tuning.joints[i - 6].effort) - bias) / inertia


@inline
def _com_error(tick: Tick) -> Vector:
    """The centre of mass keeps its place over the real contacts, which roll and slip.

    A lasting sag is put down to a wrong mass, which the next ticks allow for.
    """
    tuning, memory = tick.tuning, tick.memory
    error = sub(vec(tick.desired.com), vec(tick.model.com))
    shift = (0.0, 0.0, 0.0)
    for e, desired in enumerate(tick.desired.effectors):
        share = (desired.wrench[5] - desired.load[5]) / tuning.weight
        shift = add(shift, times(share, sub(column(tick.model.X[e], 3), vec(desired.position))))
    harmless = clamp_norm((shift[0], shift[1], 0.0), _HARMLESS_SHIFT * tuning.height)
    error = add(error, sub(shift, harmless))
    lack = tuning.com_stiffness * error[2] / GRAVITY - 0.05 * memory.extra_weight
    memory.extra_weight = clamp(
        memory.extra_weight + lack * tuning.period / _WEIGHT_TIME, _MOST_EXTRA_WEIGHT
    )
    return error


@inline
def momentum_task(tick: Tick) -> None:
    """The rates of the vertical momentum, and of the angular momentum about the centre of pressure.

    Only the contacts can change those. So where they cannot, on two points or at the edge of a
    sole, no limb is thrown to try. The level force is left to keep the trunk upright.
    """
    tuning, model, A, row = tick.tuning, tick.model, tick.model.centroidal, tick.jacobian_row
    centre, borne = (0.0, 0.0, 0.0), 1e-9
    for e, desired in enumerate(tick.desired.effectors):
        force = max(desired.wrench[5] - desired.load[5], 0.0)
        point = add(column(model.X[e], 3), bearing_point(tuning.effectors[e], desired))
        centre, borne = add(centre, times(force, point)), borne + force
    arm, rate = sub(vec(model.com), times(1 / borne, centre)), tick.desired.momentum_rate
    drift = times(1 / tuning.mass, vec(tick.coriolis, 3))
    lever = sub(vec(model.com), vec(tick.q, 4))
    turning = sub(times(1 / tuning.mass, vec(tick.coriolis)), cross(lever, drift))
    pull = add(_damping(tick, 3), times(tuning.com_stiffness, _com_error(tick)))
    share = _seikos_share(tick)  # the planner's wrenches have their feedback in them
    angular = add(sub(vec(rate), turning), times(share, _damping(tick, 0)))
    linear = add(sub(vec(rate, 3), drift), (share * pull[0], share * pull[1], pull[2]))
    wanted, size = add(angular, cross(arm, linear)), max(arm[2], tuning.height / 2)
    for k in range(2):
        for i in range(len(row)):
            row[i] = A[k, i] + cross(arm, column(A, i, 3))[k]
        add_square(tick.qp, row, wanted[k], _MOMENT / (size * tuning.height) ** 2)
    add_square(tick.qp, A[5], linear[2], _VERTICAL / tuning.height**2)


@inline
def _seikos_share(tick: Tick) -> float:
    """Of the contacts, those that are not timed."""
    timed, count = 0.0, 1e-9
    for desired in tick.desired.effectors:
        timed, count = timed + desired.timed * desired.in_contact, count + desired.in_contact
    return 1 - timed / count


@inline
def _damping(tick: Tick, first: int) -> Vector:
    """On the momentum: its angular part from row 0, or the linear one from row 3."""
    lag, damping = (0.0, 0.0, 0.0), 2 * np.sqrt(tick.tuning.com_stiffness)
    for i in range(len(tick.v)):
        lag = add(
            lag, times(tick.desired.v[i] - tick.v[i], column(tick.model.centroidal, i, first))
        )
    return times(damping, lag)


@inline
def effector_tasks(tick: Tick) -> None:
    """Each free effector follows SEIKO's."""
    tuning = tick.tuning
    for e, desired in enumerate(tick.desired.effectors):
        if tick.wrench_columns[e] < 0:
            J, X, size = tick.model.J[e], tick.model.X[e], tick.tuning.effectors[e].size
            error = clamp_norm(
                sub(vec(desired.position), column(X, 3)), _LARGEST_ERROR * tuning.height
            )
            share = 1.0 if tuning.effectors[e].is_foot else _hand_share(tick, e)
            weight = share * _POSITION / tuning.height**2
            _follow(tick, J[3:], error, tuning.effector_stiffness, weight)
            if tuning.effectors[e].is_foot:  # short of torque, a foot had better be late than drag
                rise = _wanted(tick, J[5], error[2], tuning.effector_stiffness)
                add_square(tick.qp, J[5], rise, _CLEARANCE / tuning.height**2)
            if size == 6:
                error = rotation_error(desired.rotation, X)
                _follow(tick, J[:3], error, tuning.effector_stiffness, share * _ORIENTATION)


@inline
def _hand_share(tick: Tick, e: int) -> float:
    """Scales a hand's task. One that is forced off it must not have the whole body thrown after.

    Nor may one on a trunk that is timed: it goes with that, by its joints.
    """
    J, size = tick.model.J[e], tick.tuning.height
    lag = (
        row_times(J[3], tick.desired.v) - row_times(J[3], tick.v),
        row_times(J[4], tick.desired.v) - row_times(J[4], tick.v),
        row_times(J[5], tick.desired.v) - row_times(J[5], tick.v),
    )
    error = sub(vec(tick.desired.effectors[e].position), column(tick.model.X[e], 3))
    off = norm(add(error, times(2 / np.sqrt(tick.tuning.effector_stiffness), lag)))
    return _seikos_share(tick) / (1 + (off / (_FORCED_OFF * size)) ** 2)


@inline
def contact_tasks(tick: Tick) -> None:
    """Each contact point stays still. Also writes −Jᵀ into `dynamics`.

    A sphere bears on its lowest point and rolls, so that point's Jacobian is the one that counts.
    """
    tuning, nv = tick.tuning, len(tick.v)
    row = tick.jacobian_row
    for e, own in enumerate(tick.tuning.effectors):
        if tick.wrench_columns[e] < 0:
            continue
        J, R_WC = tick.model.J[e], tick.desired.effectors[e].contact_rotation
        point, timed = (
            bearing_point(own, tick.desired.effectors[e]),
            tick.desired.effectors[e].timed,
        )
        angular, linear = bias_acceleration(J, tick.v)
        for k in range(6 - int(own.size), 6):
            axis = column(R_WC, k % 3)
            lever = cross(point, axis) if k >= 3 else axis
            along = times(1.0 * (k >= 3), axis)
            for i in range(nv):
                row[i] = dot(column(J, i), lever) + dot(column(J, i, 3), along)
                tick.dynamics[i, tick.wrench_columns[e] + k] = -tuning.mass * row[i]
            drift = dot(angular, lever) + dot(linear, along)
            wanted = -drift - _CONTACT_DAMPING * row_times(row, tick.v)
            if k < 3:  # at its ankle's limit, a sole has to tip
                wanted += _CONTACT_DAMPING * row_times(row, tick.desired.v) * timed
            add_square(tick.qp, row, wanted, _CONTACT / (tuning.height**2 if k >= 3 else 10.0))


@inline
def wrench_tasks(tick: Tick) -> None:
    """Each wrench follows SEIKO's. Corrections fall to the contacts that bear the most."""
    tuning = tick.tuning
    for e, own in enumerate(tick.tuning.effectors):
        desired, memory = tick.desired.effectors[e], tick.memory.effectors[e]
        if tick.wrench_columns[e] < 0:
            memory.push_trim = 0.0
            continue
        R_WC = desired.contact_rotation
        tipping = cross(vec(desired.pivot), vec(desired.wrench, 3))
        torque = unrotate(R_WC, sub(sub(vec(desired.wrench), tipping), vec(desired.load)))
        wrench = torque + unrotate(R_WC, sub(vec(desired.wrench, 3), vec(desired.load, 3)))
        felt = dot(column(R_WC, 2), vec(tick.estimate.effectors[e].wrench, 3))
        error = wrench[5] - felt if desired.push_active else -memory.push_trim
        memory.push_trim += tuning.force_feedback * tuning.period * error
        memory.push_trim = clamp(memory.push_trim, _LARGEST_TRIM * tuning.weight)
        weight = 1 / ((max(wrench[5], 0.0) / tuning.weight + 0.01) * tuning.height**2)
        for k in range(6 - int(own.size), 5):
            factor = 10 / tuning.height**2 if k < 3 else 1.0
            add_variable_square(
                tick.qp, tick.wrench_columns[e] + k, wrench[k] / tuning.mass, weight * factor
            )
        if (desired.push_active or desired.timed) and not own.is_foot:
            weight = _PUSH / tuning.height**2
        add_variable_square(
            tick.qp,
            tick.wrench_columns[e] + 5,
            (wrench[5] + memory.push_trim) / tuning.mass,
            weight,
        )

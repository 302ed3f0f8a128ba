"""The costs and constraints of the inverse-dynamics QP.

Contacts are costs and may bear nothing, so free fall is feasible and the QP always has an answer.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.body.kinematics import bias_acceleration
from seiko_drake.control.contact.cones import cone_rows
from seiko_drake.control.track.frame import Frame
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
    quaternion_to_rotation,
    rotation_error,
    sub,
    times,
    unrotate,
    vec,
)
from seiko_drake.qp.program import add_square, add_variable_square
from seiko_drake.robot.model import GRAVITY

# Weights of squared accelerations, with a joint's as 1 and lengths in robot heights.
_CONTACT, _COM, _BASE, _POSITION, _ORIENTATION, _PUSH = 1e5, 1e3, 30.0, 100.0, 10.0, 1e4
_CONTACT_DAMPING = 60.0  # 1/s
_LARGEST_ERROR = 0.05  # robot heights: an effector that is held away pulls no harder
_WEIGHT_TIME, _MOST_EXTRA_WEIGHT = 0.7, 0.3  # s, robot weights
_HARMLESS_SHIFT = 0.015  # robot heights: the margins cover this much
_LARGEST_TRIM = 0.03  # robot weights


@inline
def _follow(f: Frame, J: np.ndarray, error: Vector, stiffness: float, weight: float) -> None:
    """A critically damped task on three rows, with SEIKO's motion fed forward."""
    for k in range(3):
        lag = row_times(J[k], f.v_desired) - row_times(J[k], f.v)
        wanted = row_times(J[k], f.a_desired) + stiffness * error[k] + 2 * np.sqrt(stiffness) * lag
        add_square(f.qp, J[k], wanted, weight)


@inline
def posture_task(f: Frame) -> None:
    """The joints, and the base's orientation."""
    stiffness = f.tuning.head[0].joint_stiffness
    R_WD, R_WB = f.rotations[0], f.rotations[1]
    quaternion_to_rotation(f.q_desired, R_WD)
    quaternion_to_rotation(f.q, R_WB)
    tilt = rotation_error(R_WD, R_WB)
    for i in range(len(f.v)):
        if not 3 <= i < 6:
            error = tilt[i] if i < 3 else f.q_desired[i + 1] - f.q[i + 1]
            lag = f.v_desired[i] - f.v[i]
            wanted = f.a_desired[i] + stiffness * error + 2 * np.sqrt(stiffness) * lag
            add_variable_square(f.qp, i, wanted, _BASE if i < 3 else 1.0)


@inline
def com_task(f: Frame) -> None:
    """The centre of mass keeps its place over the real contacts, which roll and slip.

    A lasting sag is put down to a wrong mass, which the next ticks allow for.
    """
    s, head = f.tuning.head[0], f.history_head[0]
    error = sub(vec(f.desired_head[0].com), vec(f.model.com))
    shift = (0.0, 0.0, 0.0)
    for e, desired in enumerate(f.desired):
        share = (desired.wrench[5] - desired.load[5]) / s.weight
        shift = add(shift, times(share, sub(column(f.model.X[e], 3), vec(desired.position))))
    harmless = clamp_norm((shift[0], shift[1], 0.0), _HARMLESS_SHIFT * s.height)
    error = add(error, sub(shift, harmless))
    lack = s.com_stiffness * error[2] / GRAVITY - 0.05 * head.extra_weight
    head.extra_weight = clamp(
        head.extra_weight + lack * s.period / _WEIGHT_TIME, _MOST_EXTRA_WEIGHT
    )
    _follow(f, f.model.centroidal[3:], error, s.com_stiffness, _COM / s.height**2)


@inline
def effector_tasks(f: Frame) -> None:
    """Each free effector follows SEIKO's."""
    s = f.tuning.head[0]
    for e, desired in enumerate(f.desired):
        if f.columns[e] < 0:
            J, X, size = f.model.J[e], f.model.X[e], f.tuning.effectors[e].size
            error = clamp_norm(sub(vec(desired.position), column(X, 3)), _LARGEST_ERROR * s.height)
            _follow(f, J[3:], error, s.effector_stiffness, _POSITION / s.height**2)
            if size == 6:
                error = rotation_error(desired.rotation, X)
                _follow(f, J[:3], error, s.effector_stiffness, _ORIENTATION)


@inline
def contact_tasks(f: Frame) -> None:
    """Each contact point stays still. Also writes −Jᵀ into `dynamics`.

    A sphere bears on its lowest point and rolls, so that point's Jacobian is the one that counts.
    """
    s, nv = f.tuning.head[0], len(f.v)
    row = f.row
    for e, own in enumerate(f.tuning.effectors):
        if f.columns[e] < 0:
            continue
        J, R_WC = f.model.J[e], f.desired[e].contact_rotation
        angular, linear = bias_acceleration(J, f.v)
        for k in range(6 - int(own.size), 6):
            axis = column(R_WC, k % 3)
            lever = cross(times(-own.radius, column(R_WC, 2)), axis) if k >= 3 else axis
            along = times(1.0 * (k >= 3), axis)
            for i in range(nv):
                row[i] = dot(column(J, i), lever) + dot(column(J, i, 3), along)
                f.dynamics[i, f.columns[e] + k] = -s.mass * row[i]
            drift = dot(angular, lever) + dot(linear, along)
            wanted = -drift - _CONTACT_DAMPING * row_times(row, f.v)
            add_square(f.qp, row, wanted, _CONTACT / (s.height**2 if k >= 3 else 10.0))


@inline
def wrench_tasks(f: Frame) -> None:
    """Each wrench follows SEIKO's. Corrections fall to the contacts that bear the most."""
    s = f.tuning.head[0]
    for e, own in enumerate(f.tuning.effectors):
        desired, history = f.desired[e], f.history[e]
        if f.columns[e] < 0:
            history.push_trim = 0.0
            continue
        R_WC = desired.contact_rotation
        torque = unrotate(R_WC, sub(vec(desired.wrench), vec(desired.load)))
        wrench = torque + unrotate(R_WC, sub(vec(desired.wrench, 3), vec(desired.load, 3)))
        felt = dot(column(R_WC, 2), vec(f.measured[e].wrench, 3))
        error = wrench[5] - felt if desired.push_active else -history.push_trim
        history.push_trim += s.force_feedback * s.period * error
        history.push_trim = clamp(history.push_trim, _LARGEST_TRIM * s.weight)
        weight = 1 / ((max(wrench[5], 0.0) / s.weight + 0.01) * s.height**2)
        for k in range(6 - int(own.size), 5):
            factor = 10 / s.height**2 if k < 3 else 1.0
            add_variable_square(f.qp, f.columns[e] + k, wrench[k] / s.mass, weight * factor)
        if desired.push_active and not own.is_foot:
            weight = _PUSH / s.height**2
        add_variable_square(
            f.qp, f.columns[e] + 5, (wrench[5] + history.push_trim) / s.mass, weight
        )


@inline
def dynamics_rows(f: Frame) -> int:
    """The base's six rows of the equation of motion, then the joints' as torque limits."""
    s, qp, nv = f.tuning.head[0], f.qp, len(f.v)
    for i in range(nv):
        for j in range(nv):
            f.dynamics[i, j] = f.model.M[i, j]
        unit = s.mass if i < 6 else f.tuning.joints[i - 6].effort
        for j in range(len(qp.g)):
            qp.A[i, j] = f.dynamics[i, j] / unit
        qp.lower[i] = -f.bias[i] / unit - (i >= 6)
        qp.upper[i] = -f.bias[i] / unit + (i >= 6)
    return nv


@inline
def cone_rows_of_contacts(f: Frame, row: int) -> None:
    """The contact cones, without SEIKO's margins."""
    for e, own in enumerate(f.tuning.effectors):
        if f.columns[e] >= 0:
            for c in range(cone_rows(int(own.size))):
                for k in range(6 - int(own.size), 6):
                    f.qp.A[row, f.columns[e] + k] = own.real_cone[c, k]
                f.qp.lower[row] = -2 * own.max_force / f.tuning.head[0].mass * (c == 1)
                row += 1

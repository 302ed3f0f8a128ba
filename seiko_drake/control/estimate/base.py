"""The base's pose and velocity, from the IMU and the kinematics of the limbs in contact.

A linear filter with constant gains. The IMU predicts, and gives the tilt. Each contact has an
anchor, where it should still be, and corrects the position, the velocity and the heading in
proportion to the force that it bears. The IMU's own heading drifts, so it is never used.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.control.body.kinematics import Model
from seiko_drake.control.contact.terrain import terrain_distance
from seiko_drake.control.settings.tuning import Tuning
from seiko_drake.control.signals.desired import Desired, bearing_point
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.signal import Signal
from seiko_drake.kernels.compile import inline, kernel
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    column,
    copy_rotation,
    cross,
    dot,
    put,
    rotate,
    rotation_error,
    sub,
    swing,
    times,
    turn,
    turn_quaternion,
    unrotate,
    vec,
)
from seiko_drake.kernels.struct import Struct
from seiko_drake.robot.model import GRAVITY, Robot

# Gains, 1/s. The heading's is low, since a gyro is better than feet that pivot.
_TILT, _HEADING, _POSITION, _VELOCITY, _BIAS = 10.0, 1.0, 20.0, 20.0, 0.3
_WITHOUT_IMU = 150.0
_BIAS_LASTS = 30.0  # s
_ANCHOR_HELD, _ANCHOR_LOOSE = 1.0, 100.0
"""How fast an anchor gives way to the others, while it bears `_FIRM` or more, and nothing."""
_FIRM = 0.1  # robot weights
_SLIP = 0.03  # √(g h): a contact that moves this fast counts half
_TERRAIN, _ON_TERRAIN = 4.0, 0.08
"""1/s, and robot heights. A walk's touchdowns make the height drift, and then come ever earlier
and harder. So a foot that stands this near a known surface draws the height toward it."""

BASE_HEAD = record(
    velocity=3,  # the IMU's, in world axes
    up=3,  # in the IMU's axes, as is the next: what it should read
    spin=3,
    gyro_bias=3,
    stood=1,  # s, lately
    accelerometer_bias=3,
    mounting=(3, 3),  # turns a reading into the axes that the IMU should have
)
BASE_EFFECTOR = record(
    anchor_position=3,
    anchor_rotation=(3, 3),
    last_rotation=(3, 3),
    trust=1,
)


class BaseState(Signal):
    """The filter's state, beyond [q; v]."""

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        count = len(robot.effectors)
        return np.dtype([("head", BASE_HEAD, (1,)), ("effectors", BASE_EFFECTOR, (count,))])


class BaseFilter(NamedTuple):
    """What one tick of the filter reads and writes."""

    tuning: Struct[Tuning]
    boxes: np.ndarray
    model: Model
    """Its frame after the effectors' is the IMU's."""
    desired: Struct[Desired]
    estimate: Struct[Estimate]
    imu: np.ndarray
    """The direction of up, the angular velocity and the specific force, in the IMU's axes."""
    q: np.ndarray
    v: np.ndarray
    state: Struct[BaseState]
    misfits: np.ndarray
    """[effector]: the turn, then the shift, that would bring it back; or their rates."""


@inline
def predict(base: BaseFilter) -> None:
    """Moves the base on by its last velocity."""
    period = base.tuning.period
    turn_quaternion(base.q, times(period, vec(base.v)))
    put(base.q, add(vec(base.q, 4), times(period, vec(base.v, 3))), 4)


@kernel
def correct(base: BaseFilter, has_imu: bool, has_forces: bool) -> None:
    """Takes in the readings. The model is at the predicted posture."""
    period, state = base.tuning.period, base.state
    R_WI = base.model.X[len(base.misfits)]
    turning = (0.0, 0.0, 0.0)
    if has_imu:
        turning = times(_TILT, _follow_imu(base))
    support = _weigh_contacts(base, has_forces)

    spin, drift = _common_misfit(base)
    if has_imu:
        drift = times(support * _VELOCITY, drift)
        bias = sub(vec(state.accelerometer_bias), times(period * _BIAS, unrotate(R_WI, drift)))
        put(state.accelerometer_bias, bias)
    else:
        put(base.v, add(vec(base.v), times(min(period * _WITHOUT_IMU, 0.5), spin)))
        drift = times(min(_WITHOUT_IMU, 0.5 / period), drift)
    put(base.v, add(vec(base.v, 3), times(period, drift)), 3)
    put(state.velocity, _velocity(base, len(base.misfits), 3))
    put(state.up, vec(R_WI[2]))
    put(state.spin, unrotate(R_WI, _velocity(base, len(base.misfits), 0)))

    _measure_anchors(base)
    angle, shift = _common_misfit(base)
    if has_imu:  # it is believed sooner than feet that all slide
        angle, shift = (0.0, 0.0, support * angle[2]), times(support, shift)
    _relax_anchors(base, angle, shift)
    if has_imu:
        turning = add(turning, (0.0, 0.0, _heading_gain(base, support) * angle[2]))
        bias = sub(vec(state.gyro_bias), times(period * _BIAS, unrotate(R_WI, turning)))
        put(state.gyro_bias, bias)
    else:
        turning = times(_POSITION, angle)
    turn_quaternion(base.q, times(period, turning))
    put(base.q, add(vec(base.q, 4), times(period * _POSITION, shift)), 4)


@inline
def _heading_gain(base: BaseFilter, support: float) -> float:
    """Feet pivot in a walk. They count the less, the longer the bias was learnt at rest."""
    state, walks = base.state, False
    for desired in base.desired.effectors:
        walks |= desired.timed > 0
    state.stood += base.tuning.period * (support * (not walks) - state.stood / _BIAS_LASTS)
    return _HEADING / (1 + walks * _HEADING * state.stood)


@inline
def _velocity(base: BaseFilter, frame: int, start: int) -> Vector:
    """A frame's angular velocity (from row 0) or linear one (from row 3)."""
    J, v = base.model.J[frame], base.v
    return row_times(J[start], v), row_times(J[start + 1], v), row_times(J[start + 2], v)


@inline
def _follow_imu(base: BaseFilter) -> Vector:
    """Gives the base the velocity at which the IMU moves as it says. Returns the tilt's error."""
    state, imu, frame = base.state, base.imu, len(base.misfits)
    R_WI = base.model.X[frame]
    w_WI = rotate(R_WI, sub(rotate(state.mounting, vec(imu, 3)), vec(state.gyro_bias)))
    put(base.v, add(vec(base.v), sub(w_WI, _velocity(base, frame, 0))))
    force = rotate(R_WI, sub(rotate(state.mounting, vec(imu, 6)), vec(state.accelerometer_bias)))
    v_WI = add(vec(state.velocity), times(base.tuning.period, sub(force, (0.0, 0.0, GRAVITY))))
    put(base.v, add(vec(base.v, 3), sub(v_WI, _velocity(base, frame, 3))), 3)
    return swing(rotate(R_WI, rotate(state.mounting, vec(imu))), (0.0, 0.0, 1.0))


@inline
def _weigh_contacts(base: BaseFilter, has_forces: bool) -> float:
    """Writes each contact's trust and velocity misfit. Returns how firmly it stands, 0 to 1."""
    tuning, borne = base.tuning, 0.0
    for e, own in enumerate(tuning.effectors):
        desired, spin = base.desired.effectors[e], _velocity(base, e, 0)
        slip = add(_velocity(base, e, 3), cross(spin, bearing_point(own, desired)))
        put(base.misfits[e], times(-1.0, spin))
        put(base.misfits[e], times(-1.0, slip), 3)
        force = dot(vec(base.estimate.effectors[e].wrench, 3), vec(desired.normal))
        share = desired.in_contact * (max(force / tuning.weight, 1e-3) if has_forces else 0.5)
        flat = row_times(desired.pivot, desired.pivot) == 0
        pivot = dot(spin, spin) * row_times(own.half_size, own.half_size) * flat
        slipping = (dot(slip, slip) + pivot) / (_SLIP**2 * GRAVITY * tuning.height)
        base.state.effectors[e].trust = share / (1 + slipping)
        borne += base.state.effectors[e].trust
    return min(borne / (3 * _FIRM), 1.0)


@inline
def _measure_anchors(base: BaseFilter) -> None:
    """Writes each contact's pose misfit. An anchor rolls along with a sphere or a tipping sole."""
    for e, own in enumerate(base.tuning.effectors):
        anchor, desired, X = base.state.effectors[e], base.desired.effectors[e], base.model.X[e]
        if desired.in_contact:
            turned = rotation_error(X, anchor.last_rotation)
            rolled = cross(bearing_point(own, desired), turned)
            put(anchor.anchor_position, add(vec(anchor.anchor_position), rolled))
            if desired.timed:
                distance, normal = terrain_distance(base.boxes, vec(anchor.anchor_position))
                gap = (distance - own.radius) * normal[2]
                if abs(distance - own.radius) < _ON_TERRAIN * base.tuning.height:
                    anchor.anchor_position[2] -= base.tuning.period * _TERRAIN * gap
        else:
            put(anchor.anchor_position, column(X, 3))
        if own.size < 6 or not desired.in_contact or row_times(desired.pivot, desired.pivot) > 0:
            copy_rotation(anchor.anchor_rotation, X)
        copy_rotation(anchor.last_rotation, X)
        put(base.misfits[e], rotation_error(anchor.anchor_rotation, X))
        put(base.misfits[e], sub(vec(anchor.anchor_position), column(X, 3)), 3)


@inline
def _centre(base: BaseFilter) -> tuple[Vector, float]:
    """The contacts' mean position by their trust, and the sum of that."""
    centre, total = (0.0, 0.0, 0.0), 1e-12
    for e, anchor in enumerate(base.state.effectors):
        centre = add(centre, times(anchor.trust, column(base.model.X[e], 3)))
        total += anchor.trust
    return times(1 / total, centre), total


@inline
def _common_misfit(base: BaseFilter) -> tuple[Vector, Vector]:
    """The turn about the contacts' centre, axis by axis, and the shift that best fit `misfits`."""
    centre, total = _centre(base)
    shift, moment, inertia = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), (1e-9, 1e-9, 1e-9)
    for e, own in enumerate(base.tuning.effectors):
        trust, misfit = base.state.effectors[e].trust / total, base.misfits[e]
        arm, sole = sub(column(base.model.X[e], 3), centre), row_times(own.half_size, own.half_size)
        shift = add(shift, times(trust, vec(misfit, 3)))
        moment = add(
            moment, times(trust, add(cross(arm, vec(misfit, 3)), times(sole, vec(misfit))))
        )
        reach = dot(arm, arm) + sole
        levers = (reach - arm[0] ** 2, reach - arm[1] ** 2, reach - arm[2] ** 2)
        inertia = add(inertia, times(trust, levers))
    # One point says nothing of a turn, however it moves.
    least = (0.02 * base.tuning.height) ** 2
    return (
        moment[0] / (inertia[0] + least),
        moment[1] / (inertia[1] + least),
        moment[2] / (inertia[2] + least),
    ), shift


@inline
def _relax_anchors(base: BaseFilter, angle: Vector, shift: Vector) -> None:
    """Lets each anchor give up its own part of the misfit, so that the whole does not drift."""
    centre = _centre(base)[0]
    for e, anchor in enumerate(base.state.effectors):
        rate = _ANCHOR_HELD + _ANCHOR_LOOSE * max(1 - anchor.trust / _FIRM, 0.0) ** 2
        blend, misfit = min(rate * base.tuning.period, 1.0), base.misfits[e]
        common = add(shift, cross(angle, sub(column(base.model.X[e], 3), centre)))
        own_shift, own_angle = sub(vec(misfit, 3), common), sub(vec(misfit), angle)
        put(anchor.anchor_position, sub(vec(anchor.anchor_position), times(blend, own_shift)))
        turn(anchor.anchor_rotation, times(-blend, own_angle))

"""Checks each reading, and puts the best guess in the place of a bad one.

A bad joint moves on as SEIKO's does, since its motor holds it near there. A bad torque is the
motor law's. Without its IMU, the base filter goes by the contacts alone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.control.estimate.base import BaseFilter, predict
from seiko_drake.control.estimate.observer import Sensors
from seiko_drake.control.signals.faults import Fault, Sensor
from seiko_drake.control.signals.signal import Signal
from seiko_drake.kernels.compile import Record, inline, kernel
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import (
    Vector,
    clamp,
    clamp_norm,
    cross,
    dot,
    is_finite,
    norm,
    put,
    quaternion_to_rotation,
    rotate,
    sub,
    times,
    vec,
)
from seiko_drake.kernels.struct import Struct
from seiko_drake.robot.model import GRAVITY, Robot

_FROZEN = 0.04  # s without a change. Slower sensors than the controller repeat for less.
_BLIND = 0.1  # s of a bad encoder or IMU, after which the robot stops
_COASTING = 0.01  # s of a bad IMU before the feet are believed: after a jolt they may be moving
_SHOWN = 1.0  # s that a fault stays in the status, so that a single one is seen
_REJOIN = 0.1  # s in which a joint's guess gives way to its reading again
_AT_REST = 1e-6  # rad/s: a reading that says so may well repeat
# What cannot happen from one reading to the next.
_ANGLE_JUMP, _MOST_ANGLE_JUMP, _SPEED_JUMP = 0.03, 0.2, 2.0  # rad, rad, rad/s
_TILT_JUMP, _SPIN_JUMP, _MOST_FORCE = 0.1, 3.0, 160.0  # rad, rad/s, m/s² (a 16 g range)
_TORQUE_JUMP, _TORQUE_TIME = 0.25, 0.05  # of the motor's limit, away from its law for this long

READINGS_HEAD = record(
    last_imu=10,
    imu_unchanged=1,  # s
    imu_bad=1,  # s
    torque_unchanged=1,  # s
)
READINGS_JOINT = record(
    last=3,  # position, velocity and torque, as they were read
    unchanged=1,  # s
    bad=1,  # s
    offset=1,  # what is left of the gap between a guess and the reading that ended it
    torque_gap=1,
)


class ReadingsState(Signal):
    joints: np.ndarray
    had_sensor: np.ndarray
    """[effector]: whether its force sensor has ever given a reading."""

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        return np.dtype(
            [
                ("head", READINGS_HEAD, (1,)),
                ("joints", READINGS_JOINT, (len(robot.joints),)),
                ("had_sensor", "f8", (len(robot.effectors),)),
            ]
        )


class Inputs(NamedTuple):
    """The readings, as they come."""

    joint_state: np.ndarray
    imu: np.ndarray
    joint_torque: np.ndarray
    motor_command: np.ndarray
    """(5, n): the last one sent."""


class Readings(NamedTuple):
    """What the checks read and write."""

    inputs: Inputs
    base: BaseFilter
    sensors: Sensors
    state: Struct[ReadingsState]
    rotation: np.ndarray


@kernel
def take_readings(readings: Readings, has_torque: bool, has_command: bool) -> bool:
    """Writes the predicted state, the IMU's reading and the torques. False if the IMU's is bad."""
    base, state, estimate = readings.base, readings.state, readings.base.estimate
    period = base.tuning.period
    for fault in estimate.faults:
        fault.age += period
        if fault.age > _SHOWN:
            fault.kind = 0.0
    estimate.age = 2 * period  # this tick, and the tracker's that passes it on
    predict(base)
    longest = 0.0
    for j, joint in enumerate(state.joints):
        kind = _take_joint(readings, j)
        joint.bad = joint.bad + period if kind else 0.0
        longest = max(longest, joint.bad)
        _report(estimate.faults[Sensor.ENCODER.value], kind, j)
    kind = _take_imu(readings)
    state.imu_bad = state.imu_bad + period if kind else 0.0
    _report(estimate.faults[Sensor.IMU.value], kind, 0)
    _take_torques(readings, has_torque, has_command)
    _take_wrenches(readings)
    estimate.blind = max(longest, state.imu_bad) > _BLIND
    if kind:
        put(base.imu, vec(base.state.up))
        put(base.imu, vec(base.state.spin), 3)
        force = vec(readings.inputs.imu, 7)  # an impact is felt up to the sensor's range
        if not (kind == Fault.JUMP.value and norm(force) < 4 * _MOST_FORCE):
            force = times(GRAVITY, vec(base.state.up))
        put(base.imu, clamp_norm(force, _MOST_FORCE), 6)
    return state.imu_bad < _COASTING


@inline
def _report(fault: Record, kind: int, index: int) -> None:
    if kind and (fault.age > 0 or not fault.kind):
        fault.kind, fault.index, fault.age = kind, index, 0.0


@inline
def _take_joint(readings: Readings, j: int) -> int:
    base, joint, period = readings.base, readings.state.joints[j], readings.base.tuning.period
    n = len(readings.state.joints)
    q, v = readings.inputs.joint_state[j], readings.inputs.joint_state[n + j]
    elapsed, last_q, last_v = joint.unchanged + period, base.q[7 + j], base.v[6 + j]
    joint.unchanged = elapsed if q == joint.last[0] and v == joint.last[1] else 0.0
    slope = (q - joint.last[0]) / elapsed
    joint.last[0], joint.last[1] = q, v
    leeway = _ANGLE_JUMP + elapsed * (abs(last_v) + _SPEED_JUMP) + joint.bad * 1.0  # rad/s
    kind = 0
    if not is_finite(q + v):
        kind = Fault.NOT_FINITE.value
    elif joint.unchanged > _FROZEN and abs(v) > _AT_REST:
        kind = Fault.FROZEN.value
    elif abs(q + joint.offset - last_q) > min(leeway, _MOST_ANGLE_JUMP) or (
        abs(v - last_v) > _SPEED_JUMP and not abs(v - slope) < _SPEED_JUMP
    ):
        kind = Fault.JUMP.value
    if kind:
        base.v[6 + j] += min(period / _FROZEN, 1.0) * (base.desired.v[6 + j] - last_v)
        base.q[7 + j] += period * base.v[6 + j]
    else:
        joint.offset = last_q - q if joint.bad else joint.offset * (1 - period / _REJOIN)
        base.q[7 + j] = q + joint.offset
        base.v[6 + j] += period / (period + base.tuning.velocity_filter) * (v - last_v)
    return kind


@inline
def _spin_between(before: np.ndarray, after: np.ndarray, time: float) -> Vector:
    """From two quaternions, in the turning axes."""
    a, b = vec(before, 1), vec(after, 1)
    half = sub(sub(times(before[0], b), times(after[0], a)), cross(a, b))
    return times(2 * np.sign(before[0] * after[0] + dot(a, b)) / time, half)


@inline
def _take_imu(readings: Readings) -> int:
    base, state, imu = readings.base, readings.state, readings.inputs.imu
    same, slope = True, _spin_between(state.last_imu, imu, state.imu_unchanged + base.tuning.period)
    for k in range(10):
        same &= imu[k] == state.last_imu[k]
        state.last_imu[k] = imu[k]
    state.imu_unchanged = state.imu_unchanged + base.tuning.period if same else 0.0
    if not (is_finite(row_times(imu, imu)) and quaternion_to_rotation(imu, readings.rotation)):
        return Fault.NOT_FINITE.value
    if state.imu_unchanged > _FROZEN and norm(vec(imu, 4)) > _AT_REST:
        return Fault.FROZEN.value
    up = vec(readings.rotation[2])
    # A light trunk can change its spin by more, and then the orientation bears that out.
    jump = min(norm(sub(vec(imu, 4), vec(base.state.spin))), norm(sub(vec(imu, 4), slope)))
    if (
        dot(rotate(base.state.mounting, up), vec(base.state.up)) < np.cos(_TILT_JUMP)
        or not jump < _SPIN_JUMP
        or norm(vec(imu, 7)) > _MOST_FORCE
    ):
        return Fault.JUMP.value
    put(base.imu, up)
    put(base.imu, vec(imu, 4), 3)
    put(base.imu, vec(imu, 7), 6)
    return 0


@inline
def _take_torques(readings: Readings, has_torque: bool, has_command: bool) -> None:
    base, state, command = readings.base, readings.state, readings.inputs.motor_command
    period, same = base.tuning.period, has_command
    for j, joint in enumerate(state.joints):
        same &= readings.inputs.joint_torque[j] == joint.last[2]
        joint.last[2] = readings.inputs.joint_torque[j]
    state.torque_unchanged = state.torque_unchanged + period if same else 0.0
    for j, joint in enumerate(state.joints):
        effort, read = base.tuning.joints[j].effort, joint.last[2]
        spring = command[3, j] * (command[0, j] - base.q[7 + j])
        law = clamp(
            command[2, j] + spring + command[4, j] * (command[1, j] - base.v[6 + j]), effort
        )
        kind = 0
        if not is_finite(read):
            kind = Fault.NOT_FINITE.value
        elif state.torque_unchanged > _FROZEN:
            kind = Fault.FROZEN.value
        else:
            gap = clamp(read - law, effort) * has_command
            joint.torque_gap += period / _TORQUE_TIME * (gap - joint.torque_gap)
            if abs(read) > 2 * effort or abs(joint.torque_gap) > _TORQUE_JUMP * effort:
                kind = Fault.JUMP.value
        _report(base.estimate.faults[Sensor.TORQUE.value], kind * has_torque, j)
        readings.sensors.tau[j] = read if has_torque and not kind else law


@inline
def _take_wrenches(readings: Readings) -> None:
    """A force sensor that fails, or reads ten times the robot's weight, is as none."""
    sensors, had_sensor = readings.sensors, readings.state.had_sensor
    most = (10 * readings.base.tuning.weight) ** 2
    for e in range(len(had_sensor)):
        kind = Fault.NOT_FINITE.value
        for wrench in (sensors.contact_wrenches[e], sensors.wrist_wrenches[e]):
            size = row_times(wrench, wrench)
            if size < most:
                kind, had_sensor[e] = 0, 1.0
            elif is_finite(size):
                kind, wrench[0] = Fault.JUMP.value, np.nan
        _report(readings.base.estimate.faults[Sensor.FORCE.value], kind * (had_sensor[e] > 0), e)

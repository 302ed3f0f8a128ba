"""One tick of the state estimator: the checks, the base filter, then the observer."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import cast

import numpy as np
from pydrake.math import RollPitchYaw, RotationMatrix

from seiko_drake.control.body.kinematics import Kinematics
from seiko_drake.control.contact.terrain import Box, box_records
from seiko_drake.control.estimate.base import BaseFilter, BaseState, correct
from seiko_drake.control.estimate.forces import observe
from seiko_drake.control.estimate.observer import (
    ObserverState,
    Sensors,
    friction_bound,
    make_observer,
)
from seiko_drake.control.estimate.readings import Inputs, Readings, ReadingsState, take_readings
from seiko_drake.control.estimate.start import first_pose
from seiko_drake.control.settings.tuning import Resolved
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.faults import Fault, Sensor
from seiko_drake.kernels.spatial import quaternion_to_rotation
from seiko_drake.kernels.struct import Struct
from seiko_drake.robot.model import Robot


class Estimator:
    """Reads `inputs`, `sensors` and `desired`, and advances the vectors in `memory`.

    The first two of those are `state`, which is [q; v], and `estimate`.
    """

    def __init__(self, resolved: Resolved, terrain: Sequence[Box] = ()) -> None:
        self.robot = robot = resolved.robot
        n, tuning = len(robot.joints), resolved.tuning
        self.inputs = Inputs(np.zeros(2 * n), np.zeros(10), np.zeros(n), np.zeros((5, n)))
        self.sensors = Sensors.of(robot)._replace(friction=friction_bound(resolved))
        self.state, self.estimate = np.zeros(13 + 2 * n), Estimate(robot)
        self.desired = Desired(robot)
        self.follow(self.desired.vector)
        self._kinematics = Kinematics(_with_imu_frame(robot), screws=False)
        self._coriolis = np.zeros(6 + n)
        self._base_state, self._checks = BaseState(robot), ReadingsState(robot)
        observed, model = ObserverState(robot), self._kinematics.model
        signals = self.estimate, self._base_state, self._checks, observed
        self.memory = (self.state, *(signal.vector for signal in signals))

        q, v, misfits = (
            self.state[: 7 + n],
            self.state[7 + n :],
            np.zeros((len(robot.effectors), 6)),
        )
        base = BaseFilter(
            tuning=Struct(tuning),
            boxes=box_records(terrain),
            model=model,
            desired=Struct(self.desired),
            estimate=Struct(self.estimate),
            imu=np.zeros(9),
            q=q,
            v=v,
            state=Struct(self._base_state),
            misfits=misfits,
        )
        self._base = cast(BaseFilter, Struct(base))
        readings = Readings(self.inputs, base, self.sensors, Struct(self._checks), np.eye(3))
        self._readings = cast(Readings, Struct(readings))
        self._observer = make_observer(
            tuning,
            model,
            self.sensors,
            (self.state, self._coriolis),
            (self.desired, self.estimate, observed),
        )
        self._ready = self.estimate.head["ready"]

    @staticmethod
    def memory_sizes(robot: Robot) -> list[int]:
        kinds = Estimate, BaseState, ReadingsState, ObserverState
        return [13 + 2 * len(robot.joints), *(kind.size(robot) for kind in kinds)]

    def follow(self, desired: np.ndarray) -> None:
        """Takes SEIKO's `Desired`. Until that is ready, the description's feet are on the floor."""
        self.desired.vector[:] = desired
        if not self.desired.head["ready"][0]:
            self.desired.effectors["in_contact"] = [own.in_contact for own in self.robot.effectors]
            self.desired.effectors["normal"] = [0, 0, 1]

    def step(self, *, has_torque: bool, has_command: bool) -> None:
        """The flags say whether `joint_torque` and `motor_command` of the inputs are given."""
        if not self._ready[0] and not self._start():
            return
        has_imu = take_readings(self._readings, has_torque, has_command)
        self._kinematics.update_moving(self.state, self._coriolis)
        correct(self._base, has_imu, has_torque or has_command)
        observe(self._observer)

    def _start(self) -> bool:
        """False until both the encoders and the IMU give a reading."""
        joints, imu, n = self.inputs.joint_state, self.inputs.imu, len(self.robot.joints)
        R_WI, faults = np.eye(3), self.estimate.faults
        bad_joints = np.flatnonzero(~(np.abs(joints) < 1e6)) % n
        has_imu = np.isfinite(imu).all() and quaternion_to_rotation(imu, R_WI)
        faults[Sensor.ENCODER] = (
            Fault.NOT_FINITE * bool(len(bad_joints)),
            min(bad_joints, default=0),
            0,
        )
        faults[Sensor.IMU] = Fault.NOT_FINITE * (not has_imu and imu.any()), 0, 0  # zeros: none yet
        if len(bad_joints) or not has_imu:
            return False
        q, mounting = first_pose(self.robot, joints[:n], R_WI[2])
        self.state[: 7 + n], self.state[13 + n :] = q, joints[n:]
        self._checks.joints["last"][:, :2] = joints.reshape(2, n).T
        head, anchors = self._base_state.head, self._base_state.effectors
        head["mounting"], head["up"], head["spin"] = mounting, mounting @ R_WI[2], imu[4:7]
        self._kinematics.update(q)
        X_WE = self._kinematics.model.X[: len(anchors)]
        anchors["anchor_position"] = X_WE[..., 3]
        anchors["anchor_rotation"] = anchors["last_rotation"] = X_WE[..., :3]
        return True


def _with_imu_frame(robot: Robot) -> Robot:
    """The robot with its IMU as one more effector, so that the kinematics cover it."""
    X_BI = robot.imu.X_BI
    frame = dataclasses.replace(
        robot.effectors[0],
        name=" imu",
        body=robot.imu.body,
        position=tuple(X_BI[:3, 3]),
        rpy_deg=tuple(np.degrees(RollPitchYaw(RotationMatrix(X_BI[:3, :3])).vector())),
    )
    return dataclasses.replace(robot, effectors=(*robot.effectors, frame))

"""A simulated IMU."""

from __future__ import annotations

import numpy as np
from pydrake.math import RigidTransform, RotationMatrix
from pydrake.systems.framework import Context, DiscreteValues, LeafSystem
from scipy.spatial.transform import Rotation

from seiko_drake.robot.model import GRAVITY, Robot
from seiko_drake.scenario.hardware import ImuError
from seiko_drake.systems.scratch import Scratch

_UP = np.array([0.0, 0.0, GRAVITY])


class Imu(LeafSystem):
    """Input: `state`, the robot's true [q; v]. Output: `imu`, discrete state, with no white noise.

    It is mounted a little off, and its gyro and accelerometer are biased. Its own filter takes the
    accelerometer's bias for a tilt. Its heading starts anywhere, and drifts with the gyro's bias.
    """

    def __init__(self, robot: Robot, error: ImuError, seed: int, period: float) -> None:
        super().__init__()
        random = np.random.default_rng([seed, 1])
        axis, gyro, accelerometer = (x / np.linalg.norm(x) for x in random.normal(size=(3, 3)))
        askew = Rotation.from_rotvec(np.radians(error.mounting_deg) * axis).as_matrix()
        self._X_BI = RigidTransform(robot.imu.X_BI) @ RigidTransform(RotationMatrix(askew))
        self._gyro_bias = error.gyro_bias * gyro
        self._accelerometer_bias = error.accelerometer_bias * accelerometer
        self._plant, self._period = robot.plant, period
        self._body = robot.plant.GetBodyByName(robot.imu.body)
        self._scratch = Scratch(self, robot.plant.CreateDefaultContext)
        self._state = self.DeclareVectorInputPort("state", robot.plant.num_multibody_states())
        self.DeclareStateOutputPort("imu", self.DeclareDiscreteState(10))
        self.DeclareDiscreteState(3)  # its last velocity
        self.DeclareDiscreteState([random.uniform(-np.pi, np.pi)])  # its heading's error
        self.DeclarePeriodicDiscreteUpdateEvent(period, 0.0, self._update)

    def _update(self, context: Context, state: DiscreteValues) -> None:
        scratch, last = self._scratch.get(context), context.get_discrete_state()
        self._plant.SetPositionsAndVelocities(scratch, self._state.Eval(context))
        R_WB = self._body.EvalPoseInWorld(scratch).rotation()
        R_WI = R_WB @ self._X_BI.rotation()
        V_WI = self._body.EvalSpatialVelocityInWorld(scratch).Shift(R_WB @ self._X_BI.translation())
        v_WI, R = V_WI.translational(), R_WI.matrix()
        force = ((v_WI - last.value(1)) / self._period + _UP) @ R + self._accelerometer_bias
        heading = last.value(2)[0] + self._period * (R[2] @ self._gyro_bias)
        x, y, _ = R @ self._accelerometer_bias / GRAVITY
        error = RotationMatrix.MakeZRotation(heading) @ RotationMatrix.MakeXRotation(y)
        orientation = (error @ RotationMatrix.MakeYRotation(-x) @ R_WI).ToQuaternion().wxyz()
        spin = V_WI.rotational() @ R + self._gyro_bias
        state.set_value(0, np.concatenate([orientation, spin, force]))
        state.set_value(1, v_WI)
        state.set_value(2, [heading])

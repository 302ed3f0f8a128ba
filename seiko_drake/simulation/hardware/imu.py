"""A simulated IMU."""

from __future__ import annotations

import numpy as np
from pydrake.math import RigidTransform, RotationMatrix
from pydrake.systems.framework import Context, DiscreteValues, LeafSystem
from scipy.spatial.transform import Rotation

from seiko_drake.kernels.compile import Record, kernel
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import (
    add,
    column,
    cross,
    put,
    put_column,
    rotate,
    sub,
    times,
    turn,
    unrotate,
    vec,
)
from seiko_drake.robot.model import GRAVITY, Robot
from seiko_drake.scenario.hardware import ImuError
from seiko_drake.systems.lifetime import NO_SLOTS, weakly
from seiko_drake.systems.scratch import Scratch

_ERRORS = record(X_BI=(3, 4), gyro_bias=3, accelerometer_bias=3, period=1)


class Imu(LeafSystem):
    """Input: `state`, the robot's true [q; v]. Output: `imu`, discrete state, with no white noise.

    It is mounted a little off, and its gyro and accelerometer are biased. Its own filter takes the
    accelerometer's bias for a tilt. Its heading starts anywhere, and drifts with the gyro's bias.
    """

    __slots__ = NO_SLOTS

    def __init__(self, robot: Robot, error: ImuError, seed: int, period: float) -> None:
        super().__init__()
        random = np.random.default_rng([seed, 1])
        axis, gyro, accelerometer = (x / np.linalg.norm(x) for x in random.normal(size=(3, 3)))
        askew = Rotation.from_rotvec(np.radians(error.mounting_deg) * axis).as_matrix()
        X_BI = RigidTransform(robot.imu.X_BI) @ RigidTransform(RotationMatrix(askew))
        biases = error.gyro_bias * gyro, error.accelerometer_bias * accelerometer
        self._errors = np.array([(X_BI.GetAsMatrix34(), *biases, period)], _ERRORS)
        self._plant = robot.plant
        self._body = robot.plant.GetBodyByName(robot.imu.body)
        self._scratch = Scratch(self, robot.plant.CreateDefaultContext)
        self._state = self.DeclareVectorInputPort("state", robot.plant.num_multibody_states())
        self.DeclareStateOutputPort("imu", self.DeclareDiscreteState(10))
        # Its last velocity, and its heading's error.
        self.DeclareDiscreteState([0.0, 0.0, 0.0, random.uniform(-np.pi, np.pi)])
        self.DeclarePeriodicDiscreteUpdateEvent(period, 0.0, weakly(self._update))

    def _update(self, context: Context, state: DiscreteValues) -> None:
        scratch = self._scratch.get(context)
        self._plant.SetPositionsAndVelocities(scratch, self._state.Eval(context))
        X_WB = np.ascontiguousarray(self._body.EvalPoseInWorld(scratch).GetAsMatrix34())
        V_WB = self._body.EvalSpatialVelocityInWorld(scratch).get_coeffs()
        reading, memory = state.get_mutable_value(0), state.get_mutable_value(1)
        R = _sense(self._errors[0], X_WB, V_WB, memory, reading)
        reading[:4] = RotationMatrix(R).ToQuaternion().wxyz()


@kernel
def _sense(
    imu: Record, X_WB: np.ndarray, V_WB: np.ndarray, memory: np.ndarray, reading: np.ndarray
) -> np.ndarray:
    """Writes the gyro's and the accelerometer's reading. Returns the reported orientation."""
    R = np.empty((3, 3))
    for k in range(3):
        put_column(R, k, rotate(X_WB, column(imu.X_BI, k)))
    velocity = add(vec(V_WB, 3), cross(vec(V_WB), rotate(X_WB, column(imu.X_BI, 3))))
    force = add(times(1 / imu.period, sub(velocity, vec(memory))), (0.0, 0.0, GRAVITY))
    put(reading, add(unrotate(R, vec(V_WB)), vec(imu.gyro_bias)), 4)
    put(reading, add(unrotate(R, force), vec(imu.accelerometer_bias)), 7)
    put(memory, velocity)
    memory[3] += imu.period * rotate(R, vec(imu.gyro_bias))[2]
    x, y, _ = times(1 / GRAVITY, rotate(R, vec(imu.accelerometer_bias)))
    turn(R, (y, -x, 0.0))
    turn(R, (0.0, 0.0, memory[3]))
    return R

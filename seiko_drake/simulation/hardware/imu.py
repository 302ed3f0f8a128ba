"""A simulated IMU."""

from __future__ import annotations

import numpy as np
from pydrake.systems.framework import Context, DiscreteValues, LeafSystem
from scipy.spatial.transform import Rotation

from seiko_drake.kernels.compile import Record, inline, kernel
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    column,
    cross,
    put,
    quaternion_to_rotation,
    rotate,
    rotation_to_quaternion,
    sub,
    times,
    turn,
    unrotate,
    vec,
)
from seiko_drake.robot.model import GRAVITY, Robot
from seiko_drake.robot.model_file.tree import Joint
from seiko_drake.scenario.hardware import ImuError
from seiko_drake.systems.lifetime import NO_SLOTS, weakly

_ERRORS = record(gyro_bias=3, accelerometer_bias=3, period=1)
_FRAME = record(X_PF=(3, 4), turns=3, slides=3, joint=1)  # the axes are zero where it does neither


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
        X_BI = robot.imu.X_BI.copy()
        X_BI[:3, :3] = X_BI[:3, :3] @ askew
        self._chain = _chain(robot, X_BI)
        biases = error.gyro_bias * gyro, error.accelerometer_bias * accelerometer
        self._errors = np.array([(*biases, period)], _ERRORS)
        self._state = self.DeclareVectorInputPort("state", robot.plant.num_multibody_states())
        self.DeclareStateOutputPort("imu", self.DeclareDiscreteState(10))
        # Its last velocity, and its heading's error.
        self.DeclareDiscreteState([0.0, 0.0, 0.0, random.uniform(-np.pi, np.pi)])
        self.DeclarePeriodicDiscreteUpdateEvent(period, 0.0, weakly(self._update))

    def _update(self, context: Context, state: DiscreteValues) -> None:
        reading, memory = state.get_mutable_value(0), state.get_mutable_value(1)
        _sense(self._errors[0], self._chain, self._state.Eval(context), memory, reading)


def _chain(robot: Robot, X_BI: np.ndarray) -> np.ndarray:
    """The frames from the base to the IMU. Asking a plant would move all the other links too."""
    above: dict[str, tuple[Joint, ...]] = {robot.tree.root: ()}
    for joint in robot.tree.joints:
        above[joint.child] = (*above[joint.parent], joint)
    frames, X_MC = [], np.eye(4)
    for joint in above[robot.imu.body]:
        turns, slides = (joint.axis * (joint.kind == kind) for kind in ("revolute", "prismatic"))
        index = 0 if joint.kind == "fixed" else robot.joints.index(joint.name)
        frames.append(((X_MC @ joint.X_PF)[:3], turns, slides, index))
        X_MC = np.linalg.inv(joint.X_CM)
    return np.array([*frames, ((X_MC @ X_BI)[:3], 0, 0, 0)], _FRAME)


@inline
def _follow(chain: np.ndarray, state: np.ndarray, R: np.ndarray) -> tuple[Vector, Vector]:
    """Writes the last frame's R_WF. Returns its angular and its linear velocity."""
    nq = len(state) // 2 + 1
    quaternion_to_rotation(state, R)
    spin, velocity = vec(state, nq), vec(state, nq + 3)
    for frame in chain:
        angle, rate = state[7 + int(frame.joint)], state[nq + 6 + int(frame.joint)]
        lever = rotate(R, column(frame.X_PF, 3))
        for row in R:
            put(row, unrotate(frame.X_PF, vec(row)))
        turns, slides = rotate(R, vec(frame.turns)), rotate(R, vec(frame.slides))
        carried = cross(spin, add(lever, times(angle, slides)))
        velocity = add(velocity, add(carried, times(rate, slides)))
        spin = add(spin, times(rate, turns))
        turn(R, times(angle, turns))
    return spin, velocity


@kernel
def _sense(
    imu: Record, chain: np.ndarray, state: np.ndarray, memory: np.ndarray, reading: np.ndarray
) -> None:
    R = np.empty((3, 3))
    spin, velocity = _follow(chain, state, R)
    force = add(times(1 / imu.period, sub(velocity, vec(memory))), (0.0, 0.0, GRAVITY))
    put(reading, add(unrotate(R, spin), vec(imu.gyro_bias)), 4)
    put(reading, add(unrotate(R, force), vec(imu.accelerometer_bias)), 7)
    put(memory, velocity)
    memory[3] += imu.period * rotate(R, vec(imu.gyro_bias))[2]
    x, y, _ = times(1 / GRAVITY, rotate(R, vec(imu.accelerometer_bias)))
    turn(R, (y, -x, 0.0))
    turn(R, (0.0, 0.0, memory[3]))
    rotation_to_quaternion(R, reading)

"""The gains of the loop that each motor closes by itself."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.settings.settings import Settings
from seiko_drake.robot.model import Robot

_MOTOR_PERIOD = 0.001  # s: the slowest motor loop for which the default gains are stable
_MOST_USEFUL_TORQUE = 0.7
"""In robot weights times heights. A larger limit says little of the motor, and may be made up."""
_LEAST_TORQUE = 0.06
"""Likewise. A smaller motor, such as a wrist's, is made up to three times as stiff for its limit:
its own rotor and friction are most of its load, and the tracker's torque leaves those out."""


def joint_inertia(robot: Robot) -> np.ndarray:
    """The inertia that each joint feels at the nominal posture, with all the others free."""
    M = robot.plant.CalcMassMatrix(robot.plant.CreateDefaultContext())
    return 1 / np.diag(np.linalg.inv(M))[6:]


def motor_gains(robot: Robot, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """kp and kd of each joint, for the kind of motor in `settings.motors`."""
    if settings.motors == "torque":
        return np.zeros(len(robot.joints)), np.zeros(len(robot.joints))
    size = np.minimum(robot.effort_limit, _MOST_USEFUL_TORQUE * robot.weight * robot.height)
    servos = settings.motors == "position"
    if not servos:
        size = np.maximum(size, np.minimum(_LEAST_TORQUE * robot.weight * robot.height, 3 * size))
    kp = size * (settings.servo_stiffness if servos else settings.motor_stiffness)
    kd = kp * settings.motor_damping
    if not servos:
        # A sampled loop rings on a light link, however strong its motor.
        inertia = joint_inertia(robot)
        kp = np.minimum(kp, 0.1 * inertia / _MOTOR_PERIOD**2)
        kd = np.minimum(kd, 0.6 * inertia / _MOTOR_PERIOD)
    for name, own in settings.joints.items():
        j = robot.joints.index(name)
        kp[j] = kp[j] if own.stiffness is None else own.stiffness
        kd[j] = kd[j] if own.damping is None else own.damping
    return kp, kd

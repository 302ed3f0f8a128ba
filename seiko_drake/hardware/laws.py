"""Motor commands as arrays of five rows: τ + kp (q − q_now) + kd (v − v_now) for each joint."""

from __future__ import annotations

import numpy as np

from seiko_drake.robot.model import Robot

Q, V, TAU, KP, KD = range(5)


def torque(command: np.ndarray, joint_state: np.ndarray) -> np.ndarray:
    errors = command[:TAU] - joint_state.reshape(2, -1)
    return command[TAU] + command[KP] * errors[Q] + command[KD] * errors[V]


def blend(old: np.ndarray, new: np.ndarray, fraction: float) -> np.ndarray:
    """The command whose torque, in every state, is that far from the old one's to the new one's."""
    mixed = old + fraction * (new - old)
    pulls = (1 - fraction) * old[KP:] * old[:TAU] + fraction * new[KP:] * new[:TAU]
    np.divide(pulls, mixed[KP:], out=mixed[:TAU], where=mixed[KP:] > 0)
    return mixed


class Limits:
    """The description's limits, for each of the five rows."""

    def __init__(self, robot: Robot) -> None:
        speed, self._effort = robot.velocity_limit, robot.effort_limit
        zeros = np.zeros(len(robot.joints))
        self._lower = np.array([robot.lower, -speed, -self._effort, zeros, zeros])
        self._upper = np.array([robot.upper, speed, self._effort, zeros + np.inf, zeros + np.inf])

    def clamp(self, command: np.ndarray, joint_state: np.ndarray) -> np.ndarray:
        """Also lowers the gains where the whole torque, in this state, would pass its limit."""
        command = np.minimum(np.maximum(command, self._lower), self._upper)
        whole = torque(command, joint_state)
        if (over := np.abs(whole) > self._effort).any():
            room = np.copysign(self._effort, whole) - command[TAU]
            command[KP:, over] *= room[over] / (whole - command[TAU])[over]
        return command

"""What can be wrong with a sensor, and its name in words."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from seiko_drake.control.signals.limits import spoken
from seiko_drake.kernels.records import record
from seiko_drake.robot.model import Robot


class Sensor(IntEnum):
    ENCODER = 0
    IMU = 1
    TORQUE = 2
    FORCE = 3


class Fault(IntEnum):
    NONE = 0
    NOT_FINITE = 1
    FROZEN = 2
    JUMP = 3


FAULT = record(kind=1, index=1, age=1)
"""The last fault of one kind of sensor. `index` is a joint or an effector, and `age` is in s."""

_WORDS = {Fault.NOT_FINITE: "is not finite", Fault.FROZEN: "is frozen", Fault.JUMP: "jumped"}


def describe_faults(robot: Robot, faults: np.ndarray) -> list[str]:
    """A `FAULT` record for each `Sensor` in words, such as "IMU: the reading is frozen"."""
    sentences = []
    for sensor, fault in zip(Sensor, faults, strict=True):
        if fault["kind"]:
            name = _name(robot, sensor, int(fault["index"]))
            sentences.append(f"{name}: the reading {_WORDS[Fault(int(fault['kind']))]}")
    return sentences


def _name(robot: Robot, sensor: Sensor, index: int) -> str:
    match sensor:
        case Sensor.ENCODER:
            return f"encoder of {robot.joints[index]}"
        case Sensor.TORQUE:
            return f"torque of {robot.joints[index]}"
        case Sensor.FORCE:
            return f"force sensor of {spoken(robot.effectors[index].name)}"
    return "IMU"

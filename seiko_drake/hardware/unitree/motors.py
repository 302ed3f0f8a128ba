"""A description's `unitree` key: which messages the robot speaks, and which joint is where."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.files import Node
from seiko_drake.hardware.unitree.messages import FAMILIES, Family
from seiko_drake.robot.model import Robot


@dataclass(frozen=True, eq=False)
class MotorMap:
    family: Family
    slots: np.ndarray
    """The motor slot of each of `robot.joints`."""
    mode_machine: int
    """The variant that the robot must report. 0 is any."""


def read_motor_map(robot: Robot) -> MotorMap:
    if "unitree" not in robot.description:
        raise InputError(
            f"the description of {robot.name} has no key `unitree`; add its message `family` and "
            "the order of its `motors`, as those of g1 and go2 do"
        )
    node = Node(robot.description["unitree"], f"the description of {robot.name}", "unitree")
    node.mapping(["family", "motors", "mode_machine"])
    family, motors = FAMILIES[node["family"].name(list(FAMILIES), "family")], node["motors"]
    if not isinstance(motors.value, list) or len(motors.value) > family.slots:
        raise motors.error(f"give a list of at most {family.slots} joints, with null for no motor")
    for name in motors.value:
        if name is not None and name not in robot.joints:
            raise motors.error(f"{name} is no moving joint; correct it, or write null for no motor")
    for name in robot.joints:
        if (count := motors.value.count(name)) != 1:
            raise motors.error(f"{name} is listed {count} times; list each moving joint once")
    slots = np.array([motors.value.index(name) for name in robot.joints])
    return MotorMap(family, slots, node.get("mode_machine", 0).integer(at_least=0, at_most=255))

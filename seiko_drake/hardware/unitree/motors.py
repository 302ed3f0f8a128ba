"""A description's `unitree` key: the robot's messages, which joint is where, and its gains."""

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
    variants: tuple[int, ...]
    """The values of `mode_machine` that the description fits. With none, it fits any."""
    gains: np.ndarray | None
    """kp and kd of each of `robot.joints`, with which the vendor holds a posture."""
    passive_kd: np.ndarray | None
    rotor_inertia: np.ndarray
    """Reflected, kg·m². 0 if it is not known."""


def read_motor_map(robot: Robot) -> MotorMap:
    if "unitree" not in robot.description:
        raise InputError(
            f"the description of {robot.name} has no key `unitree`; add its message `family` and "
            "the order of its `motors`, as those of g1 and go2 do"
        )
    node = Node(robot.description["unitree"], f"the description of {robot.name}", "unitree")
    node.mapping(["family", "motors", "mode_machine", "kp", "kd", "passive_kd", "rotor_inertia"])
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

    def by_joint(key: str, **bounds: float) -> np.ndarray:
        """From one number for all, or a list like `motors`."""
        if not isinstance(node[key].value, list):
            return np.full(len(slots), node[key].number(**bounds))
        if len(entries := node[key].elements()) != len(motors.value):
            raise node[key].error(
                f"has {len(entries)} numbers; give one for each of the {len(motors.value)} entries "
                "of `motors`, or one for all"
            )
        return np.array([entries[slot].number(**bounds) for slot in slots])

    given = node.get("mode_machine", [])
    listed = given.elements() if isinstance(given.value, list) else [given]
    variants = [entry.integer(at_least=0, at_most=255) for entry in listed]
    has_gains, has_rotors = "kp" in node or "kd" in node, "rotor_inertia" in node
    return MotorMap(
        family,
        slots,
        tuple(filter(None, variants)),
        np.array([by_joint("kp", above=0), by_joint("kd", above=0)]) if has_gains else None,
        by_joint("passive_kd", above=0) if "passive_kd" in node else None,
        by_joint("rotor_inertia", at_least=0) if has_rotors else np.zeros(len(slots)),
    )

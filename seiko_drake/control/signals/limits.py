"""The limits that can hold the robot back, and their names in words."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from seiko_drake.control.contact.cones import CONE_ROWS
from seiko_drake.control.contact.terrain import Box
from seiko_drake.kernels.records import record
from seiko_drake.robot.model import Robot


class Limit(IntEnum):
    NONE = 0
    JOINT_LOWER = 1
    JOINT_UPPER = 2
    TORQUE = 3
    CONTACT = 4
    SELF_COLLISION = 5
    TERRAIN_COLLISION = 6
    REACH = 7
    HELD = 8


LIMIT = record(kind=1, index=1, detail=1)
"""`index`: a joint, an effector or a sphere. `detail`: a cone's row, a sphere or a box."""

MOST_LIMITS = 4


def spoken(effector: str) -> str:
    """An effector's name as it stands in a sentence."""
    return effector.replace("_", " ")


def describe_limit(robot: Robot, limit: np.void, terrain: Sequence[Box] = ()) -> str:
    """A `LIMIT` record in words, such as "left foot: centre of pressure at the toe"."""
    index, detail = int(limit["index"]), int(limit["detail"])
    match Limit(int(limit["kind"])):
        case Limit.JOINT_LOWER:
            return f"{robot.joints[index]}: lower joint limit"
        case Limit.JOINT_UPPER:
            return f"{robot.joints[index]}: upper joint limit"
        case Limit.TORQUE:
            return f"{robot.joints[index]}: torque limit"
        case Limit.CONTACT:
            return f"{spoken(robot.effectors[index].name)}: {CONE_ROWS[detail]}"
        case Limit.SELF_COLLISION:
            return f"{robot.spheres[index].body}: too near {robot.spheres[detail].body}"
        case Limit.TERRAIN_COLLISION:
            names = ["the floor", *(box.name for box in terrain)]
            obstacle = names[detail] if detail < len(names) else "the terrain"
            return f"{robot.spheres[index].body}: too near {obstacle}"
        case Limit.HELD:
            return f"{robot.spheres[index].body}: too near what the hands hold"
        case Limit.REACH:
            return f"{spoken(robot.effectors[index].name)}: at the end of its reach"
    return ""


def describe_limits(robot: Robot, limits: np.ndarray, terrain: Sequence[Box] = ()) -> list[str]:
    """The distinct sentences of several `LIMIT` records, in their order."""
    sentences = (describe_limit(robot, limit, terrain) for limit in limits if limit["kind"])
    return list(dict.fromkeys(sentences))

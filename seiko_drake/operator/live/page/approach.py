"""How the hands come to an object: one gripper round a slim one, or a hand to each side."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from pydrake.math import RotationMatrix

from seiko_drake.control.signals.status import Phase, Status
from seiko_drake.operator.human.anatomy import Anatomy
from seiko_drake.robot import Robot
from seiko_drake.robot.grippers import BLOCKED, finger_links

_SLIM = 0.12  # m: the widest thing that one gripper goes round
_BACK, _ASIDE, _ABOVE = 0.14, 0.03, 0.02  # m from the object, where the last stretch begins
_GAP = 0.02  # m between a bare hand and the object


class Approach(NamedTuple):
    effector: int
    via: np.ndarray
    to: np.ndarray
    R_WE: RotationMatrix | None


def holds(seen: np.void) -> bool:
    """Whether an effector of a `Status` has something, in its fingers or with the other hand."""
    grips = seen["grip_target"] - seen["grip"] > BLOCKED and not seen["grip_moving"]
    return bool(grips or seen["holding"])


def approaches(
    anatomy: Anatomy, status: Status, centre: np.ndarray, width: float
) -> list[Approach]:
    """For the hands that are free. `width` is the object's, across the robot's heading."""
    robot, seen = anatomy.robot, status.effectors
    R_WH = RotationMatrix.MakeZRotation(status.walking["base"][0, 3])
    hands = {
        side: arm.effector
        for side, arm in anatomy.arms.items()
        if seen["phase"][arm.effector] == Phase.FREE and not holds(seen[arm.effector])
    }
    grippers = {robot.effector_index(gripper.effector) for gripper in robot.grippers}

    def approach(e: int, way: list[float], end: list[float]) -> Approach:
        to = centre + R_WH @ np.array(end)
        return Approach(e, to + R_WH @ np.array(way), to, R_WH if e in grippers else None)

    slim = width < _SLIM and grippers & set(hands.values())
    if len(hands) == 2 and width and not slim:
        outward = {e: 1 - 2 * side for side, e in hands.items()}
        return [
            approach(e, [-_BACK, y * _ASIDE, _ABOVE], [0, y * (width / 2 + _gap(robot, e)), 0])
            for e, y in outward.items()
        ]
    if not hands:
        return []
    e = min(slim or hands.values(), key=lambda e: np.linalg.norm(seen["position"][e] - centre))
    if slim:
        return [approach(e, [-_BACK, _ASIDE * _palm_side(robot, e), _ABOVE], [0, 0, 0])]
    return [approach(e, [-_BACK / 2, 0, _ABOVE], [-width / 2 - _gap(robot, e), 0, 0])]


def _gap(robot: Robot, e: int) -> float:
    return robot.effectors[e].radius + _GAP


def _palm_side(robot: Robot, e: int) -> float:
    """The sign of y, in the effector's frame, of the part of its gripper that does not open."""
    name, context = robot.effectors[e].name, robot.plant.CreateDefaultContext()
    gripper, frame = robot.gripper(name), robot.effector_frame(name)
    moving = finger_links(robot.tree, gripper.fingers)
    centres = [
        robot.plant.GetBodyByName(link).body_frame().CalcPose(context, frame) @ points.mean(axis=0)
        for link, points in gripper.hulls
        if link not in moving
    ]
    return float(np.sign(sum(centre[1] for centre in centres)))

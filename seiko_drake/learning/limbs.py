"""The effectors that a policy sees and commands, and their poses in the base's frame B."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from pydrake.common.eigen_geometry import AngleAxis, Quaternion
from pydrake.math import RigidTransform, RotationMatrix

from seiko_drake.control.signals.walk import Gait
from seiko_drake.operator.human.anatomy import anatomy_of
from seiko_drake.scenario.model import Scenario

Row = dict[str, np.ndarray]
"""One tick of a log's arrays."""


def rotation(wxyz: np.ndarray) -> RotationMatrix:
    return RotationMatrix(Quaternion(wxyz / np.linalg.norm(wxyz)))


def base_pose(q: np.ndarray) -> RigidTransform:
    return RigidTransform(rotation(q[:4]), q[4:7])


class Limbs:
    """A pose is six numbers: the position, and the rotation vector from the nominal orientation.

    Both are in B's axes. Any six numbers are a pose, and no usual motion makes them jump.
    """

    def __init__(self, scenario: Scenario, names: Sequence[str] | None = None) -> None:
        """By default the hands, and any other effector that the commands or the goal name."""
        self.robot = robot = scenario.robot
        if names is None:
            entries = (*scenario.commands, *scenario.goals)
            named = {getattr(entry, "effector", None) for entry in entries}
            hands = {e.name for e in robot.effectors if e.kind != "free" and not e.in_contact}
            names = [e.name for e in robot.effectors if e.name in named | hands]
        names = [names] if isinstance(names, str) else names
        self.indices = sorted({robot.effector_index(name) for name in names})
        self.names = [robot.effectors[e].name for e in self.indices]
        self.gripping = {robot.effector_index(gripper.effector) for gripper in robot.grippers}
        ends = [arm.effector for arm in anatomy_of(robot).arms.values()]
        self.pair = sorted(ends) if len({*ends} & {*self.indices}) == 2 else []
        """The two hands that may hold something between them, if both are among the limbs."""
        self._context = robot.plant.CreateDefaultContext()
        self._frames = [robot.effector_frame(effector.name) for effector in robot.effectors]
        self._q = np.r_[1.0, np.zeros(6), robot.q_nominal[7:]]
        self.set_joints(robot.q_nominal[7:])
        self._nominal = [self.pose(e).rotation() for e in range(len(robot.effectors))]
        feet = [e for e, effector in enumerate(robot.effectors) if effector.in_contact]
        self._feet, self._X_WB = feet, base_pose(robot.q_nominal)
        stance = {e: self._X_WB @ self.pose(e) for e in feet}
        self._stance = np.array([X_WE.translation() for X_WE in stance.values()])
        self._soles = {
            e: X_WE.rotation().matrix()
            for e, X_WE in stance.items()
            if robot.effectors[e].kind == "plane"
        }

    def base(self, row: Row) -> RigidTransform:
        """X_WB: SEIKO's base in a walk, and otherwise the base at rest over the last footholds.

        SEIKO leans to reach. A frame that leant too would take the target along, and a replay's
        errors would grow to centimetres.
        """
        if row["gait"] != Gait.STANDING:
            return base_pose(row["q_desired"])
        anchors = row["position_anchor"][self._feet]
        now, nominal = anchors.mean(axis=0), self._stance.mean(axis=0)
        M = (anchors - now).T @ (self._stance - nominal)
        if self._soles:  # two feet's places say little of the heading
            M = sum(row["contact_rotation"][e] @ R_WE.T for e, R_WE in self._soles.items())
        R = RotationMatrix.MakeZRotation(math.atan2(M[1, 0] - M[0, 1], M[0, 0] + M[1, 1]))
        return RigidTransform(R, now - R @ nominal) @ self._X_WB

    def set_joints(self, positions: np.ndarray) -> None:
        self._q[7:] = positions
        self.robot.plant.SetPositions(self._context, self._q)

    def pose(self, e: int) -> RigidTransform:
        """At those joint positions, in the frame of the base link itself."""
        return self._frames[e].CalcPoseInWorld(self._context)

    def com(self) -> np.ndarray:
        return self.robot.plant.CalcCenterOfMassPositionInWorld(self._context)

    def pose_names(self, e: int) -> list[str]:
        """A point foot has a position alone."""
        effector = self.robot.effectors[e]
        turns = not (effector.in_contact and effector.kind == "point")
        return [f"{effector.name}.{axis}" for axis in ["x", "y", "z", *["rx", "ry", "rz"] * turns]]

    def to_numbers(self, e: int, X_BE: RigidTransform) -> list[float]:
        turn = (X_BE.rotation() @ self._nominal[e].inverse()).ToAngleAxis()
        return [*X_BE.translation(), *(turn.angle() * turn.axis())][: len(self.pose_names(e))]

    def from_numbers(self, e: int, numbers: np.ndarray) -> RigidTransform:
        R_BE = self._nominal[e]
        if angle := np.linalg.norm(numbers[3:]):
            R_BE = RotationMatrix(AngleAxis(angle, numbers[3:] / angle)) @ R_BE
        return RigidTransform(R_BE, numbers[:3])

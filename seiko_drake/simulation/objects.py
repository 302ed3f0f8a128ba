"""Where the simulated objects are."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pydrake.common.value import AbstractValue
from pydrake.geometry import QueryObject
from pydrake.math import RigidTransform
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import Joint, RigidBody
from pydrake.systems.framework import BasicVector, Context, LeafSystem

from seiko_drake.systems.lifetime import NO_SLOTS, weakly
from seiko_drake.view.props import as_numbers, as_pose


class ObjectPoses(LeafSystem):
    """Input: `query`, of the scene graph. Output: `object_poses`. It has no state.

    Each body has 7 numbers: its quaternion, wxyz, then its position, in the world frame.
    """

    __slots__ = NO_SLOTS

    def __init__(self, plant: MultibodyPlant, bodies: Sequence[RigidBody]) -> None:
        super().__init__()
        self._frames = [plant.GetBodyFrameIdOrThrow(body.index()) for body in bodies]
        self._query = self.DeclareAbstractInputPort("query", AbstractValue.Make(QueryObject()))
        self.DeclareVectorOutputPort(
            "object_poses", 7 * len(bodies), weakly(self._calc), {self._query.ticket()}
        )

    def _calc(self, context: Context, output: BasicVector) -> None:
        X_W, poses = self._query.Eval(context).GetPoseInWorld, output.get_mutable_value()
        for k, frame in enumerate(self._frames):
            poses[7 * k : 7 * k + 7] = as_numbers(X_W(frame))


def set_object_poses(
    plant: MultibodyPlant, context: Context, bodies: Sequence[RigidBody], poses: np.ndarray
) -> None:
    """Sets their joints to match poses (bodies, 7) that `ObjectPoses` once gave."""
    given = {int(body.index()): as_pose(pose) for body, pose in zip(bodies, poses, strict=True)}
    q = plant.GetPositions(context)
    for joint in map(plant.get_joint, plant.GetJointIndices()):
        if joint.num_positions() and int(joint.child_body().index()) in given:
            X_WF, X_WM = (
                given.get(int(frame.body().index()), frame.body().EvalPoseInWorld(context))
                @ frame.GetFixedPoseInBodyFrame()
                for frame in (joint.frame_on_parent(), joint.frame_on_child())
            )
            own = _positions(joint, X_WF.InvertAndCompose(X_WM))
            q[joint.position_start() :][: joint.num_positions()] = own
    plant.SetPositions(context, q)


def _positions(joint: Joint, X_FM: RigidTransform) -> np.ndarray | float:
    R, p, turn = X_FM.rotation().matrix(), X_FM.translation(), X_FM.rotation().ToAngleAxis()
    match joint.type_name():
        case "revolute":
            return turn.angle() * turn.axis() @ joint.revolute_axis()
        case "prismatic":
            return p @ joint.translation_axis()
        case "screw":
            return 2 * np.pi * p @ joint.screw_axis() / joint.screw_pitch()
        case "planar":
            return np.array([p[0], p[1], turn.angle() * turn.axis()[2]])
        case "universal":
            return np.arctan2([R[2, 1], R[0, 2]], [R[1, 1], R[0, 0]])
        case "ball_rpy":
            return X_FM.rotation().ToRollPitchYaw().vector()
    return as_numbers(X_FM)

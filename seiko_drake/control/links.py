"""The controllers' own model of a robot: one body for each rigid link.

Vendor files weld many bodies together (Valkyrie has three times as many bodies as joints), and
Drake pays for each one in every call. Lumping them changes no result.
"""

from __future__ import annotations

import numpy as np
from pydrake.math import RigidTransform
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import (
    FixedOffsetFrame,
    Frame,
    PrismaticJoint,
    RevoluteJoint,
    RigidBody,
)

from seiko_drake.errors import SeikoError
from seiko_drake.robot.model import Robot


class Links:
    """Adds the lumped robot to `plant`. Link 0 is the base, and joint j moves link j + 1."""

    def __init__(self, robot: Robot, plant: MultibodyPlant) -> None:
        self._source = source = robot.plant
        self._context = source.CreateDefaultContext()
        self._plant = plant
        joints = [source.GetJointByName(name) for name in robot.joints]
        groups = [source.GetBodiesWeldedTo(joint.child_body()) for joint in joints]
        moved = {body.index() for group in groups for body in group}
        everything = map(source.get_body, source.GetBodyIndices(joints[0].model_instance()))
        groups.insert(0, [body for body in everything if body.index() not in moved])
        base = next(body for body in groups[0] if body.is_floating_base_body())
        self._roots = [base, *(joint.child_body() for joint in joints)]
        self._link_of = {body.name(): i for i, group in enumerate(groups) for body in group}

        self.bodies: list[RigidBody] = []
        for root, group in zip(self._roots, groups, strict=True):
            members = [body.index() for body in group]
            inertia = source.CalcSpatialInertia(self._context, root.body_frame(), members)
            self.bodies.append(plant.AddRigidBody(root.name(), inertia))
        for joint in joints:
            parent = self._add_frame(f"{joint.name()}_parent", joint.frame_on_parent())
            child = self._add_frame(f"{joint.name()}_child", joint.frame_on_child())
            if isinstance(joint, RevoluteJoint):
                plant.AddJoint(RevoluteJoint(joint.name(), parent, child, joint.revolute_axis()))
            elif isinstance(joint, PrismaticJoint):
                axis = joint.translation_axis()
                plant.AddJoint(PrismaticJoint(joint.name(), parent, child, axis))
            else:
                raise SeikoError(f"{joint.name()} is neither revolute nor prismatic; lock it")
        self.effector_frames = [
            self._add_frame(f"effector_{effector.name}", robot.effector_frame(effector.name))
            for effector in robot.effectors
        ]
        self.effector_links = [self.link_of(effector.body) for effector in robot.effectors]

        self.moves = np.zeros((len(joints) + 1, len(joints) + 6), bool)
        """[link, i]: whether velocity i moves the link."""
        self.moves[:, :6] = True
        parents = [self.link_of(joint.parent_body().name()) for joint in joints]
        for j, parent_link in enumerate(parents):
            self.moves[j + 1] = self.moves[parent_link]
            self.moves[j + 1, j + 6] = True
        self.leaves = sorted(set(range(len(self.bodies))) - set(parents))

    def link_of(self, body: str) -> int:
        return self._link_of[body]

    def locate(self, frame: Frame) -> tuple[int, RigidTransform]:
        """The link L that a frame F of `Robot.plant` is on, and X_LF."""
        link = self.link_of(frame.body().name())
        return link, frame.CalcPose(self._context, self._roots[link].body_frame())

    def _add_frame(self, name: str, frame: Frame) -> Frame:
        link, X_LF = self.locate(frame)
        if X_LF.IsExactlyIdentity():
            return self.bodies[link].body_frame()
        return self._plant.AddFrame(FixedOffsetFrame(name, self.bodies[link].body_frame(), X_LF))

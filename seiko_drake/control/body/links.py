"""The controllers' own model of a robot: one body for each rigid link."""

from __future__ import annotations

import numpy as np
from pydrake.math import RigidTransform
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import FixedOffsetFrame

from seiko_drake.robot.model import Robot
from seiko_drake.robot.model_file.fuse import fuse
from seiko_drake.robot.skeleton import add_skeleton


class Links:
    """Adds the fused robot to `plant`. Link 0 is the base, and joint j moves link j + 1."""

    def __init__(self, robot: Robot, plant: MultibodyPlant) -> None:
        tree, self._hosts = fuse(robot.tree)
        instance = add_skeleton(plant, "robot", tree, ())
        self._names = [link.name for link in tree.links]
        self.bodies = [plant.GetBodyByName(name, instance) for name in self._names]
        self.effector_links, self.effector_frames = [], []
        for effector in robot.effectors:
            link, X_LB = self.locate(effector.body)
            X_LE = X_LB @ RigidTransform(effector.X_BE)
            frame = FixedOffsetFrame(
                f"effector_{effector.name}", self.bodies[link].body_frame(), X_LE
            )
            self.effector_links.append(link)
            self.effector_frames.append(plant.AddFrame(frame))

        self.moves = np.zeros((len(tree.links), len(tree.joints) + 6), bool)
        """[link, i]: whether velocity i moves the link."""
        self.moves[:, :6] = True
        parents = [self._names.index(joint.parent) for joint in tree.joints]
        for j, parent in enumerate(parents):
            self.moves[j + 1] = self.moves[parent]
            self.moves[j + 1, j + 6] = True
        self.leaves = sorted(set(range(len(self.bodies))) - set(parents))

    def locate(self, body: str) -> tuple[int, RigidTransform]:
        """The link L that a vendor's body B is part of, and X_LB."""
        host, X_LB = self._hosts[body]
        return self._names.index(host), RigidTransform(X_LB)

"""How deep the links' convex hulls are in each other, and in the terrain."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pydrake.geometry import Box as BoxShape
from pydrake.geometry import PenetrationAsPointPair

from seiko_drake.control.contact.terrain import Box
from seiko_drake.robot.collision.scene import DEEPEST, HullScene
from seiko_drake.robot.model import Robot
from seiko_drake.robot.model_file.fuse import fuse
from seiko_drake.scenario.props.props import FLOOR

_UPWARD = 0.7  # the z of a normal

Pair = tuple[str, str]
"""Two links, or a link and "" for the terrain."""


class Hulls:
    """The convex hulls of the model file's shapes, and the terrain.

    A joint's housing is concave, so some hulls overlap by design: those of the two links at a
    joint, those that do in the nominal posture, and those of one limb right at a joint between
    them. They are left out.
    """

    def __init__(self, robot: Robot, terrain: Sequence[Box]) -> None:
        rigid = fuse(robot.tree)[1]
        self._soles = [
            (rigid[effector.body][0], np.linalg.inv(rigid[effector.body][1] @ effector.X_BE))
            for effector in robot.effectors
            if effector.kind == "plane"
        ]
        # Shrunk, so that a foot which stands on one costs no search for the depth.
        boxes = [
            (box.pose, BoxShape(np.maximum(np.array(box.size) - 2 * DEEPEST, 1e-4)))
            for box in (FLOOR, *terrain)
        ]
        self._scene = scene = HullScene(robot, robot.hulls, boxes)
        nominal = [(overlap.id_A, overlap.id_B) for overlap in scene.overlaps(robot.q_nominal)]
        scene.ignore(pair for pair in nominal if all(map(scene.links.get, pair)))

    def depths(self, q: np.ndarray) -> dict[Pair, float]:
        """How deep each pair overlaps, m, if that is more than `DEEPEST`."""
        found: dict[Pair, float] = {}
        for overlap in self._scene.overlaps(q):
            other, link = sorted([self._scene.links[overlap.id_A], self._scene.links[overlap.id_B]])
            if other:
                pair, depth = (other, link), overlap.depth
            else:
                pair, depth = (link, ""), overlap.depth + DEEPEST
            by_design = self._scene.in_housing(overlap) if other else self._is_sole(link, overlap)
            if depth > DEEPEST and not by_design:
                found[pair] = max(found.get(pair, 0.0), depth)
        return found

    def _is_sole(self, link: str, overlap: PenetrationAsPointPair) -> bool:
        """Whether it is a foot's underside on the ground: that patch is larger than its corners."""
        p_W = overlap.p_WCa if self._scene.links[overlap.id_A] else overlap.p_WCb
        p_L = np.append(self._scene.link_pose(link).inverse() @ p_W, 1.0)
        heights = [X_EL[2] @ p_L for foot, X_EL in self._soles if foot == link]
        return abs(overlap.nhat_BA_W[2]) > _UPWARD and any(abs(z) < 2 * DEEPEST for z in heights)

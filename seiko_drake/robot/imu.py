"""Where the IMU is mounted, and reading that from a description."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from seiko_drake.files import Node
from seiko_drake.robot.model_file.tree import Tree, pose_matrix

_FARTHEST = 10.0  # m from its body: a larger length is surely in other units


@dataclass(frozen=True, eq=False)
class Imu:
    """The frame I in which the IMU measures, fixed to the body B."""

    body: str
    X_BI: np.ndarray
    """I's pose in the body's frame, as a 4x4 matrix."""


def read_imu(node: Node, tree: Tree) -> Imu:
    """The description's `imu`. What it leaves out is the root link's frame."""
    node.mapping(["body", "position", "rpy_deg"])
    body = node.get("body", tree.root).name([link.name for link in tree.links], "body")
    position = node.get("position", [0, 0, 0]).vector(3, at_least=-_FARTHEST, at_most=_FARTHEST)
    rpy = np.radians(node.get("rpy_deg", [0, 0, 0]).vector(3))
    return Imu(body, pose_matrix(position, rpy.tolist()))

"""Finding each leg's knee, where it is straight, and which way it bends."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seiko_drake.robot.model import Robot

_PARALLEL = 0.8  # the cosine between two axes that bend a leg in one plane
_CLEARLY = 0.3  # rad: a bend, or a difference in range, that shows which way a knee goes


class Knee(NamedTuple):
    joint: int
    """Its place in `robot.joints`."""
    straight: float
    """The position at which the leg is longest, rad."""
    flexion: float
    """1 if it bends as its position rises, else -1."""


def find_knees(robot: Robot) -> Iterator[Knee]:
    """For each foot, the revolute joint that is furthest from both ends of its leg."""
    plant, context = robot.plant, robot.plant.CreateDefaultContext()
    chains = robot.tree.chains()
    for foot in (effector for effector in robot.effectors if effector.in_contact):
        leg = [joint for joint in chains[foot.body] if joint.kind == "revolute"]
        if len(leg) < 2:
            continue
        frames = [plant.GetJointByName(joint.name).frame_on_child() for joint in leg]
        poses = [f.CalcPoseInWorld(context) for f in (*frames, robot.effector_frame(foot.name))]
        points = np.array([X.translation() for X in poses])
        axes = np.array([X.rotation() @ j.axis for X, j in zip(poses, leg, strict=False)])
        to_ends = np.linalg.norm([points - points[0], points - points[-1]], axis=2)
        k = int(np.argmax(to_ends.min(axis=0)))
        in_plane = np.flatnonzero(np.abs(axes @ axes[k]) > _PARALLEL)
        if in_plane[0] == k:
            continue
        hip, ankle = max(in_plane[in_plane < k]), min(in_plane[in_plane > k], default=-1)
        thigh, shank = np.cross(axes[k], [points[k] - points[hip], points[ankle] - points[k]])
        bend = float(np.arctan2(np.cross(thigh, shank) @ axes[k], thigh @ shank))
        j = robot.joints.index(leg[k].name)
        straight = robot.q_nominal[7 + j] - bend
        below, above = np.clip([robot.lower[j], robot.upper[j]] - straight, -np.pi, np.pi)
        # As it is bent, or else where it has more room, or else forward.
        way = next((x for x in (bend, below + above) if abs(x) > _CLEARLY), axes[k, 1])
        yield Knee(j, straight, 1.0 if way >= 0 else -1.0)

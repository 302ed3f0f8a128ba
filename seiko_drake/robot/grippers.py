"""A hand's fingers, which one number opens and closes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seiko_drake.robot.model_file.mend import Finger
from seiko_drake.robot.model_file.tree import Link, Tree

Hull = tuple[str, np.ndarray]
"""A link, and the vertices of a convex shape in its frame."""

SQUEEZE = 0.1
"""The share of its stroke by which a blocked finger lags its target, at the force limit."""

BLOCKED = 0.05
"""The share of its stroke by which a gripper stops short, if there is something in it."""

_TRACE_MASS, _TRACE_INERTIA = 1e-3, 1e-6  # kg and kg m²
_DAMPING_TIME = 0.04  # s: a servo's kd over its kp


@dataclass(frozen=True, eq=False)
class Gripper:
    """The controllers' model has its joints welded in the open posture."""

    effector: str
    fingers: tuple[Finger, ...]
    """Its joints, parents first."""
    hulls: tuple[Hull, ...]
    """The convex shapes of the palm and the fingers."""
    max_force: float
    """N, at a fingertip."""
    max_pull: float
    """N that a grasp holds."""
    torque_limit: tuple[float, ...]
    """For each of `driven`: what gives `max_force`, if its motor can."""

    @property
    def driven(self) -> list[Finger]:
        """Those of `fingers` that have a motor. The others mimic one of them."""
        return [finger for finger in self.fingers if finger.joint.mimic is None]

    def gains(self) -> tuple[np.ndarray, np.ndarray]:
        """kp and kd of the servo of each of `driven`."""
        strokes = [
            abs(finger.closed - finger.open) or min(finger.joint.upper - finger.joint.lower, 1.0)
            for finger in self.driven
        ]
        kp = np.divide(self.torque_limit, strokes) / SQUEEZE
        return kp, _DAMPING_TIME * kp


def with_fingers(tree: Tree, fingers: Sequence[Finger]) -> Tree:
    """The controllers' tree, with these joints free to move again."""
    free = {finger.joint.name: finger.joint for finger in fingers}
    moved = {joint.child for joint in free.values()}
    links = tuple(_with_inertia(link) if link.name in moved else link for link in tree.links)
    return replace(tree, links=links, joints=tuple(free.get(j.name, j) for j in tree.joints))


def _with_inertia(link: Link) -> Link:
    """A linkage is often drawn with no mass, and Drake cannot move that."""
    inertia = link.inertia + _TRACE_INERTIA * np.eye(3)
    return replace(link, mass=max(link.mass, _TRACE_MASS), inertia=inertia)


def finger_links(tree: Tree, fingers: Sequence[Finger]) -> list[str]:
    """All that these joints move."""
    links = {finger.joint.child: None for finger in fingers}
    for joint in tree.joints if links else ():
        if joint.parent in links:
            links[joint.child] = None
    return list(links)


def without_fingers(tree: Tree, grippers: Sequence[Gripper]) -> Tree:
    """The links on which something can be mounted."""
    moved = finger_links(tree, [finger for gripper in grippers for finger in gripper.fingers])
    links = tuple(link for link in tree.links if link.name not in moved)
    return replace(tree, links=links, joints=tuple(j for j in tree.joints if j.child not in moved))
